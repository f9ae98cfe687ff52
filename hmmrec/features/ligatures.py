"""What the network that cuts joined symbols apart takes: one stroke, finely sampled."""

from collections.abc import Sequence

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.ink.cleaning import resample

CUT_POINTS = 64
CUT_FEATURES = 9


def cut_frames(strokes: Sequence[Points]) -> Floats:
    """Return (strokes, CUT_POINTS, CUT_FEATURES), evenly spaced along each stroke.

    A frame holds the position in the stroke's own proportions (2) and in its box (2), direction (2), curvature (2),
    and the share of the way.
    """
    points = np.concatenate([resample(np.asarray(stroke, np.float64)[None], CUT_POINTS) for stroke in strokes])
    size = np.ptp(points, axis=1, keepdims=True)
    points = points - points.min(axis=1, keepdims=True) - size / 2
    longer = np.maximum(size.max(axis=2, keepdims=True), 1e-300)
    points, size = points / longer, size / longer
    steps = np.gradient(points, axis=1)
    directions = steps / (np.hypot(steps[..., :1], steps[..., 1:]) + 0.003)
    before, after = np.roll(directions, 1, axis=1), np.roll(directions, -1, axis=1)
    sine = before[..., :1] * after[..., 1:] - before[..., 1:] * after[..., :1]
    curvature = np.concatenate([2 * sine, 1 - (before * after).sum(axis=2, keepdims=True)], axis=2)
    curvature[:, [0, -1]] = 0
    along = np.broadcast_to(np.linspace(-1.5, 1.5, CUT_POINTS)[:, None], sine.shape)
    parts = 3 * points, 3 * points / np.maximum(size, 0.1), directions, curvature, along
    return np.concatenate(parts, axis=2).astype(np.float32)
