"""The centre lines of ink as a graph: branches that run between free ends and junctions."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hmmrec.ink.arrays import Bools, Points
from hmmrec.pictures.thinning import neighbour_steps

# Lengths are in pen widths.
SPUR = 0.8  # a shorter dead end comes from a corner or a ragged edge, not from the pen
BRIDGE = 1.8  # thinning splits one crossing into two junctions this close


@dataclass(eq=False)
class Branch:
    """A run of centre line. `nodes` names what its first and its last point touch."""

    points: Points
    nodes: tuple[int, int]


def lengths_of(branches: list[Branch]) -> list[float]:
    if not branches:
        return []
    points, ends = np.concatenate([own.points for own in branches]), np.cumsum([len(own.points) for own in branches])
    steps = np.append(np.hypot(*(points[1:] - points[:-1]).T), 0)
    steps[ends - 1] = 0
    return np.add.reduceat(steps, np.append(0, ends[:-1])).tolist()


def branches_of(skeleton: Bools) -> list[Branch]:
    """Return the branches of a thinned picture. A ring is one branch, and so is a lone pixel."""
    padded = np.pad(skeleton, 1)
    width = padded.shape[1]
    flat = padded.ravel()
    pixels = np.flatnonzero(flat)
    around = pixels[:, None] + neighbour_steps(width)
    linked = flat[around]
    sides = linked[:, ::2]
    linked[:, 1::2] &= ~(sides | np.roll(sides, -1, axis=1))  # no diagonal short cut across a corner
    targets = np.searchsorted(pixels, around[linked]).tolist()
    degrees = linked.sum(axis=1)
    starts = [0, *np.cumsum(degrees).tolist()]  # of each pixel's neighbours among the targets
    is_node, seen = (degrees != 2).tolist(), [False] * len(pixels)
    chains: list[int] = []  # the pixels of all branches, one after another
    bounds, nodes = [0], []

    def follow(node: int, pixel: int) -> None:
        chains.extend((previous := node, pixel))
        while not is_node[pixel]:
            seen[pixel] = True
            first = targets[starts[pixel]]
            previous, pixel = pixel, targets[starts[pixel] + 1] if first == previous else first
            chains.append(pixel)
        bounds.append(len(chains))
        nodes.append((node, pixel))

    for node in np.flatnonzero(degrees != 2).tolist():
        seen[node] = True
        if starts[node] == starts[node + 1]:
            chains.append(node)
            bounds.append(len(chains))
            nodes.append((node, -1 - node))
        for pixel in targets[starts[node] : starts[node + 1]]:
            if not seen[pixel]:
                follow(node, pixel)
    for pixel in range(len(pixels)):
        if not seen[pixel]:
            seen[pixel] = is_node[pixel] = True
            follow(pixel, targets[starts[pixel]])
    points = np.column_stack(np.divmod(pixels[chains], width)[::-1]) - 1.0
    return [Branch(points[start:end], own) for (start, end), own in zip(pairwise(bounds), nodes, strict=True)]


def ends_at_nodes(branches: list[Branch]) -> dict[int, list[int]]:
    """Return the ends that meet at each node. Branch b has the ends 2b and 2b + 1."""
    ends = defaultdict(list)
    for number, branch in enumerate(branches):
        for side, node in enumerate(branch.nodes):
            ends[node].append(2 * number + side)
    return ends


def simplified(branches: list[Branch], pen: float) -> list[Branch]:
    """Return the graph without the spurs and split crossings that thinning makes. `pen` is in pixels."""
    degree = {node: len(ends) for node, ends in ends_at_nodes(branches).items()}
    merged: dict[int, int] = {}

    def root(node: int) -> int:
        while node in merged:
            node = merged[node]
        return node

    kept = []
    for length, branch in sorted(zip(lengths_of(branches), branches, strict=True), key=lambda pair: pair[0]):
        first, last = map(root, branch.nodes)
        fewer, more = sorted((degree[first], degree[last]))
        if first == last and more > 2 and length < BRIDGE * pen:
            degree[first] -= 2
        elif more > 2 and length < (SPUR if fewer == 1 else BRIDGE if fewer > 2 else 0) * pen:
            merged[first] = last
            degree[last] += degree[first] - 2
        else:
            kept.append(branch)
    return _fused([Branch(branch.points, (root(branch.nodes[0]), root(branch.nodes[1]))) for branch in kept])


def _fused(branches: list[Branch]) -> list[Branch]:
    """Join the branches that meet where no third one does."""
    partner = {}
    for ends in ends_at_nodes(branches).values():
        if len(ends) == 2:
            partner[ends[0]], partner[ends[1]] = ends[1], ends[0]
    return [
        Branch(
            np.concatenate([points_from(branches, end) for end in walk]),
            (node_at(branches, walk[0]), node_at(branches, walk[-1] ^ 1)),
        )
        for walk in walks(len(branches), partner)
    ]


def node_at(branches: list[Branch], end: int) -> int:
    return branches[end // 2].nodes[end % 2]


def points_from(branches: list[Branch], end: int) -> Points:
    """Return the points of a branch, starting at the given end."""
    points = branches[end // 2].points
    return points[::-1] if end % 2 else points


def walks(count: int, partner: dict[int, int]) -> list[list[int]]:
    """Chain `count` branches, where `partner` pairs their ends. A walk lists the end by which it enters each."""
    found = []
    used = [False] * count
    for end in sorted(range(2 * count), key=partner.__contains__):  # open walks first, then rings
        walk = []
        while not used[end // 2]:
            used[end // 2] = True
            walk.append(end)
            end = partner.get(end ^ 1, end)
        if walk:
            found.append(walk)
    return found
