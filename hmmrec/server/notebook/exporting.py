"""A document from the blocks that a pad shows, which have the user's corrections in them."""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace

from hmmrec.errors import HmmrecError
from hmmrec.notation.document import Block, Drawing, Line, Original, Page
from hmmrec.notation.documents import WRITERS
from hmmrec.server.notebook import schema
from hmmrec.server.notebook.spans import span_of

_SUFFIXES = {b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg"}


def exported(request: schema.Export) -> tuple[bytes, str]:
    """Return a file and its suffix. A document that refers to figures is zipped with them."""
    writer, stem = WRITERS[request.to], re.sub(r"[^A-Za-z0-9_]+", "-", request.name).strip("-") or "page"
    files: dict[str, bytes] = {}
    texts = []
    for page in (_page(own, number) for number, own in enumerate(request.pages, 1)):
        figures: dict[int, str] = {}
        for number, block in enumerate(page.blocks):
            if block.drawing and block.drawing.suffix in writer.figure_suffixes and not request.fragment:
                figures[number] = f"{stem}-{block.kind}-{page.number}-{len(figures) + 1}{block.drawing.suffix}"
                files[figures[number]] = block.drawing.content
        texts.append(writer.page(page, figures))
    text = writer.between.join(filter(None, texts))
    if request.fragment:
        text = re.sub(r"\A(?:%|//) page 1\n", "", text) if len(texts) == 1 else text
    else:
        text = writer.opening(request.name) + text + writer.closing
    content = text.encode(errors="replace")
    if not files:
        return content, writer.suffix
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {stem + writer.suffix: content, **files}.items():
            archive.writestr(name, data)
    return file.getvalue(), ".zip"


def _page(page: schema.Page, number: int) -> Page:
    """Strokes are numbered from 0 in the order of writing, as those of a file are."""
    owned = [{*own.strokes, *(name for span in _spans(own) for name in span.strokes)} for own in page.blocks]
    place = {name: index for index, name in enumerate(sorted(set().union(*owned)))}

    def line(spans: Sequence[schema.Span]) -> Line:
        return tuple(replace(span_of(span), strokes=tuple(place[name] for name in span.strokes)) for span in spans)

    blocks = tuple(
        Block(
            own.kind,
            own.box,
            tuple(sorted(place[name] for name in strokes)),
            own.probability,
            tuple(map(line, own.lines)),
            tuple(tuple(map(line, row)) for row in own.rows),
            own.marker,
            tuple(own.tags),
            _drawing(own.drawing) if own.drawing else None,
            own.typed,
        )
        for own, strokes in zip(page.blocks, owned, strict=True)
    )
    return Page(
        number, page.box, blocks, original=Original(_drawing(page.original), page.box) if page.original else None
    )


def _spans(block: schema.Block) -> list[schema.Span]:
    return [span for line in (*block.lines, *(cell for row in block.rows for cell in row)) for span in line]


def _drawing(data: bytes) -> Drawing:
    for start, suffix in _SUFFIXES.items():
        if data.startswith(start):
            return Drawing(data, suffix)
    raise HmmrecError("a picture of the page is neither a PNG nor a JPEG file")
