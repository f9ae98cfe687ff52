"""A language's words, and how likely each is after another. Both are data, made by `build`."""

import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

FORMULA, START = "$", "^"
"""What the prior calls a formula between words, and the start of a line."""
_WORD = re.compile(r"\$[^$]+\$|[^\W\d_]+(?:'[^\W\d_]+)?")
_DISCOUNT = 0.8
_TRUST, _TRUST_AT_START = 0.7, 0.2  # in the pairs; a line of notes seldom starts as a sentence does
_FLATTENING = 0.85  # notes are not textbooks, so rare words count for more than their share


def build(sentences: Iterable[str], listed: Iterable[str]) -> dict[str, np.ndarray]:
    """Return the arrays of a lexicon from Markdown sentences, and from a list of further words."""
    singles: Counter[str] = Counter({FORMULA: 1, START: 1})
    pairs: Counter[tuple[str, str]] = Counter()
    for sentence in sentences:
        words = [FORMULA if word[0] == "$" else word.lower() for word in _WORD.findall(sentence)]
        singles.update(words)
        pairs.update(pairwise([START, *words]))
    for word, count in Counter(word.lower() for text in listed for word in _WORD.findall(text)).items():
        singles[word] += 1 + round(count**0.6)
    words = sorted(singles)
    number = {word: index for index, word in enumerate(words)}
    kept = sorted(
        (number[first] * len(words) + number[second], count) for (first, second), count in pairs.items() if count > 1
    )
    keys, counts = np.array(kept, np.int64).reshape(-1, 2).T
    singles[START] = sum(count for (first, _), count in pairs.items() if first == START) + 1
    return {
        "words": np.frombuffer("\n".join(words).encode(), np.uint8),
        "counts": np.array([singles[word] for word in words], np.int32),
        "pair_steps": np.diff(keys, prepend=0),
        "pair_counts": counts.astype(np.int32),
    }


class Lexicon:
    """Log probabilities of lower-case words."""

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._words: list[str] = arrays["words"].tobytes().decode().split("\n")
        self._counts, self._keys = arrays["counts"], arrays["pair_steps"].cumsum()
        self._pairs = arrays["pair_counts"] - _DISCOUNT
        shares = self._counts**_FLATTENING
        self._logs = np.log(shares / shares.sum())
        self._left = 1 - np.bincount(self._keys // len(self._words), self._pairs, len(self._words)) / self._counts
        self.best_with = lru_cache(2**16)(self._best_with)
        self.after = lru_cache(2**14)(self._after)

    def _number(self, word: str) -> int | None:
        place = bisect_left(self._words, word)
        return place if self._words[place : place + 1] == [word] else None

    def __contains__(self, word: str) -> bool:
        return self._number(word) is not None

    def _best_with(self, start: str) -> float:
        """Return the log probability of the likeliest word that starts so, or minus infinity."""
        first, end = bisect_left(self._words, start), bisect_left(self._words, start + "\uffff")
        return float(self._logs[first:end].max()) if first < end else -math.inf

    def _after(self, before: str, word: str) -> float:
        """Return the log probability of a word after another, or minus infinity if it is not in the lexicon."""
        first, second = self._number(before), self._number(word)
        if first is None or second is None:
            return -math.inf if second is None else float(self._logs[second])
        place = int(np.searchsorted(self._keys, key := first * len(self._words) + second))
        seen = self._pairs[place] / self._counts[first] if place < len(self._keys) and self._keys[place] == key else 0
        trust = _TRUST_AT_START if before == START else _TRUST
        return math.log(trust * seen + (1 - trust + trust * self._left[first]) * math.exp(self._logs[second]))
