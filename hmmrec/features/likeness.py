"""Vectors for glyphs, such that two drawn alike have a product near 1 and two unlike near 0."""

from collections.abc import Mapping, Sequence

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.features.glyphs import rasters
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths

_RASTER_SIZE = 10
_DIRECTIONS = 96
_RESIDUAL = 0.02  # the variance below which a direction is not enlarged


def unit(vectors: Floats) -> Floats:
    """Return each row at length 1."""
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)


def descriptions(paths: Paths, groups: Sequence[Group], shapes: Floats | None) -> Floats:
    """Return a row for each group: a small picture of it, then a network's vector for it if there is one."""
    parts = [rasters(paths, groups, _RASTER_SIZE).reshape(len(groups), -1), *([] if shapes is None else [shapes])]
    return np.hstack([unit(part - part.mean(axis=1, keepdims=True)) for part in parts])


def fit_whitening(ordinary: Floats) -> dict[str, np.ndarray]:
    """Return the mean of ordinary symbols' descriptions, and their main directions, scaled by how far they shrink."""
    mean = ordinary.mean(axis=0)
    variances, directions = np.linalg.eigh((ordinary - mean).T @ (ordinary - mean) / len(ordinary))
    shrinkage = 1 - np.sqrt(_RESIDUAL / (_RESIDUAL + variances[-_DIRECTIONS:].clip(min=0)))
    return {"mean": mean, "directions": (directions[:, -_DIRECTIONS:] * np.sqrt(shrinkage)).astype(np.float16)}


def whitened(described: Floats, whitening: Mapping[str, Floats]) -> Floats:
    """Return unit vectors in which what all symbols share counts for less than what sets one apart."""
    centred, directions = described - whitening["mean"], whitening["directions"].astype(np.float32)
    return unit(centred - centred @ directions @ directions.T)
