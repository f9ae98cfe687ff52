"""Ink, as every reader gives it."""

from dataclasses import dataclass

from hmmrec.ink.arrays import Points


@dataclass(frozen=True, eq=False)
class Stroke:
    """The pen's path from touching down to lifting.

    points: (n, 2) finite floats with n >= 1, y pointing down, in any units.
    id: the stroke's name in its file, unique within the ink; its number where the file gives none.
    """

    points: Points
    id: str


@dataclass(frozen=True, eq=False)
class Ink:
    """One piece of handwriting: its strokes in the order written, and where it came from."""

    strokes: tuple[Stroke, ...]
    source: str = ""
