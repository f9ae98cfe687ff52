"""Answering requests about one PDF.

Each message is its length in 8 bytes, then its content. The first on standard input is the PDF, or nothing if the
second is its path. Each later one is a request in JSON: ``["pages"]``, ``["shapes", page, most shapes, most points]``,
``["text", page, most characters]`` or ``["render", page, box, scale, objects to leave out, whether with text]``.
The answer is two messages, JSON and bytes. JSON that is a string is a refusal.
"""

import contextlib
import faulthandler
import io
import json
import os
import struct
import sys
from typing import IO, Any

import pypdfium2
from pypdfium2 import raw

from . import Refused
from .glyphs import glyphs_of
from .page import Page, rows
from .shapes import shapes_of
from .source import Source

_KEPT_BYTES, _KEPT_PAGES = 2**24, 50  # PDFium keeps all that it has read, so the file is opened anew after so much


class Reader:
    """An open PDF, and the page that was last asked about."""

    def __init__(self, file: IO[bytes], megabytes: int) -> None:
        self._source, self._megabytes = Source(file), megabytes
        self._document: pypdfium2.PdfDocument | None = None
        self._page: tuple[int, Page] | None = None
        self._loaded: set[int] = set()
        self._decoded: set[int] = set()

    def answer(self, request: str, *arguments: Any) -> tuple[Any, bytes]:
        try:
            if request == "pages":
                return len(self._opened()), b""
            page = self._page_at(arguments[0])
            if request == "text":
                return glyphs_of(page, *arguments[1:]), b""
            if request == "render":
                return self._render(page, *arguments[1:])
            if self._source.is_damaged:
                raise Refused("the page's drawing is damaged")
            answer, points = shapes_of(page, *arguments[1:])
            return answer | {"breaks_off": self._source.breaks_off}, points
        except Refused as refusal:
            return str(refusal), b""
        except (pypdfium2.PdfiumError, ArithmeticError, ValueError):
            return "the page is damaged", b""

    def close(self) -> None:
        """Free all that PDFium has read."""
        if self._document is not None:
            self._document.close()
        self._document = self._page = None

    def _opened(self) -> pypdfium2.PdfDocument:
        if self._document is None:
            try:
                self._document = document = pypdfium2.PdfDocument(self._source)
            except pypdfium2.PdfiumError as error:
                if getattr(error, "err_code", None) in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                    raise Refused("the PDF is protected by a password; save a copy without one") from None
                raise Refused("the PDF is damaged: its list of pages cannot be read") from None
            if document.get_formtype() == raw.FORMTYPE_ACRO_FORM:
                document.init_forms()
            self._source.is_encrypted = raw.FPDF_GetSecurityHandlerRevision(document) >= 0
            self._source.count, self._loaded = 0, set()
        return self._document

    def _page_at(self, index: int) -> Page:
        if self._page and self._page[0] == index:
            return self._page[1]
        if self._page:
            self._page[1].close()
        self._page, source = None, self._source
        is_full = source.count > _KEPT_BYTES or len(self._loaded) >= _KEPT_PAGES
        # Loading a page changes it, and a damaged stream that another page shares would not be read again.
        if is_full or index in self._loaded or source.is_damaged:
            self.close()
        document = self._opened()
        source.is_damaged = source.breaks_off = False
        self._loaded.add(index)
        self._page, self._decoded = (index, Page(document, index)), set()
        return self._page[1]

    def _render(
        self, page: Page, box: list[float], scale: float, without: list[int], with_text: bool
    ) -> tuple[list[int], bytes]:
        text = [] if with_text else [at for at, own in enumerate(page.objects) if own.kind == raw.FPDF_PAGEOBJ_TEXT]
        with page.without([*without, *text]):
            bitmap = page.render(box, scale)
        self._check_pictures(page, bitmap, box, scale, set(without))
        return [bitmap.width, bitmap.height, bitmap.stride], bytes(bitmap.buffer)

    def _check_pictures(
        self, page: Page, bitmap: pypdfium2.PdfBitmap, box: list[float], scale: float, without: set[int]
    ) -> None:
        """PDFium leaves out a picture that it cannot decode. Each that leaves its place blank is decoded again."""
        for number, own in enumerate(page.objects):
            if own.kind != raw.FPDF_PAGEOBJ_IMAGE or number in self._decoded or number in without:
                continue
            self._decoded.add(number)
            sides = [(side - box[at % 2]) * scale for at, side in enumerate(own.matrix.on_rect(0, 0, 1, 1))]
            is_plain = [row == row[:3] * (len(row) // 3) for row in rows(bitmap, sides)]
            if 2 * sum(is_plain) > len(is_plain):  # other things may be painted over it
                if not (decoded := raw.FPDFImageObj_GetBitmap(own.handle)):
                    limit = f"needs more than the limit of {self._megabytes:,} MB of memory"
                    raise Refused(f"a picture on the page is damaged, or {limit}; scan it again, at 300 dpi or less")
                raw.FPDFBitmap_Destroy(decoded)


def _receive() -> bytes:
    header = sys.stdin.buffer.read(8)
    return sys.stdin.buffer.read(struct.unpack("<Q", header)[0]) if len(header) == 8 else b""


def main(megabytes: int, seconds: int) -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20,) * 2)
    with io.BytesIO(data) if (data := _receive()) else open(os.fsdecode(_receive()), "rb") as file:
        reader = Reader(file, megabytes)
        while message := _receive():
            faulthandler.dump_traceback_later(seconds, exit=True)  # from a thread that needs no Python
            answer, extra = reader.answer(*json.loads(message))
            faulthandler.cancel_dump_traceback_later()
            for part in (json.dumps(answer).encode(), extra):
                sys.stdout.buffer.writelines([struct.pack("<Q", len(part)), part])
            sys.stdout.buffer.flush()
