"""Rnote's documents, which are gzipped JSON."""

import base64
import contextlib
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hmmrec import pictures
from hmmrec.formats import limits
from hmmrec.formats.containers.document import JSON_START, Document
from hmmrec.formats.drawings.geometry import bezier, ellipse, matrix_of, rectangle, transformed
from hmmrec.formats.drawings.marks import Colour, Mark, Tool
from hmmrec.formats.drawings.pasted import pasted
from hmmrec.formats.drawings.typed import typed_text
from hmmrec.formats.drawings.writing import writing
from hmmrec.formats.limits import Refusal, check_points, check_shapes
from hmmrec.formats.parts import Blank, Format, Part, Pasted, with_text
from hmmrec.formats.readers.point_lists import read_points
from hmmrec.formats.strokes import RawStroke, as_saved_by, quoted, to_number
from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.document import TypedText

_CONTROLS = ("cp", "cp1", "cp2")


def _parts(document: Document) -> Iterator[Part] | None:
    data = document.record.get("data")
    if isinstance(data, dict) and "store_snapshot" in data:
        raise Refusal("a file of Rnote before 0.6 cannot be read: open it in Rnote, and save it again")
    return _pages(data["engine_snapshot"]) if isinstance(data, dict) and "engine_snapshot" in data else None


def _pages(snapshot: Any) -> Iterator[Part]:
    """Yield the pages of a document that has fixed ones. An endless canvas is one, unless it passes the limit."""
    with as_saved_by("Rnote", "the document"), np.errstate(all="ignore"):
        settings = snapshot["document"].get("config", snapshot["document"])
        paper = _colour(settings.get("background", {}).get("color"))[0]
        marks = _marks(snapshot)
        pages: dict[int, list[Mark]] = defaultdict(list)
        texts: dict[int, list[tuple[str, Any]]] = defaultdict(list)
        images: dict[int, list[tuple[str, Any]]] = defaultdict(list)
        height, first = np.inf, 0
        if settings.get("layout") == "fixed_size" or len(marks) > limits.MAX_STROKES:
            height = to_number(settings["format"]["height"], "the page's height")
            rows = np.floor(np.nan_to_num([mark.box[:, 1].mean() / height for mark in marks])).tolist()
            first = min([0, *rows])
            for row, mark in zip(rows, marks, strict=True):
                pages[int(min(row - first, limits.MAX_PAGES)) + 1].append(mark)
        else:
            pages[1] = marks
        for number, slot in enumerate(snapshot["stroke_components"]):
            value = slot["value"] or {}
            image = value.get("bitmapimage") or value.get("vectorimage")
            if own := value.get("textstroke") or image:
                page = 0
                with contextlib.suppress(Refusal, ArithmeticError), as_saved_by("Rnote", ""):  # reading it will say why
                    level = _matrix(own.get("rectangle", own), "")[1, 2]
                    page = int(np.clip(np.floor(level / height) - first, 0, limits.MAX_PAGES))
                (images if image else texts)[page + 1].append((f"stroke {number}", own))
    for number in sorted(pages.keys() | texts.keys() | images.keys()):
        others = partial(_typed, texts[number]), partial(_images, images[number])
        yield number, with_text(partial(_read_page, pages[number], paper), *others)


def _images(images: list[tuple[str, Any]]) -> Iterator[Pasted | str]:
    for place, image in images:
        with as_saved_by("Rnote", place):
            data = b""
            if bitmap := image.get("image"):  # red, green and blue, each times the opacity, and the opacity
                shape = bitmap["pixel_height"], bitmap["pixel_width"], 4
                pixels = np.frombuffer(base64.b64decode(bitmap["data"]), np.uint8).reshape(shape)
                data = pictures.file_of(pixels[..., :3] + (255 - pixels[..., 3:]))
            yield pasted(data, _shape({"rect": image["rectangle"]}, place)[1], place)


def _typed(texts: list[tuple[str, Any]]) -> list[TypedText]:
    typed = []
    for place, text in texts:
        with as_saved_by("Rnote", place):
            style = text.get("text_style", {})
            size, width = to_number(style.get("font_size", 32), place), to_number(style.get("max_width") or 0, place)
            typed += typed_text(text["text"], _matrix(text, place), size, width)
    return typed


def _matrix(own: Any, place: str) -> Floats:
    affine = [to_number(value, place) for value in own.get("transform", own)["affine"]]
    return matrix_of(*affine) if len(affine) == 6 else np.reshape(affine, (3, 3)).T


def _read_page(marks: list[Mark], paper: Colour | None) -> list[RawStroke]:
    if not (strokes := writing(marks, paper)):
        raise Blank("no strokes")
    return strokes


def _marks(snapshot: Any) -> list[Mark]:
    """Return the marks in the order drawn. Both lists are indexed by slots, which erased strokes give up."""
    slots, times = snapshot["stroke_components"], snapshot["chrono_components"]
    check_shapes(len(slots))
    found, count = [], 0
    for number, (slot, chrono) in enumerate(zip(slots, times, strict=True)):
        with as_saved_by("Rnote", place := f"stroke {number}"):
            value = slot["value"] or {}
            if stroke := value.get("brushstroke"):
                tool, points = Tool.PEN, _brush(stroke["path"], place)
            elif stroke := value.get("shapestroke"):
                tool, points = _shape(stroke["shape"], place)
            else:
                continue
            check_points(count := count + len(points))
            (style,) = stroke["style"].values()
            colour, opacity = _colour(style.get("stroke_color"))
            if chrono["value"].get("layer") == "highlighter":
                tool = Tool.HIGHLIGHTER
            elif tool is Tool.PEN and opacity < 1:  # a brush may be used as one
                tool = Tool.UNKNOWN
            mark = Mark([points], place, tool, to_number(style.get("stroke_width", 1), place), colour, opacity)
            found.append((to_number(chrono["value"]["t"], place), mark))
    return [mark for _, mark in sorted(found, key=lambda pair: pair[0])]


def _colour(value: Any) -> tuple[Colour | None, float]:
    if not value:
        return None, 1.0
    red, green, blue, alpha = (to_number(value[key], "a colour") for key in "rgba")
    return (red, green, blue), alpha


def _brush(path: Any, place: str) -> Points:
    positions = [path["start"]["pos"]]
    for segment in path["segments"]:
        (step,) = segment.values()
        if controls := [step[key] for key in _CONTROLS if key in step]:
            positions += bezier(read_points([positions[-1], *controls, step["end"]["pos"]], place), 4).tolist()
        else:
            positions.append(step["end"]["pos"])
    return read_points(positions, place)


def _shape(shape: Any, place: str) -> tuple[Tool, Points]:
    ((kind, own),) = shape.items()
    if kind in ("line", "quadbez", "cubbez"):
        points = read_points([own[key] for key in ("start", *_CONTROLS, "end") if key in own or key == "start"], place)
        return Tool.LINE, np.concatenate([points[:1], bezier(points, 16)]) if len(points) > 2 else points
    if kind == "arrow":
        return Tool.ARROW, read_points([own["start"], own["tip"]], place)
    if kind in ("polyline", "polygon"):
        points = read_points([own["start"], *own["path"], *[own["start"]] * (kind == "polygon")], place)
        return Tool.SHAPE if kind == "polygon" else Tool.LINE, points
    if kind not in ("rect", "ellipse"):
        raise Refusal(f"{place} has the unknown shape {quoted(kind)}")
    ((across, down),) = read_points([own["radii"] if kind == "ellipse" else own["cuboid"]["half_extents"]], place)
    outline = ellipse(0, 0, across, down) if kind == "ellipse" else rectangle(-across, -down, 2 * across, 2 * down)
    return Tool.SHAPE, transformed(outline, _matrix(own, place))


FORMAT = Format(_parts, ".rnote", JSON_START + b'.*?"engine_snapshot"')
