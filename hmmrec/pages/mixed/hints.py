"""The words that an app has recognized and saved under the ink. They are a second opinion, and never taken on trust."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from rapidfuzz.distance import Indel

from hmmrec.notation.document import Span, TypedText
from hmmrec.pages.parts import Findings
from hmmrec.words.lexicon import FORMULA
from hmmrec.words.reader import shipped_word_reader

_PARTS = re.compile(r"(\W*)([A-Za-z][A-Za-z.:]*?)(\W*)")
_SURE = 0.9  # a word that was read with this probability stays
_ALIKE = (0.4, 0.85)  # the least similarity of the app's letters to those of a word with probability 0, and 1
_LONGEST_WORD, _LONGEST_RUN = 18, 60  # letters
_UNKNOWN, _PER_LETTER = -10.0, -1.5  # the log probability of letters that are no word
_RARE = -10.0  # a log probability
_MOST_WORDS = 5  # that the ink of one may turn out to be


def with_hints(found: Findings, hints: Sequence[TypedText]) -> Findings:
    """Give each doubtful word the app's reading, if that is words, lies in its place and resembles what was read."""
    runs = [run for hint in hints for run in _placed_words(hint)]
    if not runs:
        return found
    boxes = np.array([(*run[0].box[:2], *run[-1].box[2:]) for run in runs])

    def mended(span: Span) -> Span:
        if span.layout or span.probability > _SURE:
            return span
        left, top, right, bottom = span.box
        down = np.minimum(boxes[:, 3], bottom) - np.maximum(boxes[:, 1], top)
        is_level = down > 0.4 * np.minimum(boxes[:, 3] - boxes[:, 1], bottom - top)
        near = np.flatnonzero(is_level & (boxes[:, 0] < right) & (boxes[:, 2] > left)).tolist()
        return _weighed(span, [word for at in near for word in runs[at]])

    return replace(found, passages=[replace(own, spans=tuple(map(mended, own.spans))) for own in found.passages])


def _weighed(span: Span, words: list[Span]) -> Span:
    """Return a word as it was read, or as the neighbouring words of the app's that resemble it most."""
    if not (parts := _PARTS.fullmatch(span.text)):
        return span
    before, read, after = parts.groups()
    others, (left, _, right, _) = {text.strip(".,:;").lower() for text, _ in span.alternatives}, span.box

    def support(run: list[Span]) -> float:
        shared = min(right, run[-1].box[2]) - max(left, run[0].box[0])
        if shared < 0.6 * max(right - left, run[-1].box[2] - run[0].box[0]) or not all(own.probability for own in run):
            return 0
        letters = "".join(word.text for word in run)
        return Indel.normalized_similarity(letters, read.lower()) + 0.25 * (letters in others)

    runs = (words[at : at + count] for at in range(len(words)) for count in range(1, _MOST_WORDS + 1))
    best = max(runs, key=support, default=None)
    if best is None or support(best) < np.interp(span.probability, (0, 1), _ALIKE):
        return span
    text = " ".join(word.text for word in best)
    if text == read.lower() or (text.replace(" ", "") == read.lower() and _is_word(read.lower())):
        return span
    text = (
        before
        + (text.upper() if read.isupper() and read[1:] else text.capitalize() if read[0].isupper() else text)
        + after
    )
    alternatives = ((span.text, span.probability), *(own for own in span.alternatives if own[0] != text))
    return replace(span, text=text, alternatives=alternatives)


def _placed_words(hint: TypedText) -> Iterator[list[Span]]:
    """Yield the words of each run of letters, with their shares of its box. Those that are unknown are improbable."""
    left, top, right, bottom = hint.box
    step = (right - left) / max(1, len(hint.text))
    for letters in re.finditer(f"[A-Za-z]{{1,{_LONGEST_RUN}}}", hint.text):
        start, run = left + step * letters.start(), []
        for word in _parted(letters[0].lower())[1]:
            run.append(Span(word, (start, top, start + step * len(word), bottom), probability=_is_word(word)))
            start += step * len(word)
        yield run


def _log_chance(text: str) -> float:
    return shipped_word_reader().speller.lexicon.after(FORMULA, text)


def _is_word(text: str) -> bool:
    """A rare, short word is more likely a scrap of a longer one."""
    return text == "a" or (len(text) > 1 and _log_chance(text) > (_RARE if len(text) <= 4 else -np.inf))


@lru_cache(maxsize=4096)
def _parted(letters: str) -> tuple[float, tuple[str, ...]]:
    """Return the likeliest words of some letters, and their log probability. An app may save no spaces."""
    if not letters:
        return 0.0, ()
    options = []
    for word in (letters[:length] for length in range(1, min(len(letters), _LONGEST_WORD) + 1)):
        score = _log_chance(word) if _is_word(word) else _UNKNOWN + _PER_LETTER * len(word)
        rest, words = _parted(letters[len(word) :])
        options.append((score + rest, (word, *words)))
    return max(options)
