"""The k best trees under the grammar, by Lawler's partitioning."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from operator import sub
from typing import TypeAlias

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.layout.arborescence import Arc, Budget, best_arborescence
from hmmrec.layout.grammar import Edge, Rule, Violation, violation

Tree: TypeAlias = tuple[Edge, ...]
_Space: TypeAlias = list[list[Arc]]
"""A set of trees: the arcs still allowed into each symbol, best first."""

_ARCS_PER_SYMBOL = 10
_EXCLUDED = -1e8


def _space(scores: Floats, rules: Sequence[Rule], most: int, floor: float = -np.inf) -> tuple[_Space, float]:
    """Return the best arcs into each symbol that its parent's rule allows. Any symbol may be the root.

    Arcs that are in no tree as good as `floor` are left out.
    A tree has one root, so a bonus for being the root changes no tree's rank. The one used, which is returned too,
    makes just one symbol choose that. The best arcs are then mostly a tree already, and their sum is a close bound.
    """
    count, _, kinds = scores.shape
    allowed = np.add(scores.transpose(1, 0, 2), _exclusions(rules), order="C")
    allowed.reshape(-1, kinds)[:: count + 1] = _EXCLUDED
    by_child, roots = allowed.reshape(count, -1), scores[..., 0].diagonal().tolist()
    rising = np.sort(by_child)
    tops = rising[:, -1].tolist()
    least, second, *_ = sorted([*map(sub, tops, roots), np.inf])
    bonus = (least + second) / 2 if least > _EXCLUDED / 2 and count > 1 else 0.0
    roots = [root + bonus for root in roots]
    tops = [*map(max, tops, roots)]
    slack = min(sum(tops) - bonus - floor, -_EXCLUDED / 2)
    if slack < 0:
        return [[] for _ in tops], bonus
    lowest = np.maximum(np.subtract(tops, slack, dtype=rising.dtype), rising[:, -min(most, count * kinds)])
    places = (by_child >= lowest[:, None]).ravel().nonzero()[0]
    children, parents, numbers = np.unravel_index(places, allowed.shape)
    space: _Space = [[] for _ in roots]
    for arc in zip(allowed.take(places).tolist(), parents.tolist(), children.tolist(), numbers.tolist(), strict=True):
        space[arc[2]].append(arc)
    for child, arcs in enumerate(space):
        if len(arcs) > most:  # several tie for the last place
            arcs[:] = heapq.nlargest(most, arcs)
        arcs.append((roots[child], child, child, 0))
        arcs.sort(reverse=True)
    return space, bonus


def _exclusions(rules: Sequence[Rule]) -> Floats:
    """Return (parents, kinds): 0 for the relations that each may take, and `_EXCLUDED` for the others."""
    return np.frombuffer(b"".join([_excluded(own.allowed) for own in rules]), np.float32).reshape(len(rules), -1)


@cache
def _excluded(allowed: tuple[bool, ...]) -> bytes:
    return np.where(allowed, 0, _EXCLUDED).astype(np.float32).tobytes()


def best_trees(
    scores: Floats,
    rules: Sequence[Rule],
    count: int,
    beam: float,
    budget: Budget,
    floor: float = -np.inf,
    arcs_per_symbol: int = _ARCS_PER_SYMBOL,
) -> list[tuple[float, Tree]]:
    """Return up to `count` grammatical trees with their scores, best first.

    scores: (parents, children, kinds), with the score of being the root at (j, j, 0).
    Trees below `floor`, or further than `beam` from the best, are left out. So are all that the budget does not reach.
    """
    results: list[tuple[float, Tree]] = []
    tick = itertools.count()
    # Each entry holds a bound on its space's best score, which is exact once the space has been solved.
    space, bonus = _space(scores, rules, arcs_per_symbol, floor)
    heap: list[tuple[float, int, _Space, list[Arc] | None]] = [(-np.inf, 0, space, None)]
    floor += bonus
    while heap and len(results) < count and -heap[0][0] >= floor and budget.steps > 0:
        bound, _, space, arcs = heapq.heappop(heap)
        if arcs is None:
            if (arcs := best_arborescence(space, budget, floor)) is not None:
                heapq.heappush(heap, (-sum([arc[0] for arc in arcs]), -next(tick), space, arcs))
            continue
        tree = tuple([arc[1:] for arc in arcs])
        broken = violation(tree, rules)
        if broken is None:
            results.append((-bound - bonus, tree))
            floor = max(floor, -bound - beam)
        if len(results) < count:
            for part_bound, part in _partition(space, arcs, broken, floor):
                heapq.heappush(heap, (max(bound, -part_bound), -next(tick), part, None))
    return results


def _partition(
    space: _Space, arcs: list[Arc], broken: Violation | None, floor: float
) -> Iterator[tuple[float, _Space]]:
    """Yield disjoint spaces, each with a bound on its score, that hold all the other trees worth looking at.

    The first lacks one of the tree's arcs, the second has that and lacks the next, and so on. Where the tree is not
    grammatical, only the arcs at fault are branched on, which drops every tree with the same fault at once.
    """
    space = list(space)
    bound = sum([options[0][0] for options in space])
    for child in range(len(arcs)) if broken is None else [edge[1] for edge in broken.edges]:
        options = space[child]
        if len(options) > 1:
            runner_up = options[1] if options[0] is arcs[child] else options[0]
            if (part_bound := bound - options[0][0] + runner_up[0]) >= floor:
                others = [arc for arc in options if arc is not arcs[child]]
                yield part_bound, [*space[:child], others, *space[child + 1 :]]
        space[child] = [arcs[child]]
        bound += arcs[child][0] - options[0][0]
    if broken and broken.missing:
        for child, options in enumerate(space):
            for arc in options:
                if (arc[1], arc[3]) == broken.missing and arc[1] != child:
                    yield bound - options[0][0] + arc[0], [*space[:child], [arc], *space[child + 1 :]]
                    if len(options) == 1:
                        return
                    space[child] = [other for other in options if other is not arc]
                    bound += space[child][0][0] - options[0][0]


def some_tree(
    scores: Floats, rules: Sequence[Rule], left_to_right: Sequence[int], budget: Budget
) -> tuple[float, Tree]:
    """Return a tree quickly where the search found none: drop the arc at fault that is missed least, and try again.

    A root sign or an accent with nothing to hold stays empty. The last resort is one row of all the symbols.
    """
    space, bonus = _space(scores, rules, _ARCS_PER_SYMBOL)
    lenient = [own._replace(required=None) for own in rules]
    while budget.steps > 0:
        arcs = best_arborescence(space, budget)
        if arcs is None:
            break
        tree = tuple(arc[1:] for arc in arcs)
        if (broken := violation(tree, lenient)) is None:
            return sum(arc[0] for arc in arcs) - bonus, tree
        others = {child: [arc for arc in space[child] if arc is not arcs[child]] for _, child, _ in broken.edges}
        losses = [(arcs[child][0] - rest[0][0], child) for child, rest in others.items() if rest]
        if not losses:
            break
        space[min(losses)[1]] = others[min(losses)[1]]
    row = sorted(zip(left_to_right, [left_to_right[0], *left_to_right], strict=False))
    return sum(float(scores[parent, child, 0]) for child, parent in row), tuple((p, c, 0) for c, p in row)
