"""The plane geometry that drawings need. Transforms are 3 by 3 matrices."""

import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Points

CURVE_SAMPLES = 8


def matrix_of(a: float, b: float, c: float, d: float, e: float, f: float) -> Floats:
    """Return the transform that SVG and PDF spell with these six numbers."""
    return np.array([[a, c, e], [b, d, f], [0, 0, 1]], dtype=float)


def translation(x: float, y: float) -> Floats:
    return matrix_of(1, 0, 0, 1, x, y)


def rotation(angle: float) -> Floats:
    """Return the transform that turns clockwise on the page, by an angle in radians."""
    cos, sin = np.cos(angle), np.sin(angle)
    return matrix_of(cos, sin, -sin, cos, 0, 0)


def transformed(points: Points, matrix: Floats) -> Points:
    return points @ matrix[:2, :2].T + matrix[:2, 2]


def bezier(controls: Floats, samples: int = CURVE_SAMPLES) -> Floats:
    """Return points along curves, without their starts. controls: (..., order, 2). The result is (..., samples, 2)."""
    t = np.arange(1, samples + 1)[:, None, None] / samples
    points = controls[..., None, :, :]
    while points.shape[-2] > 1:
        points = (1 - t) * points[..., :-1, :] + t * points[..., 1:, :]
    return points[..., 0, :]


def rectangle(left: float, top: float, width: float, height: float) -> Points:
    return np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (width, height) + (left, top)


def ellipse(x: float, y: float, across: float, down: float) -> Points:
    """Return an ellipse, given its centre and its radii, drawn anticlockwise from the top as an o is."""
    angles = np.arange(33) % 32 * np.pi / 16
    return np.column_stack([x - across * np.sin(angles), y - down * np.cos(angles)])


def steps_of(points: Points) -> Floats:
    return np.hypot(*(points[1:] - points[:-1]).T)


def resampled(points: Points, count: int) -> Points:
    """Return `count` evenly spaced points of a line, from end to end."""
    along = np.concatenate([[0.0], steps_of(points).cumsum()])
    places = np.linspace(0, along[-1], count)
    return np.column_stack([np.interp(places, along, axis) for axis in points.T])


def signed_area(outline: Points) -> float:
    x, y = (outline - outline[0]).T
    return float(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2


def is_rectangle(outline: Points) -> bool:
    """Return whether an outline is a rectangle with level and upright sides."""
    if not 4 <= len(outline) <= 6:
        return False
    width, height = np.ptp(outline, axis=0)
    return bool(abs(signed_area(outline)) > 0.99 * width * height > 0)


def is_straight(points: Points) -> bool:
    """Return whether a line is straighter than a hand draws. So is a dot."""
    (dx, dy), (x, y) = points[-1] - points[0], (points - points[0]).T
    if dx == dy == 0:
        return not (x.any() or y.any())
    return bool(np.abs(x * dy - y * dx).max() <= 0.002 * (dx * dx + dy * dy))


def edges_of(outlines: list[Points]) -> tuple[Points, Points]:
    """Return the starts and the ends of the sides of closed outlines."""
    return np.concatenate(outlines), np.concatenate([np.roll(outline, -1, axis=0) for outline in outlines])


def is_painted(winding: np.ndarray, even_odd: bool) -> Bools:
    """Apply a fill rule to the number of times that the outlines wind round each place."""
    return np.asarray((winding % 2 if even_odd else winding) != 0)
