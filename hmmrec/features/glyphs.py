"""A stroke or a group of strokes in its own box: as the pen's path, and as a small picture."""

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np

from hmmrec.features.geometry import Group, flatten, group_boxes
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths

PATH_FEATURES = 8
RASTER_SIZE = 16
ORIENTATIONS = 4
_SMALLEST = 0.3  # smaller glyphs are not enlarged, since the shape of a dot is noise
_JUMP_WEIGHT = 0.4  # a jump gets fewer frames than a stroke of its length
_DOT_LENGTH = 0.2  # every stroke counts as this much longer, so that a dot gets a frame


def _fitted(paths: Paths, groups: Sequence[Group], box: Floats | None, stretch: float) -> Paths:
    """Return x and y (2, strokes, points) of the groups' strokes, each group centred and scaled to span -1 to 1.

    box: the groups' boxes, if they are at hand.
    stretch: how far the shorter side is stretched too, from 0 (not at all) to 1.
    """
    box = group_boxes(paths, groups) if box is None else box
    size = box[:, 2:] - box[:, :2]
    longer = np.maximum(size.max(axis=1, keepdims=True), _SMALLEST)
    scale = longer * np.maximum(size / longer, 0.15) ** stretch / 2
    counts, members = [*map(len, groups)], [*chain.from_iterable(groups)]
    planes = np.ascontiguousarray(paths[members].transpose(0, 2, 1))  # or each inner loop would run over x and y alone
    planes -= ((box[:, :2] + box[:, 2:]) / 2).repeat(counts, axis=0)[..., None]
    planes /= scale.repeat(counts, axis=0)[..., None]
    return planes.transpose(1, 0, 2)


def path_frames(paths: Paths, groups: Sequence[Group], count: int, box: Floats | None = None) -> Floats:
    """Return (groups, count, PATH_FEATURES), evenly spaced along each group's strokes and the jumps between them.

    A frame holds position (2), direction (2), curvature (2), the pen-up flag and the spacing.
    """
    per_stroke = paths.shape[1]
    points = _fitted(paths, groups, box, stretch=0.3).reshape(2, -1)
    lengths = np.hypot(*(points[:, 1:] - points[:, :-1])) + _DOT_LENGTH / per_stroke
    lengths[per_stroke - 1 :: per_stroke] *= _JUMP_WEIGHT
    travelled = np.zeros(points.shape)
    travelled[0, 1:], travelled[1, per_stroke::per_stroke] = lengths, lengths[per_stroke - 1 :: per_stroke]
    arc, lifted = travelled.cumsum(axis=1)
    edges = np.array([0, *accumulate(map(len, groups))]) * per_stroke
    first = arc[edges[:-1], None]
    spacing = (arc[edges[1:] - 1, None] - first) / count
    wanted = first + spacing * np.arange(count + 1)
    x, y = (np.interp(wanted, arc, values).astype(np.float32) for values in points)
    up = np.interp(wanted, arc, lifted)
    dx, dy = x[:, 1:] - x[:, :-1], y[:, 1:] - y[:, :-1]
    norm = np.hypot(dx, dy) + 0.004
    dx, dy = dx / norm, dy / norm
    frames = np.zeros((len(groups), count, PATH_FEATURES), np.float32)
    frames[..., 0], frames[..., 1] = x[:, 1:] + x[:, :-1], y[:, 1:] + y[:, :-1]
    frames[..., 2], frames[..., 3] = dx, dy
    frames[:, 1:, 4] = 2 * (dx[:, :-1] * dy[:, 1:] - dy[:, :-1] * dx[:, 1:])
    frames[:, 1:, 5] = 1 - dx[:, :-1] * dx[:, 1:] - dy[:, :-1] * dy[:, 1:]
    frames[..., 6] = 2 * (up[:, 1:] - up[:, :-1]) / spacing
    frames[..., 7] = spacing * count / 5 - 1
    return frames


def rasters(paths: Paths, groups: Sequence[Group], size: int = RASTER_SIZE, box: Floats | None = None) -> Floats:
    """Return (groups, size, size, ORIENTATIONS): the ink that runs each way, whatever its order and direction."""
    points = _fitted(paths, groups, box, stretch=0.5).astype(np.float32, order="C") * np.float32(0.44 * size)
    dx, dy = points[..., 1:] - points[..., :-1]
    length = np.hypot(dx, dy) + np.float32(1e-6)
    cosine, sine = (dx * dx - dy * dy) / length, 2 * dx * dy / length  # of twice the angle, times the length
    weights = np.maximum(np.stack([cosine, sine, -cosine, -sine], axis=1), 0)
    # A dot has no length and no orientation: it shows in every plane.
    weights += (np.maximum(2.5 - length.sum(axis=1), 0) / length.shape[1])[:, None, None]
    grid = np.arange(size, dtype=np.float32) - np.float32((size - 1) / 2)
    middles = (points[:, :, None, 1:] + points[:, :, None, :-1]) / 2
    near_x, near_y = np.square(np.maximum(1 - np.square(middles - grid[:, None]) / np.float32(2.5), 0))
    planes = (near_x[:, :, None] * weights[:, None]).reshape(len(dx), size * ORIENTATIONS, -1)
    images = (near_y @ planes.transpose(0, 2, 1)).reshape(len(dx), -1)
    starts = flatten(groups)[1]
    summed = images[starts]
    for extra in range(1, max(map(len, groups))):
        longer = np.array([index for index, group in enumerate(groups) if len(group) > extra])
        summed[longer] += images[starts[longer] + extra]
    return np.sqrt(summed).reshape(len(groups), size, size, ORIENTATIONS)
