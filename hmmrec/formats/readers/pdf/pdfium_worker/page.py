"""A page as a viewer shows it: its own content, and over that its annotations."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import pypdfium2
from pypdfium2 import PdfMatrix, raw

from .objects import Painted, of_form, of_page, placed, walk, wide_string

_DRAWN = (
    raw.FPDF_ANNOT_INK,
    raw.FPDF_ANNOT_STAMP,  # as which Apple's Markup saves ink
    raw.FPDF_ANNOT_LINE,
    raw.FPDF_ANNOT_POLYLINE,
    raw.FPDF_ANNOT_POLYGON,
    raw.FPDF_ANNOT_SQUARE,
    raw.FPDF_ANNOT_CIRCLE,
    raw.FPDF_ANNOT_WIDGET,
)
_UNSEEN = raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW
_TYPED_FIELDS = (raw.FPDF_FORMFIELD_TEXTFIELD, raw.FPDF_FORMFIELD_COMBOBOX)
_PASSWORD = 1 << 13  # a field's flag

Box = tuple[float, float, float, float]


class Page:
    """Coordinates are points from the top left corner, as the page is shown.

    objects: all that is painted. An object's place in the list is its number.
    text_boxes: each text that was added to the page, and its box.
    layers: PDFium's page of the content, and any of the annotations.
    """

    def __init__(self, document: pypdfium2.PdfDocument, index: int) -> None:
        self.document, self.layers = document, [content := document[index]]
        self.size = content.get_size()
        left, bottom, right, top = content.get_bbox()
        self.upright = {
            0: PdfMatrix(1, 0, 0, -1, -left, top),
            90: PdfMatrix(0, 1, 1, 0, -bottom, -left),
            180: PdfMatrix(-1, 0, 0, 1, right, -bottom),
            270: PdfMatrix(0, -1, -1, 0, top, right),
        }[content.get_rotation()]
        self.objects = list(walk(of_page(content), self.upright))
        self.text_boxes: list[list[Any]] = []
        if count := max(0, raw.FPDFPage_GetAnnotCount(content)):
            annotations = [raw.FPDFPage_GetAnnot(content, at) for at in range(count)]
            lines = [_lines(annotation) for annotation in self._drawn([*filter(None, annotations)])]
            for annotation in annotations:
                raw.FPDFPage_CloseAnnot(annotation)
            self._add_annotations(index, lines)
            self.objects.sort(key=lambda own: own.lines is not None)  # the pen's own lines come after any stamps

    def close(self) -> None:
        for layer in reversed(self.layers):
            layer.close()

    def box(self, box: Any) -> Box:
        """Return the left, top, right and bottom of one of PDFium's rectangles."""
        return self.upright.on_rect(box.left, box.bottom, box.right, box.top)

    def _drawn(self, annotations: list[Any]) -> list[Any]:
        """Return the annotations that are drawings or fields, hide the others, and keep the text of text boxes."""
        self.layers[0].render(scale=8 / max(self.size), may_draw_forms=False)  # gives each annotation an appearance
        drawn = []
        for annotation in annotations:
            kind, is_seen = raw.FPDFAnnot_GetSubtype(annotation), not raw.FPDFAnnot_GetFlags(annotation) & _UNSEEN
            has_look = raw.FPDFAnnot_GetAP(annotation, raw.FPDF_ANNOT_APPEARANCEMODE_NORMAL, None, 0) > 2
            text = ""
            if is_seen and kind == raw.FPDF_ANNOT_FREETEXT:
                text = wide_string(raw.FPDFAnnot_GetStringValue, annotation, b"Contents").strip()
            elif is_seen and kind == raw.FPDF_ANNOT_WIDGET and not has_look:
                text = self._value(annotation).strip()
            if text:
                self.text_boxes.append(["\n".join(text.splitlines()), *self._rectangle(annotation)])
            if is_seen and not text and kind in (*_DRAWN, raw.FPDF_ANNOT_FREETEXT):
                if not has_look and (lines := _lines(annotation)):  # PDFium draws no bare line, but viewers do
                    self.objects.append(Painted(None, raw.FPDF_PAGEOBJ_FORM, self.upright, self.upright, 1.0, lines))
                drawn += [annotation] * has_look
            if not drawn or drawn[-1] is not annotation:
                raw.FPDFAnnot_SetFlags(annotation, raw.FPDF_ANNOT_FLAG_HIDDEN)
        return drawn

    def _value(self, field: Any) -> str:
        if (form := self.document.formenv) is None:
            return wide_string(raw.FPDFAnnot_GetStringValue, field, b"V")
        is_typed = raw.FPDFAnnot_GetFormFieldType(form, field) in _TYPED_FIELDS
        is_shown = is_typed and not raw.FPDFAnnot_GetFormFieldFlags(form, field) & _PASSWORD
        return wide_string(raw.FPDFAnnot_GetFormFieldValue, form, field) if is_shown else ""

    def _rectangle(self, annotation: Any) -> Box:
        raw.FPDFAnnot_GetRect(annotation, box := raw.FS_RECTF())
        return self.box(box)

    def _add_annotations(self, index: int, lines: list[list[list[tuple[float, float]]]]) -> None:
        """Add the appearances of the annotations that are not hidden. lines: the pen's, for each of them.

        Flattening makes them the page's last object. It also hides what the page inherits from the page tree: so the
        size is set first, and the content stays that of the page as it was loaded before.
        """
        content = self.layers[0]
        content.set_mediabox(*(box := content.get_bbox()))
        content.set_cropbox(*box)
        if not lines or raw.FPDFPage_Flatten(content, raw.FLAT_NORMALDISPLAY) != raw.FLATTEN_SUCCESS:
            return
        self.layers.append(flattened := self.document[index])
        *others, last = of_page(flattened) or [None]
        for handle in others:
            raw.FPDFPageObj_SetIsActive(handle, False)
        if last is None or raw.FPDFPageObj_GetType(last) != raw.FPDF_PAGEOBJ_FORM:
            raw.FPDFPageObj_SetIsActive(last, False)
            return
        looks, outer = of_form(last), placed(last, self.upright)
        for look, own in zip(looks, lines if len(lines) == len(looks) else [[]] * len(looks), strict=True):
            # Some apps list the edge of a filled stroke in place of the pen's path.
            if all(len(line) > 3 and line[0] == line[-1] for line in own):
                self.objects += walk([look], outer)
            else:
                self.objects.append(Painted(look, raw.FPDF_PAGEOBJ_FORM, self.upright, outer, 1.0, own))

    @contextlib.contextmanager
    def without(self, numbers: Sequence[int]) -> Iterator[None]:
        """Switch some objects off meanwhile."""
        handles = [self.objects[number].handle for number in numbers]
        for handle in handles:
            raw.FPDFPageObj_SetIsActive(handle, False)
        try:
            yield
        finally:
            for handle in handles:
                raw.FPDFPageObj_SetIsActive(handle, True)

    def render(self, box: Sequence[float], scale: float) -> pypdfium2.PdfBitmap:
        """Return the RGB pixels of a part of the page. scale: pixels to a point."""
        left, top, right, bottom = box
        width, height = (max(1, math.ceil(side * scale - 1e-3)) for side in (right - left, bottom - top))
        bitmap = pypdfium2.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGR, rev_byteorder=True)
        bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
        matrix, clip = raw.FS_MATRIX(scale, 0, 0, scale, -left * scale, -top * scale), raw.FS_RECTF(0, 0, width, height)
        for layer in self.layers:
            raw.FPDF_RenderPageBitmapWithMatrix(bitmap, layer, matrix, clip, raw.FPDF_REVERSE_BYTE_ORDER)
        return bitmap


def rows(bitmap: pypdfium2.PdfBitmap, box: Sequence[float]) -> Iterator[bytes]:
    """Yield each row of the pixels in a box."""
    limits = (bitmap.width, bitmap.height) * 2
    left, top, right, bottom = (int(max(0, min(side, most))) for side, most in zip(box, limits, strict=True))
    pixels, depth = memoryview(bitmap.buffer), bitmap.n_channels
    for start in range(top * bitmap.stride, bottom * bitmap.stride, bitmap.stride):
        yield bytes(pixels[start + left * depth : start + right * depth])


def _lines(annotation: Any) -> list[list[tuple[float, float]]]:
    """Return the points that an annotation lists, in the page's own coordinates."""
    lines = []
    for at in range(raw.FPDFAnnot_GetInkListCount(annotation)):
        lines.append((raw.FS_POINTF * raw.FPDFAnnot_GetInkListPath(annotation, at, None, 0))())
        raw.FPDFAnnot_GetInkListPath(annotation, at, lines[-1], len(lines[-1]))
    if raw.FPDFAnnot_GetLine(annotation, first := raw.FS_POINTF(), last := raw.FS_POINTF()):
        lines.append([first, last])
    return [[(point.x, point.y) for point in line] for line in lines if len(line)]
