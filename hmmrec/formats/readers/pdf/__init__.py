"""PDF: strokes as paths or as ink annotations, and scanned pages."""

import re
from collections.abc import Iterator

from hmmrec.formats.containers.document import Document
from hmmrec.formats.parts import Format, Part

_START = rb"(?:(?!\s*+[<\[{]|PK).{1,1024}?)??%PDF-\d"  # readers allow some bytes before the header


def is_pdf(data: bytes) -> bool:
    return b"%PDF-" in data[:1030] and re.match(_START, data, re.DOTALL) is not None


def _parts(document: Document) -> Iterator[Part] | None:
    if not is_pdf(document.data):
        return None
    from hmmrec.formats.readers.pdf.pages import pdf_parts

    return pdf_parts(document.path or document.data)


FORMAT = Format(_parts, ".pdf", _START)
