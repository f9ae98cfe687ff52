"""The points of SVG's shapes, before any transform."""

import re

import numpy as np
from lxml import etree
from svg.path import Close, Line, Move, parse_path

from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.drawings.geometry import CURVE_SAMPLES, ellipse, rectangle
from hmmrec.formats.limits import MAX_POINTS, Refusal, allowed, check_points, check_shapes, check_strokes, count_numbers
from hmmrec.formats.readers.svg.units import ACROSS, DOWN, NUMBER, Viewport, check_syntax, numbers
from hmmrec.ink.arrays import Points

SHAPES = ("path", "polyline", "polygon", "line", "circle", "ellipse", "rect")
_PATH_DATA = re.compile(rf"(?:[ \t\r\n,MmZzLlHhVvCcSsQqTtAa]++|{NUMBER})*+", re.ASCII)
_PAIR = rf" *+{NUMBER}[ ,]++{NUMBER} *+"
_POLYLINE = re.compile(rf"M{_PAIR}(?:L{_PAIR})++", re.ASCII)
_SEPARATORS = str.maketrans("ML,", "   ")
_ONE_AXIS = re.compile(r"[HhVv][^MmZzLlCcSsQqTtAa]*+")  # where one number is a whole point
_LONG_OUTLINE = 1_000  # characters
_LONGEST_PIECE = 100  # points; a longer line is a stroke of its own


def curve_samples(root: etree._Element) -> int:
    """Return how many points to take along each curve. Refuses a document past the limits before it is parsed."""
    pairs = starts = long_lines = 0
    for element in root.iter("{*}path", "{*}polyline", "{*}polygon"):
        data = element.get("d") or element.get("points") or ""
        count = count_numbers(data)
        check_points(pairs + count // 2)
        pairs += (count + count_numbers(" ".join(_ONE_AXIS.findall(data)))) // 2
        check_points(pairs + (closes := data.count("Z") + data.count("z")) // 2)
        check_shapes(starts := starts + max(closes, data.count("M") + data.count("m")))
        check_strokes(long_lines := long_lines + (count > 2 * _LONGEST_PIECE))
    return min(CURVE_SAMPLES, max(1, allowed(MAX_POINTS) // max(1, pairs)))


def paths_of(element: etree._Element, view: Viewport, samples: int, place: str) -> list[Points]:
    """Return the points of each subpath of a shape, or of an image's edge."""

    def pair(across: str, down: str) -> tuple[float, float]:
        return view.length(element.get(across), place, ACROSS), view.length(element.get(down), place, DOWN)

    name = local_name(element)
    if name == "path":
        return _subpaths(element.get("d", ""), samples, place)
    if name == "line":
        return [np.array([pair("x1", "y1"), pair("x2", "y2")])]
    if name in ("rect", "image"):
        return [rectangle(*pair("x", "y"), *size)] if min(size := pair("width", "height")) > 0 else []
    if name in ("circle", "ellipse"):
        across, down = (view.length(element.get("r"), place),) * 2 if name == "circle" else pair("rx", "ry")
        return [ellipse(*pair("cx", "cy"), across or down, down or across)] if max(across, down) > 0 else []
    values = numbers(element.get("points", ""), place)
    if len(values) % 2:
        raise Refusal(f"{place}, point {len(values) // 2 + 1} has 1 value, but needs 2 (x, y)")
    values += values[:2] * (name == "polygon")
    return [np.array(values).reshape(-1, 2)] if values else []


def _subpaths(data: str, samples: int, place: str) -> list[Points]:
    if _POLYLINE.fullmatch(data):  # the commonest kind, of which a page may have 100,000
        return [np.array(data.translate(_SEPARATORS).split(), dtype=float).reshape(-1, 2)]
    check_syntax(_PATH_DATA, data, place)  # the parser would drop whatever follows a fault
    if data.rstrip().endswith(("Z", "z")) and len(data) > _LONG_OUTLINE:  # its curves are short
        samples = min(samples, 3)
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
