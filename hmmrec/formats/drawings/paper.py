"""Telling the paper's own lines and dots from the writing, where a file paints both alike.

The paper's marks are exactly straight, and so is a fraction bar that was drawn with a line tool. What tells them apart
is that ruling repeats, has a colour of its own, runs past the writing, or is painted before it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from hmmrec.formats.drawings.geometry import is_straight, steps_of
from hmmrec.formats.drawings.marks import Box, Colour, Mark, Tool, contrast
from hmmrec.formats.limits import check_strokes
from hmmrec.ink.arrays import Points
from hmmrec.ink.ordering import typical_size

FEWEST_DOTS = 24  # in a grid
FEWEST_LINES = 12  # long ones of one colour, which make ruling however they lie
FAINT = 0.7  # of the pen's contrast with the paper
SAME_COLOUR = 0.06
BROAD_BAND = 6.0  # pixels or points: a filled bar this broad, on a page without handwriting, is decoration
# In symbol sizes:
LONG = 3.0
NEAR = 1.5


def is_freehand(points: Points) -> bool:
    """Return whether a path is neither straight, nor a dot, nor made of a few level and upright runs."""
    if is_straight(points):
        return False
    if len(points) > 12:
        return True
    runs = np.abs(points[1:] - points[:-1])
    return bool((runs.min(axis=1) > 0.002 * runs.max(axis=1)).any())


def without_paper(marks: list[Mark], ground: Colour, page: Box | None) -> list[Mark]:
    """Return the marks, which have one path each, without ruling, grids, margins, frames and guide lines."""
    drawn = [mark for mark in marks if mark.tool is not Tool.ERASER]
    regular = [mark for mark in drawn if mark.tool is Tool.UNKNOWN and not is_freehand(mark.paths[0])]
    if not regular:
        return marks
    boxes = {mark: mark.box for mark in drawn}
    paper = set(_grids(regular, boxes))
    families = list(_families([mark for mark in regular if mark not in paper], boxes))
    others = set(regular)
    hand = [mark for mark in drawn if mark not in others]
    if not hand:  # a blank page, or writing such as 1 + 1
        paper.update(mark for mark in regular if mark.is_filled and mark.width > BROAD_BAND)
        paper.update(mark for family in families if _is_ruled(family, boxes, page) for mark in family)
        paper.update(mark for mark in regular if _crosses(boxes[mark], page))
        side = np.inf if page is None else (page[1] - page[0]).max()
        long = Counter(mark.colour for mark in regular if np.ptp(boxes[mark], axis=0).max() > 0.3 * side)
        paper.update(mark for mark in regular if long[mark.colour] >= FEWEST_LINES)  # they may slant
        hand = [mark for mark in regular if mark not in paper and 0 < np.ptp(boxes[mark], axis=0).max() < 0.3 * side]
        if not paper or not hand:
            return [mark for mark in marks if mark not in paper]
        regular = list(others.difference(hand))
    check_strokes(len(hand) // 2)  # before the work that grows with them; some may yet be erased
    writing = _Writing(hand, boxes, ground)
    for family in families:
        if writing.is_long(family[0]) and not all(map(writing.is_bar, family)):
            paper.update(family)
    early = set(drawn[: drawn.index(hand[0])])
    paper.update(mark for mark in regular if mark not in paper and writing.is_on(mark, mark in early, page))
    return [mark for mark in marks if mark not in paper]


def _alike(marks: list[Mark], boxes: dict[Mark, Box]) -> Iterator[list[Mark]]:
    """Yield the marks in groups of one colour and size."""
    groups = defaultdict(list)
    for mark in marks:
        sides = (boxes[mark][1] - boxes[mark][0]).tolist()
        groups[mark.colour, *(f"{side:.1e}" if side > 0.02 * max(sides) else 0 for side in sides)].append(mark)
    yield from groups.values()


def _grids(marks: list[Mark], boxes: dict[Mark, Box]) -> Iterator[Mark]:
    """Yield the dots, dashes and cells that stand in rows and in columns with others like them."""
    for group in _alike(marks, boxes):
        if len(group) >= FEWEST_DOTS:
            centres = np.array([boxes[mark].mean(axis=0) for mark in group])
            cells = np.rint((centres - centres[0]) / (np.ptp(centres, axis=0).max() or 1) * 2000).tolist()
            columns, rows = (Counter(axis) for axis in zip(*set(map(tuple, cells)), strict=True))
            grid = [mark for mark, (x, y) in zip(group, cells, strict=True) if columns[x] >= 2 and rows[y] >= 2]
            if len(grid) >= max(FEWEST_DOTS, 0.8 * len(group)):
                yield from grid


def _families(marks: list[Mark], boxes: dict[Mark, Box]) -> Iterator[list[Mark]]:
    """Yield each set of three or more equal lines that lie side by side, mostly at equal distances."""
    for group in _alike(marks, boxes):
        sides = np.ptp(boxes[group[0]], axis=0)
        along = int(sides.argmax())
        by_start = defaultdict(list)
        for mark in group if sides.min() < 0.02 * sides.max() else ():
            by_start[np.rint(50 * (boxes[mark][0, along] - boxes[group[0]][0, along]) / sides.max())].append(mark)
        for family in by_start.values():
            gaps = np.diff(np.unique([boxes[mark][0, 1 - along] for mark in family]))
            if (len(gaps) >= 2 and np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.05) > 0.5) or len(gaps) >= 7:
                yield family


def _is_ruled(family: list[Mark], boxes: dict[Mark, Box], page: Box | None) -> bool:
    """Return whether a family of lines is ruling, with no handwriting to compare it to. It might be 111 or ≡."""
    sides = np.ptp(boxes[family[0]], axis=0)
    spacing = np.ptp([boxes[mark][0] for mark in family], axis=0).max() / (len(family) - 1)
    is_page_wide = page is not None and (sides > 0.6 * (page[1] - page[0])).any()
    return bool(sides.max() > 6 * spacing or (is_page_wide and len(family) >= 6))


def _crosses(box: Box, page: Box | None) -> bool:
    """Return whether a mark runs from edge to edge of a page that was not just cut to fit it."""
    if page is None:
        return False
    sides = page[1] - page[0]
    return bool((box[1] - box[0] > 0.98 * sides).any() and sides.min() > 0.25 * sides.max())


class _Writing:
    """The handwriting of a page, against which its straight lines are judged."""

    def __init__(self, hand: list[Mark], boxes: dict[Mark, Box], ground: Colour) -> None:
        self._box_of, self._ground = boxes, ground
        self._boxes = np.array([boxes[mark] for mark in hand])
        self._extent = np.array([self._boxes[:, 0].min(axis=0), self._boxes[:, 1].max(axis=0)])
        self._size = typical_size([mark.paths[0] for mark in hand])
        self._width = float(np.median([mark.width for mark in hand]))
        self._strength = float(np.median([self._strength_of(mark) for mark in hand]))
        self._pens = [pen for pen, _ in Counter((mark.colour, mark.opacity) for mark in hand).most_common(50)]

    def _strength_of(self, mark: Mark) -> float:
        return contrast(mark.colour, self._ground) * mark.opacity

    def _has_pen_colour(self, mark: Mark) -> bool:
        return any(
            contrast(mark.colour, colour) < SAME_COLOUR and abs(mark.opacity - opacity) < 0.2
            for colour, opacity in self._pens
        )

    def _is_faint(self, mark: Mark) -> bool:
        return self._strength_of(mark) < FAINT * self._strength and not self._has_pen_colour(mark)

    def is_long(self, mark: Mark) -> bool:
        return bool(steps_of(mark.paths[0]).sum() > LONG * self._size)

    def is_bar(self, mark: Mark) -> bool:
        """Return whether a line has writing just above and below it, which it does not run far beyond."""
        (left, top), (right, bottom) = self._box_of[mark]
        if bottom - top > 0.1 * (right - left) or self._is_faint(mark):
            return False
        (lefts, tops), (rights, bottoms) = self._boxes.transpose(1, 2, 0)
        reach = NEAR * self._size
        near = (
            (lefts + rights > 2 * left) & (lefts + rights < 2 * right) & (bottoms > top - reach) & (tops < top + reach)
        )
        above = tops + bottoms < 2 * top
        if not ((near & above).any() and (near & ~above).any()):
            return False
        return bool(right - left < 1.3 * (rights[near].max() - lefts[near].min()) + 2 * reach)

    def is_on(self, mark: Mark, is_early: bool, page: Box | None) -> bool:
        """Return whether a straight mark is part of the paper. is_early: it was painted before any handwriting."""
        box = self._box_of[mark]
        before, after = self._extent[0] - box[0], box[1] - self._extent[1]
        if (before > 0).all() and (after > 0).all():  # a frame
            return True
        if self._is_faint(mark):
            return is_early or self.is_long(mark)
        is_foreign = not self._has_pen_colour(mark)
        is_fine = mark.width < 0.6 * self._width
        runs_past = ((before > 0) & (after > 0) & (before + after > LONG * self._size)).any()
        is_page_wide = page is not None and (box[1] - box[0] > 0.7 * (page[1] - page[0])).any()
        if is_early and (is_foreign or is_fine or self.is_long(mark)):
            is_suspect = is_foreign or is_fine or runs_past or _crosses(box, page)
        else:
            is_suspect = is_page_wide and (is_foreign or runs_past) and self.is_long(mark)
        return bool(is_suspect) and not self.is_bar(mark)
