"""Putting what was found in a part of a page, or in a turned copy of it, in its place on the page."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.document import Block, Box, Kind, Span, union
from hmmrec.pages.parts import Findings
from hmmrec.pictures.survey import survey_ink

UPRIGHT = 0.95  # the survey's chance, which is nearly as high for writing that is upside down
_SAMPLE = (40, 200)  # strokes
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


def seems_upside_down(strokes: Sequence[Points]) -> bool:
    """Say whether a page is worth reading turned half round."""
    if len(strokes) < _SAMPLE[0]:
        return False
    band = sorted(strokes, key=lambda points: points[0, 1])[: _SAMPLE[1]]
    as_given = survey_ink(band, turn=False).upright
    return as_given < UPRIGHT and survey_ink([-points for points in band], turn=False).upright > UPRIGHT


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
    return Findings(passages, found.left_out, found.rules * scale + shift)


def _with_boxes(found: Findings, move: Callable[[Box], Box]) -> Findings:
    def spans(line: Sequence[Span]) -> tuple[Span, ...]:
        return tuple(replace(span, box=move(span.box)) for span in line)

    def block(own: Block) -> Block:
        return replace(own, box=move(own.box), lines=tuple(map(spans, own.lines)))

    passages = [replace(own, spans=spans(own.spans), block=own.block and block(own.block)) for own in found.passages]
    return Findings(passages, [*map(block, found.left_out)], found.rules)
