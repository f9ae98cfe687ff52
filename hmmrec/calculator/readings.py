"""Answering the best reading of a formula, or one that is about as probable if the best makes no sense."""

from collections.abc import Sequence
from dataclasses import replace

from hmmrec.calculator.answer import Answer, MalformedError, Window
from hmmrec.calculator.answers.variants import work_out
from hmmrec.calculator.answers.worksheet import Worksheet
from hmmrec.calculator.faults import as_calculation_error, with_place
from hmmrec.calculator.plain_text import plain_grid
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.notation.formula import Grid
from hmmrec.notation.latex_writer import grid_to_latex


def answer_readings(readings: Sequence[Grid], with_plot: bool | Window = False, focus: range | None = None) -> Answer:
    """Return the answer to the first of some equally plausible readings, or to a later one if it is no formula at all.

    A reading that is well formed but has no value, such as 1/0, is never passed over for one that has.
    with_plot: may be the window to show. focus: the lines to answer, if the others are only their problem.
    """
    first, is_malformed = _answer(readings[0], with_plot, focus)
    if first.error is None and len(readings) > 1:
        note = f"the writing is unclear: it may also be {plain_grid(readings[1])}"
        return replace(first, notes=[note, *first.notes])
    for rank, grid in enumerate(readings[1:] if is_malformed else (), 2):
        answer, _ = _answer(grid, with_plot, focus)
        if answer.error is None:
            note = (
                f"this is the answer to {plain_grid(grid)}. The writing looks slightly more like "
                f"{plain_grid(readings[0])}, but that makes no sense: {first.error}"
            )
            return replace(answer, rank=rank, notes=[note, *answer.notes])
    return first


def _answer(grid: Grid, with_plot: bool | Window, focus: range | None) -> tuple[Answer, bool]:
    """Return the answer to one reading, and whether it is malformed."""
    read, started = grid_to_latex(grid), [Worksheet(Meanings())]
    try:
        sheet = work_out(grid, focus, started.append)
        plot = sheet.plot(None if with_plot is True else with_plot) if with_plot else None
        used = [(line, text) for line, text in sorted(sheet.used) if focus and line not in focus]
        notes = [f"with {', '.join(text for _, text in used)}"] * bool(used) + sheet.scope.meanings.notes
        return Answer(read, 1, sheet.results, notes, plot, used=[line for line, _ in used]), False
    except Exception as caught:  # none may end the worker, and each is named for what it is
        error, sheet = as_calculation_error(caught), started[-1]
    message = (f"line {sheet.line}: " if sheet.line else "") + with_place(error)
    symbol = error.place[0].symbol if error.place else None
    answer = Answer(read, 1, sheet.results, sheet.scope.meanings.notes, None, message, symbol)
    return answer, isinstance(error, MalformedError)
