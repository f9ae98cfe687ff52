"""Arithmetic that is set out on paper: sums in columns, and long division. Nothing here needs SymPy."""

from hmmrec.calculator.columns.entries import Worked
from hmmrec.calculator.columns.long_division import division_at
from hmmrec.calculator.columns.sums import sum_at
from hmmrec.calculator.writing.page import Line


def worked_at(lines: list[Line], start: int) -> Worked | None:
    """Return the sum or division that begins at a line, if one does. Raises `CalculationError`."""
    return division_at(lines, start) or sum_at(lines, start)
