"""A line as clusters of ink, and the runs of words and of maths that their odds make likeliest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Box, Span

_SWITCH, _SWITCH_WITHOUT_SPACE, _SPACE = 1.0, 9.0, 0.65  # log odds, and the gap in units that a space has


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

    def view(self, first: int, end: int, zoom: float) -> Floats:
        """Return the letter scores of the ink of some frames, when it is seen so many times as large."""

    def formula(self, first: int, end: int) -> Span | None:
        """Read some frames as a formula."""

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        """Return the box and the strokes of some frames, if they have any ink."""


@dataclass
class Run:
    """Clusters of one kind, by their first frame and the one after their last."""

    first: int
    end: int
    odds: float  # the mean, over its length
    is_maths: bool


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


def runs_of(clusters: Sequence[Cluster]) -> list[Run]:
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
        runs.append(Run(own[0].first, own[-1].end, mean_odds(own), bool(state)))
    return runs


def mean_odds(clusters: Sequence[Cluster]) -> float:
    length = sum(max(cluster.right - cluster.left, 0.3) for cluster in clusters)
    return sum(cluster.odds for cluster in clusters) / length if clusters else -math.inf


def same_ink(places: Floats, first: int, end: int, letters: Floats, other_places: Floats) -> Floats:
    """Return the part of another view's `letters` that shows the ink of some frames.

    places, other_places: where each frame of the two views lies along the line.
    """
    edges = np.concatenate([[-np.inf], (places[1:] + places[:-1]) / 2, [np.inf]])[[first, min(end, len(places))]]
    return letters[slice(*np.searchsorted(other_places, edges))]
