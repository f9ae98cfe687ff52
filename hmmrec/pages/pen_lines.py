"""A line of strokes, as the word network sees it."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.pages.clusters import MOST_ODDS, clustered, same_ink
from hmmrec.words.frames import PEN_ZOOM, STRIDE, left_to_right
from hmmrec.words.reader import Scores, WordReader, shipped_word_reader


def _scored(reader: WordReader, strokes: Sequence[Points], zoom: float) -> tuple[Scores, Ints, Floats]:
    scores, owner = reader.from_strokes([zoom * PEN_ZOOM * points for points in strokes])
    return scores, owner, _places(owner)


def _places(owner: Ints) -> Floats:
    """Return where each frame lies, as the number of its stroke and the share of that stroke before it."""
    counts = np.bincount(owner)
    along = owner + (np.arange(len(owner)) - (counts.cumsum() - counts)[owner]) / counts[owner]
    return along[np.minimum(np.arange(0, len(owner), STRIDE) + STRIDE // 2, len(owner) - 1)]


class PenLine:
    """strokes: level, in units. odds: for each, any other evidence that it is maths, as log odds."""

    beam, sure = 4.0, 0.45  # strokes leave less doubt than pixels, so fewer rivals are worth reading
    sizes: tuple[float, ...] = (1.0, 0.75)

    def __init__(self, strokes: Sequence[Points], odds: Floats, reader: WordReader | None = None) -> None:
        self._order = order = np.array(left_to_right(strokes))
        self._scored = cache(partial(_scored, reader or shipped_word_reader(), [strokes[n] for n in order]))
        scores, owner, self._places = self._scored(1)
        edges, count = np.searchsorted(owner, np.arange(len(order) + 1)), len(scores.maths)
        by_point = np.repeat(scores.maths.clip(-MOST_ODDS, MOST_ODDS), STRIDE)[: len(owner)]
        means = np.add.reduceat(by_point, edges[:-1]) / np.diff(edges)
        spans = np.array([(strokes[n][:, 0].min(), strokes[n][:, 0].max()) for n in order])
        weights = (spans[:, 1] - spans[:, 0]).clip(0.35, 4)
        frames = list(pairwise([*np.minimum((edges[:-1] + STRIDE // 2) // STRIDE, count).tolist(), count]))
        self.letters, self.maths, self._frames = scores.letters, scores.maths, np.array(frames)
        self.clusters = clustered(spans, frames, weights[:, None] * np.column_stack([means, odds[order]]))
        self._middles = np.minimum([max((first + end - 1) / 2, first) for first, end in frames], count - 1)

    def view(self, first: int, end: int, zoom: float) -> Floats:
        scores, _, places = self._scored(zoom)
        return same_ink(self._places, first, end, scores.letters, places)

    def within(self, first: int, end: int) -> list[int]:
        """Return the strokes of some frames."""
        return sorted(self._order[(self._middles >= first) & (self._middles < end)].tolist())

    def touching(self, first: int, end: int) -> Ints:
        """Return the strokes that have any of some frames."""
        starts, ends = self._frames.T
        return np.sort(self._order[(starts < end) & (np.maximum(ends, starts + 1) > first)])
