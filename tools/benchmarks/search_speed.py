"""Measure `hmmrec search` in a thousand pages that have been read, and what a page takes of the library.

    python -m tools.benchmarks.search_speed [--pages 1000] PATH...

The files that are named, of one page each, are read once. Each of the thousand is then a small file of its own, for
which the library holds a copy of one of those readings. A search only checks that a file is unchanged, so the size of
the files does not count. The library is a temporary one. It fails if a target is missed. Needs Linux.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

from hmmrec.conversion.indexing import IndexedPage, indexed_pages
from hmmrec.errors import InkError
from hmmrec.formats.inputs import File, find_files
from hmmrec.library import cache as readings
from hmmrec.library.database import folder
from hmmrec.library.keys import Settings
from hmmrec.library.packing import packed
from hmmrec.retrieval.index import index_of
from tools.guards import run

SECONDS, MEGABYTES, KILOBYTES = 1, 500, 100
QUERIES = (
    "function",
    r"$e^{i\theta}$",
    "the $x^{2}$",
    r"$\int_{0}^{\infty}\frac{x^{2}}{1+x^{4}}dx=\sum_{n=1}^{\infty}\frac{(-1)^{n}}{2n+1}\sin(n\pi x)$",
)


def read(files: list[File], cache: readings.Cache) -> tuple[list[IndexedPage], list[float]]:
    """Return the pages, and the kilobytes by which each made the library grow."""
    cache.put("", b"")  # so that the empty tables are not counted
    pages, sizes = [], [(folder() / readings.NAME).stat().st_size / 1000]
    for page in indexed_pages(files, Settings(), cache, index_of):
        if isinstance(page, InkError):
            raise page
        pages.append(page)
        sizes.append((folder() / readings.NAME).stat().st_size / 1000 - sum(sizes))
    return pages, sizes[1:]


def copy(pages: list[IndexedPage], count: int, notes: Path, cache: readings.Cache) -> None:
    notes.mkdir()
    for number in range(count):
        (notes / f"{number}.json").write_text(json.dumps([[[0, 0], [number + 1, 9]]]))
    time.sleep(4)  # the library does not trust the date of a file that is new
    stored, indexes = (itertools.cycle(own) for own in zip(*((packed(p.seen()), p.index) for p in pages), strict=True))
    stand_ins = {"see_page": lambda *_, seen=pages[0].seen(): seen, "packed": lambda _: next(stored)}  # noqa: B008
    with mock.patch.multiple("hmmrec.conversion.reading", **stand_ins, unpacked=lambda _: None):
        list(indexed_pages(list(find_files([notes])), Settings(language="en"), cache, lambda _: next(indexes)))


def search(query: str, notes: Path) -> tuple[float, float, int]:
    """Return the seconds of processor time, the megabytes and the hits of a new process."""
    command = [sys.executable, "-m", "hmmrec", "search", query, str(notes), "--language", "en"]
    compiled = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(notes.parent / "bytecode")}  # as if installed
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | compiled
    ) as process:
        hits = len(process.stdout.readlines())
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise OSError(f"the search for {query} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, hits


def prepare(paths: list[str], count: int, notes: Path) -> bool:
    with readings.Cache() as cache:
        pages, sizes = read(list(find_files(paths, lambda note: None)), cache)
        copy(pages, count, notes, cache)
    mean = sum(sizes) / len(sizes)
    print(f"{len(pages)} pages take {mean:.0f} kB of library each, and at most {max(sizes):.0f} kB", flush=True)
    return max(sizes) <= KILOBYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+")
    parser.add_argument("--pages", type=int, default=1000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        os.environ["HMMREC_HOME"], notes = home, Path(home) / "notes"
        with ProcessPoolExecutor(1) as pool:  # a child's peak memory would start from this process's
            is_met = pool.submit(prepare, arguments.paths, arguments.pages, notes).result()
        for query in QUERIES:
            seconds, megabytes, hits = sorted(search(query, notes) for _ in range(3))[1]
            print(f"{seconds:.2f} s of processor time, {megabytes:.0f} MB, {hits:2} hits in {arguments.pages}: {query}")
            is_met &= seconds <= SECONDS and megabytes < MEGABYTES
    return int(not is_met)


if __name__ == "__main__":
    run(main)
