"""What people do to a formula besides writing it: marking it, crossing out, joining symbols, tilting and editing."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmrec.features.geometry import group_boxes
from hmmrec.ink.arrays import Ints, Points
from hmmrec.ink.cleaning import Paths, boxes, clean, normalise
from hmmrec.layout.edges import on_main_line
from hmmrec.model.habits import StrokeRole
from hmmrec.notation.layout import KINDS, RIGHT
from hmmrec.notation.symbols import Role, Shape, describe
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.annotations import annotation
from hmmrec.training.synthesis.dividers import divider
from hmmrec.training.synthesis.doodles import Box
from hmmrec.training.synthesis.glyph_bank import GlyphBank

_NO_SYMBOL = -1
_LONGEST_LIGATURE = 2.0
_MEAN_SOMETHING_STRUCK = ("=", r"\in", "0", "o", "O", "|", r"\equiv", "-", "/", r"\setminus")


@dataclass(frozen=True)
class Scene:
    """Cleaned strokes with the stroke network's truth.

    owner: (strokes,), the symbol of each stroke whose role is writing. tilt: clockwise, in radians.
    """

    paths: Paths
    owner: Ints
    labels: tuple[str, ...]
    roles: Ints
    tilt: float = 0.0
    disordered: bool = False


class _Stroke(NamedTuple):
    points: Points
    role: StrokeRole
    owner: int = _NO_SYMBOL


def ligature(first: Points, second: Points, rng: random.Random) -> Points:
    """Return the points between two strokes when the pen stays down: none for a straight line, or those of a curve."""
    if rng.random() < 0.45:
        return first[:0]
    start, end, t = first[-1], second[0], np.linspace(0, 1, 10)[1:-1, None]
    leaving, arriving = start - first[max(len(first) - 4, 0)], second[min(3, len(second) - 1)] - end
    pulls = (rng.uniform(0, 0.4) * math.dist(start, end) * way / (np.hypot(*way) + 1e-6) for way in (leaving, arriving))
    after, before = start + next(pulls), end - next(pulls)
    return (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * after + t * before) + t**3 * end


def joinable(example: Example) -> list[tuple[int, float]]:
    """Return each stroke that a writer might run into the next, which is of another symbol, and how readily."""
    paths, owner = example.paths, example.owner.tolist()
    jumps, box = np.hypot(*(paths[1:, 0] - paths[:-1, -1]).T), boxes(paths)
    sizes = (box[:, 2:] - box[:, :2]).max(axis=1)
    letters = [describe(label).unicode.isalnum() for label in example.labels]
    return [
        (stroke, (0.08, 0.2, 1.0)[letters[owner[stroke]] + letters[owner[stroke + 1]]])
        for stroke in np.flatnonzero((jumps < _LONGEST_LIGATURE) & (np.minimum(sizes[1:], sizes[:-1]) > 0.22)).tolist()
        if owner[stroke] != owner[stroke + 1]
    ]


class Page:
    """An example that is being changed by one habit after another. Each habit says whether it found a place."""

    def __init__(self, example: Example, bank: GlyphBank, rng: random.Random) -> None:
        self.example, self.bank, self.rng = example, bank, rng
        self.box = group_boxes(example.paths, example.groups())
        owners = example.owner.tolist()
        self.strokes = [_Stroke(path, StrokeRole.WRITING, own) for path, own in zip(example.paths, owners, strict=True)]
        self.tilt, self.disordered = 0.0, False

    def points(self) -> list[Points]:
        """Return the strokes as a pen would give them."""
        turn = np.array([[math.cos(self.tilt), math.sin(self.tilt)], [-math.sin(self.tilt), math.cos(self.tilt)]])
        return [stroke.points @ turn for stroke in self.strokes]

    def scene(self) -> Scene:
        """Return the cleaned ink with its truth."""
        points, (_, roles, owner) = self.points(), zip(*self.strokes, strict=True)
        if fresh := [index for index, role in enumerate(roles) if role != StrokeRole.WRITING]:
            everything = np.concatenate([points[index] for index in fresh])
            paths = clean([points[index] for index in fresh])  # in their own units, so they are put back
            paths = paths * np.ptp(everything, axis=0).max() / max(paths.max(), 1e-6) + everything.min(axis=0)
            for index, path in zip(fresh, paths, strict=True):
                points[index] = path
        paths = normalise(np.stack(points)).astype(np.float32)
        return Scene(paths, np.array(owner), self.example.labels, np.array(roles), self.tilt, self.disordered)

    def enclose(self) -> bool:
        """Box or circle the formula or its answer."""
        symbols = self._answer()
        box = doodles.grown(self._around(symbols), self.rng, 0.12, 0.8)
        if self.rng.random() < 0.55:
            return self._add(doodles.rectangle(box, self.rng), StrokeRole.MARK, symbols)
        numbered = len(symbols) == 1 == len(self.example.labels)  # a digit alone in a ring is a circled number
        return not numbered and self._add(doodles.ring(box, self.rng, 1.13), StrokeRole.MARK, symbols)

    def underline(self) -> bool:
        """Underline the formula or its answer. One line under one letter would be an accent."""
        symbols = self._answer()
        lines = doodles.underlines(self._around(symbols), self.rng)
        labels = [self.example.labels[symbol] for symbol in symbols]
        if len(lines) == 1 and ((len(labels) < 3 and not all(map(str.isdigit, labels))) or r"\hline" in labels):
            return False
        return self._add(lines, StrokeRole.MARK, symbols)

    def annotate(self) -> bool:
        """Point at a part of the formula. A page's sorter may have taken some strokes of the mark away."""
        lines = annotation(list(self.example.paths), self.rng) if len(self.box) > 2 else []
        lines = lines[1:] if len(lines) > 1 and self.rng.random() < 0.15 else lines
        at = len(self.strokes) if self.rng.random() < 0.75 else self.rng.randint(0, len(self.strokes))
        self.strokes[at:at] = [_Stroke(points, StrokeRole.MARK) for points in lines]
        return bool(lines)

    def divide(self) -> bool:
        """Augment a matrix."""
        if (line := divider(self.example, self.box, self.rng)) is None:
            return False
        at = self.rng.randint(len(self.strokes) // 4, len(self.strokes))
        self.strokes[at:at] = [_Stroke(line, StrokeRole.MARK)]
        return True

    def cross_out(self) -> bool:
        """Scribble over or cancel a few of the symbols."""
        rng, tree = self.rng, self.example.tree
        symbols = [rng.randrange(len(tree))]
        while rng.random() < 0.45 and (following := [c for p, c, k in tree if p == symbols[-1] != c and k == 0]):
            symbols += following
        for symbol in symbols:
            symbols += [
                c for p, c, k in tree if p == symbol and c not in symbols and (k or symbol not in self._row(symbols))
            ]
        return len(symbols) < min(len(tree), 9) and self._strike(symbols, [self.example.labels[s] for s in symbols])

    def false_start(self) -> bool:
        """Write a wrong symbol before, after or within the line, or nothing at all, and cross it out."""
        rng, (left, top, right, bottom) = self.rng, self._around(range(len(self.box)))
        middle = float(np.median(self.box[:, 1::2])) if rng.random() < 0.5 else (top + bottom) / 2
        labels = rng.choices(
            [label for label in self.example.labels if _is_letter(label, self.bank)] or [""], k=rng.choice((1, 1, 2))
        )
        size, gap = rng.uniform(0.7, 1.4), rng.uniform(0.2, 1.0)
        glyphs, width = [], 0.0
        for label in labels if labels[0] and rng.random() < 0.7 else ():
            glyph = self.bank.draw(label, rng) * size
            glyphs += list(glyph + np.array([width, middle - glyph[..., 1].max() / 2]))
            width += float(glyph[..., 0].max()) + 0.2
        width = width or rng.uniform(0.5, 1.8)
        spans = boxes(np.stack([stroke.points for stroke in self.strokes if stroke.owner != _NO_SYMBOL]))[:, ::2]
        openings = [x for x in spans[:, 0] - 0.01 if x > left and not ((spans[:, 0] < x) & (spans[:, 1] > x)).any()]
        x = rng.choice([left - gap - width, right + gap, *rng.sample(openings, min(len(openings), 1))])
        if left < x < right:
            shift = np.array([width + gap, 0])
            self.strokes = [s._replace(points=s.points + shift * (s.points[:, 0].min() > x)) for s in self.strokes]
        at = next((index for index, s in enumerate(self.strokes) if s.points[:, 0].min() > x), len(self.strokes))
        box = doodles.grown((x, middle - size / 2, x + width, middle + size / 2), rng, -0.05, 0.25)
        lines = doodles.scribble(box, rng) if not glyphs or rng.random() < 0.7 else doodles.slashes(box, rng, 2)
        self.strokes[at:at] = [_Stroke(points + np.array([x, 0]), StrokeRole.CROSSED_OUT) for points in glyphs]
        at = at + len(glyphs) if rng.random() < 0.5 else len(self.strokes)
        self.strokes[at:at] = [_Stroke(points, StrokeRole.CROSSED_OUT) for points in lines]
        return True

    def stray(self) -> bool:
        """Leave a dot where the pen slipped, or a tick above or below the line."""
        rng, ink = self.rng, self.example.paths.reshape(-1, 2)
        left, top, right, bottom = doodles.grown(self._around(range(len(self.box))), rng, 0.8, 3)
        tick = rng.random() < 0.3 and r"\checkmark" in self.bank.labels and "." in self.bank.labels
        if "." not in self.bank.labels:
            return False
        glyph = self.bank.draw(r"\checkmark" if tick else ".", rng) * (
            rng.uniform(0.8, 2.5) if tick else rng.uniform(0, 0.4) ** 2
        )
        place = np.array([rng.uniform(left, right + 1), rng.uniform(top, bottom)], np.float32)
        distance = np.hypot(*((glyph + place).reshape(-1, 1, 2)[::8] - ink).T).min()
        in_line = (
            place[0] > ink[:, 0].max() - 1
            and place[1] < ink[:, 1].max()
            and (place + glyph)[..., 1].max() > ink[:, 1].min()
        )
        above = ink[np.hypot(*(place - ink).T).argmin(), 1] - place[1]  # so close over a letter, a dot is an accent
        if distance < (0.8 if above > 0.4 else 0.5) or (tick and in_line):  # a tick that ends the line is a symbol
            return False
        at = len(self.strokes) if rng.random() < 0.6 else rng.randint(0, len(self.strokes))
        self.strokes[at:at] = [_Stroke(points, StrokeRole.MARK) for points in glyph + place]
        return True

    def join(self, most: int = 4) -> bool:
        """Write some neighbouring symbols without lifting the pen. It must be the first habit."""
        rng, options = self.rng, joinable(self.example)
        if not options:
            return False
        count = min(rng.choice((1, 1, 1, 2, 2, 4)), most)
        chosen = {stroke for stroke, _ in rng.choices(options, [weight for _, weight in options], k=count)}
        for stroke in sorted(chosen, reverse=True):
            first, second = (own.points for own in self.strokes[stroke : stroke + 2])
            points = np.concatenate([first, ligature(first, second, rng), second])
            self.strokes[stroke : stroke + 2] = [_Stroke(points, StrokeRole.JOINED)]
        return True

    def slope(self) -> bool:
        """Write uphill or downhill."""
        self.tilt = self.rng.choice((1, -1)) * math.radians(self.rng.uniform(9, 42))
        return len(self.box) > 2

    def turn(self) -> bool:
        """Turn the page on its side, or upside down."""
        self.tilt = math.radians(self.rng.choice((90, 90, -90, -90, 180)) + self.rng.gauss(0, 4))
        return len(self.box) > 1

    def shuffle(self) -> bool:
        """Lose the order of the strokes or of the symbols, as editing and some apps do."""
        rng, before = self.rng, self.strokes
        if rng.random() < 0.45:
            self.strokes = rng.sample(before, len(before))
        elif rng.random() < 0.2:
            self.strokes = before[::-1]
        else:
            places = {stroke.owner: rng.random() for stroke in before}
            self.strokes = sorted(before, key=lambda stroke: places[stroke.owner])
        self.disordered = True
        return len(self.box) > 2

    def sketch(self) -> bool:
        """Draw instead of writing, or beside the formula."""
        rng, (_, top, right, _) = self.rng, self._around(range(len(self.box)))
        lines, scale = doodles.sketch(rng), rng.uniform(0.7, 1.5)
        shift = np.array([right + rng.uniform(1, 3), top - 2]) - scale * np.concatenate(lines).min(axis=0)
        drawn = [_Stroke(scale * points + shift, StrokeRole.DRAWING) for points in lines]
        self.strokes = drawn if rng.random() < 0.8 else self.strokes + drawn
        return True

    def _row(self, symbols: list[int]) -> list[int]:
        """Return the first of some symbols, and those of them that follow it on its baseline."""
        row = symbols[:1]
        for symbol in row:
            row += [c for p, c, k in self.example.tree if p == symbol != c and k == KINDS.index(RIGHT) and c in symbols]
        return row

    def _answer(self) -> list[int]:
        """Return all the symbols, or half the time those after the last relation."""
        tree, labels = self.example.tree, self.example.labels
        signs = [s for s, label in enumerate(labels) if describe(label).role == Role.RELATION and on_main_line(tree, s)]
        symbols = [c for p, c, k in tree if signs and p == signs[-1] != c and k == KINDS.index(RIGHT)]
        for symbol in symbols:
            symbols += [child for parent, child, _ in tree if parent == symbol != child]
        return symbols if symbols and self.rng.random() < 0.45 else list(range(len(tree)))

    def _around(self, symbols: list[int] | range) -> Box:
        box = self.box[list(symbols)]
        return (*box[:, :2].min(axis=0).tolist(), *box[:, 2:].max(axis=0).tolist())

    def _add(self, lines: list[Points], role: StrokeRole, symbols: list[int]) -> bool:
        after = max((index + 1 for index, stroke in enumerate(self.strokes) if stroke.owner in symbols), default=0)
        at = self.rng.choices((after, len(self.strokes), 0), (5, 5, role == StrokeRole.MARK))[0]
        self.strokes[at:at] = [_Stroke(points, role) for points in lines]
        return True

    def _strike(self, symbols: list[int], labels: list[str]) -> bool:
        rng, box = self.rng, self._around(symbols)
        if max(box[2] - box[0], box[3] - box[1]) < 0.35:
            return False
        if rng.random() < 0.5:
            lines = doodles.scribble(doodles.grown(box, rng, 0.0, 0.25), rng)
        else:
            ambiguous = len(labels) == 1 and labels[0] in _MEAN_SOMETHING_STRUCK
            lines = doodles.slashes(doodles.grown(box, rng, 0.1, 0.4), rng, 1 + ambiguous)
        self._add(lines, StrokeRole.CROSSED_OUT, symbols)
        self.strokes = [s._replace(role=StrokeRole.CROSSED_OUT) if s.owner in symbols else s for s in self.strokes]
        return True


def _is_letter(label: str, bank: GlyphBank) -> bool:
    return label in bank.labels and describe(label).role == Role.OPERAND and describe(label).shape != Shape.HIGH


_HABITS: tuple[tuple[Callable[[Page], bool], float], ...] = (
    (Page.join, 0.15),
    (Page.cross_out, 0.05),
    (Page.enclose, 0.04),
    (Page.underline, 0.04),
    (Page.annotate, 0.14),
    (Page.annotate, 0.04),
    (Page.divide, 0.4),
    (Page.stray, 0.05),
    (Page.false_start, 0.025),
    (Page.sketch, 0.025),
    (Page.shuffle, 0.04),
    (Page.slope, 0.06),
    (Page.turn, 0.04),
)


def plain(example: Example) -> Scene:
    """Return an example as it is."""
    return Scene(example.paths, example.owner, example.labels, np.full(len(example.paths), StrokeRole.WRITING))


def with_habits(example: Example, bank: GlyphBank, rng: random.Random) -> Scene:
    """Return an example with any of the habits, each by its own chance."""
    habits = [habit for habit, chance in _HABITS if rng.random() < chance]
    if Page.false_start in habits:  # it moves the strokes that the other habits go by
        habits = [habit for habit in habits if habit in (Page.false_start, Page.slope, Page.turn)]
    if Page.divide in habits and not {"(", "["}.intersection(example.labels):
        habits.remove(Page.divide)
    if not habits:
        return plain(example)
    page = Page(example, bank, rng)
    for habit in habits:
        tilt, strokes = page.tilt, page.strokes
        if not habit(page):
            page.tilt, page.strokes, page.disordered = tilt, strokes, page.disordered and habit is not Page.shuffle
    scene = page.scene()
    return replace(scene, paths=scene.paths * np.float32(math.exp(rng.gauss(0, 0.06))))
