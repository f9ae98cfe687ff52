"""The geometry of SVG: path data, transforms and viewports. Transforms are 3 by 3 matrices."""

import math
import re
from collections.abc import Mapping

import numpy as np

from hmmrec.formats.limits import Refusal
from hmmrec.formats.strokes import quoted
from hmmrec.ink.arrays import Floats, Points

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_NUMBERS = re.compile(rf"(?:[ \t\r\n,]++|{_NUMBER})*+", re.ASCII)
_PATH_DATA = re.compile(rf"(?:[ \t\r\n,MmZzLlHhVvCcSsQqTtAa]++|{_NUMBER})*+", re.ASCII)
_LENGTH = re.compile(rf"\s*({_NUMBER})\s*([a-z%]*)\s*")
_TRANSFORM = re.compile(r"[\s,]*+(\w++)\s*+\(([^)]{0,1000}+)\)[\s,]*+")
_PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "mm": 96 / 25.4, "cm": 96 / 2.54, "in": 96, "em": 16}


def _check_syntax(pattern: re.Pattern[str], text: str, place: str) -> None:
    valid = pattern.match(text)
    if (end := valid.end() if valid else 0) < len(text):
        raise Refusal(f"{place}: character {end + 1} begins {quoted(text[end : end + 30])}, which is not a number")


def numbers(text: str, place: str) -> list[float]:
    """Return a list of numbers, which may run together as in ``3-5``."""
    _check_syntax(_NUMBERS, text, place)
    return [float(match[0]) for match in re.finditer(_NUMBER, text)]


def length(text: str | None, place: str, whole: float = 0) -> float:
    """Return a length in pixels. A percentage is of `whole`."""
    match = _LENGTH.fullmatch(text or "0")
    if match is None or (match[2] not in _PIXELS and match[2] != "%"):
        raise Refusal(f"{place}: {quoted(text)} is not a length")
    return float(match[1]) * (whole / 100 if match[2] == "%" else _PIXELS[match[2]])


def subpaths(data: str, samples: int, place: str) -> list[Points]:
    """Return the points of each subpath that draws something, with `samples` of them along each curve."""
    from svg.path import Close, Line, Move, parse_path

    _check_syntax(_PATH_DATA, data, place)  # the parser would drop whatever follows a fault
    steps = [(step + 1) / samples for step in range(samples - 1)]
    runs: list[list[complex]] = [[]]
    try:
        for segment in parse_path(re.sub(r"(?<=[A-DF-Za-df-z])[\s,]+", "", data)):
            if isinstance(segment, Move):
                runs.append([])
            elif not isinstance(segment, Line | Close):
                runs[-1] += map(segment.point, steps)
            runs[-1].append(segment.end)
    except (ValueError, AssertionError, IndexError, TypeError, ArithmeticError):
        raise Refusal(f"{place}: a command in the path data has missing or impossible values") from None
    if runs[0]:
        raise Refusal(f"{place}: the path data does not begin with a move")
    return [np.array(run, dtype=complex).view(float).reshape(-1, 2) for run in runs if len(run) > 1]


def _matrix(a: float, b: float, c: float, d: float, e: float, f: float) -> Floats:
    return np.array([[a, c, e], [b, d, f], [0, 0, 1]], dtype=float)


def translation(x: float, y: float) -> Floats:
    return _matrix(1, 0, 0, 1, x, y)


def transform(text: str, place: str) -> Floats:
    """Return the matrix of a ``transform`` attribute."""
    result, at = np.eye(3), 0
    text = "" if text.strip() in ("", "none") else text
    while at < len(text):
        match = _TRANSFORM.match(text, at)
        step = _step(match[1], numbers(re.sub("px|deg", "", match[2]), place)) if match else None
        if match is None or step is None:
            raise Refusal(f"{place}: {quoted(text[at : at + 30])} is not a transform")
        result, at = result @ step, match.end()
    return result


def _step(name: str, values: list[float]) -> Floats | None:
    if not all(map(math.isfinite, values)):
        return None
    match name, values:
        case "matrix", [a, b, c, d, e, f]:
            return _matrix(a, b, c, d, e, f)
        case "translate", [_] | [_, _]:
            return translation(values[0], sum(values[1:]))
        case "scale", [_] | [_, _]:
            return _matrix(values[0], 0, 0, values[-1], 0, 0)
        case "rotate", [_] | [_, _, _]:
            angle, x, y = (*values, 0, 0)[:3]
            cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
            return translation(x, y) @ _matrix(cos, sin, -sin, cos, 0, 0) @ translation(-x, -y)
        case "skewX", [angle]:
            return _matrix(1, 0, math.tan(math.radians(angle)), 1, 0, 0)
        case "skewY", [angle]:
            return _matrix(1, math.tan(math.radians(angle)), 0, 1, 0, 0)
    return None


def viewport(attributes: Mapping[str, str], place: str) -> Floats:
    """Return the matrix that fits the ``viewBox`` of an ``svg`` or ``symbol`` element to its width and height."""
    box = numbers(attributes.get("viewBox", "")[:1000], place)
    if len(box) != 4 or min(box[2:]) <= 0:
        return np.eye(3)
    texts = [attributes.get(name, "100%").replace("auto", "100%") for name in ("width", "height")]
    size = np.array([length(text, place, whole) for text, whole in zip(texts, box[2:], strict=True)])
    scale, rule = size / box[2:], attributes.get("preserveAspectRatio", "xMidYMid")
    if "none" not in rule:
        scale[:] = scale.max() if "slice" in rule else scale.min()
    shares = [0 if f"{axis}Min" in rule else 1 if f"{axis}Max" in rule else 0.5 for axis in "xY"]
    x, y = (size - scale * box[2:]) * shares - scale * box[:2]
    return _matrix(scale[0], 0, 0, scale[1], x, y)
