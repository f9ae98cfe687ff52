"""Where strokes and symbols lie, and how each pair of them lies to one another."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, chain
from typing import TypeAlias

import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.ink.cleaning import Paths

Group: TypeAlias = tuple[int, ...]
"""The numbers of one symbol's strokes, ascending."""

SIZE_FEATURES = 6
PAIR_FEATURES = 30
_SMALL = 0.15  # added to sizes before dividing by them, so that dots and bars stay finite

_LEFT, _TOP, _RIGHT, _BOTTOM, _X, _Y, _WIDTH, _HEIGHT, _LOG_WIDTH, _LOG_HEIGHT, _RANK, _ORDER, _ONE = range(13)
_ACROSS = ((_LEFT, _LEFT), (_RIGHT, _RIGHT), (_RIGHT, _LEFT), (_LEFT, _RIGHT), (_X, _X))
_DOWN = ((_TOP, _TOP), (_BOTTOM, _BOTTOM), (_BOTTOM, _TOP), (_TOP, _BOTTOM), (_Y, _Y))
# Each pair feature starts as the shift from a number of one item to a number of the other, over a unit from each.
_SHIFTS = np.array(
    [
        *((*shift, _ONE, _ONE) for shift in _ACROSS + _DOWN),
        *((*shift, _HEIGHT, _ONE) for shift in _DOWN),
        *((own, own, _ONE, _HEIGHT) for own in (_TOP, _BOTTOM, _Y)),
        *((own, own, _WIDTH, _ONE) for own in (_LEFT, _RIGHT, _X)),
        *((own, own, _ONE, _ONE) for own in (_Y, _ONE)),  # 21 becomes the slope, and 22 the distance
        *((own, own, _ONE, _ONE) for own in (_RANK, _ORDER, _LOG_WIDTH, _LOG_HEIGHT)),
        *[(_ORDER, _ORDER, _ONE, _ONE)] * 3,  # 27 to 29 become flags: the next item, the one before, the same
    ]
).T.copy()
_NEIGHBOURS = np.array([0.5, -0.5, 0], np.float32)


def flatten(groups: Sequence[Group]) -> tuple[Ints, Ints]:
    """Return all groups' strokes in one array, and the place where each group starts in it."""
    return np.array([*chain.from_iterable(groups)]), np.array([0, *accumulate(map(len, groups))][:-1])


class Glyphs:
    """Groups of strokes, gathered once for all that is measured of them.

    paths: the groups' strokes, one group after another. counts: each group's number of strokes.
    box: (groups, 4), the left, top, right and bottom of each.
    """

    def __init__(self, paths: Paths, groups: Sequence[Group]) -> None:
        self.counts = [*map(len, groups)]
        self.edges = np.array([0, *accumulate(self.counts)])  # where each group starts in `paths`, and the last ends
        self.paths = paths.take([*chain.from_iterable(groups)], axis=0)
        self.are_strokes = len(self.paths) == len(groups)
        self._planes = np.ascontiguousarray(self.paths.transpose(0, 2, 1))  # the last axis is the quickest to reduce
        self.low, self.high = self._planes.min(axis=2), self._planes.max(axis=2)
        if not self.are_strokes:
            self.low = np.minimum.reduceat(self.low, self.edges[:-1])
            self.high = np.maximum.reduceat(self.high, self.edges[:-1])
        self.box = np.concatenate([self.low, self.high], axis=1)

    def centres(self) -> Floats:
        """Return (groups, 2): the centre of mass of each group's ink."""
        means = self._planes.sum(axis=2) / self.paths.shape[1]
        if self.are_strokes:
            return means
        plane = self.paths.view(np.promote_types(self.paths.dtype, np.complex64))[..., 0]
        mass = np.abs(plane[:, 1:] - plane[:, :-1]).sum(axis=1, keepdims=True) + 0.05
        return np.add.reduceat(means * mass, self.edges[:-1]) / np.add.reduceat(mass, self.edges[:-1])


def group_boxes(paths: Paths, groups: Sequence[Group]) -> Floats:
    """Return (groups, 4): the left, top, right and bottom of each group of strokes."""
    return Glyphs(paths, groups).box


def stroke_distances(paths: Paths) -> Floats:
    """Return (strokes, strokes): about how near each two strokes come to one another. It must not be changed."""
    return _least_distances(paths.tobytes(), paths.shape, paths.dtype)


@lru_cache(maxsize=1)  # both networks ask for them, one after the other
def _least_distances(data: bytes, shape: tuple[int, ...], kind: np.dtype) -> Floats:
    count, steps = shape[0], [round(step * (shape[1] - 1) / 7) for step in range(8)]
    x, y = np.frombuffer(data, kind).reshape(shape).T.take(steps, axis=1).reshape(2, -1)
    squares, down = x[:, None] - x, y[:, None] - y
    squares *= squares
    down *= down
    squares += down
    distances = np.sqrt(squares.reshape(8, count, 8, count).min(axis=0).min(axis=1))
    distances.flags.writeable = False
    return distances


def group_distances(distances: Floats, groups: Sequence[Group]) -> Floats:
    """Reduce the distances between strokes to those between groups."""
    members, starts = flatten(groups)
    rows = np.minimum.reduceat(distances.take(members, axis=0), starts)
    return np.minimum.reduceat(rows.take(members, axis=1), starts, axis=1)


def size_features(box: Floats) -> Floats:
    """Return (..., SIZE_FEATURES) for boxes (..., 4)."""
    size = box[..., 2:] - box[..., :2]
    logs = np.log(size + 0.05)
    longer = np.maximum(logs[..., :1], logs[..., 1:])
    return np.concatenate([logs, np.minimum(size, 3) - 1, logs[..., :1] - logs[..., 1:], longer], axis=-1)


def pair_features(box: Floats, centres: Floats, distances: Floats, present: Bools) -> Floats:
    """Return (batch, n, n, PAIR_FEATURES): how item j lies to item i, and how much later it was written.

    box: (batch, n, 4), in writing order. centres: (batch, n, 2). distances: (batch, n, n).
    present: (batch, n), false for padding.
    """
    size = box[..., 2:] - box[..., :2] + _SMALL
    halves = np.arange(0, box.shape[1] / 2, 0.5)
    table = np.empty((*present.shape, _ONE + 1), np.float32)
    np.concatenate([box, centres, size, np.log(size)], axis=2, out=table[..., :_RANK])
    table[..., _RANK] = halves.take(np.where(present, box[..., 0], np.inf).argsort(kind="stable").argsort())
    table[..., _ORDER], table[..., _ONE] = halves, 1
    start, end, own_unit, other_unit = table.take(_SHIFTS, axis=2).transpose(2, 0, 1, 3)
    pairs = end[:, None] - start[:, :, None]
    pairs /= own_unit[:, :, None] * other_unit[:, None]
    pairs[..., 21] /= np.abs(pairs[..., 4]) + 0.5
    pairs[..., 22] = 2 * distances
    squashed: Floats = np.abs(pairs)
    squashed *= 3
    squashed += 1
    np.log(squashed, out=squashed)  # several times faster than log1p on most processors
    np.copysign(squashed, pairs, out=squashed)
    squashed *= 0.6
    squashed[..., 25:27] = pairs[..., 25:27]
    squashed[..., 27:] = pairs[..., 27:] == _NEIGHBOURS
    return squashed
