"""Strokes in SVG: the paths, polylines and lines that are drawn with a pen, where their transforms put them."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from lxml import etree

from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.limits import MAX_POINTS, Refusal, check_depth, check_points, check_strokes, count_numbers
from hmmrec.formats.readers.svg.geometry import length, numbers, subpaths, transform, translation, viewport
from hmmrec.formats.strokes import RawStroke, quoted
from hmmrec.ink.arrays import Floats, Points

_SHAPES = ("path", "polyline", "polygon", "line", "circle")
_GROUPS = ("svg", "g", "a", "switch")
_INHERITED = ("fill", "stroke", "visibility", "stroke-opacity")
_PROPERTIES = (*_INHERITED, "display", "opacity", "transform")
_XLINK = "{http://www.w3.org/1999/xlink}href"
_UNPAINTED = ("none", "transparent")
_CURVE_SAMPLES = 8
_LARGEST_DOT = 0.05  # the radius of a filled circle that is a dot of the pen, as a share of the ink's size
_MAX_VISITS = 50_000  # "use" can repeat a group that repeats a group
_ONE_AXIS = re.compile(r"[HhVv][^MmZzLlCcSsQqTtAa]*+")  # where one number is a whole point
_ONE_CURVE = re.compile(r"\s*+M[^A-Za-z]{1,60}+C[^A-Za-z]{1,160}+")


class _Shape(NamedTuple):
    element: etree._Element
    matrix: Floats


def read_svg(root: etree._Element) -> list[RawStroke]:
    """Return the strokes of a drawing, in the order painted. Filled outlines and text are not strokes."""
    drawing = _Drawing(root)
    shapes: list[_Shape] = []
    pairs = starts = 0
    for shape in drawing.shapes(root, np.eye(3), {}, ()):
        shapes.append(shape)
        data = shape.element.get("d") or shape.element.get("points") or ""
        count = count_numbers(data)
        check_points(pairs + count // 2)
        pairs += (count + count_numbers(" ".join(_ONE_AXIS.findall(data)))) // 2
        check_points(pairs)
        if count and not _ONE_CURVE.fullmatch(data):
            starts += max(1, data.count("M") + data.count("m"))
            check_strokes(starts)
    samples = _CURVE_SAMPLES if pairs * _CURVE_SAMPLES <= MAX_POINTS else 1
    strokes: list[tuple[etree._Element, list[Points]]] = []
    for element, matrix in shapes:
        for points in _points(element, samples):
            points = points @ matrix[:2, :2].T + matrix[:2, 2]
            if strokes and _continues(*strokes[-1], element, points):
                strokes[-1][1].append(points[1:])
            else:
                strokes.append((element, [points]))
                check_strokes(len(strokes))
    result = _with_dots([(element, np.concatenate(pieces)) for element, pieces in strokes])
    if not result:
        outlines = "; its shapes are filled outlines, so save it as a picture instead" * drawing.has_outlines
        raise Refusal(f"no strokes: the SVG has no stroked path, polyline or line{outlines}")
    return result


def _place(element: etree._Element) -> str:
    return f"line {element.sourceline}, {local_name(element)}"


def _points(element: etree._Element, samples: int) -> list[Points]:
    name, place = local_name(element), _place(element)
    if name == "path":
        return subpaths(element.get("d", ""), samples, place)
    if name == "line":
        values = [length(element.get(key), place) for key in ("x1", "y1", "x2", "y2")]
    elif name == "circle":
        x, y, radius = (length(element.get(key), place) for key in ("cx", "cy", "r"))
        values = [x - radius, y, x + radius, y]
    else:
        values = numbers(element.get("points", ""), place)
        if len(values) % 2:
            raise Refusal(f"{place}, point {len(values) // 2 + 1} has 1 value, but needs 2 (x, y)")
        values += values[:2] * (name == "polygon")
    return [np.array(values).reshape(-1, 2)] if values else []


def _continues(first: etree._Element, pieces: list[Points], element: etree._Element, points: Points) -> bool:
    """signature_pad, to vary the width, writes each curve of a stroke as a path of its own."""
    joined = bool((pieces[-1][-1] == points[0]).all())
    return joined and all(_ONE_CURVE.fullmatch(path.get("d", "")) for path in (element, first))


def _with_dots(strokes: list[tuple[etree._Element, Points]]) -> list[RawStroke]:
    """Turn each small circle, given by a diameter, into one point, and drop the large ones."""
    lines = [points for element, points in strokes if local_name(element) != "circle"]
    if not lines:
        return []
    size = np.ptp(np.concatenate(lines), axis=0).max()
    result = []
    for element, points in strokes:
        if local_name(element) == "circle":
            if np.hypot(*(points[1] - points[0])) / 2 > _LARGEST_DOT * size:
                continue
            points = points.mean(axis=0, keepdims=True)
        result.append(RawStroke(points, _place(element), element.get("id")))
    return result


def _declarations(text: str) -> dict[str, str]:
    pairs = (declaration.partition(":") for declaration in text.split(";", 1000))
    return {name.strip(): value.strip() for name, _, value in pairs if name.strip() in _PROPERTIES}


class _Drawing:
    """A walk over the elements that an SVG document paints."""

    def __init__(self, root: etree._Element) -> None:
        self._root = root
        self._visits = 0
        self.has_outlines = False
        self._rules: dict[str, dict[str, str]] = {}  # by a selector of one tag, class or id
        sheets = "".join(sheet.text or "" for sheet in root.iter("{*}style"))
        for rule in re.sub(r"/\*.*?(?:\*/|\Z)", "", sheets, flags=re.DOTALL).split("}", 10_000):
            selectors, _, block = rule.partition("{")
            declarations = _declarations(block)
            for selector in selectors.split(",", 100):
                self._rules.setdefault(selector.strip(), {}).update(declarations)

    @cached_property
    def _by_id(self) -> dict[str, etree._Element]:
        return {f"#{element.get('id')}": element for element in self._root.iter() if element.get("id")}

    def _style(self, element: etree._Element, parent: dict[str, str]) -> dict[str, str]:
        own = {name: element.get(name, "").strip() for name in _PROPERTIES if element.get(name)}
        classes = ("." + name for name in element.get("class", "").split(None, 100))
        for selector in (local_name(element), *classes, f"#{element.get('id')}"):
            own |= self._rules.get(selector, {})
        own |= _declarations(element.get("style", ""))
        inherited = {name: parent[name] for name in _INHERITED if name in parent}
        return inherited | {name: value for name, value in own.items() if value != "inherit"}

    def shapes(
        self, element: etree._Element, matrix: Floats, parent: dict[str, str], above: tuple[etree._Element, ...]
    ) -> Iterator[_Shape]:
        name, place = local_name(element), _place(element)
        if element in above:
            raise Refusal(f"{place}: circular reference through {quoted(element.get('id'))}")
        above = (*above, element)
        check_depth(len(above))
        self._visits += 1
        if self._visits > _MAX_VISITS:
            raise Refusal(f"more than the limit of {_MAX_VISITS:,} SVG shapes and groups")
        style = self._style(element, parent)
        if style.get("display") == "none" or _is_zero(style.get("opacity")):
            return
        if "transform" in style:
            matrix = matrix @ transform(style["transform"], place)
        if name in _SHAPES:
            if self._is_drawn(name, style):
                yield _Shape(element, matrix)
            return
        if name in ("svg", "use"):
            matrix = matrix @ translation(length(element.get("x"), place), length(element.get("y"), place))
        if name == "svg" or (name == "symbol" and above[-2].get("width")):
            owners = above[-2:] if name == "symbol" else (element,)  # a symbol takes its size from the "use"
            attributes = {str(key): str(value) for owner in owners for key, value in owner.items()}
            matrix = matrix @ viewport(attributes, place)
        if name == "use":  # only of this document: another file is never opened
            target = self._by_id.get(element.get("href") or element.get(_XLINK, ""))
            children = [] if target is None else [target]
        else:
            children = [child for child in element if local_name(child) != "symbol"]
        for child in children:
            if local_name(child) in (*_SHAPES, *_GROUPS, "use", "symbol"):
                yield from self.shapes(child, matrix, style, above)

    def _is_drawn(self, name: str, style: dict[str, str]) -> bool:
        if style.get("visibility") in ("hidden", "collapse"):
            return False
        filled = style.get("fill", "none") not in _UNPAINTED
        if name == "circle":
            return style.get("fill") not in _UNPAINTED
        if "stroke" not in style and not filled:  # bare geometry, to be styled by the page that shows it
            return True
        stroked = style.get("stroke", "none") not in _UNPAINTED and not _is_zero(style.get("stroke-opacity"))
        self.has_outlines |= not stroked
        return stroked


def _is_zero(value: str | None) -> bool:
    return value is not None and value.strip("0.%") == ""
