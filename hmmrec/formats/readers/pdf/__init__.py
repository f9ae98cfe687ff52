"""PDF: strokes as paths or as ink annotations, and scanned pages."""

import re
from collections.abc import Iterator

from hmmrec.formats.containers.document import Document
from hmmrec.formats.parts import Format, Part

_START = rb"(?:(?!\s*+[<\[{]|PK).{1,1024}?)??%PDF-\d"  # readers allow some bytes before the header


def _parts(document: Document) -> Iterator[Part] | None:
    if b"%PDF-" not in document.data[:1030] or not re.match(_START, document.data, re.DOTALL):
        return None
    from hmmrec.formats.readers.pdf.pages import pdf_parts

    return pdf_parts(document.data)


FORMAT = Format(_parts, ".pdf", _START)
