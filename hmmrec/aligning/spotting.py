"""The search held to a known formula, anywhere on a page: a beam down its tree, over all candidate symbols.

Lengths are in units, on the levelled page. Relations are judged by loose geometry alone, since the labels and the tree
are known. So a formula is found even where the networks would misread it, and those are the ones with most to teach.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hmmrec.aligning.transcription import Spelling
from hmmrec.decoder.alignment import written_kinds
from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.language.tokens import outline
from hmmrec.layout.edges import on_main_line
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, KINDS, NEXT_CELL, NEXT_ROW, RIGHT, SUB, SUP
from hmmrec.notation.symbols import Role, Shape, describe

MISSING = -1
WORST_LABEL = -5.0  # a lower score says no more than this one
_REWARD, _WITHOUT_INK, _UNKNOWN_LABEL, _UNEXPLAINED = 2.8, -4.0, -2.5, -2.5
_WIDTHS = (240, 120, 70, 44)  # of the beam, at the first symbols and from then on
_NEAREST, _NEAREST_ALIKE, _ALIKE = 24, 6, -2.0
_METRIC = np.array([0.55, 1.0])
_AXIS = {Shape.ASCENDER: 0.58, Shape.DESCENDER: 0.3, Shape.ROOT: 0.58}  # how far down a symbol the line's axis lies
_OFF_AXIS = {Shape.LOW: -0.4, Shape.HIGH: 0.7}


@dataclass(frozen=True, eq=False)
class Field:
    """Candidate symbols, and the atoms of ink that they compete for: strokes, or a detector's peaks.

    scores: (candidates, labels), in logs. atoms: (candidates, most), each one's atoms, padded by repeating one.
    extents, amounts: for each atom, its box and how much it counts if nothing explains it, from 0 to 1.
    """

    labels: Sequence[str]
    boxes: Floats
    scores: Floats
    atoms: Ints
    extents: Floats
    amounts: Floats

    @cached_property
    def centres(self) -> Floats:
        return (self.extents[:, :2] + self.extents[:, 2:]) / 2

    @cached_property
    def starts(self) -> Floats:
        """The middle of each candidate's left side, as distances are measured."""
        return np.column_stack([self.boxes[:, 0], self.boxes[:, 1::2].mean(axis=1)]) * _METRIC

    @cached_property
    def index(self) -> KDTree:
        return KDTree(self.starts)

    def label_scores(self, label: str) -> Floats:
        if label in self.labels:
            return self.scores[:, self.labels.index(label)]
        return self.scores.max(axis=1) + _UNKNOWN_LABEL

    def without(self, taken: Bools) -> tuple["Field", Ints]:
        """Return the field less some atoms, and the numbers of the candidates that are left."""
        kept = np.flatnonzero(~taken[self.atoms].any(axis=1))
        amounts = self.amounts * ~taken
        return Field(self.labels, self.boxes[kept], self.scores[kept], self.atoms[kept], self.extents, amounts), kept

    def among(self, boxes: Floats, margin: float) -> Bools:
        """Say which atoms lie in any of some boxes, or in the gap between two of them that follow one another."""
        gaps = np.column_stack(
            [
                boxes[:-1, 2],
                np.maximum(boxes[:-1, 1], boxes[1:, 1]),
                boxes[1:, 0],
                np.minimum(boxes[:-1, 3], boxes[1:, 3]),
            ]
        )
        areas = np.concatenate([boxes, gaps]) + margin * np.array([-1, -1, 1, 1])
        inside = ((self.centres > areas[:, :2].min(axis=0)) & (self.centres < areas[:, 2:].max(axis=0))).all(axis=1)
        near = self.centres[inside]
        inside[inside] = ((near > areas[:, None, :2]) & (near < areas[:, None, 2:])).all(axis=2).any(axis=0)
        return inside


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a word or a formula may be. levels: the y of its axis at its two ends.

    For a formula, `places` has each symbol's candidate or `MISSING`, `boxes` their boxes, and `fit` the mean score.
    """

    score: float
    box: Floats
    levels: tuple[float, float]
    atoms: Ints
    spelling: Spelling | None = None
    places: Ints | None = None
    boxes: Floats | None = None
    fit: float = 0.0


def axis_of(boxes: Floats, label: str) -> Floats:
    """Return the level of the line that a symbol with one of these boxes stands on."""
    shape = describe(label).shape
    return boxes[..., 1] + _AXIS.get(shape, 0.5) * (boxes[..., 3] - boxes[..., 1]) + _OFF_AXIS.get(shape, 0)


def spot(field: Field, spelling: Spelling, count: int) -> list[Placement]:
    """Return up to `count` places for a formula that are well apart, best first."""
    if not len(field.boxes):
        return []
    labels, tree = spelling.labels, spelling.tree
    root, *order = [~token for token in outline(tree, [False] * len(tree)) if token < 0]
    first = np.argsort(-field.label_scores(labels[root]))[: _WIDTHS[0]]
    totals = field.label_scores(labels[root])[first] + _REWARD
    places, boxes = np.full((len(first), len(tree)), MISSING), np.zeros((len(first), len(tree), 4))
    used = np.zeros((len(first), len(field.centres)), bool)
    places[:, root], boxes[:, root], used[np.arange(len(first))[:, None], field.atoms[first]] = (
        first,
        field.boxes[first],
        True,
    )
    below: dict[int, list[int]] = {symbol: [symbol] for symbol in range(len(tree))}
    for step, symbol in enumerate(order, 1):
        parent, scores = tree[symbol][0], field.label_scores(labels[symbol])
        hold = _Parent(boxes[:, parent, None], boxes[:, below[parent], 2].max(axis=1)[:, None], labels[parent])
        kinds = [KINDS[kind] for kind in written_kinds(tree, symbol, labels)]
        kinds = [RIGHT] if RIGHT in kinds else kinds
        near = np.hstack([_near(field, scores, hold.expects(kind)) for kind in kinds])
        loose = on_main_line(tree, symbol)
        costs = np.min([hold.cost(field.boxes[near], labels[symbol], kind, loose) for kind in kinds], axis=0)
        gained = np.where(
            used[np.arange(len(near))[:, None, None], field.atoms[near]].any(axis=2),
            -np.inf,
            scores[near] - costs + _REWARD,
        )
        near = np.column_stack([near, np.full(len(near), MISSING)])
        gained = np.column_stack([gained, np.full(len(near), _WITHOUT_INK)])
        width, extended = _WIDTHS[min(step, len(_WIDTHS) - 1)], (totals[:, None] + gained).ravel()
        best = np.argpartition(-extended, min(5 * width, len(extended) - 1))[: 5 * width]
        best = best[np.argsort(-extended[best], kind="stable")]
        best = best[np.isfinite(extended[best])]
        rows, chosen = best // near.shape[1], near.ravel()[best]
        alike = (chosen * (len(field.boxes) + 1) + places[rows, parent]) * 7919 + places[rows, root]  # they go on alike
        kept = np.sort(np.unique(alike, return_index=True)[1])[:width]
        rows, chosen, totals = rows[kept], chosen[kept], extended[best[kept]]
        guessed = np.tile(hold.expects(kinds[0])[rows], 2) + np.array([-0.4, -0.3, -0.3, 0.3])
        places, boxes, used, found = places[rows], boxes[rows], used[rows], chosen != MISSING
        places[:, symbol], boxes[:, symbol] = chosen, np.where(found[:, None], field.boxes[chosen], guessed)
        used[np.flatnonzero(found)[:, None], field.atoms[chosen[found]]] = True
        child = symbol
        while (
            tree[child][0] != child and KINDS[tree[child][2]] not in (RIGHT, NEXT_CELL, NEXT_ROW)
        ) or not on_main_line(tree, child):
            child = tree[child][0]
            below[child].append(symbol)
    return _apart(field, spelling, totals, places, boxes, used, count, [root, *order])


def _near(field: Field, scores: Floats, points: Floats) -> Ints:
    """Return the candidates nearest to each point, and the nearest of those that look like the symbol."""
    count = min(_NEAREST, len(field.boxes))
    nearest = field.index.query(points * _METRIC, count)[1].reshape(len(points), count)
    alike = np.flatnonzero(scores > _ALIKE)
    if len(alike) <= _NEAREST_ALIKE:
        return np.hstack([nearest, np.tile(alike, (len(points), 1))])
    starts = field.starts[alike]
    distances = (starts**2).sum(axis=1) - 2 * (points * _METRIC) @ starts.T
    return np.hstack([nearest, alike[np.argpartition(distances, _NEAREST_ALIKE, axis=1)[:, :_NEAREST_ALIKE]]])


def _over(amount: Floats, rate: float) -> Floats:
    return np.maximum(amount, 0) * rate


class _Parent:
    """A placed symbol in each state of the beam. reach: the right edge of it and its parts."""

    def __init__(self, boxes: Floats, reach: Floats, label: str) -> None:
        self.left, self.top, self.right, self.bottom = boxes.transpose(2, 0, 1)
        self.x, self.y = (self.left + self.right) / 2, (self.top + self.bottom) / 2
        self.reach, self.level, self.role = reach, axis_of(boxes, label), describe(label).role

    def expects(self, kind: str) -> Floats:
        """Return (states, 2): about where the left side of a child is."""
        inside = (self.left + 0.6, self.y) if self.role == Role.ROOT else (self.right + 0.5, self.top + 0.7)
        x, y = {
            SUP: (self.right, self.top),
            SUB: (self.right, self.bottom),
            ABOVE: (self.left + 0.2, self.top - 0.6),
            BELOW: (self.left + 0.2, self.bottom + 0.6),
            INSIDE: inside,
            NEXT_CELL: (self.reach + 1.3, self.level),
            NEXT_ROW: (self.left, self.level + 1.8),
        }.get(kind, (self.reach + 0.5, self.level))
        return np.hstack([x, y])

    def cost(self, boxes: Floats, label: str, kind: str, on_main_line: bool) -> Floats:
        """Return how badly each of the boxes (states, n, 4) lies for a child."""
        left, top, right, bottom = boxes.transpose(2, 0, 1)
        x, y = (left + right) / 2, (top + bottom) / 2
        if kind in (RIGHT, NEXT_CELL):
            gap, rise = np.maximum(left - self.reach, 0), np.abs(axis_of(boxes, label) - self.level)
            off = rise / (
                0.27 + 0.06 * gap + 0.1 * (bottom - top + self.bottom - self.top) + 0.25 * (self.role == Role.ACCENT)
            )
            wide = gap * 0.25 + _over(gap - 1.0, 0.0 if kind == NEXT_CELL else 0.15 if on_main_line else 0.9)
            return (
                np.minimum(off**2 / 2, 1.5 * off)
                + wide
                + _over(self.x + 0.05 - x, 6)
                + _over(self.reach - 0.5 - x, 1.5)
            )
        if kind in (SUP, SUB):
            way, far = (y - self.y, self.top - bottom) if kind == SUP else (self.y - y, top - self.bottom)
            return (
                _over(way + 0.15, 4)
                + _over(far - 0.5, 3)
                + _over(self.x - 0.1 - x, 4)
                + _over(left - self.right - 0.5, 2.5)
            )
        if kind in (ABOVE, BELOW):
            way, far = (y - self.y, self.top - bottom) if kind == ABOVE else (self.y - y, top - self.bottom)
            return (
                _over(way + 0.1, 8)
                + _over(far - 0.6, 1.6)
                + _over(self.left - 0.7 - x, 2)
                + _over(x - self.right - 0.2, 3)
            )
        if kind == INSIDE:
            across = _over(x - self.right, 3) if self.role == Role.ROOT else _over(left - self.right - 1.2, 0.5)
            return across + _over(self.left + 0.1 - x, 6) + _over(self.top - 0.2 - y, 3) + _over(y - self.bottom, 3)
        down = axis_of(boxes, label) - self.level
        return _over(0.7 - down, 6) + _over(down - 2.5, 0.8) + _over(np.abs(left - self.left) - 1.2, 0.4)


def _apart(
    field: Field,
    spelling: Spelling,
    totals: Floats,
    places: Ints,
    boxes: Floats,
    used: Bools,
    count: int,
    order: list[int],
) -> list[Placement]:
    """Charge the best states for the ink that they pass over, and keep the best of each place."""
    main = [symbol for symbol in order if on_main_line(spelling.tree, symbol)]
    lines = [place for place, symbol in enumerate(main) if KINDS[spelling.tree[symbol][2]] == NEXT_ROW]
    ends = main[0], main[min(lines, default=len(main)) - 1]
    found, tried = [], np.zeros(len(field.centres))
    for state in np.argsort(-totals, kind="stable")[: 10 + count]:
        if tried[used[state]].mean() < 5:
            tried += used[state]
            own = boxes[state, order][places[state, order] != MISSING]
            passed = field.amounts[field.among(own, 0.08) & ~used[state]].sum() if len(own) > 1 else 0
            score = totals[state] + _UNEXPLAINED * passed
            box = np.concatenate([own[:, :2].min(axis=0), own[:, 2:].max(axis=0)])
            start, end = (float(axis_of(boxes[state, symbol], spelling.labels[symbol])) for symbol in ends)
            fit = float(totals[state] / len(order) - _REWARD)
            found.append(
                Placement(
                    float(score),
                    box,
                    (start, end),
                    np.flatnonzero(used[state]),
                    spelling,
                    places[state],
                    boxes[state],
                    fit,
                )
            )
    kept, held = [], np.zeros(len(field.centres), bool)
    for placement in sorted(found, key=lambda own: -own.score):
        if held[placement.atoms].mean() <= 0.5:
            kept.append(placement)
            held[placement.atoms] = True
    return kept[:count]
