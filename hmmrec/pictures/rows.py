"""From a survey's maps to lines of writing. Each cell of ink votes for the axis that the network points it to."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints, Points
from hmmrec.pictures.frames import Frame, box_of, rotation
from hmmrec.pictures.survey import CELL, SURVEY_UNIT, Stuff, Survey

INKED = 0.4  # the chance of writing from which a cell counts
_FAINT = 0.3  # of the writing's contrast
# In units:
_FARTHEST_AXIS = 1.5
_WIDEST_SPACE = 2.6
_SAME_LEVEL = 0.55


@dataclass(frozen=True, eq=False)
class Row:
    """A line of writing, in the page's coordinates. points: of its ink. middle: a point on its axis.

    words, printed: the shares of its ink that seem to be words, and print.
    """

    points: Points
    middle: Points
    angle: float
    unit: float
    words: float
    printed: float

    def frame(self, unit: float, margin: float) -> Frame:
        """Return a level frame around it, in which its digits are `unit` pixels high. The margin is in units."""
        return Frame.around(self.points, self.angle, self.unit / unit, margin * self.unit)

    def band(self, unit: float, height: int) -> Frame:
        """Return a level frame of this many pixels about its axis."""
        whole, level = self.frame(unit, 0.7), float((self.middle @ rotation(self.angle))[1])
        return Frame(
            self.angle,
            (whole.corner[0], level - height / 2 * whole.pixel),
            whole.pixel,
            (max(whole.size[0], 16), height),
        )


def votes(survey: Survey, cells: Ints) -> Ints:
    """Return the number of the axis that each cell (n, 2), as column and row, belongs to, or 0 if none is near."""
    unit = survey.unit / survey.frame.pixel
    axes = _axes(survey.axis, unit)
    if not axes.any():
        return np.zeros(len(cells), int)
    distances, nearest = cv2.distanceTransformWithLabels(
        (axes == 0).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    x, y = cells.T
    y = (y + survey.rise[y, x]).round().astype(int).clip(0, len(axes) - 1)
    return np.where(distances[y, x] < _FARTHEST_AXIS * unit, axes[axes > 0][nearest[y, x].astype(int) - 1], 0)


def _axes(chances: Floats, unit: float) -> Ints:
    """Return a map of numbered axes. Those that continue one another across a space share a number."""
    count, labels, boxes, _ = cv2.connectedComponentsWithStats((chances > 0.45).view(np.uint8), connectivity=4)
    number, ends = np.zeros(count, int), np.zeros((count, 2))
    kept = [n for n in range(1, count) if boxes[n, 4] >= 0.2 * unit**2]
    for n in kept:
        left, top, width, height, _ = boxes[n].tolist()
        own, reach = labels[top : top + height, left : left + width] == n, math.ceil(1.5 * unit)
        ends[n] = [top + np.nonzero(part)[0].mean() for part in (own[:, :reach], own[:, -reach:])]
    open_ends: list[int] = []
    for n in sorted(kept, key=lambda own: boxes[own, 0]):
        open_ends = [
            other for other in open_ends if boxes[n, 0] - boxes[other, 0] - boxes[other, 2] < _WIDEST_SPACE * unit
        ]
        steps = {other: abs(ends[other, 1] - ends[n, 0]) for other in open_ends}
        before = min(steps, key=steps.__getitem__, default=0)
        number[n] = number[before] if before and steps[before] < _SAME_LEVEL * unit else n
        open_ends.append(n)
    return number[np.asarray(labels, np.intp)]


def row_of(survey: Survey, cells: Ints, points: Points | None = None) -> Row:
    """Return the line that some cells (n, 2) make up. `points` are its ink's, if they are known more exactly."""
    x, y = cells.T
    style, stuff = survey.style[y // 2, x // 2], survey.stuff[y, x]
    own = SURVEY_UNIT / CELL * math.exp(float(np.median(style[:, 0])))
    trust = len(cells) / (len(cells) + 60)  # a symbol or two say little about their size
    unit = own**trust * (survey.unit / survey.frame.pixel) ** (1 - trust)
    levels, across = y + 0.5 + survey.rise[y, x], x - x.mean()
    stiffness = len(x) * (2 * unit) ** 2
    slope = float((across @ levels + stiffness * np.median(style[:, 1])) / (across @ across + stiffness))
    middle = survey.frame.outward(np.array([x.mean() + 0.5, np.median(levels - slope * across)]))
    words = float(stuff[:, Stuff.WORDS].sum() / (stuff[:, [Stuff.MATHS, Stuff.WORDS]].sum() + 1e-6))
    points = survey.frame.outward(cells + 0.5) if points is None else points
    return Row(
        points,
        middle,
        survey.frame.angle + math.atan(slope),
        unit * survey.frame.pixel,
        words,
        float(np.mean(style[:, 6] > 0)),
    )


def pictured_rows(survey: Survey) -> tuple[list[Row], Ints]:
    """Return a picture's lines, and a map of the cells with each line's place in that list, or -1."""
    inked = _without_faint(survey.writing > INKED, survey)
    owner = np.full(inked.shape, -1)
    cells = np.argwhere(inked)[:, ::-1]
    if not len(cells):
        return [], owner
    x, y = cells.T
    unit = survey.unit / survey.frame.pixel
    chosen = votes(survey, cells)
    blots = np.asarray(cv2.connectedComponents(inked.view(np.uint8))[1])[y, x]
    for members in grouped(blots):  # touching ink is mostly of one line
        counts = np.bincount(chosen[members])
        if counts.max() > 0.7 * len(members) and (counts.max() == len(members) or np.ptp(y[members]) < 2.2 * unit):
            chosen[members] = counts.argmax()
    stray = np.zeros(inked.shape, np.uint8)
    stray[y[chosen == 0], x[chosen == 0]] = 1
    stray = np.asarray(cv2.dilate(stray, np.ones((math.ceil(0.6 * unit), math.ceil(2 * unit)), np.uint8)))
    chosen = np.where(chosen > 0, chosen, -np.asarray(cv2.connectedComponents(stray)[1])[y, x])
    rows: list[Row] = []
    for members in grouped(chosen):
        left, top, right, bottom = box_of(cells[members])
        sure = survey.writing[y[members], x[members]]
        if max(right - left, bottom - top) > 0.5 * unit and sure.sum() > 1.3 * unit and sure.max() > 0.75:
            owner[y[members], x[members]] = len(rows)
            rows.append(row_of(survey, cells[members]))
    return rows, owner


def _without_faint(inked: Bools, survey: Survey) -> Bools:
    """Drop what is far fainter than the writing, since it shows through from the other side of the sheet."""
    if not inked.any():
        return inked
    count, blots = cv2.connectedComponents(inked.view(np.uint8))
    blot, contrast = blots[inked].astype(np.intp), survey.contrast[inked]
    strong = np.bincount(blot, contrast > _FAINT * np.quantile(contrast, 0.8), count) / np.maximum(
        np.bincount(blot, minlength=count), 1
    )
    kept = inked.copy()
    kept[inked] = (strong[blot] > 0.75) | (
        (strong[blot] > 0.15) & (contrast > 0.7 * _FAINT * np.quantile(contrast, 0.8))
    )
    return kept


def grouped(numbers: Ints) -> list[Ints]:
    """Return the places of each distinct number."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []
