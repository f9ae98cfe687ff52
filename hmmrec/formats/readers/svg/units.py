"""The numbers, lengths, transforms and viewports of SVG and CSS."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hmmrec.formats.drawings.geometry import matrix_of, rotation, translation
from hmmrec.formats.drawings.marks import Box
from hmmrec.formats.limits import Refusal
from hmmrec.formats.strokes import quoted
from hmmrec.ink.arrays import Floats

NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
ACROSS, DOWN, DIAGONAL = range(3)

_NUMBERS = re.compile(rf"(?:[ \t\r\n,]++|{NUMBER})*+", re.ASCII)
_QUANTITY = re.compile(rf"[\s,]*+({NUMBER})\s*+([a-zA-Z%]*+)[\s,]*+")
_FUNCTION = re.compile(r"[\s,]*+(\w++)\s*+\(([^()]{0,1000}+)\)[\s,]*+")
_PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "mm": 96 / 25.4, "cm": 96 / 2.54, "q": 96 / 101.6, "in": 96}
_FONT_SIZES = {"em": 1, "ex": 0.5, "ch": 0.5}
_RADIANS = {"": math.pi / 180, "deg": math.pi / 180, "rad": 1, "grad": math.pi / 200, "turn": 2 * math.pi}
_PLACES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
_ROOT_FONT = 16.0
_MOST_FUNCTIONS = 100


class Viewport(NamedTuple):
    """What relative lengths are relative to."""

    width: float = 300.0
    height: float = 150.0
    font_size: float = _ROOT_FONT

    def length(self, text: str | None, place: str, axis: int = DIAGONAL) -> float:
        """Return a length in pixels."""
        if not text or text == "auto":
            return 0.0
        if (match := _QUANTITY.fullmatch(text)) is None or (unit := self._unit(match[2].lower(), axis)) is None:
            raise Refusal(f"{place}: {quoted(text)} is not a length")
        return float(match[1]) * unit

    def _unit(self, name: str, axis: int) -> float | None:
        if name in _PIXELS:
            return _PIXELS[name]
        if name in _FONT_SIZES:
            return _FONT_SIZES[name] * self.font_size
        width, height = self.width / 100, self.height / 100
        percent = (width, height, math.hypot(width, height) / math.sqrt(2))[axis]
        sides = {"vw": width, "vh": height, "vmin": min(width, height), "vmax": max(width, height)}
        return {"%": percent, "rem": _ROOT_FONT, **sides}.get(name)

    def with_font(self, size: str) -> "Viewport":
        if not (match := _QUANTITY.fullmatch(size)):  # such as "large"
            return self
        unit = self.font_size / 100 if match[2] == "%" else self._unit(match[2].lower(), DIAGONAL)
        return self._replace(font_size=float(match[1]) * unit) if unit else self


def check_syntax(pattern: re.Pattern[str], text: str, place: str) -> None:
    valid = pattern.match(text)
    if (end := valid.end() if valid else 0) < len(text):
        raise Refusal(f"{place}: character {end + 1} begins {quoted(text[end : end + 30])}, which is not a number")


def numbers(text: str, place: str) -> list[float]:
    """Return a list of numbers, which may run together as in ``3-5``."""
    check_syntax(_NUMBERS, text, place)
    return [float(match[0]) for match in re.finditer(NUMBER, text)]


def transform(style: Mapping[str, str], view: Viewport, box: Box | None, place: str) -> Floats:
    """Return the matrix of an element's transform properties.

    box: its own box, if its origin and percentages are relative to that and not to the viewport.
    """
    corner = np.zeros(2) if box is None else box[0]
    view = view if box is None else Viewport(box[1, 0] - box[0, 0], box[1, 1] - box[0, 1], view.font_size)
    singles = (
        f"{name}({style[name]})" for name in ("translate", "rotate", "scale") if style.get(name, "none") != "none"
    )
    text = " ".join([*singles, "" if style.get("transform") == "none" else style.get("transform", "")]).strip()
    words = style.get("transform-origin", "0 0").lower().split(None, 3)[:2]
    words += ["center"] * (2 - len(words))
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = corner + np.array([view.length(_PLACES.get(word, word), place, axis) for axis, word in enumerate(words)])
    result, at = translation(x, y), 0
    for _ in range(_MOST_FUNCTIONS):
        if at == len(text):
            return result @ translation(-x, -y)
        match = _FUNCTION.match(text, at)
        if match is None or (step := _step(match[1].lower(), match[2], view, place)) is None:
            break
        result, at = result @ step, match.end()
    raise Refusal(f"{place}: {quoted(text[at : at + 30])} is not a transform")


def _step(name: str, arguments: str, view: Viewport, place: str) -> Floats | None:
    found = _QUANTITY.findall(arguments)
    if _QUANTITY.sub("", arguments) or not all(math.isfinite(float(number)) for number, _ in found):
        return None
    values = [float(number) / (100 if unit == "%" else 1) for number, unit in found]
    angles = [float(number) * _RADIANS.get(unit.lower(), math.nan) for number, unit in found]

    def length(at: int, axis: int) -> float:
        return view.length("".join(found[at]), place, axis) if at < len(found) else 0.0

    match name, len(values):
        case "matrix", 6:
            return matrix_of(*values)
        case "matrix3d", 16:
            return matrix_of(*(values[at] for at in (0, 1, 4, 5, 12, 13)))
        case "translate" | "translate3d", 1 | 2 | 3:
            return translation(length(0, ACROSS), length(1, DOWN))
        case "translatex", 1:
            return translation(length(0, ACROSS), 0)
        case "translatey", 1:
            return translation(0, length(0, DOWN))
        case "translatez" | "scalez", 1:
            return np.eye(3)
        case "scale" | "scale3d", 1 | 2 | 3:
            return matrix_of(values[0], 0, 0, values[:2][-1], 0, 0)
        case "scalex" | "rotatey", 1:
            return matrix_of(values[0] if name == "scalex" else np.cos(angles[0]), 0, 0, 1, 0, 0)
        case "scaley" | "rotatex", 1:
            return matrix_of(1, 0, 0, values[0] if name == "scaley" else np.cos(angles[0]), 0, 0)
        case "rotate" | "rotatez", 1 | 3:
            x, y = length(1, ACROSS), length(2, DOWN)
            return translation(x, y) @ rotation(angles[0]) @ translation(-x, -y)
        case ("skew", 1 | 2) | ("skewx", 1):
            return matrix_of(1, np.tan(sum(angles[1:])), np.tan(angles[0]), 1, 0, 0)
        case "skewy", 1:
            return matrix_of(1, np.tan(angles[0]), 0, 1, 0, 0)
    return None


def view_box(attributes: Mapping[str, str], place: str) -> list[float] | None:
    box = numbers(attributes.get("viewBox", "")[:1000], place)
    return box if len(box) == 4 and min(box[2:]) > 0 else None


def fitted(box: list[float], width: float, height: float, rule: str | None) -> Floats:
    """Return the matrix that fits a ``viewBox`` to a size, by the rule of ``preserveAspectRatio``."""
    size, rule = np.array([width, height]), rule or "xMidYMid"
    scale = size / box[2:]
    if "none" not in rule:
        scale[:] = scale.max() if "slice" in rule else scale.min()
    shares = [0 if f"{axis}Min" in rule else 1 if f"{axis}Max" in rule else 0.5 for axis in "xY"]
    x, y = (size - scale * box[2:]) * shares - scale * box[:2]
    return matrix_of(scale[0], 0, 0, scale[1], x, y)
