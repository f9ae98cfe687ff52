"""What the word reader sees of a line of strokes."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points

LETTERS = "".join(map(chr, range(32, 127))) + "àáâãäçèéêëìíîïñòóôõöùúûüßÀÁÂÃÄÇÈÉÊÌÍÑÒÓÔÖÙÚÜ"
"""What the shipped networks spell with. Their first output is CTC's blank, and the rest are these."""
FEATURES = 7
STRIDE = 4  # points, or columns of pixels, to each frame that the networks score
BAND_UNIT, BAND_HEIGHT = 14.0, 40
"""A pictured line is read in a band of this many pixels about its axis, with digits `BAND_UNIT` high."""
PEN_ZOOM = 1.25  # strokes are read so much enlarged, or small writing leaves too few frames for its letters
BAND_ZOOM = 1.2  # and likewise pixels
_STEP = 0.2  # in units, the height of a digit
_SPREAD, _PITCH = 0.38, 0.64  # in units: between the quartiles of the ink's height, and from one character to the next
_MOST_STEPS = 400  # of one stroke


def left_to_right(strokes: Sequence[Points]) -> list[int]:
    """Return the order in which strokes are read, which does not depend on the order of writing."""
    spans = [(float(points[:, 0].min()), float(points[:, 0].max())) for points in strokes]
    return sorted(range(len(spans)), key=lambda n: spans[n][0] + 0.35 * min(spans[n][1] - spans[n][0], 1))


def pen_frames(strokes: Sequence[Points]) -> tuple[Floats, Ints]:
    """Return (points, FEATURES) along a level line of strokes in units, and the stroke that each is on or after."""
    points = np.concatenate([own if len(own) > 1 else own[[0, 0]] for own in strokes])
    ends = np.array(list(accumulate(max(len(own), 2) for own in strokes)))
    starts = np.concatenate([[0], ends[:-1]])
    steps = np.append(np.hypot(*np.diff(points, axis=0).T) + 1e-6, 0)
    steps[ends - 1] = 0
    lengths = np.add.reduceat(steps, starts)
    steps *= np.repeat(lengths.clip(_STEP, _MOST_STEPS * _STEP) / lengths, ends - starts)  # a dot gets a point
    steps[ends[:-1] - 1] = 2 * _STEP  # and a jump two, however far it goes
    arc = np.concatenate([[0], steps.cumsum()[:-1]])
    at = np.arange(-_STEP, arc[-1] + 2 * _STEP, _STEP)
    x, y = (np.interp(at, arc, values) for values in points.T)
    owner = (np.searchsorted(arc[starts], at, "right") - 1).clip(0)
    lifted = (at > arc[ends - 1][owner]) | (at < 0)
    moves = np.diff(x + 1j * y, prepend=x[0] + 1j * y[0]) / _STEP
    headings = moves / (np.abs(moves) + 0.05)
    turns = headings * np.roll(headings, 1).conj()
    moves = headings * np.log2(1 + np.abs(moves))
    behind = np.tanh(np.maximum.accumulate(x) - x)
    columns = (
        moves.real,
        moves.imag,
        2 * np.arcsinh(y - np.median(y)),
        2 * lifted - 0.5,
        2 * behind,
        turns.real,
        turns.imag,
    )
    return np.stack(columns, axis=1).astype(np.float32), owner


def measure_line(points: Points, text: str) -> tuple[float, float, float]:
    """From points evenly spread over a line's ink, estimate the height of a digit, and its axis's level and slope."""
    x, y = points.T.astype(float)
    across = x - x.mean()
    slope = float(across @ y / (across @ across + len(x) * 16 * y.var() + 1e-9))  # a short line says little about it
    low, level, high = np.quantile(y - slope * x, (0.25, 0.5, 0.75)).tolist()
    unit = ((high - low) / _SPREAD) ** 0.6 * (float(np.ptp(x)) / len(text) / _PITCH) ** 0.4
    return max(unit, 1e-6), level, slope
