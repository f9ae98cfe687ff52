"""Cutting a page into lines, and a long line into pieces, so that the cost of a search stays bounded.

Only plain breaks between lines are cut here. Lines that touch or slant are left to the relation ``NextRow``.
"""

from collections.abc import Sequence

import numpy as np

from hmmrec.arrays import Floats, Ints

MOST_STROKES = 150
_BAR_ASPECT = 0.3  # a bar is at most this tall for its width
_LEAST_GAP = 0.2  # between lines, in typical symbol sizes


def split_page(box: Floats, together: Sequence[Sequence[int]] = ()) -> list[list[Ints]]:
    """Return the lines from the top, each as pieces from the left, each the numbers of its strokes.

    box: (strokes, 4), in typical symbol sizes. The strokes of each group in `together` stay in one piece.
    """
    box = box.copy()
    for group in map(list, together):
        box[group] = [*box[group, :2].min(axis=0), *box[group, 2:].max(axis=0)]
    leader = np.arange(len(box))
    for group in map(list, together):
        leader[group] = group[0]
    return [_pieces(np.sort(line), box, leader) for line in _lines(box)]


def _runs(strokes: Ints, low: Floats, high: Floats, least_gap: float) -> tuple[list[Ints], Floats]:
    """Split strokes wherever their extents along one axis leave a gap, and return the gaps too."""
    order = strokes[np.argsort(low[strokes], kind="stable")]
    gaps = low[order][1:] - np.maximum.accumulate(high[order])[:-1]
    cuts = np.flatnonzero(gaps > least_gap)
    return np.split(order, cuts + 1), gaps[cuts]


def _lines(box: Floats) -> list[Ints]:
    bands, gaps = _runs(np.arange(len(box)), box[:, 1], box[:, 3], _LEAST_GAP)
    if len(bands) == 1:
        return bands
    joined = [_across_bar(box[a], box[b]) or _across_bar(_flipped(box[b]), _flipped(box[a])) for a, b in zip(bands, bands[1:], strict=False)]
    blocks, between = _merge(bands, gaps.tolist(), joined)
    joined = [False] * len(between)
    for index, block in enumerate(blocks):
        sides = [(between[side], side, other) for side, other in ((index - 1, index - 1), (index, index + 1)) if 0 <= side < len(between)]
        for gap, side, other in sorted(sides):
            if _depends_on(box[block], box[blocks[other]], gap):
                joined[side] = True
                break
    return _merge(blocks, between, joined)[0]


def _merge(bands: list[Ints], gaps: list[float], joined: list[bool]) -> tuple[list[Ints], list[float]]:
    blocks = [[bands[0]]]
    for band, join in zip(bands[1:], joined, strict=True):
        if join:
            blocks[-1].append(band)
        else:
            blocks.append([band])
    return [np.concatenate(block) for block in blocks], [gap for gap, join in zip(gaps, joined, strict=True) if not join]


def _flipped(box: Floats) -> Floats:
    return np.stack([box[:, 0], -box[:, 3], box[:, 2], -box[:, 1]], axis=1)


def _across_bar(upper: Floats, lower: Floats) -> bool:
    """Say whether the upper band is a numerator: nearly all of it stands over bars that nothing else covers."""
    width, height = lower[:, 2] - lower[:, 0], lower[:, 3] - lower[:, 1]
    middles = (upper[:, 0] + upper[:, 2]) / 2
    lower_x, lower_y = (lower[:, 0] + lower[:, 2]) / 2, (lower[:, 1] + lower[:, 3]) / 2
    covered = np.zeros(len(upper), bool)
    for index in np.flatnonzero((height < _BAR_ASPECT * width) & (width > 0.4))[:MOST_STROKES]:
        left, _, right, _ = lower[index]
        if not ((lower_x > left) & (lower_x < right) & (lower_y < lower[index, 1] - 0.15)).any():
            slack = 0.3 + 0.1 * width[index]
            covered |= (middles > left - slack) & (middles < right + slack)
    return bool(covered.mean() >= 0.8)


def _depends_on(block: Floats, other: Floats, gap: float) -> bool:
    """Say whether a block could be limits, a script, an accent or a dot of its neighbour, rather than a line."""
    sizes, other_sizes = ((part[:, 2:] - part[:, :2]).max(axis=1) for part in (block, other))
    height = block[:, 3].max() - block[:, 1].min()
    width, other_width = (part[:, 2].max() - part[:, 0].min() for part in (block, other))
    if height < 0.45 or len(block) <= 2:
        return True
    smaller = np.quantile(sizes, 0.75) < 0.85 * np.quantile(other_sizes, 0.75)
    return bool(gap < 1.5 and (smaller or width < 5 or other_width < 5) and len(block) < 25)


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
    if gaps[cut] == -np.inf:
        return [strokes]
    return _pieces(np.sort(order[: cut + 1]), box, leader) + _pieces(np.sort(order[cut + 1 :]), box, leader)
