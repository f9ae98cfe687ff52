"""What a page shows that is no part of what it says: watermarks, footers, logos and frames."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from hmmrec.formats.drawings.marks import Box, Mark
from hmmrec.notation.document import TypedText

# Of the page's height: for any line, for a page's number or a logo, and for a number in the middle, as LaTeX sets it.
FOOT, _WIDE_FOOT, _DEEP_FOOT = 0.07, 0.12, 0.2
_PAGE_NUMBER = re.compile(
    r"(?i)[-–— ]*(?:(?:page|p\.|seite|página|pagina) *)?\d{1,4}(?: *(?:/|of|von|de|di|sur) *\d{1,4})?[-–— ]*"
)
_FEWEST_LETTERS = 6
_FRAME = 0.75  # of the page's width and height


def in_foot(top: float, page: Box, share: float = _WIDE_FOOT) -> bool:
    """Say whether something lies in the bottom margin, which is no deeper on a long page than on a sheet."""
    width, height = page[1].tolist()
    return top > height - share * min(height, 1.5 * width)


def with_footers_marked(typed: list[TypedText], page: Box, has_more: bool) -> list[TypedText]:
    """Mark the lines that stand apart at the foot of a page. has_more: it has something other than typed text."""

    def is_footer(text: TypedText) -> bool:
        left, top, right, bottom = text.box
        is_central = abs(left + right - page[1, 0]) < 0.06 * page[1, 0]
        depth = (_DEEP_FOOT if is_central else _WIDE_FOOT) if _PAGE_NUMBER.fullmatch(text.text) else FOOT
        if not text.words or not in_foot(top, page, depth):
            return False
        above = [own.box[3] for own in typed if own.box[3] < (top + bottom) / 2 and not in_foot(own.box[1], page, FOOT)]
        return top - max(above) > bottom - top if above else has_more

    return [replace(text, is_furniture=True) if is_footer(text) else text for text in typed]


def printed_footers(marks: list[Mark], page: Box) -> list[list[Mark]]:
    """Return each run of filled shapes at the foot of a page that stand on one line as exactly as print does."""

    def is_candidate(mark: Mark) -> bool:
        return mark.is_filled and in_foot(mark.box[0, 1], page)

    runs = (list(run) for is_low, run in groupby(marks, is_candidate) if is_low)
    return [run for run in runs if _is_print([path for mark in run for path in mark.paths])]


def _is_print(outlines: list[np.ndarray]) -> bool:
    if len(outlines) < _FEWEST_LETTERS:
        return False
    heights, bottoms = np.array([(np.ptp(own[:, 1]), own[:, 1].max()) for own in outlines]).T
    size = np.median(heights)
    steps = (np.abs(np.diff(own, axis=0)) for own in outlines)
    stems = sum(((own.min(axis=1) < 0.002 * size) & (own.max(axis=1) > 0.4 * size)).any() for own in steps)
    return bool(np.mean(np.abs(bottoms - np.median(bottoms)) < 0.04 * size) > 0.5 and stems > 0.2 * len(outlines))


def is_frame(mark: Mark, page: Box) -> bool:
    """Say whether a line runs round most of the page."""
    points, size = mark.paths[0], page[1]
    if (np.ptp(points, axis=0) < _FRAME * size).any():
        return False
    from_sides = np.minimum(points - points.min(axis=0), points.max(axis=0) - points).min(axis=1)
    return bool(from_sides.max() < 0.05 * size.min())
