"""Calculating in other processes, so that work that runs away can be stopped."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

from hmmrec.calculator.answer import TIME_LIMIT_SECONDS, Answer, Certainty, Curve, Plot, Step, Window
from hmmrec.calculator.writing.page import written_lines
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.errors import NotationError, require_extra
from hmmrec.notation.formula import Grid, to_grid
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex

READINGS = 10
"""How many readings of an ink the calculator may look at."""

ABOUT_AS_PROBABLE = 0.5  # the least odds, against the best reading, of one that may be answered in its place
_MIXED_NUMBER = re.compile(r"(?<![\w.^/])(\d+) +([1-9]\d?)/(\d{1,3})(?![\d.^])")  # LaTeX would drop the space of 1 1/2
_CHECK_TIMES = 6  # a check has many lines and passes, and so this many times the time of an answer


class Stopped(Exception):
    """A worker ended before it had answered. The message says why."""


def plausible_readings(hypotheses: Sequence[Hypothesis]) -> list[Grid]:
    """Return the best reading, and those that are about as probable."""
    least = ABOUT_AS_PROBABLE * hypotheses[0].probability
    return [to_grid(hypothesis.layout) for hypothesis in hypotheses if hypothesis.probability >= least]


def typed_formula(latex: str, breaks_at_newlines: bool = False) -> Grid:
    """Return the lines of LaTeX that a user gave. Raises `NotationError`."""
    if breaks_at_newlines and not re.search(r"\\\\|\\begin", latex):
        lines = latex.splitlines()
        latex = r" \\ ".join(lines) if all(line.count("{") == line.count("}") for line in lines) else latex
    latex = _MIXED_NUMBER.sub(lambda m: rf"{m[1]}\frac{{{m[2]}}}{{{m[3]}}}" if int(m[2]) < int(m[3]) else m[0], latex)
    try:
        return parse_latex(latex)
    except NotationError as error:
        raise NotationError(f"the LaTeX is malformed: {error}") from None


class Calculator(contextlib.AbstractContextManager["Calculator"]):
    """Answers formulas within a time limit. Threads may share one: each gets a worker process to itself."""

    def __init__(self, seconds: float = TIME_LIMIT_SECONDS) -> None:
        require_extra("calc", "calculating", "sympy")
        self._seconds = seconds
        self._lock = threading.Lock()
        self._idle: list[subprocess.Popen[str]] = []
        self._all: set[subprocess.Popen[str]] = set()

    def __exit__(self, *_: object) -> None:
        self.close()

    def warm_up(self) -> None:
        """Start a worker now, so that SymPy is loaded by the time it is needed."""
        with self._lock:
            if not self._idle:
                self._idle.append(self._start())

    def calculate(self, readings: Sequence[Grid], plot: bool | Window = False, focus: range | None = None) -> Answer:
        """Return the answer to the first of the readings that makes sense, or why there is none.

        plot: may be the window to show. focus: the lines to answer, if the others are only their problem.
        """
        request = {"readings": readings, "plot": plot, "focus": focus and [focus.start, focus.stop]}
        try:
            fields = self._ask(request, self._seconds)
        except Stopped as stop:
            return Answer(grid_to_latex(readings[0]), error=f"the calculation {stop}")
        if graph := fields["plot"]:
            fields["plot"] = Plot(**{**graph, "curves": [Curve(**curve) for curve in graph["curves"]]})
        return Answer(**fields)

    def check(self, readings: Sequence[Grid], certainty: Certainty | None = None) -> list[Step]:
        """Return a verdict on each line of the first reading. The others can only turn "wrong" into "unknown"."""
        request = {"readings": readings, "check": True, "certainty": certainty, "line_seconds": self._seconds}
        try:
            return [Step(**step) for step in self._ask(request, _CHECK_TIMES * self._seconds)["steps"]]
        except Stopped as stop:
            lines = (grid_to_latex([[line.written]]) for line in written_lines(readings[0]))
            return [Step(line, "unknown", f"the check {stop}") for line in lines]

    def _ask(self, request: dict[str, Any], seconds: float) -> dict[str, Any]:
        try:
            text = json.dumps(request | {"seconds": seconds}, default=vars)
        except RecursionError:
            raise NotationError("the formula nests too deeply") from None
        return json.loads(self._exchange(text, seconds))

    def _exchange(self, request: str, seconds: float) -> str:
        """Return a worker's reply to a request. Both are JSON. Any other line that it prints is a complaint."""
        with self._lock:
            self._idle = [worker for worker in self._idle if worker.poll() is None]
            worker = self._idle.pop() if self._idle else self._start()
        start, line = time.monotonic(), ""
        with contextlib.suppress(OSError, ValueError):  # it has ended, or `close` has closed its pipes
            print(request, file=worker.stdin, flush=True)
        with contextlib.suppress(ValueError):
            for line in worker.stdout or ():
                if line.startswith('{"') and line.endswith("}\n"):
                    with self._lock:
                        self._idle.append(worker)
                    return line
        is_late, last_words = time.monotonic() - start >= seconds, line.strip()
        with contextlib.suppress(subprocess.TimeoutExpired):  # let it end by itself, so that its status tells why
            worker.wait(1)
        was_killed = sys.platform != "win32" and worker.returncode == -signal.SIGKILL  # by the system, not by us
        self._stop(worker)
        if is_late and not last_words:
            raise Stopped(f"was stopped after {seconds:g} s")
        if was_killed or last_words.startswith("MemoryError"):
            raise Stopped("ended abruptly, probably for lack of memory")
        raise Stopped(f"failed: {last_words}" if last_words else f"ended abruptly, with status {worker.returncode}")

    def close(self) -> None:
        """End all workers."""
        with self._lock:
            workers, self._idle = list(self._all), []
        for worker in workers:
            self._stop(worker)

    def _start(self) -> "subprocess.Popen[str]":
        worker = subprocess.Popen(
            [sys.executable, "-P", "-W", "ignore", "-m", "hmmrec.calculator.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        )
        self._all.add(worker)
        return worker

    def _stop(self, worker: "subprocess.Popen[str]") -> None:
        with contextlib.suppress(OSError), worker:  # which closes its pipes, and waits for it
            worker.kill()
        with self._lock:
            self._all.discard(worker)
