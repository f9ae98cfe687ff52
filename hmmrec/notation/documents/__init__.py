"""Writing pages as a document. A writer spells one page at a time, so that a long notebook can stream."""

from hmmrec.notation.documents import json_line, latex, markdown, proof, typst
from hmmrec.notation.documents.writer import Writer

WRITERS: dict[str, Writer] = {
    "markdown": markdown.WRITER,
    "latex": latex.WRITER,
    "typst": typst.WRITER,
    "html": proof.WRITER,
    "json": json_line.WRITER,
}
