"""Showing a page's first reading to the reviser, and taking what it says of each symbol and word."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hmmrec.decoder.rivals import Glyph, Rivals
from hmmrec.language.revising import OPTIONS, Place, Tokens, shipped_reviser
from hmmrec.language.tokens import END
from hmmrec.notation.document import Span
from hmmrec.pages.lattice.open_spans import OpenSpan

_FEWEST_PLACES = 20


class Revision(NamedTuple):
    """What the rest of a page says, by the ``id`` of each span.

    formulas: their rivals, whose options have a `revision`. words: what each of a word's `readings` gains.
    """

    formulas: Mapping[int, Rivals]
    words: Mapping[int, Sequence[float]]


def revise(lines: Sequence[Sequence[Span]]) -> Revision:
    if not lines:
        return Revision({}, {})
    reviser = shipped_reviser()
    tokens, places, starts = reviser.tokens, list[Place](), []
    for line in filter(None, lines):
        for span in line:
            starts.append((span, len(places)))
            places += _places(span, tokens)
        places.append([(tokens.line, 0)])
    gains = reviser.gains(places).tolist() if len(places) >= _FEWEST_PLACES else [[0.0] * OPTIONS] * len(places)
    return Revision(
        {id(span): _revised(rivals, gains[at:]) for span, at in starts if (rivals := _rivals(span))},
        {id(span): gains[at] for span, at in starts if not span.layout and span.alternatives},
    )


def readings(word: Span) -> list[tuple[str, float]]:
    return [(word.text, word.probability), *word.alternatives][:OPTIONS]


def reworded(word: Span, gains: Sequence[float], weight: float) -> Span:
    """Return a word with the probability that its readings have between them shared anew."""
    own = readings(word)
    shares = [chance * math.exp(min(weight * gain, 50)) for (_, chance), gain in zip(own, gains, strict=False)]
    scale = min(sum(chance for _, chance in own), 1) / (sum(shares) or 1)
    ranked = sorted(
        ((text, scale * share) for (text, _), share in zip(own, shares, strict=True)), key=lambda at: -at[1]
    )
    return replace(word, text=ranked[0][0], probability=ranked[0][1], alternatives=tuple(ranked[1:]))


def _rivals(span: Span) -> Rivals | None:
    return span.rivals if isinstance(span, OpenSpan) else None


def _places(span: Span, tokens: Tokens) -> list[Place]:
    if not span.layout:
        return [[(tokens.of_word(text), math.log(chance + 1e-6)) for text, chance in readings(span)]]
    if not (rivals := _rivals(span)):
        return [[(token, 0)] for token in (*(tokens.of_label(own.label) for own in span.layout.symbols), END)]
    first = rivals.trees[0]
    return [
        [(token, 0)]
        if token >= 0
        else [(tokens.of_label(own.label), own.score) for own in first.glyphs[~token].options]
        for token in first.outline
    ]


def _revised(rivals: Rivals, gains: Sequence[Sequence[float]]) -> Rivals:
    """The reviser has seen the first tree. A glyph of another that has the same ink gains the same."""
    first, by_ink = rivals.trees[0], {}
    for token, own in zip(first.outline, gains, strict=False):
        if token < 0:
            glyph = first.glyphs[~token]
            by_ink[glyph.strokes] = {option.label: gain for option, gain in zip(glyph.options, own, strict=False)}

    def revised(glyph: Glyph) -> Glyph:
        if not (known := by_ink.get(glyph.strokes)):
            return glyph
        least = min(known.values())
        return replace(
            glyph, options=tuple(own._replace(revision=known.get(own.label, least)) for own in glyph.options)
        )

    glyphs = {glyph: revised(glyph) for glyph in {glyph for rival in rivals.trees for glyph in rival.glyphs}}
    return replace(
        rivals, trees=tuple(replace(rival, glyphs=tuple(glyphs[own] for own in rival.glyphs)) for rival in rivals.trees)
    )
