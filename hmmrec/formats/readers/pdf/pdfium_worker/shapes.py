"""The paths and the pictures of a page, as points."""

import ctypes
import math
from array import array
from collections.abc import Iterator
from typing import Any

from pypdfium2 import PdfMatrix, raw

from .objects import Painted, paint, walk
from .page import Page

_SIMPLE_CLIP = 12  # segments; a clip path with more may be a stroke's outline
_NO_PAINT = (None, 0)


def shapes_of(page: Page, most_shapes: int, most_points: int) -> tuple[dict[str, Any], bytes]:
    """Return the shapes in the order painted, and their points as doubles. Past a limit, there are no paths."""
    tracer, shapes = _Tracer(), []
    counts = (raw.FPDFPath_CountSegments(own.handle) for own in page.objects if own.kind == raw.FPDF_PAGEOBJ_PATH)
    is_too_much = len(page.objects) > most_shapes or sum(counts) > most_points
    for number, own in enumerate(page.objects):
        if (own.kind == raw.FPDF_PAGEOBJ_IMAGE or not is_too_much) and (shape := tracer.shape(own)):
            shapes.append(shape | {"number": number})
    has_text = bool(page.text_boxes) or any(own.kind == raw.FPDF_PAGEOBJ_TEXT for own in page.objects)
    answer = {"size": page.size, "shapes": shapes, "has_text": has_text, "is_too_much": is_too_much}
    return answer, tracer.points.tobytes()


class _Tracer:
    """Gathers points. Each has a letter: M begins a subpath, L ends a line, and three Cs make a curve."""

    def __init__(self) -> None:
        self.points = array("d")

    def shape(self, own: Painted) -> dict[str, Any] | None:
        if own.lines:
            return self._ink(own)
        if own.kind == raw.FPDF_PAGEOBJ_IMAGE:
            raw.FPDFImageObj_GetImagePixelSize(own.handle, across := ctypes.c_uint(), down := ctypes.c_uint())
            edge = self._lines([[(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]], own.matrix)
            return edge | {"pixels": across.value * down.value}
        if own.kind == raw.FPDF_PAGEOBJ_PATH:
            look, count = _look(own), raw.FPDFPath_CountSegments(own.handle)
            # Some apps paint a stroke by clipping a rectangle or a gradient to its outline.
            outline = self._outline_clip(own) if count <= 5 and not look["stroke"][1] else None
            segments = (raw.FPDFPath_GetPathSegment(own.handle, at) for at in range(count))
            return look | (outline or self._path(segments, own.matrix))
        if own.kind == raw.FPDF_PAGEOBJ_SHADING and (outline := self._outline_clip(own)):
            return {"fill": (None, 1), "stroke": _NO_PAINT, "width": 0} | outline
        return None

    def _ink(self, own: Painted) -> dict[str, Any]:
        """Return the lines of an annotation, with the looks of the first path of its appearance."""
        shape = {"stroke": (None, 1.0), "width": 1.0, "is_listed": True, "is_drawn": own.handle is not None}
        parts = walk([own.handle] if own.handle else [], own.outer)
        if path := next((part for part in parts if part.kind == raw.FPDF_PAGEOBJ_PATH), None):
            look = _look(path)
            shape |= look if look["stroke"][1] else {"stroke": look["fill"], "blends": look["blends"]}
        lines = [line * (2 if len(line) == 1 else 1) for line in own.lines or ()]
        return shape | {"fill": _NO_PAINT} | self._lines(lines, own.matrix)

    def _lines(self, lines: list[list[tuple[float, float]]], matrix: PdfMatrix) -> dict[str, Any]:
        start = len(self.points) // 2
        self.points.extend(value for line in lines for point in line for value in matrix.on_point(*point))
        return {"kinds": "".join("M" + "L" * (len(line) - 1) for line in lines), "start": start}

    def _path(self, segments: Iterator[Any], matrix: PdfMatrix) -> dict[str, Any]:
        start, kinds = len(self.points) // 2, []
        x, y = ctypes.c_float(), ctypes.c_float()
        for segment in segments:
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            self.points.extend(matrix.on_point(x.value, y.value))
            kinds.append("LCM"[raw.FPDFPathSegment_GetType(segment)])
        return {"kinds": "".join(kinds), "start": start}

    def _outline_clip(self, own: Painted) -> dict[str, Any] | None:
        clip = raw.FPDFPageObj_GetClipPath(own.handle)
        last = raw.FPDFClipPath_CountPaths(clip) - 1 if clip else -1
        if last < 0 or (count := raw.FPDFClipPath_CountPathSegments(clip, last)) <= _SIMPLE_CLIP:
            return None
        return self._path((raw.FPDFClipPath_GetPathSegment(clip, last, at) for at in range(count)), own.outer)


def _look(own: Painted) -> dict[str, Any]:
    handle, matrix = own.handle, own.matrix
    rule, is_stroked, width = ctypes.c_int(), ctypes.c_int(), ctypes.c_float(1)
    raw.FPDFPath_GetDrawMode(handle, rule, is_stroked)
    raw.FPDFPageObj_GetStrokeWidth(handle, width)
    fill = paint(raw.FPDFPageObj_GetFillColor, handle) if rule.value else _NO_PAINT
    stroke = paint(raw.FPDFPageObj_GetStrokeColor, handle) if is_stroked.value else _NO_PAINT
    return {
        "fill": (fill[0], fill[1] * own.opacity),
        "stroke": (stroke[0], stroke[1] * own.opacity),
        "width": width.value * math.sqrt(abs(matrix.a * matrix.d - matrix.b * matrix.c)),
        "even_odd": rule.value == raw.FPDF_FILLMODE_ALTERNATE,
        "blends": max(fill[1], stroke[1]) == 1 and bool(raw.FPDFPageObj_HasTransparency(handle)),
        "is_dashed": bool(is_stroked.value) and raw.FPDFPageObj_GetDashCount(handle) > 0,
    }
