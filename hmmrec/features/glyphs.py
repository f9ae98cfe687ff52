"""A stroke or a group of strokes in its own box: as the pen's path, and as a small picture."""

from collections.abc import Sequence
from itertools import accumulate, chain, pairwise

import numpy as np

from hmmrec.features.geometry import Group, group_boxes
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths

PATH_FEATURES = 8
RASTER_SIZE = 16
ORIENTATIONS = 4
_SMALLEST = 0.3  # smaller glyphs are not enlarged, since the shape of a dot is noise
_JUMP_WEIGHT = 0.4  # a jump gets fewer frames than a stroke of its length
_DOT_LENGTH = 0.2  # every stroke counts as this much longer, so that a dot gets a frame
_AXES = np.array([[1], [-1j], [-1], [1j]], np.complex64)  # each turns one orientation, at twice its angle, level


def _fitted(paths: Paths, groups: Sequence[Group], box: Floats | None, stretch: float) -> np.ndarray:
    """Return the groups' strokes (strokes, points) as x + iy, each group centred and scaled to span -1 to 1.

    box: the groups' boxes, if they are at hand.
    stretch: how far the shorter side is stretched too, from 0 (not at all) to 1.
    """
    box = group_boxes(paths, groups) if box is None else box
    size = box[:, 2:] - box[:, :2]
    longer = np.maximum(np.maximum(size[:, :1], size[:, 1:]), _SMALLEST)
    scale = longer * np.maximum(size / longer, 0.15) ** stretch / 2
    counts, members = np.array([len(group) * paths.shape[1] for group in groups]), [*chain.from_iterable(groups)]
    # With a centre and a scale for every point, the inner loops run over whole strokes and not over x and y alone.
    centres, scales = ((box[:, :2] + box[:, 2:]) / 2).repeat(counts, axis=0), scale.repeat(counts, axis=0)
    points = (paths.take(members, axis=0).reshape(-1, 2) - centres) / scales
    return points.astype(np.float32, copy=False).view(np.complex64).reshape(len(members), -1)


def path_frames(paths: Paths, groups: Sequence[Group], count: int, box: Floats | None = None) -> Floats:
    """Return (groups, count, PATH_FEATURES), evenly spaced along each group's strokes and the jumps between them.

    A frame holds position (2), direction (2), curvature (2), the pen-up flag and the spacing.
    """
    per_stroke = paths.shape[1]
    plane = _fitted(paths, groups, box, stretch=0.3).ravel()
    lengths = np.abs(plane[1:] - plane[:-1]) + _DOT_LENGTH / per_stroke
    lengths[per_stroke - 1 :: per_stroke] *= _JUMP_WEIGHT
    travelled = np.zeros((2, len(plane)))
    travelled[0, 1:], travelled[1, per_stroke::per_stroke] = lengths, lengths[per_stroke - 1 :: per_stroke]
    arc, lifted = travelled.cumsum(axis=1)
    edges = np.array([0, *accumulate(map(len, groups))]) * per_stroke
    first = arc[edges[:-1], None]
    spacing = (arc[edges[1:] - 1, None] - first) / count
    wanted = first + spacing * np.arange(count + 1)
    places, up = np.interp(wanted, arc, plane).astype(np.complex64), np.interp(wanted, arc, lifted)
    directions = places[:, 1:] - places[:, :-1]
    directions *= 1 / (np.abs(directions) + 0.004)
    turns = directions[:, :-1].conj() * directions[:, 1:]
    frames = np.zeros((len(groups), count, PATH_FEATURES), np.float32)
    in_pairs = frames.view(np.complex64)
    in_pairs[..., 0], in_pairs[..., 1] = places[:, 1:] + places[:, :-1], directions
    frames[:, 1:, 4], frames[:, 1:, 5] = 2 * turns.imag, 1 - turns.real
    frames[..., 6] = 2 * (up[:, 1:] - up[:, :-1]) / spacing
    frames[..., 7] = spacing * count / 5 - 1
    return frames


def rasters(paths: Paths, groups: Sequence[Group], size: int = RASTER_SIZE, box: Floats | None = None) -> Floats:
    """Return (groups, size, size, ORIENTATIONS): the ink that runs each way, whatever its order and direction."""
    plane = _fitted(paths, groups, box, stretch=0.5) * np.float32(0.44 * size)
    steps = plane[:, 1:] - plane[:, :-1]
    length = np.abs(steps) + np.float32(1e-6)
    doubled = steps * steps * (1 / length)  # at twice the angle, and as long
    weights = np.maximum((doubled[:, None] * _AXES).real, 0)
    # A dot has no length and no orientation: it shows in every plane.
    weights += (np.maximum(2.5 - length.sum(axis=1), 0) / length.shape[1])[:, None, None]
    grid = np.arange(size, dtype=np.float32) - np.float32((size - 1) / 2)
    middles = (plane[:, 1:] + plane[:, :-1]) * 0.5
    near = np.array([middles.real, middles.imag]).reshape(2, 1, -1) - grid[:, None]
    near_x, near_y = np.square(np.maximum(1 - np.square(near) * np.float32(0.4), 0))
    planes = (near_x[:, None] * weights.transpose(1, 0, 2).reshape(ORIENTATIONS, -1)).reshape(size * ORIENTATIONS, -1)
    summed = np.empty((len(groups), size, size * ORIENTATIONS), np.float32)
    edges = pairwise([0, *accumulate(len(group) * steps.shape[1] for group in groups)])
    for image, (first, end) in zip(summed, edges, strict=True):
        np.matmul(near_y[:, first:end], planes[:, first:end].T, out=image)
    return np.sqrt(summed).reshape(len(groups), size, size, ORIENTATIONS)
