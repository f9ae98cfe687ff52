"""Passing what the user has corrected or confirmed to a profile, once there has been time to undo it."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator

from hmmrec.aligning.spans import aligned_spans
from hmmrec.aligning.transcription import read_transcription
from hmmrec.errors import HmmrecError
from hmmrec.formats.parts import RawPage
from hmmrec.library.corrections import Change
from hmmrec.library.span_ink import glyphs, ink_of, is_within, overlap
from hmmrec.model import load_model
from hmmrec.notation.document import Span
from hmmrec.server.review.notebook import ReviewedPage

Teach = Callable[[RawPage, list[Span]], object]

REST_SECONDS = 30


class Teacher:
    """Threads may share it. tell: is given a line for each page that could not be taught."""

    def __init__(self, teach: Teach, tell: Callable[[str], object]) -> None:
        self._teach, self._tell, self._lock = teach, tell, threading.Lock()
        self._changed: dict[ReviewedPage, float] = {}

    def note(self, pages: Iterable[ReviewedPage]) -> None:
        with self._lock:
            self._changed.update(dict.fromkeys(pages, time.monotonic()))

    def teach(self, rest: float = REST_SECONDS) -> None:
        """Teach the pages that have not changed for some seconds."""
        with self._lock:
            due = [page for page, changed in self._changed.items() if changed <= time.monotonic() - rest]
            self._changed = {page: changed for page, changed in self._changed.items() if page not in due}
        for page in due:
            try:
                if spans := list(_vouched_for(page)):
                    if (raw := page.source.raw()).error:
                        raise HmmrecError(raw.error)
                    self._teach(raw, _with_ink_of_symbols(raw, spans))
            except HmmrecError as error:
                self._tell(f"{page.name}: the profile has not learnt its corrections: {error}")


def _with_ink_of_symbols(page: RawPage, spans: list[Span]) -> list[Span]:
    """Put in the place of each formula that was typed its alignment with the writing, if one is found there."""
    if not (typed := [span for span in spans if span.layout and not glyphs(span)]):
        return spans
    aligned, _ = aligned_spans(load_model(None), page, read_transcription("\n".join(f"${own.text}$" for own in typed)))
    found = {id(span): [part for part in aligned if is_within(ink_of(part), ink_of(span))] for span in typed}
    return [part for span in spans for part in found.get(id(span)) or [span]]


def _vouched_for(page: ReviewedPage) -> Iterator[Span]:
    """Yield the spans that corrections are about, but none of which it is unknown what each part's ink is."""
    inks = [own.at for own in page.corrections if own.at and own.change in (Change.LABEL, Change.TEXT)]
    for row in page.draft.rows:
        for place, span in enumerate(row.spans):
            typed = [symbol._look for symbol in glyphs(span) if symbol._look and not symbol._look.shape]
            is_plain = row.has_ink(span) and len(row.run(place)) == 1 and len(set(typed)) == len(typed)
            is_touched = span.probability == 1 or any(symbol.probability == 1 for symbol in glyphs(span))
            if is_plain and is_touched and any(overlap(ink_of(span), ink) for ink in inks):
                yield span
