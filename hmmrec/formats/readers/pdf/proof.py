"""Holding a page's strokes against its rendering. They are trusted only as far as they redraw what a viewer shows."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from hmmrec.formats.drawings.geometry import is_straight, resampled, steps_of
from hmmrec.formats.drawings.marks import WHITE, Box, Mark, Tool
from hmmrec.formats.readers.pdf.drawing import Drawing, shapes_of
from hmmrec.ink.arrays import Bools, Ints, Points
from hmmrec.pictures.contrast import grey_of
from hmmrec.pictures.tracing import TooIntricate, trace

SEEN = 24  # the least change of a colour's byte that paint makes to the page
_INKED = 60  # and the least contrast of a line with its ground
_WHOLE, _GONE = 0.85, 0.15  # shares of a stroke that is seen
_DOUBLED = 1.75  # the length of a blot's strokes over that of its own lines
_SHATTERED = 6  # strokes in a blot, all far smaller than it
_NEIGHBOURS = 7  # blots, most of which must be drawn wrongly: one alone is a scribble
_REPEATS = 24  # blots of one size, which are the paper's pattern
_LEAST_SCALE = 1.0  # an endless page is drawn more coarsely, which shows what is hidden but not how it is drawn
# In points:
_SLACK = 1.0
_BROADEST_PEN = 6.0
_SPECK = 3.0
_RULING = 60.0


class Proved(NamedTuple):
    """strokes: those that are seen, with any that had to be traced; None if the page is better read from its pixels.

    rest: the page without its strokes and its text. paint: how many pixels the strokes cover.
    taken: the objects that `rest` is without.
    """

    strokes: list[Mark] | None
    rest: Ints
    paint: int
    taken: list[int]


def changed(one: Ints, other: Ints) -> Ints:
    """Return by how much each pixel differs between two pictures, in the colour that differs most."""
    red, green, blue = cv2.split(cv2.absdiff(one, other))
    return np.asarray(cv2.max(cv2.max(red, green), blue))


def with_true_colours(marks: list[Mark], drawing: Drawing) -> list[Mark]:
    """Give each white line the colour that it shows. PDFium calls a gradient white, which would make it an eraser."""

    def shown(mark: Mark) -> Mark:
        points = np.concatenate([resampled(path, 16) for path in mark.paths[:16]])
        beside = mark.width / 2 + 2 * _SLACK
        colours, *around = (
            _at(drawing.shown, (points + step) * drawing.proof_scale).astype(float)
            for step in ((0, 0), (beside, 0), (-beside, 0), (0, beside), (0, -beside))
        )
        darker = np.max([own.sum(axis=1) for own in around], axis=0) - colours.sum(axis=1)
        if np.mean(darker > 3 * SEEN) < _WHOLE:
            return mark
        red, green, blue = (np.median(colours, axis=0) / 255).tolist()
        return replace(mark, colour=(red, green, blue))

    return [shown(mark) if mark.colour == WHITE and not mark.is_filled else mark for mark in marks]


def proved(strokes: list[Mark], drawing: Drawing, elsewhere: list[Box]) -> Proved:
    """Cut away what is hidden of some strokes, and trace what they miss. elsewhere: what is read in another way."""
    scale, taken = drawing.proof_scale, set(shapes_of(strokes))
    rest = drawing.proof(taken) if taken else drawing.shown
    strength = changed(drawing.shown, rest)
    paint = strength >= SEEN
    near = _grown(paint, _SLACK * scale)
    kept = [piece for mark in strokes for piece in _seen(mark, near, drawing)]
    amount = int(np.count_nonzero(paint))
    if scale < _LEAST_SCALE:
        return Proved(kept, rest, amount, [*taken])
    kept = _without_misdrawn(kept, paint, scale)

    # A shape may hold the paper's lines as well as strokes, and what is no writing is accounted for by its own paths.
    straight = [
        replace(mark, paths=[*filter(is_straight, mark.paths)]) for mark in drawing.marks if len(mark.paths) > 1
    ]
    missed = _beyond(paint, kept + straight, scale)
    others = [mark for mark in drawing.marks if taken.isdisjoint(mark.shapes) and mark.colour != WHITE]
    lines = thin_lines(rest, scale)
    unexplained = (lines >= _INKED) & ~_redrawn(others, paint.shape, scale, 3 * _SLACK)
    for box in elsewhere:
        unexplained[window(box + np.array([[-_SLACK], [_SLACK]]), scale)] = False
    missed = writing_in(missed | unexplained, scale)

    if not (count := np.count_nonzero(missed)):
        return Proved(kept, rest, amount, [*taken])
    try:
        if count < 2 * np.count_nonzero(paint & ~missed):
            return Proved(kept + _traced(missed, np.maximum(strength, lines), scale), rest, amount, [*taken])
    except TooIntricate:
        pass
    return Proved(None, rest, amount, [*taken])


def window(box: Box, scale: float) -> tuple[slice, slice]:
    """Return the rows and columns of a box."""
    (left, top), (right, bottom) = (box * scale + [[0], [1]]).clip(0, 2**30).astype(int).tolist()
    return slice(top, bottom), slice(left, right)


def thin_lines(pixels: Ints, scale: float) -> Ints:
    """Return how far each pixel stands out from its ground, if it is part of something as thin as a pen's line."""
    grey, side = grey_of(np.ascontiguousarray(pixels)), int(_BROADEST_PEN * scale) // 2 * 2 + 3
    kind = cv2.MORPH_BLACKHAT if np.median(grey[::8, ::8]) > 100 else cv2.MORPH_TOPHAT
    return np.asarray(cv2.morphologyEx(grey, kind, np.ones((side, side), np.uint8)))


def writing_in(mask: Bools, scale: float) -> Bools:
    """Return a mask without ruling, without the paper's pattern, and without specks that stand alone."""
    if not mask.any():
        return mask
    length = max(8, int(_RULING * scale))
    kernels = np.ones((1, length), np.uint8), np.ones((length, 1), np.uint8)
    ruling = np.logical_or(*(cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, own) for own in kernels))
    if np.count_nonzero(ruling) > 8 * length * scale:  # a few such lines are fraction bars
        mask = mask & ~_grown(ruling, 1)
    _, labels, sizes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    shapes = [(round(width / scale / 2), round(height / scale / 2)) for width, height in sizes[:, 2:4].tolist()]
    counts = Counter(shapes)
    is_pattern = np.array([counts[own] >= max(_REPEATS, 0.2 * len(shapes)) for own in shapes])
    is_pattern[0] = True
    is_letter = ~is_pattern & (sizes[:, 2:4].min(axis=1) > _SPECK * scale)
    near = _grown(is_letter[labels], 5 * _SPECK * scale)
    is_near = np.bincount(labels[near & mask], minlength=len(shapes)) > 0
    return np.asarray((is_near & ~is_pattern)[labels])


def _at(pixels: np.ndarray, points: Points) -> np.ndarray:
    x, y = points.clip(0, np.array(pixels.shape[1::-1]) - 1).astype(int).T
    return pixels[y, x]


def _grown(mask: Bools, reach: float) -> Bools:
    side = 2 * max(1, round(reach)) + 1
    return np.asarray(cv2.dilate(mask.view(np.uint8), np.ones((side, side), np.uint8))).view(bool)


def _seen(mark: Mark, paint: Bools, drawing: Drawing) -> list[Mark]:
    """Return the parts of a stroke that no clip, mask, layer or later paint hides."""
    scale, length = drawing.proof_scale, float(steps_of(mark.paths[0]).sum())
    points = resampled(mark.paths[0], int(min(length * scale, 2_000)) + 2)
    seen = ((points >= -_SLACK) & (points <= drawing.box[1] + _SLACK)).all(axis=1)
    # PDFium draws no annotation's lone point.
    if not (mark.shapes[0] in drawing.undrawn or (not length and mark.shapes[0] in drawing.listed)):
        seen &= _at(paint, points * scale)
    share = seen.mean()
    if share >= (2 * _GONE if mark.shapes[0] in drawing.dashed else _WHOLE):
        return [mark]
    runs = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
    crumb = max(2 * mark.width + 4 * _SLACK, _GONE * length)  # as where it passes under a stroke that is seen
    pieces = (points[start:stop] for start, stop in runs)
    return [replace(mark, paths=[piece]) for piece in pieces if steps_of(piece).sum() > crumb]


def _without_misdrawn(strokes: list[Mark], paint: Bools, scale: float) -> list[Mark]:
    """Drop the strokes of the blots of paint that they draw in splinters, or twice over as a hollow letter does."""
    if len(strokes) < 2:
        return strokes
    count, labels = cv2.connectedComponents((grown := _grown(paint, 1)).view(np.uint8))
    sides = _sides(np.asarray(labels), np.flatnonzero(grown), count)
    owner = _at(labels, np.array([mark.paths[0][len(mark.paths[0]) // 2] for mark in strokes]) * scale)
    edges = np.concatenate([labels[1:][paint[1:] != paint[:-1]], labels[:, 1:][paint[:, 1:] != paint[:, :-1]]])
    own_length = np.bincount(edges, minlength=count) * np.pi / 8  # half of the outline, which goes by the pixels' sides
    drawn = np.bincount(owner, [steps_of(mark.paths[0]).sum() * scale for mark in strokes], count)
    largest = np.zeros(count)
    np.maximum.at(largest, owner, [np.ptp(mark.paths[0], axis=0).max() * scale for mark in strokes])
    extent = sides.max(axis=0)
    is_shattered = (np.bincount(owner, minlength=count) >= _SHATTERED) & (largest < 0.3 * sides.min(axis=0))
    is_doubtful = is_shattered | (drawn > _DOUBLED * own_length)
    blots = [blot for blot in dict.fromkeys(owner.tolist()) if blot and extent[blot] > 2 * _SPECK + 2 * scale]
    is_wrong = np.zeros(count, bool)
    for at, blot in enumerate(blots):
        around = blots[max(0, at - _NEIGHBOURS // 2) : at + _NEIGHBOURS // 2 + 1]
        is_wrong[blot] = is_doubtful[blot] and is_doubtful[around].sum() > max(1, len(around) / 2)
    return [mark for mark, blot in zip(strokes, owner, strict=True) if not is_wrong[blot]]


def _sides(labels: Ints, places: Ints, count: int) -> Ints:
    """Return (2, count): the height and width of each blot, from the flat places of their pixels.

    OpenCV's own statistics take several times as long, since they measure the paper too.
    """
    owners = labels.take(places)
    first, last = np.full((2, count), max(labels.shape)), np.zeros((2, count), int)
    for axis, along in enumerate(np.divmod(places, labels.shape[1])):
        np.minimum.at(first[axis], owners, along)
        np.maximum.at(last[axis], owners, along)
    return last - first + 1


def _redrawn(marks: list[Mark], shape: tuple[int, ...], scale: float, slack: float) -> Bools:
    """Return the pixels along the marks' paths, within `slack` points beyond their widths."""
    canvas = np.zeros(shape, np.uint8)
    for mark in marks:
        if mark.paths:
            paths = [
                (np.concatenate([path, path[-1:]]) * scale).clip(-1e6, 1e6).astype(np.int32) for path in mark.paths
            ]
            width = int(np.clip((mark.width + slack) * scale + 1, 1, 1_000)) if slack else 1
            cv2.polylines(canvas, paths, bool(slack) and mark.is_filled, 1, width)
    return canvas.view(bool)


def _beyond(paint: Bools, strokes: list[Mark], scale: float) -> Bools:
    """Return the paint that is further from every stroke than it is thick."""
    drawn, slack = _redrawn(strokes, paint.shape, scale, 0), max(2.0, 1.5 * _SLACK * scale)
    if not (far := paint & ~_grown(drawn, slack / np.sqrt(2))).any():
        return far
    side = 2 * int(_BROADEST_PEN * scale) + 1
    # On most pages a few specks are left, so only the rows and columns about them are measured.
    part = np.ix_(*(_grown(np.atleast_2d(far.any(axis=axis)), side)[0] for axis in (1, 0)))
    away, depth = (cv2.distanceTransform(own.view(np.uint8), cv2.DIST_L2, 3) for own in (~drawn[part], paint[part]))
    far[part] &= away > 2 * cv2.dilate(depth, np.ones((side, side), np.uint8)) + slack
    return far


def _traced(mask: Bools, strength: Ints, scale: float) -> list[Mark]:
    """Return the strokes of a mask, a group at a time. strength: of the paint, whose soft edges are finer than it."""
    zoom, marks = 3, []
    _, labels, sizes, _ = cv2.connectedComponentsWithStats(_grown(mask, 5 * _SPECK * scale).view(np.uint8))
    for number, (left, top, width, height, _) in enumerate(sizes[1:].tolist(), 1):
        part = slice(top, top + height), slice(left, left + width)
        own = mask[part] & (labels[part] == number)
        fine = cv2.resize(strength[part] * _grown(own, 1), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
        inked = fine > 0.5 * np.quantile(strength[part][own], 0.7)
        paths = [((path + 0.5) / zoom + (left, top)) / scale for path in (trace(inked) if inked.any() else [])]
        if paths and np.ptp(np.concatenate(paths), axis=0).max() > 2 * _SPECK:  # less is a blot of some stroke's
            marks += [Mark([path], "traced paint", Tool.PEN) for path in paths]
    return marks
