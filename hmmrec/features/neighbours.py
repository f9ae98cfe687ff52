"""What the sorter sees of a page of strokes: each one's path, and how it lies to some of the others."""

import numpy as np

from hmmrec.features.geometry import Glyphs, size_features
from hmmrec.features.glyphs import frames_of
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.ink.cleaning import Paths, boxes, normalise

SORTER_FRAMES = 16
NEIGHBOUR_FEATURES = 20
_RANKS = np.array([*range(15), 16, 19, 23, 28, 35, 44, 56, 72])  # by distance; the far ones show the surroundings
_STEPS = np.array([-2, -1, 1, 2, 4])  # in the order of writing
NEIGHBOURS = len(_RANKS) + len(_STEPS)
_AT_ONCE, _AROUND = 400, 500  # strokes, from the top: whose neighbours are sought together, and among how many more


def in_letters(paths: Paths) -> Paths:
    """Return strokes at the origin, scaled so that a letter is about a unit high, even in joined-up words."""
    paths = normalise(paths)
    box = boxes(paths)
    breadth = float(np.quantile((box[:, 2:] - box[:, :2]).min(axis=1), 0.8))
    return (paths / (min(1, max(1.3 * breadth, 0.15)) if breadth > 0.04 else 1)).astype(np.float32)


def sorter_inputs(paths: Paths) -> dict[str, np.ndarray]:
    """Return the sorter's inputs for strokes as `in_letters` gives them. ``near`` is (strokes, NEIGHBOURS)."""
    glyphs = Glyphs(paths, [(stroke,) for stroke in range(len(paths))])
    box, centres, own = glyphs.box, glyphs.centres(), np.arange(len(paths))[:, None]
    near = np.hstack([_nearest(box, centres), (own + _STEPS).clip(0, len(paths) - 1)])
    sides = box[:, 2:] - box[:, :2] + 0.15
    points = np.ascontiguousarray(paths[:, ::10]).view(np.complex64)[..., 0]
    lengths = [
        box[near] - box[:, None],
        box[near][..., :2] - box[:, None, 2:],
        box[near][..., 2:] - box[:, None, :2],
        centres[near] - centres[:, None],
        (centres[near] - centres[:, None]) / sides[:, None],
        np.abs(points[near][..., None] - points[:, None, None]).min(axis=(2, 3))[..., None],
        paths[near, 0] - paths[:, None, -1],
        (near - own)[..., None] / 2,
    ]
    signed = np.concatenate(lengths, axis=2, dtype=np.float32)
    squashed = 0.6 * np.copysign(np.log(1 + 3 * np.abs(signed)), signed)
    flags = np.stack([near == own, np.abs(near - own) == 1], axis=2)
    return {
        "frames": frames_of(glyphs, SORTER_FRAMES),
        "sizes": size_features(box).astype(np.float32, copy=False),
        "near": near,
        "between": np.concatenate(
            [squashed.clip(-3, 3), np.log(sides[near] / sides[:, None]), flags], axis=2, dtype=np.float32
        ),
    }


def _nearest(box: Floats, centres: Floats) -> Ints:
    """Distances across count for less, since lines run that way."""
    order, found = np.argsort(centres[:, 1], kind="stable"), np.zeros((len(box), len(_RANKS)), np.int64)
    for start in range(0, len(box), _AT_ONCE):
        some, others = order[start : start + _AT_ONCE], order[max(start - _AROUND, 0) : start + _AT_ONCE + _AROUND]
        distances = np.zeros((len(some), len(others)), np.float32)
        for axis, weight in enumerate((0.6, 1.0)):
            gaps = np.maximum(
                box[others, axis] - box[some, axis + 2, None], box[some, axis, None] - box[others, axis + 2]
            )
            distances += (
                weight * (gaps.clip(0) + 0.2 * np.abs(centres[others, axis] - centres[some, axis, None]))
            ) ** 2
        last = min(_RANKS[-1], len(others) - 1)
        closest = np.argpartition(distances, last, axis=1)[:, : last + 1]
        closest = np.take_along_axis(
            closest, np.take_along_axis(distances, closest, 1).argsort(axis=1, kind="stable"), 1
        )
        found[some] = others[closest[:, _RANKS % (last + 1)]]
    return found
