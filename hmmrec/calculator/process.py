"""Calculating in other processes, so that work that runs away can be stopped."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from typing import Self

from hmmrec.calculator.answer import TIME_LIMIT_SECONDS, Answer, Curve, Plot
from hmmrec.errors import NotationError, require_extra
from hmmrec.notation.formula import Grid, to_grid
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.search.hypothesis import Hypothesis

READINGS = 10
"""How many readings of an ink the calculator may fall back on."""

_LEAST_ODDS = 0.002  # against the first reading; below this the writer's slip is likelier than the recognizer's


def plausible_readings(hypotheses: Sequence[Hypothesis]) -> list[Grid]:
    """Return the best reading, and those that the writer may have meant instead."""
    least = _LEAST_ODDS * hypotheses[0].probability
    return [to_grid(hypothesis.layout) for hypothesis in hypotheses if hypothesis.probability >= least]


class Calculator:
    """Answers formulas within a time limit. Threads may share one: each gets a worker process to itself."""

    def __init__(self, seconds: float = TIME_LIMIT_SECONDS) -> None:
        require_extra("calc", "calculating", "sympy")
        self._seconds = seconds
        self._lock = threading.Lock()
        self._idle: list[subprocess.Popen[str]] = []
        self._all: set[subprocess.Popen[str]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def warm_up(self) -> None:
        """Start a worker now, so that SymPy is loaded by the time it is needed."""
        with self._lock:
            if not self._idle:
                self._idle.append(self._start())

    def calculate(self, readings: Sequence[Grid], plot: bool = False) -> Answer:
        """Return the answer to the first of the readings that makes sense, or why there is none."""
        try:
            request = json.dumps({"readings": readings, "plot": plot, "seconds": self._seconds}, default=vars)
            read = grid_to_latex(readings[0])
        except RecursionError:
            raise NotationError("the formula nests too deeply") from None
        with self._lock:
            while self._idle and self._idle[-1].poll() is not None:
                self._all.discard(self._idle.pop())
            worker = self._idle.pop() if self._idle else self._start()
        assert worker.stdin is not None and worker.stdout is not None
        start, line = time.monotonic(), ""
        with contextlib.suppress(OSError, ValueError):
            print(request, file=worker.stdin, flush=True)
            line = worker.stdout.readline()
        if not line.endswith("\n"):
            self._stop(worker)
            if time.monotonic() - start < self._seconds:
                return Answer(read, error="the calculation ended abruptly, probably for lack of memory")
            return Answer(read, error=f"the calculation was stopped after {self._seconds:g} s")
        with self._lock:
            self._idle.append(worker)
        fields = json.loads(line)
        if graph := fields["plot"]:
            fields["plot"] = Plot(**{**graph, "curves": [Curve(**curve) for curve in graph["curves"]]})
        return Answer(**fields)

    def close(self) -> None:
        """End all workers."""
        with self._lock:
            workers, self._idle = list(self._all), []
        for worker in workers:
            self._stop(worker)

    def _start(self) -> "subprocess.Popen[str]":
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "hmmrec.calculator.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="ascii",
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        )
        self._all.add(worker)
        return worker

    def _stop(self, worker: "subprocess.Popen[str]") -> None:
        worker.kill()
        worker.wait()
        for stream in (worker.stdin, worker.stdout):
            with contextlib.suppress(OSError):
                if stream is not None:
                    stream.close()
        with self._lock:
            self._all.discard(worker)
