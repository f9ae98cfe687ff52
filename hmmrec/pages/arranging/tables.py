"""Finding tables: rows of short cells with empty strips down all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.document import union
from hmmrec.pages.parts import Passage

# In units:
_SAME_ROW = 0.8
_GUTTER = 1.2
_BREAK = 3.5  # a gap across the page that ends a table
_WIDEST_CELL = 14

Row = list[Passage]


@dataclass(frozen=True)
class Table:
    """Rows of cells, each of which may be empty."""

    cells: list[list[Row]]


def with_tables(passages: Sequence[Passage], rules: Points, unit: float) -> list[Passage | Table]:
    """Return the passages, with a table in place of those that make one. rules: points along the page's marks."""
    rows, start = rows_of(passages), 0
    parts: list[Passage | Table] = []
    while start < len(rows):
        end, gutters = _with_gutters(rows, start, unit)
        if gutters and _is_table(rows[start:end], gutters, rules, unit):
            columns = list(pairwise([-np.inf, *map(sum, gutters), np.inf]))
            cells = [
                [[cell for cell in row if low < cell.box[0] + cell.box[2] <= high] for low, high in columns]
                for row in rows[start:end]
            ]
            parts.append(Table(cells))
            start = end
        else:
            parts += rows[start]
            start += 1
    return parts


def rows_of(passages: Sequence[Passage]) -> list[Row]:
    """Return passages that stand side by side at about one level, from the top and from the left."""
    rows: list[Row] = []
    for passage in sorted(passages, key=lambda own: own.box[1] + own.unit / 2 if own.block else own.level):
        if rows and not passage.block and all(_beside(passage, other) for other in rows[-1]):
            rows[-1].append(passage)
        else:
            rows.append([passage])
    return [sorted(row, key=lambda own: own.box[0]) for row in rows]


def _beside(one: Passage, other: Passage) -> bool:
    apart = max(one.box[0] - other.box[2], other.box[0] - one.box[2]) > -0.5 * one.unit
    return apart and not other.block and abs(one.level - other.level) < _SAME_ROW * max(one.unit, other.unit)


def _with_gutters(rows: Sequence[Row], start: int, unit: float) -> tuple[int, list[tuple[float, float]]]:
    """Return the end of the longest run of rows with an empty strip down all of it, and those strips."""
    spans: list[tuple[float, float]] = []
    best: tuple[int, list[tuple[float, float]]] = start + 1, []
    bottom = np.inf
    for end in range(start + 1, len(rows) + 1):
        box = union(passage.box for passage in rows[end - 1])
        spans = _joined([*spans, *((p.box[0], p.box[2]) for p in rows[end - 1])], _GUTTER * unit)
        if box[1] - bottom > _BREAK * unit or (len(spans) < 2 and end > start + 1):
            break
        bottom = box[3] if end == start + 1 else max(bottom, box[3])
        best = end, [(left[1], right[0]) for left, right in pairwise(spans)]
    return best


def _joined(spans: list[tuple[float, float]], least: float) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for left, right in sorted(spans):
        if joined and left - joined[-1][1] < least:
            left, right = joined[-1][0], max(right, joined.pop()[1])
        joined.append((left, right))
    return joined


def _is_table(rows: Sequence[Row], gutters: Sequence[tuple[float, float]], rules: Points, unit: float) -> bool:
    """Say whether rows of short cells have a rule down a gutter, or stand in three columns or more."""
    passages = [passage for row in rows for passage in row]
    if len(rows) < 2 or any(p.block or p.box[2] - p.box[0] > _WIDEST_CELL * unit for p in passages):
        return False
    if len(passages) < 0.7 * len(rows) * (len(gutters) + 1):
        return False
    _, top, _, bottom = union(passage.box for passage in passages)
    x, y = rules[(rules[:, 1] > top) & (rules[:, 1] < bottom)].T
    ruled = (
        len(np.unique(y[(x > left) & (x < right)] // (unit / 2))) * unit / 2 > 0.85 * (bottom - top)
        for left, right in gutters
    )
    has_equations = any("=" in span.text for passage in passages for span in passage.spans)
    return (any(ruled) and not (has_equations and len(gutters) < 2)) or (
        len(gutters) > 1 and len(rows) > 2 and not has_equations
    )
