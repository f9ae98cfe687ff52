"""The best spanning arborescence of a sparse graph, by Chu, Liu and Edmonds, in Tarjan's order."""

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
    count = len(chosen)
    # A contracted cycle is a further node. An arc into it scores what it gains over the arc that it would replace.
    cycles: list[list[int]] = []
    contracted: list[tuple[list[int], float, list[tuple[float, Arc]]]] = []  # each one's members, best gain and arcs
    holder = list(range(count))  # the largest contracted node that each original one is in
    walk = [-1] * count  # the start from which each node was reached
    for start in range(count):
        node, trail = start, []
        while walk[node] < 0:  # follow the chosen arcs back, to a root or to a node that is known to reach one
            walk[node] = start
            trail.append(node)
            _, parent, child, _ = chosen[node]
            if parent == child:
                break
            node = holder[parent]
            if walk[node] != start:
                continue
            cycle, node = trail[trail.index(node) :], len(chosen)
            del trail[-len(cycle) :]
            members = [own for part in cycle for own in (contracted[part - count][0] if part >= count else (part,))]
            budget.steps -= len(members)
            for member in members:
                holder[member] = node
            gains: list[tuple[float, Arc]] = []
            for part in cycle:
                if part < count:
                    top = chosen[part][0]
                    gains += [(arc[0] - top, arc) for arc in incoming[part] if arc[0] - top >= -slack]
                else:
                    _, top, arcs = contracted[part - count]
                    gains += [(gain - top, arc) for gain, arc in arcs if gain - top >= -slack]
            gains = [own for own in gains if holder[own[1][1]] != node or own[1][1] == own[1][2]]
            if not gains:
                return None
            gain, arc = max(gains)
            slack += gain
            cycles.append(cycle)
            contracted.append((members, gain, gains))
            chosen.append(arc)
            walk.append(-1)
    for cycle in reversed(cycles):  # the arc into a cycle replaces the one into the part that it enters
        arc = chosen.pop()
        entered = next(part for part in cycle if arc[2] in (contracted[part - count][0] if part >= count else (part,)))
        chosen[entered] = arc
    return chosen
