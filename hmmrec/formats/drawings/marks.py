"""The marks that a page paints, in terms that suit every app's file, SVG and PDF alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

import numpy as np

from hmmrec.ink.arrays import Floats, Points

Colour: TypeAlias = tuple[float, float, float]
"""Red, green and blue, from 0 to 1."""
Box: TypeAlias = Floats
"""(2, 2): the top left corner, and the bottom right one."""

BLACK: Colour = (0.0, 0.0, 0.0)
WHITE: Colour = (1.0, 1.0, 1.0)
_HEX = re.compile(r"#([0-9a-fA-F]{6})(?:[0-9a-fA-F]{2})?")


class Tool(Enum):
    """What made a mark. SVG and PDF do not say, so there it is judged by its looks."""

    UNKNOWN = auto()
    PEN = auto()
    LINE = auto()  # writing, if there is handwriting beside it: a fraction bar
    ARROW = auto()
    SHAPE = auto()  # writing, if it is the size of a symbol
    HIGHLIGHTER = auto()
    ERASER = auto()
    PATCH = auto()  # a fill that is never writing, but may cover it or lie under it
    PICTURE = auto()  # its paths are its edge


@dataclass(slots=True, eq=False)
class Mark:
    """Some paint on a page.

    paths: each has at least one point.
    width: of the line along the paths.
    colour: None if the file leaves it open.
    is_filled: whether the paths are the edge of the paint, which `even_odd` then says how to fill.
    blends: whether it tints what is under it, whatever its opacity.
    is_piece: whether it is one segment of a line, which may go on in the next mark.
    layer: an eraser that has one rubs out only in that layer.
    shapes: the numbers of the shapes that paint it, where the page can be drawn without them.
    """

    paths: list[Points]
    place: str
    tool: Tool = Tool.UNKNOWN
    width: float = 0.0
    colour: Colour | None = None
    opacity: float = 1.0
    id: str | None = None
    is_filled: bool = False
    even_odd: bool = False
    blends: bool = False
    is_piece: bool = False
    layer: int | None = None
    shapes: tuple[int, ...] = ()

    @property
    def box(self) -> Box:
        return box_of(self.paths)


def box_of(paths: Sequence[Points]) -> Box:
    points = paths[0] if len(paths) == 1 else np.concatenate(paths)
    return np.array([points.min(axis=0), points.max(axis=0)])


def hex_colour(text: object) -> Colour | None:
    """Return the colour of ``#rrggbb`` or ``#rrggbbaa``, ``white`` or ``black``; None for anything else."""
    if isinstance(text, str) and (match := _HEX.fullmatch(text)):
        red, green, blue = bytes.fromhex(match[1])
        return red / 255, green / 255, blue / 255
    return WHITE if text in ("white", "#fff") else BLACK if text in ("black", "#000") else None


def brightness(colour: Colour) -> float:
    return 0.299 * colour[0] + 0.587 * colour[1] + 0.114 * colour[2]


def contrast(colour: Colour | None, ground: Colour | None) -> float:
    """Return how well one colour shows on another, from 0 to 1. An unknown one is unlike any that is known."""
    if colour is None or ground is None:
        return float(colour != ground)
    hue = max(abs(one - other) for one, other in zip(colour, ground, strict=True))
    return 0.7 * abs(brightness(colour) - brightness(ground)) + 0.3 * hue
