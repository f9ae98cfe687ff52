"""Things to draw, as the paths of a pen or the outlines of print, and how much of each pixel they cover."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points

_BITS = 3  # OpenCV draws in fixed point


@dataclass(frozen=True)
class Shape:
    """Strokes, or outlines if `filled`, as one array of points and the place in it where each ends."""

    points: Points
    ends: Sequence[int]
    filled: bool = False

    @classmethod
    def of(cls, strokes: Iterable[Points], filled: bool = False) -> "Shape":
        strokes = list(strokes)
        return cls(np.concatenate(strokes).astype(np.float32), list(accumulate(map(len, strokes))), filled)

    @property
    def box(self) -> tuple[float, float, float, float]:
        x, y = self.points.T
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def strokes(self) -> list[Points]:
        return [self.points[start:end] for start, end in pairwise([0, *self.ends])]

    def inked(self, count: int = 400) -> Points:
        """Return points evenly spread along all its strokes."""
        steps = np.hypot(*np.diff(self.points, axis=0).T)
        steps[np.array(self.ends[:-1], int) - 1] = 0
        arc = np.concatenate([[0], steps.cumsum()])
        return np.column_stack([np.interp(np.linspace(0, arc[-1], count), arc, values) for values in self.points.T])

    def moved(self, x: float, y: float, scale: float = 1.0) -> "Shape":
        """Return it scaled about the origin, then shifted."""
        return replace(self, points=self.points * np.float32(scale) + np.array([x, y], np.float32))

    def mapped(self, matrix: Floats) -> "Shape":
        """Return it under an affine map, (2, 3)."""
        return replace(self, points=(self.points @ matrix[:, :2].T + matrix[:, 2]).astype(np.float32))


def extent(shapes: Iterable[Shape]) -> tuple[float, float, float, float]:
    left, top, right, bottom = zip(*(shape.box for shape in shapes), strict=True)
    return min(left), min(top), max(right), max(bottom)


def draw(canvas: Ints, shape: Shape, value: int, thickness: int, zoom: float = 1.0) -> None:
    """Draw a shape whose points are in pixels of a canvas `zoom` times smaller."""
    fixed = ((shape.points * zoom - 0.5) * 2**_BITS).round().astype(np.int32)
    parts = [
        fixed[start:end] if end - start > 1 else fixed[[start, start]] for start, end in pairwise([0, *shape.ends])
    ]
    if shape.filled:
        cv2.fillPoly(canvas, parts, value, cv2.LINE_8, _BITS)
    else:
        cv2.polylines(canvas, parts, False, value, thickness, cv2.LINE_8, _BITS)


def smooth_noise(size: tuple[int, int], grain: float, rng: random.Random) -> Floats:
    """Return (height, width) of noise with a deviation near 1, which changes over about `grain` pixels."""
    cells = (2 + int(size[0] / grain), 2 + int(size[1] / grain))
    coarse = np.random.default_rng(rng.getrandbits(32)).standard_normal(cells, np.float32)
    return np.asarray(cv2.resize(coarse, size[::-1], interpolation=cv2.INTER_CUBIC))


def cover(shapes: Sequence[Shape], size: tuple[int, int], unit: float, rng: random.Random, plain: bool) -> Floats:
    """Return how much ink lies on each pixel, from 0 to 1: a ballpoint's, a pencil's, a marker's, or chalk.

    plain: a pen of even width and colour, as on a screen.
    """
    zoom = max(1, min(4, round(48 / unit)))
    pen = unit * zoom * math.exp(rng.uniform(math.log(0.04), math.log(0.17 if rng.random() < 0.85 else 0.22)))
    canvas = np.zeros((size[0] * zoom, size[1] * zoom), np.uint8)
    hairlines = not plain and rng.random() < 0.3
    for shape in shapes:
        if hairlines and not shape.filled:
            _hairlines(canvas, shape, unit, zoom, rng)
        draw(canvas, shape, 255, max(round(pen - 0.7), 1), zoom)
    printed = all(shape.filled for shape in shapes)
    if not plain and not printed and rng.random() < 0.6:  # the line swells and thins with the pressure
        soft = cv2.GaussianBlur(canvas, (0, 0), 0.4 * pen).astype(np.float32) / 255
        edge = (0.36 + 0.12 * smooth_noise(soft.shape, 0.5 * unit * zoom, rng)).clip(0.15, 0.58)
        canvas = (255 * (3 * (soft - edge) + 0.5).clip(0, 1) * (soft > 0.05)).astype(np.uint8)
    ink = cv2.resize(canvas, size[::-1], interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    if not plain and not printed:
        ink *= (0.88 + rng.uniform(0.03, 0.2) * smooth_noise(size, unit * rng.uniform(0.3, 1.5), rng)).clip(0.35, 1)
        if rng.random() < 0.25:  # pencil or chalk
            ink *= (0.8 + rng.uniform(0.1, 0.3) * smooth_noise(size, rng.uniform(1, 2), rng)).clip(0.1, 1)
    return ink


def _hairlines(canvas: Ints, shape: Shape, unit: float, zoom: int, rng: random.Random) -> None:
    """Trail the pen from the end of some strokes toward the start of the next."""
    trails = []
    for end in shape.ends[:-1]:
        last, following = shape.points[end - 1 : end + 1]
        if rng.random() < 0.3 and (jump := math.dist(last, following)) > 0:
            share = 1.0 if jump < 0.9 * unit and rng.random() < 0.5 else min(unit * rng.uniform(0.1, 0.3) / jump, 1)
            trails.append(np.array([last, last + share * (following - last)]))
    if trails:
        draw(canvas, Shape.of(trails), rng.randint(120, 255), rng.randint(1, 2), zoom)
