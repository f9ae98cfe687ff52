"""Cleaning ink, so that nothing later depends on the device, its units or its sampling rate."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from hmmrec.ink.arrays import Floats, Points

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


def clean(strokes: Sequence[Points]) -> Paths:
    """Return strokes without repeated points, hooks or jitter, in units of the typical symbol size."""
    points = np.concatenate(strokes).astype(np.float64) / 2  # halved, so that no difference overflows
    points -= (points[:, 0].min(), points[:, 1].min())
    points /= points.max() or 1.0
    edges = [0, *accumulate(map(len, strokes))]
    for first, end in pairwise(edges):
        if end - first > 1.5 * _DENSE:
            points[first:end] = _steadied(points[first:end])
    dense = normalise(_sample(points, np.array(edges[:-1]), np.array(edges[1:]) - 1, _ALONG))
    ends = np.concatenate([dense[:, : 2 * _HOOK_STEPS + 1], dense[:, : -2 * _HOOK_STEPS - 2 : -1]])
    start, cut = _hook(ends).reshape(2, -1, 1)
    dense = resample(dense, start + (1 - cut - start) * _ALONG)
    # Rounding removes what floating point remembers of the original scale and origin.
    return normalise(_SMOOTH @ dense).round(4).astype(np.float32)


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


def _hook(dense: Paths) -> Floats:
    """Return the share of each stroke's length that is a hook at its start: a short piece that doubles back."""
    points = dense[..., 0] + 1j * dense[..., 1]
    turns = points[:, 1 : _HOOK_STEPS + 1]
    before, after = turns - points[:, :1], points[:, _HOOK_STEPS + 1 : 2 * _HOOK_STEPS + 1] - turns
    product = before * after.conj()
    cosine = np.where(np.abs(before) < _HOOK_SIZE, product.real / (np.abs(product) + 1e-9), 1.0).round(5)
    return np.where(cosine.min(axis=1) < -0.2, (cosine.argmin(axis=1) + 1) / (_DENSE - 1), 0.0)


def _sample(points: Points, first: np.ndarray, last: np.ndarray, shares: Floats) -> Paths:
    """Return the points at `shares` of the arc length of each run ``points[first:last + 1]``."""
    plane = np.ascontiguousarray(points, np.float64).view(np.complex128)[:, 0]  # x and y in one pass
    arc = np.zeros(len(plane))
    np.abs(plane[1:] - plane[:-1]).cumsum(out=arc[1:])
    start = arc[first, None]
    return np.interp(start + (arc[last, None] - start) * shares, arc, plane)[..., None].view(np.float64)


def resample(paths: Paths, shares: Floats | int = POINTS) -> Paths:
    """Return each stroke at the given shares of its arc length, or at that many evenly spaced points."""
    if isinstance(shares, int):
        shares = np.linspace(0, 1, shares)
    first = np.arange(len(paths)) * paths.shape[1]
    return _sample(paths.reshape(-1, 2), first, first + paths.shape[1] - 1, shares).astype(paths.dtype)


def boxes(paths: Paths) -> Floats:
    """Return (strokes, 4): the left, top, right and bottom of each stroke."""
    planes = np.ascontiguousarray(paths.transpose(0, 2, 1))  # reducing along the last axis is several times faster
    return np.concatenate([planes.min(axis=2), planes.max(axis=2)], axis=1)


def normalise(paths: Paths) -> Paths:
    """Move strokes to the origin, and scale them so that a typical one is a unit long."""
    box = boxes(paths)
    sizes = sorted((box[:, 2:] - box[:, :2]).max(axis=1).tolist())
    origin = box[:, :2].min(axis=0)
    extent = float((box[:, 2:] - origin).max())
    if sizes[-1] <= extent / (10 * len(sizes)):  # nothing but dots
        size = extent / max(len(sizes) / 3, 1) or 1.0
    else:
        # The first of these strokes that is no dot beside the next stands for the larger ones.
        large = [sizes[rank] for rank in sorted({2 * len(sizes) // 3, 17 * len(sizes) // 20, 19 * len(sizes) // 20})]
        reference = next((a for a, b in pairwise(large) if a > _DOT / 2 * b), large[-1]) or sizes[-1]
        sizes = [size for size in sizes if size > _DOT * reference]
        trim = len(sizes) // 4
        size = math.exp(sum(map(math.log, sizes[trim : len(sizes) - trim])) / (len(sizes) - 2 * trim))
    moved = paths.reshape(len(paths), -1) - np.array(origin.tolist() * paths.shape[1], paths.dtype)  # in long rows
    return (moved / size).reshape(paths.shape)
