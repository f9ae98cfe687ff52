"""The pages under review, with their corrections. Each change is on the disk before it shows."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hmmrec.conversion.reading import FilePage
from hmmrec.errors import HmmrecError
from hmmrec.formats.inputs import File
from hmmrec.library import correction_store as store
from hmmrec.library.applying import apply
from hmmrec.library.correction_store import Revisions, Sheet, Stored
from hmmrec.library.corrections import Change, Correction, new_name
from hmmrec.library.draft import Draft
from hmmrec.library.placing import Account, Corrections, Placing
from hmmrec.library.surfaces import Surface
from hmmrec.notation.document import Page
from hmmrec.retrieval.index import index_of_lines

_REFUSALS = {
    Change.LABEL: "that symbol does not fit the formula's layout; type over the whole formula instead",
    Change.TEXT: "that is only a part of a word or of typed text; choose all of it",
    Change.SPLIT: "a figure or a table cannot be split",
    Change.JOIN: "a figure or a table cannot be joined to a line",
}


@dataclass(eq=False)
class ReviewedPage:
    """read: without corrections. surface: None if it cannot be corrected. version: changes with `draft`."""

    source: FilePage
    name: str
    read: Page
    surface: Surface | None
    notes: Sequence[str]
    draft: Draft
    corrections: list[Correction] = field(default_factory=list)
    version: str = field(default_factory=new_name)

    @property
    def sheet(self) -> Sheet:
        return Sheet(self.source.content, os.path.realpath(self.source.file.path), self.source.number)

    @cached_property
    def index(self) -> bytes:
        """For searching its rows as they now are."""
        return index_of_lines([row.spans for row in self.draft.rows])

    def show(self, draft: Draft, corrections: list[Correction]) -> None:
        self.draft, self.corrections, self.version = draft, corrections, new_name()
        vars(self).pop("index", None)


class Notebook:
    """For one thread at a time."""

    def __init__(self, files: Sequence[File]) -> None:
        self.pages: list[ReviewedPage] = []
        self._files, self._library = files, Corrections()
        self._revision, self._is_library_stale = self._library.revision, False
        self._account = Account(self._library, files)
        self._lost: list[str] | None = None
        self._undone: list[tuple[dict[Sheet, Surface], list[Stored]]] = []

    @property
    def can_undo(self) -> bool:
        return any(page.corrections for page in self.pages)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def lost(self) -> list[str]:
        """Return a line on the corrections that have no place. It is meant for when all pages have been added."""
        if self._lost is None:
            self._lost = self._account.notes()
        return self._lost

    def add_page(self, page: ReviewedPage) -> None:
        self.pages.append(page)
        if self._is_library_stale:
            self._reload()
        else:
            self._place(page)

    def catch_up(self) -> bool:
        """Take in what another process has changed, and say whether there was any such thing."""
        if is_behind := store.revision() != self._revision:
            self._reload()
        return is_behind

    def correct(self, corrections: Mapping[ReviewedPage, Sequence[Correction]], is_strict: bool = True) -> None:
        """Make and store one step. is_strict: refuse all if any has no place; otherwise those are left out."""
        drafts, kept = {}, {}
        for page, own in corrections.items():
            drafts[page] = page.draft.copy()
            apply(drafts[page], own)
            unplaced = {one.name for one in drafts[page].unplaced} & {one.name for one in own}
            if page.surface is None or (unplaced and is_strict):
                raise HmmrecError(_REFUSALS.get(own[0].change, _REFUSALS[Change.TEXT]))
            kept[page] = [correction for correction in own if correction.name not in unplaced]
        step, sheets = new_name(), {page.sheet: page.surface for page in kept if page.surface}
        stored = [Stored(0, page.source.content, step, correction) for page, own in kept.items() for correction in own]
        revisions = store.add(sheets, stored)[1]
        self._undone.clear()
        for page, own in kept.items():
            page.show(drafts[page], page.corrections + own)
        contents = {page.source.content for page in kept}
        self._note(revisions, has_copies=any(own.source.content in contents for own in self.pages if own not in kept))

    def undo(self) -> list[ReviewedPage]:
        """Take back the last step that shows on these pages, from whichever run. Return the pages that changed."""
        library, shown = self._current(), {own.name for page in self.pages for own in page.corrections}
        stored = [own for sheet in self._sheets_in_use for own in library.of_sheet(sheet)]
        if not (last := max((own for own in stored if own.correction.name in shown), default=None, key=_turn)):
            return []
        step = sorted((own for own in stored if own.step == last.step and own.correction.name in shown), key=_turn)
        sheets = {library.sheets[own.sheet]: library.surfaces[own.sheet] for own in step}
        store.remove(own.correction.name for own in step)
        self._undone.append((sheets, step))
        return self._reload()

    def redo(self) -> list[ReviewedPage]:
        if not self._undone:
            return []
        store.add(*self._undone[-1])
        self._undone.pop()
        return self._reload()

    @property
    def _sheets_in_use(self) -> set[str]:
        return {sheet for page in self.pages for sheet in self._placing(page).sources}

    def _current(self) -> Corrections:
        if self._is_library_stale:
            self._reload()
        return self._library

    def _note(self, revisions: Revisions, has_copies: bool) -> None:
        is_behind, self._revision, self._is_library_stale = revisions.before != self._revision, revisions.after, True
        if is_behind or has_copies:
            self._reload()

    def _reload(self) -> list[ReviewedPage]:
        self._library = Corrections()
        self._revision, self._is_library_stale = self._library.revision, False
        self._account, self._lost = Account(self._library, self._files), None
        return [page for page in self.pages if self._place(page)]

    def _placing(self, page: ReviewedPage) -> Placing:
        surface = page.surface
        return self._library.on(page.source.content, lambda: surface) if surface else Placing()

    def _place(self, page: ReviewedPage) -> bool:
        """Return whether the page has changed."""
        placing = self._placing(page)
        if [own.name for own in placing.corrections] == [own.name for own in page.corrections]:
            self._account.note(placing, page.draft.unplaced)
            return False
        page.show(self._account.draft(page.read, placing), placing.corrections)
        return True


def _turn(stored: Stored) -> int:
    return stored.turn
