"""A walk over the elements that an SVG document paints, which gives their marks."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from lxml import etree

from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.drawings.exports import painted
from hmmrec.formats.drawings.geometry import is_rectangle, rectangle, transformed, translation
from hmmrec.formats.drawings.marks import Box, Colour, Mark, Tool, box_of, brightness
from hmmrec.formats.drawings.typed import LETTER_WIDTH, typed_text
from hmmrec.formats.limits import Refusal, check_depth, check_points, check_shapes
from hmmrec.formats.readers.svg.shapes import SHAPES, curve_samples, paths_of
from hmmrec.formats.readers.svg.styles import Style, Styles, paint, share
from hmmrec.formats.readers.svg.units import ACROSS, DOWN, Viewport, fitted, transform, view_box
from hmmrec.formats.strokes import quoted
from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.document import TypedText

MAX_REPEATS = 50_000  # "use" can repeat a group that repeats a group

_PAINTED = frozenset((*SHAPES, "image", "svg", "g", "a", "switch", "use"))
_ANCHORS = {"middle": 0.5, "end": 1.0}
_ASCENT = 0.9  # of the font's size
_TRANSFORMS = frozenset(("transform", "translate", "rotate", "scale"))
_XLINK = "{http://www.w3.org/1999/xlink}href"
_URL = re.compile(r"""url\(\s*+["']?(#[^"')\s]++)""")
_ONE_SEGMENT = re.compile(r"\s*+[Mm][^A-Za-z]{1,60}+[CcLlQq][^A-Za-z]{1,160}+")
_ROUGH_LINE = re.compile(r"(?:\s*+M[^A-Za-z]{1,60}+C[^A-Za-z]{1,160}+){2,}+")


class _State(NamedTuple):
    """What an element takes from those above it."""

    matrix: Floats
    view: Viewport
    style: Style
    above: tuple[etree._Element, ...] = ()
    opacity: float = 1.0
    blends: bool = False


class Painting:
    """The marks of a document, in the order painted.

    bare: the marks of paths that set neither a fill nor a stroke.
    images: for each picture's mark, its element.
    paper: the colour of the background, if one is set.
    page: the box that is shown, if the document has a size. is_cropped: whether a ``viewBox`` sets it.
    typed: the text that can be seen, if `with_text`.
    """

    def __init__(self, root: etree._Element, with_text: bool = False) -> None:
        self._painted = _PAINTED | {"text"} if with_text else _PAINTED
        self.typed: list[TypedText] = []
        self._root, self._samples, self._styles = root, curve_samples(root), Styles(root)
        self._seen: set[etree._Element] = set()
        self._parsed: dict[tuple[etree._Element, Viewport], list[Points]] = {}
        self._repeats = self._points = self._shapes = 0
        self.bare: list[Mark] = []
        self.images: dict[Mark, etree._Element] = {}
        self.paper: Colour | None = None
        self.page: Box | None = None
        self.is_cropped = False
        self.marks = self._visit(root, _State(np.eye(3), Viewport(), {}))

    @cached_property
    def _by_id(self) -> dict[str, etree._Element]:
        return {f"#{element.get('id')}": element for element in self._root.iter() if element.get("id")}

    def _visit(self, element: etree._Element, state: _State) -> list[Mark]:
        place = f"line {element.sourceline}, {local_name(element)}"
        if element in state.above:
            raise Refusal(f"{place}: circular reference through {quoted(element.get('id'))}")
        check_depth(len(state.above) + 1)
        if element in self._seen:
            self._repeats += 1 + len(element) // 200 + sum(len(value) + 5 for value in element.values()) // 2_000
            if self._repeats > MAX_REPEATS:
                raise Refusal(f"more than the limit of {MAX_REPEATS:,} repetitions of SVG shapes and groups")
        self._seen.add(element)
        check_shapes(len(self._seen))
        style = self._styles.of(element, state.style)
        if style.get("display") == "none" or (opacity := state.opacity * share(style.get("opacity"))) <= 0:
            return []
        view = state.view
        if style.get("font-size") != state.style.get("font-size"):
            view = view.with_font(style["font-size"])
        blends = state.blends or style.get("mix-blend-mode") in ("multiply", "darken")
        state = _State(state.matrix, view, style, (*state.above, element), opacity, blends)
        if not _TRANSFORMS.isdisjoint(style):
            box = None
            if style.get("transform-box", "view-box") != "view-box":
                with self._unseen():
                    marks = self._content(element, state._replace(matrix=np.eye(3)), place)
                box = box_of([path for mark in marks for path in mark.paths]) if marks else None
            state = state._replace(matrix=state.matrix @ transform(style, view, box, place))
        marks = self._content(element, state, place)
        for name in ("clip-path", "mask"):
            if marks and (url := _URL.match(style.get(name, ""))) and url[1] in self._by_id:
                marks = self._through(self._by_id[url[1]], marks, state)
        return marks

    def _content(self, element: etree._Element, state: _State, place: str) -> list[Mark]:
        name = local_name(element)
        if name == "text":
            self._text(element, state, place)
            return []
        if name in SHAPES or name == "image":
            return [] if state.style.get("visibility") in ("hidden", "collapse") else self._shape(element, state, place)
        if name == "use" or (name == "svg" and element is not self._root):
            x, y = (state.view.length(element.get(key), place, axis) for key, axis in (("x", ACROSS), ("y", DOWN)))
            state = state._replace(matrix=state.matrix @ translation(x, y))
        if name == "svg" or (name == "symbol" and state.above[-2].get("width")):
            state = self._in_viewport(element, state, place)
        if name == "use":  # only of this document: another file is never opened
            reference = href(element)
            target = None if "glyph" in reference else self._by_id.get(reference)  # as which cairo writes typed text
            children = [target] if target is not None and local_name(target) in (*_PAINTED, "symbol") else []
        else:
            children = [child for child in element if local_name(child) in self._painted][
                : 1 if name == "switch" else None
            ]
        marks = []
        for child in children:
            marks += self._visit(child, state)
        return marks

    @contextlib.contextmanager
    def _unseen(self) -> Iterator[None]:
        """Forget the text that is met meanwhile."""
        count = len(self.typed)
        yield
        del self.typed[count:]

    def _text(self, element: etree._Element, state: _State, place: str) -> None:
        """Add a text element. A ``tspan`` that sets its own height and goes back to the left begins a line."""
        if state.style.get("visibility") in ("hidden", "collapse") or not paint(state.style, "fill", "black")[1]:
            return
        lines, text, level = [""], element.text or "", element.get("y")
        for child in element:
            style = self._styles.of(child, state.style)
            if "x" in child.attrib and (child.get("y", level) != level or "dy" in child.attrib):
                lines, text, level = [*lines, text], "", child.get("y", level)
            if local_name(child) not in ("title", "desc") and style.get("display") != "none":
                text += "".join(map(str, child.itertext()))
            text += child.tail or ""
        lines = [" ".join(line.split()) for line in (*lines, text) if line.strip()]
        owners = (*(() if (element.text or "").strip() else list(element)[:1]), element)
        xs, ys = (" ".join(owner.get(key, "") for owner in owners).replace(",", " ").split() or ["0"] for key in "xy")
        x, y = (
            state.view.length(xs[0], place, ACROSS),
            state.view.length(ys[0], place, DOWN),
        )  # each letter may have one
        size = state.view.font_size
        x -= _ANCHORS.get(element.get("text-anchor", ""), 0) * LETTER_WIDTH * size * max(map(len, lines), default=0)
        self.typed += typed_text("\n".join(lines), state.matrix @ translation(x, y - _ASCENT * size), size)

    def _in_viewport(self, element: etree._Element, state: _State, place: str) -> _State:
        owners = state.above[-2:] if local_name(element) == "symbol" else (element,)  # the "use" sizes a symbol
        keys = ("width", "height", "viewBox", "preserveAspectRatio")
        attributes = {key: value for owner in owners for key in keys if (value := owner.get(key))}
        box, outer, is_root = view_box(attributes, place), state.view, element is self._root
        texts = [attributes.get(key, "100%").replace("auto", "100%") for key in keys[:2]]
        is_sized = not any(re.search(r"%|v[whm]|\(", text) for text in texts)
        if is_root and not is_sized:  # the size is up to the page around it
            width, height = box[2:] if box else outer[:2]
        else:
            width, height = (outer.length(text, place, axis) for axis, text in enumerate(texts))
        if is_root:
            if box and not min(width, height) > 0:
                width, height = box[2:]
            colour, opacity = paint(state.style, "background-color", state.style.get("background", "none"))
            self.paper, self.is_cropped = colour if opacity > 0.5 else None, box is not None
            if box or is_sized:
                self.page = box_of([transformed(rectangle(0, 0, width, height), state.matrix)])
        if box is None:
            return state._replace(view=Viewport(width, height, outer.font_size))
        matrix = state.matrix @ fitted(box, width, height, attributes.get("preserveAspectRatio"))
        return state._replace(matrix=matrix, view=Viewport(box[2], box[3], outer.font_size))

    def _shape(self, element: etree._Element, state: _State, place: str) -> list[Mark]:
        name, style, data = local_name(element), state.style, element.get("d", "")
        if (paths := self._parsed.get((element, state.view))) is None:
            paths = self._parsed[element, state.view] = paths_of(element, state.view, self._samples, place)
        self._points, self._shapes = self._points + sum(map(len, paths)), self._shapes + len(paths)
        check_points(self._points)
        check_shapes(self._shapes)
        if not paths:
            return []
        width = state.view.length(style.get("stroke-width") or "1", place)
        if len(paths) > 1 and _ROUGH_LINE.fullmatch(data):
            paths = _once(paths, width)
        if style.get("vector-effect") != "non-scaling-stroke":
            (a, c, _), (b, d, _), _ = state.matrix.tolist()
            width *= math.sqrt(abs(a * d - b * c))
        mark = Mark([transformed(path, state.matrix) for path in paths], place, id=element.get("id"))
        mark.opacity, mark.blends, mark.even_odd = state.opacity, state.blends, style.get("fill-rule") == "evenodd"
        if name == "image":
            mark.tool, self.images[mark] = Tool.PICTURE, element
            return [mark]
        is_solid = name in ("rect", "circle", "ellipse")
        if "stroke" not in style and style.get("fill", "none") == "none" and not is_solid:
            mark.width = width  # bare geometry, to be styled by the page that shows it
            self.bare += [mark] * (name == "path" and "fill" not in style)
            return [mark]
        mark.is_piece = _ONE_SEGMENT.fullmatch(data) is not None
        stroke = paint(style, "stroke", "none")
        # A line that sets no fill is meant to have none, whatever SVG's default.
        fill = paint(style, "fill", "black" if is_solid or not stroke[1] else "none")
        if (url := _URL.match(style.get("fill", ""))) and local_name(self._by_id.get(url[1], element)) == "pattern":
            fill = (None, 0.0) if name == "rect" or is_rectangle(paths[0]) else fill  # ruled paper
        return painted(mark, fill, stroke, width)

    def _through(self, stencil: etree._Element, marks: list[Mark], state: _State) -> list[Mark]:
        """Apply a clip path or a mask in the two ways that apps use one: to erase, and to give a fill a shape."""
        is_mask = local_name(stencil) == "mask"
        if stencil.get("maskContentUnits" if is_mask else "clipPathUnits") == "objectBoundingBox":
            return marks
        with self._unseen():
            shapes = self._visit(stencil, _State(state.matrix, state.view, {"fill": "#000"}, state.above))
        lines = [shape for shape in shapes if shape.tool is Tool.PICTURE or not all(map(is_rectangle, shape.paths))]
        if shapes:  # nothing shows beyond them
            reach = max(shape.width for shape in shapes)
            low, high = box_of([shape.box for shape in shapes]) + np.array([[-reach], [reach]])
            marks = [mark for mark in marks if (mark.box[0] <= high).all() and (mark.box[1] >= low).all()]
        if is_mask and any(shape.colour and brightness(shape.colour) > 0.5 for shape in shapes):
            dark = {shape for shape in shapes if shape.colour and brightness(shape.colour) < 0.1}
            marks = marks + [replace(shape, tool=Tool.ERASER) for shape in shapes if shape in dark]
            lines = [shape for shape in lines if shape not in dark]
        if len(marks) != 1 or not lines or not is_rectangle(marks[0].paths[0]):
            return marks
        if marks[0].tool is Tool.PICTURE:  # cairo puts a picture's transparency in a mask, which then has the writing
            return [shape for shape in lines if shape.tool is Tool.PICTURE] or marks
        for shape in lines:
            shape.colour, shape.opacity = marks[0].colour, marks[0].opacity
        return lines if marks[0].is_filled else marks


def _once(paths: list[Points], width: float) -> list[Points]:
    """Drop the second of two curves that nearly coincide. Excalidraw draws each line twice, for a sketchy look."""
    kept = paths[:1]
    for path in paths[1:]:
        reach = 2 * width + 0.03 * math.dist(path[0], path[-1])
        if path.shape != kept[-1].shape or np.abs(path - kept[-1]).max() > reach:
            kept.append(path)
    return kept


def href(element: etree._Element) -> str:
    return element.get("href") or element.get(_XLINK, "")
