"""All that is still open about a formula once its ink has been searched, in a form that needs no network on the ink."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmrec.decoder.candidates import Candidate
from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.lines import Piece
from hmmrec.ink.arrays import Floats
from hmmrec.layout.grammar import Edge, rule
from hmmrec.model.scores import Ranker
from hmmrec.notation.document import Box
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, KINDS, RIGHT
from hmmrec.notation.symbols import Role, describe

_TREES, _LABELS, _LABEL_BEAM = 5, 5, 7.0  # of each interpretation; of each glyph, and how far below its best
_SURE, _FAR = 0.93, 0.01  # a reading that needs no wider search; the share of the first's that another must have
_ABOVE, _BELOW, _INSIDE, _RIGHT = map(KINDS.index, (ABOVE, BELOW, INSIDE, RIGHT))

Locate = Callable[[tuple[int, ...], Box | None], Box]
"""From a glyph's strokes, and its place if it is in a picture, to its box on the page."""


class Option(NamedTuple):
    """A label that a glyph may have. score: by its ink alone. token, frequency: as the alphabet has them.

    revision: what the reviser, which has read the whole page, adds to its log probability.
    """

    label: str
    score: float
    token: int
    frequency: float
    revision: float = 0.0


@dataclass(frozen=True, eq=False)
class Glyph:
    """Some ink that may be one symbol. shape: a unit vector, near to that of a glyph drawn alike."""

    strokes: tuple[int, ...]
    options: tuple[Option, ...]
    shape: Floats | None
    box: Box


@dataclass(frozen=True, eq=False)
class Rival:
    """One segmentation with one tree.

    first: for each glyph, the option that the search chose. allowed: those that the tree allows it.
    score: of all but its labels and its prior, on a scale that the rivals of a formula share.
    """

    glyphs: tuple[Glyph, ...]
    tree: tuple[Edge, ...]
    outline: tuple[int, ...]
    first: tuple[int, ...]
    allowed: tuple[tuple[int, ...], ...]
    score: float


@dataclass(frozen=True, eq=False)
class Rivals:
    """trust: the search's probability that any of its readings is right."""

    trees: tuple[Rival, ...]
    trust: float


def rivals_of(found: Sequence[Interpretation], ranker: Ranker, locate: Locate, widely: bool) -> Rivals | None:
    """Return the rivals of an ink's interpretations, the best first. There are none if it was searched in pieces.

    widely: search a doubtful reading again for more trees. That pays for pictures, and not for a pen's strokes.
    """
    if len(found[0].pieces) > 1:
        return None
    whole = [(own.probability * own.pieces[0].belief.first.probability, own) for own in found if len(own.pieces) == 1]
    whole = sorted(whole, key=lambda pair: -pair[0])
    kept = [(chance, own) for chance, own in whole if chance >= _FAR * whole[0][0]]
    trees, trust = [], 0.0
    for chance, interpretation in kept:
        (piece,) = interpretation.pieces
        belief, first = piece.belief, piece.belief.first.candidate
        trust += interpretation.probability * sum(reading.probability for reading in belief.near)
        prior = (
            0.0
            if first.language or len(kept) == 1
            else belief.tuning.weights.language * ranker.language([first.tokens]).item()
        )
        offset = math.log(chance + 1e-12) / belief.tuning.calibration.sharpness - first.score - prior
        distinct: dict[tuple, Candidate] = {}
        is_doubtful = chance < _SURE and interpretation is kept[0][1]
        for reading in belief.readings if widely and is_doubtful else belief.near:
            distinct.setdefault(
                (tuple(reading.candidate.path.groups), tuple(reading.candidate.tree)), reading.candidate
            )
        glyphs: dict[tuple, Glyph] = {}
        trees += [_rival(piece, candidate, offset, glyphs, locate) for candidate in list(distinct.values())[:_TREES]]
    return Rivals(tuple(trees), min(trust, 1.0))


def _rival(piece: Piece, candidate: Candidate, offset: float, known: dict[tuple, Glyph], locate: Locate) -> Rival:
    belief, path = piece.belief, candidate.path
    alphabet, weights, glyphs = belief.alphabet, belief.tuning.weights, []
    groups = tuple(path.groups)
    keys = [
        (groups, index, label in path.ranks[index][:_LABELS] or label) for index, label in enumerate(candidate.labels)
    ]
    symbols = belief.symbols(candidate) if any(key not in known for key in keys) else []
    for index, (key, chosen) in enumerate(zip(keys, candidate.labels, strict=True)):
        if key not in known or all(option.label != alphabet.labels[chosen] for option in known[key].options):
            scores = path.label_scores[index]
            best = zip(path.ranks[index][:_LABELS], path.options[index], strict=False)
            near = [label for label, score in best if score > path.options[index][0] - _LABEL_BEAM]
            options = tuple(
                Option(
                    alphabet.labels[label], float(scores[label]), alphabet.tokens[label], alphabet.frequencies[label]
                )
                for label in dict.fromkeys([*near, chosen])
            )
            shape = (
                None if path.view.shapes is None else path.view.shapes[index] / np.linalg.norm(path.view.shapes[index])
            )
            strokes = (symbols or belief.symbols(candidate))[index].strokes
            strokes = tuple(sorted({piece.strokes[stroke] for stroke in strokes}))
            known[key] = Glyph(strokes, options, shape, locate(strokes, belief.place(path.groups[index])))
        glyphs.append(known[key])
    labels, tree = [alphabet.labels[label] for label in candidate.labels], tuple(candidate.tree)
    first = tuple(
        [option.label for option in glyph.options].index(label) for glyph, label in zip(glyphs, labels, strict=True)
    )
    score = weights.segmentation * path.score + weights.relations * candidate.relations
    score += weights.symbols * len(labels) + weights.tokens * len(candidate.outline)
    return Rival(tuple(glyphs), tree, tuple(candidate.outline), first, _allowed(glyphs, labels, tree), offset + score)


def _allowed(glyphs: Sequence[Glyph], labels: Sequence[str], tree: Sequence[Edge]) -> tuple[tuple[int, ...], ...]:
    fits = relabelling_test(labels, tree)
    return tuple(
        tuple(number for number, option in enumerate(glyph.options) if fits(symbol, option.label))
        for symbol, glyph in enumerate(glyphs)
    )


def relabelling_test(labels: Sequence[str], tree: Sequence[Edge]) -> Callable[[int, str], bool]:
    """Return a test of whether a symbol keeps its parts, and the tree its meaning, under another label."""
    parts: list[set[int]] = [set() for _ in tree]
    for parent, child, kind in tree:
        parts[parent] |= {kind} if parent != child else set()

    def fits(symbol: int, label: str) -> bool:
        before, kinds, (parent, _, kind) = labels[symbol], parts[symbol], tree[symbol]
        if label == before:
            return True
        closes_a_matrix = kind == _RIGHT and _INSIDE in parts[parent] and rule(labels[parent]).opens
        if closes_a_matrix or kinds & {_ABOVE, _BELOW, _INSIDE}:
            are_big = {describe(either).role == Role.BIG for either in (label, before)}
            return rule(label) == rule(before) and len(are_big) == 1
        return rule(label).required is None and all(rule(label).allowed[kind] for kind in kinds)

    return fits
