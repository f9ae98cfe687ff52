"""Measure how much the library saves when pages are converted again, and how large it is.

    python -m tools.benchmarks.library [--pages 50] [PATH...]

Without paths it converts a notebook of the sample page, which lies a little differently on each sheet. Each run is a
new process, and the library is a temporary one. Needs Unix.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from hmmrec.formats.inputs import find_files
from hmmrec.formats.pages import count_pages
from tools.benchmarks.sizes import strokes


def write_notebook(path: Path, pages: int) -> None:
    sample, sheets = strokes(), []
    for page in range(pages):
        lines = (" ".join(f"{value:.2f}" for value in (points * (1 + page / 200)).ravel()) for points in sample)
        sheets.append(f"<page><layer>{''.join(f'<stroke>{line}</stroke>' for line in lines)}</layer></page>")
    path.write_text(f"<xournal>{''.join(sheets)}</xournal>")


def processor_seconds(*arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "hmmrec", *map(str, arguments)], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*")
    parser.add_argument("--pages", type=int, default=50, help="of the notebook, or the most files to take")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["HMMREC_HOME"] = name
        if not arguments.paths:
            write_notebook(folder / "notes.xopp", arguments.pages)
        files = list(find_files(arguments.paths or [folder / "notes.xopp"]))[: arguments.pages]
        pages, paths = sum(map(count_pages, files)), [file.source for file in files]
        runs = (("first run", "out"), ("again", "out"), ("again, into another folder", "other"))
        seconds = {run: processor_seconds("convert", *paths, "--out", folder / out) for run, out in runs}
        for run, own in seconds.items():
            print(f"{run:28} {own:7.2f} s of processor time, 1/{seconds['first run'] / own:.0f} of the first")
        size = sum(file.stat().st_size for file in (folder / "library").iterdir())
        print(f"{pages} pages, {size / pages / 1000:.0f} kB of library each")


if __name__ == "__main__":
    main()
