"""Reading a run of a line as words, each in its place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Box, Span
from hmmrec.pages.clusters import Cluster, partings
from hmmrec.words.languages import plain
from hmmrec.words.lexicon import FORMULA, START
from hmmrec.words.rereading import reread
from hmmrec.words.spelling import Speller, Word, with_frames

_SURE = 0.8  # of a word that stands alone, where a second look costs little
# A doubtful word is read again at these sizes. By itself, one with tall loops may have been taken for twice its size.
SIZES, _LARGER_SIZES = (1.0, 0.84, 0.68, 1.35), (1.35, 1.75, 2.2)


class Lettered(Protocol):
    """A line, as the word network has scored its frames.

    sure: the probability from which a word is not read again. sizes: at which a less probable one is.
    """

    letters: Floats
    sure: float
    sizes: tuple[float, ...]

    def view(self, first: int, end: int, zoom: float) -> Floats:
        """Return the letter scores of the ink of some frames, when it is seen so many times as large."""

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        """Return the box and the strokes of some frames, if they have any ink."""


@dataclass(frozen=True)
class WordSpan(Span):
    """A word whose probability is not yet calibrated. prior: the lexicon's weighted score for it."""

    prior: float = 0.0
    is_known: bool = True

    def signs(self) -> list[float]:
        """Return the terms whose weighted sum is the log odds that it is right."""
        odds = math.log((self.probability + 1e-3) / (1.001 - self.probability))
        return [1.0, odds, self.is_known, self.prior, math.log(len(self.text))]

    def calibrated(self, weights: Sequence[float]) -> Span:
        probability = 1 / (1 + math.exp(-float(np.dot(self.signs(), weights).clip(-30, 30))))
        scale = min((1 - probability) / (sum(chance for _, chance in self.alternatives) + 1e-9), 2.0)
        others = tuple((text, min(scale * chance, probability)) for text, chance in self.alternatives)
        return Span(self.text, self.box, None, self.strokes, probability, others)


def wordy_stretches(clusters: Sequence[Cluster], letters: Floats) -> list[Floats]:
    """Return the letter scores of each run of a line that seems to be words."""
    runs = (run for run in partings(clusters, 0)[0] if not run.is_maths)
    return [letters[clusters[run.start].first : clusters[run.stop - 1].end] for run in runs]


class LineWords:
    """Spells runs of one line. is_alone: there is no other line to tell the size of the writing by."""

    def __init__(self, line: Lettered, speller: Speller, is_alone: bool) -> None:
        self._line, self._speller, self._is_alone = line, speller, is_alone
        self._reread: dict[tuple, Word] = {}  # runs overlap, and so have words in common

    def spans(self, first: int, end: int) -> tuple[WordSpan, ...]:
        """Return the words of some frames. One whose ink is part of a neighbour's stroke shares that one's span."""
        before, waiting = FORMULA if first else START, None
        spans: list[WordSpan] = []
        found = with_frames(self._speller, self._line.letters, first, end, before)
        sure, sizes = (_SURE, SIZES) if self._is_alone else (self._line.sure, self._line.sizes)
        for word, start, stop in found:
            if word.probability < sure and len(_core(word)) > (len(found) > 1):
                word = self._at_sizes(sizes, word, start, stop, before)
                if self._is_alone and len(found) <= 2 and word.probability < _SURE:
                    larger = self._at_sizes(_LARGER_SIZES, word, start, stop, before)
                    word = max(word, larger, key=lambda rival: rival.probability * len(rival.text))
            place, prior = self._line.place(start, stop), self._speller.prior(plain(word.text), before)
            box, strokes = place or ((0, 0, 0, 0), ())
            span = WordSpan(
                word.text, box, None, strokes, word.probability, word.alternatives, False, prior, word.known
            )
            if place:
                spans.append(_together(waiting, span, span) if waiting else span)
                waiting = None
            elif len(_core(word)) > 1:
                waiting = _together(waiting, span, span) if waiting else span
            before = _core(word)
        if waiting and spans:
            spans[-1] = _together(spans[-1], waiting, spans[-1])
        return tuple(spans)

    def _at_sizes(self, sizes: tuple[float, ...], word: Word, first: int, end: int, before: str) -> Word:
        if (key := (sizes, word.text, first, end, before)) not in self._reread:
            views = [self._line.view(first, end, zoom) for zoom in sizes]
            self._reread[key] = reread(self._speller, word, views, before)
        return self._reread[key]


def _together(left: WordSpan, right: WordSpan, placed: WordSpan) -> WordSpan:
    probability, prior = left.probability * right.probability, left.prior + right.prior
    return replace(placed, text=f"{left.text} {right.text}", probability=probability, alternatives=(), prior=prior)


def _core(word: Word) -> str:
    return plain("".join(filter(str.isalpha, word.text)))
