"""Convert a long PDF with one job and with two, and print the times and each process's peak memory.

    python -m tools.benchmarks.notebook [--pages 200] [--lines 12]

The PDF is synthetic ink. Exits with 1 unless two jobs give the same document 1.8 times as fast, with under 700 MB in
every process. Needs psutil and two idle cores.
"""

import argparse
import contextlib
import io
import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pypdfium2
from pypdfium2 import raw

from hmmrec.training.synthesis.pen_font import write

LEAST_SPEED_UP, MOST_MEGABYTES = 1.8, 700
FORMULAS = (
    "2+3",
    "x^2+y^2=1",
    r"\frac{a+b}{2}",
    r"\sqrt{b^2-4ac}",
    r"\int_0^1 x^2 dx",
    r"\sum_{i=1}^n i=\frac{n(n+1)}{2}",
)
_WIDTH, _MARGIN, _LINE, _STROKE = 595, 60, 60, 12  # in points


def notebook(pages: int, lines: int = 12) -> bytes:
    """Return a PDF with a handwritten formula on each line."""
    inks = [[stroke.points for stroke in write(latex, seed)[0].strokes] for seed in range(5) for latex in FORMULAS]
    document, rng, height = pypdfium2.PdfDocument.new(), np.random.default_rng(0), 2 * _MARGIN + lines * _LINE
    for _ in range(pages):
        page = document.new_page(_WIDTH, height)
        for line, chosen in enumerate(rng.integers(len(inks), size=lines)):
            strokes = inks[chosen]
            scale = _STROKE / np.median([np.ptp(points, axis=0).max() for points in strokes])
            corner, place = np.concatenate(strokes).min(axis=0), (_MARGIN, height - _MARGIN - line * _LINE)
            for points in strokes:
                first, *rest = ((points - corner) * (scale, -scale) + place).tolist()
                path = raw.FPDFPageObj_CreateNewPath(*first)
                for point in rest or [first]:
                    raw.FPDFPath_LineTo(path, *point)
                raw.FPDFPath_SetDrawMode(path, raw.FPDF_FILLMODE_NONE, True)
                raw.FPDFPage_InsertObject(page, path)
        page.gen_content()
        page.close()
    document.save(file := io.BytesIO())
    return file.getvalue()


def measure(path: Path, jobs: int) -> tuple[float, list[float], str]:
    """Return the seconds, the peak megabytes of each process from the largest down, and the document."""
    folder = path.parent / f"jobs-{jobs}"
    peaks: dict[int, float] = {}
    command = [sys.executable, "-m", "hmmrec", "convert", str(path), "--out", str(folder), "--jobs", str(jobs)]
    start = time.perf_counter()
    with psutil.Popen(command) as run:
        family = [run]
        for tick in itertools.takewhile(lambda _: run.poll() is None, itertools.count()):
            with contextlib.suppress(psutil.Error):  # one has just ended
                if tick % 10 == 0:  # listing them reads every process of the machine, on a core that two jobs need
                    family = [run, *run.children(recursive=True)]
                for process in family:
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 2**20)
            time.sleep(0.1)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    return time.perf_counter() - start, sorted(peaks.values(), reverse=True), (folder / f"{path.stem}.md").read_text()


def compare_jobs(pages: int = 200, lines: int = 12) -> tuple[float, float, bool]:
    """Print a row for each run. Return the speed-up, the most megabytes of a process, and whether the texts agree."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "notebook.pdf")).write_bytes(notebook(pages, lines))
        one, two = runs = [measure(path, jobs) for jobs in (1, 2)]
    for jobs, (seconds, peaks, _) in enumerate(runs, 1):
        print(f"--jobs {jobs}: {pages} pages in {seconds:.1f} s; peak MB: {', '.join(f'{mb:.0f}' for mb in peaks)}")
    return one[0] / two[0], max(one[1] + two[1]), one[2] == two[2]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pages", type=int, default=200)
    parser.add_argument("--lines", type=int, default=12, help="formulas on a page")
    arguments = parser.parse_args()
    speed_up, megabytes, is_same = compare_jobs(arguments.pages, arguments.lines)
    print(f"two jobs are {speed_up:.2f} times as fast, and give {'the same' if is_same else 'ANOTHER'} document")
    met = is_same and speed_up >= LEAST_SPEED_UP and megabytes < MOST_MEGABYTES
    print("targets met" if met else "targets MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
