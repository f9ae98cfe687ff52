"""The endless stream of real, reglyphed and synthetic expressions that the networks learn from."""

import random
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.vocabulary import CROHME
from hmmrec.training.corpora.examples import Example, from_annotated
from hmmrec.training.corpora.material import Material
from hmmrec.training.synthesis.augmentation import Reglypher, disorder, distort
from hmmrec.training.synthesis.formulas import Formulas
from hmmrec.training.synthesis.glyph_bank import GlyphBank, boxed
from hmmrec.training.synthesis.pictures import retrace
from hmmrec.training.synthesis.typesetting import typeset

_REAL, _REGLYPHED = 0.26, 0.22  # shares of the stream; the rest is typeset
_TRACED = 0.15  # the share of all these that is drawn as a picture and traced
_TRACED_POOL = 3000  # tracing is slow, so each traced expression is used several times
_TRACED_ANEW = 0.12
_MOST_STROKES = 90
_SPELT = (r"\sin", r"\cos", r"\tan", r"\log", r"\lim")
_LETTER_SPANS = {"i": (-1.5, 0.0), "l": (-1.8, 0.0), "t": (-1.6, 0.0), "g": (-1.0, 0.9)}  # in x-heights


def formula_sources(material: Material) -> list[list[str]]:
    """Return the lists of formulas: those of each formula file, and the distinct ones of the expressions."""
    return [*material.formulas, sorted({to_latex(example.layout()) for example in material.expressions})]


class Stream:
    """Makes training expressions, setting glyphs of `labels` alone if given. The same seed gives the same ones."""

    def __init__(self, material: Material, labels: Collection[str] | None = None) -> None:
        self.rng = random.Random(0)
        self.array_rng = np.random.default_rng(0)
        self.real = [example for example in material.expressions if example.grammatical()] or material.expressions
        self.traced: list[Example] = []
        self.bank = GlyphBank(material, labels)
        self.labels = self.bank.labels
        self.reglyph = Reglypher(self.bank, CROHME)
        self.formulas = Formulas(formula_sources(material), self.labels, self.rng)

    def seed(self, seed: int) -> None:
        """Start again from a seed."""
        self.rng.seed(seed)
        self.traced.clear()
        self.array_rng = np.random.default_rng(seed)

    def draw(self) -> Example:
        """Return the next expression."""
        traced = self._traced() if self.rng.random() < _TRACED else None
        return distort(traced or disorder(self._written(), self.rng), self.array_rng)

    def _written(self) -> Example:
        while True:
            kind = self.rng.random()
            if kind < _REAL:
                example = self.rng.choice(self.real)
            elif kind < _REAL + _REGLYPHED:
                example = self.reglyph(self.rng.choice(self.real), self.rng)
            else:
                example = self._typeset()
            if len(example.paths) <= _MOST_STROKES or self.rng.random() < 0.01:
                return example

    def _traced(self) -> Example | None:
        """Return an expression with the strokes that the tracer finds in a picture of it, faults and all."""
        if len(self.traced) > _TRACED_POOL / 10 and self.rng.random() > _TRACED_ANEW:
            return self.rng.choice(self.traced)
        written = self._written()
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
                habits[label] = (
                    self._spelt(label) if label in _SPELT and rng.random() < 0.4 else self.bank.draw(label, rng)
                )
            return habits[label]

        return typeset(self.formulas.draw(), draw, rng, mess=rng.uniform(0.5, 1.4))

    def _spelt(self, label: str) -> Paths:
        """Return a function name as one glyph made of letters."""
        rng, letters, x = self.rng, [], 0.0
        for letter in label[1:]:
            if letter not in self.labels:
                return self.bank.draw(label, rng)
            top, bottom = _LETTER_SPANS.get(letter, (-1.0, 0.0))
            glyph = self.bank.draw(letter, rng)
            glyph = glyph * ((bottom - top) * rng.uniform(0.88, 1.12) / max(float(glyph[..., 1].max()), 0.4))
            letters.append(glyph + np.array([x, top + rng.gauss(0, 0.07)], np.float32))
            x += float(glyph[..., 0].max()) + rng.uniform(0.0, 0.4)
        return boxed(np.concatenate(letters))
