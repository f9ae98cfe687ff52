"""A file as pages, for making a document of it: blank ones are kept, and each comes with its typed text."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hmmrec.errors import InkError
from hmmrec.formats.containers.document import Document
from hmmrec.formats.content import parts_of
from hmmrec.formats.inputs import File, load
from hmmrec.formats.limits import MAX_COORDINATE, Refusal, check_bytes
from hmmrec.formats.parts import Blank, Picture, WithText
from hmmrec.formats.strokes import RawStroke, make_ink
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import TypedText

MAX_TYPED = 200_000  # characters on a page


@dataclass(frozen=True)
class RawPage:
    """A page as its file has it. content: None if it has no writing. error: why it cannot be read, if so."""

    number: int
    content: Ink | Picture | None = None
    typed: tuple[TypedText, ...] = ()
    error: str | None = None


def file_pages(file: File) -> Iterator[RawPage]:
    """Yield at least one page of a file."""
    try:
        if file.fault:
            raise InkError(file.path, file.fault)
        data = load(file.path)
    except InkError as error:
        yield RawPage(file.only or 1, error=error.reason)
    else:
        yield from split_pages(data, file.path, file.only)


def split_pages(data: bytes, source: str, only: int | None = None) -> Generator[RawPage, None, None]:
    """Yield at least one page of a file's content. A file that is refused or wholly blank gives one with an error.

    only: the number of the one page that is wanted.
    """
    blank: list[RawPage] = []  # held back until a page has something on it
    reason, last = "no strokes" if only is None else f"no page has the number {only}", None
    try:
        check_bytes(len(data))
        for number, read in parts_of(Document(data), source):
            if only not in (None, number):
                continue
            try:
                page = _page(number, read, source)
            except Blank as refusal:
                page = RawPage(number)
                if last is None:
                    reason = max(reason, str(refusal), key=len) if only is None else str(refusal)
                    blank.append(page)
                    continue
            yield from (*blank, page)
            blank, last = [], number
            if only is not None:
                break
        if last is None:
            raise Refusal(reason)
    except Exception as error:
        yield RawPage(only or (last or 0) + 1, error=_cause(error))


def count_pages(file: File) -> int:
    """Return how many pages a file has, without reading them."""
    with contextlib.suppress(Exception):  # reading it will say why
        if file.only is None and not file.fault:
            return max(1, sum(1 for _ in parts_of(Document(load(file.path)), file.path)))
    return 1


def _page(number: int, read: Callable[[], list[RawStroke] | Picture], source: str) -> RawPage:
    """Raises `Blank`."""
    try:
        with np.errstate(all="ignore"):
            content, found = read.both() if isinstance(read, WithText) else (read(), [])
            typed = _checked(found)
            if isinstance(content, Picture):
                return RawPage(number, replace(content, source=source), typed)
            return RawPage(number, None if typed and not content else make_ink(content, source), typed)
    except Blank:
        raise
    except Exception as error:
        return RawPage(number, error=_cause(error))


def _checked(typed: list[TypedText]) -> tuple[TypedText, ...]:
    if sum(len(own.text) for own in typed) > MAX_TYPED:
        raise Refusal(f"more than the limit of {MAX_TYPED:,} typed characters")
    if not all(math.fabs(side) <= MAX_COORDINATE for own in typed for side in own.box):
        raise Refusal("the place of a typed text is too large, or not a finite number")
    # Half of a surrogate pair cannot be written to any file.
    return tuple(replace(own, text=own.text.encode(errors="replace").decode()) for own in typed)


def _cause(error: Exception) -> str:
    if isinstance(error, InkError):
        return error.reason
    # Any other is a fault of ours, which must not cost the other pages.
    return (
        " ".join(str(error).split()) if isinstance(error, Refusal) else f"internal error, please report it: {error!r}"
    )
