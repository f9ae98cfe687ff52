"""A calculator that remembers, since each stroke on a page asks all of its questions again."""

import json
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

from hmmrec.calculator.answer import Answer, Certainty, Step
from hmmrec.calculator.process import Calculator
from hmmrec.notation.formula import Grid, walk
from hmmrec.notation.latex_writer import grid_to_latex

Outcome = TypeVar("Outcome")

_KEPT = 500
_SECONDS = 120  # so that work which was stopped on a busy machine is tried again


class RememberingCalculator:
    """Threads may share one. It remembers by LaTeX, so a line may move on its page."""

    def __init__(self, calculator: Calculator) -> None:
        self._calculator = calculator
        self._lock = threading.Lock()
        self._known: OrderedDict[str, tuple[float, Any]] = OrderedDict()

    def calculate(self, grid: Grid, plot: bool) -> Answer:
        symbols = [node.symbol for node in walk(grid)]

        def work_out() -> Answer:
            by_place = deepcopy(grid)
            for place, node in enumerate(walk(by_place)):
                node.symbol = None if node.symbol is None else place
            return self._calculator.calculate([by_place], plot)

        answer = self._recalled([grid_to_latex(grid), len(symbols), plot], work_out)
        return replace(answer, error_symbol=None if answer.error_symbol is None else symbols[answer.error_symbol])

    def check(self, readings: Sequence[Grid], certainty: Certainty) -> list[Step]:
        chances = [certainty.symbols[node.symbol] for node in walk(readings[0]) if node.symbol is not None]
        key = [[*map(grid_to_latex, readings)], chances]
        return self._recalled(key, lambda: self._calculator.check(readings, certainty))

    def _recalled(self, question: object, work_out: Callable[[], Outcome]) -> Outcome:
        key = json.dumps(question)
        with self._lock:
            if key in self._known and time.monotonic() < self._known[key][0]:
                self._known.move_to_end(key)
                return self._known[key][1]
        outcome = work_out()
        with self._lock:
            self._known[key] = time.monotonic() + _SECONDS, outcome
            while len(self._known) > _KEPT:
                self._known.popitem(last=False)
        return outcome
