"""Reading the pages of files in order, on any number of processes, and only those that the library lacks."""

import contextlib
import functools
import itertools
import json
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from hmmrec.batch import processes
from hmmrec.conversion.pages import arranged, failed, see_page
from hmmrec.errors import InkError
from hmmrec.formats.inputs import File
from hmmrec.formats.page_numbers import PageNumbers
from hmmrec.formats.pages import RawPage, file_pages
from hmmrec.library.cache import Cache
from hmmrec.library.keys import Settings, file_key, key_of, page_key, program_key
from hmmrec.library.packing import packed, unpacked
from hmmrec.library.placing import Corrections, Placing
from hmmrec.library.surfaces import Surface, surface_of
from hmmrec.notation.document import Page
from hmmrec.pages.across.document import OneDocument
from hmmrec.pages.seen import SeenPage
from hmmrec.recognizer import Recognizer, page_reader

if TYPE_CHECKING:
    from hmmrec.pages.reader import PageReader


@dataclass
class FilePage:
    """A page of a file, which is parsed only if `raw` is called.

    content: the key of what it shows, if the library is in use and there is something to read.
    """

    file: File
    number: int
    is_blank: bool
    notes: Sequence[str]
    content: str = ""
    pixels: bool = False
    parsed: RawPage | None = field(default=None, repr=False)

    def raw(self) -> RawPage:
        if self.is_blank or self.parsed:
            return self.parsed or RawPage(self.number)
        only = PageNumbers(((self.number, self.number),))
        raw, *_ = file_pages(replace(self.file, only=only), self.pixels)
        is_same = raw.error or not self.content or _content(raw) == self.content
        return raw if is_same else RawPage(self.number, error="the file changed while it was being read")


class Sighting(NamedTuple):
    """A page as the networks saw it, in its document's language.

    document: the number of its document among those given. is_alone: that has no other page.
    seen: a finished `Page` if it is blank or cannot be read. key: of `seen` in the library.
    hand: has yet to be shown this page.
    """

    document: int
    is_alone: bool
    source: FilePage
    seen: SeenPage | Page
    key: str
    hand: OneDocument

    def page(self) -> Page:
        """Is to be called once for each page of a document, in order."""
        seen = self.seen if isinstance(self.seen, Page) else self.hand.in_its_hand(self.seen)
        return arranged(seen, self.source.number)


class _Step(NamedTuple):
    document: int
    is_alone: bool
    source: FilePage


class Reading:
    """cache: where readings are looked for and stored, if anywhere. load: gives the recognizer, in any process."""

    def __init__(
        self,
        settings: Settings,
        cache: Cache | None,
        load: Callable[[], Recognizer] | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> None:
        self.settings, self.cache, self._jobs, self._scheduler = settings, cache, jobs, scheduler
        self._load_here = functools.cache(lambda: Recognizer(settings.model, settings.vocabulary, settings.profile))
        self.load = load or self._load_here
        self._key = settings.key if cache is not None else ""

    def sightings(
        self, documents: Iterable[Sequence[File]], are_parsed: bool = False
    ) -> Generator[Sighting, None, None]:
        """Yield at least one page of each file. are_parsed: the caller will want `raw` of all. Raises `HmmrecError`."""
        with contextlib.closing(self._seen(self._steps(documents, are_parsed))) as results:
            for _, pages in itertools.groupby(results, lambda result: result[0].document):
                hand = OneDocument(self._reader.readers)
                for step, seen in pages:
                    language = self.settings.language
                    if isinstance(seen, SeenPage) and (other := hand.other_language(seen)):
                        seen = self._kept_or_seen(step.source, language := other)
                    yield Sighting(*step, seen, self._reading_key(step.source, language), hand)

    @functools.cached_property
    def corrections(self) -> Corrections:
        return Corrections(self.cache)

    def placing(self, page: FilePage) -> Placing:
        """Return the corrections that belong on a page."""
        if page.is_blank or not self.corrections.sheets:
            return Placing()
        if page.pixels:  # corrections hold on to the page as its file has it
            return self.corrections.on_raw(replace(page, pixels=False, content="", parsed=None).raw(), page.raw())
        if not page.content:
            return self.corrections.on_raw(page.raw())
        try:
            return self.corrections.on(page.content, lambda: self.surface(page))
        except InkError:
            return Placing()

    def surface(self, page: FilePage) -> Surface:
        """Raises `InkError`."""
        key = key_of("surface", program_key(), page.content)
        if self.cache is not None and (kept := self.cache.get(key)):
            return Surface.unpacked(kept)
        if (raw := page.raw()).error:
            raise InkError(page.file.path, raw.error)
        surface = surface_of(raw)
        if self.cache is not None:
            self.cache.put(key, surface.packed())
        return surface

    def kept(self, key: str) -> SeenPage | None:
        data = self.cache.get(key) if self.cache is not None and key else None
        return unpacked(data) if data else None

    @functools.cached_property
    def _reader(self) -> "PageReader":
        return page_reader(self.load(), self.settings.language, self.settings.words)

    def _steps(self, documents: Iterable[Sequence[File]], are_parsed: bool) -> Iterator[_Step]:
        for number, files in enumerate(documents):
            pages = (page for file in files for page in self._pages(file, are_parsed))
            first = list(itertools.islice(pages, 2))
            yield from (_Step(number, len(first) == 1, page) for page in itertools.chain(first, pages))

    def _pages(self, file: File, are_parsed: bool) -> Iterator[FilePage]:
        """A file is not parsed if the library lists its pages, and has a reading of each."""
        cache, pixels = self.cache, self.settings.pixels
        if cache is None:
            for raw in file_pages(file, pixels):
                yield FilePage(file, raw.number, raw.is_blank, raw.notes, "", pixels, raw)
            return
        key = key_of("pages", program_key(), known := file_key(file, cache), pixels)
        if known and not are_parsed and (listing := cache.get(key)):
            pages = [FilePage(file, *row) for row in json.loads(listing)]
            if all(page.is_blank or self._reading_key(page, self.settings.language) in cache for page in pages):
                yield from pages
                return
        rows, is_whole = [], bool(known)
        for raw in file_pages(file, pixels):
            rows.append(row := (raw.number, raw.is_blank, raw.notes, content := _content(raw), pixels))
            is_whole &= raw.is_blank or bool(content)  # a fault may pass, as lack of memory does
            yield FilePage(file, *row, raw)
        if is_whole and file_key(file, cache) == known:
            cache.put(key, json.dumps(rows).encode())

    def _seen(self, steps: Iterator[_Step]) -> Generator[tuple[_Step, SeenPage | Page], None, None]:
        """No worker starts until a page has to be read. Pages that need none then keep their place in the queue."""
        language, here = self.settings.language, processes.OwnShare(self._jobs)
        for step in steps:
            if self._is_known(step.source):
                yield step, self._kept_or_seen(step.source, language)
                continue
            if here.takes_more and self._scheduler is None:
                yield step, here.do(self._kept_or_seen, step.source, language)
                continue
            waiting: deque[_Step] = deque()
            see = functools.partial(_see, self._load_there(), language, self.settings.words)
            tasks = self._tasks(itertools.chain([step], steps), waiting)
            with contextlib.closing(processes.ordered_map(see, tasks, here.jobs, self._scheduler, True)) as results:
                for seen in results:
                    done = waiting.popleft()
                    yield done, self._kept_or_seen(done.source, language, seen)

    def _load_there(self) -> Callable[[], Recognizer]:
        settings = self.settings
        shared = functools.partial(processes.shared_recognizer, settings.model, settings.vocabulary, settings.profile)
        return shared if self.load is self._load_here else self.load

    def _tasks(self, steps: Iterable[_Step], waiting: deque[_Step]) -> Iterator[RawPage | None]:
        for step in steps:
            waiting.append(step)
            yield None if self._is_known(step.source) else step.source.raw()

    def _is_known(self, page: FilePage) -> bool:
        key = self._reading_key(page, self.settings.language)
        return page.is_blank or (self.cache is not None and key in self.cache)

    def _kept_or_seen(self, page: FilePage, language: str, seen: SeenPage | Page | None = None) -> SeenPage | Page:
        """seen: what a worker has made of it."""
        key = self._reading_key(page, language)
        if seen is None and (kept := self.kept(key)):
            return kept
        seen = seen or see_page(self._reader.in_language(language), page.raw())
        if self.cache is not None and key and isinstance(seen, SeenPage):
            try:
                self.cache.put(key, data := packed(seen))
                seen = unpacked(data) or seen  # so that its figures are the same in the next run
                if not page.pixels:
                    self.surface(page)  # while the page is at hand
            except (TypeError, InkError) as error:
                return failed(page.number, error)
        return seen

    def _reading_key(self, page: FilePage, language: str) -> str:
        return page.content and key_of("reading", self._key, page.content, language)


def _content(raw: RawPage) -> str:
    with contextlib.suppress(InkError):  # reading it will say why
        return "" if raw.error or raw.is_blank else page_key(raw)
    return ""


def _see(
    load: Callable[[], Recognizer], language: str, words: tuple[str, ...], raw: RawPage | None
) -> SeenPage | Page | None:
    return see_page(page_reader(load(), language, words), raw) if raw else None
