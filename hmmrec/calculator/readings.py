"""Answering the best reading of a formula that makes sense."""

from collections.abc import Sequence
from dataclasses import replace

from hmmrec.calculator.answer import Answer, CalculationError, MalformedError
from hmmrec.calculator.answers.worksheet import Worksheet
from hmmrec.notation.formula import Grid
from hmmrec.notation.latex_writer import grid_to_latex

_LONGEST_QUOTE = 60


def answer_readings(readings: Sequence[Grid], with_plot: bool = False) -> Answer:
    """Return the answer to the first reading, or to a later one if those before it are not formulas at all.

    A reading that is well formed but has no value, such as 1/0, is never passed over for one that has.
    """
    first, is_malformed = _answer(readings[0], with_plot)
    for rank, grid in enumerate(readings[1:] if is_malformed else (), 2):
        answer, _ = _answer(grid, with_plot)
        if answer.error is None:
            note = f"used reading {rank}, because the first, {first.read}, makes no sense: {first.error}"
            return replace(answer, rank=rank, notes=[note, *answer.notes])
    return first


def _answer(grid: Grid, with_plot: bool) -> tuple[Answer, bool]:
    """Return the answer to one reading, and whether it is malformed."""
    read, sheet = grid_to_latex(grid), Worksheet()
    try:
        sheet.run(grid)
        return Answer(read, 1, sheet.results, sheet.scope.notes, sheet.plot() if with_plot else None), False
    except CalculationError as caught:
        error = caught
    except RecursionError:
        error = CalculationError("the formula nests too deeply")
    except (MemoryError, OverflowError):
        error = CalculationError("the numbers grow too large")
    except Exception as caught:  # SymPy gives up with errors of many kinds
        error = CalculationError(f"SymPy could not work this out ({type(caught).__name__})")
    message = (f"line {sheet.line}: " if len(grid) > 1 else "") + error.reason
    if error.place:
        quote = grid_to_latex([[error.place]])
        message += f", at {quote[:_LONGEST_QUOTE]}{'...' * (len(quote) > _LONGEST_QUOTE)}"
    symbol = error.place[0].symbol if error.place else None
    answer = Answer(read, 1, sheet.results, sheet.scope.notes, None, message, symbol)
    return answer, isinstance(error, MalformedError)
