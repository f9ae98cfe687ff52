"""Rubbing out: an eraser, or paint of the paper's colour, hides what was drawn under it before."""

from dataclasses import replace

import numpy as np

from hmmrec.formats.drawings.geometry import edges_of, is_painted, resampled, signed_area, steps_of
from hmmrec.formats.drawings.marks import BLACK, WHITE, Box, Colour, Mark, Tool, box_of, brightness, contrast
from hmmrec.formats.limits import Budget
from hmmrec.ink.arrays import Bools, Points

INVISIBLE = 0.04  # a contrast with the ground that is not seen
OPAQUE = 0.9
PANEL = 0.85  # a fill that covers this share of its box is a ground for what is painted on it
MAX_PANELS = 100
GONE = 0.85  # what is left of a stroke, once this share is covered, was meant to go too
CRUMB = 2.0  # and so was a piece shorter than this many pen widths
MAX_SAMPLES = 2_000
WORK = 200_000_000  # distances from a point to an eraser's segment


def likely_paper(marks: list[Mark]) -> Colour:
    """Return the paper's colour where the file has none: white, unless most of the marks would not show on it."""
    light = sum(mark.colour is not None and contrast(mark.colour, WHITE) < 0.15 for mark in marks)
    return BLACK if light > len(marks) / 2 else WHITE


def with_erasers(marks: list[Mark], paper: Colour | None) -> tuple[list[Mark], Colour]:
    """Return the marks, with those that have the colour of their ground as erasers, and the writing's usual ground."""
    panels = _panels(marks)
    unknown = likely_paper([mark for mark in marks if mark not in panels])
    painted: list[tuple[list[float], Colour]] = []  # the panels so far, from the top
    result, grounds = [], []
    for mark in marks:
        box = mark.box.ravel().tolist() if panels else []
        ground = next((colour for panel, colour in painted if _lies_on(box, panel)), paper or unknown)
        if mark in panels:
            painted.insert(0, (box, mark.colour or unknown))
        else:
            grounds.append(ground)
        if mark.tool is not Tool.PICTURE and _is_hidden_on(mark, ground):
            if mark.opacity >= OPAQUE and not mark.blends and mark.tool is not Tool.HIGHLIGHTER:
                result.append(replace(mark, tool=Tool.ERASER))
        elif mark.tool not in (Tool.PATCH, Tool.PICTURE):
            result.append(mark)
    return result, sorted(grounds)[len(grounds) // 2] if grounds else paper or unknown


def _panels(marks: list[Mark]) -> set[Mark]:
    """Return the pictures and the broad, solid fills. A short stroke's outline fills its box too, but is narrow."""
    solid = [mark for mark in marks if mark.tool is Tool.PICTURE or _fills_its_box(mark)]
    if not solid:
        return set()
    boxes = np.array([mark.box for mark in marks])
    whole = boxes[:, 1].max(axis=0) - boxes[:, 0].min(axis=0)
    broad = min(0.5 * whole.min(), 2 * np.median(np.ptp(boxes, axis=1).max(axis=1)))
    breadths = {mark: np.ptp(mark.box, axis=0).min() for mark in solid}
    return set(sorted((mark for mark in solid if breadths[mark] >= broad), key=breadths.__getitem__)[-MAX_PANELS:])


def _fills_its_box(mark: Mark) -> bool:
    if not mark.is_filled or len(mark.paths) > 1 or mark.opacity < OPAQUE or mark.tool is Tool.ERASER:
        return False
    return bool(abs(signed_area(mark.paths[0])) > PANEL * np.ptp(mark.paths[0], axis=0).prod())


def _lies_on(box: list[float], panel: list[float]) -> bool:
    """Return whether a box is within a panel, or is much smaller and has its centre there."""
    (left, top, right, bottom), (x0, y0, x1, y1) = box, panel
    if x0 <= left and y0 <= top and right <= x1 and bottom <= y1:
        return True
    is_small = 10 * (right - left) * (bottom - top) < (x1 - x0) * (y1 - y0)
    return is_small and x0 < (left + right) / 2 < x1 and y0 < (top + bottom) / 2 < y1


def _is_hidden_on(mark: Mark, ground: Colour) -> bool:
    if mark.colour is None or mark.tool is Tool.ERASER:
        return False
    is_white_out = mark.colour == WHITE and brightness(ground) > 0.85  # on cream paper, too
    return is_white_out or contrast(mark.colour, ground) < INVISIBLE


def rubbed_out(marks: list[Mark]) -> list[Mark]:
    """Return what the erasers among the marks leave of the others, which have one path each."""
    lines = [mark for mark in marks if mark.tool is not Tool.ERASER]
    if len(lines) in (0, len(marks)):
        return lines
    budget = Budget(WORK, "erasing on one page; export it as a picture")
    boxes = np.array([mark.box for mark in lines])
    above: dict[int, list[Mark]] = {}
    drawn = 0
    for mark in marks:
        if mark.tool is not Tool.ERASER:
            drawn += 1
        elif drawn:
            budget.spend(drawn)
            for number in np.flatnonzero(_meeting(boxes[:drawn], mark.box, mark.width / 2)).tolist():
                if mark.layer in (None, lines[number].layer):
                    budget.spend(2_000)
                    above.setdefault(number, []).append(mark)
    return [
        piece
        for number, mark in enumerate(lines)
        for piece in (_remains(mark, above[number], budget) if number in above else [mark])
    ]


def _meeting(boxes: np.ndarray, box: Box, reach: float) -> Bools:
    return np.asarray(((boxes[:, 0] <= box[1] + reach) & (boxes[:, 1] >= box[0] - reach)).all(axis=1))


def _remains(mark: Mark, erasers: list[Mark], budget: Budget) -> list[Mark]:
    points, length = mark.paths[0], float(steps_of(mark.paths[0]).sum())
    if length:
        step = min(length / 50, *(eraser.width / 4 or length for eraser in erasers))
        points = resampled(points, int(length / max(step, length / MAX_SAMPLES, 1e-300)) + 2)
    covered = np.zeros(len(points), bool)
    for eraser in erasers:
        covered |= _covered(points, eraser, budget)
    if not covered.any():
        return [mark]
    if covered.mean() >= GONE:
        return []
    runs = np.flatnonzero(np.diff(~covered, prepend=False, append=False)).reshape(-1, 2)
    pieces = (points[start:stop] for start, stop in runs)
    return [replace(mark, paths=[piece]) for piece in pieces if steps_of(piece).sum() > CRUMB * mark.width]


def _covered(points: Points, eraser: Mark, budget: Budget) -> Bools:
    box, radius = box_of([points]), eraser.width / 2
    if eraser.is_filled:
        starts, ends = edges_of(eraser.paths)
    else:
        starts = np.concatenate([path[: max(1, len(path) - 1)] for path in eraser.paths])
        ends = np.concatenate([path[min(1, len(path) - 1) :] for path in eraser.paths])
    budget.spend(len(starts))
    if not eraser.is_filled:
        near = _meeting(np.stack([np.minimum(starts, ends), np.maximum(starts, ends)], axis=1), box, radius)
        starts, ends = starts[near], ends[near]
    budget.spend(len(points) * len(starts))
    touched, winding = np.zeros(len(points), bool), np.zeros(len(points), int)
    for at in range(0, len(starts), 256):
        dx, dy = (ends[at : at + 256] - starts[at : at + 256]).T
        x, y = (points[:, None] - starts[at : at + 256]).transpose(2, 0, 1)
        if radius:
            along = ((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300)).clip(0, 1)
            touched |= (np.hypot(x - along * dx, y - along * dy) <= radius).any(axis=1)
        if eraser.is_filled:
            side = dx * y - dy * x
            winding += ((y >= 0) & (y < dy) & (side > 0)).sum(axis=1) - ((y < 0) & (y >= dy) & (side < 0)).sum(axis=1)
    return touched | is_painted(winding, eraser.even_odd)
