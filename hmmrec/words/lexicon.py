"""A language's words, and how likely each is after another. Both are data, made by `build`.

Words are looked up in lower case and without their accents, which a hand often leaves in doubt.
"""

import copy
import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from hmmrec.words.languages import plain

FORMULA, START = "$", "^"
"""What the prior calls a formula between words, and the start of a line."""
WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?")
_WORD_OR_FORMULA = re.compile(rf"\$[^$]+\$|{WORD.pattern}")
_DISCOUNT = 0.8
_TRUST, _TRUST_AT_START = 0.7, 0.2  # in the pairs; a line of notes seldom starts as a sentence does
_FLATTENING = 0.85  # notes are not textbooks, so rare words count for more than their share
_ADDED = -7.0  # the least log probability of a word that a user has added


def build(sentences: Iterable[str], listed: Mapping[str, int]) -> dict[str, np.ndarray]:
    """Return the arrays of a lexicon from Markdown sentences, and from the counts of further words."""
    forms: Counter[str] = Counter({FORMULA: 1, START: 1})
    pairs: Counter[tuple[str, str]] = Counter()
    for sentence in sentences:
        found = [FORMULA if word[0] == "$" else word.lower() for word in _WORD_OR_FORMULA.findall(sentence)]
        forms.update(found)
        pairs.update(pairwise([START, *map(plain, found)]))
    forms.update(listed)
    singles: Counter[str] = Counter()
    for form, count in forms.items():
        singles[plain(form)] += count
    words = sorted(singles)
    number = {word: index for index, word in enumerate(words)}
    kept = sorted(
        (number[first] * len(words) + number[second], count) for (first, second), count in pairs.items() if count > 1
    )
    keys, counts = np.array(kept, np.int64).reshape(-1, 2).T
    singles[START] = sum(count for (first, _), count in pairs.items() if first == START) + 1
    accented = sorted(form for form in forms if form != plain(form))
    return {
        "words": _joined(words),
        "counts": np.array([singles[word] for word in words], np.int32),
        "pair_steps": np.diff(keys, prepend=0),
        "pair_counts": counts.astype(np.int32),
        "accented": _joined(accented),
        "accented_counts": np.array([forms[form] for form in accented], np.int32),
    }


def _joined(words: list[str]) -> np.ndarray:
    return np.frombuffer("\n".join(words).encode(), np.uint8)


class Lexicon:
    """Log probabilities of plain words."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays, self._words = arrays, arrays["words"].tobytes().decode().split("\n")
        self._counts, self._keys = arrays["counts"], arrays["pair_steps"].cumsum()
        self._pairs = arrays["pair_counts"] - _DISCOUNT
        shares = self._counts**_FLATTENING
        self._logs = np.log(shares / shares.sum())
        self._left = 1 - np.bincount(self._keys // len(self._words), self._pairs, len(self._words)) / self._counts
        self._add({})

    def with_words(self, words: Iterable[str]) -> "Lexicon":
        """Return a lexicon in which some further words are fairly usual."""
        wider = copy.copy(self)
        wider._add({plain(part): part.lower() for word in words for part in WORD.findall(word)})
        return wider

    def _add(self, forms: dict[str, str]) -> None:
        self._added, self._starts = forms, {word[:end] for word in forms for end in range(len(word) + 1)}
        self.after = lru_cache(2**14)(self._after)

    def _number(self, word: str) -> int | None:
        place = bisect_left(self._words, word)
        return place if self._words[place : place + 1] == [word] else None

    def __contains__(self, word: str) -> bool:
        return word in self._added or self._number(word) is not None

    @cached_property
    def _accented(self) -> dict[str, dict[str, int]]:
        forms: dict[str, dict[str, int]] = {}
        listed = self._arrays["accented"].tobytes().decode().split()
        for form, count in zip(listed, self._arrays["accented_counts"].tolist(), strict=True):
            forms.setdefault(plain(form), {})[form] = count
        return forms

    def forms(self, word: str) -> dict[str, float]:
        """Return the ways to put accents on a word, each with the log of its share. An unknown word has none."""
        if word in self._added:
            return {self._added[word]: 0.0}
        if (number := self._number(word)) is None:
            return {}
        total, accented = int(self._counts[number]), self._accented.get(word, {})
        counts = {word: total - sum(accented.values()), **accented}
        return {form: math.log(count / total) for form, count in counts.items() if count > 0}

    def best_with(self, start: str) -> float:
        """Return the log probability of the likeliest word that starts so, or minus infinity."""
        first, end = bisect_left(self._words, start), bisect_left(self._words, start + "\uffff")
        best = float(self._logs[first:end].max()) if first < end else -math.inf
        return max(best, _ADDED) if start in self._starts else best

    def _after(self, before: str, word: str) -> float:
        """Return the log probability of a word after another, or minus infinity if it is not in the lexicon."""
        least, first, second = _ADDED if word in self._added else -math.inf, self._number(before), self._number(word)
        if first is None or second is None:
            return least if second is None else max(float(self._logs[second]), least)
        place = int(np.searchsorted(self._keys, key := first * len(self._words) + second))
        seen = self._pairs[place] / self._counts[first] if place < len(self._keys) and self._keys[place] == key else 0
        trust = _TRUST_AT_START if before == START else _TRUST
        chance = trust * seen + (1 - trust + trust * self._left[first]) * math.exp(self._logs[second])
        return max(math.log(chance), least)
