"""Drawings of tldraw: its files, snapshots and clipboard, and the notes of the Obsidian plugins built on it."""

import base64
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hmmrec.formats.containers.document import JSON_START, Document
from hmmrec.formats.containers.json_document import parse_json
from hmmrec.formats.drawings.geometry import ellipse, rectangle, rotation, transformed, translation
from hmmrec.formats.drawings.marks import BLACK, WHITE, Mark, Tool
from hmmrec.formats.drawings.pasted import from_data_url, pasted
from hmmrec.formats.drawings.typed import typed_text
from hmmrec.formats.drawings.writing import writing
from hmmrec.formats.limits import Refusal, check_depth, check_points, check_shapes
from hmmrec.formats.parts import Blank, Format, Part, Pasted, WithText, with_text
from hmmrec.formats.readers.point_lists import read_points
from hmmrec.formats.strokes import RawStroke, as_saved_by, quoted, to_number
from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.document import TypedText

Record = dict[str, Any]

_WRAPPERS = ("tldraw", "raw", "snapshot", "document", "data")
_TOOLS = {"draw": Tool.UNKNOWN, "highlight": Tool.HIGHLIGHTER, "line": Tool.LINE, "arrow": Tool.ARROW}
_WIDTHS = {"s": 2.0, "m": 3.5, "l": 5.0, "xl": 10.0}
_FONT_SIZES = {"s": 18.0, "m": 24.0, "l": 36.0, "xl": 44.0}
_STICKY_NOTE_WIDTH = 200
_NOTE_START, _NOTE_END = b"!!!_START_OF_TLDRAW_DATA", b"!!!_END_OF_TLDRAW_DATA"


def _parts(document: Document) -> Iterable[Part] | None:
    value = document.json
    if value is None and not document.is_json_lines and _NOTE_START in document.text:
        block = document.text.partition(_NOTE_START)[2].partition(b"!!!")[2]
        value = parse_json(block.partition(_NOTE_END)[0].strip())
    if (records := _records(value)) is None:
        if isinstance(old := document.record.get("document"), dict) and "pageStates" in old:
            raise Refusal("a file of tldraw 1 cannot be read: open it in tldraw, and save it again")
        return None
    check_shapes(len(records))
    children = defaultdict(list)
    for shape in sorted((record for record in records if "parentId" in record), key=_order):
        children[str(shape.get("parentId"))].append(shape)
    pages = [str(page.get("id")) for page in sorted(records, key=_order) if page.get("typeName") == "page"]
    # What was copied comes without its page.
    pages += sorted(children.keys() - {str(record.get("id")) for record in records})
    labelled, pictured = dict(children), dict(children)  # each walk uses up its own
    assets = {str(record.get("id")): record for record in records if record.get("typeName") == "asset"}

    def part(page: str) -> WithText:
        typed, images = partial(_typed, page, labelled), partial(_images, page, pictured, assets)
        return with_text(partial(_read_page, page, children), typed, images)

    return enumerate(map(part, dict.fromkeys(pages)), 1)


def _records(value: Any) -> list[Record] | None:
    while isinstance(value, dict):
        found = value.get("records") or value.get("store") or value.get("shapes")
        found = list(found.values()) if isinstance(found, dict) else found
        if isinstance(found, list) and any(isinstance(record, dict) and "typeName" in record for record in found):
            return [record for record in found if isinstance(record, dict)]
        value = next((value[key] for key in _WRAPPERS if key in value), None)
    return None


def _order(record: Record) -> str:
    return str(record.get("index"))


def _read_page(page: str, children: dict[str, list[Record]]) -> list[RawStroke]:
    if not (strokes := writing(list(_marks(page, children)))):
        raise Blank("no strokes: the drawing has no freehand shapes")
    return strokes


def _shapes(
    parent: str, children: dict[str, list[Record]], outer: Floats | None = None, depth: int = 1
) -> Iterator[tuple[Record, Floats, str]]:
    """Yield the shapes of a page, frame or group with their matrices and places. They are taken from `children`."""
    check_depth(depth)
    for shape in children.pop(parent, []):
        place = f"shape {quoted(shape.get('id'))}"
        x, y, angle = (to_number(shape.get(key, 0), place) for key in ("x", "y", "rotation"))
        matrix = (np.eye(3) if outer is None else outer) @ translation(x, y) @ rotation(angle)
        yield shape, matrix, place
        yield from _shapes(str(shape.get("id")), children, matrix, depth + 1)


def _marks(page: str, children: dict[str, list[Record]]) -> Iterator[Mark]:
    for shape, matrix, place in _shapes(page, children):
        with as_saved_by("tldraw", place):
            props = shape.get("props", {})
            points = _points(shape["type"], props, place)
            if points is not None and len(points):
                width = _WIDTHS.get(props.get("size"), 3.5) * to_number(props.get("scale", 1), place)
                tool = _TOOLS.get(shape["type"], Tool.SHAPE)
                if tool is Tool.ARROW and props.get("arrowheadEnd") == props.get("arrowheadStart") == "none":
                    tool = Tool.LINE
                colour = {"white": WHITE, "black": BLACK}.get(props.get("color"))
                opacity = to_number(shape.get("opacity", 1), place)
                yield Mark([transformed(points, matrix)], place, tool, width, colour, opacity)


def _typed(page: str, children: dict[str, list[Record]]) -> list[TypedText]:
    """Return the texts, sticky notes and labels of a page."""
    typed = []
    for shape, matrix, place in _shapes(page, children):
        with as_saved_by("tldraw", place):
            props = shape.get("props", {})
            scale = to_number(props.get("scale", 1), place)
            width = None if props.get("autoSize") else props.get("w", _STICKY_NOTE_WIDTH)
            text = _rich_text(props["richText"], 1) if props.get("richText") else props.get("text") or ""
            size = _FONT_SIZES.get(props.get("size"), 24.0) * scale
            typed += typed_text(text, matrix, size, width and to_number(width, place) * scale)
    return typed


def _images(page: str, children: dict[str, list[Record]], assets: dict[str, Record]) -> Iterator[Pasted | str]:
    for shape, matrix, place in _shapes(page, children):
        if shape.get("type") == "image":
            with as_saved_by("tldraw", place):
                props = shape["props"]
                url = assets.get(props.get("assetId"), {}).get("props", {}).get("src") or ""
                edge = rectangle(0, 0, to_number(props["w"], place), to_number(props["h"], place))
                yield pasted(from_data_url(url, place), transformed(edge, matrix), place)


def _rich_text(node: Record, depth: int) -> str:
    check_depth(depth)
    text = node.get("text", "") + "".join(_rich_text(child, depth + 1) for child in node.get("content", []))
    return text + "\n" * (node.get("type") in ("paragraph", "heading", "hardBreak"))


def _points(kind: str, props: Record, place: str) -> Points | None:
    if kind in ("draw", "highlight"):
        segments = [np.empty((0, 2)), *(_segment(segment, place) for segment in props["segments"])]
        return np.concatenate(segments) * [to_number(props.get(key, 1), place) for key in ("scaleX", "scaleY")]
    if "segments" in props:  # dropping it might drop a stroke
        raise Refusal(f"{place} has segments, but the unknown type {quoted(kind)}")
    if kind == "line":
        points = props.get("points") or props["handles"]
        return read_points(sorted(points.values(), key=_order) if isinstance(points, dict) else points, place)
    if kind == "arrow" and "x" in props["start"] and "x" in props["end"]:  # an end that is bound may have no place
        return read_points([props["start"], props["end"]], place)
    if kind == "geo":
        width, height = to_number(props["w"], place), to_number(props["h"], place)
        outlines = {
            "rectangle": rectangle(0, 0, width, height),
            "ellipse": ellipse(width / 2, height / 2, width / 2, height / 2),
            "triangle": np.array([(0.5, 0), (0, 1), (1, 1), (0.5, 0)]) * (width, height),
        }
        return outlines.get(props["geo"])
    return None


def _segment(segment: Record, place: str) -> Points:
    packed = segment["path"] if "path" in segment else segment["points"]
    if not isinstance(packed, str):
        return read_points(packed, place)
    if not (data := base64.b64decode(packed, validate=True)):
        return np.empty((0, 2))
    check_points(len(data) // 6)
    if "path" not in segment:  # x, y and pressure, as half floats
        return np.frombuffer(data, "<f2").reshape(-1, 3)[:, :2].astype(float)
    values = 2 if segment.get("dim") == 2 else 3  # the first point in single floats, then the differences in half ones
    first, rest = np.frombuffer(data, "<f4", values), np.frombuffer(data[4 * values :], "<f2")
    return np.concatenate([first, rest], dtype=float).reshape(-1, values).cumsum(axis=0)[:, :2]


FORMAT = Format(_parts, ".tldr", b"---.*?" + _NOTE_START + b"|" + JSON_START + b'.*?"typeName"')
