"""Reading ink. A file's format is told from its content, and every format gives the same `Ink`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from lxml import etree

from hmmrec import pictures
from hmmrec.errors import InkError
from hmmrec.formats.containers.xml_document import parse_document
from hmmrec.formats.content import checked, split
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.inputs import find_files, read_input, read_inputs
from hmmrec.formats.limits import Refusal, check_bytes
from hmmrec.formats.parts import Picture
from hmmrec.formats.readers.point_lists import read_point_lists
from hmmrec.ink.ink import Ink
from hmmrec.pictures.in_memory import is_image

if TYPE_CHECKING:
    import numpy as np
    from PIL.Image import Image

InkLike: TypeAlias = "Ink | str | os.PathLike[str] | bytes | Image | np.ndarray | Sequence[Any]"

__all__ = ["InkLike", "as_ink", "from_points", "parse_xml", "read", "read_bytes", "read_labelled", "read_paths"]


def read(path: str | os.PathLike[str]) -> Ink:
    """Return the ink in a file of any supported format. Raises `InkError`.

    Of a file that holds several inks, name one by its line, page or part: ``read("samples.jsonl:3")``.
    """
    return _or_raise(read_input(os.fsdecode(path)).read())


def read_bytes(data: bytes, source: str) -> Iterator[Ink | InkError]:
    """Yield every ink in one file's content, or the reason why it is refused; always at least one result."""
    for content in split(data, source):
        yield content.trace() if isinstance(content, Picture) else content


def read_paths(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Ink | InkError]:
    """Yield every ink in the given files, folders and ``-`` (standard input), one at a time."""
    for item in read_inputs(find_files(paths)):
        yield item.read()


def read_labelled(path: str | os.PathLike[str]) -> Iterator[tuple[Ink, dict[str, Any]] | InkError]:
    """Yield each JSON record's ink with its other fields. The corpus readers are not imported until then."""
    from hmmrec.formats import labelled

    return labelled.read_labelled(path)


def from_points(strokes: Any, source: str = "") -> Ink:
    """Return the ink of a list of strokes, each an array or a list of points. Raises `InkError`.

    A point is (x, y), (x, y, t) or ``{"x": ..., "y": ...}``. ``{"x": [[...]], "y": [[...]]}`` is taken too.
    """
    return _or_raise(checked(partial(read_point_lists, strokes), source))


def as_ink(ink: InkLike) -> Ink:
    """Return the checked ink that a path, a file's bytes, a PIL or NumPy image, an `Ink` or strokes stand for."""
    if isinstance(ink, str | os.PathLike):
        return read(ink)
    if isinstance(ink, bytes | bytearray | memoryview):
        return _only_ink(bytes(ink))
    if is_image(ink):
        return pictures.read_image(ink, "")
    if not isinstance(ink, Ink):
        return from_points(ink)
    if isinstance(ink, pictures.PicturedInk) and ink.is_as_traced():
        return ink
    checked = from_points([stroke.points for stroke in ink.strokes], ink.source)
    if len(checked.strokes) != len(ink.strokes):
        raise InkError(ink.source, "a stroke has no points")
    return checked


def parse_xml(data: bytes, source: str) -> etree._Element:
    """Return the root element of an XML document in any encoding, without its comments. Raises `InkError`."""
    try:
        check_bytes(len(data))
        return parse_document(to_utf8(data))
    except Refusal as refusal:
        raise InkError(source, str(refusal)) from None


def _only_ink(data: bytes) -> Ink:
    first = next(split(data, ""))
    if first.source:  # it has a number
        raise InkError("", f"the bytes hold several inks; save them, and name one as in notes.pdf{first.source}")
    return _or_raise(first.trace() if isinstance(first, Picture) else first)


def _or_raise(result: Ink | InkError) -> Ink:
    if isinstance(result, InkError):
        raise result
    return result
