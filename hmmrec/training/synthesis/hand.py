"""One writer's proportions and unsteadiness, and single glyphs placed by them.

Lengths are in digit heights. The baseline is at y = 0, and y points down.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.notation.formula import Node
from hmmrec.notation.symbols import Role, Shape, describe

_LONGER_SIDE = {  # of symbols that are sized by it rather than by their height
    **dict.fromkeys((".", r"\cdot"), (0.02, 0.17)),
    **dict.fromkeys((r"\ldots", r"\cdots"), (0.7, 1.8)),
    **dict.fromkeys((r"\rightarrow", r"\leftarrow", r"\leftrightarrow", r"\mapsto", r"\Rightarrow"), (0.9, 1.7)),
    **dict.fromkeys((r"\Leftarrow", r"\Leftrightarrow", r"\rightleftharpoons", r"\infty"), (1.0, 1.6)),
    **dict.fromkeys((r"\leq", r"\geq", r"\neq", r"\pm", r"\mp", r"\notin", r"\subseteq", r"\supseteq"), (0.75, 1.2)),
    **dict.fromkeys((r"\subsetneq", r"\sqsubseteq", r"\triangleq", r"\cong", r"\ll", r"\gg"), (0.75, 1.2)),
    **dict.fromkeys((r"\preceq", r"\succeq", r"\nsim"), (0.75, 1.2)),
    **dict.fromkeys((r"\hookrightarrow", r"\rightsquigarrow"), (1.0, 1.8)),
    r"\bullet": (0.25, 0.45),
    r"\circ": (0.25, 0.5),
    r"\times": (0.45, 0.8),
    ",": (0.22, 0.55),
    r"\prime": (0.4, 0.8),
    "-": (0.45, 1.0),
}


@dataclass
class Box:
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

    def add(self, other: "Box", x: float = 0.0, y: float = 0.0, first: bool = False) -> None:
        """Take in another box, with its left edge at `x` and moved down by `y`."""
        shift = x - other.left
        for glyph in other.glyphs:
            glyph[2] += shift
            glyph[3] += y
        self.glyphs = other.glyphs + self.glyphs if first else self.glyphs + other.glyphs
        self.left, self.right = min(self.left, x), max(self.right, other.right + shift)
        self.top, self.bottom = min(self.top, other.top + y), max(self.bottom, other.bottom + y)


class Hand:
    """Draws glyphs at the sizes and heights that one writer gives them. `number` is each node's symbol."""

    def __init__(self, draw: Callable[[str], Paths], rng: random.Random, mess: float, number: dict[int, int]) -> None:
        self.draw, self.rng, self.mess, self.number = draw, rng, mess, number
        self.x_height = self.between(0.48, 0.85)
        self.capital = self.between(0.95, 1.2) + self.chance(0.3) * self.between(0, 0.5)
        self.descent = self.between(0.25, 0.7)
        self.axis = self.between(0.33, 0.52)
        self.gap = self.between(0.1, 0.6)
        self.widening = self.between(0.85, 1.25)
        self.script_scale = self.between(0.42, 0.8) + self.chance(0.15) * 0.1
        self.bracket_reach = self.between(-0.03, 0.3) + self.chance(0.15) * 0.2
        self.gap += self.chance(0.1) * self.between(0, 0.4)
        self.close_scripts = bool(mess) and self.chance(0.68)
        self.script_reach = (not self.close_scripts and self.chance(0.4)) * self.between(0.1, 0.4)  # set well clear
        self.widening *= 1 - self.chance(0.49) * self.between(0.1, 0.3)
        self.dot = 1 + self.chance(0.25)  # with a finger, a dot is a small scribble
        self.large = 1 + self.chance(0.2) * self.between(0, 0.4)  # operators and arrows
        self.narrow_equals = self.chance(0.35)
        self.raised_points = self.chance(0.2)  # in decimals

    def between(self, low: float, high: float) -> float:
        return self.rng.uniform(low, high) if self.mess else (low + high) / 2

    def noise(self, deviation: float) -> float:
        return max(-2.3, min(2.3, self.rng.gauss(0, 1))) * deviation * self.mess

    def chance(self, probability: float) -> bool:
        return self.between(0, 1) < probability

    def placed(self, node: Node, glyph: Paths, scale_x: float, scale_y: float, top: float) -> Box:
        width, height = extent(glyph)
        scaled = glyph * np.array([scale_x, scale_y], np.float32)
        return Box([[self.number[id(node)], scaled, 0.0, top]], 0.0, top, width * scale_x, top + height * scale_y)

    def fitted(self, node: Node, top: float, bottom: float, widest: float) -> Box:
        glyph = self.draw(node.label)
        width, height = extent(glyph)
        scale = (bottom - top) / max(height, 0.25)
        return self.placed(node, glyph, min(scale * self.widening, widest / max(width, 0.01)), scale, top)

    def stretched(self, node: Node, width: float, tallest: float) -> Box:
        glyph = self.draw(node.label)
        own_width, own_height = extent(glyph)
        scale = width / max(own_width, 0.3)
        return self.placed(node, glyph, scale, min(scale, tallest / max(own_height, 0.01)), 0.0)

    def plain(self, node: Node, size: float) -> Box:
        label, info = node.label, describe(node.label)
        size *= 1 + self.noise(0.11)
        if label in _LONGER_SIDE or info.shape == Shape.OPERATOR:
            glyph, longer = self.draw(label), size * self.between(*_LONGER_SIDE.get(label, (0.55, 0.95)))
            longer *= self.dot if label in (".", r"\cdot") else self.large
            longer *= self.between(0.5, 0.85) if self.narrow_equals and label in "=-+" else 1
            height = extent(glyph)[1] * longer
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
        elif label == r"\checkmark":
            bottom = self.between(-0.6, 0.5)
            top = bottom - self.between(0.7, 2.0)
        elif label.startswith(r"\textcircled"):
            top, bottom = -self.between(1.0, 1.4), self.between(0, 0.3)
        elif info.unicode.isupper():
            top = -self.capital * (1 + self.noise(0.05))
        elif label in ("i", r"\sin"):
            top = -self.x_height - self.between(0.15, 0.45)
        elif info.unicode.islower() and not info.unicode.isascii() and self.chance(0.25):
            top = min(top, -self.between(0.7, 1.1))  # unfamiliar letters are often drawn large, and on the line
            bottom *= self.between(0.2, 1)
        wide = info.role in (Role.FUNCTION, Role.BIG) or label == r"\checkmark"
        return self.fitted(node, top * size, bottom * size, size * (3.5 if wide else 1.6))


def extent(glyph: Paths) -> tuple[float, float]:
    """Return the width and height of a boxed glyph."""
    return float(glyph[..., 0].max()), float(glyph[..., 1].max())
