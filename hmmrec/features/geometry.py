"""Where strokes and symbols lie, and how each pair of them lies to one another."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from hmmrec.arrays import Bools, Floats, Ints
from hmmrec.ink.cleaning import Paths, boxes

Group: TypeAlias = tuple[int, ...]
"""The numbers of one symbol's strokes, ascending."""

SIZE_FEATURES = 6
PAIR_FEATURES = 30
_SMALL = 0.15  # added to sizes before dividing by them, so that dots and bars stay finite


def flatten(groups: Sequence[Group]) -> tuple[Ints, Ints]:
    """Return all groups' strokes in one array, and the place where each group starts in it."""
    counts = np.array([len(group) for group in groups])
    return np.array([stroke for group in groups for stroke in group]), np.cumsum(counts) - counts


def group_boxes(paths: Paths, groups: Sequence[Group]) -> Floats:
    """Return (groups, 4): the left, top, right and bottom of each group of strokes."""
    members, starts = flatten(groups)
    box = boxes(paths)[members]
    return np.hstack([np.minimum.reduceat(box[:, :2], starts), np.maximum.reduceat(box[:, 2:], starts)])


def group_centres(paths: Paths, groups: Sequence[Group]) -> Floats:
    """Return (groups, 2): the centre of mass of each group's ink."""
    members, starts = flatten(groups)
    mass = np.linalg.norm(np.diff(paths, axis=1), axis=2).sum(axis=1, keepdims=True)[members] + 0.05
    return np.add.reduceat(paths.mean(axis=1)[members] * mass, starts) / np.add.reduceat(mass, starts)


def stroke_distances(paths: Paths) -> Floats:
    """Return (strokes, strokes): about how near each two strokes come to one another."""
    coarse = paths[:, np.linspace(0, paths.shape[1] - 1, 8).round().astype(int)]
    x, y = coarse[..., 0].T.ravel(), coarse[..., 1].T.ravel()
    squares = np.square(x[:, None] - x) + np.square(y[:, None] - y)
    return np.sqrt(squares.reshape(8, len(paths), 8, len(paths)).min(axis=0).min(axis=1))


def group_distances(distances: Floats, groups: Sequence[Group]) -> Floats:
    """Reduce the distances between strokes to those between groups."""
    members, starts = flatten(groups)
    return np.minimum.reduceat(np.minimum.reduceat(distances[members], starts)[:, members], starts, axis=1)


def size_features(box: Floats) -> Floats:
    """Return (..., SIZE_FEATURES) for boxes (..., 4)."""
    size = box[..., 2:] - box[..., :2]
    logs = np.log(size + 0.05)
    longer = logs.max(axis=-1, keepdims=True)
    return np.concatenate([logs, np.minimum(size, 3) - 1, logs[..., :1] - logs[..., 1:], longer], axis=-1)


def pair_features(box: Floats, centres: Floats, distances: Floats, present: Bools) -> Floats:
    """Return (batch, n, n, PAIR_FEATURES): how item j lies to item i, and how much later it was written.

    box: (batch, n, 4), in writing order. centres: (batch, n, 2). distances: (batch, n, n).
    present: (batch, n), false for padding.
    """
    left, top, right, bottom = np.moveaxis(box, -1, 0)
    width, height = right - left + _SMALL, bottom - top + _SMALL
    x, y = np.moveaxis(centres, -1, 0)

    def shift(first: Floats, second: Floats | None = None) -> Floats:
        return (first if second is None else second)[:, None, :] - first[:, :, None]

    across = [shift(left), shift(right), shift(right, left), shift(left, right), shift(x)]
    down = [shift(top), shift(bottom), shift(bottom, top), shift(top, bottom), shift(y)]
    own_width, own_height, other_height = width[:, :, None], height[:, :, None], height[:, None, :]
    rank = np.where(present, left, np.inf).argsort(axis=1, kind="stable").argsort(axis=1).astype(np.float32)
    order = np.broadcast_to(np.arange(box.shape[1], dtype=np.float32), left.shape)
    later = shift(order)
    lengths = [
        *across,
        *down,
        *(offset / own_height for offset in down),
        *(offset / other_height for offset in (down[0], down[1], down[4])),
        *(offset / own_width for offset in (across[0], across[1], across[4])),
        down[4] / (np.abs(across[4]) + 0.5),
        2 * distances,
        shift(rank) / 2,
        later / 2,
    ]
    scaled = 3 * np.stack(lengths, dtype=np.float32)
    squashed = 0.6 * np.copysign(np.log1p(np.abs(scaled)), scaled)
    rest = np.stack(
        [shift(np.log(width)), shift(np.log(height)), later == 1, later == -1, later == 0], dtype=np.float32
    )
    return np.ascontiguousarray(np.moveaxis(np.concatenate([squashed, rest]), 0, -1))
