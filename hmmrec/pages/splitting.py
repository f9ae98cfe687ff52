"""Reading a line: words and formulas compete for its clusters of ink."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby, pairwise

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Span
from hmmrec.notation.symbols import FUNCTION_NAMES, Role, describe
from hmmrec.pages.clusters import Cluster, Line, Run, mean_odds, runs_of
from hmmrec.pages.labels import marker_of_text
from hmmrec.words.lexicon import FORMULA, START
from hmmrec.words.reader import shipped_word_reader
from hmmrec.words.rereading import reread
from hmmrec.words.spelling import Word

_SURE_WORD, _FAIR_WORD, _POOR_WORD = 0.8, 0.55, 0.3
# A doubtful word is read at these sizes. A word or two with tall loops may have been taken for twice their size.
_NEAR_SIZES, _LARGER_SIZES = (1.0, 0.84, 0.68, 1.35), (1.35, 1.75, 2.2)
_FEW_FRAMES = 75  # of a run that may be a word or two
_PLAINLY = 3.0  # mean log odds beyond which the other reader is not asked
_SURELY = 5.0  # and beyond which the formula reader is not asked even about poor words
_SHORT_WORDS = frozenset("a i an as at be by do eg go he ie if in is it me my no of ok on or so to up us vs we".split())


_Part = tuple[Word | None, int, int]
"""A word, or None for maths, with its first frame and the one after its last."""


def read_line(line: Line) -> tuple[Span, ...]:
    """Return the words and formulas of a line, from the left."""
    runs, spelt, formula = runs_of(line.clusters), cache(partial(_spelt, line)), cache(line.formula)
    for run in runs:
        run.is_maths = _is_maths(run, partial(spelt, run.first, run.end), partial(formula, run.first, run.end), runs)
    parts: list[_Part] = []
    for is_maths, together in groupby(runs, key=lambda run: run.is_maths):
        head, *rest = together
        frames = head.first, (rest or [head])[-1].end
        parts += [(None, *frames)] if is_maths or not spelt(*frames) else spelt(*frames)
    parts = list(_without_hidden_maths(parts, line.clusters, formula))
    spans: list[Span] = []
    for is_maths, some in groupby(_without_variables(parts), key=lambda part: part[0] is None):
        own = list(some)
        if not is_maths:
            spans += _word_spans(line, own)
        elif span := formula(own[0][1], own[-1][2]):
            spans.append(span)
    return tuple(spans)


def _spelt(line: Line, first: int, end: int) -> list[tuple[Word, int, int]]:
    """Return the words of some frames. The doubtful ones are read again at other sizes."""
    speller, before, parts = shipped_word_reader().speller, FORMULA if first else START, []
    found = _frames(line.letters, first, end, speller.read(line.letters[first:end], before))
    for word, start, stop in found:
        if word.probability < _SURE_WORD and _core(word) and (len(_core(word)) > 1 or len(found) == 1):
            word = reread(speller, word, [line.view(start, stop, zoom) for zoom in _NEAR_SIZES], before)
            if word.probability < _FAIR_WORD and len(found) <= 2:
                other = reread(speller, word, [line.view(start, stop, zoom) for zoom in _LARGER_SIZES], before)
                word = max(word, other, key=lambda own: own.probability * len(own.text))
        parts.append((word, start, stop))
        before = _core(word)
    return parts


def _is_maths(
    run: Run, spelt: Callable[[], Sequence[_Part]], formula: Callable[[], Span | None], runs: Sequence[Run]
) -> bool:
    """Let the two readers settle what the odds leave in doubt."""
    if run.is_maths and not (run.odds < _PLAINLY and run.end - run.first < _FEW_FRAMES):
        return True
    words = [word for word, _, _ in spelt() if word]
    chance = math.prod(word.probability * _is_prose(word) for word in words) * bool(words)
    if not run.is_maths and _are_words(words, run.odds, alone=len(runs) == 1):
        return False
    if chance < _POOR_WORD / 3 or not any(len(_core(word)) > 2 for word in words):
        return True
    if chance > _SURE_WORD or (rival := formula()) is None:
        return False
    return rival.text.lower() != "".join(word.text for word in words).lower() and rival.probability > chance


def _without_hidden_maths(
    parts: Sequence[_Part], clusters: Sequence[Cluster], formula: Callable[[int, int], Span | None]
) -> Iterator[_Part]:
    """Give to the maths any stretch of poor words that makes a good formula, as 0<t<T does."""

    def is_poor(part: _Part) -> bool:
        word = part[0]
        is_telling = word is not None and _is_prose(word) and len(word.text) > 3
        return word is not None and word.probability < (_POOR_WORD if is_telling else _SURE_WORD)

    for poor, some in groupby(parts, key=is_poor):
        own = list(some)
        first, end = own[0][1], own[-1][2]
        chance = math.prod(word.probability for word, _, _ in own if word)
        within = [cluster for cluster in clusters if first <= (cluster.first + cluster.end) / 2 < end]
        is_open = poor and chance < _POOR_WORD and end - first < _FEW_FRAMES and mean_odds(within) > -_SURELY
        rival = formula(first, end) if is_open else None
        is_better = rival and rival.probability > max(2 * chance, _POOR_WORD) and _is_more_than_letters(rival)
        yield from [(None, first, end)] if is_better else own


def _is_more_than_letters(formula: Span) -> bool:
    symbols = formula.layout.symbols if formula.layout else ()
    signs = [own for own in symbols if describe(own.label).role == Role.RELATION or own.label[1:].isalpha()]
    return bool(signs) and r"\text" not in formula.text


def _without_variables(parts: Sequence[_Part]) -> list[_Part]:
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


def _core(word: Word) -> str:
    return "".join(filter(str.isalpha, word.text)).lower()


def _is_prose(word: Word) -> bool:
    core = _core(word)
    return word.known and (len(core) > 2 or core in _SHORT_WORDS) and not _is_function(word)


def _is_function(word: Word) -> bool:
    """Say whether a word is the name of a function, perhaps with a subscript that was taken for a letter."""
    return _core(word) in FUNCTION_NAMES or _core(word) in ("arc", "logo", "loge", "sinx", "cosx")


def _are_words(words: Sequence[Word], odds: float, alone: bool) -> bool:
    if all(_core(word) in FUNCTION_NAMES or len(_core(word)) < 2 for word in words):
        return (
            odds < -_PLAINLY and bool(words) and not any(_core(word) in FUNCTION_NAMES for word in words) and not alone
        )
    return odds < -_PLAINLY or any(_is_prose(word) and word.probability > 0.25 for word in words)


def _frames(letters: Floats, first: int, end: int, words: Sequence[Word]) -> list[tuple[Word, int, int]]:
    """Return each word with its first frame and the one after its last, cut where a space is likeliest."""
    spaces = letters[first:end, shipped_word_reader().folder.labels.index(" ") + 1]
    cuts = [
        first + a.last + 1 + int(spaces[a.last + 1 : max(b.first, a.last + 2)].argmax()) for a, b in pairwise(words)
    ]
    return [(word, *frames) for word, frames in zip(words, pairwise([first, *cuts, end]), strict=False)]


def sure_words(clusters: Sequence[Cluster], letters: Floats) -> list[tuple[Word, int, int]]:
    """Return the words of a line that are plainly not maths, with their frames."""
    runs = [run for run in runs_of(clusters) if run.odds < -_PLAINLY / 2]
    found = (
        _frames(letters, run.first, run.end, shipped_word_reader().speller.read(letters[run.first : run.end], FORMULA))
        for run in runs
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


def _word_spans(line: Line, words: Sequence[_Part]) -> list[Span]:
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
