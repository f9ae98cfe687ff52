"""A stroke or a group of strokes in its own box: as the pen's path, and as a small picture."""

from collections.abc import Sequence

import numpy as np

from hmmrec.arrays import Floats
from hmmrec.features.geometry import Group, flatten, group_boxes
from hmmrec.ink.cleaning import Paths

PATH_FEATURES = 8
RASTER_SIZE = 16
ORIENTATIONS = 4
_SMALLEST = 0.3  # smaller glyphs are not enlarged, since the shape of a dot is noise
_JUMP_WEIGHT = 0.4  # a jump gets fewer frames than a stroke of its length
_DOT_LENGTH = 0.2  # every stroke counts as this much longer, so that a dot gets a frame


def _fitted(paths: Paths, groups: Sequence[Group], stretch: float) -> Paths:
    """Return the groups' strokes, each group centred and scaled to span -1 to 1.

    stretch: how far the shorter side is stretched too, from 0 (not at all) to 1.
    """
    box = group_boxes(paths, groups)
    size = box[:, 2:] - box[:, :2]
    longer = np.maximum(size.max(axis=1, keepdims=True), _SMALLEST)
    scale = longer * np.maximum(size / longer, 0.15) ** stretch / 2
    owner = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return (paths[flatten(groups)[0]] - ((box[:, :2] + box[:, 2:]) / 2)[owner, None]) / scale[owner, None]


def path_frames(paths: Paths, groups: Sequence[Group], count: int) -> Floats:
    """Return (groups, count, PATH_FEATURES), evenly spaced along each group's strokes and the jumps between them.

    A frame holds position (2), direction (2), curvature (2), the pen-up flag and the spacing.
    """
    fitted = _fitted(paths, groups, stretch=0.3)
    per_stroke = fitted.shape[1]
    points = fitted.reshape(-1, 2)
    steps = np.diff(points, axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1]) + _DOT_LENGTH / per_stroke
    lengths[per_stroke - 1 :: per_stroke] *= _JUMP_WEIGHT
    arc = np.concatenate([[0.0], np.cumsum(lengths, dtype=np.float64)])
    lifted = np.zeros(len(lengths))
    lifted[per_stroke - 1 :: per_stroke] = lengths[per_stroke - 1 :: per_stroke]
    first = flatten(groups)[1] * per_stroke
    last = np.append(first[1:], len(points)) - 1
    spacing = (arc[last] - arc[first])[:, None] / count
    wanted = arc[first, None] + spacing * np.arange(count + 1)
    x, y, up = (
        np.interp(wanted, arc, values).astype(kind)
        for values, kind in ((points[:, 0], "f4"), (points[:, 1], "f4"), (np.append(0, np.cumsum(lifted)), "f8"))
    )
    dx, dy = np.diff(x), np.diff(y)
    norm = np.hypot(dx, dy) + 0.004
    dx, dy = dx / norm, dy / norm
    frames = np.zeros((len(groups), count, PATH_FEATURES), np.float32)
    frames[..., 0], frames[..., 1] = x[:, 1:] + x[:, :-1], y[:, 1:] + y[:, :-1]
    frames[..., 2], frames[..., 3] = dx, dy
    frames[:, 1:, 4] = 2 * (dx[:, :-1] * dy[:, 1:] - dy[:, :-1] * dx[:, 1:])
    frames[:, 1:, 5] = 1 - dx[:, :-1] * dx[:, 1:] - dy[:, :-1] * dy[:, 1:]
    frames[..., 6] = 2 * np.diff(up) / spacing
    frames[..., 7] = spacing * count / 5 - 1
    return frames


def rasters(paths: Paths, groups: Sequence[Group], size: int = RASTER_SIZE) -> Floats:
    """Return (groups, size, size, ORIENTATIONS): the ink that runs each way, whatever its order and direction."""
    fitted = _fitted(paths, groups, stretch=0.5).astype(np.float32) * np.float32(0.44 * size)
    x, y = np.ascontiguousarray(np.moveaxis(fitted, -1, 0))
    dx, dy = np.diff(x), np.diff(y)
    length = np.hypot(dx, dy) + np.float32(1e-6)
    cosine, sine = (dx * dx - dy * dy) / length, 2 * dx * dy / length  # of twice the angle, times the length
    weights = np.maximum(np.stack([cosine, sine, -cosine, -sine], axis=1), 0)
    # A dot has no length and no orientation: it shows in every plane.
    weights += (np.maximum(2.5 - length.sum(axis=1), 0) / length.shape[1])[:, None, None]
    grid = np.arange(size, dtype=np.float32) - np.float32((size - 1) / 2)

    def near(values: Floats) -> Floats:
        middles = (values[:, None, 1:] + values[:, None, :-1]) / 2
        return np.square(np.maximum(1 - np.square(middles - grid[:, None]) / np.float32(2.5), 0))

    planes = (near(x)[:, :, None] * weights[:, None]).reshape(len(x), size * ORIENTATIONS, -1)
    images = (near(y) @ planes.transpose(0, 2, 1)).reshape(len(x), -1)
    starts = flatten(groups)[1]
    summed = images[starts]
    for extra in range(1, max(map(len, groups))):
        longer = np.array([index for index, group in enumerate(groups) if len(group) > extra])
        summed[longer] += images[starts[longer] + extra]
    return np.sqrt(summed).reshape(len(groups), size, size, ORIENTATIONS)
