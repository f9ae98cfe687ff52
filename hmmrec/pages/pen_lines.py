"""A line of strokes, as the word network sees it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.pages.splitting import clustered
from hmmrec.words.frames import STRIDE, left_to_right
from hmmrec.words.reader import shipped_word_reader


class PenLine:
    """strokes: level, in units. odds: for each, any other evidence that it is maths, as log odds."""

    def __init__(self, strokes: Sequence[Points], odds: Floats) -> None:
        self._order = order = np.array(left_to_right(strokes))
        scores, owner = shipped_word_reader().from_strokes([strokes[n] for n in order])
        edges, count = np.searchsorted(owner, np.arange(len(order) + 1)), len(scores.maths)
        means = np.add.reduceat(np.repeat(scores.maths.clip(-6, 6), STRIDE)[: len(owner)], edges[:-1]) / np.diff(edges)
        spans = np.array([(strokes[n][:, 0].min(), strokes[n][:, 0].max()) for n in order])
        weights = (spans[:, 1] - spans[:, 0]).clip(0.35, 4)
        frames = list(pairwise([*np.minimum((edges[:-1] + STRIDE // 2) // STRIDE, count).tolist(), count]))
        self.letters = scores.letters
        self.clusters = clustered(spans, frames, (weights * (means + odds[order])).tolist())
        self._middles = np.minimum([max((first + end - 1) / 2, first) for first, end in frames], count - 1)

    def within(self, first: int, end: int) -> list[int]:
        """Return the strokes of some frames."""
        return sorted(self._order[(self._middles >= first) & (self._middles < end)].tolist())
