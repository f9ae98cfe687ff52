"""The pages of files, each with an index that is made from it once and kept beside it in the library."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from hmmrec.conversion.reading import FilePage, Reading
from hmmrec.errors import InkError
from hmmrec.formats.inputs import File
from hmmrec.formats.pages import RawPage
from hmmrec.library.cache import Cache
from hmmrec.library.keys import Settings, file_key, key_of
from hmmrec.notation.document import Page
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
    owes nothing else to the other pages.
    """
    reading, unknown = Reading(settings, cache, jobs=jobs), list[tuple[File, str | None]]()

    def page(source: FilePage, is_alone: bool, key: str, index: bytes) -> IndexedPage:
        seen = partial(_seen, reading, source, key)
        return IndexedPage(_name(source, is_alone), source.number, index, seen, source.raw)

    for file in files:
        known = file_key(file, cache)
        rows = json.loads(cache.get(key_of("indexed", settings.key, known)) or "null") if known else None
        indexes = [cache.get(key_of("index", key)) for *_, key in rows or ()]
        if rows is None or None in indexes:
            unknown.append((file, known))
            continue
        for (number, is_alone, content, key), index in zip(rows, indexes, strict=True):
            yield page(FilePage(file, number, False, (), content, settings.pixels), is_alone, key, index or b"")
    found: dict[int, list[object]] = {}
    for document, is_alone, source, seen, key, _ in reading.sightings([file] for file, _ in unknown):
        rows = found.setdefault(document, [])
        if isinstance(seen, Page):
            if seen.error:
                rows.append(None)
                yield InkError(_name(source, is_alone), seen.error)
            continue
        if (index := cache.get(key_of("index", key))) is None:
            cache.put(key_of("index", key), index := make(seen))
        rows.append((source.number, is_alone, source.content, key))
        if unknown[document][1]:
            source.parsed = None  # it can be parsed again, and the caller may hold a thousand
        yield page(source, is_alone, key, index)
    for document, rows in found.items():
        file, known = unknown[document]
        if known and None not in rows and file_key(file, cache) == known:
            cache.put(key_of("indexed", settings.key, known), json.dumps(rows).encode())


def _name(page: FilePage, is_alone: bool) -> str:
    return page.file.source if is_alone else f"{page.file.path}:{page.number}"


def _seen(reading: Reading, page: FilePage, key: str) -> SeenPage:
    """Raises `InkError`. A reading that has left the library is made again."""
    if kept := reading.kept(key):
        return kept
    for sighting in reading.sightings([[page.file]]):
        if sighting.key == key and isinstance(sighting.seen, SeenPage):
            return sighting.seen
    raise InkError(page.file.path, "the file changed while it was being read")
