"""A formula that has been searched, and that the rest of its page may still change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.rivals import Rivals, rivals_of
from hmmrec.ink.arrays import Points
from hmmrec.model.scores import Ranker
from hmmrec.notation.document import Box, Span, union
from hmmrec.notation.layout import Look
from hmmrec.pages.formulas import formula_span
from hmmrec.pictures.frames import box_of, corners_of
from hmmrec.profiles.hand import packed

_Span = TypeVar("_Span", bound=Span)


@dataclass(frozen=True)
class OpenSpan(Span):
    """numbers: those of its ink's strokes, and None in a picture. prior: the log probability of its first reading."""

    rivals: Rivals | None = field(default=None, repr=False)
    numbers: Sequence[int] | None = None
    prior: float = 0.0


def open_span(
    found: Sequence[Interpretation],
    ranker: Ranker,
    strokes: Sequence[Points],
    outward: Callable[[Points], Points] | None = None,
) -> OpenSpan | None:
    """Return the span of some strokes. outward: if they were traced, from their view's pixels to the page's."""
    if not found:
        return None
    boxes = [box_of(outward(points) if outward else points) for points in strokes]
    if (span := formula_span(found, union(boxes))) is None or span.layout is None:
        return None

    def locate(members: Sequence[int], place: Box | None = None) -> Box:
        return box_of(outward(corners_of(*place))) if place and outward else union(boxes[n] for n in members)

    rivals = rivals_of(found, ranker, locate)
    glyphs = {
        (glyph.strokes, glyph.options[choice].label): Look(glyph.box, packed(glyph.shape))
        for rival in (rivals.trees[::-1] if rivals else ())
        for glyph, choice in zip(rival.glyphs, rival.first, strict=True)
    }
    symbols = tuple(
        replace(
            symbol,
            strokes=() if outward else symbol.strokes,
            _look=glyphs.get((symbol.strokes, symbol.label)) or Look(locate(symbol.strokes), b""),
        )
        for symbol in span.layout.symbols
    )
    firsts = [piece.belief.first.candidate for piece in found[0].pieces]
    prior = sum(first.language or ranker.language([first.tokens]).item() for first in firsts)
    span = replace(span, layout=replace(span.layout, symbols=symbols))
    return OpenSpan(**vars(span), rivals=rivals, numbers=None if outward else range(len(strokes)), prior=prior)


def closed(span: Span) -> Span:
    return span if type(span) is Span else Span(*(getattr(span, part.name) for part in fields(Span)))


def with_strokes(span: _Span, numbers: Sequence[int] | Mapping[int, int]) -> _Span:
    """Return a formula whose symbols number their strokes by the page. It has only the strokes that they have."""
    assert span.layout
    symbols = tuple(replace(old, strokes=tuple(numbers[n] for n in old.strokes)) for old in span.layout.symbols)
    strokes = tuple(sorted({number for symbol in symbols for number in symbol.strokes}))
    changes: dict = {"numbers": [numbers[n] for n in span.numbers or ()]} if isinstance(span, OpenSpan) else {}
    return replace(span, layout=replace(span.layout, symbols=symbols), strokes=strokes, **changes)
