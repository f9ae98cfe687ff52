"""A stroke or a group of strokes in its own box: as the pen's path, and as a small picture."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hmmrec.features.geometry import Glyphs, Group
from hmmrec.ink.arrays import Floats, Plane
from hmmrec.ink.cleaning import Paths

PATH_FEATURES = 8
RASTER_SIZE = 16
ORIENTATIONS = 4
_SMALLEST = 0.3  # smaller glyphs are not enlarged, since the shape of a dot is noise
_JUMP_WEIGHT = 0.4  # a jump gets fewer frames than a stroke of its length
_DOT_LENGTH = 0.2  # every stroke counts as this much longer, so that a dot gets a frame
_REACH = np.float32(2.5)  # the square of the distance in pixels at which a point of ink fades out
_AXES = np.array([[1], [-1j], [-1], [1j]], np.complex64)  # each turns one orientation, at twice its angle, level


def _fitted(glyphs: Glyphs, stretch: float, span: float) -> Plane:
    """Return the glyphs' strokes (strokes, points), each glyph centred and scaled to so wide a span.

    stretch: how far the shorter side is stretched too, from 0 (not at all) to 1.
    """
    size = glyphs.high - glyphs.low
    longer = size.max(axis=1, keepdims=True, initial=_SMALLEST)
    scale = longer * np.maximum(size / longer, 0.15) ** stretch / span
    counts = np.multiply(glyphs.counts, glyphs.paths.shape[1])
    # With a centre and a scale for every point, the inner loops run over whole strokes and not over x and y alone.
    points = glyphs.paths.reshape(-1, 2) - ((glyphs.low + glyphs.high) / 2).repeat(counts, axis=0)
    points /= scale.repeat(counts, axis=0)
    return points.astype(np.float32, copy=False).view(np.complex64).reshape(len(glyphs.paths), -1)


def path_frames(paths: Paths, groups: Sequence[Group], count: int) -> Floats:
    """Return (groups, count, PATH_FEATURES), evenly spaced along each group's strokes and the jumps between them.

    A frame holds position (2), direction (2), curvature (2), the pen-up flag and the spacing.
    """
    return frames_of(Glyphs(paths, groups), count)


def rasters(paths: Paths, groups: Sequence[Group], size: int = RASTER_SIZE) -> Floats:
    """Return (groups, size, size, ORIENTATIONS): the ink that runs each way, whatever its order and direction."""
    return rasters_of(Glyphs(paths, groups), size)


def frames_of(glyphs: Glyphs, count: int) -> Floats:
    """Return the `path_frames` of gathered glyphs."""
    per_stroke = glyphs.paths.shape[1]
    plane = _fitted(glyphs, stretch=0.3, span=2).ravel()
    arc = np.zeros(len(plane))
    arc[1:] = np.abs(plane[1:] - plane[:-1]) + _DOT_LENGTH / per_stroke
    jumps = arc[per_stroke::per_stroke] * _JUMP_WEIGHT
    arc[per_stroke::per_stroke] = jumps
    arc = arc.cumsum()
    edges = glyphs.edges[:, None] * per_stroke
    first = arc.take(edges[:-1])
    spacing = (arc.take(edges[1:] - 1) - first) / count
    wanted = first + spacing * np.arange(count + 1)
    places = np.interp(wanted, arc, plane).astype(np.complex64)
    directions = places[:, 1:] - places[:, :-1]
    directions *= 1 / (np.abs(directions) + 0.004)
    turns = directions[:, :-1].conj() * directions[:, 1:]
    frames = np.zeros((len(places), count, PATH_FEATURES), np.float32)
    in_pairs = frames.view(np.complex64)
    in_pairs[..., 0], in_pairs[..., 1] = places[:, 1:] + places[:, :-1], directions
    frames[:, 1:, 4], frames[:, 1:, 5] = 2 * turns.imag, 1 - turns.real
    if not glyphs.are_strokes:
        lifted = np.concatenate([[0], jumps]).cumsum().repeat(per_stroke)
        up = np.interp(wanted, arc, lifted)
        frames[..., 6] = (up[:, 1:] - up[:, :-1]) * (2 / spacing)
    frames[..., 7] = spacing * (count / 5) - 1
    return frames


def rasters_of(glyphs: Glyphs, size: int = RASTER_SIZE) -> Floats:
    """Return the `rasters` of gathered glyphs."""
    plane = _fitted(glyphs, stretch=0.5, span=0.88 * size)
    steps = plane[:, 1:] - plane[:, :-1]
    length = np.abs(steps) + np.float32(1e-6)
    doubled = steps * steps * (1 / length)  # at twice the angle, and as long
    weights = np.maximum((doubled[:, None] * _AXES).real, 0)
    # A dot has no length and no orientation: it shows in every plane.
    weights += (np.maximum(2.5 - length.sum(axis=1), 0) / length.shape[1])[:, None, None]
    grid = np.arange((1 - size) / 2, size / 2, dtype=np.float32)
    middles = (plane[:, 1:] + plane[:, :-1]) * 0.5
    near = np.array([middles.real, middles.imag]).reshape(2, 1, -1) - grid[:, None]
    near *= near
    np.maximum(np.subtract(_REACH, near, out=near), 0, out=near)
    near *= near
    near_x, near_y = near.reshape(2, size, *steps.shape)
    weights *= np.float32(_REACH**-4)
    planes = near_x[:, None] * np.ascontiguousarray(weights.transpose(1, 0, 2))
    images = near_y.transpose(1, 0, 2) @ planes.reshape(-1, *steps.shape).transpose(1, 2, 0)
    if not glyphs.are_strokes:
        for first, end in pairwise(glyphs.edges.tolist()):
            for later in range(first + 1, end):
                images[first] += images[later]
        images = images.take(glyphs.edges[:-1], axis=0)
    return np.sqrt(images, out=images).reshape(-1, size, size, ORIENTATIONS)
