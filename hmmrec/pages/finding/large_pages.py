"""Cutting an endless page, a long scan, a panorama or two facing pages into parts of an ordinary size."""

from collections.abc import Sequence

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.ink.ordering import letter_size
from hmmrec.pictures.frames import box_of

_MOST_STROKES = 2_500  # of a part
_LONG = 2.0  # a picture's length over its breadth
_FACING = (1.15, 1.75)  # the width of two pages over their height
_MIDDLE = 0.07  # of that width: how far from the middle their fold may lie
_FEWEST_BLOTS = 60
_INKED = 40  # grey levels
_GLANCE = 900  # pixels across a picture, at which its writing is located
# In heights of a letter:
_SHEET, _TWO_SHEETS = 70.0, 55.0
_FOLD = 3.0
_LONGEST_INK = 250.0

Window = tuple[int, int, int, int]


def parts_of_ink(strokes: Sequence[Points]) -> list[Ints]:
    """Return the numbers of the strokes in each part of a page. An ordinary page is one part."""
    boxes, unit = np.array([box_of(points) for points in strokes]), letter_size(list(strokes[:_MOST_STROKES])) or 1
    parts: list[Ints] = []
    pending: list[Ints] = [np.arange(len(strokes))]
    while pending:
        own = boxes[part := pending.pop()]
        sides = (own[:, 2:].max(axis=0) - own[:, :2].min(axis=0)) / unit
        if len(part) > _MOST_STROKES or (len(part) > _MOST_STROKES / 10 and sides.max() > _LONGEST_INK):
            axis = int(sides[0] < _LONG * sides[1])  # between lines, rather than through them
            middles = (own[:, axis] + own[:, axis + 2]) / 2
            is_before = middles < _cut(own[:, axis], own[:, axis + 2], *np.quantile(middles, (0.3, 0.7)))[0]
            if 0.1 < is_before.mean() < 0.9:
                pending += [part[~is_before], part[is_before]]
                continue
        parts.append(part)
    return parts


def parts_of_picture(grey: Ints) -> list[Window]:
    """Return the left, top, right and bottom of each part of a picture, in reading order."""
    height, width = grey.shape
    whole = 0, 0, width, height
    may_face = _FACING[0] < width / height < _FACING[1]
    if not (may_face or max(grey.shape) > _LONG * min(grey.shape)) or len(boxes := _blots(grey)) < _FEWEST_BLOTS:
        return [whole]
    unit = float(np.median(boxes[:, 3] - boxes[:, 1]))
    if may_face:
        fold, gap = _cut(boxes[:, 0], boxes[:, 2], (0.5 - _MIDDLE) * width, (0.5 + _MIDDLE) * width)
        sides = boxes[boxes[:, 2] < fold], boxes[boxes[:, 0] > fold]
        is_fold = gap > _FOLD * unit and width > _TWO_SHEETS * unit and all(_is_page(own, unit) for own in sides)
        return [(0, 0, round(fold), height), (round(fold), 0, width, height)] if is_fold else [whole]
    axis, breadth, length = int(height > width), min(grey.shape), max(grey.shape)
    longest, cuts = max(1.6 * breadth, _SHEET * unit), [0]
    while length - cuts[-1] > 1.25 * longest:
        cuts.append(round(_cut(boxes[:, axis], boxes[:, axis + 2], cuts[-1] + 0.45 * longest, cuts[-1] + longest)[0]))
    ends = zip(cuts, [*cuts[1:], length], strict=True)
    return [(0, start, width, end) if axis else (start, 0, end, height) for start, end in ends]


def _is_page(boxes: Floats, unit: float) -> bool:
    """Say whether some blots are several lines of writing, as one column of a table is not."""
    return len(boxes) > _FEWEST_BLOTS / 2 and bool((np.ptp(boxes[:, :2], axis=0) > (12 * unit, 6 * unit)).all())


def _cut(starts: Floats, ends: Floats, low: float, high: float) -> tuple[float, float]:
    """Return the place from `low` to `high` that the fewest intervals cross, and how wide a gap it lies in.

    Of such places, it is the middle of the widest.
    """
    edges = np.concatenate([starts, ends, [low, high]])
    order = np.argsort(edges, kind="stable")
    crossing = np.concatenate([np.ones(len(starts)), -np.ones(len(ends)), [0, 0]])[order].cumsum()[:-1]
    edges = edges[order].clip(low, high)
    widths = np.diff(edges)
    best = np.lexsort((-widths, np.where(widths > 0, crossing, np.inf)))[0]
    return float(edges[best] + widths[best] / 2), float(widths[best]) * (crossing[best] == 0)


def _blots(grey: Ints) -> Floats:
    """Return the boxes (n, 4) of the marks in a picture, without specks, ruling and the shadow of a fold."""
    shrink = min(1.0, _GLANCE / min(grey.shape))
    small = cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    inked = (cv2.absdiff(small, cv2.medianBlur(small, 21)) > _INKED).view(np.uint8)
    length = max(min(small.shape) // 8, 40)
    for shape in ((1, length), (length, 1)):
        lines = cv2.morphologyEx(inked, cv2.MORPH_OPEN, np.ones(shape, np.uint8))
        inked[cv2.dilate(lines, np.ones((3, 3), np.uint8)) > 0] = 0
    left, top, width, height, _ = cv2.connectedComponentsWithStats(inked)[2][1:].T
    is_letter = (np.minimum(width, height) > 3) & (np.maximum(width, height) < min(small.shape) / 2)
    return np.column_stack([left, top, left + width, top + height])[is_letter] / shrink
