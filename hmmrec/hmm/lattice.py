"""The search that segments and classifies together. It knows nothing of where its scores come from."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import TypeAlias

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.hmm.viterbi import SymbolModels, after_jumps, finish, through, transfer_matrices
from hmmrec.ink.arrays import Floats

_GROUPS_PER_START = 4  # of each size
_COVERS = 12  # sets of strokes taken out of order that the search follows at once

_Path: TypeAlias = tuple[float, tuple | None]


@dataclass(frozen=True)
class Emissions:
    """What the HMMs see of an ink.

    strokes: (strokes, frames, states, models), the log emission of each pen-down frame.
    links: for each stroke, the later strokes that may follow it within a symbol.
    jumps: from pairs of strokes (n, 2) to (n, states, models) or a shape that broadcasts to it: the log emission of
        the pen-up frame between them, relative to that of a jump between two symbols.
    labels: (strokes, labels), if all labels share one HMM: what a stroke adds under each label, whatever its states.
    """

    strokes: Floats
    links: Sequence[Sequence[int]]
    jumps: Callable[[np.ndarray], Floats]
    labels: Floats | None = None


@dataclass(frozen=True)
class Lattice:
    """Candidate symbols: groups of strokes, and the Viterbi score (groups, labels) of each label for each."""

    groups: list[Group]
    scores: Floats


def build_lattice(
    emissions: Emissions, models: SymbolModels, most_strokes: int, pinned: Sequence[Group] = ()
) -> Lattice:
    """Score every plausible group, each by one step from the group without its last stroke.

    A `pinned` group is the only one that its strokes may be in.
    """
    transfer = transfer_matrices(emissions.strokes, models)
    pin_of = {stroke: group for group in pinned for stroke in group}
    pairs = [pair for group in pinned for pair in pairwise(group)] + [
        (stroke, later)
        for stroke, links in enumerate(emissions.links)
        for later in links
        if stroke not in pin_of and later not in pin_of
    ]
    onward: list[list[tuple[int, int]]] = [[] for _ in transfer]  # the strokes that may follow each, and by which pair
    for number, (stroke, later) in enumerate(pairs):
        onward[stroke].append((later, number))
    ends = np.array(pairs, np.intp).reshape(-1, 2)
    joins = after_jumps(emissions.jumps(ends), transfer.take(ends[:, 1], 0), models) if pairs else transfer[:0]
    own = np.zeros((len(transfer), 1), transfer.dtype) if emissions.labels is None else emissions.labels
    # Each level has the groups of one size, their scores by state, and the sums of their strokes' scores by label.
    level: list[Group] = [(stroke,) for stroke in range(len(transfer))]
    groups, states, labels = list(level), [through(models.start[None], transfer)], [own]
    while grown := [
        (index, later, pair)
        for index, group in enumerate(level)
        if len(group) < most_strokes or group[0] in pin_of
        for later, pair in onward[group[-1]]
    ]:
        level = [(*level[index], later) for index, later, _ in grown]
        before, added, by = map(list, zip(*grown, strict=True))
        states.append(through(states[-1].take(before, 0), joins.take(by, 0)))
        labels.append(labels[-1].take(before, 0) + own.take(added, 0))
        if len(level) > _GROUPS_PER_START < max(Counter([group[0] for group in level]).values()):
            kept = _best_of_each_start(level, states[-1].max(axis=(1, 2)) + labels[-1].max(axis=1))
            level, states[-1], labels[-1] = [level[i] for i in kept], states[-1].take(kept, 0), labels[-1].take(kept, 0)
        groups += level
    scores = finish(np.concatenate(states), models) + np.concatenate(labels)
    if not pinned:
        return Lattice(groups, scores)
    allowed = [index for index, group in enumerate(groups) if pin_of.get(group[0], group) == group]
    return Lattice([groups[index] for index in allowed], scores[allowed])


def _best_of_each_start(level: list[Group], scores: Floats) -> list[int]:
    counts: dict[int, int] = {}
    kept = []
    for index in (-scores).argsort(kind="stable").tolist():
        group = level[index]
        counts[group[0]] = counts.get(group[0], 0) + 1
        if counts[group[0]] <= _GROUPS_PER_START or group[-1] - group[0] < len(group):
            kept.append(index)
    return kept


def best_segmentations(
    groups: Sequence[Group], scores: Sequence[float], count: int, beam: float
) -> list[tuple[float, list[int]]]:
    """Return up to `count` ways to put every stroke in exactly one group, best first, as indices of `groups`.

    The Viterbi state is the set of strokes covered so far. Each step covers the first stroke left, so a group that
    skips strokes, such as an i dotted later, is one more arc. Paths further than `beam` from the best are dropped.
    """
    total = 1 + max([group[-1] for group in groups])
    alone = [-math.inf] * total
    for group, score in zip(groups, scores, strict=True):
        if len(group) == 1:
            alone[group[0]] = score
    starting: list[list[tuple[int, int, float]]] = [[] for _ in range(total)]
    for index, (group, score) in enumerate(zip(groups, scores, strict=True)):
        strokes, apart = 0, 0.0
        for stroke in group:
            strokes, apart = strokes | 1 << stroke, apart + alone[stroke]
        if score >= apart - beam:  # or any path through it loses by more than that to one with its strokes apart
            starting[group[0]].append((index, strokes, score))
    # For each first uncovered stroke: covered set -> paths, each a score and a linked list of groups.
    states: list[dict[int, list[_Path]]] = [{} for _ in range(total + 1)]
    states[0][0] = [(0.0, None)]

    def best(paths: list[_Path]) -> list[_Path]:
        """Cut a list of paths down in place, best first."""
        if len(paths) > 1:
            paths.sort(key=itemgetter(0), reverse=True)
            while len(paths) > count or paths[-1][0] < paths[0][0] - beam:
                paths.pop()
        return paths

    for covers, arcs in zip(states, starting, strict=False):
        if len(covers) > _COVERS:
            kept = sorted(covers, key=lambda cover: (cover.bit_count(), -best(covers[cover])[0][0]))[:_COVERS]
            covers = {covered: covers[covered] for covered in kept}
        for covered, paths in covers.items():
            best(paths)
            for index, strokes, score in arcs:
                if not covered & strokes:
                    after = covered | strokes
                    extended = states[(~after & (after + 1)).bit_length() - 1].setdefault(after, [])
                    for so_far, path in paths:
                        extended.append((so_far + score, (index, path)))
    results = []
    for score, path in best(states[total][(1 << total) - 1]):
        indices = []
        while path:
            index, path = path
            indices.append(index)
        results.append((score, indices[::-1]))
    return results
