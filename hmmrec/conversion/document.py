"""`convert`, and the document that it gives."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from hmmrec import pictures
from hmmrec.conversion.pages import read_page
from hmmrec.errors import InkError, warn
from hmmrec.formats import InkLike, as_ink
from hmmrec.formats.inputs import named_file
from hmmrec.formats.pages import RawPage, file_pages, split_pages
from hmmrec.formats.parts import Picture
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Page
from hmmrec.notation.documents import WRITERS
from hmmrec.pictures.in_memory import is_image
from hmmrec.recognizer import Recognizer, _default_recognizer


@dataclass(frozen=True)
class Document:
    """The pages of a file, as they were read. Its texts refer to no files: a figure is its block's `drawing`."""

    pages: tuple[Page, ...] = field(repr=False)
    source: str = ""

    @property
    def markdown(self) -> str:
        """Markdown with ``$…$`` and ``$$…$$``."""
        return WRITERS["markdown"].whole(self.pages)

    @property
    def latex(self) -> str:
        """A whole LaTeX document."""
        return WRITERS["latex"].whole(self.pages)

    @property
    def typst(self) -> str:
        """A whole Typst document."""
        return WRITERS["typst"].whole(self.pages)

    def _repr_markdown_(self) -> str:
        """Return what Jupyter shows."""
        return self.markdown


def convert(
    source: InkLike,
    model: str | os.PathLike[str] | None = None,
    vocabulary: str | os.PathLike[str] | None = "all",
    profile: str | None = None,
) -> Document:
    """Read pages of words, formulas and figures. Raises `InkError` if no page can be read.

    source: a path, which may name one page as in ``notes.pdf:3``; a file's bytes; a PIL or NumPy image; an `Ink`; or
        strokes as lists of (x, y).
    model, vocabulary, profile: as for a `Recognizer`.

    A page that cannot be read raises a warning, has its `error` set, and is a short note in the texts.
    """
    is_default = (model, vocabulary, profile) == (None, "all", None)
    return read_document(_default_recognizer() if is_default else Recognizer(model, vocabulary, profile), source)


def read_document(recognizer: Recognizer, source: InkLike) -> Document:
    """Do what `convert` does, with a recognizer that is already loaded."""
    name = (
        os.fsdecode(source)
        if isinstance(source, str | os.PathLike)
        else source.source
        if isinstance(source, Ink)
        else ""
    )
    pages = tuple(read_page(recognizer, raw) for raw in _raw_pages(source))
    failed = [page for page in pages if page.error]
    if len(failed) == len(pages):
        raise InkError(name, f"page {failed[0].number}: " * (len(pages) > 1) + str(failed[0].error))
    for page in failed:
        warn(f"{name}:{page.number}: {page.error}" if name else f"page {page.number}: {page.error}")
    return Document(pages, name)


def _raw_pages(source: InkLike) -> Iterable[RawPage]:
    if isinstance(source, str | os.PathLike):
        return file_pages(named_file(os.fsdecode(source)))
    if isinstance(source, bytes | bytearray | memoryview):
        return split_pages(bytes(source), "")
    if is_image(source):
        return [RawPage(1, Picture(pictures.file_of(source)))]  # type: ignore[arg-type]
    return [RawPage(1, as_ink(source))]
