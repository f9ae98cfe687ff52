"""One writer's glyphs with their labels, and what they say about a further glyph.

The same model serves the glyphs of a formula, the formulas of a page, the pages of a document, and a profile.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Bools, Floats, softmax
from hmmrec.model.scores import PageTuning

GIVEN = 3.0  # the weight of a sample that the writer has labelled
_IN_A_FORMULA = PageTuning(novelty=0.3)
_KEPT = 40  # samples of each label, the latest
_LEVELS = 6  # of a packed shape, to each side of 0: it takes 3 bits a number, and its cosines fall by about 2%


class Sample(NamedTuple):
    """shape: a unit vector. weight: the probability of the label, or `GIVEN`."""

    label: str
    shape: Floats
    weight: float


class Taught(NamedTuple):
    """What a profile knows of a writer's pages: labelled glyphs, and formulas as the prior's tokens."""

    glyphs: Sequence[Sample] = ()
    formulas: Sequence[tuple[int, ...]] = ()


UNTAUGHT = Taught()


class Hand:
    """Samples in a bounded memory, however many are added."""

    def __init__(self, samples: Iterable[Sample] = ()) -> None:
        self._samples: dict[str, deque[Sample]] = {}
        self.add(samples)

    def __bool__(self) -> bool:
        return bool(self._samples)

    def add(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            self._samples.setdefault(sample.label, deque(maxlen=_KEPT)).append(sample)

    def samples(self, labels: Iterable[str]) -> list[Sample]:
        return [sample for label in labels for sample in self._samples.get(label, ())]


class Samples:
    """Some samples, ready to be compared with."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self._columns = {label: at for at, label in enumerate(dict.fromkeys(sample.label for sample in samples))}
        self._shapes = np.array([sample.shape for sample in samples], np.float32)
        self._weights = np.zeros((len(samples), len(self._columns) + 1), np.float32)  # the last is for other labels
        for row, sample in zip(self._weights, samples, strict=True):
            row[self._columns[sample.label]] = sample.weight

    def log_ratios(
        self, shapes: Sequence, labels: Sequence[Iterable[str]], tuning: PageTuning, counted: Bools | None = None
    ) -> list[Floats]:
        """Return, for each shape and each of its labels, the log of how much likelier it is in this hand than in any.

        It is 0 for a label that has no samples, and below 0 for one that is always drawn otherwise.
        counted: (shapes, samples), which samples count for which shapes, if not all.
        """
        counts = np.ones((len(shapes), len(self._shapes)), np.float32) if counted is None else counted
        cosines = np.array(shapes, np.float32) @ self._shapes.reshape(-1, len(shapes[0])).T
        ratios = _log_ratios(cosines, counts, self._weights, tuning)
        return [row[[self._columns.get(label, -1) for label in own]] for row, own in zip(ratios, labels, strict=True)]


def agreement(shapes: Floats, scores: Floats) -> Floats:
    """Return (glyphs, labels): how far the other glyphs of one formula speak for each label of a glyph.

    scores: (glyphs, labels), by their own ink. Each is a sample of each label as far as these believe it. A row
    averages 0 over those beliefs, so that it favours no segmentation.
    """
    shapes, beliefs = shapes / np.linalg.norm(shapes, axis=1, keepdims=True), softmax(scores)
    ratios = _log_ratios(shapes @ shapes.T, 1 - np.eye(len(shapes), dtype=shapes.dtype), beliefs, _IN_A_FORMULA)
    return ratios - (beliefs * ratios).sum(axis=1, keepdims=True)


def _log_ratios(cosines: Floats, counts: Floats | Bools, weights: Floats, tuning: PageTuning) -> Floats:
    alike = counts * np.exp(tuning.sharpness * (cosines - tuning.alike))
    return np.log((tuning.novelty + alike @ weights) / (tuning.novelty + counts @ weights))


def packed(shape: Floats | None) -> bytes:
    """Return a shape as a `Look` holds it."""
    return b"" if shape is None else np.round(shape * (_LEVELS / np.abs(shape).max())).astype(np.int8).tobytes()


def unpacked(shape: bytes) -> Floats:
    vector = np.frombuffer(shape, np.int8).astype(np.float32)
    return vector / max(float(np.linalg.norm(vector)), 1e-6)
