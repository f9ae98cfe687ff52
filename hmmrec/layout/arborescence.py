"""The best spanning arborescence of a sparse graph, by Chu, Liu and Edmonds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Arc: TypeAlias = tuple[float, int, int, int]
"""Score, parent, child and kind. An arc from a node to itself makes it a root."""


@dataclass
class Budget:
    """How much more work a search may do, so that scribble ends in bounded time. A step is a look at one node."""

    steps: int


def best_arborescence(incoming: Sequence[Sequence[Arc]], budget: Budget, floor: float = -math.inf) -> list[Arc] | None:
    """Return one arc into each node, without cycles and with the highest total score; None if there is no way.

    incoming: the arcs into each node, best first. floor: the least total that is of any use.
    The work is charged to `budget`, and finished even if that overdraws it.
    """
    budget.steps -= len(incoming)
    if not all(incoming):
        return None
    chosen = [arcs[0] for arcs in incoming]
    slack = sum([arc[0] for arc in chosen]) - floor
    if slack < 0:
        return None
    cycles = _cycles([arc[1] for arc in chosen])
    if not cycles:
        return chosen
    # Contract each cycle to one node. An arc into it scores what it gains over the arc that it would replace.
    merged = list(range(len(incoming)))
    for cycle in cycles:
        for node in cycle:
            merged[node] = cycle[0]
    number = {node: index for index, node in enumerate(dict.fromkeys(merged))}
    originals: list[Arc] = []
    contracted: list[list[Arc]] = [[] for _ in number]
    for child, arcs in enumerate(incoming):
        target, seen = number[merged[child]], set()
        for arc in arcs:
            if arcs[0][0] - arc[0] > slack:
                break
            source = number[merged[arc[1]]]
            if source not in seen and (source != target or arc[1] == child):
                seen.add(source)
                contracted[target].append((arc[0] - arcs[0][0], source, target, len(originals)))
                originals.append(arc)
    solution = best_arborescence([sorted(arcs, reverse=True) for arcs in contracted], budget, -slack)
    if solution is None:
        return None
    for arc in solution:
        original = originals[arc[3]]
        chosen[original[2]] = original
    return chosen


def _cycles(parents: list[int]) -> list[list[int]]:
    cycles = []
    visited_from = [-1] * len(parents)
    for start in range(len(parents)):
        node = start
        while visited_from[node] < 0:
            visited_from[node] = start
            node = parents[node]
        if visited_from[node] == start and parents[node] != node:
            cycle = [node]
            while parents[cycle[-1]] != node:
                cycle.append(parents[cycle[-1]])
            cycles.append(cycle)
    return cycles
