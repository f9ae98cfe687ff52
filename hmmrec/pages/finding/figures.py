"""Finding the figures of a surveyed page, and drawing parts of a page as files."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from hmmrec.ink.arrays import Ints, Points
from hmmrec.notation.document import Box, Drawing
from hmmrec.pictures.frames import box_of
from hmmrec.pictures.survey import Stuff, Survey

# In units:
_REACH = 1.1  # parts of one figure are within twice this of one another
SMALLEST_FIGURE = 2.6
_LONGEST_LABEL = 7.0
_SURELY_WRITING = -2.0  # log odds
_SHOWN = 18  # pixels of a drawing to the unit


def figure_boxes(survey: Survey) -> list[Box]:
    """Return the box of each figure, in cells."""
    unit = survey.unit / survey.frame.pixel
    drawn = (survey.stuff[..., Stuff.FIGURE] > 0.5).view(np.uint8)
    if not drawn.any():
        return []
    side = 2 * math.ceil(_REACH * unit) + 1
    count, labels = cv2.connectedComponents(cv2.dilate(drawn, np.ones((side, side), np.uint8)))
    cells = np.argwhere(drawn)[:, ::-1]
    owner = labels[cells[:, 1], cells[:, 0]]
    boxes = []
    for number in range(1, count):
        own = cells[owner == number]
        left, top, right, bottom = box_of(own)
        written = (survey.writing[int(top) : int(bottom) + 1, int(left) : int(right) + 1] > 0.5).sum()
        if min(right - left, bottom - top) > SMALLEST_FIGURE * unit and len(own) > max(10 * unit, 0.6 * written):
            boxes.append((left, top, right + 1, bottom + 1))
    return boxes


def figure_of(box: Box, figures: Sequence[Box], unit: float, is_writing: bool) -> int | None:
    """Return the figure that some ink is a part or a label of."""
    left, top, right, bottom = box
    if is_writing and right - left > _LONGEST_LABEL * unit:
        return None
    x, y, slack = (left + right) / 2, (top + bottom) / 2, (0.7 if is_writing else 1.2) * unit
    inside = (
        n
        for n, own in enumerate(figures)
        if own[0] - slack < x < own[2] + slack and own[1] - slack < y < own[3] + slack
    )
    return next(inside, None)


def is_worth_keeping(box: Box, unit: float, stray: float) -> bool:
    """Say whether a line that was not read is surely writing, and so is kept as a picture. stray: the log odds not."""
    return box[2] - box[0] > SMALLEST_FIGURE * unit and stray < _SURELY_WRITING


def as_svg(strokes: Sequence[Points], unit: float) -> Drawing:
    """Return upright strokes, black on white."""
    points = np.concatenate(strokes)
    scale = min(_SHOWN / unit, 4000 / max(float(np.ptp(points, axis=0).max()), 1e-9))
    corner, (width, height) = points.min(axis=0), np.ptp(points, axis=0) * scale + 8
    lines = (
        " ".join(f"{x:.1f},{y:.1f}" for x, y in ((own if len(own) > 1 else own[[0, 0]]) - corner) * scale + 4)
        for own in strokes
    )
    text = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}">'
        '<rect width="100%" height="100%" fill="white"/>'
        '<g fill="none" stroke="black" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round">'
        + "".join(f'<polyline points="{line}"/>' for line in lines)
        + "</g></svg>\n"
    )
    return Drawing(text.encode(), ".svg")


def as_png(pixels: Ints) -> Drawing:
    """Return a grey or RGB picture."""
    return Drawing(cv2.imencode(".png", pixels if pixels.ndim == 2 else pixels[..., ::-1])[1].tobytes(), ".png")
