"""Reading one page into blocks."""

from collections.abc import Sequence

import numpy as np

from hmmrec.formats.parts import Picture
from hmmrec.ink.ink import Ink
from hmmrec.model.scores import Model
from hmmrec.notation.document import Block, Kind, Page, Span, TypedText
from hmmrec.search.alphabet import Alphabet
from hmmrec.search.interpretations import interpret
from hmmrec.search.ranking import ranked_readings


def read_page(model: Model, alphabet: Alphabet, content: Ink | Picture | None, typed: Sequence[TypedText]) -> Page:
    """Return a page as number 1. `content` is None if all of it is typed. Raises `InkError`."""
    blocks = [
        Block(
            Kind.PARAGRAPH, own.box, lines=tuple((Span(line, own.box),) for line in own.text.splitlines()), typed=True
        )
        for own in typed
    ]
    ink = content.trace() if isinstance(content, Picture) else content
    if isinstance(ink, Exception):
        raise ink
    if ink is not None:
        points = [stroke.points for stroke in ink.strokes]
        (best,) = ranked_readings(interpret(model, alphabet, points, {}), 1)
        left, top, right, bottom = (
            *np.concatenate(points).min(axis=0).tolist(),
            *np.concatenate(points).max(axis=0).tolist(),
        )
        box, strokes = (left, top, right, bottom), tuple(range(len(points)))
        span = Span(best.latex, box, best.layout, strokes, best.probability)
        blocks.append(Block(Kind.FORMULA, box, strokes, best.probability, ((span,),)))
    left, top, right, bottom = zip(*(block.box for block in blocks), strict=True)
    return Page(1, (min(left), min(top), max(right), max(bottom)), tuple(blocks))
