"""Proposing the ways to read a page's lines: runs of them as formulas and as words, several as one, or not at all."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, Protocol

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Span
from hmmrec.notation.formula import is_rule, to_grid
from hmmrec.pages.clusters import Cluster, Run, partings, tightness
from hmmrec.pages.lattice.cover import CoverEvidence, Proposal
from hmmrec.pages.lattice.open_spans import OpenSpan
from hmmrec.pages.lattice.words import Lettered, LineWords, WordSpan
from hmmrec.words.spelling import Speller

_NO_LETTER = math.log(0.5)  # the probability that all of some frames are blank
_FLOOR = 0.01  # is added to a probability, so that no doubt is endless


class Line(Lettered, Protocol):
    """A line of strokes or of pixels. stray: the log odds that it is no writing.

    beam: how far below the best, in log odds, a way to part it into words and maths is still proposed.
    """

    clusters: list[Cluster]
    beam: float
    stray: float
    is_in_figure: bool

    def formula(self, first: int, end: int) -> OpenSpan | None:
        """Read some frames as a formula."""


class Join(NamedTuple):
    """Lines that may be one formula, and that formula. The other fields are those of `CoverEvidence`."""

    lines: tuple[int, ...]
    formula: OpenSpan
    odds: float = 0.0
    absorbed: float = 0.0
    whole: bool = False


def line_proposals(lines: Sequence[Line], number: int, speller: Speller) -> list[Proposal]:
    """Return the proposals for one of a page's lines, which can be covered by them."""
    line, start, is_alone = lines[number], _start(lines, number), len(lines) == 1
    proposals = [
        Proposal((1 << run.stop) - (1 << run.start) << start, (number,), spans, evidence)
        for run, spans, evidence in _runs(line, speller, is_alone)
    ]
    if is_alone and not line.is_in_figure and any(proposal.spans for proposal in proposals):
        return proposals
    return [*proposals, Proposal(_ink(lines, number), (number,), (), _left_out(line.clusters, line))]


def join_proposals(lines: Sequence[Line], joins: Sequence[Join]) -> Iterator[Proposal]:
    for join in joins:
        assert join.formula.layout
        grid = to_grid(join.formula.layout)
        is_ruled = any(map(is_rule, grid)) or r"\overline{)" in join.formula.text
        if len(grid) == 1 or is_ruled:  # other stacks of lines are left as lines
            evidence = _as_formula(join.formula, [cluster for n in join.lines for cluster in lines[n].clusters])
            evidence = evidence._replace(
                joins=len(join.lines) - 1, join_odds=join.odds, absorbed=join.absorbed, whole=join.whole, ruled=is_ruled
            )
            yield Proposal(sum(_ink(lines, n) for n in join.lines), join.lines, (join.formula,), evidence)


def _start(lines: Sequence[Line], number: int) -> int:
    return sum(len(line.clusters) for line in lines[:number])


def _ink(lines: Sequence[Line], number: int) -> int:
    return (1 << len(lines[number].clusters)) - 1 << _start(lines, number)


def _runs(line: Line, speller: Speller, is_alone: bool) -> Iterator[tuple[Run, tuple[Span, ...], CoverEvidence]]:
    spelt, formula_of = LineWords(line, speller, is_alone), cache(line.formula)
    for run in dict.fromkeys(run for runs in partings(line.clusters, line.beam) for run in runs):
        clusters = line.clusters[run.start : run.stop]
        frames = clusters[0].first, clusters[-1].end
        spans: tuple[Span, ...]
        words = () if run.is_maths else spelt.spans(*frames)
        is_number = len(words) == 1 and words[0].text.isdigit()
        if (run.is_maths or is_number) and (formula := formula_of(*frames)):
            spans, evidence = (formula,), _as_formula(formula, clusters)
        elif words:
            spans, evidence = words, _as_words(words, clusters, line.letters)
        else:
            spans, evidence = (), _left_out(clusters, line)
        cut = tightness(line.clusters[run.start - 1], clusters[0]) if run.start else 0.0
        yield run, spans, evidence._replace(tight_cuts=cut)


def _as_formula(formula: OpenSpan, clusters: Sequence[Cluster]) -> CoverEvidence:
    assert formula.layout
    return CoverEvidence(
        formulas=1,
        symbols=len(formula.layout.symbols),
        symbol_doubt=sum(math.log(symbol.probability + _FLOOR) for symbol in formula.layout.symbols),
        formula_doubt=math.log(formula.probability + _FLOOR),
        formula_prior=formula.prior,
        dropped=formula.dropped,
        by_letters=sum(cluster.by_letters for cluster in clusters),
        by_place=sum(cluster.by_place for cluster in clusters),
    )


def _as_words(words: Sequence[WordSpan], clusters: Sequence[Cluster], scores: Floats) -> CoverEvidence:
    unseen = [cluster for cluster in clusters if scores[cluster.first : cluster.end, 0].sum() > _NO_LETTER]
    letters = [sum(map(str.isalpha, word.text)) for word in words]
    return CoverEvidence(
        words=len(words),
        letters=sum(letters),
        word_doubt=sum(math.log(word.probability + _FLOOR) for word in words),
        word_prior=sum(word.prior for word in words),
        unknown_words=sum(not word.is_known for word in words),
        lone_letters=letters.count(1),
        signs=sum(len(word.text) for word in words) - sum(letters),
        unspelt=sum(min(cluster.right - cluster.left, 1) for cluster in unseen),
        maths_in_words=sum(max(cluster.by_letters, 0) for cluster in clusters),
        placed_as_maths=sum(max(cluster.by_place, 0) for cluster in clusters),
    )


def _left_out(clusters: Sequence[Cluster], line: Line) -> CoverEvidence:
    width = sum(max(cluster.right - cluster.left, 0.3) for cluster in clusters)
    return CoverEvidence(
        left_out=1,
        left_out_width=width,
        stray=line.stray,
        in_figure=line.is_in_figure,
        in_figure_width=line.is_in_figure * width,
    )
