"""Laying out glyphs as a hand would: TeX's boxes, with a writer's habits and unsteadiness."""

import random
import re
from collections.abc import Callable

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.layout.edges import edges
from hmmrec.notation.formula import Grid, Node, Row, function_at, is_rule, to_layout, walk
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import LONG_DIVISION, Role, Shape, describe
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.glyph_bank import knee
from hmmrec.training.synthesis.hand import Box, Hand, extent

_SPACED = (Role.BINARY, Role.RELATION, Role.BAR)
_BRACES = {r"\overbrace": SUP, r"\underbrace": SUB}  # and where each has its label


def typeset(grid: Grid, draw: Callable[[str], Paths], rng: random.Random, mess: float = 1.0) -> Example:
    """Return a formula as ink. `draw` gives a boxed glyph for a label; a `mess` of 0 is a steady, average hand."""
    number = {id(node): index for index, node in enumerate(walk(grid))}
    page = _Typesetter(draw, rng, mess, number).lines(grid)
    layout = to_layout(grid)
    paths = np.concatenate([glyph for _, glyph, _, _ in page.glyphs])
    counts = [len(glyph[1]) for glyph in page.glyphs]
    paths += np.repeat(np.array([glyph[2:] for glyph in page.glyphs], np.float32), counts, axis=0)[:, None]
    owner = np.repeat([glyph[0] for glyph in page.glyphs], counts)
    return Example(paths, owner, tuple(symbol.label for symbol in layout.symbols), edges(layout))


class _Typesetter(Hand):
    def row(self, row: Row, size: float) -> Box:
        brackets = [describe(node.label).role in (Role.OPEN, Role.CLOSE, Role.FENCE) for node in row]
        boxes = [None if bracket else self.node(node, size) for node, bracket in zip(row, brackets, strict=True)]
        tight: set[int] = set()
        for index in range(len(row)):
            if function := function_at(row, index):
                tight.update(range(index + 1, index + function[1]))
        for start, end in _pairs(row):
            self.enclose(row, boxes, start, end, size)
        line, x, drift, slope = Box(), 0.0, 0.0, self.noise(0.02)
        for index, node in enumerate(row):
            box = boxes[index] or self.unpaired(node, line, size)
            if index:
                spaced = any(describe(near.label).role in _SPACED for near in row[index - 1 : index + 1])
                digits = node.label.isdigit() and row[index - 1].label.isdigit()
                factor = 0.4 if index in tight else 1.4 if spaced else 0.65 if digits else 0.85
                factor *= 1.8 if row[index - 1].label in ",;" else 1
                x = line.right + size * max(self.gap * factor * (1 + self.noise(0.35)) + self.noise(0.06), -0.1)
                if any(kind in row[index - 1].parts for kind in (SUP, SUB)) and self.chance(0.4):
                    x -= size * self.between(0, 0.2)
                if node.apart:
                    x = line.right + size * (1.3 + 2 * self.gap + self.between(0, 2.3) ** 2)
                elif node.label == r"\checkmark" or (self.chance(0.03) and spaced):
                    x += size * self.between(0, 1.5)
                drift += size * (slope + self.noise(0.025))
            lift = self.between(0.15, 0.5) if self.raised_points and _is_plainly_decimal(row, index) else 0
            line.add(box, x, drift + size * (self.noise(0.055) - lift))
        return line

    def unpaired(self, node: Node, before: Box, size: float) -> Box:
        """Draw the brace of cases, an evaluation bar as tall as what comes before it, or any other lone bracket."""
        if node.cells:
            return self.matrix(node, None, size)[0]
        if node.label != "|" or not before.glyphs:
            return self.node(node, size)
        grows = self.between(0.1, 0.6) if node.parts else self.bracket_reach
        top, bottom = (min(before.top, -size), max(before.bottom, 0)) if node.parts else (-size, 0)
        return self.scripts(node, self.fitted(node, top - grows * size, bottom + grows * size, 0.4 * size), size)

    def enclose(self, row: Row, boxes: list[Box | None], start: int, end: int, size: float) -> None:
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

    def matrix(self, opening: Node, closing: Node | None, size: float) -> tuple[Box, Box]:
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
        table = Box()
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

    def node(self, node: Node, size: float) -> Box:
        role = describe(node.label).role
        if role == Role.BAR and node.parts:
            return self.fraction(node, size)
        if node.label in _BRACES:
            return self.brace(node, size)
        if node.label == LONG_DIVISION:
            box = self.long_division(node, size)
        elif role == Role.ROOT:
            box = self.root(node, size)
        elif role == Role.UNDER:
            box = self.row(node.parts[ABOVE], size)
            line = self.stretched(node, max(box.width * self.between(0.8, 1.4), 0.5 * size), 0.1 * size)
            box.add(line, box.left + (box.width - line.width) / 2, box.bottom + size * self.between(0.08, 0.35))
        elif role == Role.ACCENT:
            box = self.accent(node, size)
        else:
            box = self.limits(node, size)
        return self.scripts(node, box, size)

    def fraction(self, node: Node, size: float) -> Box:
        inner = size * self.between(0.7, 1.0)
        above, below = self.row(node.parts[ABOVE], inner), self.row(node.parts[BELOW], inner)
        width = max(above.width, below.width) * self.between(0.88, 1.15) + size * self.between(0.1, 0.7)
        bar = self.stretched(node, width, size * 0.1 + 0.025 * width)
        box, y = Box(), -self.axis * size - bar.height / 2 + size * self.noise(0.06)
        box.add(bar, 0.0, y)
        top, bottom = box.top, box.bottom
        for part, upper in ((above, True), (below, False)):
            x = (width - part.width) * (0.48 + self.noise(0.13)) + size * self.noise(0.06)
            gap = size * self.between(0.02, 0.45)
            shift = top - gap - part.bottom if upper else bottom + gap - part.top
            box.add(part, x, shift, first=upper and self.chance(0.8))
        return box

    def root(self, node: Node, size: float) -> Box:
        content = self.row(node.parts[INSIDE], size * self.between(0.8, 1.0))
        top = min(content.top, -0.6 * size) - size * self.between(0.15, 0.55)
        bottom = max(content.bottom, 0.0) + size * self.between(-0.2, 0.25)
        glyph = self.draw(node.label)
        (width, height), bend = extent(glyph), knee(glyph)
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

    def long_division(self, node: Node, size: float) -> Box:
        dividend = self.row(node.parts[INSIDE], size)
        top, bottom = dividend.top - size * self.between(0.15, 0.5), dividend.bottom + size * self.between(0, 0.3)
        glyph, margin = self.draw(node.label), size * self.between(0.4, 0.9)
        width, height = extent(glyph)
        end = margin + dividend.width + size * self.between(0, 0.7)
        sign = glyph * np.array([1, (bottom - top) / height], np.float32)
        sign[..., 0] = np.interp(glyph[..., 0], [0, 0.15 * width, width], [0, 0.35 * size, end])
        box = self.placed(node, sign, 1.0, 1.0, top)
        box.add(dividend, margin, first=self.chance(0.3))
        if ABOVE in node.parts:
            quotient = self.row(node.parts[ABOVE], size * self.between(0.85, 1))
            x = margin + max(dividend.width - quotient.width, 0) * self.between(0.3, 1.1)
            box.add(quotient, x, top - size * self.between(0.1, 0.45) - quotient.bottom)
        return box

    def brace(self, node: Node, size: float) -> Box:
        over = node.label == r"\overbrace"
        box, glyph = self.row(node.parts[BELOW if over else ABOVE], size), self.draw(node.label)
        width, height = extent(glyph)
        span, depth = max(box.width * self.between(0.9, 1.1), size), size * self.between(0.25, 0.7)
        stack = [self.placed(node, glyph, span / max(width, 0.3), depth / max(height, 0.1), 0.0)]
        if label := node.parts.get(_BRACES[node.label]):
            stack.append(self.row(label, size * self.between(0.55, 1)))
        middle = box.left + box.width / 2
        for part in stack:
            gap = size * self.between(0.08, 0.4)
            y = box.top - gap - part.bottom if over else box.bottom + gap - part.top
            box.add(part, middle - part.width / 2 + size * self.noise(0.12), y)
        other = {kind: row for kind, row in node.parts.items() if kind in (SUP, SUB) and kind != _BRACES[node.label]}
        return self.scripts(Node(node.label, parts=other), box, size)

    def accent(self, node: Node, size: float) -> Box:
        box = self.row(node.parts[BELOW], size)
        width = max(box.width * self.between(0.75, 1.25), 0.45 * size)
        width = size * self.between(0.02, 0.14) if node.label == r"\dot" else width
        width = size * self.between(0.25, 0.6) if node.label == r"\ddot" else width * self.dot ** (width < 0.15 * size)
        mark = self.stretched(
            node, width, size * (0.1 if node.label == r"\bar" else self.between(0.2, 0.42) * self.large)
        )
        x = box.left + (box.width - mark.width) / 2 + size * (0.04 + self.noise(0.09))
        lift = self.between(0.1, 0.4) + self.chance(0.2) * self.between(-0.1, 0.3)
        box.add(
            mark,
            x + self.chance(0.2) * size * self.between(-0.1, 0.3),
            box.top - size * lift - mark.bottom,
            self.chance(0.12),
        )
        return box

    def limits(self, node: Node, size: float) -> Box:
        small = size * self.script_scale
        limits = [(kind, self.row(node.parts[kind], small)) for kind in (BELOW, ABOVE) if kind in node.parts]
        box = self.plain(node, size)
        if limits and "arrow" in node.label:
            box, arrow = Box(), self.stretched(node, max(limit.width for _, limit in limits) + 0.7 * size, 0.5 * size)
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

    def scripts(self, node: Node, box: Box, size: float) -> Box:
        right, top, bottom = box.right, box.top, box.bottom
        integral = "int" in node.label
        for kind in (SUP, SUB) if self.chance(0.25) else (SUB, SUP):
            if kind not in node.parts:
                continue
            small = max(size * self.script_scale * (1 + self.noise(0.12)), 0.3)
            script = self.row(node.parts[kind], small)
            x = right + size * (self.between(-0.06, 0.12 + 0.4 * self.gap) + self.script_reach * self.between(0, 1))
            base = min(bottom - top, size)
            if kind == SUP:
                y = top + base * self.between(-0.22, 0.4) - max(script.bottom, -0.3 * small) * self.between(0.6, 1)
                y += self.close_scripts * base * self.between(0, 0.25)
                x -= self.close_scripts * size * max(self.between(-0.4, 0.25), 0)
            else:
                line = 0.35 * bottom if describe(node.label).shape in (Shape.DESCENDER, Shape.TALL) else bottom
                y = line - base * self.between(-0.08, 0.42) - max(script.top, -1.3 * small)
                y = max(y, line + 0.12 * size)
                if self.close_scripts:  # a small subscript is then hardly lowered at all
                    y = line + size * max(
                        self.between(-0.08, 0.35), 0.75 * (small / size - 0.5), 0.25 - 0.3 * base / size
                    )
                x -= size * self.between(0, 0.45) * integral
            box.add(script, x, y + size * self.script_reach * self.between(0, 1) * (1 if kind == SUB else -1))
        return box

    def lines(self, grid: Grid) -> Box:
        if any(map(is_rule, grid)):
            return self.columns(grid)
        page = Box()
        for line in grid:
            box = self.row(line[0], 1.0)
            indent = self.between(0, 4) if self.chance(0.35) else self.noise(0.35)
            y = page.bottom + self.between(0.15, 1.6) - box.top if page.glyphs else 0.0
            page.add(box, indent, y)
        return page

    def columns(self, grid: Grid) -> Box:
        """Set lines flush right, with any sign at the left of them all, and rules under them."""
        signs = [line[0][0] if describe(line[0][0].label).role in _SPACED and line[0][1:] else None for line in grid]
        rows = [
            None if is_rule(line) else self.row(line[0][bool(sign) :], 1.0)
            for line, sign in zip(grid, signs, strict=True)
        ]
        page, widest, leading = Box(), max(row.width for row in rows if row), self.between(0.15, 0.7)
        flush = self.chance(0.6)
        for line, sign, row in zip(grid, signs, rows, strict=True):
            if row is None:
                row = self.stretched(line[0][0], min(widest, page.width) + self.between(0.2, 1.8), 0.15)
            elif sign:
                digits, row = row, self.node(sign, 1.0)
                row.add(digits, row.right + self.between(0.15, 0.8) + flush * min(widest - digits.width, 2.5))
            y = page.bottom + leading * (1 + self.noise(0.3)) - row.top if page.glyphs else 0.0
            page.add(row, self.noise(0.15) + 0.3 * is_rule(line) - row.width, y)
        return page


def _is_plainly_decimal(row: Row, index: int) -> bool:
    """Say whether a point would not be taken for a product if it were raised."""
    if row[index].label != ".":
        return False
    before, after = ("".join(node.label[0] for node in own) for own in (row[:index], row[index + 1 :]))
    return bool(re.search(r"(?<!\d)0\.\d|\d\.\d{3}|\d\.0\d", f"{before[-2:]}.{after[:3]}"))


def _pairs(row: Row) -> list[tuple[int, int]]:
    """Return the places of the brackets that belong together, inner ones first. The bar of P(A|B) has no partner."""
    pairs: list[tuple[int, int]] = []
    opened: list[int] = []
    for index, node in enumerate(row):
        role = describe(node.label).role
        if role == Role.CLOSE and node.label != r"\rangle":
            while len(opened) > 1 and row[opened[-1]].label == "|" and not row[opened[-1]].cells:
                opened.pop()
        closes_bar = role == Role.FENCE and opened and row[opened[-1]].label == "|"
        if opened and (role == Role.CLOSE or (closes_bar and (opened[-1] < index - 1 or row[index - 1].cells))):
            pairs.append((opened.pop(), index))
        elif role in (Role.OPEN, Role.FENCE):
            opened.append(index)
    return pairs
