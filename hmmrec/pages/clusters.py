"""A line as clusters of ink, and the likeliest ways to part it into runs of words and of maths."""

import heapq
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats

SPACE = 0.65  # units
MOST_ODDS = 6.0  # that one network can give for maths or for words
_SWITCH, _SWITCH_WITHOUT_SPACE = 1.0, 9.0  # log odds
_PARTINGS = 3


class Cluster(NamedTuple):
    """Ink with a gap on each side. left, right: in units. first, end: its frames.

    by_letters, by_place: the log odds of maths, summed along it, by the word network and by the line finder.
    """

    left: float
    right: float
    first: int
    end: int
    by_letters: float
    by_place: float


class Run(NamedTuple):
    """The clusters from `start` up to `stop`."""

    start: int
    stop: int
    is_maths: bool


def clustered(sides: Floats, frames: Sequence[tuple[int, int]], odds: Floats) -> list[Cluster]:
    """Join pieces of ink that overlap. sides: (n, 2), the left and right of each, in reading order. odds: (n, 2)."""
    clusters: list[Cluster] = []
    lefts = np.minimum.accumulate(sides[::-1, 0])[::-1].tolist()
    for left, right, (first, end), sums in zip(lefts, sides[:, 1].tolist(), frames, odds, strict=True):
        if clusters and left < clusters[-1].right + 0.05:
            last = clusters.pop()
            left, right, first, sums = last.left, max(right, last.right), last.first, sums + last[-2:]
        clusters.append(Cluster(left, right, first, end, *sums.tolist()))
    return clusters


def tightness(before: Cluster, after: Cluster) -> float:
    """Return 1 if two clusters touch, and 0 if there is a space between them."""
    return min(max(1 - (after.left - before.right) / SPACE, 0), 1)


def partings(clusters: Sequence[Cluster], beam: float) -> list[list[Run]]:
    """Return the best few ways to give each cluster to words or to maths, by Viterbi's algorithm, the best first.

    beam: how far they may fall below the best, in log odds. A change costs more where there is no space.
    """
    costs = [0.0, *(_SWITCH + _SWITCH_WITHOUT_SPACE * tightness(*pair) for pair in pairwise(clusters))]
    paths: list[tuple[float, tuple[bool, ...]]] = [(0.0, ())]
    for cluster, cost in zip(clusters, costs, strict=True):
        gains = {False: 0.0, True: cluster.by_letters + cluster.by_place}
        paths = [
            path
            for is_maths, gain in gains.items()
            for path in heapq.nlargest(
                _PARTINGS,
                ((score + gain - cost * (kinds[-1:] != (is_maths,)), (*kinds, is_maths)) for score, kinds in paths),
            )
        ]
    best = heapq.nlargest(_PARTINGS, paths)
    return [_runs(kinds) for score, kinds in best if score >= best[0][0] - beam]


def _runs(kinds: Sequence[bool]) -> list[Run]:
    runs: list[Run] = []
    for is_maths, members in groupby(kinds):
        start = runs[-1].stop if runs else 0
        runs.append(Run(start, start + len(list(members)), is_maths))
    return runs


def same_ink(places: Floats, first: int, end: int, letters: Floats, other_places: Floats) -> Floats:
    """Return the part of another view's `letters` that shows the ink of some frames.

    places, other_places: where each frame of the two views lies along the line.
    """
    edges = np.concatenate([[-np.inf], (places[1:] + places[:-1]) / 2, [np.inf]])[[first, min(end, len(places))]]
    return letters[slice(*np.searchsorted(other_places, edges))]
