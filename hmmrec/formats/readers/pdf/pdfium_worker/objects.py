"""The objects that a page paints, and their paint."""

import ctypes
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pypdfium2 import PdfMatrix, raw


class Painted(NamedTuple):
    """An object, its type, its matrix, and the matrix and opacity of its form.

    lines: if it is the appearance of an annotation that lists the pen's points, those.
    """

    handle: Any
    kind: int
    matrix: PdfMatrix
    outer: PdfMatrix
    opacity: float
    lines: list[list[tuple[float, float]]] | None = None


def address(handle: Any) -> int | None:
    return ctypes.cast(handle, ctypes.c_void_p).value


def paint(getter: Any, *owner: Any) -> tuple[list[float] | None, float]:
    """Return a colour and its opacity."""
    values = [ctypes.c_uint() for _ in range(4)]
    if not getter(*owner, *values):
        return None, 1.0
    return [value.value / 255 for value in values[:3]], values[3].value / 255


def of_page(page: Any) -> list[Any]:
    return [raw.FPDFPage_GetObject(page, at) for at in range(raw.FPDFPage_CountObjects(page))]


def of_form(form: Any) -> list[Any]:
    return [raw.FPDFFormObj_GetObject(form, at) for at in range(raw.FPDFFormObj_CountObjects(form))]


def placed(handle: Any, outer: PdfMatrix) -> PdfMatrix:
    values = raw.FS_MATRIX()
    return PdfMatrix.from_raw(values).multiply(outer) if raw.FPDFPageObj_GetMatrix(handle, values) else outer


def walk(handles: Iterable[Any], outer: PdfMatrix, opacity: float = 1.0) -> Iterator[Painted]:
    """Yield each object in the order painted, with what forms hold in their place."""
    for handle in handles:
        kind, matrix = raw.FPDFPageObj_GetType(handle), placed(handle, outer)
        if kind == raw.FPDF_PAGEOBJ_FORM:
            yield from walk(of_form(handle), matrix, opacity * paint(raw.FPDFPageObj_GetFillColor, handle)[1])
        else:
            yield Painted(handle, kind, matrix, outer, opacity)


def wide_string(getter: Any, *owner: Any) -> str:
    """Return what a function gives that fills a buffer with UTF-16."""
    size = getter(*owner, None, 0)
    units = (ctypes.c_ushort * (size // 2 + 1))()
    getter(*owner, units, size)
    return bytes(units).decode("utf-16-le", "replace").rstrip("\0")
