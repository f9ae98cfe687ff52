"""The writing on each page of a PDF: its strokes where it has any, and else its pictures."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from hmmrec import pictures
from hmmrec.formats.drawings.exports import Paint, exported_writing, painted
from hmmrec.formats.drawings.geometry import CURVE_SAMPLES, bezier
from hmmrec.formats.drawings.marks import Mark, Tool
from hmmrec.formats.drawings.paper import is_freehand
from hmmrec.formats.limits import MAX_POINTS, Refusal, check_pages, check_shapes
from hmmrec.formats.parts import Blank, PageContent, Part, Picture, WithText
from hmmrec.formats.readers.pdf.process import Pdfium
from hmmrec.formats.readers.pdf.text import page_text
from hmmrec.formats.strokes import RawStroke
from hmmrec.ink.arrays import Points

MAX_PIXELS = 12_000_000  # of a page that is read as a picture
_LARGE = 2**21  # bytes of a file that is not sent whole with each page that another process is to draw
_SUBPATH = re.compile("M(?:L|CCC)++")
_RUN = re.compile("L++|C++")


def pdf_parts(data: bytes) -> Iterator[Part]:
    # PDFium would rebuild what it can of such a file, and say nothing of the rest.
    if (end := data.rfind(b"%%EOF")) < 0 or b" obj" in data[end:]:
        raise Refusal("the PDF breaks off, so the file is probably truncated")
    with Pdfium(data) as pdf:
        count, _ = pdf.ask("pages")
        check_pages(count)
        for index in range(count):
            yield index + 1, WithText(partial(_read_page, pdf, data, index), partial(_with_text, pdf, data, index))


def _read_page(pdf: Pdfium, data: bytes, index: int) -> list[RawStroke] | Picture:
    return _writing(*pdf.ask("shapes", index), data, index)


def _with_text(pdf: Pdfium, data: bytes, index: int) -> PageContent:
    page, doubles = pdf.ask("shapes", index)
    text = pdf.ask("text", index, MAX_PIXELS) if page["has_text"] or page["has_notes"] else None
    try:
        content = _writing(page, doubles, data, index)
    except Blank:
        if text and (typed := page_text(*text, scale=1)):
            return [], typed
        raise
    if isinstance(content, Picture) and len(data) > _LARGE and b"/OCProperties" not in data:  # which hides layers
        content = Picture(partial(_rendered, pdf.ask("extract", index)[1], 0))
    return content, page_text(*text, scale=text[0]["scale"] if isinstance(content, Picture) else 1) if text else []


def _writing(page: dict[str, Any], doubles: bytes, data: bytes, index: int) -> list[RawStroke] | Picture:
    points = np.frombuffer(doubles).reshape(-1, 2)
    check_shapes(sum(shape["kinds"].count("M") for shape in page["shapes"]))
    curves = sum(shape["kinds"].count("C") for shape in page["shapes"]) // 3
    samples = min(CURVE_SAMPLES, 3 + (MAX_POINTS - len(points)) // max(1, curves))
    marks = [
        mark
        for number, shape in enumerate(page["shapes"], 1)
        for mark in _marks(shape, points[shape["start"] :], samples, f"shape {number}")
    ]
    strokes = exported_writing(marks, None, np.array([(0, 0), page["size"]]), is_cropped=True)
    if strokes is None:
        return Picture(partial(_rendered, data, index))
    if page["has_text"] and not any(is_freehand(stroke.points) for stroke in strokes):  # with its rules and tables
        raise Blank("no handwriting, only typed text")
    if not strokes:
        raise Blank("no strokes and no pictures")
    return strokes


def _marks(shape: dict[str, Any], points: Points, samples: int, place: str) -> list[Mark]:
    if len(shape["kinds"]) > 100 and not shape["stroke"][1]:  # an outline, whose curves are short
        samples = min(samples, 4)
    paths = [_path(subpath[0], points[subpath.start() :], samples) for subpath in _SUBPATH.finditer(shape["kinds"])]
    if not paths:
        return []
    mark = Mark(paths, place, even_odd=shape.get("even_odd", False), blends=shape.get("blends", False))
    if "fill" not in shape:
        mark.tool = Tool.PICTURE
        return [mark]
    mark.is_piece = shape["kinds"] in ("ML", "MCCC")
    return painted(mark, _paint(*shape["fill"]), _paint(*shape["stroke"]), shape["width"])


def _paint(colour: list[float] | None, opacity: float) -> Paint:
    return None if colour is None else (colour[0], colour[1], colour[2]), opacity


def _path(kinds: str, points: Points, samples: int) -> Points:
    if "C" not in kinds:
        return points[: len(kinds)]
    pieces = [points[:1]]
    for run in _RUN.finditer(kinds):
        if run[0][0] == "L":
            pieces.append(points[run.start() : run.end()])
        else:
            controls = points[np.arange(run.start() - 1, run.end() - 1, 3)[:, None] + np.arange(4)]
            pieces.append(bezier(controls, samples).reshape(-1, 2))
    return np.concatenate(pieces)


def _rendered(data: bytes, index: int) -> bytes:
    with Pdfium(data) as pdf:
        (width, height, stride), pixels = pdf.ask("render", index, MAX_PIXELS)
    rows = np.frombuffer(pixels, np.uint8).reshape(height, stride)
    return pictures.file_of(rows[:, : 3 * width].reshape(height, width, 3))
