"""One writer's glyphs with their labels, and what they say about a further glyph.

The same model serves the formulas of a page and the pages of a document.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.model.scores import PageTuning

_KEPT = 40  # samples of each label, the latest
_LEVELS = 6  # of a packed shape, to each side of 0: it takes 3 bits a number, and its cosines fall by about 2%


class Sample(NamedTuple):
    """shape: a unit vector. weight: the probability of the label, or more than 1 if the writer gave it."""

    label: str
    shape: Floats
    weight: float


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


def log_ratios(shapes: Floats, labels: Sequence[str], samples: Sequence[Sample], tuning: PageTuning) -> Floats:
    """Return (shapes, labels): the log of how much likelier each shape is under a label in this hand than in any.

    It is 0 for a label that has no samples, and below 0 for one that is always drawn otherwise.
    """
    column = {label: index for index, label in enumerate(labels)}
    samples = [sample for sample in samples if sample.label in column and len(sample.shape) == shapes.shape[1]]
    if not samples:
        return np.zeros((len(shapes), len(labels)))
    labelled = np.zeros((len(samples), len(labels)), np.float32)
    labelled[np.arange(len(samples)), [column[sample.label] for sample in samples]] = [s.weight for s in samples]
    alike = np.exp(tuning.sharpness * (shapes @ np.array([sample.shape for sample in samples]).T - tuning.alike))
    return np.log((tuning.novelty + alike @ labelled) / (tuning.novelty + labelled.sum(axis=0)))


def packed(shape: Floats | None) -> bytes:
    """Return a shape as a `Look` holds it."""
    return b"" if shape is None else np.round(shape * (_LEVELS / np.abs(shape).max())).astype(np.int8).tobytes()


def unpacked(shape: bytes) -> Floats:
    vector = np.frombuffer(shape, np.int8).astype(np.float32)
    return vector / max(float(np.linalg.norm(vector)), 1e-6)
