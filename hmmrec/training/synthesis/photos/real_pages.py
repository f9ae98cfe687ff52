"""Real pages of ink as sheets to photograph. Lines that were read with doubt may be cut wrongly, and are rubbed out."""

import random
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.notation.formula import to_grid
from hmmrec.notation.symbols import Role, describe
from hmmrec.pages.parts import Passage
from hmmrec.pictures.frames import box_of
from hmmrec.pictures.survey import Stuff
from hmmrec.training.corpora.notes import Notes
from hmmrec.training.synthesis.photos.pages import Item, Sheet
from hmmrec.training.synthesis.photos.shapes import Shape

_STUFF = {Kind.FIGURE: Stuff.FIGURE, Kind.MARK: Stuff.MARK, Kind.CROSSED_OUT: Stuff.CROSSED_OUT}
_SURE_SYMBOLS, _SURE_WORDS, _SURE_BLOCK = 0.82, 0.35, 0.7  # mean probabilities
_SAY = {Role.RELATION: 3, Role.BINARY: 3, Role.BAR: 3, Role.ACCENT: 0, Role.UNDER: 0}  # in where the axis lies
_FRAGMENT = 12  # strokes; a line with no more, which reaches into another, may be a part of it


def sheet_of(notes: Notes) -> Sheet:
    """Return a page in units."""
    strokes, passages = [stroke.points for stroke in notes.ink.strokes], notes.found.passages
    sheet, lines = Sheet(), [own for own in passages if own.spans]

    def add(numbers: Sequence[int], stuff: Stuff, line: int = -1) -> None:
        sheet.items += [Item(Shape.of(strokes[number] for number in numbers), stuff, line)] if numbers else []

    for block in (*(own.block for own in passages if own.block), *notes.found.left_out):
        if block.kind in _STUFF and block.probability > _SURE_BLOCK and not _may_be_a_bar(block, lines):
            add(block.strokes, _STUFF[block.kind])
    for passage in lines:
        if all(map(_is_sure, passage.spans)) and not _is_fragment(passage, lines):
            for span in passage.spans:
                add(span.strokes, Stuff.MATHS if span.layout else Stuff.WORDS, len(sheet.axes))
            sheet.axes.append(_axis(passage, strokes))
            sheet.sizes.append(passage.unit)
    return sheet.mapped(np.eye(2, 3) / median(sheet.sizes or [1]))


def _may_be_a_bar(block: Block, lines: Sequence[Passage]) -> bool:
    """Say whether a mark is flat, and lies close above a formula."""
    left, top, right, bottom = block.box
    return bottom - top < 0.25 * (right - left) and any(
        own.spans[0].layout and own.box[0] < right and own.box[2] > left and abs(own.box[1] - bottom) < own.unit
        for own in lines
    )


def _is_sure(span: Span) -> bool:
    if span.layout is None:
        return span.probability > _SURE_WORDS or len(span.text) > 3
    return len(to_grid(span.layout)) == 1 and fmean(own.probability for own in span.layout.symbols) > _SURE_SYMBOLS


def _is_fragment(passage: Passage, lines: Sequence[Passage]) -> bool:
    low, high = np.reshape(passage.box, (2, 2)) + np.array([[-0.3], [0.3]]) * passage.unit
    touches = any(own is not passage and (low < own.box[2:]).all() and (high > own.box[:2]).all() for own in lines)
    return touches and sum(len(span.strokes) for span in passage.spans) <= _FRAGMENT


def _axis(passage: Passage, strokes: Sequence[Points]) -> Floats:
    """Return the ends of a straight line through the middles of the words and of the symbols on the main line."""
    middles = []
    for span in passage.spans:
        if span.layout is None:
            middles += [np.median(np.concatenate([strokes[n] for n in span.strokes]), axis=0)] * len(span.text)
            continue
        for node in (node for cell in to_grid(span.layout)[0] for node in cell if node.symbol is not None):
            own = span.layout.symbols[node.symbol or 0]
            box = np.array(box_of(np.concatenate([strokes[n] for n in own.strokes])))
            middles += [(box[:2] + box[2:]) / 2] * _SAY.get(describe(own.label).role, 1)
    x, y = np.array(middles or [np.array([passage.box[0], passage.level])]).T
    across = x - x.mean()
    slope = float(across @ y / (across @ across + len(x) * (2 * passage.unit) ** 2))
    ends = np.array(passage.box[::2])
    return np.column_stack([ends, np.median(y - slope * across) + slope * (ends - x.mean())])


def window(sheet: Sheet, width: float, height: float, rng: random.Random) -> Sheet:
    """Return a part of a sheet that has ink in it, with its corner at the origin."""
    (item,) = rng.choices(sheet.items, [len(own.shape.ends) for own in sheet.items])
    corner = rng.choice(item.shape.points) - np.array([width * rng.uniform(0.2, 0.8), height * rng.uniform(0.2, 0.8)])
    low, high = corner - 3, corner + np.array([width, height]) + 3
    near = [own for own in sheet.items if (low < own.shape.box[2:]).all() and (high > own.shape.box[:2]).all()]
    return replace(sheet, items=near).mapped(np.column_stack([np.eye(2), -corner]))
