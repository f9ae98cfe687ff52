"""The steps by which handwriting is read, in strokes or in pixels: find lines, propose, choose, settle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from hmmrec.ink.arrays import Ints, Points
from hmmrec.model.scores import Ranker
from hmmrec.pages.finding.ink import InkPage, Known
from hmmrec.pages.lattice.choosing import INK, Chosen, choose, shipped_tuning
from hmmrec.pages.lattice.cover import Proposal, regions
from hmmrec.pages.lattice.open_spans import closed, with_rivals
from hmmrec.pages.lattice.proposals import Join, Line, join_proposals, line_proposals
from hmmrec.pages.lattice.settling import settled
from hmmrec.pages.lattice.words import wordy_stretches
from hmmrec.pages.parts import Findings, Readers
from hmmrec.pages.threads import side_by_side
from hmmrec.words.languages import AUTO, Fits, likeliest
from hmmrec.words.spelling import Speller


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
    """Return all a page's proposals, each ready to be settled, for fitting the weights that choose among them.

    Return too how well its words fit each language, and the one that they are spelt in.
    """
    speller, fits, language = _spelling(page)
    proposals = [proposal for line in range(len(page.lines)) for proposal in line_proposals(page.lines, line, speller)]
    proposals += join_proposals(page.lines, page.joins())
    return [replace(old, spans=(*map(with_rivals, old.spans),)) for old in proposals], fits, language


def _spelling(page: Writing) -> tuple[Speller, Fits, str]:
    words, language = page.readers.word_reader, page.readers.language
    stretches = [stretch for line in page.lines for stretch in wordy_stretches(line.clusters, line.letters)]
    fits = words.fits(stretches) if language == AUTO else {}
    language = likeliest(fits) if language == AUTO else language
    return words.speller_of(language, page.readers.words), fits, language


def _read(page: Writing) -> Findings:
    speller, fits, language = _spelling(page)
    joins, tuning = [*join_proposals(page.lines, page.joins())], shipped_tuning(page.section)

    def decided(lines: list[int]) -> list[Chosen]:
        proposals = [proposal for line in lines for proposal in line_proposals(page.lines, line, speller)]
        return [
            Chosen(choice.lines, (*map(with_rivals, choice.spans),), (*map(closed, choice.unchosen),))
            for choice in choose(proposals + [join for join in joins if join.lines[0] in lines], tuning)
        ]

    joined = [sorted({line for join in region for line in join.lines}) for region in regions(joins)]
    single = [[line] for line in set(range(len(page.lines))).difference(*joined)]
    found = page.findings([choice for choices in side_by_side(decided, sorted(joined + single)) for choice in choices])
    taught = page.readers.taught if page.section == INK else page.readers.taught_pictures
    return replace(found, passages=settled(found.passages, page.ranker, taught), fits=fits, languages={language})
