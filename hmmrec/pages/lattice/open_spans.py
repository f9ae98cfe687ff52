"""A formula that has been searched, and that the rest of its page may still change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from hmmrec.decoder.hand import packed
from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.rivals import Rivals, rivals_of
from hmmrec.ink.arrays import Points
from hmmrec.model.scores import Ranker
from hmmrec.notation.document import Box, Span, union
from hmmrec.notation.layout import Look, Symbol
from hmmrec.pages.formulas import formula_span
from hmmrec.pictures.frames import box_of, corners_of

_Span = TypeVar("_Span", bound=Span)


class _Doubts:
    """A formula's rivals, and the look of each of its symbols. They are found on demand, since most proposals lose.

    Until then this holds all that the networks gave, which is a hundred times as much.
    """

    def __init__(self, find: Callable[[], tuple[Rivals | None, list[Look]]]) -> None:
        self._state: Callable[[], tuple[Rivals | None, list[Look]]] | tuple[Rivals | None, list[Look]] = find

    @property
    def are_found(self) -> bool:
        return not callable(self._state)

    def found(self) -> tuple[Rivals | None, list[Look]]:
        if callable(state := self._state):
            self._state = state = state()
        return state


@dataclass(frozen=True)
class OpenSpan(Span):
    """numbers: those of its ink's strokes, and None in a picture. prior: the log probability of its first reading.

    dropped: the log of the length, in units, of what seems to be writing and is in none of its symbols.
    doubts: stands for `rivals` and its symbols' looks, until `with_rivals` finds them.
    """

    rivals: Rivals | None = field(default=None, repr=False)
    numbers: Sequence[int] | None = None
    prior: float = 0.0
    dropped: float = 0.0
    doubts: _Doubts | None = field(default=None, repr=False)


def open_span(
    found: Sequence[Interpretation],
    ranker: Ranker,
    strokes: Sequence[Points],
    outward: Callable[[Points], Points] | None = None,
) -> OpenSpan | None:
    """Return the span of some strokes. outward: if they were traced, from their view's pixels to the page's."""
    if not found:
        return None
    points = np.concatenate(strokes)
    if (span := formula_span(found, box_of(outward(points) if outward else points))) is None or span.layout is None:
        return None
    doubts = _Doubts(partial(_rivals_and_looks, found, ranker, span.layout.symbols, strokes, outward))
    if outward:
        symbols = tuple(replace(symbol, strokes=()) for symbol in span.layout.symbols)
        span = replace(span, layout=replace(span.layout, symbols=symbols))
    firsts = [piece.belief.first.candidate for piece in found[0].pieces]
    prior = sum(first.language or ranker.language([first.tokens]).item() for first in firsts)
    return OpenSpan(**vars(span), numbers=None if outward else range(len(strokes)), prior=prior, doubts=doubts)


def _rivals_and_looks(
    found: Sequence[Interpretation],
    ranker: Ranker,
    symbols: Sequence[Symbol],
    strokes: Sequence[Points],
    outward: Callable[[Points], Points] | None,
) -> tuple[Rivals | None, list[Look]]:
    @cache
    def stroke_box(number: int) -> Box:
        return box_of(outward(strokes[number]) if outward else strokes[number])

    @cache
    def locate(members: tuple[int, ...], place: Box | None = None) -> Box:
        return box_of(outward(corners_of(*place))) if place and outward else union(map(stroke_box, members))

    rivals = rivals_of(found, ranker, locate, widely=outward is not None)
    glyphs = {
        (glyph.strokes, glyph.options[choice].label): glyph
        for rival in (rivals.trees[::-1] if rivals else ())
        for glyph, choice in zip(rival.glyphs, rival.first, strict=True)
    }

    def look(symbol: Symbol) -> Look:
        glyph = glyphs.get((symbol.strokes, symbol.label))
        return Look(glyph.box, packed(glyph.shape)) if glyph else Look(locate(symbol.strokes), b"")

    return rivals, [*map(look, symbols)]


def with_rivals(span: Span) -> Span:
    """Return a span ready to be settled."""
    if not (isinstance(span, OpenSpan) and span.doubts and span.layout):
        return span
    rivals, looks = span.doubts.found()
    symbols = tuple(
        Symbol(old.label, old.strokes, old.probability, old.alternatives, look)
        for old, look in zip(span.layout.symbols, looks, strict=True)
    )
    return replace(span, layout=replace(span.layout, symbols=symbols), rivals=rivals, doubts=None)


def closed(span: Span) -> Span:
    return span if type(span) is Span else Span(*(getattr(span, part.name) for part in fields(Span)))


def with_strokes(span: _Span, numbers: Sequence[int] | Mapping[int, int]) -> _Span:
    """Return a formula whose symbols number their strokes by the page. It has only the strokes that they have."""
    assert span.layout
    symbols = tuple(
        Symbol(old.label, tuple([numbers[n] for n in old.strokes]), old.probability, old.alternatives, old._look)
        for old in span.layout.symbols
    )
    strokes = tuple(sorted({number for symbol in symbols for number in symbol.strokes}))
    changes: dict = {"numbers": [numbers[n] for n in span.numbers or ()]} if isinstance(span, OpenSpan) else {}
    return replace(span, layout=replace(span.layout, symbols=symbols), strokes=strokes, **changes)
