"""Telling formats apart by their content, and reading every ink in a file."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from hmmrec.errors import InkError
from hmmrec.formats.catalogue import FORMATS
from hmmrec.formats.containers import archives
from hmmrec.formats.containers.document import Document
from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import Refusal, check_bytes
from hmmrec.formats.parts import Blank, Part, Picture
from hmmrec.formats.readers.unread import advice_for_name
from hmmrec.formats.strokes import RawStroke, make_ink, quoted
from hmmrec.ink.ink import Ink

_EXPECTED = "expected a PDF, a picture, SVG, InkML, JSON strokes, or a note app's file"
_HEAD = 2**20


def split(data: bytes, source: str, only: int | None = None) -> Iterator[Ink | InkError | Picture]:
    """Yield at least one result for a file's content. Where it holds several inks, each is named ``source:number``.

    only: the number of the one ink that is wanted.
    """
    first: list[tuple[int, Ink | Picture | Refusal]] = []
    try:
        check_bytes(len(data))
        results = _results(parts_of(Document(data), source), only)
        first += itertools.islice(results, 2)
        numbered = len(first) > 1 or only is not None
        for number, result in itertools.chain(first, results):
            yield _named(result, f"{source}:{number}" if numbered else source)
    except Refusal as refusal:
        yield _named(refusal, source)


def checked(read: Callable[[], list[RawStroke]], source: str) -> Ink | InkError:
    """Return the ink that `read` gives, or why there is none."""
    try:
        with np.errstate(all="ignore"):  # an overflow gives a coordinate that `make_ink` refuses
            return make_ink(read(), source)
    except Refusal as refusal:
        return _error(refusal, source)


def _error(refusal: Refusal, source: str) -> InkError:
    return InkError(source, " ".join(str(refusal).split()))


def _named(result: Ink | Picture | Refusal, source: str) -> Ink | InkError | Picture:
    return _error(result, source) if isinstance(result, Refusal) else replace(result, source=source)


def _results(parts: Iterable[Part], only: int | None) -> Iterator[tuple[int, Ink | Picture | Refusal]]:
    """Read the parts one at a time, passing over blank pages. Raises `Refusal` if that leaves nothing."""
    reason, found = "no strokes" if only is None else f"no ink has the number {only}", False
    for number, read in parts:
        if only not in (None, number):
            continue
        result: Ink | Picture | Refusal
        try:
            with np.errstate(all="ignore"):
                content = read()
                result = content if isinstance(content, Picture) else make_ink(content, "")
        except Refusal as refusal:
            result = refusal.with_traceback(None)
        if isinstance(result, Blank) and only is None:
            reason = max(reason, str(result), key=len)  # the one that says most
            continue
        found = True
        yield number, result
        if only is not None:
            break
    if not found:
        raise Refusal(reason)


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
