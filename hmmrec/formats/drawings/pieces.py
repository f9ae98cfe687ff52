"""Joining the pieces of a stroke. To vary a line's width, many apps paint each few points as a shape of its own."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hmmrec.formats.drawings.geometry import is_rectangle
from hmmrec.formats.drawings.marks import Mark, Tool, contrast
from hmmrec.ink.arrays import Points

# A drawing is made of pieces if this many of its marks, and this share of them, go on from the one before.
FEWEST, SHARE_OF_LINES, SHARE_OF_FILLS = 4, 0.25, 0.7
SAME_PEN = 0.25  # the contrast between two pieces of a pencil stroke, whose shade follows the pressure
NEIGHBOURS = 3  # marks before and after one, among which its copy or its round end is painted


def joined(marks: list[Mark]) -> list[Mark]:
    """Return the marks with each run of pieces as one."""
    meets = _links(marks, _meets)
    if sum(meets) < max(FEWEST, SHARE_OF_LINES * sum(not mark.is_filled for mark in marks)):
        meets = [link and a.is_piece and b.is_piece for link, (a, b) in zip(meets, pairwise(marks), strict=True)]
    overlaps = _links(marks, _overlaps)
    if sum(overlaps) < max(5 * FEWEST, SHARE_OF_FILLS * sum(mark.is_filled for mark in marks)):
        overlaps = [False] * len(overlaps)
    runs = [[mark] for mark in marks[:1]]
    for mark, meet, overlap in zip(marks[1:], meets, overlaps, strict=True):
        if meet or overlap:
            runs[-1].append(mark)
        else:
            runs.append([mark])
    return [run[0] if len(run) == 1 else _merged(run) for run in runs]


def without_repeats(marks: list[Mark]) -> list[Mark]:
    """Drop each line that is painted a second time, and each dot that lies on a line. All have one path."""
    seen: set[bytes] = set()
    kept: list[Mark] = []
    for at, mark in enumerate(marks):
        points = mark.paths[0]
        if (points == points[0]).all():
            neighbours = marks[max(0, at - NEIGHBOURS) : at + NEIGHBOURS + 1]
            is_repeat = any(_covers(other, points[0]) for other in neighbours)
        else:
            is_repeat = points.tobytes() in seen or any(_retraces(mark, other) for other in kept[-NEIGHBOURS:])
        seen.add(points.tobytes())
        kept += [mark] * (not is_repeat)
    return kept


def _covers(mark: Mark, point: Points) -> bool:
    """Say whether a line, which is more than a dot, passes over a point."""
    points = mark.paths[0]
    is_near = np.hypot(*(points - point).T).min() < mark.width / 2
    return bool(is_near and np.ptp(points, axis=0).max() > 2 * mark.width)


def _retraces(mark: Mark, other: Mark) -> bool:
    one, two = mark.paths[0], other.paths[0]
    reach = min(mark.width, other.width) / 2
    if one.shape != two.shape or all(abs(one.item(0) - two.item(end, 0)) >= reach for end in (0, -1)):
        return False
    reach = min(reach, 0.1 * np.ptp(one, axis=0).max())
    return any(np.abs(one - way).max() < reach for way in (two, two[::-1]))


def _links(marks: list[Mark], touch: Callable[[Mark, Mark], bool]) -> list[bool]:
    return [
        a.tool is b.tool is Tool.UNKNOWN
        and len(a.paths) == len(b.paths) == 1
        and touch(a, b)
        and (a.colour == b.colour or contrast(a.colour, b.colour) < SAME_PEN)
        for a, b in pairwise(marks)
    ]


def _meets(first: Mark, second: Mark) -> bool:
    if first.is_filled or second.is_filled:
        return False
    (x, y), (next_x, next_y) = first.paths[0][-1].tolist(), second.paths[0][0].tolist()
    is_near = abs(x - next_x) + abs(y - next_y) <= 0.02 * min(first.width, second.width)
    return is_near and len(first.paths[0]) > 1 and len(second.paths[0]) > 1


def _overlaps(first: Mark, second: Mark) -> bool:
    if not (first.is_filled and second.is_filled):
        return False
    one, other = first.box, second.box
    if not ((one[0] <= other[1]).all() and (other[0] <= one[1]).all()):
        return False
    sides = np.ptp(one, axis=0).max(), np.ptp(other, axis=0).max()
    return max(sides) < 5 * min(sides) and not (is_rectangle(first.paths[0]) and is_rectangle(second.paths[0]))


def _merged(run: list[Mark]) -> Mark:
    paths = [mark.paths[0] for mark in run]
    if not run[0].is_filled:
        paths = [np.concatenate([paths[0], *(path[1:] for path in paths[1:])])]
    width = sum(mark.width for mark in run) / len(run)
    middle, shapes = run[len(run) // 2], tuple(shape for mark in run for shape in mark.shapes)
    return replace(middle, paths=paths, width=width, place=run[0].place, id=run[0].id, even_odd=False, shapes=shapes)
