"""Reading one page, and spelling it for a document."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING

from hmmrec.conversion.binding import BOUND_FORMATS, binder
from hmmrec.conversion.drawings import drawing_of, original
from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.formats.pages import RawPage
from hmmrec.library.trimming import trimmed
from hmmrec.notation.document import Page
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.documents.writer import CAPTIONS, Writer, shown
from hmmrec.words.languages import LANGUAGES, UNKNOWN

if TYPE_CHECKING:
    from hmmrec.pages.across.document import OneDocument
    from hmmrec.pages.reader import PageReader
    from hmmrec.pages.seen import SeenPage

NO_WRITING = "no writing was found"
NO_LANGUAGE = f"the words fit none of the languages {', '.join(LANGUAGES)}, so they are spelt letter by letter"
_NOWHERE = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class WrittenPage:
    """A page's part of a document.

    files: the figures that the text refers to, by name. figures_left_out: how many have no file.
    notes: what the user should know of it, though it was read.
    prepared: in place of the text, for a format that is bound.
    """

    number: int
    text: str
    error: str | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    figures_left_out: int = 0
    notes: tuple[str, ...] = ()
    prepared: object = None


def see_page(reader: "PageReader", raw: RawPage) -> "SeenPage | Page":
    """Return what the networks make of a page. One that is blank or cannot be read comes as a finished `Page`."""
    if raw.error or raw.is_blank:
        return Page(raw.number, _NOWHERE, error=raw.error)
    try:
        return trimmed(reader.see(raw))
    except Exception as error:
        return failed(raw.number, error)


def in_document(
    document: "OneDocument", reader: "PageReader", raw: RawPage, seen: "SeenPage | Page"
) -> "SeenPage | Page":
    """Return the next page of a document, in the language and the hand of those before it."""
    if not isinstance(seen, Page) and (language := document.other_language(seen)):
        seen = see_page(reader.in_language(language), raw)
    return seen if isinstance(seen, Page) else document.in_its_hand(seen)


def arranged(seen: "SeenPage | Page", number: int) -> Page:
    try:
        return seen if isinstance(seen, Page) else replace(seen.arranged(), number=number)
    except Exception as error:
        return failed(number, error)


def read_pages(reader: "PageReader", raws: Iterable[RawPage]) -> Iterator[tuple[RawPage, Page, tuple[str, ...]]]:
    """Yield each page of one document as it was and as it is read, and what the user should know of it."""
    from hmmrec.pages.across.document import OneDocument

    document = OneDocument(reader.readers)
    for raw in raws:
        page = arranged(in_document(document, reader, raw, see_page(reader, raw)), raw.number)
        yield raw, page, (*raw.notes, *notes_on(page, raw.is_blank))


def notes_on(page: Page, is_blank: bool) -> tuple[str, ...]:
    """Return what the user should know of a reading. A page that is blank in its file needs no word."""
    is_fruitless = not (is_blank or page.error or shown(page))
    return (*[NO_WRITING] * is_fruitless, *[NO_LANGUAGE] * (page.language == UNKNOWN))


def shows_originals(to: str) -> bool:
    """Say whether a format needs every page as its file has it."""
    return to == "pdf" or (to in WRITERS and WRITERS[to].shows_original)


def write_page(page: Page, raw: Callable[[], RawPage], to: str, figure_stem: str | None = None) -> WrittenPage:
    """Spell a page in the format `to`.

    raw: gives it as its file has it, and is called only if that is needed.
    figure_stem: how the names of figures begin, if they are kept.
    """
    has_figures = any(block.kind in CAPTIONS for block in page.blocks)
    raw = cache(raw if shows_originals(to) or has_figures else partial(RawPage, page.number))
    try:
        return _prepared(page, raw(), to) if to in BOUND_FORMATS else _written(page, raw, WRITERS[to], figure_stem)
    except Exception as error:
        page = replace(failed(page.number, error), source=page.source)
    if to in BOUND_FORMATS:
        return _prepared(page, RawPage(page.number, error=page.error, is_in_pdf=raw().is_in_pdf), to)
    return failed_page(page.number, page.error or "", to)


def failed_page(number: int, reason: str, to: str) -> WrittenPage:
    """Return the note that stands for a page."""
    return WrittenPage(number, WRITERS[to].page(Page(number, _NOWHERE, error=reason), {}), reason)


def _prepared(page: Page, raw: RawPage, to: str) -> WrittenPage:
    prepared, notes = binder(to).prepare(page, raw)
    return WrittenPage(page.number, "", page.error, notes=notes, prepared=prepared)


def _written(page: Page, raw: Callable[[], RawPage], writer: Writer, stem: str | None) -> WrittenPage:
    if writer.shows_original and (raw().content is not None or raw().pasted) and not page.error:
        page = replace(page, original=original(raw().content, raw().pasted))
    drawn = [number for number, block in enumerate(page.blocks) if block.kind in CAPTIONS and writer.figure_suffixes]
    names, files = {}, {}
    for count, number in enumerate(drawn if stem is not None else (), 1):
        block = page.blocks[number]
        is_drawn = block.drawing and block.drawing.suffix in writer.figure_suffixes
        if drawing := drawing_of(block, None if is_drawn else raw().content, writer.figure_suffixes):
            names[number] = f"{stem}-{block.kind}-{page.number}-{count}{drawing.suffix}"
            files[names[number]] = drawing.content
    text = writer.page(page, names)
    return WrittenPage(page.number, text, page.error, files, len(drawn) - len(names))


def failed(number: int, error: Exception) -> Page:
    """Return the page that stands for one that met an error."""
    if isinstance(error, InkError):
        return Page(number, _NOWHERE, error=error.reason)
    if isinstance(error, NotationError):
        return Page(number, _NOWHERE, error=str(error))
    if isinstance(error, HmmrecError):
        raise error  # a fault of the model or the options, which every page would meet
    return Page(number, _NOWHERE, error=f"internal error, please report it: {error!r}")
