"""The parts of a picture that hold writing, each cut out level and upright, with the strokes traced in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from hmmrec.ink.arrays import Ints, Points
from hmmrec.pictures.contrast import dark_on_light
from hmmrec.pictures.detection import MASK_ZOOM, Sighting, shipped_detector
from hmmrec.pictures.frames import Frame, corners_of, rotation
from hmmrec.pictures.rows import Row, pictured_rows
from hmmrec.pictures.survey import Survey, survey_picture
from hmmrec.pictures.tracing import trace

_VIEW_UNIT = 34  # pixels, at most
_LEVEL = 0.06  # radians; the detector reads a line this tilted as it is
# In units:
_MARGIN = 0.6
_TIGHT = 1.6  # a picture with less around its writing is taken whole
_TALLEST, _WIDEST = 10.5, 45  # more writing than this is read line by line
_CUT_OFF = 0.3  # a line whose axis is this near the picture's edge is a neighbour's


@dataclass(frozen=True, eq=False)
class View:
    """Dark writing on a light ground, as `frame` shows it, with digits about `unit` pixels high."""

    grey: Ints
    frame: Frame
    unit: float

    @cached_property
    def sighting(self) -> Sighting:
        """What the shipped detector finds."""
        return shipped_detector().sight(self.grey, self.unit)

    @cached_property
    def strokes(self) -> list[Points]:
        """The centre lines of the writing in the view's pixels, as a writer would draw them. Raises `TooIntricate`."""
        inked = self.sighting.lines > -0.7
        count, blots = cv2.connectedComponents(inked.view(np.uint8))
        sure = np.bincount(blots[self.sighting.lines > 0.5].astype(np.intp), minlength=count) > 1
        mask = sure[np.asarray(blots, np.intp)] & inked
        return [(points + 0.5) / (MASK_ZOOM * self.sighting.scale) for points in trace(mask)] if mask.any() else []


class Sheet:
    """A surveyed picture and its lines."""

    def __init__(self, grey: Ints, survey: Survey) -> None:
        self.grey, self.survey = grey, survey
        self.rows, self._owner = pictured_rows(survey)

    def view(
        self, points: Points, angle: float, unit: float, without: Sequence[int], hidden: Points | None = None
    ) -> View:
        """Return a view of some writing. The lines numbered in `without` are painted out, as is the ink at `hidden`."""
        square = round(angle / (np.pi / 2)) * np.pi / 2
        angle, pixel = square if abs(angle - square) < _LEVEL else angle, max(unit / _VIEW_UNIT, 1)
        whole = corners_of(0, 0, *self.grey.shape[::-1]) @ rotation(angle)
        level = points @ rotation(angle)
        low, high, least, most = level.min(axis=0), level.max(axis=0), whole.min(axis=0), whole.max(axis=0)
        low = np.where(low - least < _TIGHT * unit, least, (low - _MARGIN * unit).round())
        high = np.where(most - high < _TIGHT * unit, most, (high + _MARGIN * unit).round())
        frame = Frame.around(corners_of(*low, *high) @ rotation(angle).T, angle, pixel)
        return View(self.cut(frame, unit / pixel, without, hidden), frame, unit / pixel)

    def cut(self, frame: Frame, unit: float, without: Sequence[int], hidden: Points | None = None) -> Ints:
        """Return what a frame shows, dark on light, without some lines."""
        grey = dark_on_light(frame.cut(self.grey))
        cells = self.survey.frame.inward(frame.corners)
        last = np.array(self._owner.shape[::-1])
        low = (cells.min(axis=0).astype(int) - 3).clip(0, last - 1)
        high = (cells.max(axis=0).astype(int) + 4).clip(low + 1, last)
        owner = self._owner[low[1] : high[1], low[0] : high[0]]
        others = np.isin(owner, without)
        if hidden is not None:
            x, y = (self.survey.frame.inward(hidden).astype(int) - low).T
            inside = (x >= 0) & (y >= 0) & (x < others.shape[1]) & (y < len(others))
            others[y[inside], x[inside]] = True
        if not others.any():
            return grey
        far_from_others, far_from_own = (
            cv2.distanceTransform((~own).view(np.uint8), cv2.DIST_L2, 3) for own in (others, (owner >= 0) & ~others)
        )
        covered = (far_from_others < np.minimum(far_from_own, 3)).astype(np.float32)
        part = self.survey.frame
        corner = tuple((np.array(part.corner) + low * part.pixel).tolist())
        share = frame.carried(covered, Frame(part.angle, corner, part.pixel, covered.shape[::-1]))
        side = int(0.75 * unit) | 1
        paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
        return (grey + (1.5 * share).clip(0, 1) * (paper.astype(np.float32) - grey)).astype(np.uint8)

    def others(self, *kept: Row) -> list[int]:
        return [number for number, row in enumerate(self.rows) if row not in kept]

    def is_cut_off(self, row: Row) -> bool:
        whole = corners_of(0, 0, *self.grey.shape[::-1]) @ rotation(self.survey.frame.angle)
        level = (row.middle @ rotation(self.survey.frame.angle))[1]
        return bool(min(level - whole[:, 1].min(), whole[:, 1].max() - level) < _CUT_OFF * self.survey.unit)


def formula_views(grey: Ints) -> list[View]:
    """Return a view of a picture's formula, or one for each line from the top if there is much. None if it is blank.

    Print beside handwriting, and words beside maths, are set aside.
    """
    sheet = Sheet(grey, survey_picture(grey, slack=0.4))
    rows, angle = sheet.rows, sheet.survey.frame.angle
    for wanted in (lambda row: not sheet.is_cut_off(row), lambda row: row.printed < 0.7, lambda row: row.words < 0.8):
        some = [row for row in rows if wanted(row)]
        rows = some if sum(len(row.points) for row in some) > 0.08 * sum(len(row.points) for row in rows) else rows
    if not rows:
        return []
    weights = [len(row.points) for row in rows]
    unit = float(np.exp(np.average(np.log([row.unit for row in rows]), weights=weights)))
    points = np.concatenate([row.points for row in rows])
    width, height = np.ptp(points @ rotation(angle), axis=0) / unit
    if len(rows) == 1 or (height < _TALLEST and width < _WIDEST):
        aside = [number for number in sheet.others(*rows) if not sheet.is_cut_off(sheet.rows[number])]
        return [sheet.view(points, float(np.average([row.angle for row in rows], weights=weights)), unit, aside)]
    rows.sort(key=lambda row: (row.middle @ rotation(angle))[1])
    return [sheet.view(row.points, row.angle, row.unit, sheet.others(row)) for row in rows]
