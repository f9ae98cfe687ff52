"""Judging marks by the tools that made them: highlighters, and the tools that draw shapes and arrows."""

from dataclasses import replace

import numpy as np

from hmmrec.formats.drawings.geometry import is_rectangle, rotation, transformed
from hmmrec.formats.drawings.marks import Colour, Mark, Tool, contrast
from hmmrec.ink.arrays import Floats
from hmmrec.ink.ordering import typical_size

SHEER = 0.75  # an opacity
PALE, VERY_PALE = 0.45, 0.25  # contrasts with the paper
HIGHLIGHTER_WIDTH = 5.0  # pixels or points, where there is no pen to compare with
LARGEST_SHAPE = 2.5  # symbol sizes
LONGEST_ARROW = 5.0


def without_broad_marks(marks: list[Mark], ground: Colour) -> list[Mark]:
    """Name the highlighters among the marks of unknown tools, and drop the patches of colour."""
    lines = [mark for mark in marks if mark.tool in (Tool.UNKNOWN, Tool.PEN) and len(mark.paths[0]) > 1]
    if not any(mark.tool is Tool.UNKNOWN for mark in marks):
        return marks
    if not lines:  # a disc alone is no full stop
        return [mark for mark in marks if not mark.is_filled]
    pens = [mark for mark in lines if contrast(mark.colour, ground) * mark.opacity >= _pale(mark)]
    pen = float(np.quantile([mark.width for mark in pens or lines], 0.5, method="lower"))
    size = typical_size([mark.paths[0] for mark in pens or lines])
    kept = []
    for mark in marks:
        if mark.tool is Tool.UNKNOWN:
            strength = contrast(mark.colour, ground) * mark.opacity
            if mark.opacity < SHEER or (mark.blends and strength < _pale(mark)):
                is_pale = strength < _pale(mark) and (
                    mark.width >= 1.5 * pen if pens else mark.width >= HIGHLIGHTER_WIDTH
                )
                is_highlight = is_pale or mark.width > 2.5 * pen or (strength < VERY_PALE and bool(pens))
            else:  # an app that paints its highlighter under the ink may leave it opaque
                is_highlight = strength < SHEER and mark.width > max(3 * pen, (0.2 if strength < PALE else 0.4) * size)
            if mark.is_filled and not is_highlight and mark.width > max(4 * pen, 0.6 * size):
                continue
            if is_highlight:
                mark = replace(mark, tool=Tool.HIGHLIGHTER)
            elif not mark.is_filled and is_rectangle(mark.paths[0]) and mark.colour is not None:
                mark = replace(mark, tool=Tool.SHAPE)
        kept.append(mark)
    return kept


def _pale(mark: Mark) -> float:
    return SHEER if mark.blends else PALE


def with_symbol_shapes(marks: list[Mark]) -> list[Mark]:
    """Keep what shape tools drew only where it may be a symbol among handwriting."""
    hand = [mark for mark in marks if mark.tool in (Tool.UNKNOWN, Tool.PEN)]
    if len(hand) in (0, len(marks)):
        return hand
    size, boxes = typical_size([mark.paths[0] for mark in hand]), np.array([mark.box for mark in hand])
    kept = []
    for mark in marks:
        if mark.tool is Tool.ARROW:
            kept += _arrow(mark, size, boxes)
        elif mark.tool is not Tool.SHAPE or np.ptp(mark.box, axis=0).max() <= LARGEST_SHAPE * size:
            kept.append(mark)
    return kept


def _arrow(mark: Mark, size: float, boxes: Floats) -> list[Mark]:
    """Return the shaft and head of an arrow that is level, and stands between writing or just over it."""
    tip, (dx, dy) = mark.paths[0][-1], mark.paths[0][-1] - mark.paths[0][0]
    if not abs(dy) < 0.2 * abs(dx) < 0.2 * LONGEST_ARROW * size:
        return []
    (left, _), (right, _) = mark.box
    (lefts, tops), (rights, bottoms) = boxes.transpose(1, 2, 0)
    middles, level = (lefts + rights) / 2, (tops < tip[1] + size / 2) & (bottoms > tip[1] - size / 2)
    before = level & (middles < left) & (rights > left - 2 * size)
    after = level & (middles > right) & (lefts < right + 2 * size)
    under = (middles > left) & (middles < right) & (tops > tip[1]) & (tops < tip[1] + size)
    if not ((before.any() and after.any()) or under.any()):
        return []
    barbs = min(0.3 * abs(dx), 0.4 * size) * np.array([(-1, -0.7), (0, 0), (-1, 0.7)]) * (1, np.sign(dx))
    return [mark, replace(mark, paths=[transformed(barbs, rotation(np.arctan2(dy, dx))) + tip])]
