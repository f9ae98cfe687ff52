"""What people draw around a line of writing to point at a part of it: arrows, underlines, brackets and rings.

None of it is transcribed. Lengths are in digit heights.
"""

import math
import random
from collections.abc import Callable, Sequence

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.doodles import Box

_NARROWEST_UNDERLINED = 1.8  # a line under one letter is an accent
_CLEARANCE = 0.12


def annotation(strokes: Sequence[Points], rng: random.Random) -> list[Points]:
    """Return the strokes of one mark on a level line of writing, or none if the place that was tried has no room."""
    boxes = np.array([(*points.min(axis=0), *points.max(axis=0)) for points in strokes], float)
    (draw,) = rng.choices([*_KINDS], [*_KINDS.values()])
    marks = draw(boxes, rng)
    if marks and draw in (_pointer, _link, _speck):
        ink, drawn = (np.concatenate([points[::3] for points in own]) for own in (strokes, marks))
        near = ink[((ink > drawn.min(axis=0) - 1) & (ink < drawn.max(axis=0) + 1)).all(axis=1)]
        least = np.abs(drawn[:, None] - near).max(axis=2).min(initial=1)
        return marks if least > (3 if draw is _speck else 1) * _CLEARANCE else []
    return marks


def _term(boxes: Floats, rng: random.Random, widest: float) -> Box:
    """Return the box of all that stands in some stretch of the line."""
    middles, left = boxes[:, ::2].mean(axis=1), boxes[rng.randrange(len(boxes)), 0]
    own = boxes[(middles >= left) & (boxes[:, 0] <= left + rng.uniform(0.1, widest))]
    return (*own[:, :2].min(axis=0).tolist(), *own[:, 2:].max(axis=0).tolist())


def _head(shaft: Points, rng: random.Random) -> list[Points]:
    """Return a shaft with a head at its end, in one to three strokes."""
    tip, way = shaft[-1], shaft[-1] - shaft[-min(12, len(shaft))]
    back = -way / (np.hypot(*way) + 1e-9) * rng.uniform(0.15, 0.5)
    left, right = (
        tip + back * rng.uniform(0.6, 1.3) + side * back[::-1] * (1, -1) * rng.uniform(0.4, 1.1) for side in (1, -1)
    )
    heads = [[[left, tip, right]]] * 4 + [[[left, tip], [right, tip]], [[tip, left], [tip, right]]]
    if rng.random() < 0.3:
        return [np.concatenate([shaft, doodles.through([tip, left, tip + 0.2 * back, right], rng)])]
    return [shaft, *(doodles.through(corners, rng, rng.random() < 0.3) for corners in rng.choice(heads))]


def _pointer(boxes: Floats, rng: random.Random) -> list[Points]:
    """An arrow to a symbol or from it. It is never level, as a vector's or a limit's is."""
    left, top, right, bottom = _term(boxes, rng, 0.6)
    side, angle = rng.choice((-1, 1)), rng.choice((rng.gauss(0, 0.15), rng.uniform(-1.1, 1.1)))
    way = np.array([math.sin(angle), side * math.cos(angle)])
    near = np.array([rng.uniform(left, right + 0.3), bottom if side > 0 else top]) + way * rng.uniform(0.1, 0.7)
    length = rng.choice((rng.uniform(0.6, 1.4), rng.uniform(1, 4)))
    far = near + length * way
    bend = (near + far) / 2 + length * way[::-1] * (1, -1) * rng.choice((0, rng.gauss(0, 0.3)))
    shaft = doodles.through([far, bend, near][:: 1 if rng.random() < 0.7 else -1], rng, smooth=True)
    return _head(shaft, rng) if length < 1.5 or rng.random() < 0.85 else [shaft]


def _link(boxes: Floats, rng: random.Random) -> list[Points]:
    """An arc from one term to another."""
    left, top, right, bottom = _term(boxes, rng, 9)
    side = rng.choice((-1, 1))
    y = (bottom if side > 0 else top) + side * rng.uniform(0.05, 0.4)
    middle = (left + right) / 2, y + side * rng.uniform(0.6, 2)
    ends = [(left + 0.3, y), middle, (right - 0.3, y + rng.gauss(0, 0.2))][:: rng.choice((1, -1))]
    shaft = doodles.through(ends, rng, smooth=True)
    return [] if right - left < 2 else _head(shaft, rng) if rng.random() < 0.75 else [shaft]


def _underline(boxes: Floats, rng: random.Random) -> list[Points]:
    """Straight, or with the slow sway of a quick hand."""
    left, _, right, bottom = box = _term(boxes, rng, 9)
    if right - left < _NARROWEST_UNDERLINED:
        return []
    if rng.random() < 0.4:
        return doodles.underlines(box, rng)
    x = np.linspace(
        left + rng.gauss(0, 0.2), right + rng.gauss(0, 0.3), max(int((right - left) * rng.uniform(1, 3)), 4)
    )
    sway, y = rng.uniform(0.04, 0.22), bottom + rng.uniform(0.15, 0.5)
    levels = [y + sway * (-1) ** step * rng.uniform(0.3, 1.3) for step in range(len(x))]
    return [doodles.through(np.column_stack([x, levels]), rng, smooth=True)]


def _bracket(boxes: Floats, rng: random.Random) -> list[Points]:
    """A bracket or a brace that lies under or over a term, and has no label."""
    left, top, right, bottom = _term(boxes, rng, 7)
    left, right, side = left - rng.uniform(-0.1, 0.3), right + rng.uniform(-0.1, 0.3), rng.choice((1, 1, 1, 1, -1))
    if right - left < (0.9 if side > 0 else 2):
        return []
    y, depth, middle = (
        bottom if side > 0 else top,
        rng.uniform(0.15, 0.6),
        left + rng.uniform(0.35, 0.65) * (right - left),
    )
    inset, is_brace = rng.choice((0, 0.05, 0.2)), rng.random() < 0.35
    point = [(middle - 0.2, depth), (middle, 2 * depth), (middle, 2 * depth), (middle + 0.2, depth)] * is_brace
    corners = [
        (left, rng.gauss(0, 0.08)),
        (left + inset, depth),
        *point,
        (right - inset, depth),
        (right, rng.gauss(0, 0.08)),
    ]
    y += side * rng.uniform(-0.05, 0.35)
    return [doodles.through([(x, y + side * down) for x, down in corners], rng, is_brace or rng.random() < 0.4)]


def _ring(boxes: Floats, rng: random.Random) -> list[Points]:
    left, _, right, _ = box = _term(boxes, rng, 6)
    if right - left < 1.2 and left < boxes[:, 0].min() + 0.5:  # that would be a problem's number
        return []
    box = doodles.grown(box, rng, 0.08, 0.5)
    return doodles.ring(box, rng, 1.1) if rng.random() < 0.65 else doodles.rectangle(box, rng)


def _speck(boxes: Floats, rng: random.Random) -> list[Points]:
    """Where the pen touched down by accident. Just over a letter it would be an accent, and between two a product."""
    left, top, right, bottom = _term(boxes, rng, 0.5)
    before = boxes[:, 0].min() - rng.uniform(0.4, 2.5), rng.uniform(top - 0.5, bottom + 0.5)
    x = rng.uniform(left - 0.5, right + 0.5)
    place = np.array(rng.choice((before, (x, bottom + rng.uniform(0.35, 1.2)), (x, top - rng.uniform(0.75, 1.4)))))
    size = rng.choice((0.01, 0.04, 0.1))
    return [place + np.cumsum([(rng.gauss(0, size), rng.gauss(0, size)) for _ in range(3)], axis=0)]


def _margin_bar(boxes: Floats, rng: random.Random) -> list[Points]:
    """A line or a corner that sets the writing apart from what stands beside it. It is far taller than a fence."""
    side = rng.choice((-1, 1))
    x = (boxes[:, 2].max() if side > 0 else boxes[:, 0].min()) + side * rng.uniform(0.3, 1.5)
    top, bottom = boxes[:, 1].min() - rng.uniform(1, 4), boxes[:, 3].max() + rng.uniform(1, 4)
    foot = [(x - side * rng.uniform(1, 8), bottom)] * (rng.random() < 0.4)
    return [doodles.through([(x + rng.gauss(0, 0.2), top), (x, bottom), *foot], rng)]


_KINDS: dict[Callable[[Floats, random.Random], list[Points]], float] = {
    _pointer: 6,
    _underline: 4,
    _bracket: 3,
    _speck: 3,
    _ring: 2.5,
    _link: 1.5,
    _margin_bar: 0.7,
}
