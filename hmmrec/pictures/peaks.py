"""From the detector's maps to candidate symbols, and what the second network sees of them."""

from collections.abc import Sequence

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.notation.symbols import Role, describe

UNIT = 17.0
"""The height in pixels of a digit, as the detector expects it."""
STRIDE = 4
MULTIPLE = 8  # of the sides of its input
NEAREST = 3.0  # pixels between the anchors of two symbols
PAD, REACH = 2.0, 6.0  # pixels: added to a box's reach from its anchor, and its unit, before the log is taken
MOST_PEAKS = 140
_CELLS_A_PEAK, _AT_ONCE = 11, 64
SPOTS = np.array([(0.25, 0.2), (0.75, 0.2), (0.25, 0.8), (0.75, 0.8)], np.float32)


def find_peaks(maps: Floats, least: float, most: int = MOST_PEAKS) -> tuple[Floats, Floats]:
    """Return the places (n, 6) and the log odds of the symbols in the maps (rows, columns, 7), likeliest first.

    A place is a symbol's anchor (x, y), then its box: left, top, right and bottom.
    """
    rows, columns = np.nonzero(maps[..., 0] > np.log(least / (1 - least)))
    order = np.argsort(-maps[rows, columns, 0], kind="stable")[: _CELLS_A_PEAK * most]
    rows, columns = rows[order], columns[order]
    values = maps[rows, columns]
    anchors = STRIDE * (np.column_stack([columns, rows]) + 0.5 + values[:, 1:3])
    reach = (REACH * np.exp(values[:, 3:].clip(-3, 5)) - PAD).clip(0.3)
    places = np.hstack([anchors, anchors - reach[:, :2], anchors + reach[:, 2:]]).astype(np.float32)
    leader = np.full(len(places), -1)
    for start in range(0, len(places), _AT_ONCE):  # most cells have joined a likelier one before their turn comes
        free = start + np.flatnonzero(leader[start:] < 0)
        some = free[free < start + _AT_ONCE]
        for index, near in zip(some.tolist(), separation(places[some], places[free]) < 1, strict=True):
            if leader[index] < 0:
                leader[free[near & (leader[free] < 0)]] = index
    leaders = np.unique(leader)[:most]
    votes = (leader == leaders[:, None]) / np.square(1 + np.exp(-values[:, 0]))
    return (votes @ places / votes.sum(axis=1, keepdims=True)).astype(np.float32), values[leaders, 0]


def separation(first: Floats, second: Floats) -> Floats:
    """Return (n, m): how far apart the anchors of places are, where under 1 they are the same symbol's."""
    total = np.zeros((len(first), len(second)), np.float32)
    for axis in range(2):
        sides = [own[:, 4 + axis] - own[:, 2 + axis] for own in (first, second)]
        reach = np.maximum(0.27 * np.minimum(sides[0][:, None], sides[1]), NEAREST)
        total += np.square((first[:, axis, None] - second[:, axis]) / reach)
    return np.sqrt(total)


def taps(places: Floats, shape: Sequence[int], stride: int, spread: bool) -> tuple[Ints, Floats]:
    """Return the cells (n, spots, 4) of a flattened map, and their weights, that give its values at each anchor.

    spread: and at four spots in each box.
    """
    points = places[:, None, :2]
    if spread:
        points = np.concatenate([points, places[:, None, 2:4] + SPOTS * (places[:, 4:] - places[:, 2:4])[:, None]], 1)
    last = np.array(shape[::-1]) - 1
    at = (points / stride - 0.5).clip(0, last)
    low = at.astype(np.int64)
    high, share = np.minimum(low + 1, last), (at - low).astype(np.float32)
    corners = [
        (across, down) for across in ((low, 1 - share), (high, share)) for down in ((low, 1 - share), (high, share))
    ]
    cells = np.stack([y[..., 1] * shape[1] + x[..., 0] for (x, _), (y, _) in corners], axis=-1)
    return cells, np.stack([x[..., 0] * y[..., 1] for (_, x), (_, y) in corners], axis=-1)


def unit_of(box: Floats, labels: Sequence[str]) -> float:
    """Return the size of a formula's writing: about the height of a digit on its main line."""
    heights, sides = box[:, 3] - box[:, 1], (box[:, 2:] - box[:, :2]).max(axis=1)
    letters = [describe(label).unicode.isalnum() for label in labels]
    return float(np.quantile(heights[letters], 0.6) if any(letters) else np.median(sides)) + 1e-3


def owners(points: Points, places: Floats, labels: Sequence[str]) -> tuple[Ints, Floats]:
    """Return the symbol that each point most likely belongs to, and how far outside that symbol's box it lies."""
    box, x, y = places[:, 2:], points[:, :1], points[:, 1:]
    outside = np.maximum(np.maximum(box[:, 0] - x, x - box[:, 2]), np.maximum(box[:, 1] - y, y - box[:, 3]))
    sides = box[:, 2:] - box[:, :2]
    costs = np.maximum(outside, 0.08 * outside) + 0.03 * sides.min(axis=1)
    for root in (number for number, label in enumerate(labels) if describe(label).role == Role.ROOT):
        within = np.minimum(points[:, 0] - 2 * places[root, 0] + box[root, 0], points[:, 1] - box[root, 1])
        costs[:, root] += 0.3 * within.clip(0)  # what a root covers is not its own
    best = costs.argmin(axis=1)
    return best, outside[np.arange(len(points)), best].clip(0)
