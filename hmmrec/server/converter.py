"""Conversions for the server, in a process of their own.

In a thread, a long file would share Python's lock with every formula. The process has a low priority, and the open
conversions take turns at it page by page, so that one page does not wait for another client's whole notebook.
"""

import contextlib
import itertools
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, cast

import anyio

from hmmrec.errors import HmmrecError
from hmmrec.server.conversion_worker import Job, Turn
from hmmrec.server.refusals import Refused

MOST_CONVERSIONS = 8
RETRY_SECONDS = 5
STOPPED = "the process that converts was killed, perhaps for lack of memory"


class Stopped(Exception):
    """The process ended before it had answered."""


@dataclass
class Conversion:
    """A file that is being converted. done: how many of its pages have been given."""

    key: int
    job: Job
    done: int = 0


class Converter:
    """Its methods are called from the event loop. The process starts with the first conversion."""

    def __init__(self, model: str | None, vocabulary: str) -> None:
        self._settings = model, vocabulary
        self._open: set[int] = set()
        self._keys = itertools.count()
        self._turns = anyio.CapacityLimiter(1)  # first come, first served
        self._process: subprocess.Popen[bytes] | None = None
        self._known: set[int] = set()  # the conversions whose files the process has

    def open(self, job: Job) -> Conversion:
        """Take a place in the queue, which `finish` gives back."""
        if len(self._open) >= MOST_CONVERSIONS:
            cause = f"{MOST_CONVERSIONS} conversions are under way; try again in {RETRY_SECONDS} s"
            raise Refused("sys_busy", cause, 503, {"retry-after": str(RETRY_SECONDS)})
        self._open.add(key := next(self._keys))
        return Conversion(key, job)

    def finish(self, conversion: Conversion) -> None:
        self._open.discard(conversion.key)

    async def next_page(self, conversion: Conversion) -> Any:
        """Return the next page in the job's format, or None after the last. Raises `Stopped`."""
        turn = Turn(conversion.key, conversion.job, conversion.done, frozenset())
        page = await anyio.to_thread.run_sync(self._ask, turn, limiter=self._turns)
        conversion.done += 1
        return page

    def close(self) -> None:
        """End the process."""
        process, self._process, self._known = self._process, None, set()
        if process:
            process.kill()
            with contextlib.suppress(OSError, ValueError), process:  # closes the pipes, and waits
                pass

    def _ask(self, turn: Turn) -> Any:
        try:
            process = self._process if self._process and self._process.poll() is None else self._start()
            turn = replace(turn, job=None if turn.key in self._known else turn.job, open=frozenset(self._open))
            self._known = (self._known & turn.open) | {turn.key}
            _send(process, turn)
            answer = pickle.load(cast(IO[bytes], process.stdout))  # from our own process, never from a client
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.close()
            raise Stopped from None
        if isinstance(answer, str):
            raise HmmrecError(answer)
        return answer

    def _start(self) -> "subprocess.Popen[bytes]":
        self.close()
        path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]  # this very hmmrec
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hmmrec.server.conversion_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
        )
        _send(self._process, self._settings)
        return self._process


def _send(process: "subprocess.Popen[bytes]", message: object) -> None:
    stream = cast(IO[bytes], process.stdin)
    pickle.dump(message, stream)
    stream.flush()
