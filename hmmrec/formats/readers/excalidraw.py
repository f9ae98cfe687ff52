"""Excalidraw scenes, alone or in the Markdown notes of its Obsidian plugin."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from hmmrec.formats.containers import lz_string
from hmmrec.formats.containers.document import JSON_START, Document
from hmmrec.formats.containers.json_document import parse_json
from hmmrec.formats.drawings.geometry import ellipse, rectangle, rotation, transformed, translation
from hmmrec.formats.drawings.marks import Mark, Tool, hex_colour
from hmmrec.formats.drawings.pasted import from_data_url, pasted
from hmmrec.formats.drawings.typed import typed_text
from hmmrec.formats.drawings.writing import writing
from hmmrec.formats.limits import Refusal, check_points, check_shapes, check_strokes
from hmmrec.formats.parts import Blank, Format, Part, Pasted, WithText, with_text
from hmmrec.formats.readers.point_lists import read_points
from hmmrec.formats.strokes import RawStroke, as_saved_by, quoted, to_number
from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.document import TypedText

_TOOLS = {
    "freedraw": Tool.UNKNOWN,  # a highlighter is a broad pen that is seen through
    "draw": Tool.UNKNOWN,  # its name in early scenes
    "line": Tool.LINE,
    "arrow": Tool.ARROW,
    "rectangle": Tool.SHAPE,
    "ellipse": Tool.SHAPE,
    "diamond": Tool.SHAPE,
}
_FREEHAND_WIDTH = 4.25  # times the element's "strokeWidth"
_NOTE = rb"---\s.{0,10000}?excalidraw-plugin:"
_DRAWING = rb"[\r\n]#++ Drawing\s++```(compressed-)?json\s"


def is_excalidraw(value: Any) -> bool:
    """Return whether a JSON value is a saved scene, or elements copied from one."""
    return isinstance(value, dict) and isinstance(value.get("elements"), list) and "strokes" not in value


def _parts(document: Document) -> list[Part] | None:
    if is_excalidraw(document.json):
        return [(1, _part(lambda: document.json))]
    if document.json is None and not document.is_json_lines:
        text = b"\n" + document.text
        if blocks := list(re.finditer(_DRAWING, text)):
            return [(1, _part(cache(partial(_scene_of_note, text[blocks[-1].end() :], bool(blocks[-1][1])))))]
        if re.match(_NOTE, text.lstrip(), re.DOTALL):
            raise Refusal("the Excalidraw note has no drawing, so the file is probably truncated")
    return None


def _part(scene: Callable[[], dict[str, Any]]) -> WithText:
    return with_text(lambda: read_excalidraw(scene()), lambda: _typed(scene()), lambda: _images(scene()))


def _boxes(scene: dict[str, Any], kind: str) -> Iterator[tuple[str, dict[str, Any], Floats, float, float]]:
    """Yield the elements of one kind, each with its place, the matrix to its top left corner, its width and height."""
    check_shapes(len(scene["elements"]))
    for number, element in enumerate(scene["elements"], 1):
        if (
            isinstance(element, dict)
            and str(element.get("type")).strip().lower() == kind
            and not element.get("isDeleted")
        ):
            place, keys = f"element {number}", ("x", "y", "width", "height", "angle")
            x, y, width, height, angle = (to_number(element.get(key, 0), f'{place}, "{key}"') for key in keys)
            centre = translation(x + width / 2, y + height / 2)
            yield place, element, centre @ rotation(angle) @ translation(-width / 2, -height / 2), width, height


def _typed(scene: dict[str, Any]) -> list[TypedText]:
    typed = []
    for place, element, matrix, width, height in _boxes(scene, "text"):
        with as_saved_by("Excalidraw", place):
            text = element.get("originalText") or element.get("text") or ""  # the first is not wrapped
            typed += typed_text(text, matrix, to_number(element.get("fontSize", 20), place), width, height or None)
    return typed


def _images(scene: dict[str, Any]) -> Iterator[Pasted | str]:
    for place, element, matrix, width, height in _boxes(scene, "image"):
        with as_saved_by("Excalidraw", place):
            url = (scene.get("files") or {}).get(element.get("fileId"), {}).get("dataURL", "")
            yield pasted(from_data_url(url, place), transformed(rectangle(0, 0, width, height), matrix), place)


def _scene_of_note(rest: bytes, is_compressed: bool) -> dict[str, Any]:
    if not (fence := re.search(rb"[\r\n][ \t]*+```", rest)):
        raise Refusal("the drawing breaks off, so the file is probably truncated")
    block = rest[: fence.start()]
    scene = parse_json(lz_string.decompress(block) if is_compressed else block)
    if not is_excalidraw(scene):
        raise Refusal("the note's drawing is not an Excalidraw scene")
    return scene


def read_excalidraw(scene: dict[str, Any]) -> list[RawStroke]:
    """Return the writing that has not been deleted, moved and turned as the scene shows it."""
    check_shapes(len(scene["elements"]))
    drawn = [
        (f"element {number}", kind, element)
        for number, element in enumerate(scene["elements"], 1)
        if isinstance(element, dict) and not element.get("isDeleted") and (kind := _kind(element, number)) in _TOOLS
    ]
    if not (freehand := sum(_TOOLS[kind] is Tool.UNKNOWN for _, kind, _ in drawn)):
        raise Blank("no strokes: the scene has no freehand elements")
    check_strokes(freehand)
    check_points(sum(len(element["points"]) for *_, element in drawn if isinstance(element.get("points"), list)))
    marks = []
    for place, kind, element in drawn:
        with as_saved_by("Excalidraw", place):
            marks += _marks(element, kind, place)
    state = scene.get("appState")
    return writing(marks, hex_colour(state.get("viewBackgroundColor")) if isinstance(state, dict) else None)


def _kind(element: dict[str, Any], number: int) -> str:
    kind = str(element.get("type")).strip().lower()
    if "points" in element and kind not in _TOOLS:  # dropping it might drop a stroke
        raise Refusal(f"element {number} has points, but the unknown type {quoted(element.get('type'))}")
    return kind


def _marks(element: dict[str, Any], kind: str, place: str) -> list[Mark]:
    def number(key: str, default: float = 0) -> float:
        return to_number(element.get(key, default), f'{place}, "{key}"')

    tool = _TOOLS[kind]
    if tool is Tool.SHAPE:
        points = _shape(kind, number("width"), number("height"))
    elif not len(points := read_points({"points": element.get("points")}, place)):
        return []
    if angle := number("angle"):  # clockwise, about the centre of the element's box
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        points = transformed(points - centre, rotation(angle)) + centre
    points = points + np.array([number("x"), number("y")])
    if tool is Tool.ARROW and not element.get("endArrowhead", True):
        tool, points = (Tool.ARROW, points[::-1]) if element.get("startArrowhead") else (Tool.LINE, points)
    pen = (element.get("customData") or {}).get("strokeOptions") or {}  # the Obsidian plugin's pens
    tool = Tool.HIGHLIGHTER if pen.get("highlighter") else tool
    opacity, name = number("opacity", 100) / 100, element.get("id")
    width = number("strokeWidth", 1) * (_FREEHAND_WIDTH if _TOOLS[kind] is Tool.UNKNOWN else 1)
    marks = []
    if (
        tool is Tool.SHAPE
        and element.get("fillStyle") == "solid"
        and (fill := hex_colour(element.get("backgroundColor")))
    ):
        marks.append(Mark([points], place, Tool.PATCH, 0, fill, opacity, is_filled=True))
    if element.get("strokeColor") != "transparent":
        name = name if isinstance(name, str) and name.isprintable() else None
        marks.append(Mark([points], place, tool, width, hex_colour(element.get("strokeColor")), opacity, name))
    return marks


def _shape(kind: str, width: float, height: float) -> Points:
    if kind == "ellipse":
        return ellipse(width / 2, height / 2, width / 2, height / 2)
    box = rectangle(0, 0, width, height)
    return box if kind == "rectangle" else (box + box[[1, 2, 3, 0, 1]]) / 2


FORMAT = Format(_parts, ".excalidraw", _NOTE + b"|" + JSON_START + b'.*?"excalidraw')
