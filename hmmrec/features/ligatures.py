"""What the network that cuts joined symbols apart takes: one stroke, finely sampled."""

from collections.abc import Sequence

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.ink.cleaning import resample

CUT_POINTS = 64
CUT_FEATURES = 9
_SHARES = np.linspace(0, 1, CUT_POINTS)
_BEFORE, _AFTER = (np.arange(CUT_POINTS) + np.array([[-1], [1]])).clip(0, CUT_POINTS - 1)  # each point's neighbours


def cut_frames(strokes: Sequence[Points]) -> Floats:
    """Return (strokes, CUT_POINTS, CUT_FEATURES), evenly spaced along each stroke.

    A frame holds the position in the stroke's own proportions (2) and in its box (2), direction (2), curvature (2),
    and the share of the way.
    """
    points = np.concatenate([resample(np.asarray(stroke, np.float64)[None], _SHARES) for stroke in strokes])
    low = points.min(axis=1, keepdims=True)
    size = points.max(axis=1, keepdims=True) - low
    longer = np.maximum(size.max(axis=2, keepdims=True), 1e-300)
    points, size = (points - low - size / 2) / longer, size / longer
    plane = points.view(np.complex128)[..., 0]
    steps = (plane.take(_AFTER, axis=1) - plane.take(_BEFORE, axis=1)) / (_AFTER - _BEFORE)
    directions = steps / (np.abs(steps) + 0.003)
    turns = directions[:, :-2].conj() * directions[:, 2:]
    frames = np.zeros((*plane.shape, CUT_FEATURES), np.float32)
    frames[..., :2], frames[..., 2:4] = 3 * points, 3 * points / np.maximum(size, 0.1)
    frames[..., 4], frames[..., 5], frames[..., 8] = directions.real, directions.imag, 3 * _SHARES - 1.5
    frames[:, 1:-1, 6], frames[:, 1:-1, 7] = 2 * turns.imag, 1 - turns.real
    return frames
