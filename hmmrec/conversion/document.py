"""`convert`, and the document that it gives."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from hmmrec.conversion.pages import read_pages
from hmmrec.errors import InkError, warn
from hmmrec.formats import InkLike
from hmmrec.formats.inputs import named_file
from hmmrec.formats.pages import pages_of
from hmmrec.ink.ink import Ink
from hmmrec.library.placing import Account, Corrections
from hmmrec.notation.document import Page
from hmmrec.notation.documents import WRITERS
from hmmrec.recognizer import Recognizer, _default_recognizer, page_reader


@dataclass(frozen=True)
class Document:
    """The pages of a file, as they were read. Its texts refer to no files: a figure is its block's `drawing`."""

    pages: tuple[Page, ...] = field(repr=False)
    source: str = ""

    @property
    def markdown(self) -> str:
        """Markdown with ``$…$`` and ``$$…$$``."""
        return self._whole("markdown")

    @property
    def latex(self) -> str:
        """A whole LaTeX document."""
        return self._whole("latex")

    @property
    def typst(self) -> str:
        """A whole Typst document."""
        return self._whole("typst")

    def _whole(self, to: str) -> str:
        return WRITERS[to].whole(self.pages, named_file(self.source).name.name if self.source else "")

    def _repr_markdown_(self) -> str:
        """Return what Jupyter shows."""
        return self.markdown


def convert(
    source: InkLike,
    model: str | os.PathLike[str] | None = None,
    vocabulary: str | os.PathLike[str] | None = "all",
    profile: str | None = None,
    *,
    pixels: bool = False,
    language: str = "auto",
    words: Iterable[str] = (),
) -> Document:
    """Read pages of words, formulas and figures. Raises `InkError` if no page can be read.

    source: a path, which may name pages as in ``notes.pdf:2-5,9``; a file's bytes; a PIL or NumPy image; an `Ink`;
        or strokes as lists of (x, y).
    model, vocabulary, profile: as for a `Recognizer`.
    pixels: read the writing as it is drawn, whatever strokes the file has.
    language: of the words: ``"en"``, ``"de"``, ``"es"``, ``"fr"``, ``"it"``, ``"pt"``, or ``"auto"`` to find it.
    words: names and terms to add to the lexicon.

    The pages have the corrections that ``hmmrec review`` has saved of them.
    A page that cannot be read raises a warning, has its `error` set, and is a short note in the texts.
    """
    is_default = (model, vocabulary, profile) == (None, "all", None)
    recognizer = _default_recognizer() if is_default else Recognizer(model, vocabulary, profile)
    return read_document(recognizer, source, pixels, language, words, is_corrected=True)


def read_document(
    recognizer: Recognizer,
    source: InkLike,
    pixels: bool = False,
    language: str = "auto",
    words: Iterable[str] = (),
    is_corrected: bool = False,
) -> Document:
    """Do what `convert` does, with a recognizer that is already loaded. is_corrected: by the library."""
    is_path = isinstance(source, str | os.PathLike)
    name = os.fsdecode(source) if is_path else source.source if isinstance(source, Ink) else ""  # type: ignore[arg-type]
    file = named_file(name).path if is_path else name
    pages, notes = [], []
    account = Account(corrections := Corrections(), [named_file(name)] * is_path) if is_corrected else None
    undrawn = pages_of(source) if pixels and account and corrections.sheets else iter(())
    for raw, page, remarks in read_pages(page_reader(recognizer, language, words), pages_of(source, pixels)):
        if account:
            page = account.corrected(page, corrections.on_raw(next(undrawn, raw), raw))
        pages.append(page)
        place = f"{file}:{page.number}" if file else f"page {page.number}"
        notes += [f"{place}: {note}" for note in (page.error, *remarks) if note]
    if all(page.error for page in pages):
        raise InkError(name, f"page {pages[0].number}: " * (len(pages) > 1) + str(pages[0].error))
    notes += [f"{name}: " * bool(name) + note for note in account.notes()] if account else []
    for note in notes:
        warn(note)
    return Document(tuple(pages), name)
