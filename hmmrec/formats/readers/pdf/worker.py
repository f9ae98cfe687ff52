"""The script that calls PDFium. It imports nothing of hmmrec's.

Each message is its length in 8 bytes, then its content. The first on standard input is the PDF, and each later one is a
request in JSON: ``["pages"]``, ``["shapes", page]``, ``["render", page, pixels]``, ``["text", page, pixels]`` or
``["extract", page]``. The answer is two messages, JSON and bytes. JSON that is a string is a refusal.
"""

import contextlib
import ctypes
import faulthandler
import io
import json
import math
import re
import struct
import sys
import zlib
from array import array
from collections.abc import Iterator
from typing import Any

import pypdfium2
from pypdfium2 import PdfMatrix, raw

_DAMAGE_WIDTH = 31415.0
_DAMAGE_MARK = zlib.compress(b"31415 w 0 0 m 1 1 l S")
_FLATE_STREAM = re.compile(rb">>\s*+stream\r?\n(?=\x78[\x01\x5e\x9c\xda])")
_DRAWN = (
    raw.FPDF_ANNOT_INK,
    raw.FPDF_ANNOT_STAMP,  # as which Apple's Markup saves ink
    raw.FPDF_ANNOT_LINE,
    raw.FPDF_ANNOT_POLYLINE,
    raw.FPDF_ANNOT_SQUARE,
)
_UNSEEN = raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW
_SIMPLE_CLIP = 12  # segments; a clip path with more may be a stroke's outline
_LEAST_SCALE = 2.0  # pixels to a point
_PROOF_SCALE, _PROOF_PIXELS = 1.5, 4_000_000  # of the pictures that show which text can be seen
_UNPAINTED = (raw.FPDF_TEXTRENDERMODE_INVISIBLE, raw.FPDF_TEXTRENDERMODE_CLIP)
_RAISED = str.maketrans("0123456789+-−()n", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁽⁾ⁿ")
_BROKEN_HYPHENS = (0x02, 0xFFFE)  # as which PDFium gives one at the end of a line


class Refused(Exception):
    pass


def with_damage_marked(data: bytes) -> bytes:
    """Put a mark in the place of each compressed stream that is damaged, of which PDFium would silently use a part."""
    if b"/Encrypt" in data:
        return data
    marked = None
    for match in _FLATE_STREAM.finditer(data):
        start, keys = match.end(), data[max(0, match.start() - 1000) : match.start()].rpartition(b" obj")[2]
        end = data.find(b"endstream", start)
        if b"/Fl" not in keys or re.search(rb"/Subtype\s*/Image|/Length1|/ObjStm|/XRef", keys):
            continue
        inflater, rest = zlib.decompressobj(), data[start : max(start, end)]
        try:
            while inflater.decompress(rest, 2**22) and not inflater.eof:
                rest = inflater.unconsumed_tail
            is_whole = inflater.eof or _lacks_only_checksum(data[start:end])
        except zlib.error:
            is_whole = False
        if not is_whole and end - start > len(_DAMAGE_MARK) + 2:
            marked = marked or bytearray(data)
            marked[start : start + len(_DAMAGE_MARK)] = _DAMAGE_MARK
    return data if marked is None else bytes(marked)


def _lacks_only_checksum(stream: bytes) -> bool:
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    inflater.decompress(stream[2:], 2**26)
    return inflater.eof


def opened(data: bytes) -> pypdfium2.PdfDocument:
    try:
        return pypdfium2.PdfDocument(data)
    except pypdfium2.PdfiumError as error:
        if getattr(error, "err_code", None) in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
            raise Refused("the PDF is protected by a password; save a copy without one") from None
        raise Refused("the PDF is damaged: its list of pages cannot be read") from None


def _objects(handles: Iterator[Any], outer: PdfMatrix, opacity: float = 1.0) -> Iterator[tuple[Any, ...]]:
    """Yield each object, within forms too, with its type, its matrix, and the matrix and opacity of its form."""
    values = raw.FS_MATRIX()
    for handle in handles:
        kind = raw.FPDFPageObj_GetType(handle)
        matrix = PdfMatrix.from_raw(values).multiply(outer) if raw.FPDFPageObj_GetMatrix(handle, values) else outer
        if kind == raw.FPDF_PAGEOBJ_FORM:
            inner = (raw.FPDFFormObj_GetObject(handle, at) for at in range(raw.FPDFFormObj_CountObjects(handle)))
            yield from _objects(inner, matrix, opacity * _paint(raw.FPDFPageObj_GetFillColor, handle)[1])
        else:
            yield handle, kind, matrix, outer, opacity


def _paint(getter: Any, *owner: Any) -> tuple[list[float] | None, float]:
    values = [ctypes.c_uint() for _ in range(4)]
    if not getter(*owner, *values):
        return None, 1.0
    return [value.value / 255 for value in values[:3]], values[3].value / 255


class Page:
    """A page with its drawn annotations merged into it, and the others removed."""

    def __init__(self, document: pypdfium2.PdfDocument, index: int, most_shapes: int, most_points: int) -> None:
        self._most_shapes, self._most_points = most_shapes, most_points
        self._document, self._index, self.page = document, index, document[index]
        left, bottom, right, top = self.page.get_bbox()
        self._upright = {  # to points from the top left corner, as the page is shown
            0: PdfMatrix(1, 0, 0, -1, -left, top),
            90: PdfMatrix(0, 1, 1, 0, -bottom, -left),
            180: PdfMatrix(-1, 0, 0, 1, right, -bottom),
            270: PdfMatrix(0, -1, -1, 0, top, right),
        }[self.page.get_rotation()]
        self._points = array("d")

    def _content(self) -> Iterator[tuple[Any, ...]]:
        count = raw.FPDFPage_CountObjects(self.page)
        return _objects((raw.FPDFPage_GetObject(self.page, at) for at in range(count)), self._upright)

    def _merge_annotations(self, with_ink: bool) -> list[dict[str, Any]]:
        """with_ink: return the shapes of those that list the pen's points, instead of merging them."""
        if (count := raw.FPDFPage_GetAnnotCount(self.page)) <= 0:
            return []
        self.page.render(scale=8 / max(self.page.get_size()))  # which gives an appearance to those that have none
        shapes: list[dict[str, Any]] = []
        for at in reversed(range(count)):
            annotation = raw.FPDFPage_GetAnnot(self.page, at)
            is_drawn = (
                raw.FPDFAnnot_GetSubtype(annotation) in _DRAWN and not raw.FPDFAnnot_GetFlags(annotation) & _UNSEEN
            )
            shape = self._ink(annotation) if is_drawn and with_ink else None
            raw.FPDFPage_CloseAnnot(annotation)
            shapes += [shape] if shape else []
            if shape or not is_drawn:
                raw.FPDFPage_RemoveAnnot(self.page, at)
        if raw.FPDFPage_Flatten(self.page, raw.FLAT_NORMALDISPLAY) == raw.FLATTEN_SUCCESS:
            self.page.close()
            self.page = self._document[self._index]
        return shapes[::-1]

    def _ink(self, annotation: Any) -> dict[str, Any] | None:
        start, kinds = len(self._points), ""
        lines = []
        for at in range(raw.FPDFAnnot_GetInkListCount(annotation)):
            lines.append((raw.FS_POINTF * raw.FPDFAnnot_GetInkListPath(annotation, at, None, 0))())
            raw.FPDFAnnot_GetInkListPath(annotation, at, lines[-1], len(lines[-1]))
        if raw.FPDFAnnot_GetLine(annotation, first := raw.FS_POINTF(), last := raw.FS_POINTF()):
            lines.append([first, last])
        for line in filter(len, lines):
            kinds += "M" + "L" * max(1, len(line) - 1)
            for point in list(line) * (2 if len(line) == 1 else 1):
                self._points.extend(self._upright.on_point(point.x, point.y))
        if not kinds:
            return None
        colour, _ = _paint(raw.FPDFAnnot_GetColor, annotation, raw.FPDFANNOT_COLORTYPE_Color)
        shape = {"fill": (None, 0), "stroke": (colour, 1.0), "width": 1.0, "blends": False, "even_odd": False}
        handles = (raw.FPDFAnnot_GetObject(annotation, at) for at in range(raw.FPDFAnnot_GetObjectCount(annotation)))
        for handle, kind, matrix, _, opacity in _objects(handles, PdfMatrix()):
            if kind == raw.FPDF_PAGEOBJ_PATH:
                look = self._look(handle, matrix, opacity)
                shape |= look if look["stroke"][1] else {"stroke": look["fill"], "blends": look["blends"]}
                break
        if raw.FPDFAnnot_GetNumberValue(annotation, b"CA", alpha := ctypes.c_float()):
            shape["stroke"] = shape["stroke"][0], min(alpha.value, shape["stroke"][1])  # type: ignore[index]
        return shape | {"fill": (None, 0), "kinds": kinds, "start": start // 2}

    def _look(self, handle: Any, matrix: PdfMatrix, opacity: float) -> dict[str, Any]:
        rule, is_stroked, width = ctypes.c_int(), ctypes.c_int(), ctypes.c_float(1)
        raw.FPDFPath_GetDrawMode(handle, rule, is_stroked)
        raw.FPDFPageObj_GetStrokeWidth(handle, width)
        if width.value == _DAMAGE_WIDTH:
            raise Refused("the page's drawing is damaged")
        fill = _paint(raw.FPDFPageObj_GetFillColor, handle) if rule.value else (None, 0)
        stroke = _paint(raw.FPDFPageObj_GetStrokeColor, handle) if is_stroked.value else (None, 0)
        return {
            "fill": (fill[0], fill[1] * opacity),
            "stroke": (stroke[0], stroke[1] * opacity),
            "width": width.value * math.sqrt(abs(matrix.a * matrix.d - matrix.b * matrix.c)),
            "even_odd": rule.value == raw.FPDF_FILLMODE_ALTERNATE,
            "blends": max(fill[1], stroke[1]) == 1 and bool(raw.FPDFPageObj_HasTransparency(handle)),
        }

    def _path(self, segments: Iterator[Any], matrix: PdfMatrix) -> dict[str, Any]:
        """Add a path's points. Each has a letter: M begins a subpath, L ends a line, and three Cs make a curve."""
        start, kinds = len(self._points), []
        x, y = ctypes.c_float(), ctypes.c_float()
        for segment in segments:
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            self._points.extend(matrix.on_point(x.value, y.value))
            kinds.append("LCM"[raw.FPDFPathSegment_GetType(segment)])
        return {"kinds": "".join(kinds), "start": start // 2}

    def _outline_clip(self, handle: Any, outer: PdfMatrix) -> dict[str, Any] | None:
        clip = raw.FPDFPageObj_GetClipPath(handle)
        last = raw.FPDFClipPath_CountPaths(clip) - 1 if clip else -1
        if last < 0 or (count := raw.FPDFClipPath_CountPathSegments(clip, last)) <= _SIMPLE_CLIP:
            return None
        return self._path((raw.FPDFClipPath_GetPathSegment(clip, last, at) for at in range(count)), outer)

    def shapes(self) -> tuple[dict[str, Any], bytes]:
        """Return the paths and the edges of the pictures in the order painted, and their points as doubles."""
        has_notes = bool(self._text_boxes())
        annotations = self._merge_annotations(with_ink=True)
        shapes, has_text = [], False
        for handle, kind, matrix, outer, opacity in self._content():
            has_text |= kind == raw.FPDF_PAGEOBJ_TEXT
            count = raw.FPDFPath_CountSegments(handle) if kind == raw.FPDF_PAGEOBJ_PATH else 0
            if len(self._points) // 2 + count > self._most_points:
                raise Refused(f"more than the limit of {self._most_points:,} points")
            if kind == raw.FPDF_PAGEOBJ_IMAGE:
                shapes.append({"kinds": "MLLLL", "start": len(self._points) // 2})
                for corner in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0)):
                    self._points.extend(matrix.on_point(*corner))
            elif kind == raw.FPDF_PAGEOBJ_PATH:
                look = self._look(handle, matrix, opacity)
                # Some apps paint a stroke by clipping a rectangle or a gradient to its outline.
                outline = self._outline_clip(handle, outer) if count <= 5 and not look["stroke"][1] else None
                segments = (raw.FPDFPath_GetPathSegment(handle, at) for at in range(count))
                shapes.append(look | (outline or self._path(segments, matrix)))
            elif kind == raw.FPDF_PAGEOBJ_SHADING and (outline := self._outline_clip(handle, outer)):
                shapes.append({"fill": (None, 1), "stroke": (None, 0), "width": 0} | outline)
            if len(shapes) + len(annotations) > self._most_shapes:
                raise Refused(f"more than the limit of {self._most_shapes:,} shapes")
        answer = {
            "size": self.page.get_size(),
            "shapes": shapes + annotations,
            "has_text": has_text,
            "has_notes": has_notes,
        }
        return answer, self._points.tobytes()

    def render(self, most_pixels: int) -> tuple[list[int], bytes]:
        """Return the size and the RGB pixels of the page without its typed text, as fine as its largest picture."""
        self._merge_annotations(with_ink=False)
        self._hide_text()
        scale = self._scale(most_pixels)
        bitmap = self.page.render(scale=scale, rev_byteorder=True, force_bitmap_format=raw.FPDFBitmap_BGR)
        return [bitmap.width, bitmap.height, bitmap.stride], bytes(bitmap.buffer)

    def _hide_text(self) -> None:
        for handle, kind, *_ in self._content():
            if kind == raw.FPDF_PAGEOBJ_TEXT:
                raw.FPDFPageObj_SetIsActive(handle, False)

    def _scale(self, most_pixels: int) -> float:
        largest, scale = 0.0, _LEAST_SCALE
        across, down = ctypes.c_uint(), ctypes.c_uint()
        for handle, kind, matrix, *_ in self._content():
            area = abs(matrix.a * matrix.d - matrix.b * matrix.c)
            if kind == raw.FPDF_PAGEOBJ_IMAGE and area > largest:
                raw.FPDFImageObj_GetImagePixelSize(handle, across, down)
                largest, scale = area, max(_LEAST_SCALE, math.sqrt(across.value * down.value / area))
        width, height = self.page.get_size()
        return min(scale, math.sqrt(most_pixels / (width * height)), most_pixels / 500 / max(width, height))

    def text(self, most_pixels: int) -> tuple[dict[str, Any], bytes]:
        """Return the typed words and text boxes, each with its box, and the scale of `render`.

        If there are words, the bytes are two grey pictures of the page, with them and without.
        """
        notes = self._text_boxes()
        self._merge_annotations(with_ink=False)
        answer = {"notes": notes, "words": self._words(), "scale": self._scale(most_pixels)}
        if not answer["words"]:
            return answer, b""
        scale = min(_PROOF_SCALE, self._scale(_PROOF_PIXELS))
        shown = self.page.render(scale=scale, grayscale=True)
        self._hide_text()
        pixels = bytes(shown.buffer) + bytes(self.page.render(scale=scale, grayscale=True).buffer)
        return answer | {"picture": [shown.height, shown.stride, scale]}, pixels

    def _box(self, box: Any) -> tuple[float, float, float, float]:
        """Return left, top, right and bottom as the page is shown."""
        return self._upright.on_rect(box.left, box.bottom, box.right, box.top)

    def _text_boxes(self) -> list[list[Any]]:
        notes, box = [], raw.FS_RECTF()
        for at in range(raw.FPDFPage_GetAnnotCount(self.page)):
            annotation = raw.FPDFPage_GetAnnot(self.page, at)
            is_typed = raw.FPDFAnnot_GetSubtype(annotation) == raw.FPDF_ANNOT_FREETEXT
            if is_typed and not raw.FPDFAnnot_GetFlags(annotation) & _UNSEEN and raw.FPDFAnnot_GetRect(annotation, box):
                size = raw.FPDFAnnot_GetStringValue(annotation, b"Contents", None, 0)
                units = (ctypes.c_ushort * (size // 2))()
                raw.FPDFAnnot_GetStringValue(annotation, b"Contents", units, size)
                if text := bytes(units).decode("utf-16-le", "replace").rstrip("\0").strip():
                    notes.append(["\n".join(text.splitlines()), *self._box(box)])
            raw.FPDFPage_CloseAnnot(annotation)
        return notes

    def _words(self) -> list[list[Any]]:
        """Return the words that are painted, in the order of the page's own text."""
        words: list[list[Any]] = []
        box, goes_on = raw.FS_RECTF(), False
        height = floor = end = 0.0  # of the last character that was not raised; `end` is of any
        with contextlib.closing(self.page.get_textpage()) as text:
            if (count := text.count_chars()) > self._most_shapes:
                raise Refused(f"more than the limit of {self._most_shapes:,} typed characters")
            for at in range(count):
                code, owner = raw.FPDFText_GetUnicode(text, at), raw.FPDFText_GetTextObject(text, at)
                sign = "-" if code in _BROKEN_HYPHENS else chr(code) if 0 < code <= sys.maxunicode else "\ufffd"
                is_painted = owner and raw.FPDFTextObj_GetTextRenderMode(owner) not in _UNPAINTED
                if sign.isspace() or not is_painted or not raw.FPDFText_GetLooseCharBox(text, at, box):
                    goes_on = False
                    continue
                left, top, right, bottom = self._box(box)
                is_small, is_beside = bottom - top < 0.85 * height, abs(left - end) < 0.3 * height
                if is_small and is_beside and 0.25 * height < floor - bottom < height:  # or 10² would become 102
                    sign = sign.translate(_RAISED)
                else:
                    height, floor = bottom - top, bottom
                end = right
                if goes_on:
                    word = words[-1]
                    word[:3] = word[0] + sign, min(word[1], left), min(word[2], top)
                    word[3:] = max(word[3], right), max(word[4], bottom)
                else:
                    words.append([sign, left, top, right, bottom])
                goes_on = code not in _BROKEN_HYPHENS
        return words  # JSON joins the halves of a surrogate pair


def _extracted(document: pypdfium2.PdfDocument, index: int) -> bytes:
    """Return a PDF of one page."""
    with contextlib.closing(pypdfium2.PdfDocument.new()) as single:
        single.import_pages(document, [index])
        single.save(file := io.BytesIO())
    return file.getvalue()


def _receive() -> bytes:
    header = sys.stdin.buffer.read(8)
    return sys.stdin.buffer.read(struct.unpack("<Q", header)[0]) if len(header) == 8 else b""


def answer_to(request: list[Any], data: bytes, bounds: list[int]) -> tuple[Any, bytes]:
    try:
        with contextlib.closing(opened(data)) as document:  # anew each time, since it keeps all that it has read
            if request[0] == "pages":
                return len(document), b""
            if request[0] == "extract":
                return None, _extracted(document, request[1])
            page = Page(document, request[1], *bounds)
            if request[0] == "text":
                return page.text(request[2])
            return page.shapes() if request[0] == "shapes" else page.render(request[2])
    except Refused as refusal:
        return str(refusal), b""
    except (pypdfium2.PdfiumError, ArithmeticError, ValueError):
        return "the page is damaged", b""


def main() -> None:
    megabytes, seconds, *bounds = map(int, sys.argv[1:])
    with contextlib.suppress(ImportError, OSError, ValueError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20,) * 2)
    data, is_checked = _receive(), False
    while message := _receive():
        faulthandler.dump_traceback_later(seconds, exit=True)  # from a thread that needs no Python
        if (request := json.loads(message))[0] == "shapes" and not is_checked:
            data, is_checked = with_damage_marked(data), True
        answer, extra = answer_to(request, data, bounds)
        faulthandler.cancel_dump_traceback_later()
        for part in (json.dumps(answer).encode(), extra):
            sys.stdout.buffer.writelines([struct.pack("<Q", len(part)), part])
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
