"""The pages of files, each with an index that is made from it once and kept beside it in the library."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from hmmrec.conversion.reading import FilePage, Reading
from hmmrec.errors import InkError
from hmmrec.formats.inputs import File
from hmmrec.formats.pages import RawPage
from hmmrec.library.applying import apply
from hmmrec.library.cache import Cache
from hmmrec.library.corrections import Correction
from hmmrec.library.draft import Draft
from hmmrec.library.keys import Settings, file_key, key_of
from hmmrec.notation.document import Page
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pages.seen import SeenPage


@dataclass(frozen=True)
class IndexedPage:
    """source: as in ``notes.pdf:3``, or the bare path of a file of one page.

    seen: decodes the page that the index was made from. raw: parses its file.
    """

    source: str
    number: int
    index: bytes = field(repr=False)
    seen: Callable[[], SeenPage] = field(repr=False)
    raw: Callable[[], RawPage] = field(repr=False)


def indexed_pages(
    files: Sequence[File], settings: Settings, cache: Cache, make: Callable[[SeenPage], bytes], jobs: int = 1
) -> Iterator[IndexedPage | InkError]:
    """Yield each page that is not blank, or why it cannot be read. Those that need no work come first.

    make: gives a page's index, which is kept for as long as its reading is. That is in the language of its file, and
    owes nothing else to the other pages. It also holds what the user has corrected.
    """
    reading, unknown = Reading(settings, cache, jobs=jobs), list[tuple[File, str | None]]()

    def page(source: FilePage, is_alone: bool, key: str, seen: SeenPage | None = None) -> IndexedPage:
        corrections = reading.placing(source).corrections
        load = partial(_seen, reading, source, key, corrections)
        if (index := cache.get(name := key_of("index", key, [own.name for own in corrections]))) is None:
            cache.put(name, index := make(load(seen)))
        return IndexedPage(_name(source, is_alone), source.number, index, load, source.raw)

    for file in files:
        known = file_key(file, cache)
        rows = json.loads(cache.get(key_of("indexed", settings.key, known)) or "null") if known else None
        if rows is None or not all(key in cache for *_, key in rows):
            unknown.append((file, known))
            continue
        for number, is_alone, content, key in rows:
            yield page(FilePage(file, number, False, (), content, settings.pixels), is_alone, key)
    found: dict[int, list[object]] = {}
    for document, is_alone, source, seen, key, _ in reading.sightings([file] for file, _ in unknown):
        rows = found.setdefault(document, [])
        if isinstance(seen, Page):
            if seen.error:
                rows.append(None)
                yield InkError(_name(source, is_alone), seen.error)
            continue
        indexed = page(source, is_alone, key, seen)
        rows.append((source.number, is_alone, source.content, key))
        if unknown[document][1]:
            source.parsed = None  # it can be parsed again, and the caller may hold a thousand
        yield indexed
    for document, rows in found.items():
        file, known = unknown[document]
        if known and None not in rows and file_key(file, cache) == known:
            cache.put(key_of("indexed", settings.key, known), json.dumps(rows).encode())


def _name(page: FilePage, is_alone: bool) -> str:
    return page.file.source if is_alone else f"{page.file.path}:{page.number}"


def _seen(
    reading: Reading, page: FilePage, key: str, corrections: list[Correction], seen: SeenPage | None = None
) -> SeenPage:
    """Return a page with one more section, of the words and formulas that its corrections have made."""
    seen = seen or _kept(reading, page, key)
    if not corrections:
        return seen
    draft = Draft.of(seen.arranged())
    before = {(span.text, span.box) for row in draft.rows for span in row.spans}
    apply(draft, corrections)
    lines = ((row.ink.box, [own for own in row.spans if (own.text, own.box) not in before]) for row in draft.rows)
    passages = [Passage(box, (box[1] + box[3]) / 2, 0, tuple(spans)) for box, spans in lines if spans]
    return replace(seen, sections=[*seen.sections, Findings(passages)])


def _kept(reading: Reading, page: FilePage, key: str) -> SeenPage:
    """Raises `InkError`. A reading that has left the library is made again."""
    if kept := reading.kept(key):
        return kept
    for sighting in reading.sightings([[page.file]]):
        if sighting.key == key and isinstance(sighting.seen, SeenPage):
            return sighting.seen
    raise InkError(page.file.path, "the file changed while it was being read")
