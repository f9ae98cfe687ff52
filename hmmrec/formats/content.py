"""Telling formats apart by their content, and reading every page of a file. All files come in through `read_pages`."""

import itertools
import math
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import IO

import numpy as np

from hmmrec.errors import InkError
from hmmrec.formats.catalogue import FORMATS
from hmmrec.formats.containers import archives
from hmmrec.formats.containers.document import Document
from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import MAX_COORDINATE, Refusal, check_bytes
from hmmrec.formats.page_numbers import PageNumbers
from hmmrec.formats.parts import Blank, PageContent, Part, Picture, RawPage, WithText
from hmmrec.formats.readers.unread import advice_for_name
from hmmrec.formats.strokes import RawStroke, make_ink, quoted
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import TypedText

MAX_TYPED = 200_000  # characters on a page
_EXPECTED = "expected a PDF, a picture, SVG, InkML, JSON strokes, or a note app's file"
_HEAD = 2**20


class Wanted(Enum):
    """What is taken from a page."""

    WRITING = auto()
    ALL = auto()
    PIXELS = auto()  # all, with the writing as it is drawn


def read_pages(
    document: Document, source: str, only: PageNumbers | None, wanted: Wanted
) -> Generator[RawPage, None, None]:
    """Yield a file's pages one at a time, blank ones too. Raises `Refusal` for the file, or if all are blank."""
    check_bytes(len(document.data))
    blank: list[RawPage] | None = []  # held back until a page has something on it
    reason, found = "no strokes" if only is None else "", []
    for number, read in parts_of(document, source):
        if only is not None and number not in only:
            continue
        found.append(number)
        try:
            page = _page(number, read, source, wanted)
        except Blank as refusal:
            page, reason = RawPage(number), max(reason, cause_of(refusal), key=len)  # the one that says most
        if page.is_blank and blank is not None:
            blank.append(page)
        else:
            yield from (*(blank or ()), page)
            blank = None
        if only is not None and number >= only.last:
            break
    missing = f"no {'ink' if wanted is Wanted.WRITING else 'page'} has the number "
    if blank is not None:
        raise Refusal(reason or f"{missing}{only and only.first}")
    yield from (RawPage(number, error=f"{missing}{number}") for number in (only.unmet(found) if only else ()))


def _page(number: int, read: Callable[[], list[RawStroke] | Picture], source: str, wanted: Wanted) -> RawPage:
    """Raises `Blank`."""
    try:
        with np.errstate(all="ignore"):
            if wanted is Wanted.WRITING or not isinstance(read, WithText):
                shown = PageContent(read())
            else:
                shown = ((wanted is Wanted.PIXELS and read.drawn) or read.both)()
            if not all(math.fabs(side) <= MAX_COORDINATE for own in shown.pasted for side in own.box):
                raise Refusal("the place of a picture is too large, or not a finite number")
            content: Ink | Picture | None = None
            if isinstance(shown.writing, Picture):
                content = replace(shown.writing, source=source)
            elif shown.writing or not (shown.typed or shown.pasted):
                content = make_ink(shown.writing, source)
            typed, notes = _checked(shown.typed), tuple(dict.fromkeys(shown.notes))
            return RawPage(number, content, typed, None, tuple(shown.pasted), tuple(shown.hints), notes)
    except Blank:
        raise
    except Exception as error:
        if wanted is Wanted.WRITING and not isinstance(error, Refusal):
            raise
        return RawPage(number, error=cause_of(error))


def _checked(typed: Sequence[TypedText]) -> tuple[TypedText, ...]:
    if sum(len(own.text) for own in typed) > MAX_TYPED:
        raise Refusal(f"more than the limit of {MAX_TYPED:,} typed characters")
    if not all(math.fabs(side) <= MAX_COORDINATE for own in typed for side in own.box):
        raise Refusal("the place of a typed text is too large, or not a finite number")
    # Half of a surrogate pair cannot be written to any file.
    return tuple(replace(own, text=own.text.encode(errors="replace").decode()) for own in typed)


def cause_of(error: Exception) -> str:
    """Return one line on why something cannot be read."""
    if isinstance(error, InkError):
        return error.reason
    if isinstance(error, Refusal):
        return " ".join(str(error).split())
    return f"internal error, please report it: {error!r}"  # a fault of ours, which must not cost the other pages


def split(data: bytes | Document, source: str, only: PageNumbers | None = None) -> Iterator[Ink | InkError | Picture]:
    """Yield at least one result for a file's content. Where it holds several inks, each is named ``source:number``."""
    document = data if isinstance(data, Document) else Document(data)
    pages = (page for page in read_pages(document, source, only, Wanted.WRITING) if not page.is_blank)
    try:
        first = list(itertools.islice(pages, 2))
        for page in itertools.chain(first, pages):
            name = f"{source}:{page.number}" if len(first) > 1 or only else source
            yield InkError(name, page.error or "") if page.content is None else replace(page.content, source=name)
    except Refusal as refusal:
        yield InkError(f"{source}:{only}" if only and only.is_one else source, cause_of(refusal))


def checked(read: Callable[[], list[RawStroke]], source: str) -> Ink | InkError:
    """Return the ink that `read` gives, or why there is none."""
    try:
        with np.errstate(all="ignore"):  # an overflow gives a coordinate that `make_ink` refuses
            return make_ink(read(), source)
    except Refusal as refusal:
        return InkError(source, cause_of(refusal))


def parts_of(document: Document, source: str) -> Iterable[Part]:
    """Return the parts of a file, from the first reader that knows it. Raises `Refusal` if none does."""
    for format in FORMATS:
        if (parts := format.parts(document)) is not None:
            return parts
    if advice := advice_for_name(source):
        raise Refusal(advice)
    if document.archive:
        raise Refusal("no strokes: the document or archive has no ink parts")
    if document.xml is not None:
        name = quoted(local_name(document.xml))
        raise Refusal(f"XML, but not ink: the root element is {name}, and there is no InkML inside")
    if not document.text and b"\0" not in document.data[:1]:
        raise Refusal("the file is empty")
    raise Refusal(f"{'binary data' if _is_binary(document.data) else 'text'} that is not ink: {_EXPECTED}")


def _is_binary(data: bytes) -> bool:
    return re.search(rb"[\0-\x08\x0e-\x19]", to_utf8(data[:1024]) or data[:1]) is not None


def looks_like_ink(file: IO[bytes]) -> bool:
    """Return whether an open file seems meant as ink, sound or not, judging by its first megabyte."""
    head = file.read(_HEAD)
    if head.startswith(archives.ZIP):
        names = archives.member_names(file)
        return any(re.search(format.member, name) for format in FORMATS if format.member for name in names)
    text = to_utf8(archives.gunzip_head(head) if head.startswith(archives.GZIP) else head).lstrip()
    return any(re.match(format.clue, start, re.DOTALL) for format in FORMATS if format.clue for start in {head, text})
