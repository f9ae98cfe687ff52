"""Putting what was found in a part of a page, or in a turned copy of it, in its place on the page."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hmmrec.notation.document import Block, Box, Kind, Span, union
from hmmrec.notation.layout import Symbol
from hmmrec.pages.parts import Findings

UPRIGHT = 0.95  # the survey's chance, which is nearly as high for writing that is upside down
_UNREAD, _LONGEST_WORD = 3, 4  # symbols, for which a line that was not read counts, and a word at most


def chances(found: Findings) -> list[float]:
    """Return the probability of each symbol and letter that was read."""
    return [
        chance
        for passage in found.passages
        for span in passage.spans
        for chance in (
            [symbol.probability for symbol in span.layout.symbols]
            if span.layout
            else [span.probability] * min(len(span.text), _LONGEST_WORD)
        )
    ]


def legibility(found: Findings) -> float:
    """Return how well some writing was read, from 0 to 1."""
    read = chances(found)
    unread = sum(own.block is not None and own.block.kind == Kind.UNREAD for own in found.passages)
    return sum(read) / max(1, len(read) + _UNREAD * unread)


def turned_back(found: Findings, size: tuple[float, float]) -> Findings:
    """Return the findings of a page that was turned half round, with their boxes on the page as it was."""
    width, height = size
    return _with_boxes(found, lambda box: (width - box[2], height - box[3], width - box[0], height - box[1]))


def placed(found: Findings, corner: tuple[float, float], scale: float) -> Findings:
    """Return the findings of a picture on a page. corner: its top left there. scale: the size of its pixels."""

    def moved(box: Box, to: Sequence[float] = corner) -> Box:
        return box[0] * scale + to[0], box[1] * scale + to[1], box[2] * scale + to[0], box[3] * scale + to[1]

    found = _with_boxes(found, moved)
    if not found.passages:
        return replace(found, rules=found.rules[:0])
    # Passages lie as on the picture turned upright. They keep that arrangement, about the middle of their writing.
    there = union(part.box for own in found.passages for part in ([own.block] if own.block else own.spans))
    here = union(passage.box for passage in found.passages)
    shift = np.reshape(there, (2, 2)).mean(axis=0) - np.reshape(here, (2, 2)).mean(axis=0) * scale
    passages = [
        replace(own, box=moved(own.box, shift.tolist()), level=own.level * scale + shift[1], unit=own.unit * scale)
        for own in found.passages
    ]
    return replace(found, passages=passages, rules=found.rules * scale + shift)


def _with_boxes(found: Findings, move: Callable[[Box], Box]) -> Findings:
    def symbol(old: Symbol) -> Symbol:
        return replace(old, _look=old._look and old._look._replace(box=move(old._look.box)))

    def span(old: Span) -> Span:
        layout = old.layout and replace(old.layout, symbols=tuple(map(symbol, old.layout.symbols)))
        return replace(old, box=move(old.box), layout=layout)

    def spans(line: Sequence[Span]) -> tuple[Span, ...]:
        return tuple(map(span, line))

    def block(own: Block) -> Block:
        return replace(own, box=move(own.box), lines=tuple(map(spans, own.lines)))

    passages = [
        replace(old, spans=spans(old.spans), block=old.block and block(old.block), unchosen=spans(old.unchosen))
        for old in found.passages
    ]
    return replace(found, passages=passages, left_out=[*map(block, found.left_out)])
