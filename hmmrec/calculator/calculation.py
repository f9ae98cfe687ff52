"""The calculator for programs: `hmmrec.calculate`."""

import atexit
import os
import re
from dataclasses import dataclass
from functools import cache

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.process import Calculator, typed_formula
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.notation.formula import to_grid

_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]<>&$|~#!]")


@dataclass(frozen=True)
class Calculation:
    """The answer to a formula. Jupyter shows it typeset.

    read: the formula's LaTeX, as it was understood.
    results: LaTeX, one for each statement or system.
    notes: plain words on what was ambiguous, and which meaning was taken.
    """

    read: str
    results: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def latex(self) -> str:
        """All the results as one formula, a line for each."""
        if len(self.results) == 1:
            return self.results[0]
        return r"\begin{gathered} " + r" \\ ".join(self.results) + r" \end{gathered}"

    def __str__(self) -> str:
        return "\n".join(self.results)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex}$"

    def _repr_markdown_(self) -> str | None:
        """Jupyter prefers this, which has room for the notes."""
        notes = (_MARKDOWN_SIGNS.sub(lambda sign: f"&#{ord(sign[0])};", note) for note in self.notes)
        return "\n\n".join([f"$${self.latex}$$", *(f"Note: {note}." for note in notes)]) if self.notes else None


def calculate(latex_or_hypothesis: str | Hypothesis) -> Calculation:
    """Work out a formula, given as LaTeX or as a reading from `recognize`. Safe to call from several threads.

    Raises `HmmrecError`, with the message of ``hmmrec calc``, if there is no answer or none is found within 5 s.
    """
    if isinstance(latex_or_hypothesis, Hypothesis):
        grid = to_grid(latex_or_hypothesis.layout)
    elif isinstance(latex_or_hypothesis, str):
        grid = typed_formula(latex_or_hypothesis)
    else:
        raise TypeError(f"expected LaTeX or a Hypothesis, not {type(latex_or_hypothesis).__name__}")
    answer = _shared_calculator(os.getpid()).calculate([grid])
    if answer.error:
        raise CalculationError(answer.error)
    return Calculation(answer.read, tuple(answer.results), tuple(answer.notes))


@cache
def _shared_calculator(process: int) -> Calculator:
    """Return the calculator of a process. One that was forked must not talk to its parent's workers, or end them."""
    calculator = Calculator()
    atexit.register(lambda: calculator.close() if os.getpid() == process else None)
    return calculator
