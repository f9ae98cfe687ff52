"""What the stroke network says of how an ink was written, apart from what it says."""

from dataclasses import dataclass
from enum import IntEnum

from hmmrec.ink.arrays import Floats

TILTS = 72
"""The directions that a line may run in, evenly spaced round the clock. The first is level."""


class StrokeRole(IntEnum):
    """What a stroke is for."""

    WRITING = 0  # a symbol, or a part of one
    JOINED = 1  # parts of several symbols, written without lifting the pen
    MARK = 2  # a box, a ring, an underline, a tick beside the line, or a stray dot
    CROSSED_OUT = 3  # a scribble or a slash, and what it strikes out
    DRAWING = 4


@dataclass(frozen=True)
class Habits:
    """Probabilities for one ink.

    roles: (strokes, roles). tilts: (TILTS,), by how far the line is turned clockwise.
    disorder: that the strokes are in no order that a writer would use.
    """

    roles: Floats
    tilts: Floats
    disorder: float
