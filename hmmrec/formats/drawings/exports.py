"""What SVG and PDF have in common: shapes that are filled, stroked or both, and pictures among them."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hmmrec.formats.drawings.geometry import is_rectangle
from hmmrec.formats.drawings.marks import Box, Colour, Mark, Tool, box_of, contrast
from hmmrec.formats.drawings.outlines import Outline
from hmmrec.formats.drawings.paper import is_freehand
from hmmrec.formats.drawings.writing import strokes_of, written_marks
from hmmrec.formats.parts import Blank
from hmmrec.formats.strokes import RawStroke

Paint: TypeAlias = tuple[Colour | None, float]
"""A colour and its opacity, which is 0 where there is no paint."""

SLENDER = 0.15  # an outline's mean width over its extent; that of the line of an o is over 0.3
FEWEST_CORNERS = 8
SCAN = 0.5  # a picture that covers this share of the page may be a scan
MARGIN = 0.1  # of the page: a scanning app puts its logo there


def is_outline(mark: Mark) -> bool:
    """Return whether a shape is closed and slender, as the outline of a stroke is."""
    path = max(mark.paths, key=len)
    extent = np.ptp(path, axis=0).max()
    is_closed = len(path) > FEWEST_CORNERS and np.abs(path[0] - path[-1]).max() < 0.01 * extent
    return bool(is_closed and 0 < Outline(path).width < SLENDER * extent)


def _is_solid(shape: Mark) -> bool:
    outline = Outline(max(shape.paths, key=len))
    return outline.width > 1e-3 * outline.perimeter and not is_rectangle(outline.points)


def painted(shape: Mark, fill: Paint, stroke: Paint, width: float) -> list[Mark]:
    """Return the marks of a shape, which has its paths and the opacity of its group."""
    filled, stroked = (
        replace(shape, colour=c, opacity=shape.opacity * alpha) if alpha > 0 else None for c, alpha in (fill, stroke)
    )
    if filled:
        filled.is_filled = True
    if stroked:
        stroked.width = width
    if filled and stroked:
        is_one_paint = contrast(filled.colour, stroked.colour) < 0.1 and abs(filled.opacity - stroked.opacity) < 0.2
        if is_one_paint and is_outline(shape):
            return [replace(filled, width=width)]
        is_closed = all((path[0] == path[-1]).all() for path in shape.paths)
        if is_one_paint and is_closed and np.ptp(shape.box, axis=0).max() < 4 * width:  # a dot
            return [replace(stroked, paths=[shape.box.mean(axis=0, keepdims=True)])]
        if is_one_paint and is_closed and _is_solid(shape):  # or its edge would be a hollow letter
            return [replace(filled, width=width)]
        return [replace(filled, tool=Tool.PATCH), stroked] if is_closed else [stroked]
    return [mark for mark in (filled, stroked) if mark]


def exported_writing(
    marks: list[Mark], paper: Colour | None, page: Box | None, is_cropped: bool
) -> list[RawStroke] | None:
    """Return the strokes on a page, or None if its writing is in its pictures. Raises `Blank` as `writing` does.

    is_cropped: whether what lies beyond the page is surely unseen.
    """
    images = [mark.box for mark in marks if mark.tool is Tool.PICTURE]
    try:
        strokes = strokes_of(written_marks(marks, paper, page, is_export=True))
    except Blank:
        if not images:
            raise
        return None
    if page is not None and is_cropped:
        strokes = [stroke for stroke in strokes if _touches(stroke, page)]
    if not images:
        return strokes
    written = [stroke for stroke in strokes if is_freehand(stroke.points)]
    if len(images) > len(written):  # some apps save each stroke of a textured pen as a picture
        return None
    if page is not None:
        size = page[1] - page[0]
        is_scan = max(np.ptp(box, axis=0).prod() for box in images) > SCAN * size.prod()
        foot = box_of([stroke.points for stroke in written])[0, 1] > page[1, 1] - MARGIN * size[1]
        if is_scan and foot:
            return None
    return strokes


def _touches(stroke: RawStroke, page: Box) -> bool:
    box = box_of([stroke.points])
    return bool((box[0] <= page[1]).all() and (box[1] >= page[0]).all())
