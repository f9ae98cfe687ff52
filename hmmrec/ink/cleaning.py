"""Cleaning ink, so that nothing later depends on the device, its units or its sampling rate."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import sub
from typing import TypeAlias

import numpy as np

from hmmrec.ink.arrays import Floats, Plane, Points

Paths: TypeAlias = Floats
"""(strokes, points, 2): every stroke as the same number of points, evenly spaced along it."""

POINTS = 32
_DENSE = 94  # points at which hooks are looked for and jitter is smoothed
_HOOK_STEPS = 5  # a hook is at most this many dense steps long
_HOOK_SIZE = 0.08  # and at most this share of a typical symbol
_DOT = 0.2  # strokes under this share of the larger ones say nothing about the size of the writing


def _smoothing_matrix() -> Floats:
    centres = np.linspace(0, _DENSE - 1, POINTS)
    weights = np.exp(-0.5 * np.square(np.arange(_DENSE) - centres[:, None]))
    weights[[0, -1]] = np.eye(_DENSE)[[0, -1]]  # the ends stay where they are
    return weights / weights.sum(axis=1, keepdims=True)


_SMOOTH = _smoothing_matrix()
_ALONG = np.linspace(0, 1, _DENSE)
_ENDS = np.array([np.arange(2 * _HOOK_STEPS + 1), ~np.arange(2 * _HOOK_STEPS + 1)])  # from each end inwards


def clean(strokes: Sequence[Points]) -> Paths:
    """Return strokes without repeated points, hooks or jitter, in units of the typical symbol size."""
    points = np.concatenate(strokes).astype(np.float64) / 2  # halved, so that no difference overflows
    points -= (points[:, 0].min(), points[:, 1].min())
    points /= points.max() or 1.0
    edges = [0, *accumulate(map(len, strokes))]
    for first, end in pairwise(edges):
        if end - first > 1.5 * _DENSE:
            points[first:end] = _steadied(points[first:end])
    plane = _as_complex(points)
    arc = _arc(plane)
    start, end = arc.take([edges[:-1], [edge - 1 for edge in edges[1:]]])[..., None]
    dense = np.interp(start + (end - start) * _ALONG, arc, plane)
    pairs = _as_pairs(dense)
    pairs /= _typical_size(boxes(pairs))
    hooks = _hooks(dense.take(_ENDS, axis=1))
    dense = _resampled(dense, hooks[:, :1] + (1 - hooks[:, 1:] - hooks[:, :1]) * _ALONG)
    # Rounding removes what floating point remembers of the original scale and origin.
    return normalise(_SMOOTH @ _as_pairs(dense)).round(4).astype(np.float32)


def _steadied(points: Points) -> Points:
    """Average a fast pen's points with their neighbours. Its jitter would otherwise add length, and be aliased."""
    moved = np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])
    distinct = points[moved]
    reach = len(distinct) // _DENSE
    if len(distinct) <= 1.5 * _DENSE:
        return points
    sums = np.cumsum(np.pad(distinct, ((reach + 1, reach), (0, 0)), "edge"), axis=0)
    means = (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)
    most = 0.02 * np.ptp(distinct, axis=0).max()  # so that a corner beside a long straight segment stays
    return (distinct + (means - distinct).clip(-most, most))[np.cumsum(moved) - 1]


def _hooks(ends: Plane) -> Floats:
    """Return the share of a stroke's length that is a hook at each of its ends: a short piece that doubles back."""
    turns = ends[..., 1 : _HOOK_STEPS + 1]
    before, after = turns - ends[..., :1], ends[..., _HOOK_STEPS + 1 :] - turns
    product = before * after.conj()
    cosine = (product.real / (np.abs(product) + 1e-9)).round(5)
    sharp = cosine * ((cosine < -0.2) & (np.abs(before) < _HOOK_SIZE))
    return (sharp.argmin(axis=-1) + 1) / (_DENSE - 1) * sharp.any(axis=-1)


def _as_complex(points: Floats) -> Plane:
    return np.ascontiguousarray(points, np.float64).view(np.complex128)[..., 0]


def _as_pairs(plane: Plane) -> Floats:
    return plane[..., None].view(np.float64)


def _arc(plane: Plane) -> Floats:
    """Return the length of the way up to each of a row of points."""
    arc = np.zeros(len(plane))
    np.abs(plane[1:] - plane[:-1]).cumsum(out=arc[1:])
    return arc


def _resampled(strokes: Plane, shares: Floats) -> Plane:
    plane, count = strokes.ravel(), strokes.shape[1]
    arc = _arc(plane)
    start = arc[::count, None]
    return np.interp(start + (arc[count - 1 :: count, None] - start) * shares, arc, plane)


def resample(paths: Paths, shares: Floats | int = POINTS) -> Paths:
    """Return each stroke at the given shares of its arc length, or at that many evenly spaced points."""
    if isinstance(shares, int):
        shares = np.linspace(0, 1, shares)
    return _as_pairs(_resampled(_as_complex(paths), shares)).astype(paths.dtype)


def boxes(paths: Paths) -> Floats:
    """Return (strokes, 4): the left, top, right and bottom of each stroke."""
    planes = np.ascontiguousarray(paths.transpose(0, 2, 1))  # reducing along the last axis is several times faster
    return np.concatenate([planes.min(axis=2), planes.max(axis=2)], axis=1)


def normalise(paths: Paths) -> Paths:
    """Move strokes to the origin, and scale them so that a typical one is a unit long."""
    box = boxes(paths)
    origin = box[:, :2].min(axis=0).tolist()
    moved = paths.reshape(len(paths), -1) - np.array(origin * paths.shape[1], paths.dtype)  # in long rows
    return (moved / _typical_size(box)).reshape(paths.shape)


def _typical_size(box: Floats) -> float:
    left, top, right, bottom = box.T.tolist()
    sizes = sorted(map(max, map(sub, right, left), map(sub, bottom, top)))
    extent = max(max(right) - min(left), max(bottom) - min(top))
    if sizes[-1] <= extent / (10 * len(sizes)):  # nothing but dots
        return extent / max(len(sizes) / 3, 1) or 1.0
    # The first of these strokes that is no dot beside the next stands for the larger ones.
    large = [sizes[rank] for rank in sorted({2 * len(sizes) // 3, 17 * len(sizes) // 20, 19 * len(sizes) // 20})]
    reference = next((a for a, b in pairwise(large) if a > _DOT / 2 * b), large[-1]) or sizes[-1]
    sizes = sizes[bisect_right(sizes, _DOT * reference) :]
    trim = len(sizes) // 4
    return math.exp(sum(map(math.log, sizes[trim : len(sizes) - trim])) / (len(sizes) - 2 * trim))
