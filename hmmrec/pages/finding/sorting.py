"""Sorting a page's strokes into kinds and lines, by a network that sees each stroke among its neighbours."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmrec.features.neighbours import in_letters, sorter_inputs
from hmmrec.ink.arrays import Floats, Ints, Points, softmax
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.pictures.frames import rotation
from hmmrec.pictures.rows import Row, grouped
from hmmrec.pictures.survey import Stuff
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

SORTER = "sorter.onnx"
_LEVEL_ENOUGH, _TURNS, _FEWEST_TO_TURN = 0.12, 3, 12  # radians; further looks; strokes
_WRITING = 0.35  # the chance from which a stroke is read, since the readers can still leave it out
_SIZE_TRUST = 5  # strokes, at which a line's size is half its own and half the page's
_STIFFNESS = 2.0  # units; a line much shorter than this keeps to the page's direction


@dataclass(frozen=True)
class InkLine:
    strokes: list[int]
    row: Row


@dataclass(frozen=True)
class Sorted:
    """angle: the direction of the writing. unit: the height of its digits. stuff: (strokes, `Stuff`), probabilities."""

    angle: float
    unit: float
    stuff: Floats
    lines: list[InkLine]


class _Look(NamedTuple):
    """The network's outputs for a page turned by `angle`. Lengths are the page's own."""

    angle: float
    stuff: Floats
    near: Ints
    links: Floats
    axis: Points  # for each stroke, the point of its line's axis above or below it, on the turned page
    sizes: Floats
    direction: complex  # at most 1 long, and shorter the less sure

    @property
    def writing(self) -> Floats:
        return self.stuff[:, Stuff.MATHS] + self.stuff[:, Stuff.WORDS]


@cache
def _network() -> "InferenceSession":
    return ModelFolder(SHIPPED / "pages", kinds=("pages",)).checked(lambda folder: folder.network(SORTER))


def sort_strokes(strokes: Sequence[Points], turn: bool = True, unit: float | None = None) -> Sorted:
    """turn: the writing may run in any direction. unit: about the height of a digit, if the rest of a page shows it."""
    points, paths = np.concatenate(strokes), clean(strokes)
    corner, scale = (
        points.min(axis=0),
        float(np.ptp(points / 2, axis=0).max()) * 2 / max(float(paths.max()), 1e-6) or 1.0,
    )
    look = _look(paths, 0.0, scale)
    for _ in range(_TURNS if turn and len(strokes) >= _FEWEST_TO_TURN else 0):
        if abs(tilt := np.angle(look.direction)) < _LEVEL_ENOUGH:
            break
        square = round((look.angle + tilt) / (math.pi / 2)) * math.pi / 2
        other = _look(paths, square if abs(look.angle + tilt - square) < _LEVEL_ENOUGH else look.angle + tilt, scale)
        if other.direction.real <= look.direction.real:
            break
        look = other
    written = np.flatnonzero(look.writing > _WRITING)
    if not len(written) and len(strokes) < _FEWEST_TO_TURN and unit is None:  # a lone sign may look like a mark
        written = np.arange(len(strokes))
    usual = float(np.median(look.sizes[written] if len(written) else look.sizes))
    usual = _blended(usual, len(written), unit or usual)
    lines = [written[members] for members in grouped(_lines(look.near, look.links, written))]
    rows = [InkLine(members.tolist(), _row(look, members, strokes, corner, usual)) for members in lines]
    return Sorted(look.angle, usual, look.stuff, rows)


def _look(paths: Paths, angle: float, scale: float) -> _Look:
    level = (paths @ rotation(angle)).astype(np.float32)
    seen = in_letters(level)
    letter = scale * float(np.ptp(level, axis=(0, 1)).max() / max(seen.max(), 1e-6) or 1)
    inputs = sorter_inputs(seen)
    kinds, links, style = _network().run(None, inputs)
    stuff = np.column_stack([np.zeros(len(kinds)), softmax(kinds) + 1e-5])
    axis = scale * level.mean(axis=1).astype(float) + letter * style[:, :1] * np.array([0, 1])
    direction = np.average(style[:, 2] + 1j * style[:, 3], weights=stuff[:, Stuff.MATHS] + stuff[:, Stuff.WORDS])
    return _Look(
        angle, stuff, inputs["near"], links, axis, letter * np.exp(style[:, 1].astype(float)), complex(direction)
    )


def _blended(size: float, strokes: int, usual: float) -> float:
    trust = strokes / (strokes + _SIZE_TRUST)
    return size**trust * usual ** (1 - trust)


def _lines(near: Ints, links: Floats, written: Ints) -> Ints:
    """Return a number for the line of each written stroke.

    The two groups with the greatest sum of log odds between them are joined, as long as any sum is positive. So one
    false link does not join two lines.
    """
    place = np.full(len(near), -1)
    place[written] = np.arange(len(written))
    own, other = np.broadcast_arrays(np.arange(len(written))[:, None], place[near[written]])
    kept = (other >= 0) & (other != own)
    pairs, which = np.unique(
        np.minimum(own, other)[kept] * len(written) + np.maximum(own, other)[kept], return_inverse=True
    )
    between: list[dict[int, float]] = [{} for _ in written]
    queue = []
    for pair, odds in zip(pairs.tolist(), np.bincount(which, links[written][kept]).tolist(), strict=True):
        first, second = divmod(pair, len(written))
        between[first][second] = between[second][first] = odds
        if odds > 0:
            queue.append((-odds, first, second))
    heapq.heapify(queue)
    members = [[number] for number in range(len(written))]
    while queue:
        loss, first, second = heapq.heappop(queue)
        if between[first].get(second) != -loss:  # one of them has grown since
            continue
        first, second = sorted((first, second), key=lambda group: -len(between[group]))
        del between[first][second], between[second][first]
        for third, odds in between[second].items():
            del between[third][second]
            between[first][third] = between[third][first] = total = between[first].get(third, 0.0) + odds
            if total > 0:
                heapq.heappush(queue, (-total, first, third))
        between[second], members[first], members[second] = {}, members[first] + members[second], []
    line = np.zeros(len(written), int)
    for group in filter(None, members):
        line[group] = min(group)
    return line


def _row(look: _Look, members: Ints, strokes: Sequence[Points], corner: Points, usual: float) -> Row:
    unit, (x, y) = _blended(float(np.median(look.sizes[members])), len(members), usual), look.axis[members].T
    across = (x - x.mean()) / unit
    slope = float(across @ (y - y.mean()) / unit / (across @ across + len(x) * _STIFFNESS**2))
    middle = np.array([x.mean(), np.median(y - slope * unit * across)]) @ rotation(look.angle).T + corner
    words = float(look.stuff[members, Stuff.WORDS].sum() / look.writing[members].sum())
    return Row(np.concatenate([strokes[n] for n in members]), middle, look.angle + math.atan(slope), unit, words, 0.0)
