"""What the calculator gives back: an answer, verdicts, or why there is none."""

import traceback
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from hmmrec.calculator.plain_text import plain_row
from hmmrec.errors import HmmrecError
from hmmrec.notation.formula import Row

TIME_LIMIT_SECONDS = 5.0
_LONGEST_QUOTE = 60
_LIBRARIES = ("sympy", "mpmath")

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
        self.reason, self.place = reason, place

    def __str__(self) -> str:
        quote = plain_row(self.place or [])
        return self.reason + f", at {quote[:_LONGEST_QUOTE]}{'…' * (len(quote) > _LONGEST_QUOTE)}" * bool(quote)


class MalformedError(CalculationError):
    """The symbols do not form a formula, so they may have been misread."""


def as_calculation_error(error: Exception) -> CalculationError:
    """Return any error as one of ours. A fault in our own code is not blamed on the formula, or on SymPy."""
    if isinstance(error, CalculationError):
        return error
    if isinstance(error, RecursionError):
        return CalculationError("the formula nests too deeply")
    if isinstance(error, MemoryError | OverflowError):
        return CalculationError("the numbers grow too large")
    frames = [(frame.f_globals.get("__name__", ""), line) for frame, line in traceback.walk_tb(error.__traceback__)]
    module, line = next(frame for frame in reversed(frames) if frame[0].startswith(("hmmrec", *_LIBRARIES)))
    if module.startswith(_LIBRARIES):  # they give up with errors of many kinds
        return CalculationError(f"SymPy could not work this out ({type(error).__name__})")
    return CalculationError(f"the calculator has a fault: {type(error).__name__} in {module}, line {line}: {error}")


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
