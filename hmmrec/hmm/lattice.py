"""The search that segments and classifies together. It knows nothing of where its scores come from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.hmm.viterbi import SymbolModels, advance, finish, through, transfer_matrices
from hmmrec.ink.arrays import Floats

_GROUPS_PER_START = 4  # of each size
_COVERS = 12  # sets of strokes taken out of order that the search follows at once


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
    level: list[Group] = [(stroke,) for stroke in range(len(transfer))]
    state = through(models.start[None], transfer)
    own = np.zeros((len(level), 1), state.dtype) if emissions.labels is None else emissions.labels
    labels = own  # their sums over each group of the level
    groups, scores = list(level), [finish(state, models) + labels]
    while True:
        grown: list[tuple[int, Group]] = []
        for index, group in enumerate(level):
            if pin := pin_of.get(group[0]):
                if len(group) < len(pin) and group == pin[: len(group)]:
                    grown.append((index, pin[: len(group) + 1]))
            elif len(group) < most_strokes:
                grown += [(index, (*group, later)) for later in emissions.links[group[-1]] if later not in pin_of]
        if not grown:
            break
        level = [group for _, group in grown]
        steps = np.array([(index, *group[-2:]) for index, group in grown])
        before, added = steps[:, 0], steps[:, 2]
        lifted = advance(state.take(before, 0), models) + emissions.jumps(steps[:, 1:])
        state = through(advance(lifted, models), transfer.take(added, 0))
        labels = labels.take(before, 0) + own.take(added, 0)
        if len(level) > _GROUPS_PER_START:
            kept = _best_of_each_start(level, state.max(axis=(1, 2)) + labels.max(axis=1))
            level, state, labels = [level[index] for index in kept], state.take(kept, 0), labels.take(kept, 0)
        groups += level
        scores.append(finish(state, models) + labels)
    if not pinned:
        return Lattice(groups, np.concatenate(scores))
    allowed = [index for index, group in enumerate(groups) if pin_of.get(group[0], group) == group]
    return Lattice([groups[index] for index in allowed], np.concatenate(scores)[allowed])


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
    total = 1 + max(group[-1] for group in groups)
    starting: list[list[tuple[int, int, float]]] = [[] for _ in range(total)]
    for index, (group, score) in enumerate(zip(groups, scores, strict=True)):
        starting[group[0]].append((index, sum([1 << stroke for stroke in group]), score))
    # For each first uncovered stroke: covered set -> paths, each a score and a linked list of groups.
    states: list[dict[int, list[tuple[float, tuple | None]]]] = [{} for _ in range(total + 1)]
    states[0][0] = [(0.0, None)]

    def best(paths: list[tuple[float, tuple | None]]) -> list[tuple[float, tuple | None]]:
        if len(paths) == 1:
            return paths
        paths.sort(key=itemgetter(0), reverse=True)
        return [path for path in paths[:count] if path[0] >= paths[0][0] - beam]

    for first in range(total):
        covers = {covered: best(paths) for covered, paths in states[first].items()}
        for covered in sorted(covers, key=lambda cover: (cover.bit_count(), -covers[cover][0][0]))[:_COVERS]:
            for index, strokes, score in starting[first]:
                if not covered & strokes:
                    after = covered | strokes
                    following = (~after & (after + 1)).bit_length() - 1
                    extended = [(so_far + score, (index, path)) for so_far, path in covers[covered]]
                    states[following].setdefault(after, []).extend(extended)
    results = []
    for score, path in best(states[total][(1 << total) - 1]):
        indices = []
        while path:
            index, path = path
            indices.append(index)
        results.append((score, indices[::-1]))
    return results
