"""Ink that is no symbol: lines, boxes, scribbles and sketches, as an unsteady hand draws them.

Each function returns strokes as lists of points, in the units of what it is given.
"""

import math
import random
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.ink.editing import turned

Box: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom."""

_POINTS = 96


def through(corners: object, rng: random.Random, smooth: bool = False) -> Points:
    """Return a wavering stroke through some corners. Now and then it is perfect, as a shape tool draws it."""
    points = np.array(corners, float)
    for _ in range(3 if smooth else 0):  # Chaikin's corner cutting
        inner = np.stack([0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], axis=1)
        points = np.concatenate([points[:1], inner.reshape(-1, 2), points[-1:]])
    arc = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    at = np.union1d(np.linspace(0, arc[-1], _POINTS), arc)
    points = np.column_stack([np.interp(at, arc, values) for values in points.T])
    sway = min(0.012 * arc[-1], 0.07) * max(rng.uniform(-0.3, 1.3), 0)
    for axis in range(2):
        for turns in (1, 2.3, 5):
            phase = turns * math.pi * at / (arc[-1] + 1e-9) + rng.uniform(0, 7)
            points[:, axis] += rng.gauss(0, sway / turns**0.5) * np.sin(phase)
    return points


def grown(box: Box, rng: random.Random, least: float, most: float) -> Box:
    """Return a box with a margin."""
    margin = rng.uniform(least, most)
    left, top, right, bottom = (margin * rng.uniform(0.7, 1.3) for _ in range(4))
    return box[0] - left, box[1] - top, box[2] + right, box[3] + bottom


def rectangle(box: Box, rng: random.Random) -> list[Points]:
    """Return a box in one to four strokes."""
    left, top, right, bottom = box
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)][:: rng.choice((1, -1))]
    first = rng.randrange(4)
    corners = [corners[(first + step) % 4] for step in range(5)]
    loose = rng.choice((0, 0.05, 0.13))
    lifts = [0, *sorted(rng.sample((1, 2, 3), rng.choice((0, 0, 0, 1, 1, 2, 3, 3)))), 4]
    strokes = [
        through([(x + rng.gauss(0, loose), y + rng.gauss(0, loose)) for x, y in corners[start : end + 1]], rng)
        for start, end in pairwise(lifts)
    ]
    return [points[::-1] if len(strokes) > 1 and points[0].sum() > points[-1].sum() else points for points in strokes]


def ring(box: Box, rng: random.Random, clearance: float = 1.0) -> list[Points]:
    """Return an oval about a box, which may stop short or overlap itself."""
    angles = rng.uniform(0, 7) + rng.choice((1, -1)) * np.linspace(0, 2 * math.pi * rng.uniform(0.93, 1.17), 40)
    squareness = rng.choice((1, 1, rng.uniform(0.5, 1)))
    around = np.column_stack([np.cos(angles), np.sin(angles)])
    around = np.sign(around) * np.abs(around) ** squareness * np.linspace(1, rng.uniform(0.92, 1.08), 40)[:, None]
    corner, far = np.array(box[:2]), np.array(box[2:])
    radii = (far - corner) / 2 * (clearance * rng.uniform(0.97, 1.15), clearance * rng.uniform(0.97, 1.3))
    return [through((corner + far) / 2 + around * radii, rng)]


def underlines(box: Box, rng: random.Random) -> list[Points]:
    """Return one or two lines under a box, or a wavy one."""
    left, right, y = box[0] - rng.uniform(-0.25, 0.6), box[2] + rng.uniform(-0.25, 0.7), box[3] + rng.uniform(0.05, 0.7)
    if rng.random() < 0.08:
        steps = np.linspace(left, right, max(int((right - left) * rng.uniform(2, 5)), 6))
        return [through(np.column_stack([steps, y + 0.1 + 0.13 * (-1) ** np.arange(len(steps))]), rng, smooth=True)]
    slope, lines = rng.gauss(0, 0.12), []
    for _ in range(rng.choice((1, 2))):
        lines.append(through([(left, y + max(-slope, 0)), (right, y + max(slope, 0))], rng))
        shortening = rng.choice((0, 0.2)) * min(right - left, 3)
        y, left, right = (
            y + rng.uniform(0.08, 0.35),
            left + shortening * rng.random(),
            right - shortening * rng.random(),
        )
    return lines


def scribble(box: Box, rng: random.Random) -> list[Points]:
    """Return zigzags or loops that cover a box."""
    corner, size = np.array(box[:2]), np.array(box[2:]) - box[:2]
    strokes = []
    for _ in range(rng.choice((1, 1, 1, 2))):
        passes, kind = rng.randint(5, 20), rng.random()
        if kind < 0.15:
            angles = np.linspace(0, passes * math.pi, 8 * passes)
            shares = np.column_stack([0.3 + 0.4 * angles / angles[-1] + 0.3 * np.cos(angles), (1 + np.sin(angles)) / 2])
        elif kind < 0.27:
            shares = np.array([(rng.random(), rng.random()) for _ in range(passes + 4)])
        else:
            loose = rng.choice((0, 0.05, 0.12))
            steps = [
                (step / passes + rng.gauss(0, loose / 3), step % 2 + rng.gauss(0, loose)) for step in range(passes + 1)
            ]
            shares = np.array(steps)[:: rng.choice((1, 1, -1))]
            shares[:, 0] += rng.choice((0, rng.uniform(-0.5, 0.2))) * (shares[:, 1] - 0.5)
            shares = shares[:, :: rng.choice((1, -1))]
        strokes.append(through(corner + shares * size, rng, smooth=0.15 < kind < 0.4))
    return strokes


def slashes(box: Box, rng: random.Random, least: int = 1) -> list[Points]:
    """Return what cancels a term: a slash or two, a cross, or lines straight through."""
    left, top, right, bottom = box
    rising, falling = np.array([(left, bottom), (right, top)]), np.array([(left, top), (right, bottom)])
    level = np.array([(left - 0.2, (top + bottom) / 2), (right + 0.2, (top + bottom) / 2)])
    ways = [[rising]] * 6 + [[falling], [rising, falling], [falling, rising], [rising, rising + 0.15]]
    ways += [[level + np.array([0, side]) for side in (-0.12, 0.12)]] + [[level]] * (2 if right - left > 2 else 0)
    way = rng.choice([way for way in ways if len(way) >= least])
    loose = rng.choice((0, 0.1))
    return [
        through([(x + rng.gauss(0, loose), y + rng.gauss(0, loose)) for x, y in line[:: rng.choice((1, -1))]], rng)
        for line in way
    ]


def sketch(rng: random.Random) -> list[Points]:
    """Return a drawing a few units wide: axes with a curve, a figure, a face, a tangle or a jumble of shapes."""
    return rng.choices((_axes, _figure, _face, _tangle, _network, _jumble), (5, 3, 1.5, 3, 1, 4))[0](rng)


def arrow(start: tuple[float, float], end: tuple[float, float], rng: random.Random, head: bool) -> list[Points]:
    if not head:
        return [through([start, end], rng)]
    tip = np.array(end)
    back = (np.array(start) - tip) / math.dist(start, end) * rng.uniform(0.15, 0.45)
    barbs = [tip + back + side * back[::-1] * (0.6, -0.6) for side in (1, -1)]
    if rng.random() < 0.3:
        return [through([start, end, barbs[0], end, barbs[1]], rng)]
    return [through([start, end], rng), through([barbs[0], end, barbs[1]], rng)]


def _axes(rng: random.Random) -> list[Points]:
    width, height, heads = rng.uniform(3, 7), rng.uniform(3, 6), rng.random() < 0.65
    x, y = (width / 2, height * rng.uniform(0.5, 0.85)) if rng.random() < 0.6 else (rng.uniform(0, 0.4), height - 0.2)
    lines = [arrow((x, height), (x, 0), rng, heads), arrow((0, y), (width, y), rng, heads)]
    strokes = [points[::-1] if rng.random() < 0.3 else points for line in rng.sample(lines, 2) for points in line]
    for tick in np.linspace(0.5, width - 0.6, rng.randint(3, 7)) if rng.random() < 0.3 else ():
        strokes.append(through([(tick, y - 0.12), (tick, y + 0.12)], rng))
    for _ in range(rng.choice((1, 1, 1, 2, 0 if heads else 1))):
        t = np.linspace(-1, 1, 30)
        curve = rng.choice((t**2, t**2, t, t**3, np.exp(2 * t), np.sin(rng.uniform(2, 10) * t), np.exp(-6 * t**2)))
        curve = rng.choice((1, 1, -1)) * curve
        levels = (curve - curve.min()) / np.ptp(curve) * rng.uniform(0.4, 0.9) * height
        across = width / 2 + t * width * rng.uniform(0.25, 0.48)
        strokes.append(through(np.column_stack([across, min(y + rng.uniform(0, 1.5), height) - levels]), rng))
    return strokes


def _figure(rng: random.Random) -> list[Points]:
    size, count = rng.uniform(2, 4), rng.choice((3, 3, 4, 4, 5, 6))
    angles = [2 * math.pi * (step + rng.uniform(-0.25, 0.25)) / count for step in range(count)]
    corners = [(size * math.sin(angle), -size * math.cos(angle)) for angle in angles]
    if count == 5 and rng.random() < 0.6:
        return [through([corners[2 * step % 5] for step in range(6)], rng)]
    if count == 4 and rng.random() < 0.5:  # a house
        roof = through([(0, 0), (size / 2, -size * rng.uniform(0.4, 0.8)), (size, 0)], rng)
        door = rectangle((0.4 * size, 0.5 * size, 0.65 * size, size), rng)
        return [*rectangle((0, 0, size, size), rng), roof, *door[: rng.choice((0, 4))]]
    sides = [[corner, corners[(step + 1) % count]] for step, corner in enumerate(corners)]
    strokes = [through(side, rng) for side in sides] if rng.random() < 0.5 else [through(corners + corners[:1], rng)]
    for _ in range(rng.randint(1, 3)):
        strokes.append(through([rng.choice(corners), np.mean(rng.sample(corners, 2), axis=0) + 0.01], rng))
    return strokes + ring((-size, -size, size, size), rng) * (rng.random() < 0.3)


def _face(rng: random.Random) -> list[Points]:
    strokes = ring((-2, -2, 2, 2), rng)
    if rng.random() < 0.4:  # on a stick figure
        limbs = [(0, 2), (0, 7)], [(-3, 3), (0, 4), (3, 3)], [(0, 7), (-2, 11)], [(0, 7), (2, 11)]
        return strokes + [through(limb, rng) for limb in limbs]
    eye = rng.uniform(0.03, 0.3)
    strokes += [points for x in (-0.7, 0.7) for points in ring((x - eye, -0.6 - eye, x + eye, -0.6 + eye), rng)]
    return [*strokes, through([(-1.1, 0.6), (0, rng.uniform(0.1, 2)), (1.1, 0.6)], rng, smooth=True)]


def _tangle(rng: random.Random) -> list[Points]:
    if rng.random() < 0.35:
        angles = np.linspace(0, rng.choice((1, -1)) * rng.uniform(13, 40), 150)
        radii = rng.choice((angles / angles[-1], 1 + rng.uniform(0.3, 1) * np.cos(angles * rng.uniform(1, 3))))
        return [through(2 * radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]), rng)]
    count, stretch = rng.choice((1, 1, 2, 3, 5)), rng.uniform(0.6, 2)
    return [
        through(
            [(stretch * rng.uniform(0, 4), rng.uniform(0, 4)) for _ in range(rng.randint(4, 9) + 8 // count)], rng, True
        )
        for _ in range(count)
    ]


def _network(rng: random.Random) -> list[Points]:
    places = [
        (4 * (step % 2) + rng.uniform(-1, 1), 3 * (step // 2) + rng.uniform(-1, 1)) for step in range(rng.randint(3, 5))
    ]
    strokes = [
        points for x, y in places for points in rng.choice((ring, rectangle))((x - 0.6, y - 0.5, x + 0.6, y + 0.5), rng)
    ]
    for start, end in zip(np.array(places), np.array(places[1:]), strict=False):
        strokes += arrow(tuple(0.8 * start + 0.2 * end), tuple(0.2 * start + 0.8 * end), rng, rng.random() < 0.6)
    return strokes


def _jumble(rng: random.Random) -> list[Points]:
    """Shapes and lines over one another, some repeated round the middle, as most small pictures are made."""
    strokes = rng.choice((ring, rectangle))((-2, -rng.uniform(1, 2.5), 2, 2), rng) if rng.random() < 0.7 else []
    for _ in range(rng.randint(1, 4) + (not strokes)):
        x, y, size = rng.uniform(-3, 3), rng.uniform(-3, 3), rng.uniform(0.5, 2)
        corners = [
            (x + rng.uniform(-size, size), y + rng.uniform(-size, size)) for _ in range(rng.choice((2, 2, 3, 5)))
        ]
        part = (
            ring((x, y, x + size, y + size), rng)[0]
            if rng.random() < 0.25
            else through(corners, rng, rng.random() < 0.5)
        )
        copies = rng.choice((1, 1, 1, 2, 4, 6, 8)) if len(strokes) < 8 else 1
        strokes += [2 * turned([part], 2 * math.pi * copy / copies)[0] for copy in range(copies)]
    return strokes
