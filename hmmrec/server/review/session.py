"""One run of the review: it reads its files in the background, and answers the page's requests meanwhile."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hmmrec.conversion.pages import notes_on
from hmmrec.conversion.reading import Reading, Sighting
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.inputs import File
from hmmrec.formats.pages import file_pages
from hmmrec.library.cache import Cache
from hmmrec.library.corrections import Anchor, Correction
from hmmrec.library.draft import Draft
from hmmrec.library.keys import Settings, page_key
from hmmrec.library.span_ink import ink_of, is_same
from hmmrec.retrieval.matching import ranked_lines
from hmmrec.server.queries import MOST_HITS, Typed, Written
from hmmrec.server.refusals import Refused
from hmmrec.server.review import schema, views
from hmmrec.server.review.asking import Asked, Questions, twins
from hmmrec.server.review.edits import made
from hmmrec.server.review.notebook import Notebook, ReviewedPage
from hmmrec.server.review.originals import Originals
from hmmrec.server.review.teaching import Teach, Teacher

Json = dict[str, Any]

_FIGURE_WIDTH = 1200  # pixels, for a figure as wide as its page


class Review:
    """Threads may share it.

    tell: is given a line for each page that cannot be read, and any other fault. teach: is given what is corrected.
    """

    def __init__(
        self,
        files: Sequence[File],
        settings: Settings,
        jobs: int,
        tell: Callable[[str], object],
        teach: Teach | None = None,
    ) -> None:
        self._teacher = Teacher(teach, tell) if teach else None
        self._files, self._tell, self._cache = files, tell, Cache()
        self._reading = Reading(settings, self._cache, jobs=jobs)
        self._notebook, self._originals = Notebook(files), Originals()
        self._questions, self._asked = Questions(self._notebook.pages), dict[str, Asked]()
        self._lock, self._parsing, self._is_closing = threading.Lock(), threading.Lock(), threading.Event()
        self._is_reading, self._faults = True, list[str]()

    def run(self) -> None:
        """Do the work of the background, until `close` is called."""
        self.load()
        if self._teacher:
            while not self._is_closing.wait(1):
                self._teacher.teach()
            self._teacher.teach(rest=0)

    def load(self) -> None:
        """Read all pages, and then have their originals ready."""
        try:
            with self._cache, contextlib.closing(self._reading.sightings([file] for file in self._files)) as sightings:
                for sighting in sightings:
                    if self._is_closing.is_set():
                        return
                    if not sighting.source.is_blank:
                        self._add(sighting)
            with self._lock:
                for note in self._notebook.lost():
                    self._tell(note)
        except Exception as error:  # or the page would wait for ever
            cause = str(error) if isinstance(error, HmmrecError) else f"internal error, please report it: {error!r}"
            self._faults.append(cause)
            self._tell(cause)
        finally:
            self._is_reading = False
        self._keep_originals()

    def close(self) -> None:
        self._is_closing.set()

    def state(self) -> Json:
        with self._turn():
            return self._state()

    def page(self, number: int) -> Json:
        with self._turn():
            return views.page_json(self._page(number), number)

    def picture(self, cutting: schema.Cutting) -> bytes:
        self._need_original(cutting.page)
        return self._originals.drawn(cutting.page, cutting.box, cutting.width, ".jpg")

    def question(self) -> Json:
        with self._turn():
            return {"question": self._ask(self._questions.first())}

    def answer(self, answer: schema.Answer) -> Json:
        with self._turn():
            if (asked := self._asked.get(answer.question)) is None:
                raise Refused("sys_stale", "the document has changed since that question was asked", 409)
            found = {} if answer.label is None else asked.corrections(answer.label, answer.struck_out)
            if found:
                self._notebook.correct({self._page(number): own for number, own in found.items()}, is_strict=False)
            del self._asked[asked.name]
            if asked.is_offer:
                self._changed()
            else:
                self._questions.close(
                    asked, [own for at, own in enumerate(asked.shown) if not found or at in answer.struck_out]
                )
            return {"state": self._state(), "settled": sum(map(len, found.values()))}

    def edit(self, edit: schema.Edit) -> Json:
        with self._turn():
            page = self._page(edit.page)
            if edit.version != page.version:
                raise Refused("sys_stale", "the page has changed meanwhile; try again", 409)
            if page.surface is None:
                raise HmmrecError("this page could not be read, so it cannot be corrected")
            correction, old, notes = made(page, edit, lambda ink: self._figure(edit.page, ink))
            self._notebook.correct({page: [correction]})
            self._changed()
            offer = None
            if old:
                spans = (span for row in page.draft.rows for span in row.spans)
                new = next((span for span in spans if is_same(ink_of(span), ink_of(old))), None)
                offer = twins(self._notebook.pages, old, new, correction)
            shown = views.page_json(page, edit.page)
            return {"state": self._state(), "page": shown, "offer": self._ask(offer), "notes": notes}

    def search(self, query: Typed) -> Json:
        terms = query.terms()
        with self._turn():
            pages = self._notebook.pages
            matches = ranked_lines([page.index for page in pages], terms)[:MOST_HITS]
            return {"hits": [views.hit_json(own, pages[own.page]) for own in matches], "is_reading": self._is_reading}

    def queries(self, query: Written) -> Json:
        return {"queries": query.readings(self._reading.load(), self._reading.settings.language)}

    def step(self, is_back: bool) -> Json:
        """Undo or redo."""
        with self._turn():
            before = {page: page.corrections for page in self._notebook.pages}
            changed = self._notebook.undo() if is_back else self._notebook.redo()
            self._changed()
            differing = [own for page in changed for own in _difference(before[page], page.corrections)]
            return {
                "state": self._state(),
                "pages": [self._notebook.pages.index(page) for page in changed],
                "box": differing[0].at.box if differing and differing[0].at else None,
                "what": f"{differing[0]}" + f" and {len(differing) - 1} more" * (len(differing) > 1)
                if differing
                else "",
            }

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self._notebook.catch_up():
                self._changed()
            versions = {page: page.version for page in self._notebook.pages}
            yield
            if self._teacher:
                self._teacher.note(page for page, version in versions.items() if page.version != version)

    def _changed(self) -> None:
        self._questions.forget()
        self._asked.clear()

    def _ask(self, asked: Asked | None) -> Json | None:
        if asked:
            self._asked[asked.name] = asked
        return views.question_json(asked, self._notebook.pages)

    def _state(self) -> Json:
        notebook = self._notebook
        return {
            "is_reading": self._is_reading,
            "pages": [
                {"name": own.name, "version": own.version, "doubts": views.doubts(own)} for own in notebook.pages
            ],
            "corrections": sum(len(page.corrections) for page in notebook.pages),
            "can_undo": notebook.can_undo,
            "can_redo": notebook.can_redo,
            "notes": [*self._faults, *(() if self._is_reading else notebook.lost())],
        }

    def _page(self, number: int) -> ReviewedPage:
        if not 0 <= number < len(self._notebook.pages):
            raise Refused("not_found", f"there is no page {number}", 404)
        return self._notebook.pages[number]

    def _add(self, sighting: Sighting) -> None:
        source, read, surface = sighting.source, sighting.page(), None
        name = f"{source.file.name}" + f":{source.number}" * (not sighting.is_alone or bool(source.file.only))
        if read.error:
            self._tell(f"{name}: {read.error}")
        else:
            with contextlib.suppress(InkError):
                surface = self._reading.surface(source)
                if source.parsed:
                    self._originals.keep(len(self._notebook.pages), source.parsed)
        source.parsed = None
        page = ReviewedPage(source, name, read, surface, (*source.notes, *notes_on(read, False)), Draft.of(read))
        with self._lock:
            self._notebook.add_page(page)

    def _keep_originals(self) -> None:
        """Parse once each file whose pages came from the library."""
        wanted: dict[File, dict[str, list[int]]] = {}
        for number, page in enumerate(self._notebook.pages):
            if page.surface and number not in self._originals:
                wanted.setdefault(page.source.file, {}).setdefault(page.source.content, []).append(number)
        for raw, numbers in ((raw, numbers) for file, numbers in wanted.items() for raw in file_pages(file)):
            if self._is_closing.is_set():
                return
            with contextlib.suppress(InkError, OSError):  # the request for it will say why
                for number in numbers.get(page_key(raw), ()):
                    self._originals.keep(number, raw)

    def _need_original(self, number: int) -> None:
        source = self._page(number).source
        with contextlib.nullcontext() if number in self._originals else self._parsing:
            if number not in self._originals:
                if (raw := source.raw()).error:
                    raise InkError(source.file.path, raw.error)
                self._originals.keep(number, raw)

    def _figure(self, number: int, ink: Anchor) -> bytes:
        self._need_original(number)
        (left, top, right, bottom), whole = ink.box, self._page(number).read.box
        margin = 0.02 * max(right - left, bottom - top) + 1e-6
        width = round(_FIGURE_WIDTH * min(1, max(0.2, (right - left) / (whole[2] - whole[0] or 1))))
        box = (left - margin, top - margin, right + margin, bottom + margin)
        return self._originals.drawn(number, box, width, ".png", ink.strokes or None)


def _difference(one: list[Correction], other: list[Correction]) -> list[Correction]:
    common = {own.name for own in one} & {own.name for own in other}
    return [own for own in (*one, *other) if own.name not in common]
