"""Reading a line: words and formulas compete for its clusters of ink."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Box, Span
from hmmrec.notation.symbols import FUNCTION_NAMES
from hmmrec.pages.labels import marker_of_text
from hmmrec.words.lexicon import FORMULA, START
from hmmrec.words.reader import shipped_word_reader
from hmmrec.words.spelling import Word

_SWITCH, _SWITCH_WITHOUT_SPACE, _SPACE = 1.0, 9.0, 0.65  # log odds, and the gap in units that a space has
_OTHER_SIZES, _SURE_WORD = (0.7, 1.4, 0.5), 0.8
_PLAINLY = 3.0  # mean log odds beyond which the other reader is not asked
_SHORT_WORDS = frozenset("a i an as at be by do eg go he ie if in is it me my no of ok on or so to up us vs we".split())


class Cluster(NamedTuple):
    """Ink with a gap on each side. left, right: in units. first, end: its frames. odds: the log odds of maths."""

    left: float
    right: float
    first: int
    end: int
    odds: float


class Line(Protocol):
    """A line of strokes or of pixels."""

    clusters: list[Cluster]
    letters: Floats

    def formula(self, first: int, end: int) -> Span | None:
        """Read some frames as a formula."""

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        """Return the box and the strokes of some frames, if they have any ink."""


@dataclass
class _Run:
    first: int
    end: int
    odds: float  # the mean, over its length
    is_maths: bool


def read_scaled(line_at: Callable[[float], Line]) -> tuple[Span, ...]:
    """Read a line. The size of a word or two is hard to judge, so doubtful ones are read at other sizes too.

    line_at: gives the line with its unit multiplied by a factor.
    """
    best = read_line(line_at(1))
    for factor in _OTHER_SIZES:
        words = [span for span in best if span.layout is None]
        if not 0 < len(words) <= 2 or len(best) > 3 or min(word.probability for word in words) > _SURE_WORD:
            break
        best = max(best, read_line(line_at(factor)), key=_letters_read)
    return best


def _letters_read(spans: Sequence[Span]) -> float:
    return sum(len(span.text) ** 0.7 * span.probability / len(spans) ** 0.3 for span in spans if span.layout is None)


def read_line(line: Line) -> tuple[Span, ...]:
    """Return the words and formulas of a line, from the left."""
    speller, runs = shipped_word_reader().speller, _runs(line.clusters)
    words: dict[tuple[int, int], list[Word]] = {}

    def spelt(run: _Run) -> list[Word]:
        if (key := (run.first, run.end)) not in words:
            words[key] = speller.read(line.letters[run.first : run.end], FORMULA if run.first else START)
        return words[key]

    for run in runs:
        if not run.is_maths:
            run.is_maths = not _are_words(spelt(run), run.odds, alone=len(runs) == 1)
        elif run.odds < _PLAINLY and run.end - run.first < 60 and _is_clear(line.letters[run.first : run.end]):
            run.is_maths = not _are_surely_words(spelt(run))
    parts: list[tuple[Word | None, int, int]] = []
    for is_maths, together in groupby(runs, key=lambda run: run.is_maths):
        first, *rest = together
        run = replace(first, end=(rest or [first])[-1].end)
        parts += [(None, run.first, run.end)] if is_maths or not spelt(run) else _frames(line.letters, run, spelt(run))
    spans: list[Span] = []
    for is_maths, some in groupby(_without_variables(parts), key=lambda part: part[0] is None):
        own = list(some)
        if not is_maths:
            spans += _word_spans(line, own)
        elif formula := line.formula(own[0][1], own[-1][2]):
            spans.append(formula)
    return tuple(spans)


def _without_variables(parts: Sequence[tuple[Word | None, int, int]]) -> list[tuple[Word | None, int, int]]:
    """Give to the maths any lone letter among words, and any scrap beside a formula that is no word."""
    words = [word for word, _, _ in parts]
    for _ in range(2 * (len(words) > 1)):
        for place, word in enumerate(words):
            if word and not _is_prose(word) and (place or marker_of_text(word.text) is None):
                is_scrap = len(_core(word)) < 3 or _is_function(word)
                is_variable = len(_core(word)) == 1 == len(word.text)
                words[place] = (
                    None if is_variable or (is_scrap and None in words[max(place - 1, 0) : place + 2]) else word
                )
    return [(word, first, end) for word, (_, first, end) in zip(words, parts, strict=True)]


def _runs(clusters: Sequence[Cluster]) -> list[_Run]:
    """Give each cluster to words or to maths, by Viterbi's algorithm. A change costs more where there is no space."""
    scores, choices = np.array([0, clusters[0].odds]), []
    for before, cluster in pairwise(clusters):
        cost = _SWITCH + _SWITCH_WITHOUT_SPACE * max(1 - (cluster.left - before.right) / _SPACE, 0)
        choices.append(scores[::-1] - cost > scores)
        scores = np.maximum(scores, scores[::-1] - cost) + np.array([0, cluster.odds])
    states = [int(scores.argmax())]
    for switched in reversed(choices):
        states.append(states[-1] ^ int(switched[states[-1]]))
    runs = []
    for state, members in groupby(zip(reversed(states), clusters, strict=True), key=lambda own: own[0]):
        own = [cluster for _, cluster in members]
        length = sum(max(cluster.right - cluster.left, 0.3) for cluster in own)
        runs.append(_Run(own[0].first, own[-1].end, sum(cluster.odds for cluster in own) / length, bool(state)))
    return runs


def _core(word: Word) -> str:
    return "".join(filter(str.isalpha, word.text)).lower()


def _is_prose(word: Word) -> bool:
    core = _core(word)
    return word.known and (len(core) > 2 or core in _SHORT_WORDS) and not _is_function(word)


def _is_function(word: Word) -> bool:
    """Say whether a word is the name of a function, perhaps with a subscript that was taken for a letter."""
    return _core(word) in FUNCTION_NAMES or _core(word) in ("logo", "loge", "sinx", "cosx")


def _are_words(words: Sequence[Word], odds: float, alone: bool) -> bool:
    if all(_core(word) in FUNCTION_NAMES or len(_core(word)) < 2 for word in words):
        return (
            odds < -_PLAINLY and bool(words) and not any(_core(word) in FUNCTION_NAMES for word in words) and not alone
        )
    return odds < -_PLAINLY or any(_is_prose(word) and word.probability > 0.25 for word in words)


def _is_clear(letters: Floats) -> bool:
    return bool(letters.max(axis=1).mean() > -0.25)


def _are_surely_words(words: Sequence[Word]) -> bool:
    long_enough = any(len(_core(word)) > 2 for word in words)
    return long_enough and all(_is_prose(word) and word.probability > 0.6 for word in words)


def _frames(letters: Floats, run: _Run, words: Sequence[Word]) -> list[tuple[Word, int, int]]:
    """Return each word with its first frame and the one after its last, cut where a space is likeliest."""
    spaces = letters[run.first : run.end, shipped_word_reader().folder.labels.index(" ") + 1]
    cuts = [
        run.first + a.last + 1 + int(spaces[a.last + 1 : max(b.first, a.last + 2)].argmax()) for a, b in pairwise(words)
    ]
    return [(word, *frames) for word, frames in zip(words, pairwise([run.first, *cuts, run.end]), strict=False)]


def sure_words(clusters: Sequence[Cluster], letters: Floats) -> list[tuple[Word, int, int]]:
    """Return the words of a line that are plainly not maths, with their frames."""
    runs = [run for run in _runs(clusters) if run.odds < -_PLAINLY / 2]
    found = (
        _frames(letters, run, shipped_word_reader().speller.read(letters[run.first : run.end], FORMULA)) for run in runs
    )
    return [
        own
        for run in found
        for own in run
        if _is_prose(own[0])
        and own[0].probability > 0.55
        and len(own[0].text) > 1
        and own[0].text.strip(",:;").isalpha()
    ]


def _word_spans(line: Line, words: Sequence[tuple[Word | None, int, int]]) -> list[Span]:
    spans: list[Span] = []
    waiting = ""
    for word, first, end in words:
        assert word
        if place := line.place(first, end):
            others = () if waiting else word.alternatives
            spans.append(Span(waiting + word.text, place[0], None, place[1], word.probability, others))
        if not place and len(_core(word)) > 1:  # its ink is part of a neighbour's stroke
            waiting += f"{word.text} "
        elif place:
            waiting = ""
    if waiting and spans:
        spans[-1] = replace(spans[-1], text=f"{spans[-1].text} {waiting.strip()}", alternatives=())
    return spans


def clustered(spans: Floats, frames: Sequence[tuple[int, int]], odds: Sequence[float]) -> list[Cluster]:
    """Join pieces of ink that overlap. spans: (n, 2), the left and right of each in units, in reading order."""
    clusters: list[Cluster] = []
    lefts = np.minimum.accumulate(spans[::-1, 0])[::-1].tolist()
    for left, right, (first, end), own in zip(lefts, spans[:, 1].tolist(), frames, odds, strict=True):
        if clusters and left < clusters[-1].right + 0.05:
            last = clusters.pop()
            left, right, first, own = last.left, max(right, last.right), last.first, own + last.odds
        clusters.append(Cluster(left, right, first, end, own))
    return clusters
