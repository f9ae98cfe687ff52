"""What a reader declares about its format, and the parts into which it splits a file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from hmmrec import pictures
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.containers.document import Document
from hmmrec.formats.limits import Refusal
from hmmrec.formats.strokes import RawStroke
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Box, TypedText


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


Role: TypeAlias = Literal["open", "writing", "figure", "furniture"]


@dataclass(frozen=True)
class Pasted:
    """A picture that lies on a page, upright and filling its box.

    role: what it is known to be. If that is open, it is read if it holds writing, and is else a figure or the paper.
    """

    picture: Picture
    box: Box
    role: Role = "open"


class PageContent(NamedTuple):
    """What a page shows, all in the same coordinates. See `RawPage`."""

    writing: list[RawStroke] | Picture
    typed: Sequence[TypedText] = ()
    pasted: Sequence[Pasted] = ()
    hints: Sequence[TypedText] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class RawPage:
    """A page as its file has it.

    content: its strokes, or a picture of the whole of it; None if it has neither. error: why it cannot be read, if so.
    hints: the words that an app has recognized and saved unseen, which may be wrong.
    notes: what the user should know of the way in which it was read.
    is_in_pdf: so its coordinates are points from its top left, or else its picture covers it exactly.
    """

    number: int
    content: Ink | Picture | None = None
    typed: tuple[TypedText, ...] = ()
    error: str | None = None
    pasted: tuple[Pasted, ...] = ()
    hints: tuple[TypedText, ...] = ()
    notes: tuple[str, ...] = ()
    is_in_pdf: bool = False

    @property
    def is_blank(self) -> bool:
        """Whether it has nothing on it, and no fault."""
        return self.content is None and not (self.typed or self.pasted or self.error)


@dataclass(frozen=True)
class WithText:
    """The function of a `Part` that may show more than writing. Calling it reads the writing alone.

    both: reads all. drawn: does too, with the writing as the pixels that a viewer shows, if the format has a viewer.
    """

    writing: Callable[[], list[RawStroke] | Picture]
    both: Callable[[], PageContent]
    drawn: Callable[[], PageContent] | None = None

    def __call__(self) -> list[RawStroke] | Picture:
        return self.writing()


def with_text(
    writing: Callable[[], list[RawStroke] | Picture],
    text: Callable[[], list[TypedText]],
    images: Callable[[], Iterable[Pasted | str]] = list,
) -> WithText:
    """Return the function of a part whose strokes, typed text and pictures are read apart.

    images: gives each picture, or a note on why it is not read.
    """

    def both() -> PageContent:
        found = list(images())
        pasted, notes = [own for own in found if isinstance(own, Pasted)], [o for o in found if isinstance(o, str)]
        try:
            return PageContent(writing(), text(), pasted, notes=notes)
        except Blank:
            if (typed := text()) or pasted:
                return PageContent([], typed, pasted, notes=notes)
            if notes:
                raise Refusal(notes[0]) from None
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
