"""What a reader declares about its format, and the parts into which it splits a file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from hmmrec import pictures
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.containers.document import Document
from hmmrec.formats.limits import Refusal
from hmmrec.formats.strokes import RawStroke
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import TypedText


@dataclass(frozen=True)
class Picture:
    """A picture whose strokes are yet to be traced. That is slow, so a batch leaves it to a worker.

    content: a picture file, or a function that draws one and that can be sent to another process.
    """

    content: bytes | Callable[[], bytes]
    source: str = ""

    @cached_property
    def data(self) -> bytes:
        """The picture file. Raises `InkError`."""
        try:
            return self.content if isinstance(self.content, bytes) else self.content()
        except InkError as error:
            raise InkError(self.source, error.reason) from None
        except (Refusal, HmmrecError) as error:
            raise InkError(self.source, str(error)) from None

    def trace(self) -> Ink | InkError:
        try:
            return pictures.read_picture(self.data, self.source)
        except InkError as error:
            return error


class Blank(Refusal):
    """A page has no writing. It is passed over, unless it was asked for or no other page has any."""


PageContent: TypeAlias = tuple[list[RawStroke] | Picture, list[TypedText]]
"""A page's writing, and its typed text in the same coordinates. Either may be empty."""


@dataclass(frozen=True)
class WithText:
    """The function of a `Part` that may have typed text. Calling it reads the writing alone, and `both` reads all."""

    writing: Callable[[], list[RawStroke] | Picture]
    both: Callable[[], PageContent]

    def __call__(self) -> list[RawStroke] | Picture:
        return self.writing()


def with_text(writing: Callable[[], list[RawStroke] | Picture], text: Callable[[], list[TypedText]]) -> WithText:
    """Return the function of a part whose strokes and typed text are read apart."""

    def both() -> PageContent:
        try:
            return writing(), text()
        except Blank:
            if typed := text():
                return [], typed
            raise

    return WithText(writing, both)


Part: TypeAlias = tuple[int, Callable[[], list[RawStroke] | Picture]]
"""One ink of a file: its line, page or part number, and a function that reads it or raises `Refusal`.

The function is called, if at all, before the next part is asked for.
"""


class Format(NamedTuple):
    """A file format.

    parts: gives the parts of a file, or None if the file is of another format.
    extensions: those of the files that are read in a folder, with spaces between them.
    clue: a pattern that matches at the start of such a file, sound or not, to find it in a folder under another name.
        It is tried on the first megabyte, and on its text after decompression.
    member: for a ZIP archive, a pattern that is found in the name of one of its files, to the same end.
    """

    parts: Callable[[Document], Iterable[Part] | None]
    extensions: str = ""
    clue: bytes | None = None
    member: str | None = None
