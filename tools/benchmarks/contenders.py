"""The recognizers whose speed is compared, each in a process of its own."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hmmrec.errors import HmmrecError

# Each reads a request from every line, and answers with the processor time that it took.
_HMMREC = """
import json, sys, time, numpy, hmmrec
recognizer = hmmrec.Recognizer(sys.argv[1])
for line in sys.stdin:
    ink, nbest = json.loads(line)
    ink = ink if isinstance(ink, str) else [numpy.array(stroke) for stroke in ink]
    start = time.process_time()
    hmmrec.convert(ink) if nbest is None else recognizer.recognize(ink, nbest)
    print("seconds", time.process_time() - start, flush=True)
"""
# On a few inks it runs for many minutes. Stopping it there leaves the median as it is.
_MATHNOTE = """
import contextlib, json, signal, sys, time, torch
signal.signal(signal.SIGALRM, signal.default_int_handler)
torch.set_num_threads(1)
from mathnote_ocr import MathOCR
ocr = MathOCR()
for line in sys.stdin:
    strokes = [[tuple(point) for point in stroke] for stroke in json.loads(line)[0]]
    start = time.process_time()
    with contextlib.suppress(KeyboardInterrupt):
        signal.alarm(5)
        ocr.detect(strokes)
    signal.alarm(0)
    print("seconds", time.process_time() - start, flush=True)
"""
# Run in a small process of its own, since a child's peak memory starts at its parent's.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
sys.exit(status)
"""


class Usage(NamedTuple):
    """What one command took."""

    wall_seconds: float
    processor_seconds: float
    megabytes: float


class Contender(NamedTuple):
    """A loaded recognizer. `checkout` is its folder if it is a version of hmmrec."""

    name: str
    worker: subprocess.Popen
    environment: dict[str, str]
    checkout: Path | None

    def seconds(self, ink: Path | Sequence, nbest: int | None = 1) -> float:
        """Return the processor time to recognize a file or strokes as arrays, or without `nbest` to convert it."""
        request = str(ink.resolve()) if isinstance(ink, Path) else [stroke.tolist() for stroke in ink]
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps([request, nbest]), file=self.worker.stdin, flush=True)
        for line in self.worker.stdout or ():
            if line.startswith("seconds"):
                return float(line.split()[1])
        raise HmmrecError(f"{self.name}: the recognizer stopped")

    def command(self, *arguments: object) -> Usage:
        """Run hmmrec's command line in a new process, with an empty library."""
        command = [sys.executable, "-c", _MEASURE, sys.executable, "-P", "-m", "hmmrec", *map(str, arguments)]
        with tempfile.TemporaryDirectory() as home:
            environment = self.environment | {"HMMREC_HOME": home}
            done = subprocess.run(command, stdout=subprocess.PIPE, env=environment, check=False)
        if done.returncode:
            raise HmmrecError(f"{self.name}: hmmrec {arguments[0]} ended with status {done.returncode}")
        return Usage(*map(float, done.stdout.split()))


@contextlib.contextmanager
def checkout(name: str, folder: Path, model: str) -> Iterator[Contender]:
    """Load the hmmrec in a folder. Its bytecode is cached, as an installed one's is, but outside the folder.

    It has no profiles, and a library of its own.
    """
    if not (folder / "hmmrec" / "__main__.py").is_file():
        raise HmmrecError(f"{folder}: not a checkout of hmmrec")
    with tempfile.TemporaryDirectory() as bytecode, tempfile.TemporaryDirectory() as home:
        environment = {"PYTHONPYCACHEPREFIX": bytecode, **os.environ, "PYTHONPATH": str(folder.resolve())}
        environment["HMMREC_HOME"] = home
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        with _worker([sys.executable, "-P", "-c", _HMMREC, model], environment) as worker:
            yield Contender(name, worker, environment, folder)


@contextlib.contextmanager
def mathnote(python: str) -> Iterator[Contender]:
    """Load mathnote-ocr in the interpreter of an environment that has it."""
    with _worker([python, "-c", _MATHNOTE], dict(os.environ)) as worker:
        yield Contender("mathnote-ocr", worker, dict(os.environ), None)


def _worker(command: list[str], environment: dict[str, str]) -> subprocess.Popen:
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)
