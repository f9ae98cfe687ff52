"""A first, coarse look at a whole picture: where the writing is, how large, which way up, and of what kind."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points, log_softmax
from hmmrec.pictures.frames import Frame
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

SURVEY = "survey.onnx"
SURVEY_UNIT = 10.0
"""The height in pixels of a digit, at which the survey network finds lines. It tells sizes from 4 to 36."""
CELL = 2  # pixels
_MOST_PIXELS = 6_000_000
_LOOKS = 3
_LEAST_WRITING = 12  # cells
_NEAR_ENOUGH = 0.17  # the log of a size's error
_LEVEL_ENOUGH = 0.12  # radians
_PLAINLY_UPRIGHT, _ENOUGH_TO_TURN = 0.72, 70  # a chance, and cells of writing


class Stuff(IntEnum):
    """What a cell of a page holds."""

    NOTHING = 0
    MATHS = 1
    WORDS = 2
    FIGURE = 3
    MARK = 4  # a box, an underline, an arrow between lines, or a table's rule
    CROSSED_OUT = 5


def survey_input(grey: Ints) -> Floats:
    """Return (height, width, 3): how far each pixel stands out, lighter or darker, in two ways, and its brightness."""
    ground = cv2.medianBlur(cv2.copyMakeBorder(grey, 8, 8, 8, 8, cv2.BORDER_REFLECT), 21)[8:-8, 8:-8]
    contrast = cv2.absdiff(grey, ground).astype(np.float32)
    nearby = cv2.blur(cv2.dilate(contrast, np.ones((21, 21), np.uint8)), (15, 15))
    return np.dstack([np.sqrt(contrast / 100), 1.5 * contrast / (nearby + 10), 0.5 + grey / np.float32(400)])


@dataclass(frozen=True, eq=False)
class Survey:
    """Maps of a page with a value for each cell of `frame`.

    stuff: (rows, columns, kinds), probabilities. axis: the chance of lying on a line's axis. rise: how many cells below
    the axis of the cell's own line lies. style: as the network gives it, for every second cell.
    contrast: of the cell's ink with its ground.
    """

    frame: Frame
    stuff: Floats
    axis: Floats
    rise: Floats
    style: Floats
    contrast: Floats

    @cached_property
    def writing(self) -> Floats:
        return self.stuff[..., Stuff.MATHS] + self.stuff[..., Stuff.WORDS]

    @cached_property
    def _styles(self) -> Floats:
        rows, columns = np.nonzero(self.writing > 0.5)
        return self.style[rows // 2, columns // 2]

    @property
    def amount(self) -> int:
        """How many cells hold writing."""
        return len(self._styles)

    @cached_property
    def unit(self) -> float:
        """The height of the usual digit, in the page's own coordinates."""
        size = float(np.median(self._styles[:, 0])) if self.amount else 0.0
        return SURVEY_UNIT * math.exp(size) * self.frame.pixel / CELL

    @property
    def slope(self) -> float:
        return float(np.median(self._styles[:, 1]))

    @property
    def upright(self) -> float:
        """The chance that the writing is the right way up, for its average cell."""
        return float(np.exp(log_softmax(self._styles[:, 2:6]))[:, 0].mean()) if self.amount >= _LEAST_WRITING else 0.0


@cache
def _network() -> "InferenceSession":
    return ModelFolder(SHIPPED / "pages", kinds=("pages",)).checked(lambda folder: folder.network(SURVEY))


def _look(render: Callable[[Frame], Ints], corners: Points, unit: float, angle: float, margin: float) -> Survey:
    frame = Frame.around(corners, angle, unit / SURVEY_UNIT, margin * unit)
    if (excess := max(frame.size[0], 32) * max(frame.size[1], 32) / _MOST_PIXELS) > 1:
        frame = Frame.around(
            corners, angle, frame.pixel * max(excess**0.5, excess * 32 / max(min(frame.size), 32)), margin * unit
        )
    seen = survey_input(render(frame))
    padded = np.pad(seen.transpose(2, 0, 1), [(0, 0), *((0, -side % 8) for side in seen.shape[:2])])
    cells, style = (own[0] for own in _network().run(None, {"pixels": padded[None]}))
    coarse = frame.scaled(1 / CELL)
    cells = cells[:, : coarse.size[1], : coarse.size[0]]
    stuff = np.exp(log_softmax(cells[:-2], axis=0)).transpose(1, 2, 0)
    axis = 1 / (1 + np.exp(-cells[-2].clip(-20, 20)))
    contrast = cv2.dilate(np.square(seen[..., 0]), np.ones((3, 3), np.uint8))[::CELL, ::CELL] / (
        seen[::CELL, ::CELL, 2] - 0.3
    )
    return Survey(coarse, stuff, axis, cells[-1] * (SURVEY_UNIT / CELL), style.transpose(1, 2, 0), contrast)


def _settled(look: Callable[[float, float], Survey], found: Survey, turn: bool, slack: float) -> Survey:
    """Look again until the writing is level, upright and of the size at which the network finds lines."""
    may_lie = turn
    for _ in range(_LOOKS):
        if found.amount < _LEAST_WRITING:
            break
        error, angle = abs(math.log(found.unit * CELL / found.frame.pixel / SURVEY_UNIT)), found.frame.angle
        if may_lie and error < 0.6 and found.upright < _PLAINLY_UPRIGHT and found.amount > _ENOUGH_TO_TURN:
            may_lie = False
            other = max(
                (look(found.unit, angle + quarter * math.pi / 2) for quarter in (1, 2, 3)), key=lambda own: own.upright
            )
            found = other if other.upright > max(found.upright + 0.2, _PLAINLY_UPRIGHT) else found
            continue
        if turn and abs(found.slope) > _LEVEL_ENOUGH:
            angle += found.slope
        elif error < slack:
            break
        again = look(found.unit, angle)
        if again.amount < _LEAST_WRITING / 2:
            break
        found = again
    return found


def survey_picture(grey: Ints, slack: float = _NEAR_ENOUGH) -> Survey:
    """Survey a grey picture. `slack` is how far, as a log, the writing's size may stay from `SURVEY_UNIT`."""
    height, width = grey.shape
    corners = np.array([(0, 0), (width, 0), (0, height), (width, height)], float)
    look = partial(_look, lambda frame: frame.cut(grey), corners, margin=0)
    guess = min(min(grey.shape) / 2.5, max(max(grey.shape) / 42, 18))
    found = look(guess, 0)
    for unit in (guess * 2.5, guess / 2.5):
        if found.amount < 4 * _LEAST_WRITING and 4 < unit < 1.2 * min(grey.shape):
            found = max(found, look(unit, 0), key=lambda own: own.amount * own.frame.pixel)
    return _settled(look, found, True, slack)


def drawn(strokes: Sequence[Points], frame: Frame, pen: float) -> Ints:
    """Return strokes black on white, with a pen of about this many pixels."""
    canvas, double = np.full((2 * frame.size[1], 2 * frame.size[0]), 255, np.uint8), frame.scaled(2)
    parts = [
        (8 * (double.inward(np.concatenate([own, own[-1:]])) - 0.5)).clip(-1e6, 1e6).astype(np.int32) for own in strokes
    ]
    cv2.polylines(canvas, parts, False, 0, max(round(2 * pen - 1), 1), cv2.LINE_AA, 3)
    return np.asarray(cv2.resize(canvas, frame.size, interpolation=cv2.INTER_AREA))
