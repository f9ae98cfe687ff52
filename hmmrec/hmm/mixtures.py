"""Gaussian mixtures as plain arrays, scored many at a time."""

import numpy as np

from hmmrec.ink.arrays import Floats

_LOG_2PI = np.log(2 * np.pi)


class DiagonalMixtures:
    """Mixtures with diagonal covariances.

    log_weights: (components, *shape). means, variances: (components, *shape, dimensions).
    """

    def __init__(self, log_weights: Floats, means: Floats, variances: Floats) -> None:
        self._shape = log_weights.shape
        constant = log_weights - 0.5 * (np.log(variances) + means**2 / variances + _LOG_2PI).sum(axis=-1)
        # The log density is linear in (x squared, x, 1), so all of them are one matrix product.
        terms = np.concatenate([-0.5 / variances, means / variances, constant[..., None]], axis=-1)
        self._terms = np.ascontiguousarray(terms.reshape(-1, terms.shape[-1]).T, np.float32)

    def __call__(self, frames: Floats) -> Floats:
        """Return (n, *shape): each mixture's log density at frames (n, dimensions)."""
        powers = np.hstack([frames**2, frames, np.ones((len(frames), 1))], dtype=np.float32)
        return _log_sum((powers @ self._terms).reshape(len(frames), *self._shape))


class FullMixtures:
    """Mixtures with full covariances, their components padded to one number.

    log_weights: (components, mixtures). means: (components, mixtures, d). covariances: (components, mixtures, d, d).
    """

    def __init__(self, log_weights: Floats, means: Floats, covariances: Floats) -> None:
        precisions = np.linalg.inv(covariances.astype(np.float64))
        linear = np.einsum("cmij,cmj->cmi", precisions, means)
        log_determinants = np.linalg.slogdet(covariances.astype(np.float64))[1]
        constant = log_weights - 0.5 * (log_determinants + (linear * means).sum(axis=-1) + means.shape[-1] * _LOG_2PI)
        self._shape = log_weights.shape
        terms = np.concatenate([-0.5 * precisions.reshape(*self._shape, -1), linear, constant[..., None]], axis=-1)
        self._terms = np.ascontiguousarray(terms.reshape(-1, terms.shape[-1]).T, np.float32)

    def __call__(self, points: Floats) -> Floats:
        """Return (n, mixtures): each mixture's log density at points (n, d)."""
        products = (points[:, :, None] * points[:, None]).reshape(len(points), -1)
        powers = np.hstack([products, points, np.ones((len(points), 1))], dtype=np.float32)
        return _log_sum((powers @ self._terms).reshape(len(points), *self._shape))


def _log_sum(scores: Floats) -> Floats:
    """Add up the components, which lie along the second axis. `scores` is overwritten."""
    best = scores.max(axis=1)
    scores -= best[:, None]
    return best + np.log(np.exp(np.maximum(scores, -30, out=scores), out=scores).sum(axis=1))
