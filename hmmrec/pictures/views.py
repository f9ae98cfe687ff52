"""The parts of a picture that hold writing, each cut out level and upright, with the strokes traced in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from hmmrec.ink.arrays import Ints, Points
from hmmrec.pictures.contrast import dark_on_light
from hmmrec.pictures.detection import Sighting, shipped_detector
from hmmrec.pictures.frames import Frame, corners_of, rotation
from hmmrec.pictures.masking import Mask, ink_mask, without_ruling
from hmmrec.pictures.rows import Row, pictured_rows
from hmmrec.pictures.survey import Stuff, Survey, survey_picture
from hmmrec.pictures.tracing import trace

_VIEW_UNIT = 56  # pixels, at most
_SHARP_EDGE = 40  # grey levels between a panel and its margin
_PLAIN = 6  # grey levels within which a screenshot's ground stays
_MORE_PRINTED = 0.65  # than another line, in the share of its ink; neat writing looks partly like print
_LEVEL = 0.06  # radians; the detector reads a line this tilted as it is
# In units:
_MARGIN = 0.8
_TIGHT = 1.8  # a picture with less around its writing is taken whole
_TALLEST, _WIDEST = 10.5, 45  # more writing than this is read line by line
_NEARBY = 2.5
_SMALL = 200  # square units of a whole picture
_CUT_OFF = 0.3  # a line whose axis is this near the picture's edge is a neighbour's


@dataclass(frozen=True, eq=False)
class View:
    """Dark writing on a light ground, as `frame` shows it, with digits about `unit` pixels high.

    plain: the picture has one colour all around the writing, so that there is no paper to tell the ink from.
    """

    grey: Ints
    frame: Frame
    unit: float
    plain: bool = False

    @cached_property
    def sighting(self) -> Sighting:
        """What the shipped detector finds."""
        return shipped_detector().sight(self.grey, self.unit)

    def upside_down(self) -> "View":
        """Return it turned half round, with the same strokes in the same order. Its frame is left unturned."""
        turned = replace(self, grey=np.ascontiguousarray(self.grey[::-1, ::-1]))
        vars(turned)["strokes"] = [np.array(self.grey.shape[::-1]) - points for points in self.strokes]
        return turned

    @cached_property
    def _mask(self) -> Mask:
        return ink_mask(self.grey, self.unit, self.sighting, self.plain)

    @property
    def is_crisp(self) -> bool:
        """Whether its strokes are traced in its own pixels."""
        return self._mask.is_crisp

    @property
    def grain(self) -> float:
        """How much its paper varies, where the ink is 1: 0 in a screenshot, and about 0.04 in a small, dim photo."""
        return self._mask.grain

    @cached_property
    def strokes(self) -> list[Points]:
        """The writing's centre lines in the view's pixels, as a writer would draw them. Raises `TooIntricate`."""
        mask, zoom, *_ = self._mask
        strokes = [(points + 0.5) / zoom for points in trace(mask)] if mask.any() else []
        return strokes if self.plain else without_ruling(strokes, self.unit, self.sighting)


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
        crossed = self.survey.stuff[low[1] : high[1], low[0] : high[0], Stuff.CROSSED_OUT] > 0.6
        others = np.isin(owner, without) | crossed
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
    if (ground := _ground_of_tight_drawing(grey)) is not None:
        margin = max(min(grey.shape) // 4, 8)
        return _moved(formula_views(np.pad(grey, margin, constant_values=ground)), np.array([-margin, -margin]))
    stands_out = (cv2.absdiff(grey, np.full_like(grey, grey[0, 0])) > _PLAIN).view(np.uint8)
    left, top, width, height = cv2.boundingRect(stands_out)
    if not width:
        return []
    inner = stands_out[top : top + height, left : left + width]
    if inner.size < 0.95 * grey.size and min(width, height) > 30 and inner.mean() > 0.85:  # a panel inside a margin
        painted = _without_margin(grey)
        if painted is not grey or inner.mean() > 0.9:
            panel = painted[top + 2 : top + height - 2, left + 2 : left + width - 2]
            return _moved(formula_views(panel), np.array([left + 2, top + 2]))
    plain = bool(0 < left < grey.shape[1] - width and 0 < top < len(grey) - height and stands_out.mean() < 0.3)
    plain = plain and int(np.count_nonzero(stands_out)) < 0.5 * width * height + 12 * (width + height)
    margin = max(min(width, height) // 3, max(width, height) // 12, 8)
    corner = np.array([max(left - margin, 0), max(top - margin, 0)])
    part = grey[corner[1] : top + height + margin, corner[0] : left + width + margin]
    sheet = Sheet(part, survey_picture(part, slack=0.4))
    views = _views(sheet, corners_of(left, top, left + width, top + height) - corner if plain else None)
    is_drawing = plain or (max(width, height) < 300 and np.bincount(part.ravel()).max() > 0.6 * part.size)
    if is_drawing and not any(view.strokes for view in views):
        plain = True
        views = [
            sheet.view(corners_of(0, 0, *part.shape[::-1]), 0, max(min(width, height), max(width, height) / 8, 8), ())
        ]
    return _moved([replace(view, plain=plain) for view in views], corner)


def _without_margin(grey: Ints) -> Ints:
    """Paint the margin in the panel's colour. A slanted sheet would keep slivers of the desk, which look like ink."""
    apart = cv2.absdiff(grey, np.full_like(grey, grey[0, 0]))
    regions = np.asarray(cv2.connectedComponents((apart < _SHARP_EDGE / 2).view(np.uint8), connectivity=4)[1])
    margin = regions == regions[0, 0]
    wider = cv2.dilate(margin.view(np.uint8), np.ones((9, 9), np.uint8)) > 0
    surrounds = margin[[0, -1]].all() and margin[:, [0, -1]].all() and wider.mean() < 0.9
    if not surrounds or np.median(apart[wider & ~margin]) < _SHARP_EDGE:  # it is only a change of light
        return grey
    return np.where(wider, np.median(grey[~wider][::16]).astype(np.uint8), grey)


def _ground_of_tight_drawing(grey: Ints) -> int | None:
    """Return the ground of a drawing that was cropped to its ink, where a bar along the edge is no ruling."""
    counts = np.bincount(grey[::3, ::3].ravel())
    if counts.max() < 0.6 * counts.sum() or min(grey.shape) < 8:
        return None
    inked = (cv2.absdiff(grey, np.full_like(grey, counts.argmax())) > 60).view(np.uint8)
    if not all(edge.any() for edge in (inked[:3], inked[-3:], inked[:, :3], inked[:, -3:])):
        return None
    boxes = cv2.connectedComponentsWithStats(inked)[2][1:]
    at_edge = (boxes[:, 1] == 0) | (boxes[:, 1] + boxes[:, 3] == len(grey))
    scraps = at_edge & (boxes[:, 2:4].max(axis=1) < 0.6 * np.quantile(boxes[:, 3], 0.8))  # of neighbouring lines
    lines = sum(np.count_nonzero(np.diff(inked.mean(axis=axis) > 0.9, prepend=False)) for axis in range(2)) / 2
    return int(counts.argmax()) if scraps.sum() < 2 and lines < 3 else None


def _moved(views: list[View], corner: np.ndarray) -> list[View]:
    """Return views of a part of a picture, which has this corner, as views of the whole."""
    corners = (np.add(view.frame.corner, corner @ rotation(view.frame.angle)).tolist() for view in views)
    return [
        replace(view, frame=replace(view.frame, corner=tuple(own))) for view, own in zip(views, corners, strict=True)
    ]


def _views(sheet: Sheet, drawn: Points | None) -> list[View]:
    """drawn: the corners of all that is on the picture, if its ground is plain."""
    survey, rows = sheet.survey, sheet.rows
    angle, whole = survey.frame.angle, corners_of(0, 0, *sheet.grey.shape[::-1])
    anything = survey.stuff[..., Stuff.NOTHING] < 0.5
    blots = np.asarray(cv2.connectedComponents(anything.view(np.uint8))[1])
    at_edge = np.concatenate([blots[:2].ravel(), blots[-2:].ravel(), blots[:, :2].ravel(), blots[:, -2:].ravel()])
    inked = survey.frame.outward(np.argwhere(anything & ~np.isin(blots, at_edge if rows else []))[:, ::-1] + 0.5)
    inked = inked if drawn is None else drawn
    if not rows:  # a lone sign may look like a mark or a figure
        side = float(np.ptp(inked, axis=0).max()) if len(inked) > 5 or drawn is not None else 0
        return [sheet.view(inked, angle, min(side, max(survey.unit, side / 3)), ())] if side else []
    is_long = {row: np.ptp((row.points @ rotation(row.angle))[:, 0]) > 4 * row.unit for row in rows}
    for unwanted in (
        sheet.is_cut_off,
        lambda row: is_long[row] and row.words > (0.3 if row.printed > 0.5 else 0.8),
        lambda row: is_long[row] and row.printed > _MORE_PRINTED + min(own.printed for own in sheet.rows),
    ):
        some = [row for row in rows if not unwanted(row)]
        rows = some if sum(len(row.points) for row in some) > 0.08 * sum(len(row.points) for row in rows) else rows
    weights = [len(row.points) for row in rows]
    unit = float(np.exp(np.average(np.log([row.unit for row in rows]), weights=weights)))
    points = np.concatenate([row.points for row in rows])
    width, height = np.ptp(points @ rotation(angle), axis=0) / unit
    if len(rows) > 1 and (height > _TALLEST or width > _WIDEST):
        rows.sort(key=lambda row: (row.middle @ rotation(angle))[1])
        return [sheet.view(row.points, row.angle, row.unit, sheet.others(row)) for row in rows]
    aside = [number for number in sheet.others(*rows) if not sheet.is_cut_off(sheet.rows[number])]
    if not aside:  # what the survey took for marks or figures nearby may be parts of the formula
        near = ((inked > points.min(axis=0) - _NEARBY * unit) & (inked < points.max(axis=0) + _NEARBY * unit)).all(
            axis=1
        )
        is_small = np.prod(whole[-1] / unit) < _SMALL
        points = np.concatenate([points, inked if is_small or drawn is not None else inked[near]])
    return [sheet.view(points, float(np.average([row.angle for row in rows], weights=weights)), unit, aside)]
