"""Fitting the weights that choose a page's cover, and the calibration of its words, to transcribed pages.

Each region's best few covers are scored as `evaluate` would score them, against the part of the transcription that no
other region accounts for. The weights then make the expected score greatest.
"""

import sys
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hmmrec.evaluation.pages.matching import Matching, is_scored
from hmmrec.evaluation.pages.pieces import Kind, Piece, read_pieces, word_key
from hmmrec.ink.arrays import Floats, softmax
from hmmrec.pages.lattice.choosing import CoverTuning
from hmmrec.pages.lattice.cover import Cover, CoverEvidence, Proposal, best_covers, regions
from hmmrec.pages.lattice.words import WordSpan
from hmmrec.training.recipes.tuning import logistic

START = CoverTuning(
    CoverEvidence(
        formulas=-0.5,
        symbol_doubt=0.4,
        dropped=-1,
        by_letters=0.3,
        by_place=0.3,
        word_doubt=0.4,
        unknown_words=-0.5,
        lone_letters=-1,
        unspelt=-1,
        maths_in_words=-0.3,
        placed_as_maths=-0.3,
        tight_cuts=-2,
        left_out=-1,
        left_out_width=-1,
        stray=1,
        in_figure=3,
        in_figure_width=2,
        join_odds=0.5,
        absorbed=0.3,
        ruled=6,
    ),
    (0, 1, 0, 0, 0),
)
_COVERS, _ROUNDS = 12, 2
_WORD, _WHOLE, _AS_MATHS = 2.0, 3.0, 0.5  # in tokens: a word; a formula without an error; a lone sign that is set so
_LEAST = {"absorbed": 0.0}  # too few lone formulas have a sketch beside them to show that taking it in is no gain
_STIFFNESS = 3.0  # holds the weights to those that they start from


class Lattice(NamedTuple):
    proposals: Sequence[Proposal]
    markdown: str


class _Contest(NamedTuple):
    """The covers of one region: their evidence (covers, terms), and what each gains."""

    evidence: Floats
    gains: Floats


def tune_cover(lattices: Sequence[Lattice]) -> CoverTuning:
    weights = START.weights
    for _ in range(_ROUNDS):
        contests = [contest for lattice in lattices for contest in _contests(lattice, weights)]
        weights = _fitted(contests)
    lost = sum(gains.max() - gains[(evidence @ weights).argmax()] for evidence, gains in contests)
    print(f"tuning covers: {lost:.0f} tokens are lost to wrong choices in {len(contests)} regions", file=sys.stderr)
    signs, right = zip(*(word for lattice in lattices for word in _words(lattice, weights)), strict=True)
    return CoverTuning(weights, logistic(np.array(signs, float), np.array(right)))


def _pieces(cover: Cover) -> list[Piece]:
    spans = (span for proposal in cover for span in proposal.spans)
    return read_pieces(" ".join(f"${span.text}$" if span.layout else span.text.replace("$", "") for span in spans))


def _judged(lattice: Lattice, weights: CoverEvidence, count: int) -> Iterator[tuple[list[Cover], list[Piece]]]:
    """Yield each region's best covers, and the pieces of the truth that may be its own."""
    covers = [best_covers(region, weights, count) for region in regions(lattice.proposals)]
    firsts = [_pieces(rivals[0]) for rivals in covers]
    page = Matching(lattice.markdown, [piece for pieces in firsts for piece in pieces])
    ends = [*accumulate(sum(len(piece.tokens) for piece in pieces) for pieces in firsts)]
    reach = {at: np.searchsorted(ends, [found.start, found.end - 1], "right") for at, found in page.found.items()}
    for number, rivals in enumerate(covers):
        is_open = (at not in reach or reach[at][0] <= number <= reach[at][1] for at in range(len(page.truth)))
        yield rivals, [piece for piece, is_own in zip(page.truth, is_open, strict=True) if is_own]


def _contests(lattice: Lattice, weights: CoverEvidence) -> Iterator[_Contest]:
    for covers, truth in _judged(lattice, weights, _COVERS):
        gains = np.array([_gain(truth, _pieces(cover)) for cover in covers])
        if np.ptp(gains):
            evidence = np.array([np.sum([proposal.evidence for proposal in cover], axis=0) for cover in covers])
            yield _Contest(evidence - evidence[0], gains)


def _gain(truth: list[Piece], output: list[Piece]) -> float:
    tokens = {token.lower() for piece in output for token in piece.tokens}
    truth = [piece for piece in truth if 2 * sum(t.lower() in tokens for t in piece.tokens) >= len(piece.tokens)]
    matching = Matching(truth, output)  # the other pieces could not be found in it
    kinds = [piece.kind for piece in output for _ in piece.tokens]
    gain = -float(len(matching.surplus))
    for at, (start, _, errors) in matching.found.items():
        if (piece := truth[at]).kind == Kind.FORMULA:
            gain += len(piece.tokens) - errors + _WHOLE * (is_scored(piece) and not errors)
            gain += _AS_MATHS * (kinds[start : start + 1] == [Kind.FORMULA])
        elif piece.kind == Kind.WORD:
            gain += _WORD * (not errors)
    return gain


def _fitted(contests: Sequence[_Contest]) -> CoverEvidence:
    start = np.array(START.weights)

    def loss(weights: Floats) -> tuple[float, Floats]:
        value, gradient = _STIFFNESS * float(np.square(weights - start).sum()), 2 * _STIFFNESS * (weights - start)
        for evidence, gains in contests:
            # The softmax-margin loss is convex, and bounds what a wrong choice loses.
            regrets, scores = np.sqrt(gains.max() - gains), evidence @ weights
            best = np.where(regrets > 0, -np.inf, scores)
            weight = 1 + regrets.max() / 4
            value += weight * (np.logaddexp.reduce(scores + regrets) - np.logaddexp.reduce(best))
            gradient += weight * (softmax(scores + regrets) - softmax(best)) @ evidence
        return value, gradient

    def risk(weights: Floats) -> tuple[float, Floats]:
        value, gradient = _STIFFNESS * float(np.square(weights - first).sum()), 2 * _STIFFNESS * (weights - first)
        for evidence, gains in contests:
            chances, regrets = softmax(evidence @ weights), gains.max() - gains
            value += (expected := chances @ regrets)
            gradient += (chances * (regrets - expected)) @ evidence
        return value, gradient

    least = partial(
        minimize, jac=True, method="L-BFGS-B", bounds=[(_LEAST.get(name), None) for name in START.weights._fields]
    )
    first = least(loss, start, options={"maxiter": 150}).x
    return CoverEvidence(*least(risk, first, options={"maxiter": 100}).x.tolist())


def _words(lattice: Lattice, weights: CoverEvidence) -> Iterator[tuple[list[float], bool]]:
    """Yield the signs of each word that is chosen, and whether it is right."""
    for (cover,), truth in _judged(lattice, weights, 1):
        known = {word_key(piece.tokens) for piece in truth if piece.kind == Kind.WORD}
        known |= {word_key(piece.tokens[start:end]) for piece in truth for start, end in piece.texts + piece.names}
        for span in (span for proposal in cover for span in proposal.spans if isinstance(span, WordSpan)):
            if keys := {word_key(piece.tokens) for piece in read_pieces(span.text) if piece.kind == Kind.WORD}:
                yield span.signs(), keys <= known
