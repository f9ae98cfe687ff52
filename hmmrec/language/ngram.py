"""A trigram prior over tree tokens, with Witten-Bell smoothing."""

from collections.abc import Iterable, Sequence

import numpy as np

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.language.tokens import END


def _trigrams(sequences: Iterable[Sequence[int]]) -> Ints:
    padded = [(END, END, *tokens) for tokens in sequences]
    return np.array([tokens[at : at + 3] for tokens in padded for at in range(len(tokens) - 2)])


def count_trigrams(sequences: Iterable[Sequence[int]]) -> Ints:
    """Return (n, 4): each distinct trigram and its count."""
    trigrams, counts = np.unique(_trigrams(sequences), axis=0, return_counts=True)
    return np.column_stack([trigrams, counts]).astype(np.int32)


class TrigramPrior:
    """Scores token sequences from the table that `count_trigrams` gives."""

    def __init__(self, table: Ints, tokens: int) -> None:
        first, second, third, counts = table.astype(np.int64).T
        self._tokens = tokens
        self._keys, self._counts = (first * tokens + second) * tokens + third, counts
        pairs = np.zeros((tokens, tokens))
        np.add.at(pairs, (second, third), counts)
        unigram = (pairs.sum(axis=0) + 10) / (pairs.sum() + 10 * tokens)
        variety = 3 * (pairs > 0).sum(axis=1, keepdims=True) + 1
        self._bigram = (pairs + variety * unigram) / (pairs.sum(axis=1, keepdims=True) + variety)
        self._seen, self._variety = np.zeros((tokens, tokens)), np.ones((tokens, tokens))
        np.add.at(self._seen, (first, second), counts)
        np.add.at(self._variety, (first, second), 3)

    def __call__(self, sequences: Sequence[Sequence[int]]) -> Floats:
        """Return the log probability of each sequence."""
        first, second, third = _trigrams(sequences).T
        keys = (first * self._tokens + second) * self._tokens + third
        at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        counts, variety = np.where(self._keys[at] == keys, self._counts[at], 0), self._variety[first, second]
        logs = np.log((counts + variety * self._bigram[second, third]) / (self._seen[first, second] + variety))
        return np.add.reduceat(logs, np.cumsum([0, *map(len, sequences[:-1])]))
