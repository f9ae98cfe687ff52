"""A calculator that remembers, since each stroke on a page asks all of its questions again."""

import time
from functools import lru_cache

from hmmrec.calculator.process import Calculator, Stopped

_KEPT = 500
_SECONDS = 120  # so that work which was stopped on a busy machine is tried again
_LONGEST_KEPT = 100_000  # characters of a request


class RememberingCalculator(Calculator):
    """Threads may share one. A request does not say where its lines are, so they may move on their page."""

    def __init__(self) -> None:
        super().__init__()
        self._recalled = lru_cache(_KEPT)(self._outcome)

    def _exchange(self, request: str, seconds: float) -> str:
        recall = self._recalled if len(request) < _LONGEST_KEPT else self._outcome
        reply, is_stopped = recall(request, seconds, time.monotonic() // _SECONDS)
        if is_stopped:
            raise Stopped(reply)
        return reply

    def _outcome(self, request: str, seconds: float, _period: float) -> tuple[str, bool]:
        try:
            return super()._exchange(request, seconds), False
        except Stopped as stop:
            return str(stop), True
