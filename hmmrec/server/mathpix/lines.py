"""A page as Mathpix's `line_data`. The texts of its lines, joined, are the page's text."""

import math
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from hmmrec.notation.document import Block, Box, Kind, Span, union
from hmmrec.notation.documents.writer import written
from hmmrec.server.mathpix.schema import LineData, Options
from hmmrec.server.mathpix.text import block_lines, displayed, has_text, spans


def line_data(blocks: Sequence[Block], options: Options, is_alone: bool, follows_text: bool) -> Iterator[LineData]:
    """is_alone: as for `block_lines`. follows_text: an earlier page has some, so a blank line comes first."""
    for block in blocks:
        if block.kind in (Kind.FIGURE, Kind.UNREAD):
            is_figure = block.kind == Kind.FIGURE
            error_id = "image_not_supported" if is_figure else "image_no_content"
            yield _line(block, block.box, type="diagram" if is_figure else "text", error_id=error_id)
        elif has_text(block):
            kind = "math" if displayed(block) else "table" if any(block.rows) else "text"
            lines = list(filter(None, map(written, block.lines))) if kind == "text" else [spans(block)]
            for index, (line, text) in enumerate(zip(lines, block_lines(block, options, is_alone), strict=True)):
                confidence = math.prod(span.probability for span in line)
                yield _line(
                    block,
                    union(span.box for span in line) if len(lines) > 1 else block.box,
                    type=kind,
                    text=("\n" if index else "\n\n" * follows_text) + text,
                    confidence=confidence,
                    confidence_rate=confidence_rate(confidence, line),
                )
            follows_text = True


def text_of(lines: Sequence[LineData]) -> str:
    return "".join(line.text or "" for line in lines)


def confidence_rate(confidence: float, read: Sequence[Span]) -> float:
    """Return the confidence for each symbol or letter, as a geometric mean."""
    return confidence ** (1 / max(1, sum(len(span.layout.symbols if span.layout else span.text) for span in read)))


def _line(block: Block, box: Box, **fields: Any) -> LineData:
    left, top, right, bottom = *map(math.floor, box[:2]), *map(math.ceil, box[2:])
    return LineData(
        id=uuid.uuid4().hex,
        cnt=[(left, top), (right, top), (right, bottom), (left, bottom)],
        included="text" in fields,
        conversion_output="text" in fields,
        is_printed=block.typed,
        is_handwritten=not block.typed,
        **fields,
    )
