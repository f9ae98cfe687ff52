"""Carrying a writer's hand and language from page to page, in a memory that does not grow.

A page is changed only by those before it. So a document streams, and adding pages to it leaves the first as they were.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hmmrec.decoder.hand import Hand, Sample, Samples, unpacked
from hmmrec.model.scores import PageTuning
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Symbol
from hmmrec.pages.across.relabelling import chances_of, relabelled
from hmmrec.pages.parts import Readers
from hmmrec.pages.seen import SeenPage
from hmmrec.words.languages import AUTO, SURE, Fits, added, lead, likeliest

_IN_DOUBT, _BELIEVED, _OVERRULING = 0.02, 0.5, 0.6  # the probability of a rival label, a sample's, and a new label
_TERM = 6  # letters; shorter words are in every text
_MOST_WORDS, _AGAIN = 5000, 3.0  # that are remembered; how many times likelier one of those is


class OneDocument:
    """Is shown the pages of a document in their order."""

    def __init__(self, readers: Readers) -> None:
        self._tunings = {False: readers.model.tuning.page, True: (readers.pixels or readers.model).tuning.page}
        self._hands = {False: Hand(), True: Hand()}  # by whether they are in pictures
        self._is_open, self._fits, self._words = readers.language == AUTO, Fits(), set[str]()

    def other_language(self, page: SeenPage) -> str | None:
        """Return the document's language so far, if a page was spelt in another on too little evidence.

        The page should then be seen again, in that one.
        """
        self._fits = added(self._fits, page.fits)
        language = likeliest(self._fits)
        return language if self._is_open and page.language not in ("", language) and lead(page.fits) < SURE else None

    def in_its_hand(self, page: SeenPage) -> SeenPage:
        """Return a page in which doubtful glyphs and words follow those of the pages before."""
        page = page.with_spans(lambda span: self._formula(span) if span.layout else self._word(span))
        for span in page.spans():
            for symbol in span.layout.symbols if span.layout else ():
                self._hands[not symbol.strokes].add(_samples(symbol))
            is_term = span.layout is None and len(_key(span.text)) >= _TERM
            if is_term and span.probability > _BELIEVED and len(self._words) < _MOST_WORDS:
                self._words.add(_key(span.text))
        return page

    def _formula(self, span: Span) -> Span:
        assert span.layout
        hand, tuning = self._hands[not span.strokes], self._tunings[not span.strokes]
        doubtful = {
            index: symbol
            for index, symbol in enumerate(span.layout.symbols)
            if symbol._look and symbol._look.shape and any(chance > _IN_DOUBT for _, chance in symbol.alternatives)
        }
        if not (hand and tuning and doubtful):
            return span
        chances = {index: _in_hand(symbol, hand, tuning) for index, symbol in doubtful.items()}
        return relabelled(span, {index: own for index, own in chances.items() if _overrules(own, doubtful[index])})

    def _word(self, span: Span) -> Span:
        """A writer's words come again."""
        chances = {span.text: span.probability, **dict(span.alternatives)}
        weighed = {text: chance * (_AGAIN if _key(text) in self._words else 1) for text, chance in chances.items()}
        if (best := max(weighed, key=weighed.__getitem__)) == span.text:
            return span
        scale = sum(chances.values()) / sum(weighed.values())
        others = sorted(((text, scale * weighed[text]) for text in weighed if text != best), key=lambda o: -o[1])
        return replace(span, text=best, probability=scale * weighed[best], alternatives=tuple(others))


def _key(word: str) -> str:
    return "".join(filter(str.isalpha, word)).lower()


def _samples(symbol: Symbol) -> Iterator[Sample]:
    if symbol._look and symbol._look.shape and symbol.probability > _BELIEVED:
        yield Sample(symbol.label, unpacked(symbol._look.shape), symbol.probability)


def _overrules(chances: Mapping[str, float], symbol: Symbol) -> bool:
    """A label that was chosen with its whole formula stands, unless the hand plainly speaks for another."""
    best = max(chances, key=chances.__getitem__)
    return best == symbol.label or chances[best] > max(_OVERRULING, chances_of(symbol)[best])


def _in_hand(symbol: Symbol, hand: Hand, tuning: PageTuning) -> dict[str, float]:
    assert symbol._look
    chances = chances_of(symbol)
    shape = unpacked(symbol._look.shape)
    samples = Samples([sample for sample in hand.samples(chances) if len(sample.shape) == len(shape)])
    (ratios,) = samples.log_ratios([shape], [chances], tuning)
    weighed = np.array([*chances.values()]) * np.exp(tuning.earlier * ratios)
    return dict(zip(chances, (weighed * math.fsum(chances.values()) / weighed.sum()).tolist(), strict=True))
