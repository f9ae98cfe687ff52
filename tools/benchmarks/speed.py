"""Measure speed and memory beside an older checkout and a peer, and print a table.

    python -m tools.benchmarks.speed crohme-2014 --old ../hmmrec-0.2
    python -m tools.benchmarks.speed crohme-2014 --only readings batch large large_pages
    python -m tools.benchmarks.speed crohme-2014 --mathnote PYTHON

PYTHON is the interpreter of an environment of its own in which mathnote-ocr is installed. Each recognizer has one
thread, and they take turns, so that all meet the same machine. Times are processor time, except those of a batch and
those that say "by the clock", which need an idle machine. In brackets is each figure over this checkout's.
The corpora other than the one given are found as for tools/models/build_recognizer.py. `pad` needs Chromium.
"""

import argparse
import contextlib
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import cv2
import numpy as np

import hmmrec
from hmmrec.cli.options import positive_integer
from hmmrec.recognizer import page_reader
from tools.benchmarks.contenders import Contender, checkout, mathnote
from tools.benchmarks.pictures import phone_photo
from tools.benchmarks.stacks import in_symbol_sizes, stack
from tools.guards import read_corpus, run
from tools.models.build_recognizer import corpus

TURN = 10  # inks that each recognizer reads before the next one's turn
WARM_UP = 10  # inks that each reads first, so that all its networks are loaded
LAST_STROKES = 20  # of a page
REQUESTS, CLIENTS = 600, 8


class Row(NamedTuple):
    """A figure for each contender, in their order. Those at the end may have none."""

    work: str
    figures: Sequence[float]
    unit: str


class Bench(NamedTuple):
    """What a measurement may use. The contenders are this checkout, any older one, and then any peer."""

    arguments: argparse.Namespace
    contenders: list[Contender]
    inks: dict[Path, hmmrec.Ink]

    @property
    def checkouts(self) -> list[Contender]:
        return [contender for contender in self.contenders if contender.checkout]


def milliseconds(contenders: Sequence[Contender], inputs: Sequence, nbest: int = 1) -> np.ndarray:
    """Return (contenders, inputs). An input is a file's path, or strokes as arrays."""
    times: list[list[float]] = [[] for _ in contenders]
    for turn in [inputs[:WARM_UP], *(inputs[start : start + TURN] for start in range(0, len(inputs), TURN))]:
        for own, contender in zip(times, contenders, strict=True):
            own += [contender.seconds(ink, nbest) for ink in turn]
    return 1000 * np.array(times)[:, -len(inputs) :]


def spread(work: str, times: np.ndarray) -> Iterator[Row]:
    yield Row(f"{work}, median of {times.shape[1]}", np.median(times, axis=1), "ms")
    yield Row(f"{work}, 95th percentile", np.quantile(times, 0.95, axis=1), "ms")


def in_pixels(bench: Bench) -> list[list[np.ndarray]]:
    """Return the inks at the size that mathnote-ocr expects. To hmmrec the size makes no difference."""
    return [[40 * stroke + 20 for stroke in in_symbol_sizes(ink)] for ink in bench.inks.values()]


def formulas(bench: Bench) -> Iterator[Row]:
    yield from spread("a formula", milliseconds(bench.contenders, in_pixels(bench)))


def readings(bench: Bench) -> Iterator[Row]:
    yield from spread("ten readings of a formula", milliseconds(bench.checkouts, in_pixels(bench), nbest=10))


def start(bench: Bench) -> Iterator[Row]:
    """Decode a different file in each run, since some load more networks than others. The first run compiles."""
    files, model = list(bench.inks), bench.arguments.model
    files = [files[len(files) * turn // bench.arguments.starts] for turn in (0, *range(bench.arguments.starts))]
    runs = [[own.command("decode", file, "--model", model) for own in bench.checkouts] for file in files]
    _, seconds, megabytes = np.median(runs[1:], axis=0).T
    yield Row("start-up, one answer for ink, and exit", 1000 * seconds, "ms")
    yield Row("the same, peak memory", megabytes, "MB")


def batch(bench: Bench) -> Iterator[Row]:
    command = ["decode", bench.arguments.corpus, "--model", bench.arguments.model, "--jobs"]
    one, two = ([own.command(*command, jobs) for own in bench.checkouts] for jobs in (1, 2))
    yield Row("the whole corpus, one job", [usage.wall_seconds for usage in one], "s")
    yield Row("the same, peak memory", [usage.megabytes for usage in one], "MB")
    yield Row("the whole corpus, two jobs", [usage.wall_seconds for usage in two], "s")


def long_line(inks: list[hmmrec.Ink], count: int) -> list[np.ndarray]:
    line, left = [], 0.0
    for strokes in map(in_symbol_sizes, inks):
        width, height = np.concatenate(strokes).max(axis=0)
        line += [stroke + np.array([left, -height / 2]) for stroke in strokes]
        left += width + 0.6
        if len(line) >= count:
            break
    return line[:count]


def large(bench: Bench) -> Iterator[Row]:
    inks, rng = list(bench.inks.values()), np.random.default_rng(0)
    short, long = long_line(inks, 120), long_line(inks, 1200)
    page = stack(inks[:30], random.Random(0))[0]
    for work, strokes in {
        f"a line of {len(short)} strokes": short,
        f"a line of {len(long):,} strokes": long,
        f"a page of {min(len(inks), 30)} lines and {len(page)} strokes": page,
        "500 strokes on one spot": rng.random((500, 20, 2)),
        "500 strokes of scribble": rng.normal(size=(500, 30, 2)).cumsum(axis=1) + rng.uniform(0, 150, (500, 1, 2)),
    }.items():
        yield Row(work, [own.seconds(strokes) for own in bench.checkouts], "s")


def photos(bench: Bench) -> Iterator[Row]:
    files = sorted(Path(corpus("school-photos/tune")).glob("*.jpg"))[:: bench.arguments.every]
    yield from spread("a cropped photo of a formula", milliseconds(bench.checkouts, files))


def large_photos(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path, usages = Path(folder, "photo.jpg"), []
        for number, ink in enumerate(list(bench.inks.values())[:5]):
            path.write_bytes(phone_photo(ink, np.random.default_rng(number)))
            usages.append((bench.contenders[0].seconds(path), bench.contenders[0].command("decode", path).megabytes))
    yield Row("a 12 megapixel photo of one, median of 5", [float(np.median(usages, axis=0)[0])], "s")
    yield Row("the same, peak memory", [max(megabytes for _, megabytes in usages)], "MB")


def converting(source: object) -> float:
    start = time.process_time()
    hmmrec.convert(source)
    return time.process_time() - start


def large_pages(bench: Bench) -> Iterator[Row]:
    """The page of 1,000 strokes is real pages of notes, one under another."""
    cv2.setNumThreads(1)
    strokes: list[np.ndarray] = []
    for path in sorted(Path(corpus("note-pages")).glob("*.xopp"))[4:]:
        own = in_symbol_sizes(hmmrec.read(path))
        strokes += (
            [points + np.array([0, max(p[:, 1].max() for p in strokes) + 2 if strokes else 0]) for points in own]
            if len(strokes) < 1000
            else []
        )
    half, height = strokes[:500], max(points[:, 1].max() for points in strokes[:500]) + 2
    converting(half)
    yield Row("a page of 1,000 strokes", [converting(strokes[:1000])], "s")
    yield Row("half of it", [converting(half)], "s")
    longer = [points + np.array([0, copy * height]) for copy in range(10) for points in half]
    yield Row("that half ten times, as one page", [converting(longer)], "s")
    times = [converting(path) for path in sorted(Path(corpus("photo-pages")).glob("*.jpg"))]
    yield Row(f"a photographed page, median of {len(times)}", [float(np.median(times))], "s")
    yield Row("the same, the slowest", [max(times)], "s")


def real_pages(kind: str, step: int) -> list[Path]:
    files = Path(corpus(f"student-pages/{kind}/tune")).iterdir()
    return sorted(file for file in files if file.suffix != ".md")[::step]


def pages(bench: Bench) -> Iterator[Row]:
    for kind in ("ink", "photos"):
        files = real_pages(kind, bench.arguments.every_page)
        times = np.array([[own.seconds(file, None) for own in bench.checkouts] for file in (files[0], *files)])[1:]
        yield Row(f"a page of student-pages/{kind}/tune, mean of {len(files)}", times.mean(axis=0), "s")
        yield Row("the same, the slowest", times.max(axis=0), "s")


def one_page(bench: Bench) -> Iterator[Row]:
    """Show what further cores gain."""
    files = real_pages("photos", 9 * bench.arguments.every_page)
    for work, jobs in {"the command for one photographed page": (), "the same with --jobs 1": ("--jobs", 1)}.items():
        times = [[own.command("convert", file, *jobs).wall_seconds for own in bench.checkouts] for file in files]
        yield Row(f"{work}, by the clock, mean of {len(files)}", np.mean(times, axis=0), "s")


def strokes(bench: Bench) -> Iterator[Row]:
    """Write the last strokes of real pages one by one, without the server and the browser."""
    reader, times = page_reader(hmmrec.Recognizer(bench.arguments.model)), []
    for file in real_pages("ink", 4 * bench.arguments.every_page):
        notebook, written = reader.notebook(), [*enumerate(stroke.points for stroke in hmmrec.read(file).strokes)]
        notebook.read(dict(written[:-LAST_STROKES]))
        for count in range(len(written))[-LAST_STROKES:]:
            start = time.process_time()
            notebook.read(dict(written[: count + 1]))
            times.append(1000 * (time.process_time() - start))
    yield from spread("reading a page of the pad after a stroke", np.array([times]))


def pad(bench: Bench) -> Iterator[Row]:
    from tools.benchmarks.pad import fill, open_pad, page_of_files, write

    written, later = page_of_files([str(file) for file in real_pages("ink", 1)[::14]])
    with open_pad() as page:
        fill(page, written, check=False)
        times = np.array([[*write(page, later)]])
    yield from spread("a stroke on real pages in Chromium, to the new document, by the clock", times)


def pdf(bench: Bench) -> Iterator[Row]:
    from tools.benchmarks.notebook import notebook

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "notebook.pdf")).write_bytes(notebook(bench.arguments.pages))
        usages = [
            own.command("convert", path, "--out", Path(folder, str(number)), "--jobs", 2)
            for number, own in enumerate(bench.checkouts)
        ]
    yield Row(f"a PDF of {bench.arguments.pages} pages, two jobs", [own.processor_seconds for own in usages], "s")
    yield Row("the same, by the clock", [own.wall_seconds for own in usages], "s")
    yield Row("the same, peak memory of a process", [own.megabytes for own in usages], "MB")


def server(bench: Bench) -> Iterator[Row]:
    from tools.benchmarks.server import bodies, load, serving

    requests, figures = list(islice(cycle(bodies([str(path) for path in bench.inks])), REQUESTS)), []
    for contender in bench.checkouts:
        with serving(contender.environment) as (process, port):
            start = sum(process.cpu_times()[:2])
            wait, failures = load(port, requests, CLIENTS)
            if failures:
                raise hmmrec.HmmrecError(f"{contender.name}: the server failed {failures} of {REQUESTS} requests")
            seconds = (sum(process.cpu_times()[:2]) - start) / REQUESTS
            figures.append((1000 * seconds, 1000 * wait, process.memory_info().rss / 2**20))
    each, waits, megabytes = zip(*figures, strict=True)
    yield Row(f"the server with {CLIENTS} clients, a request", each, "ms")
    yield Row("the same, 95th percentile of the wait, by the clock", waits, "ms")
    yield Row("the same, memory", megabytes, "MB")


USUAL: list[Callable[[Bench], Iterator[Row]]] = [pages, formulas, photos, start, one_page, strokes, pdf, server, pad]
MEASUREMENTS = {measure.__name__: measure for measure in [*USUAL, readings, batch, large, large_photos, large_pages]}


def cells(row: Row) -> list[str]:
    ours, *others = row.figures

    def spelt(figure: float) -> str:
        return f"{figure:.{0 if figure >= 100 else 1 if figure >= 3 else 2}f} {row.unit}"

    return [row.work, spelt(ours), *(f"{spelt(other)} ({other / ours:.2f})" for other in others)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--old", type=Path, metavar="DIR", help="a checkout of an older hmmrec")
    parser.add_argument("--mathnote", metavar="PYTHON")
    parser.add_argument("--model", default="neural")
    parser.add_argument("--every", type=positive_integer, default=2, metavar="N", help="take every Nth ink (2)")
    parser.add_argument("--starts", type=positive_integer, default=9, metavar="N", help="start N times (9)")
    parser.add_argument("--every-page", type=positive_integer, default=1, metavar="N", help="take every Nth page (1)")
    parser.add_argument("--pages", type=positive_integer, default=200, metavar="N", help="of the PDF (200)")
    usual = [measure.__name__ for measure in USUAL]
    parser.add_argument("--only", nargs="+", choices=MEASUREMENTS, default=usual, help=f"({' '.join(usual)})")
    arguments = parser.parse_args()
    inks = read_corpus(arguments.corpus, hmmrec.read, arguments.every)
    wanted = [checkout("this checkout", Path(__file__).parents[2], arguments.model)]
    if arguments.old:
        wanted.append(checkout(arguments.old.resolve().name, arguments.old, arguments.model))
    if arguments.mathnote:
        wanted.append(mathnote(arguments.mathnote))
    with contextlib.ExitStack() as running:
        bench = Bench(arguments, [running.enter_context(own) for own in wanted], inks)
        heads = ["work", *(contender.name for contender in bench.contenders)]
        print("| " + " | ".join(heads) + " |\n" + "| --- " * len(heads) + "|")
        for name in arguments.only:
            for own in map(cells, MEASUREMENTS[name](bench)):
                print("| " + " | ".join(own + [""] * (len(heads) - len(own))) + " |", flush=True)


if __name__ == "__main__":
    run(main)
