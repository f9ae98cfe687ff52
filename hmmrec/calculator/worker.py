"""The process that calculates: one JSON request a line in, one answer a line out.

Python cannot interrupt every long computation, so work that runs away ends the whole process. The watchdog is inside
it, and so still fires if the parent has been killed.
"""

import contextlib
import faulthandler
import json
import os
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from hmmrec.calculator.answer import Certainty, OutOfTime
from hmmrec.calculator.checking.verdicts import check_readings
from hmmrec.calculator.readings import answer_readings
from hmmrec.notation.formula import Node

_MEMORY_BYTES = 2 << 30
_IN_GOOD_TIME = 0.9  # the share of its time after which a check gives up its remaining lines


def _ring(*_: object) -> None:
    raise OutOfTime


@contextlib.contextmanager
def _alarm(seconds: float, deadline: float) -> Iterator[None]:
    """Interrupt one line of a check, so that the others keep their verdicts. Windows has only the watchdog."""
    seconds = min(seconds, deadline - time.monotonic())
    if seconds <= 0:
        raise OutOfTime
    if sys.platform == "win32":
        yield
        return
    signal.signal(signal.SIGALRM, _ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _reply(request: dict[str, Any]) -> dict[str, Any]:
    readings = request["readings"]
    if not request.get("check"):
        return asdict(answer_readings(readings, request["plot"], request["focus"] and range(*request["focus"])))
    limit = partial(_alarm, request["line_seconds"], time.monotonic() + _IN_GOOD_TIME * request["seconds"])
    certainty = request["certainty"] and Certainty(**request["certainty"])
    return {"steps": [asdict(step) for step in check_readings(readings, certainty, limit)]}


def main() -> None:
    """Answer requests until standard input closes."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.set_int_max_str_digits(0)
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    with open(os.devnull, "w") as nowhere:
        for line in sys.stdin:
            request = json.loads(line, object_hook=lambda fields: Node(**fields) if "label" in fields else fields)
            faulthandler.dump_traceback_later(request["seconds"], exit=True, file=nowhere)
            reply = _reply(request)
            faulthandler.cancel_dump_traceback_later()
            print("", json.dumps(reply), sep="\n", flush=True)  # apart from whatever a library has printed


if __name__ == "__main__":
    main()
