"""Laying out glyphs as a hand would: TeX's boxes, with a writer's habits and unsteadiness.

Lengths are in digit heights. The baseline is at y = 0, and y points down.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.layout.edges import edges
from hmmrec.notation.formula import Grid, Node, Row, function_at, to_layout, walk
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import Role, Shape, describe
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.glyph_bank import knee

_LONGER_SIDE = {  # of symbols that are sized by it rather than by their height
    **dict.fromkeys((".", r"\cdot"), (0.02, 0.17)),
    **dict.fromkeys((r"\ldots", r"\cdots"), (0.7, 1.8)),
    **dict.fromkeys((r"\rightarrow", r"\leftarrow", r"\leftrightarrow", r"\mapsto", r"\Rightarrow"), (0.9, 1.7)),
    **dict.fromkeys((r"\Leftarrow", r"\Leftrightarrow", r"\rightleftharpoons", r"\infty"), (1.0, 1.6)),
    **dict.fromkeys((r"\leq", r"\geq", r"\neq", r"\pm", r"\mp", r"\notin", r"\subseteq", r"\supseteq"), (0.75, 1.2)),
    r"\circ": (0.25, 0.5),
    r"\times": (0.45, 0.8),
    ",": (0.22, 0.55),
    r"\prime": (0.4, 0.8),
    "-": (0.45, 1.0),
}
_SPACED = (Role.BINARY, Role.RELATION, Role.BAR)


@dataclass
class _Box:
    """Placed glyphs in writing order, each [symbol, paths, x, y], and the extent of them all."""

    glyphs: list[list] = field(default_factory=list)
    left: float = np.inf
    top: float = np.inf
    right: float = -np.inf
    bottom: float = -np.inf

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def add(self, other: "_Box", x: float = 0.0, y: float = 0.0, first: bool = False) -> None:
        """Take in another box, with its left edge at `x` and moved down by `y`."""
        shift = x - other.left
        for glyph in other.glyphs:
            glyph[2] += shift
            glyph[3] += y
        self.glyphs = other.glyphs + self.glyphs if first else self.glyphs + other.glyphs
        self.left, self.right = min(self.left, x), max(self.right, other.right + shift)
        self.top, self.bottom = min(self.top, other.top + y), max(self.bottom, other.bottom + y)


def typeset(grid: Grid, draw: Callable[[str], Paths], rng: random.Random, mess: float = 1.0) -> Example:
    """Return a formula as ink. `draw` gives a boxed glyph for a label; a `mess` of 0 is a steady, average hand."""
    number = {id(node): index for index, node in enumerate(walk(grid))}
    page = _Hand(draw, rng, mess, number).lines(grid)
    layout = to_layout(grid)
    paths = np.concatenate([glyph for _, glyph, _, _ in page.glyphs])
    counts = [len(glyph[1]) for glyph in page.glyphs]
    paths += np.repeat(np.array([glyph[2:] for glyph in page.glyphs], np.float32), counts, axis=0)[:, None]
    owner = np.repeat([glyph[0] for glyph in page.glyphs], counts)
    return Example(paths, owner, tuple(symbol.label for symbol in layout.symbols), edges(layout))


class _Hand:
    def __init__(self, draw: Callable[[str], Paths], rng: random.Random, mess: float, number: dict[int, int]) -> None:
        self.draw, self.rng, self.mess, self.number = draw, rng, mess, number
        self.x_height = self.between(0.48, 0.85)
        self.capital = self.between(0.95, 1.2) + self.chance(0.3) * self.between(0, 0.5)
        self.descent = self.between(0.25, 0.7)
        self.axis = self.between(0.33, 0.52)
        self.gap = self.between(0.1, 0.6)
        self.widening = self.between(0.85, 1.25)
        self.script_scale = self.between(0.42, 0.8)
        self.bracket_reach = self.between(-0.03, 0.3)

    def between(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high) if self.mess else (low + high) / 2

    def noise(self, deviation: float) -> float:
        return max(-2.3, min(2.3, self.rng.gauss(0, 1))) * deviation * self.mess

    def chance(self, probability: float) -> bool:
        return self.between(0, 1) < probability

    def placed(self, node: Node, glyph: Paths, scale_x: float, scale_y: float, top: float) -> _Box:
        width, height = _extent(glyph)
        scaled = glyph * np.array([scale_x, scale_y], np.float32)
        return _Box([[self.number[id(node)], scaled, 0.0, top]], 0.0, top, width * scale_x, top + height * scale_y)

    def fitted(self, node: Node, top: float, bottom: float, widest: float) -> _Box:
        glyph = self.draw(node.label)
        width, height = _extent(glyph)
        scale = (bottom - top) / max(height, 0.25)
        return self.placed(node, glyph, min(scale * self.widening, widest / max(width, 0.01)), scale, top)

    def stretched(self, node: Node, width: float, tallest: float) -> _Box:
        glyph = self.draw(node.label)
        own_width, own_height = _extent(glyph)
        scale = width / max(own_width, 0.3)
        return self.placed(node, glyph, scale, min(scale, tallest / max(own_height, 0.01)), 0.0)

    def plain(self, node: Node, size: float) -> _Box:
        label, info = node.label, describe(node.label)
        size *= 1 + self.noise(0.11)
        if label in _LONGER_SIDE or info.shape == Shape.OPERATOR:
            glyph, longer = self.draw(label), size * self.between(*_LONGER_SIDE.get(label, (0.55, 0.95)))
            height = _extent(glyph)[1] * longer
            top = -self.axis * size - height / 2
            if info.shape == Shape.LOW:
                top = size * self.between(-0.2, 0.03) - (0 if label == "," else height / 2)
            return self.placed(node, glyph, longer, longer, top)
        top, bottom = {
            Shape.CENTRED: (-self.x_height, 0.0),
            Shape.DESCENDER: (-self.x_height, self.descent),
            Shape.TALL: (-1.05, 0.75 * self.descent),
            Shape.BRACKET: (-1.0 - self.bracket_reach, 0.05 + self.bracket_reach),
        }.get(info.shape, (-1.0 if label.isdigit() else -self.between(0.95, 1.25), 0.0))
        if info.shape == Shape.BIG:
            half = self.between(0.9, 1.7) if "int" in label else self.between(0.6, 1.15)
            top, bottom = -self.axis - half, -self.axis + half
        elif info.unicode.isupper():
            top = -self.capital * (1 + self.noise(0.05))
        elif label in ("i", r"\sin"):
            top = -self.x_height - self.between(0.15, 0.45)
        wide = info.role in (Role.FUNCTION, Role.BIG)
        return self.fitted(node, top * size, bottom * size, size * (3.5 if wide else 1.6))

    def row(self, row: Row, size: float) -> _Box:
        brackets = [describe(node.label).role in (Role.OPEN, Role.CLOSE, Role.FENCE) for node in row]
        boxes = [None if bracket else self.node(node, size) for node, bracket in zip(row, brackets, strict=True)]
        tight: set[int] = set()
        for index in range(len(row)):
            if function := function_at(row, index):
                tight.update(range(index + 1, index + function[1]))
        opened: list[int] = []
        for index, node in enumerate(row):
            role = describe(node.label).role
            if role == Role.CLOSE or (role == Role.FENCE and opened and row[opened[-1]].label == "|"):
                if opened:
                    self.enclose(row, boxes, opened.pop(), index, size)
            elif brackets[index]:
                opened.append(index)
        line, x, drift, slope = _Box(), 0.0, 0.0, self.noise(0.02)
        for index, node in enumerate(row):
            box = boxes[index] or (self.matrix(node, None, size)[0] if node.cells else self.node(node, size))
            if index:
                spaced = any(describe(near.label).role in _SPACED for near in row[index - 1 : index + 1])
                digits = node.label.isdigit() and row[index - 1].label.isdigit()
                factor = 0.4 if index in tight else 1.4 if spaced else 0.65 if digits else 0.85
                factor *= 1.8 if row[index - 1].label in ",;" else 1
                x = line.right + size * max(self.gap * factor * (1 + self.noise(0.35)) + self.noise(0.06), -0.1)
                if any(kind in row[index - 1].parts for kind in (SUP, SUB)) and self.chance(0.4):
                    x -= size * self.between(0, 0.2)
                drift += size * (slope + self.noise(0.025))
            line.add(box, x, drift + size * self.noise(0.055))
        return line

    def enclose(self, row: Row, boxes: list[_Box | None], start: int, end: int, size: float) -> None:
        """Draw a pair of brackets as tall as what they hold."""
        if row[start].cells:
            boxes[start], closing = self.matrix(row[start], row[end], size)
            boxes[end] = self.scripts(row[end], closing, size)
            return
        inner = [box for box in boxes[start + 1 : end] if box]
        grows = self.between(0.5, 1.0)
        top = -size + grows * min([0.0, *(box.top + size for box in inner)])
        bottom = grows * max([0.0, *(box.bottom for box in inner)])
        for index in (start, end):
            above, below = (size * (self.bracket_reach + self.noise(0.11)) for _ in range(2))
            bracket = self.fitted(row[index], top - above, bottom + below, size * self.between(0.35, 0.8))
            boxes[index] = self.scripts(row[index], bracket, size)

    def matrix(self, opening: Node, closing: Node | None, size: float) -> tuple[_Box, _Box]:
        """Return the opening bracket with the table, and the closing bracket."""
        size *= self.between(0.8, 1.0)
        cells = [[self.row(cell, size) for cell in line] for line in opening.cells or ()]
        columns = max(map(len, cells))
        widths = [max(line[column].width for line in cells if column < len(line)) for column in range(columns)]
        across, down = size * (2.2 * self.gap + self.between(0.35, 1.4)), size * self.between(0.25, 1.2)
        centring = self.between(0, 0.6) if closing else 0.0
        lefts = np.cumsum([0.0] + [width + across * (1 + self.noise(0.15)) for width in widths]).tolist()
        placed, y = [], 0.0
        for line in cells:
            y -= min(-0.7 * size, *(cell.top for cell in line))
            for column, cell in enumerate(line):
                x = lefts[column] + centring * (widths[column] - cell.width) + size * self.noise(0.13)
                placed.append((column, cell, x, y + size * self.noise(0.1)))
            y += max(0.0, *(cell.bottom for cell in line)) + down * (1 + self.noise(0.15))
        table = _Box()
        for _, cell, x, y in sorted(placed, key=lambda item: item[0]) if self.chance(0.25) else placed:
            table.add(cell, x, y)
        half, middle = table.height / 2, -self.axis * size + size * self.noise(0.3)
        brackets = []
        for node in (opening, closing or opening):
            above, below = (half + size * (0.2 + self.noise(0.22)) for _ in range(2))
            brackets.append(self.fitted(node, middle - above, middle + below, size * self.between(0.4, 1.1)))
        left = brackets[0]
        x = left.right + size * self.between(0.0, 0.6)
        left.add(table, x, middle - table.top - half, first=self.chance(0.25))
        return left, brackets[1]

    def node(self, node: Node, size: float) -> _Box:
        role = describe(node.label).role
        if role == Role.BAR and node.parts:
            return self.fraction(node, size)
        if role == Role.ROOT:
            box = self.root(node, size)
        elif role == Role.ACCENT:
            box = self.accent(node, size)
        else:
            box = self.limits(node, size)
        return self.scripts(node, box, size)

    def fraction(self, node: Node, size: float) -> _Box:
        inner = size * self.between(0.7, 1.0)
        above, below = self.row(node.parts[ABOVE], inner), self.row(node.parts[BELOW], inner)
        width = max(above.width, below.width) * self.between(0.88, 1.15) + size * self.between(0.1, 0.7)
        bar = self.stretched(node, width, size * 0.1 + 0.025 * width)
        box, y = _Box(), -self.axis * size - bar.height / 2 + size * self.noise(0.06)
        box.add(bar, 0.0, y)
        top, bottom = box.top, box.bottom
        for part, upper in ((above, True), (below, False)):
            x = (width - part.width) * (0.48 + self.noise(0.13)) + size * self.noise(0.06)
            gap = size * self.between(0.02, 0.45)
            shift = top - gap - part.bottom if upper else bottom + gap - part.top
            box.add(part, x, shift, first=upper and self.chance(0.8))
        return box

    def root(self, node: Node, size: float) -> _Box:
        content = self.row(node.parts[INSIDE], size * self.between(0.8, 1.0))
        top = min(content.top, -0.6 * size) - size * self.between(0.15, 0.55)
        bottom = max(content.bottom, 0.0) + size * self.between(-0.2, 0.25)
        glyph = self.draw(node.label)
        (width, height), bend = _extent(glyph), knee(glyph)
        tick = min(max(bend / height * (bottom - top), 0.4 * size), size * self.between(0.7, 1.3))
        margin = size * self.between(0.05, 0.45)
        end = tick + margin + content.width * self.between(0.85, 1.05) + size * self.between(0, 0.35)
        sign = glyph * np.array([1, (bottom - top) / height], np.float32)
        sign[..., 0] = np.interp(glyph[..., 0], [0, bend, width], [0, tick, end])
        box = self.placed(node, sign, 1.0, 1.0, top)
        box.add(content, tick + margin, first=self.chance(0.12))
        if ABOVE in node.parts:
            index = self.row(node.parts[ABOVE], size * self.between(0.35, 0.65))
            y = top + (bottom - top) * self.between(0.1, 0.45) - index.bottom
            box.add(index, tick * self.between(0.3, 0.75) - index.width, y, first=self.chance(0.4))
        return box

    def accent(self, node: Node, size: float) -> _Box:
        box = self.row(node.parts[BELOW], size)
        width = max(box.width * self.between(0.75, 1.25), 0.45 * size)
        width = size * self.between(0.02, 0.14) if node.label == r"\dot" else width
        mark = self.stretched(node, width, size * (0.1 if node.label == r"\bar" else self.between(0.2, 0.42)))
        x = box.left + (box.width - mark.width) / 2 + size * (0.04 + self.noise(0.09))
        box.add(mark, x, box.top - size * self.between(0.1, 0.4) - mark.bottom, first=self.chance(0.12))
        return box

    def limits(self, node: Node, size: float) -> _Box:
        small = size * self.script_scale
        limits = [(kind, self.row(node.parts[kind], small)) for kind in (BELOW, ABOVE) if kind in node.parts]
        box = self.plain(node, size)
        if limits and "arrow" in node.label:
            box, arrow = _Box(), self.stretched(node, max(limit.width for _, limit in limits) + 0.7 * size, 0.5 * size)
            box.add(arrow, 0.0, -self.axis * size - arrow.height / 2)
        middle, top, bottom = box.width / 2, box.top, box.bottom
        spelt = len(node.label) == 1 and node.label.isalpha()
        left = box.left
        for kind, limit in limits[:: -1 if self.chance(0.2) else 1]:
            gap = size * self.between(0.05, 0.45)
            y = bottom + gap - limit.top if kind == BELOW else top - gap - limit.bottom
            box.add(limit, middle - limit.width / 2 + size * (self.noise(0.17) - 0.7 * spelt), y)
        box.left = left if spelt else box.left  # the limit of max lies under the letters before it
        return box

    def scripts(self, node: Node, box: _Box, size: float) -> _Box:
        right, top, bottom = box.right, box.top, box.bottom
        integral = "int" in node.label
        for kind in (SUP, SUB) if self.chance(0.25) else (SUB, SUP):
            if kind not in node.parts:
                continue
            small = max(size * self.script_scale * (1 + self.noise(0.12)), 0.3)
            script = self.row(node.parts[kind], small)
            x = right + size * self.between(-0.06, 0.12 + 0.4 * self.gap)
            base = min(bottom - top, size)
            if kind == SUP:
                y = top + base * self.between(-0.22, 0.4) - max(script.bottom, -0.3 * small) * self.between(0.6, 1)
            else:
                line = 0.35 * bottom if describe(node.label).shape in (Shape.DESCENDER, Shape.TALL) else bottom
                y = line - base * self.between(-0.08, 0.42) - max(script.top, -1.3 * small)
                y = max(y, line + 0.12 * size)
                x -= size * self.between(0, 0.45) * integral
            box.add(script, x, y)
        return box

    def lines(self, grid: Grid) -> _Box:
        page = _Box()
        for line in grid:
            box = self.row(line[0], 1.0)
            indent = self.between(0, 4) if self.chance(0.35) else self.noise(0.35)
            y = page.bottom + self.between(0.15, 1.6) - box.top if page.glyphs else 0.0
            page.add(box, indent, y)
        return page


def _extent(glyph: Paths) -> tuple[float, float]:
    return float(glyph[..., 0].max()), float(glyph[..., 1].max())
