"""Putting into words why a formula has no value, whatever went wrong."""

import traceback

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.plain_text import plain_row

_LONGEST_QUOTE = 60
_LIBRARIES = ("sympy", "mpmath")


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


def with_place(error: CalculationError) -> str:
    """Return the reason of an error, and the symbols at which it was found."""
    if not error.place:
        return error.reason
    quote = plain_row(error.place)
    return f"{error.reason}, at {quote[:_LONGEST_QUOTE]}{'…' * (len(quote) > _LONGEST_QUOTE)}"
