"""Each label's average glyph among all hands, and where one writer's samples move it.

A sample also moves the averages of labels that look like its own, so it says something about labels without samples.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from hmmrec.ink.arrays import Bools, Floats
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

AVERAGES = "averages.npz"
_REACH = 0.8  # of the median squared distance between two labels: so far apart, they share 1/e of a departure
_NOISE = 5.0  # the variance of a label's own departure, and again of one sample's, over that of the shared part
_TAILS = 10  # the degrees of freedom of the Student's t distribution around each average


class Averages:
    """arrays: a ``whitening`` (width, width), and whitened ``means`` (2, labels, width): in a line, then alone."""

    def __init__(self, labels: Sequence[str], arrays: Mapping[str, Floats]) -> None:
        self.labels = tuple(labels)
        self._whitening, self._means = (arrays[name].astype(np.float32) for name in ("whitening", "means"))
        if self._means.shape != (2, len(labels), len(self._whitening)):
            raise ValueError(f"the manifest has {len(labels)} labels, and the averages the shape {self._means.shape}")

    def departures(self, vectors: Floats, alone: Bools, labels: Sequence[str]) -> Floats:
        """Return (labels, width): how far a hand lies from each average, by kernel regression on its samples."""
        labelled = np.array(labels)[:, None] == np.array(self.labels)
        rows, numbers = np.nonzero(labelled)
        residuals = vectors[rows] @ self._whitening - self._means[alone[rows].astype(int), numbers]
        seen, counts = np.unique(numbers, return_counts=True)
        observed = labelled[rows][:, seen].T @ residuals / counts[:, None]
        distances = _squared_distances(self._means[0], self._means[0])
        kernel = np.exp(-distances[:, seen] / (_REACH * np.median(distances)))
        return (kernel @ np.linalg.solve(kernel[seen] + np.diag(_NOISE + _NOISE / counts), observed)).astype(np.float32)

    def log_ratios(self, vectors: Floats, alone: Bools, departures: Floats) -> Floats:
        """Return (glyphs, labels): the log of how much likelier a glyph is about the moved average than the usual."""
        whitened = vectors @ self._whitening
        ratios = np.empty((len(vectors), len(self.labels)), np.float32)
        for rows, means in zip((~alone, alone), self._means, strict=True):
            usual, moved = (_TAILS + _squared_distances(whitened[rows], own) for own in (means, means + departures))
            ratios[rows] = (_TAILS + whitened.shape[1]) / 2 * np.log(usual / moved)
        return ratios


@cache
def shipped_averages() -> Averages:
    """Return those of the shipped model of hands, which are loaded once, and only for a profile."""
    folder = ModelFolder(SHIPPED / "hands", kinds=("hands",))
    return folder.checked(lambda own: Averages(own.labels, own.arrays(AVERAGES)))


def _squared_distances(first: Floats, second: Floats) -> Floats:
    return np.square(first).sum(axis=1, keepdims=True) - 2 * first @ second.T + np.square(second).sum(axis=1)
