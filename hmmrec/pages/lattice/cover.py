"""The lattice of a page: overlapping proposals for its ink, and the best sets of them that cover it exactly once."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter, mul
from typing import NamedTuple

from hmmrec.notation.document import Span

_MOST_STATES = 64  # distinct sets of covered ink, at each place


class CoverEvidence(NamedTuple):
    """The terms of a proposal's score, or the weights of those terms. A doubt is the log of a probability."""

    formulas: float = 0.0
    symbols: float = 0.0
    symbol_doubt: float = 0.0
    formula_doubt: float = 0.0
    formula_prior: float = 0.0
    dropped: float = 0.0  # the writing that a formula takes for marks or scribbles
    by_letters: float = 0.0  # the word network's log odds that a formula's ink is maths
    by_place: float = 0.0  # and those of the network that found its line
    words: float = 0.0
    letters: float = 0.0
    word_doubt: float = 0.0
    word_prior: float = 0.0
    unknown_words: float = 0.0
    lone_letters: float = 0.0
    signs: float = 0.0  # the characters of words that are no letters
    unspelt: float = 0.0  # the width of the clusters among words in which no letter is seen
    maths_in_words: float = 0.0  # the word network's log odds, over those of their clusters that it takes for maths
    placed_as_maths: float = 0.0  # and the same by the network that found their line
    tight_cuts: float = 0.0  # how near it is to the ink before it in its line
    left_out: float = 0.0  # lines that are not read
    left_out_width: float = 0.0
    stray: float = 0.0  # the log odds that such a line is no writing
    in_figure: float = 0.0  # it lies in a figure
    in_figure_width: float = 0.0
    joins: float = 0.0  # lines that are read as part of another
    join_odds: float = 0.0
    absorbed: float = 0.0  # the log probability of being writing, of the strokes that it takes from outside all lines
    whole: float = 0.0  # it is all that a small page holds
    ruled: float = 0.0  # it is a sum in columns, or a long division


@dataclass(frozen=True, eq=False)
class Proposal:
    """One reading of some ink. ink: a bit for each cluster of the page. lines: those that it is from.

    spans: a formula, or words, or none if the ink is left unread.
    """

    ink: int
    lines: tuple[int, ...]
    spans: tuple[Span, ...]
    evidence: CoverEvidence


Cover = tuple[Proposal, ...]


def regions(proposals: Sequence[Proposal]) -> list[list[Proposal]]:
    """Return the groups of proposals that share no line with one another, and so can be decided apart."""
    region: dict[int, list[Proposal]] = {}
    for proposal in proposals:
        touched = {id(group): group for line in proposal.lines if (group := region.get(line))}
        merged = [*(other for group in touched.values() for other in group), proposal]
        region |= {line: merged for member in merged for line in member.lines}
    return list({id(group): group for _, group in sorted(region.items(), key=itemgetter(0))}.values())


def best_covers(region: Sequence[Proposal], weights: CoverEvidence, count: int = 1) -> list[Cover]:
    """Return the best covers of all the ink that some proposals hold, each from the left."""
    starting: dict[int, list[tuple[float, Proposal]]] = {}
    everything = 0
    for proposal in region:
        everything |= proposal.ink
        score = sum(map(mul, proposal.evidence, weights))
        starting.setdefault(proposal.ink & -proposal.ink, []).append((score, proposal))
    covers: dict[int, list[tuple[float, Cover]]] = {0: [(0.0, ())]}
    for bit in _bits(everything):
        grown = {ink: partial for ink, partial in covers.items() if ink & bit}
        for ink in [ink for ink in covers if not ink & bit][:_MOST_STATES]:
            for score, proposal in starting.get(bit, ()):
                if not ink & proposal.ink:
                    longer = [(before + score, (*cover, proposal)) for before, cover in covers[ink]]
                    rivals = [*grown.get(ink | proposal.ink, ()), *longer]
                    grown[ink | proposal.ink] = heapq.nlargest(count, rivals, itemgetter(0))
        covers = dict(sorted(grown.items(), key=lambda state: state[0].bit_count()))  # the plainest are never dropped
    return [cover for _, cover in covers[everything]]


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (bit := number & -number)
        number ^= bit
