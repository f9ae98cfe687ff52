"""Which corrections belong on a page, and which of a document's have lost their place."""

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from hmmrec.errors import InkError
from hmmrec.formats.inputs import File
from hmmrec.formats.parts import Picture, RawPage
from hmmrec.ink.ink import Ink
from hmmrec.library import correction_store
from hmmrec.library.applying import apply
from hmmrec.library.cache import Cache
from hmmrec.library.correction_store import Stored
from hmmrec.library.corrections import Anchor, Change, Correction
from hmmrec.library.draft import Draft
from hmmrec.library.keys import key_of, page_key, program_key
from hmmrec.library.matching import Match, inked_points, scale_between
from hmmrec.library.surfaces import Surface, surface_of
from hmmrec.notation.document import Page

_SAME_PAGE = 0.7  # of a sheet's ink: a page with so much of it is where all its corrections should be
_LISTED = 5  # corrections in a note


@dataclass(frozen=True)
class Placing:
    """corrections: those whose ink is on a page, in order, anchored there.

    sheets: those that the page has become. sources: those that the corrections were made on.
    """

    corrections: list[Correction] = field(default_factory=list)
    sheets: frozenset[str] = frozenset()
    sources: frozenset[str] = frozenset()


class Corrections:
    """The library's corrections, loaded as they are wanted. cache: keeps which sheets a page is akin to."""

    def __init__(self, kept: Cache | None = None) -> None:
        self.revision, self.sheets = correction_store.revision(), correction_store.sheets()
        self.of_sheet = cache(correction_store.corrections_of)
        self._cache, self._key = kept, key_of(program_key(), sorted(self.sheets)) if self.sheets else ""

    def on(self, content: str, surface: Callable[[], Surface]) -> Placing:
        """Raises `InkError`. content, surface: those of a page."""
        if not self.sheets:
            return Placing()
        surface, found, sheets = cache(surface), list[Stored](), set[str]()
        for sheet in self._akin(content, surface):
            if sheet == content:
                found += self.of_sheet(sheet)
                sheets.add(sheet)
            elif sheet in self.surfaces:
                match = Match(self.surfaces[sheet], surface())
                carried = ((own, _carried(own.correction, match)) for own in self.of_sheet(sheet))
                found += [own._replace(correction=correction) for own, correction in carried if correction]
                sheets.update([sheet] * (match.share >= _SAME_PAGE))
        found.sort(key=lambda own: own.turn)
        return Placing([own.correction for own in found], frozenset(sheets), frozenset(own.sheet for own in found))

    def on_raw(self, raw: RawPage, drawn: RawPage | None = None) -> Placing:
        """drawn: the page with its writing as pixels, if that is what was read."""
        if not self.sheets or raw.error or raw.is_blank:
            return Placing()
        try:
            placing = self.on(page_key(raw), lambda: surface_of(raw))
            if not (placing.corrections and drawn and isinstance(drawn.content, Picture)):
                return placing
            if isinstance(raw.content, Picture):
                return placing
            points = [stroke.points for stroke in raw.content.strokes] if isinstance(raw.content, Ink) else []
            points += [*map(inked_points, surface_of(raw).pictures), np.zeros((0, 2))]
            scale = scale_between(np.concatenate(points), surface_of(drawn).pictures[0])
        except InkError:  # reading it will say why
            return Placing()
        return replace(placing, corrections=[_scaled(own, scale) for own in placing.corrections])

    def made_in(self, file: File) -> set[str]:
        """Return the sheets that were last corrected under a file's name."""
        path = os.path.realpath(file.path) if self.sheets and not file.fault else ""
        sheets = (sheet for sheet in self.sheets.values() if sheet.path == path)
        return {sheet.content for sheet in sheets if not file.only or sheet.number in file.only}

    @cached_property
    def surfaces(self) -> dict[str, Surface]:
        return correction_store.surfaces()

    def _akin(self, content: str, surface: Callable[[], Surface]) -> list[str]:
        key = key_of("akin", content, self._key)
        if self._cache is not None and (known := self._cache.get(key)):
            return json.loads(known)
        akin = [sheet for sheet, old in self.surfaces.items() if sheet == content or Match(old, surface()).is_related]
        if self._cache is not None:
            self._cache.put(key, json.dumps(akin).encode())
        return akin


class Account:
    """Applies corrections to the pages of one document, and notes which of them have been placed."""

    def __init__(self, corrections: Corrections, files: Iterable[File] = ()) -> None:
        self._corrections, self._placed = corrections, set[str]()
        self._expected = set[str]().union(*map(corrections.made_in, files))

    def draft(self, page: Page, placing: Placing) -> Draft:
        apply(draft := Draft.of(page), placing.corrections)
        self.note(placing, draft.unplaced)
        return draft

    def note(self, placing: Placing, unplaced: Iterable[Correction]) -> None:
        self._placed |= {own.name for own in placing.corrections} - {own.name for own in unplaced}
        self._expected |= placing.sheets

    def corrected(self, page: Page, placing: Placing) -> Page:
        if placing.corrections and not page.error:
            return self.draft(page, placing).finished()
        self.note(placing, placing.corrections)
        return page

    def notes(self) -> list[str]:
        """Return a line for each sheet with corrections that no page has taken."""
        notes = []
        for sheet in (own for own in self._corrections.sheets.values() if own.content in self._expected):
            stored = self._corrections.of_sheet(sheet.content)
            if lost := [own.correction for own in stored if own.correction.name not in self._placed]:
                count = "1 correction" if len(lost) == 1 else f"{len(lost)} corrections"
                listed = "; ".join([*(str(own)[:80] for own in lost[:_LISTED]), *["…"] * (len(lost) > _LISTED)])
                name = f"{os.path.basename(sheet.path)}:{sheet.number}"
                notes.append(f"{count} made on {name} cannot be placed now (kept in the library): {listed}")
        return notes


def _carried(correction: Correction, match: Match) -> Correction | None:
    at, beside = (anchor and match.carried(anchor) for anchor in (correction.at, correction.beside))
    if correction.change is Change.ADD and at is None:
        at = correction.at and Anchor(correction.at.box)
        return replace(correction, at=at) if match.share >= _SAME_PAGE else None
    return replace(correction, at=at, beside=beside) if at and (beside or not correction.beside) else None


def _scaled(correction: Correction, scale: float) -> Correction:
    def scaled(anchor: Anchor | None) -> Anchor | None:
        return anchor and anchor._replace(box=tuple(side * scale for side in anchor.box))  # type: ignore[arg-type]

    return replace(correction, at=scaled(correction.at), beside=scaled(correction.beside))
