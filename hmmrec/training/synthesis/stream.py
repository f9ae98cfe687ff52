"""The endless stream of real, reglyphed and synthetic expressions that the networks learn from."""

import contextlib
import random
from collections.abc import Collection
from dataclasses import replace
from itertools import accumulate

import numpy as np

from hmmrec.errors import HmmrecError
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.training.corpora.documents import formulas_in
from hmmrec.training.corpora.examples import Example, from_aligned, from_annotated
from hmmrec.training.corpora.finer_truth import refined
from hmmrec.training.corpora.material import Material
from hmmrec.training.synthesis.augmentation import Reglypher, disorder, distort
from hmmrec.training.synthesis.formulas import Formulas, stands_alone
from hmmrec.training.synthesis.glyph_bank import GlyphBank
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.pictures import retrace
from hmmrec.training.synthesis.typesetting import typeset

PAGE_SHARE = 0.5  # of the stream comes from the writers of pages, if there are enough
_ENOUGH_ON_PAGES = 1000  # formulas; fewer have less of the share, or they would be learnt by heart
_AS_WRITTEN, _IN_OWN_LAYOUT = 0.7, 0.12  # of that share; the rest is typeset in one writer's glyphs
_REAL, _REGLYPHED, _LONE = 0.28, 0.18, 0.05  # of the other share; the rest is typeset
_TRACED = 0.1  # the share of all these that is drawn as a picture and traced
_TRACED_POOL = 3000  # tracing is slow, so each traced expression is used several times
_TRACED_ANEW = 0.12
_MOST_STROKES = 90
_GRAMMAR_TRIES = 10
_MOST_SECTIONS, _SHORTEST = 15000, 4  # of a corpus of notes; characters of a formula from them


def formula_sources(material: Material) -> list[list[str]]:
    """Return the lists of formulas, those of the inks, and a sample of those in each corpus of documents."""
    sources = [*material.formulas, *material.written_formulas]
    for corpus in material.documents:
        sections = corpus[:: 1 + len(corpus) // _MOST_SECTIONS]
        found = dict.fromkeys(latex for text in sections for latex in formulas_in(text) if len(latex) > _SHORTEST)
        sources += [list(found)] if found else []
    return sources


class Stream:
    """Makes training expressions, setting glyphs of `labels` alone if given. The same seed gives the same ones."""

    def __init__(
        self, material: Material, labels: Collection[str] | None = None, page_share: float = PAGE_SHARE
    ) -> None:
        self.rng = random.Random(0)
        self.array_rng = np.random.default_rng(0)
        self.material = material
        self.traced: list[Example] = []
        self.bank = GlyphBank(material, labels)
        self.labels = self.bank.labels
        self.formulas = Formulas(formula_sources(material), self.labels, self.rng)
        self.reglyph = Reglypher(self.bank, self.formulas.weight)
        self._corpora = material.corpora()
        on_pages = sum(map(len, material.writers))
        self._page_share = page_share * min(on_pages / _ENOUGH_ON_PAGES, 1) ** 0.5 if self._corpora else 1.0
        self._writer_weights = list(accumulate(len(own) ** 0.6 for own in material.writers))
        self._lone = [label for label in self.labels if stands_alone(label)]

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
            if self.rng.random() < self._page_share:
                example = self._from_a_page(kind)
            elif kind < _REAL:
                example = self._real()
            elif kind < _REAL + _REGLYPHED:
                example = self.reglyph(self._real(), self.rng)
            elif kind < _REAL + _REGLYPHED + _LONE:
                example = self._alone()
            else:
                example = self._typeset()
            if len(example.paths) <= _MOST_STROKES or self.rng.random() < 0.01:
                return example

    def _from_a_page(self, kind: float) -> Example:
        """A writer with many formulas counts for more, but not in proportion."""
        (writer,) = self.rng.choices(range(len(self.material.writers)), cum_weights=self._writer_weights)
        example = self.rng.choice(self.material.writers[writer])
        if kind < _AS_WRITTEN:
            return example
        return self.reglyph(example, self.rng, writer) if kind < _AS_WRITTEN + _IN_OWN_LAYOUT else self._typeset(writer)

    def _alone(self) -> Example:
        """Return one symbol, as someone who tries the recognizer writes it: often as neatly as they can."""
        (label,) = self.rng.choices(self._lone, [self.formulas.weight(label) ** 2 for label in self._lone])
        if self.rng.random() < 0.3:
            with contextlib.suppress(KeyError, HmmrecError):
                ink, layout = write(label)
                if [symbol.label for symbol in layout.symbols] == [label]:
                    return from_aligned(clean([stroke.points for stroke in ink.strokes]), layout)
        glyph = self.bank.draw(label, self.rng)
        return Example(glyph, np.zeros(len(glyph), int), (label,), ((0, 0, 0),))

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

    def _typeset(self, writer: int | None = None) -> Example:
        rng = self.rng
        habits: dict[str, Paths] = {}

        def draw(label: str) -> Paths:
            """A writer mostly draws a symbol the same way each time."""
            if label not in habits or rng.random() < 0.6:
                habits[label] = self.bank.draw(label, rng, writer)
            return habits[label]

        return typeset(self.formulas.draw(), draw, rng, mess=rng.uniform(0.5, 1.4))
