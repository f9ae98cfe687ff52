"""Cutting a page into lines, and a long line into pieces, so that the cost of a search stays bounded.

Only plain breaks between lines are cut here. Lines that touch or slant, or that might be a limit or a script, are
left to the relation ``NextRow``.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hmmrec.ink.arrays import Floats, Ints

MOST_STROKES = 150
_FEW_STROKES = 60  # a model that finds lines is better at it than these rules, on an ink of this size
_BAR_ASPECT = 0.3  # a bar is at most this tall for its width
_LEAST_GAP = 0.2  # between lines, in typical symbol sizes


def split_page(
    box: Floats, together: Sequence[Sequence[int]] = (), model_finds_lines: bool = False
) -> list[list[Ints]]:
    """Return the lines from the top, each as pieces from the left, each the numbers of its strokes.

    box: (strokes, 4), in typical symbol sizes. The strokes of each group in `together` stay in one piece.
    """
    if model_finds_lines and len(box) <= _FEW_STROKES:
        return [[np.arange(len(box))]]
    box, leader = box.copy(), np.arange(len(box))
    for group in map(list, together):
        box[group], leader[group] = [*box[group, :2].min(axis=0), *box[group, 2:].max(axis=0)], group[0]
    return [_pieces(np.sort(line), box, leader) for line in _lines(box)]


def _lines(box: Floats) -> list[Ints]:
    order = np.argsort(box[:, 1], kind="stable")
    gaps = box[order, 1][1:] - np.maximum.accumulate(box[order, 3])[:-1]
    cuts = np.flatnonzero(gaps > _LEAST_GAP)
    bands: list[Ints] = np.split(order, cuts + 1)
    upside_down = box[:, [0, 3, 2, 1]] * [1, -1, 1, -1]
    joined = [_over_bars(box[a], box[b]) or _over_bars(upside_down[b], upside_down[a]) for a, b in pairwise(bands)]
    blocks, between = _merge(bands, gaps[cuts].tolist(), joined)
    joined = [False] * len(between)
    for index, block in enumerate(blocks):
        for side, other in ((index - 1, index - 1), (index, index + 1)):
            if 0 <= side < len(between) and _may_depend(box[block], box[blocks[other]], between[side]):
                joined[side] = True
    return [line for run in _runs(blocks, joined) for line in _within_limit(run, box)]


def _runs(bands: list[Ints], joined: list[bool]) -> list[list[Ints]]:
    runs = [[bands[0]]]
    for band, join in zip(bands[1:], joined, strict=True):
        if join:
            runs[-1].append(band)
        else:
            runs.append([band])
    return runs


def _merge(bands: list[Ints], gaps: list[float], joined: list[bool]) -> tuple[list[Ints], list[float]]:
    kept = [gap for gap, join in zip(gaps, joined, strict=True) if not join]
    return [np.concatenate(run) for run in _runs(bands, joined)], kept


def _within_limit(blocks: list[Ints], box: Floats) -> list[Ints]:
    """Return blocks that might belong together as one, or if they are too many, cut at their widest gaps."""
    lines, pending = [], [blocks]
    while pending:
        run = pending.pop()
        if len(run) == 1 or (sum(map(len, run)) <= _FEW_STROKES and len(run) <= 4):
            lines.append(np.concatenate(run))
        else:
            cut = 1 + int(np.argmax([box[lower, 1].min() - box[upper, 3].max() for upper, lower in pairwise(run)]))
            pending += [run[cut:], run[:cut]]
    return lines


def _over_bars(upper: Floats, lower: Floats) -> bool:
    """Say whether the upper band is a numerator: nearly all of it stands over bars that nothing else covers."""
    width, height = lower[:, 2] - lower[:, 0], lower[:, 3] - lower[:, 1]
    middles = (upper[:, 0] + upper[:, 2]) / 2
    lower_x, lower_y = (lower[:, 0] + lower[:, 2]) / 2, (lower[:, 1] + lower[:, 3]) / 2
    covered = np.zeros(len(upper), bool)
    for index in np.flatnonzero((height < _BAR_ASPECT * width) & (width > 0.4))[:MOST_STROKES]:
        left, top, right, _ = lower[index]
        if not ((lower_x > left) & (lower_x < right) & (lower_y < top - 0.15)).any():
            slack = 0.3 + 0.1 * width[index]
            covered |= (middles > left - slack) & (middles < right + slack)
    return bool(covered.mean() >= 0.7)


def _may_depend(block: Floats, other: Floats, gap: float) -> bool:
    """Say whether a block could be limits, a script, an accent or a dot of its neighbour, rather than a line."""
    size, other_size = (np.quantile((part[:, 2:] - part[:, :2]).max(axis=1), 0.75) for part in (block, other))
    if block[:, 3].max() - block[:, 1].min() < 0.45:
        return gap < 2
    return bool(gap < 1.2 and len(block) < 20 and (size < 0.85 * other_size or len(block) < 0.6 * len(other)))


def _pieces(strokes: Ints, box: Floats, leader: Ints) -> list[Ints]:
    """Halve a line until its pieces are small enough, at the widest gap near its middle or else straight through."""
    if len(strokes) <= MOST_STROKES:
        return [strokes]
    order = strokes[np.lexsort((leader[strokes], box[strokes, 0]))]
    gaps = box[order, 0][1:] - np.maximum.accumulate(box[order, 2])[:-1]
    gaps = np.maximum(gaps, 0) - np.abs(np.linspace(-0.01, 0.01, len(gaps)))
    gaps[leader[order][1:] == leader[order][:-1]] = -np.inf
    quarter = len(gaps) // 4
    cut = quarter + int(gaps[quarter:-quarter].argmax())
    if gaps[cut] == -np.inf:  # one pinned symbol fills the middle
        cut = int(gaps.argmax())
    return _pieces(np.sort(order[: cut + 1]), box, leader) + _pieces(np.sort(order[cut + 1 :]), box, leader)
