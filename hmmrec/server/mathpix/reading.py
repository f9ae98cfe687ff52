"""The reading step of Mathpix's routes: from strokes or a file to blocks of words and formulas."""

import contextlib
from dataclasses import dataclass, field
from typing import Any

from hmmrec.conversion.pages import read_page
from hmmrec.errors import InkError
from hmmrec.formats import from_points
from hmmrec.formats.pages import split_pages
from hmmrec.formats.parts import Picture
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.recognizer import Recognizer
from hmmrec.server.refusals import Refused

MOST_PAGES = 20
_NOWHERE = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Transcript:
    """The blocks in reading order, and a line for each part of the input that was not read."""

    blocks: list[Block]
    faults: list[str] = field(default_factory=list)


def read_strokes(recognizer: Recognizer, strokes: Any) -> Transcript:
    """Read strokes as one formula."""
    try:
        (best,) = recognizer.recognize(from_points(strokes))
    except InkError as error:
        raise Refused("strokes_syntax_error", error.reason) from None
    span = Span(best.latex, _NOWHERE, best.layout, probability=best.probability)
    return Transcript([Block(Kind.FORMULA, _NOWHERE, probability=best.probability, lines=((span,),))])


def read_file(recognizer: Recognizer, data: bytes) -> Transcript:
    """Read the pages of a file as `convert` does. Raises if none can be read."""
    blocks: list[Block] = []
    errors, faults, count = {}, [], 0
    with contextlib.closing(split_pages(data, "file")) as pages:
        for raw in pages:
            if raw.content is None and not raw.typed and not raw.error:
                continue
            if (count := count + 1) > MOST_PAGES:
                faults.append(f"file: only the first {MOST_PAGES} pages or inks are read")
                break
            page = read_page(recognizer, raw)
            blocks += page.blocks
            if page.error or (not page.blocks and isinstance(raw.content, Picture)):
                errors[page.number] = page.error or "no writing was found in the picture"
    faults[:0] = (f"file{f':{number}' * (count > 1)}: {error}" for number, error in errors.items())
    if faults and not blocks:
        raise Refused("image_decode_error", faults[0])
    return Transcript(blocks, faults)
