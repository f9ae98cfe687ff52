"""Turning, cutting and moving strokes."""

import math
from collections.abc import Sequence

import numpy as np

from hmmrec.ink.arrays import Points


def turned(strokes: Sequence[Points], angle: float) -> list[Points]:
    """Return strokes turned clockwise by an angle in radians, at half their size so that no number overflows."""
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]) / 2
    return [points @ turn for points in strokes]


def cut(points: Points, end: float, start: float) -> tuple[Points, Points]:
    """Return a stroke up to the share `end` of its length, and from the share `start` on."""
    arc = np.concatenate([[0], np.hypot(*np.diff(points / (np.abs(points).max() or 1), axis=0).T).cumsum()])
    last, first = ([[np.interp(share * arc[-1], arc, values) for values in points.T]] for share in (end, start))
    return np.concatenate([points[arc < end * arc[-1]], last]), np.concatenate([first, points[arc > start * arc[-1]]])


def closed_up(strokes: Sequence[Points], removed: Sequence[Points]) -> list[Points]:
    """Return strokes moved left over the columns that only `removed` ones filled, so that they leave no wide gaps."""
    spans = sorted((points[:, 0].min(), points[:, 0].max()) for points in strokes)
    holes = [(points[:, 0].min(), points[:, 0].max()) for points in removed]
    shifts = np.zeros(len(strokes))
    reached = spans[0][1]
    for left, right in spans[1:]:
        inside = [(max(a, reached), min(b, left)) for a, b in holes if a < left and b > reached]
        if left > reached and inside:
            width = max(b for _, b in inside) - min(a for a, _ in inside)
            gap = max((left - reached - width) / 2, 0.15 * min(width, left - reached))
            shifts += [(left - reached - gap) * (points[:, 0].min() >= left) for points in strokes]
        reached = max(reached, right)
    return [points - (shift, 0) if shift else points for points, shift in zip(strokes, shifts, strict=True)]
