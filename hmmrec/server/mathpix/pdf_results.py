"""What is kept of a file that was sent to ``/v3/pdf``, and the files that are made of it."""

import io
import json
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hmmrec.notation.document import Page
from hmmrec.notation.documents import WRITERS
from hmmrec.server.mathpix.answers import block_html
from hmmrec.server.mathpix.lines import line_data, text_of
from hmmrec.server.mathpix.schema import DataOptions, ErrorInfo, LineData, PdfRequest, PdfStatus
from hmmrec.server.mathpix.text import has_text


class _KeptPage(NamedTuple):
    """A page as text, which takes far less memory than its trees and drawings. texts: for each of `WRITERS`."""

    number: int
    lines: list[LineData]
    texts: dict[str, str]


@dataclass
class PdfResult:
    """total: how many pages are to be read. faults: a line for each that was not."""

    pdf_id: str
    options: PdfRequest
    total: int
    status: Literal["split", "completed", "error"] = "split"
    pages: list[_KeptPage] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def add(self, page: Page) -> None:
        texts = {name: WRITERS[name].page(page, {}) for name in ("markdown", "latex")}
        texts["html"] = "".join(block_html(block, DataOptions()) + "\n" for block in filter(has_text, page.blocks))
        self.pages.append(_KeptPage(page.number, list(line_data(page.blocks, self.options, False, False)), texts))
        if page.error:
            self.faults.append(f"page {page.number}: {page.error}")

    def described(self) -> PdfStatus:
        done = self.total if self.status == "completed" else len(self.pages)
        state = "processing" if self.status == "split" else self.status
        asked = [name for name, is_wanted in (self.options.conversion_formats or {}).items() if is_wanted]
        # Mathpix's client stops waiting when it sees an error.
        error = "; ".join(self.faults) if self.faults and self.status != "split" else None
        return PdfStatus(
            pdf_id=self.pdf_id,
            status=self.status,
            num_pages=self.total,
            num_pages_completed=done,
            percent_done=100 * done / self.total,
            conversion_status={name: {"status": state} for name in asked},
            error=error,
            error_info=ErrorInfo(id="image_decode_error", message=error) if error else None,
        )


def _mmd(result: PdfResult) -> str:
    return "\n\n".join(filter(None, (text_of(page.lines) for page in result.pages))) + "\n"


def _document(result: PdfResult, to: str) -> str:
    writer = WRITERS[to]
    texts = filter(None, (page.texts[to] for page in result.pages))
    return writer.opening("") + writer.between.join(texts) + writer.closing


def _html(result: PdfResult) -> str:
    opening = '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>Transcription</title>\n'
    return opening + "<hr>\n".join(page.texts["html"] for page in result.pages)


def _tex_zip(result: PdfResult) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{result.pdf_id}/{result.pdf_id}.tex", _document(result, "latex"))
    return file.getvalue()


def _lines_json(result: PdfResult) -> str:
    def described(line: LineData, number: int) -> dict[str, object]:
        (left, top), _, (right, bottom), _ = line.cnt
        region = {"top_left_x": left, "top_left_y": top, "width": right - left, "height": bottom - top}
        texts = {"text": (line.text or "").strip(), "text_display": line.text or ""}
        return line.model_dump(exclude_none=True) | texts | {"line": number, "region": region}

    pages = [
        {"page": page.number, "lines": [described(line, number) for number, line in enumerate(page.lines, 1)]}
        for page in result.pages
    ]
    return json.dumps({"pages": pages})


DOWNLOADS: dict[str, tuple[str, Callable[[PdfResult], str | bytes]]] = {
    "mmd": ("text/plain", _mmd),
    "md": ("text/markdown", lambda result: _document(result, "markdown")),
    "html": ("text/html", _html),
    "tex.zip": ("application/zip", _tex_zip),
    "lines.json": ("application/json", _lines_json),
    "lines.mmd.json": ("application/json", _lines_json),
}
"""For each of Mathpix's extensions that is offered, its media type and what makes it."""
