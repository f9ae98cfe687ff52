"""The process that calculates: one JSON request a line in, one answer a line out.

Python cannot interrupt a long multiplication, so work that runs away ends the whole process. The watchdog is inside
it, and so still fires if the parent has been killed.
"""

import contextlib
import faulthandler
import json
import os
import signal
import sys
from dataclasses import asdict
from typing import Any

from hmmrec.calculator.readings import answer_readings
from hmmrec.notation.formula import Grid, Node, Row

_MEMORY_BYTES = 2 << 30


def _row(nodes: list[dict[str, Any]]) -> Row:
    return [
        Node(
            node["label"],
            node["symbol"],
            {kind: _row(part) for kind, part in node["parts"].items()},
            None if node["cells"] is None else _grid(node["cells"]),
            node["binomial"],
        )
        for node in nodes
    ]


def _grid(lines: list[list[Any]]) -> Grid:
    return [[_row(cell) for cell in line] for line in lines]


def main() -> None:
    """Answer requests until standard input closes."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.set_int_max_str_digits(0)
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    answers, sys.stdout = sys.stdout, sys.stderr
    with open(os.devnull, "w") as nowhere:
        for line in sys.stdin:
            request = json.loads(line)
            faulthandler.dump_traceback_later(request["seconds"], exit=True, file=nowhere)
            answer = answer_readings([_grid(grid) for grid in request["readings"]], request["plot"])
            faulthandler.cancel_dump_traceback_later()
            print(json.dumps(asdict(answer)), file=answers, flush=True)


if __name__ == "__main__":
    main()
