"""What a network gets wrong in one writer's hand, learnt from a few samples and without training the network.

It is kernel logistic regression on the network's own features, with the network's scores as the starting point. A
sample that was read rightly has no effect. One that was misread moves the scores of whatever looks like it.
"""

from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats, log_softmax, softmax

_STEPS = 40
_AGAIN = 0.06  # the cosine that a glyph may lose by being cut out and scaled anew
_MARGIN = 5.0  # by which a misread sample is to be right, since the prior may speak against it
_AT_STAKE = 0.02  # the error in a label's probability, below which the label is left alone


class Kernel(NamedTuple):
    """A sample's say falls by the factor e as its cosine falls by 1 / `sharpness`. strength: its say at cosine 1.

    same: the further say of a sample that is all but the same, so that what was taught reads rightly.
    """

    sharpness: float
    strength: float
    same: float = 0.0

    def __call__(self, features: Floats, samples: Floats) -> Floats:
        apart = np.minimum(features @ samples.T - 1, 0)
        return self.strength * np.exp(self.sharpness * apart) + self.same * np.exp(
            5 * self.sharpness * np.minimum(apart + _AGAIN, 0)
        )


class Mistakes:
    """features: (samples, width). scores: (samples, labels), log probabilities. truths: likewise, probabilities."""

    def __init__(self, features: Floats, scores: Floats, truths: Floats, kernel: Kernel) -> None:
        self._kernel, self._mean = kernel, features.mean(axis=0) * (len(features) / (len(features) + 50))
        self._samples = self._unit(features)
        scores = scores - _MARGIN * truths * (scores.argmax(axis=1) != truths.argmax(axis=1))[:, None]
        self._labels = np.flatnonzero(np.abs(truths - softmax(scores)).max(axis=0) > _AT_STAKE)
        alike, gained = kernel(self._samples, self._samples), np.zeros_like(scores)
        self._weights = np.zeros((len(features), len(self._labels)), np.float32)
        for _ in range(_STEPS):  # at the optimum, each weight is the error that is left
            gained[:, self._labels] = alike @ self._weights
            chances = softmax(scores + gained)[:, self._labels]
            stiffness = 1 + 2 * alike @ (chances * (1 - chances)) + kernel.strength / 2 + kernel.same / 2
            self._weights += (truths[:, self._labels] - chances - self._weights) / stiffness

    def mended(self, features: Floats, scores: Floats) -> Floats:
        """Return log probabilities (n, labels) as they should be in this hand."""
        scores = scores.copy()
        scores[:, self._labels] += self._kernel(self._unit(features), self._samples) @ self._weights
        return log_softmax(scores)

    def _unit(self, features: Floats) -> Floats:
        centred = features - self._mean
        return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-6)
