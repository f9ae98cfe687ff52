"""Joining the pieces of a stroke. To vary a line's width, many apps paint each few points as a shape of its own."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hmmrec.formats.drawings.geometry import is_rectangle
from hmmrec.formats.drawings.marks import Mark, Tool, contrast

# A drawing is made of pieces if this many of its marks, and this share of them, go on from the one before.
FEWEST, SHARE_OF_LINES, SHARE_OF_FILLS = 4, 0.25, 0.7
SAME_PEN = 0.25  # the contrast between two pieces of a pencil stroke, whose shade follows the pressure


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
    return replace(run[len(run) // 2], paths=paths, width=width, place=run[0].place, id=run[0].id, even_odd=False)
