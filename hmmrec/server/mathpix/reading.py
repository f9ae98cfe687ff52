"""The reading step of Mathpix's routes: from strokes or a file to blocks of words and formulas."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hmmrec.conversion.pages import read_pages
from hmmrec.errors import InkError
from hmmrec.formats import from_points
from hmmrec.formats.pages import RawPage, split_pages
from hmmrec.library.placing import Account, Corrections
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.recognizer import Recognizer, page_reader
from hmmrec.server.refusals import Refused

MOST_PAGES = 20


@dataclass(frozen=True)
class Transcript:
    """Each page's blocks in reading order, and a line for each part of the input that was not read."""

    pages: list[tuple[Block, ...]]
    faults: list[str] = field(default_factory=list)


def read_strokes(recognizer: Recognizer, strokes: Any) -> Transcript:
    """Read strokes as one formula."""
    try:
        (best,) = recognizer.recognize(ink := from_points(strokes))
    except InkError as error:
        raise Refused("strokes_syntax_error", error.reason) from None
    points = np.concatenate([stroke.points for stroke in ink.strokes])
    (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
    span = Span(best.latex, (left, top, right, bottom), best.layout, probability=best.probability)
    return Transcript([(Block(Kind.FORMULA, span.box, probability=best.probability, lines=((span,),)),)])


def read_file(recognizer: Recognizer, data: bytes, has_left: Callable[[], bool], is_corrected: bool) -> Transcript:
    """Read the pages of a file as `convert` does, until the client has left. Raises if none can be read.

    is_corrected: the pages get the corrections of the library.
    """
    corrections = Corrections() if is_corrected else None
    read: list[tuple[Block, ...]] = []
    errors, faults, count = {}, [], 0

    def wanted(pages: Iterable[RawPage]) -> Iterator[RawPage]:
        nonlocal count
        for raw in itertools.takewhile(lambda _: not has_left(), pages):
            if not raw.is_blank and (count := count + 1) > MOST_PAGES:
                faults.append(f"file: only the first {MOST_PAGES} pages or inks are read")
                return
            yield from [raw] * (not raw.is_blank)

    with contextlib.closing(split_pages(data, "file")) as pages:
        for raw, page, _ in read_pages(page_reader(recognizer), wanted(pages)):
            if corrections:
                page = Account(corrections).corrected(page, corrections.on_raw(raw))
            read.append(page.blocks)
            if page.error:
                errors[page.number] = page.error
    faults[:0] = (f"file{f':{number}' * (count > 1)}: {error}" for number, error in errors.items())
    if faults and not any(read):
        raise Refused("image_decode_error", faults[0])
    return Transcript(read, faults)
