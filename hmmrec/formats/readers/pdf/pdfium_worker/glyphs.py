"""The typed characters of a page, each with its place and its font."""

import contextlib
import ctypes
import math
import sys
from collections.abc import Iterator
from typing import Any

from pypdfium2 import PdfMatrix, raw

from . import Refused
from .objects import Painted, address, paint
from .page import Box, Page

_UNPAINTED = (raw.FPDF_TEXTRENDERMODE_INVISIBLE, raw.FPDF_TEXTRENDERMODE_CLIP)
_ITALIC = 1 << 6  # a font's flag


def glyphs_of(page: Page, most: int) -> dict[str, Any]:
    """Return the text boxes, the runs of text by their objects' numbers, and the characters.

    A run has its font, whether that is italic, its size, its angle and whether it is painted. A character has its
    text, its run, the box of its ink, its origin, the right of its advance, and whether a space comes before it.
    """
    numbers = {address(own.handle): at for at, own in enumerate(page.objects) if own.kind == raw.FPDF_PAGEOBJ_TEXT}
    glyphs = [glyph for layer in page.layers for glyph in _glyphs(page, layer, numbers, most)]
    spoken = {glyph[1] for glyph in glyphs}
    silent = set(numbers.values()) - spoken
    for glyph in glyphs:
        if glyph[0] in "()[]{}|‖√":
            glyph[2] = _with_pieces(page, glyph[2], glyph[1], silent)
    runs = [[number, *_run(page.objects[number])] for number in spoken]
    return {"boxes": page.text_boxes, "runs": runs, "glyphs": glyphs}


def _with_pieces(page: Page, box: Box, number: int, silent: set[int]) -> Box:
    """Return a bracket's box with the pieces over and under it, of which a program may give only one a character."""
    left, bottom, right, top = (ctypes.c_float() for _ in range(4))
    for step in (-1, 1):
        at = number + step
        while at in silent and raw.FPDFPageObj_GetBounds(page.objects[at].handle, left, bottom, right, top):
            piece = page.objects[at].outer.on_rect(left.value, bottom.value, right.value, top.value)
            if piece[0] > box[2] or piece[2] < box[0]:
                break
            box, at = (box[0], min(box[1], piece[1]), box[2], max(box[3], piece[3])), at + step
    return box


def _run(own: Painted) -> tuple[str, bool, float, float, bool]:
    font, name = raw.FPDFTextObj_GetFont(own.handle), ctypes.create_string_buffer(256)
    raw.FPDFFont_GetBaseFontName(font, name, len(name))
    raw.FPDFTextObj_GetFontSize(own.handle, size := ctypes.c_float())
    matrix: PdfMatrix = own.matrix
    height = abs(matrix.a * matrix.d - matrix.b * matrix.c) / (math.hypot(matrix.a, matrix.b) or 1)
    mode = raw.FPDFTextObj_GetTextRenderMode(own.handle)
    getter = raw.FPDFPageObj_GetStrokeColor if mode == raw.FPDF_TEXTRENDERMODE_STROKE else raw.FPDFPageObj_GetFillColor
    is_painted = mode not in _UNPAINTED and paint(getter, own.handle)[1] > 0
    is_italic = max(0, raw.FPDFFont_GetFlags(font)) & _ITALIC > 0
    angle = math.degrees(math.atan2(matrix.b, matrix.a)) + 180 * (size.value < 0)
    return name.value.decode("latin-1"), is_italic, abs(size.value) * height, (angle + 180) % 360 - 180, is_painted


def _glyphs(page: Page, layer: Any, numbers: dict[int | None, int], most: int) -> Iterator[list[Any]]:
    loose, (left, right, bottom, top, x, y) = raw.FS_RECTF(), (ctypes.c_double() for _ in range(6))
    is_spaced, high_half = False, ""
    with contextlib.closing(layer.get_textpage()) as text:
        if (count := text.count_chars()) > most:
            raise Refused(f"more than the limit of {most:,} typed characters")
        for at in range(count):
            code = raw.FPDFText_GetUnicode(text, at)
            if 0xD800 <= code < 0xDC00:
                high_half = chr(code)
                continue
            sign = "-" if raw.FPDFText_IsHyphen(text, at) == 1 else chr(code) if code <= sys.maxunicode else "\ufffd"
            sign, high_half = high_half + sign, ""  # JSON joins the halves of a surrogate pair
            number = numbers.get(address(raw.FPDFText_GetTextObject(text, at)))
            is_space = sign.isspace() and raw.FPDFText_HasUnicodeMapError(text, at) != 1
            if number is None or raw.FPDFText_IsGenerated(text, at) == 1 or is_space:
                is_spaced = True
                continue
            raw.FPDFText_GetCharBox(text, at, left, right, bottom, top)
            raw.FPDFText_GetCharOrigin(text, at, x, y)
            raw.FPDFText_GetLooseCharBox(text, at, loose)
            box = page.upright.on_rect(left.value, bottom.value, right.value, top.value)
            yield [sign, number, box, page.upright.on_point(x.value, y.value), page.box(loose)[2], is_spaced]
            is_spaced = False
