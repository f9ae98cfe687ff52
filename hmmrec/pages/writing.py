"""The steps by which handwriting is read, in strokes or in pixels: find lines, propose, choose, settle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from hmmrec.ink.arrays import Ints, Points
from hmmrec.model.scores import Ranker
from hmmrec.pages.finding.ink import InkPage, Known
from hmmrec.pages.lattice.choosing import Chosen, choose, shipped_tuning
from hmmrec.pages.lattice.cover import Proposal
from hmmrec.pages.lattice.proposals import Join, Line, propose
from hmmrec.pages.lattice.settling import settled
from hmmrec.pages.lattice.words import wordy_stretches
from hmmrec.pages.parts import Findings, Readers
from hmmrec.words.languages import AUTO, Fits, likeliest


class Writing(Protocol):
    """A page whose lines have been found. section: of the manifest that has its weights."""

    readers: Readers
    ranker: Ranker
    section: str

    @property
    def lines(self) -> Sequence[Line]: ...

    def joins(self) -> list[Join]: ...

    def findings(self, chosen: Sequence[Chosen]) -> Findings: ...


def read_ink(
    readers: Readers,
    strokes: Mapping[int, Points],
    known: Known | None = None,
    turn: bool = True,
    unit: float | None = None,
) -> Findings:
    """Read some strokes. The arguments are those of an `InkPage`."""
    return _read(InkPage(readers, strokes, {} if known is None else known, turn, unit))


def read_picture(readers: Readers, pixels: Ints) -> Findings:
    from hmmrec.pages.finding.picture import PicturedPage

    return _read(PicturedPage(readers, pixels))


def lattice_of(page: Writing) -> tuple[list[Proposal], Fits, str]:
    """Return a page's proposals, how well its words fit each language, and the one that they are spelt in."""
    words, language = page.readers.word_reader, page.readers.language
    stretches = [stretch for line in page.lines for stretch in wordy_stretches(line.clusters, line.letters)]
    fits = words.fits(stretches) if language == AUTO else {}
    language = likeliest(fits) if language == AUTO else language
    return propose(page.lines, page.joins(), words.speller_of(language, page.readers.words)), fits, language


def _read(page: Writing) -> Findings:
    proposals, fits, language = lattice_of(page)
    found = page.findings(choose(proposals, shipped_tuning(page.section)))
    passages = settled(found.passages, page.ranker)
    return replace(found, passages=passages, fits=fits, languages={language})
