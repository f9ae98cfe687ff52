"""Synthetic pages: columns of lines that slope and interlock, with headings, tables, figures and marks."""

import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.pictures.survey import Stuff
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.annotations import annotation
from hmmrec.training.synthesis.photos.lines import Part, ReusedLines
from hmmrec.training.synthesis.photos.shapes import Shape, extent

_BINS = 2  # to a unit, of the outline of what has been written so far
_MARGIN = 60  # units that writing may reach beyond the page


UNKNOWN, NOT_WRITING = -1, len(Stuff)
"""Beside the kinds of `Stuff`, what may be all that is known of some real ink."""


@dataclass(frozen=True)
class Item:
    """Something on a page. line: the number of the line that it belongs to, or -1."""

    shape: Shape
    stuff: int
    line: int = -1


@dataclass
class Sheet:
    """axes: for each line, the two ends (2, 2) of its axis. sizes: the height of its digits."""

    items: list[Item] = field(default_factory=list)
    axes: list[Floats] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)

    @cached_property
    def boxes(self) -> Floats:
        """The box of each item, once the sheet is finished."""
        return np.array([item.shape.box for item in self.items])

    def mapped(self, matrix: Floats) -> "Sheet":
        scale = abs(float(np.linalg.det(matrix[:, :2]))) ** 0.5
        items = [replace(item, shape=item.shape.mapped(matrix)) for item in self.items]
        return Sheet(
            items, [ends @ matrix[:, :2].T + matrix[:, 2] for ends in self.axes], [scale * s for s in self.sizes]
        )


def marks_on(lines: Sequence[Sequence[Points]], sizes: Sequence[float], rng: random.Random) -> list[list[Points]]:
    """Return the strokes of any marks on each of some lines. Some writers make none, and others many."""
    marks: list[list[Points]] = [[] for _ in lines]
    often = rng.choice((0, 0.15, 0.3, 0.6))
    for strokes, size, drawn in zip(lines, sizes, marks, strict=True):
        while len(strokes) > 2 and rng.random() < often:
            drawn += [size * own for own in annotation([points / size for points in strokes], rng)]
    return marks


def window(sheet: Sheet, width: float, height: float, rng: random.Random) -> Sheet:
    """Return a part of a sheet that has ink in it, with its corner at the origin."""
    shares = np.array([rng.uniform(0.2, 0.8), rng.uniform(0.2, 0.8)])
    corner = rng.choice(sheet.items).shape.points[0] - shares * (width, height)
    near = ((corner - 3 < sheet.boxes[:, 2:]) & (corner + np.array([width, height]) + 3 > sheet.boxes[:, :2])).all(
        axis=1
    )
    return replace(sheet, items=[*compress(sheet.items, near)]).mapped(np.column_stack([np.eye(2), -corner]))


class Composer:
    """Writes on one sheet, in units. It keeps the lowest ink at each x, so that lines can interlock."""

    def __init__(self, lines: ReusedLines, width: float, height: float, printed: bool = True) -> None:
        self.lines, self.rng, self.width, self.height = lines, lines.rng, width, height
        self.sheet = Sheet()
        self._floor = np.zeros(int(_BINS * (width + 2 * _MARGIN)))
        self._maths = self.rng.choice((0.15, 0.6, 0.75, 0.9, 1))
        self._printed = self.rng.choice((0,) * 8 + (0.4, 1)) * printed
        self._may_print = printed
        self._leading = self.rng.choice((self.rng.uniform(-0.1, 0.5), self.rng.uniform(0.3, 1.6)))

    def full(self) -> Sheet:
        """Fill the sheet, and run over its edges."""
        rng = self.rng
        self._floor[:] = rng.uniform(-3, 2)
        edges = [rng.uniform(-10, 3), self.width + rng.uniform(-3, 10)]
        edges[1:1] = [self.width * rng.uniform(0.3, 0.75)] if rng.random() < 0.4 and self.width > 18 else []
        for left, right in itertools.pairwise(edges):
            self._column(left, right - (right != edges[-1]) * rng.uniform(2.6, 5), 40)
        for _ in range(rng.choice((0, 0, 1, 2))):
            self._arrow()
        return self.sheet

    def sparse(self, count: int) -> Sheet:
        """Write a few lines on an empty sheet."""
        self._floor[:] = self.rng.uniform(0, max(self.height - 2.5 * count - 1, 0.5))
        self._column(self.rng.uniform(0.3, 0.3 * self.width), self.width + 1, count)
        return self.sheet

    def alone(self) -> Sheet:
        """Write one formula, or now and then a line of words or a single one."""
        parts = self.lines.line(0.55, self._may_print and self.rng.random() < 0.07)
        if all(part.text for part in parts) and self.rng.random() < 0.6:
            parts = parts[:1]
        self._line(parts, 0, 1.0, 0)
        return self.sheet

    def _column(self, left: float, right: float, most: int) -> None:
        rng, y = self.rng, -np.inf
        for _ in range(most):
            chance = rng.random()
            if chance < 0.08:
                y = self._figure(left, right, y)
            elif chance < 0.1:
                y = self._table(left, right, y)
            else:
                size = rng.uniform(1.2, 1.8) if chance < 0.15 else math.exp(rng.gauss(0, 0.09))
                x = left + rng.choice((0, 0, rng.uniform(0, 0.35) * (right - left))) + rng.gauss(0, 0.2)
                if parts := self._fitting((right - x) / size):
                    y = self._line(parts, x, size, y + 1.4 * size)
            if y > self.height:
                return

    def _fitting(self, room: float) -> list[Part]:
        rng, printed = self.rng, self.rng.random() < self._printed
        parts: list[Part] = []
        for _ in range(4):
            x = parts[-1].shape.box[2] + rng.uniform(0.6, 1.9) if parts else 0.0
            more = [replace(part, shape=part.shape.moved(x, 0)) for part in self.lines.line(self._maths, printed)]
            parts += [part for part in more if part.shape.box[2] <= room]
            if parts and (parts[-1].text is None or rng.random() < 0.5):
                break
        return parts

    def _drop(self, items: list[Item], least: float, gap: float) -> float:
        """Add items as high up as they fit, but at least `least` down. Return how far down they went."""
        points = np.concatenate([item.shape.points for item in items])
        bins = (_BINS * (points[:, 0] + _MARGIN)).astype(int).clip(1, len(self._floor) - 2)
        y = max(float((self._floor[bins] - points[:, 1]).max()) + gap, least)
        for side in (-1, 0, 1):
            np.maximum.at(self._floor, bins + side, points[:, 1] + y)
        self.sheet.items += [replace(item, shape=item.shape.moved(0, y)) for item in items]
        return y

    def _items(self, parts: list[Part]) -> list[Item]:
        number = len(self.sheet.axes)
        return [Item(part.shape, Stuff.MATHS if part.text is None else Stuff.WORDS, number) for part in parts]

    def _line(self, parts: list[Part], x: float, size: float, least: float) -> float:
        rng, items = self.rng, self._items(parts)
        whole = extent(part.shape for part in parts)
        box = rng.choice(parts).shape.box if rng.random() < 0.5 else whole
        chance, marks = rng.random(), []
        if chance < 0.09:
            marks = doodles.underlines((box[0], 0, box[2], box[3] - 0.1 if rng.random() < 0.6 else 0.45), rng)
            if rng.random() < 0.2:  # closed off at the right
                marks += [
                    doodles.through([(box[2] + at, box[1]), (box[2] + at, box[3] + 0.7)], rng) for at in (0.4, 0.6)
                ]
        elif chance < 0.15:
            marks = doodles.rectangle(doodles.grown(box, rng, 0.2, 0.7), rng)
        elif chance < 0.17:
            marks = doodles.ring(doodles.grown(box, rng, 0.2, 0.6), rng)
        elif chance < 0.22 and len(items) > 1:
            place = rng.randrange(len(items))
            own = items[place].shape.box
            strike = [doodles.through([(own[0] - 0.2, rng.gauss(0, 0.1)), (own[2] + 0.2, rng.gauss(0, 0.1))], rng)]
            strokes = strike if rng.random() < 0.3 and own[2] - own[0] > 2 else doodles.scribble(own, rng)
            if own[2] - own[0] < 7 and own[3] - own[1] < 3:
                items[place : place + 1] = (
                    Item(items[place].shape, Stuff.CROSSED_OUT),
                    Item(Shape.of(strokes), Stuff.CROSSED_OUT),
                )
        items += [Item(Shape.of(marks), Stuff.MARK)] if marks else []
        slope = 0 if parts[0].shape.filled else rng.gauss(0, 0.015 if rng.random() < 0.9 else 0.08)
        matrix = np.array([[size, -slope * size, x], [slope * size, size, 0]])
        items = [replace(item, shape=item.shape.mapped(matrix)) for item in items]
        y = self._drop(items, least, self._leading + rng.choice((0, 0, 0, 1.5)) * rng.random() + rng.gauss(0, 0.1))
        self.sheet.axes.append(np.array([[whole[0], 0], [whole[2], 0]]) @ matrix[:, :2].T + (x, y))
        self.sheet.sizes.append(size)
        return y

    def _short(self, most: float) -> Part | None:
        parts = (part for _ in range(3) for part in self.lines.line(0.3, False))
        part = next((part for part in parts if part.shape.box[2] - part.shape.box[0] < most), None)
        return part and replace(part, shape=part.shape.moved(-part.shape.box[0], 0))

    def _figure(self, left: float, right: float, least: float) -> float:
        rng = self.rng
        if rng.random() < 0.3:
            return self._diagram(left + rng.uniform(0, 0.4) * (right - left), least)
        shape = Shape.of(doodles.sketch(rng))
        box = shape.box
        scale = rng.uniform(3.5, 12) / max(box[3] - box[1], (box[2] - box[0]) / 1.6)
        x = left + max(right - left - scale * (box[2] - box[0]), 0) * rng.uniform(0, 0.7)
        shapes = [shape.moved(x - scale * box[0], -scale * box[1], scale)]
        for _ in range(rng.choice((0, 1, 2, 4, 6))):
            if label := self._short(rng.choice((1.6, 1.6, 4))):
                at = shapes[0].points[rng.randrange(len(shape.points))]
                shapes.append(label.shape.moved(at[0] + rng.uniform(-1.5, 0.6), at[1] + rng.choice((-0.8, 0.8)), 0.85))
        self._drop([Item(own, Stuff.FIGURE) for own in shapes], least + 1, rng.uniform(0.5, 1.8))
        return extent(item.shape for item in self.sheet.items[-len(shapes) :])[3]

    def _diagram(self, x: float, least: float) -> float:
        """Draw labelled boxes with labelled arrows between them, as in mechanics or in a flow chart."""
        rng, y, shapes = self.rng, 0.0, []
        for _ in range(rng.randint(1, 3)):
            width, height = rng.uniform(2.5, 5), rng.uniform(1.6, 2.6)
            shapes.append(
                Shape.of(rng.choice((doodles.rectangle,) * 3 + (doodles.ring,))((x, y, x + width, y + height), rng))
            )
            places = [(x + 0.3 * width, y + height / 2, 0.5 * width)]
            for _ in range(rng.randint(2, 4)):
                side, length = rng.choice((-1, 1)), rng.uniform(1.2, 3)
                is_level = rng.random() < 0.4
                start = (
                    (x + width * (side > 0), y + height / 2)
                    if is_level
                    else (x + width * rng.random(), y + height * (side > 0))
                )
                end = (start[0] + side * length * is_level, start[1] + side * length * (not is_level))
                shapes.append(Shape.of(doodles.arrow(start, end, rng, rng.random() < 0.8)))
                places.append((end[0] + rng.uniform(-1.5, 0.5), end[1] + rng.uniform(-0.9, 0.9), 4))
            shapes += [
                label.shape.moved(across, down, 0.9) for across, down, most in places if (label := self._short(most))
            ]
            x, y = (x + width + rng.uniform(2.5, 4), y) if rng.random() < 0.5 else (x, y + height + rng.uniform(2, 3.5))
        top = extent(shapes)[1]
        self._drop([Item(own.moved(0, -top), Stuff.FIGURE) for own in shapes], least + 1, rng.uniform(0.3, 1.5))
        return extent(item.shape for item in self.sheet.items[-len(shapes) :])[3]

    def _table(self, left: float, right: float, least: float) -> float:
        rng = self.rng
        across, down = rng.uniform(3.5, 7), rng.uniform(2, 3)
        columns, rows = min(rng.randint(2, 5), max(int((right - left) / across), 2)), rng.randint(2, 4)
        framed = rng.random() < 0.6
        rules = [[(n * across, 0), (n * across, rows * down)] for n in range(not framed, columns + framed)]
        levels = range(not framed, rows + framed) if rng.random() < 0.6 else (1,)
        rules += [[(0, n * down), (columns * across, n * down)] for n in levels]
        grid = Shape.of(doodles.through(ends, rng) for ends in rules).moved(left, 0)
        top = self._drop([Item(grid, Stuff.MARK)], least + 1, 1)
        for cell in range(rows * columns):
            if (part := self._short(across - 1.2)) and part.shape.box[3] - part.shape.box[1] < down:
                width = part.shape.box[2]
                x, y = left + (cell % columns + 0.5) * across - width / 2, top + (cell // columns + 0.5) * down
                self.sheet.items += self._items([replace(part, shape=part.shape.moved(x, y))])
                self.sheet.axes.append(np.array([[x, y], [x + width, y]]))
                self.sheet.sizes.append(1.0)
        return top + rows * down

    def _arrow(self) -> None:
        """Draw an arrow from one line toward another, if the way is clear."""
        rng = self.rng
        if not self.sheet.axes:
            return
        written = np.concatenate([item.shape.points[::3] for item in self.sheet.items])
        for _ in range(4):
            start = rng.choice(self.sheet.axes)[rng.randrange(2)] + (rng.uniform(-1.5, 1.5), rng.uniform(-1.5, 1.5))
            end = start + np.array([rng.uniform(-5, 5), rng.choice((-1, 1)) * rng.uniform(1.5, 5)])
            bend = (start + end) / 2 + (rng.gauss(0, 1), rng.gauss(0, 0.6))
            shaft = doodles.through([start, bend, end], rng, smooth=True)
            if np.abs(shaft[::8, None] - written).max(axis=2).min() > 0.25:
                head = doodles.arrow(tuple(shaft[-8]), tuple(shaft[-1]), rng, True)
                self.sheet.items.append(Item(Shape.of([shaft, *head]), Stuff.MARK))
                return
