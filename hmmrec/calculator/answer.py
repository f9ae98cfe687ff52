"""What the calculator gives back."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from hmmrec.errors import HmmrecError
from hmmrec.notation.formula import Row

TIME_LIMIT_SECONDS = 5.0

Verdict: TypeAlias = Literal["given", "follows", "wrong", "unknown"]
GRAVITY: tuple[Verdict, ...] = ("given", "follows", "unknown", "wrong")
SURE_LINE = 0.6
"""The least probability of a line's reading, if it is to be called wrong."""
Window: TypeAlias = tuple[float, float, float, float]
"""What a plot shows: the least and the greatest x, and then y."""


class CalculationError(HmmrecError):
    """A formula has no answer. `place` is the part of a row that begins at the fault."""

    def __init__(self, reason: str, place: Row | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.place = place


class MalformedError(CalculationError):
    """The symbols do not form a formula, so they may have been misread."""


class OutOfTime(BaseException):
    """One line has taken too long to check. It is no `Exception`, so that SymPy's handlers let it through."""

    REASON = "it took too long to check"


@dataclass(frozen=True)
class Certainty:
    """The probability that a reading is wholly right, and that of each symbol of its layout."""

    whole: float
    symbols: list[float]


@dataclass(frozen=True)
class Curve:
    """The graph of a function. Each piece is a list of [x, y], and the pen lifts between pieces."""

    latex: str
    pieces: list[list[list[float]]]


@dataclass(frozen=True)
class Plot:
    """Curves, and the window that shows them best."""

    variable: str
    x_range: list[float]
    y_range: list[float]
    curves: list[Curve]


@dataclass(frozen=True)
class Answer:
    """The outcome of one formula.

    read: the LaTeX of the reading that was used, whose place among the readings is `rank`, from 1.
    results: LaTeX, one for each statement or system, up to any error.
    notes: plain words on how the formula was understood. If `rank` is above 1, the first says so.
    error: why and where there is no answer. `error_symbol` indexes the symbols of the reading's layout.
    used: the indices of the other lines that the answer rests on, if only some lines were asked about.
    """

    read: str
    rank: int = 1
    results: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    plot: Plot | None = None
    error: str | None = None
    error_symbol: int | None = None
    used: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Step:
    """One line of working, whether it follows from the lines before it, and why, in plain words.

    against: the indices of the lines that it was compared with, if it is wrong.
    """

    latex: str
    verdict: Verdict
    reason: str
    against: list[int] = field(default_factory=list)
