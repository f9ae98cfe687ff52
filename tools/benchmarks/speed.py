"""Measure speed and memory, and print a table. Run it on an idle machine.

    python -m tools.benchmarks.speed crohme-2014
    python -m tools.benchmarks.speed crohme-2014 --mathnote PYTHON

PYTHON is the interpreter of an environment of its own in which mathnote-ocr is installed.
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

import hmmrec
from tools.benchmarks.pages import in_symbol_sizes, stack
from tools.guards import read_corpus, run

COMMAND = [sys.executable, "-m", "hmmrec", "decode"]
Row = tuple[str, str, str]

# Run in a small process of its own, since a child's peak memory starts at its parent's.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""
# On a few inks it runs for many minutes. Stopping it there leaves the median as it is.
MATHNOTE = """
import contextlib, json, signal, sys, time, torch
signal.signal(signal.SIGALRM, signal.default_int_handler)
torch.set_num_threads(1)
from mathnote_ocr import MathOCR
ocr = MathOCR()
for line in sys.stdin:
    strokes = [[tuple(point) for point in stroke] for stroke in json.loads(line)]
    start = time.perf_counter()
    with contextlib.suppress(KeyboardInterrupt):
        signal.alarm(5)
        ocr.detect(strokes)
    signal.alarm(0)
    print("seconds", time.perf_counter() - start, flush=True)
"""
TURN = 10  # inks that each recognizer reads before the other's turn, so that both meet the same machine


def process(*arguments: object) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of one `hmmrec decode`."""
    output = subprocess.check_output([sys.executable, "-c", MEASURE, *COMMAND, *map(str, arguments)])
    seconds, megabytes = map(float, output.split())
    return seconds, megabytes


def seconds(recognizer: hmmrec.Recognizer, ink: object, nbest: int = 1) -> float:
    start = time.perf_counter()
    recognizer.recognize(ink, nbest)
    return time.perf_counter() - start


def long_line(inks: list[hmmrec.Ink], count: int) -> list[np.ndarray]:
    line, left = [], 0.0
    for strokes in map(in_symbol_sizes, inks):
        width, height = np.concatenate(strokes).max(axis=0)
        line += [stroke + np.array([left, -height / 2]) for stroke in strokes]
        left += width + 0.6
        if len(line) >= count:
            break
    return line[:count]


def large_inks(recognizer: hmmrec.Recognizer, inks: list[hmmrec.Ink]) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    short = statistics.mean(seconds(recognizer, long_line(inks[start:], 120)) for start in range(0, 80, 8))
    long = seconds(recognizer, long_line(inks, 1200))
    yield "a line of 1,200 strokes", f"{long:.2f} s, {long / short:.1f} times one of 120", "15 times"
    yield "a page of 30 lines", f"{seconds(recognizer, stack(inks[:30], random.Random(0))[0]):.2f} s", "2 s"
    yield "500 strokes on one spot", f"{seconds(recognizer, list(rng.random((500, 20, 2)))):.2f} s", "seconds"
    scribble = rng.normal(size=(500, 30, 2)).cumsum(axis=1) + rng.uniform(0, 150, (500, 1, 2))
    yield "500 strokes of scribble", f"{seconds(recognizer, list(scribble)):.2f} s", "seconds"


def beside_mathnote(python: str, recognizer: hmmrec.Recognizer, inks: list[hmmrec.Ink]) -> Row:
    ours, theirs = [], []
    with subprocess.Popen([python, "-c", MATHNOTE], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other:

        def their_seconds(ink: hmmrec.Ink) -> float:
            pixels = [(40 * stroke + 20).tolist() for stroke in in_symbol_sizes(ink)]
            print(json.dumps(pixels), file=other.stdin, flush=True)
            return next(float(line.split()[1]) for line in other.stdout if line.startswith("seconds"))

        their_seconds(inks[0])
        for start in range(0, len(inks), TURN):
            theirs += map(their_seconds, inks[start : start + TURN])
            ours += [seconds(recognizer, ink) for ink in inks[start : start + TURN]]
    slow, fast = 1000 * np.median([theirs, ours], axis=1)
    measured = f"{slow:.0f} ms against our {fast:.1f} ms, {slow / fast:.1f} times"
    return f"mathnote-ocr, median of {len(inks)} inks", measured, "10 times"


def rows(arguments: argparse.Namespace) -> Iterator[Row]:
    found = read_corpus(arguments.corpus, hmmrec.read)
    files, inks, recognizer = list(found), list(found.values()), hmmrec.Recognizer(arguments.model)
    times = np.array([seconds(recognizer, ink) for ink in inks[:5] + inks][5:]) * 1000
    yield "an expression, median", f"{np.median(times):.1f} ms", "20 ms"
    yield "an expression, 95th percentile", f"{np.quantile(times, 0.95):.1f} ms", "100 ms"
    times = np.array([seconds(recognizer, ink, 10) for ink in inks]) * 1000
    yield (
        "ten readings, median and 95th percentile",
        f"{np.median(times):.1f} ms, {np.quantile(times, 0.95):.1f} ms",
        "",
    )
    model = ["--model", arguments.model]
    start, memory = np.median([process(files[0], *model) for _ in range(5)], axis=0)
    yield "from process start to LaTeX", f"{start:.2f} s, {memory:.0f} MB", "1 s, 300 MB"
    batch = [arguments.corpus] * arguments.repeat
    (one, memory), (two, _) = (process(*batch, *model, "--jobs", jobs) for jobs in (1, 2))
    yield f"{len(files) * arguments.repeat:,} files, one job", f"{one:.1f} s, {memory:.0f} MB", ""
    yield "the same, two jobs", f"{two:.1f} s, {one / two:.2f} times the throughput", "1.7 times"
    yield from large_inks(recognizer, inks)
    if arguments.mathnote:
        yield beside_mathnote(arguments.mathnote, recognizer, inks[:: arguments.every])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--model", default="neural")
    parser.add_argument("--repeat", type=int, default=3, help="how many times the corpus stands in the batch")
    parser.add_argument("--mathnote", metavar="PYTHON")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="give mathnote-ocr every Nth ink")
    arguments = parser.parse_args()
    print("| | measured | target |\n| --- | --- | --- |")
    for row in rows(arguments):
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    run(main)
