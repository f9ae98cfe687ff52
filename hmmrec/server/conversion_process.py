"""The start of the process that converts for the server. It gives way to the server even while it loads."""

import os
import signal
import sys

from hmmrec.batch.processes import use_one_thread

_NICENESS = 5  # much more, and any busy program would starve it

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server ends this process, or its pipe does
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    use_one_thread()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that no library prints among the answers
    from hmmrec.server.conversion_worker import answer_turns

    answer_turns(sys.stdin.buffer, answers)
