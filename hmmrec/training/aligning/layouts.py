"""What aligned pages teach the networks that find lines: which ink is in which line, and what is no writing at all."""

from dataclasses import dataclass

import cv2
import numpy as np

from hmmrec.aligning.aligned import Alignment, Found
from hmmrec.aligning.picture import levelled
from hmmrec.features.passages import Ordered, Placed
from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.notation.document import union
from hmmrec.pages.arranging.labels import marker_of_text
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.frames import box_of, corners_of, rotation
from hmmrec.pictures.survey import Stuff
from hmmrec.training.aligning.lessons import axis, level_strokes, runs
from hmmrec.training.aligning.pages import AlignedPage
from hmmrec.training.synthesis.photos.pages import NOT_WRITING, UNKNOWN, Item, Sheet
from hmmrec.training.synthesis.photos.shapes import Shape

PHOTO_UNIT = 14  # pixels
_MOST_LOST = 8  # symbols and letters; if no more are missing, the ink that is left over is not writing
_INKED, _FAINT = 0.38, 0.12
_SLACK = 0.2  # units, so that a thin stroke has an area
_RULING = 4  # units; a straight line as long as this may be the paper's


def _lines(alignment: Alignment) -> tuple[Sheet, list[tuple[Found, int]]]:
    """Return an empty sheet with a page's axes, and each item with the number of its line."""
    sheet, items = Sheet(), []
    for run in runs(alignment, False):
        (level, slope), ends = axis(run), np.array([run[0].box[0], max(found.box[2] for found in run)])
        items += [(found, len(sheet.axes)) for found in run]
        sheet.axes.append(np.column_stack([ends, level + slope * ends]))
        sheet.sizes.append(float(np.median([found.size for found in run])))
    return sheet, items


def _stuff(found: Found) -> Stuff:
    return Stuff.WORDS if found.formula is None else Stuff.MATHS


def _near_writing(points: Floats, sheet: Sheet, items: list[tuple[Found, int]]) -> Bools:
    """Say which points lie in an item, or where a line's bullet or closing stop would be, which transcriptions omit."""
    boxes = [np.add(found.box, (-0.3, -0.3, 0.3, 0.3)) for found, _ in items]
    for (x, y), (far_x, far_y) in sheet.axes:
        boxes += [np.array([x - 2.5, y - 0.6, x, y + 0.6]), np.array([far_x, far_y - 0.6, far_x + 1, far_y + 0.8])]
    areas = np.array(boxes)[:, None]
    return np.asarray(((points > areas[..., :2]) & (points < areas[..., 2:])).all(axis=2).any(axis=0))


def _is_on_formula(box: Floats, alignment: Alignment) -> bool:
    """Say whether a stroke that is in nothing lies along a formula that has all its symbols, and is part of none."""
    (x, y), area = box.mean(axis=0), np.prod(box[1] - box[0] + _SLACK)
    for found in (found for found in alignment.found if found.whole):
        left, top, right, bottom = found.box
        if left < x < right and top - 0.5 < y < bottom + 0.5:
            symbols = np.array([own for part in found.parts for own in part.boxes])
            shared = (np.minimum(symbols[:, 2:], box[1]) - np.maximum(symbols[:, :2], box[0]) + _SLACK).clip(0)
            return bool(shared.prod(axis=1).max() < 0.3 * area and (box[1] - box[0]).max() > 0.4)
    return False


def sheet_of(page: AlignedPage) -> Sheet:
    """Return a page of ink in units, with an item for each stroke in the order of writing."""
    strokes, (sheet, items) = level_strokes(page), _lines(page.alignment)
    truths = {stroke: (int(_stuff(found)), line) for found, line in items for stroke in found.strokes}
    is_complete = page.alignment.tally.lost <= _MOST_LOST
    for stroke, seen in page.alignment.others:
        box = np.reshape(box_of(strokes[stroke]), (2, 2))
        is_doubtful = _near_writing(box.mean(axis=0)[None], sheet, items)[0] and np.ptp(box, axis=0).max() < 2.5
        if seen != Stuff.CROSSED_OUT and _is_on_formula(box, page.alignment):
            truths[stroke] = NOT_WRITING, -1
        elif seen in (Stuff.MATHS, Stuff.WORDS):
            truths[stroke] = NOT_WRITING if is_complete and not is_doubtful else UNKNOWN, -1
        else:
            truths[stroke] = seen if seen == Stuff.CROSSED_OUT or not is_doubtful else UNKNOWN, -1
    sheet.items = [Item(Shape.of([points]), *truths[number]) for number, points in enumerate(strokes)]
    return sheet


def passages_of(page: AlignedPage) -> list[Ordered]:
    """Return a page's lines, each up to a wide gap, in the order of its transcription."""
    passages = []
    for run in runs(page.alignment, False):
        box, strokes = union(found.box for found in run), [stroke for found in run for stroke in found.strokes]
        (level, slope), words = axis(run), sum(found.formula is None for found in run) / len(run)
        text, is_label = " ".join(found.text for found in run), marker_of_text(run[0].text) is not None
        placed = Placed(box, level + slope * (box[0] + box[2]) / 2, text, words, is_label)
        passages.append(Ordered(placed, run[0].place[0], float(np.median(strokes)) if strokes else None))
    return passages


@dataclass(frozen=True)
class Photo:
    """A levelled photograph with `PHOTO_UNIT` pixels to the unit. sheet: its axes and sizes, in those pixels.

    owner: for each pixel, 1 more than the place of its kind and line in `facts`, or 0 for paper.
    """

    grey: Ints
    owner: Ints
    facts: list[tuple[int, int]]
    sheet: Sheet


def photo_of(page: AlignedPage) -> Photo:
    assert page.grey is not None
    alignment, (sheet, items) = page.alignment, _lines(page.alignment)
    whole = box_of(corners_of(0, 0, *page.grey.shape[::-1]) @ rotation(alignment.angle) / alignment.unit)
    dark, frame = levelled(page.grey, alignment.angle, alignment.unit, whole, PHOTO_UNIT)
    ink = inkiness(dark, PHOTO_UNIT)
    inked = (ink > _INKED).view(np.uint8)
    long = _RULING * PHOTO_UNIT
    ruled = sum(
        cv2.morphologyEx(cv2.dilate(inked, np.ones(across, np.uint8)), cv2.MORPH_OPEN, np.ones(along, np.uint8))
        for across, along in (((2, 1), (1, long)), ((1, 2), (long, 1)))
    )
    facts = [(UNKNOWN, -1), (NOT_WRITING if alignment.tally.lost <= _MOST_LOST else UNKNOWN, -1)]
    owner = np.where(ink > _FAINT, 2, 0).astype(np.uint16)

    def pixels(box: Floats | tuple[float, ...], margin: float) -> tuple[slice, slice]:
        left, top, right, bottom = (
            (PHOTO_UNIT * (np.subtract(box, whole[:2] * 2) + margin * np.array([-1, -1, 1, 1])))
            .clip(0)
            .round()
            .astype(int)
        )
        return slice(top, bottom), slice(left, right)

    for found, _ in items:
        around = owner[pixels(np.add(found.box, (-1.5, 0, 0.5, 0)), 0.5)]
        around[around > 0] = 1
    for found, line in sorted(items, key=lambda item: item[0].whole):
        facts.append((_stuff(found), line))
        symbols = [own for part in found.parts for own in zip(part.boxes, part.labels, strict=True)]
        for box, label in [(found.box, "")] * (not found.whole) + symbols:
            at = pixels(box, 0.1)
            owner[at][(inked[at] > 0) & ((np.asarray(ruled)[at] == 0) | (label in ("-", r"\sqrt")))] = len(facts)
    shift = -PHOTO_UNIT * np.array(whole[:2])
    return Photo(frame.cut(page.grey), owner, facts, sheet.mapped(np.column_stack([PHOTO_UNIT * np.eye(2), shift])))
