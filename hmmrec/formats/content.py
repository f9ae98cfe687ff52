"""Telling formats apart by their content, and reading every ink in a file."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from hmmrec import pictures
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.containers import archives
from hmmrec.formats.containers.xml_document import local_name, parse_document
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import Refusal, check_bytes
from hmmrec.formats.readers.inkml.document import find_inks, read_inkml
from hmmrec.formats.readers.json_ink import json_parts
from hmmrec.formats.readers.scg import HEADER, read_scg
from hmmrec.formats.readers.svg.drawing import read_svg
from hmmrec.formats.readers.xournal import xournal_parts
from hmmrec.formats.strokes import Part, RawStroke, make_ink, quoted
from hmmrec.ink.ink import Ink

_FORMATS = "InkML, JSON strokes, SCG ink, Xournal++, Excalidraw, SVG, an Office document or a picture"
_OLE = b"\xd0\xcf\x11\xe0"
_HEAD = 2**20
_LEADING_COMMENTS = re.compile(rb"(?:\s++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_CODE_FENCE = re.compile(rb"\s*+```\w*+")
_JSON_RECORD = re.compile(rb'\{[^\n]*"strokes"')
_XML_INK = re.compile(rb"<(?:[\w.-]++:)?(?:ink|xournal)[\s>]|\A(?:\s++|<[?!][^>]*+>)*+<(?:\w++:)?svg[\s>]")
_JSON_INK = re.compile(
    rb"""\A(?:\[[\s,\]]*+){3,}+"?[-\d]|"(?:strokes|points)"\s*+:\s*+[\[{]|"x"\s*+:\s*+[-\d\["]|"excalidraw"""
)


@dataclass(frozen=True)
class Picture:
    """A picture whose strokes are yet to be traced. That is slow, so a batch leaves it to a worker."""

    data: bytes
    source: str

    def trace(self) -> Ink | InkError:
        try:
            return pictures.read_picture(self.data, self.source)
        except InkError as error:
            return error
        except HmmrecError as error:
            return InkError(self.source, str(error))


def split(data: bytes, source: str, only: int | None = None) -> Iterator[Ink | InkError | Picture]:
    """Yield at least one result for a file's content. Where it holds several inks, each is named ``source:number``.

    only: the number of the one ink that is wanted.
    """
    try:
        check_bytes(len(data))
        if only is None and pictures.is_picture(data):
            yield Picture(data, source)
            return
        parts = _parts(data)
        if only is not None:
            parts = (part for part in parts if part[0] == only)
        first = list(itertools.islice(parts, 1 if only is not None else 2))
        if not first:
            raise Refusal("no strokes" if only is None else f"no ink has the number {only}")
        numbered = len(first) > 1 or only is not None
        for number, read in itertools.chain(first, parts if only is None else ()):
            yield checked(read, f"{source}:{number}" if numbered else source)
    except Refusal as refusal:
        yield InkError(source, " ".join(str(refusal).split()))


def checked(read: Callable[[], list[RawStroke]], source: str) -> Ink | InkError:
    """Return the ink that `read` gives, or why there is none."""
    try:
        with np.errstate(all="ignore"):  # an overflow gives a coordinate that `make_ink` refuses
            return make_ink(read(), source)
    except Refusal as refusal:
        return InkError(source, " ".join(str(refusal).split()))


def _parts(data: bytes) -> Iterator[Part]:
    if data.startswith(archives.ZIP):
        return _archive_parts(archives.unzip_ink(data))
    if data.startswith(_OLE):
        raise Refusal("an Office file that is encrypted or in the old binary format; save it as .docx, .pptx or .xlsx")
    text = to_utf8(archives.gunzip(data) if data.startswith(archives.GZIP) else data)
    if fence := _CODE_FENCE.match(text):  # pasted from Markdown
        text = b"\n" * fence[0].count(b"\n") + text[fence.end() :].removesuffix(b"```").rstrip()
    start = _start(text)
    if start.startswith(b"<"):
        return _xml_parts(text)
    if start.startswith((b"[", b"{")):
        return json_parts(text)
    if start.upper().startswith(HEADER):
        return iter([(1, partial(read_scg, text))])
    if _JSON_RECORD.match(text, text.find(b"\n") + 1):  # JSON Lines whose first line is damaged
        return json_parts(text)
    if not text and b"\0" not in data[:1]:
        raise Refusal("the file is empty")
    raise Refusal(f"{'binary data' if _is_binary(data) else 'text'} that is not ink: expected {_FORMATS}")


def _is_binary(data: bytes) -> bool:
    return re.search(rb"[\0-\x08\x0e-\x19]", to_utf8(data[:1024]) or data[:1]) is not None


def _start(text: bytes) -> bytes:
    """Return the first few bytes that are neither space nor comment."""
    skipped = _LEADING_COMMENTS.match(text)
    return text[skipped.end() if skipped else 0 :][: len(HEADER)]


def _xml_parts(text: bytes, in_office: bool = False) -> Iterator[Part]:
    root = parse_document(text)
    name = local_name(root)
    if name == "xournal":
        return xournal_parts(root)
    if inks := find_inks(root):
        return ((number, partial(read_inkml, ink, in_office)) for number, ink in enumerate(inks, 1))
    if name == "svg":
        return iter([(1, partial(read_svg, root))])
    raise Refusal(f"XML, but not ink: the root element is {quoted(name)}, and there is no InkML inside")


def _archive_parts(members: list[bytes]) -> Iterator[Part]:
    if len(members) == 1:
        return _xml_parts(to_utf8(members[0]), in_office=True)
    return ((number, partial(_read_member, member)) for number, member in enumerate(members, 1))


def _read_member(member: bytes) -> list[RawStroke]:
    return [stroke for _, read in _xml_parts(to_utf8(member), in_office=True) for stroke in read()]


def looks_like_ink(file: IO[bytes]) -> bool:
    """Return whether an open file seems meant as ink, sound or not, judging by its first megabyte."""
    head = file.read(_HEAD)
    if pictures.is_picture(head):
        return True
    if head.startswith(archives.ZIP):
        return archives.has_ink_members(file)
    text = to_utf8(archives.gunzip_head(head) if head.startswith(archives.GZIP) else head).lstrip()
    start = _start(text)
    if start.startswith(b"<"):
        return text.startswith(b"<") and _XML_INK.search(text) is not None
    if start.startswith((b"[", b"{")):
        return _JSON_INK.search(text) is not None
    return start.upper().startswith(HEADER)
