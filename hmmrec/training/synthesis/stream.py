"""The endless stream of real, reglyphed and synthetic expressions that the networks learn from."""

import random
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.training.corpora.examples import Example, from_annotated
from hmmrec.training.corpora.finer_truth import refined
from hmmrec.training.corpora.material import Material
from hmmrec.training.synthesis.augmentation import Reglypher, disorder, distort
from hmmrec.training.synthesis.formulas import Formulas
from hmmrec.training.synthesis.glyph_bank import GlyphBank
from hmmrec.training.synthesis.pictures import retrace
from hmmrec.training.synthesis.typesetting import typeset

_REAL, _REGLYPHED = 0.22, 0.2  # shares of the stream; the rest is typeset
_TRACED = 0.1  # the share of all these that is drawn as a picture and traced
_TRACED_POOL = 3000  # tracing is slow, so each traced expression is used several times
_TRACED_ANEW = 0.12
_MOST_STROKES = 90
_GRAMMAR_TRIES = 10


class Stream:
    """Makes training expressions, setting glyphs of `labels` alone if given. The same seed gives the same ones."""

    def __init__(self, material: Material, labels: Collection[str] | None = None) -> None:
        self.rng = random.Random(0)
        self.array_rng = np.random.default_rng(0)
        self.material = material
        self.traced: list[Example] = []
        self.bank = GlyphBank(material, labels)
        self.labels = self.bank.labels
        self.formulas = Formulas([*material.formulas, *material.written_formulas], self.labels, self.rng)
        self.reglyph = Reglypher(self.bank, self.formulas.weight)
        self._corpora = material.corpora()

    def seed(self, seed: int) -> None:
        """Start again from a seed."""
        self.rng.seed(seed)
        self.traced.clear()
        self.array_rng = np.random.default_rng(seed)

    def draw(self) -> Example:
        """Return the next expression."""
        traced = self._traced() if self.rng.random() < _TRACED else None
        return distort(traced or disorder(self.written(), self.rng), self.array_rng)

    def written(self) -> Example:
        """Return the next expression as it was written or typeset, without distortion."""
        while True:
            kind = self.rng.random()
            if kind < _REAL:
                example = self._real()
            elif kind < _REAL + _REGLYPHED:
                example = self.reglyph(self._real(), self.rng)
            else:
                example = self._typeset()
            if len(example.paths) <= _MOST_STROKES or self.rng.random() < 0.01:
                return example

    def _real(self) -> Example:
        """Draw from each corpus by the root of its size, so that a small one of other hands is not lost."""
        for _ in range(_GRAMMAR_TRIES):
            (corpus,) = self.rng.choices(self._corpora, [len(corpus) ** 0.5 for corpus in self._corpora])
            example = self.material.expressions[self.rng.choice(corpus)]
            if example.grammatical():
                break
        finer = refined(example)
        return (
            finer
            if all(a == b or b in self.labels for a, b in zip(example.labels, finer.labels, strict=True))
            else example
        )

    def _traced(self) -> Example | None:
        """Return an expression with the strokes that the tracer finds in a picture of it, faults and all."""
        if len(self.traced) > _TRACED_POOL / 10 and self.rng.random() > _TRACED_ANEW:
            return self.rng.choice(self.traced)
        written = self.written()
        ink = Ink(tuple(Stroke(path.astype(np.float64), str(number)) for number, path in enumerate(written.paths)))
        if (result := retrace(ink, written.layout(), self.array_rng)) is None:
            return None
        self.traced.append(replace(from_annotated(*result), tree=written.tree, coarse=written.coarse))
        del self.traced[:-_TRACED_POOL]
        return self.traced[-1]

    def _typeset(self) -> Example:
        rng = self.rng
        habits: dict[str, Paths] = {}

        def draw(label: str) -> Paths:
            """A writer mostly draws a symbol the same way each time."""
            if label not in habits or rng.random() < 0.6:
                habits[label] = self.bank.draw(label, rng)
            return habits[label]

        return typeset(self.formulas.draw(), draw, rng, mess=rng.uniform(0.5, 1.4))
