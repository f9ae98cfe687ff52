"""Time the pad in Chromium: from lifting the pen on a page of 1,000 strokes to the frame that shows the new document.

    python -m tools.benchmarks.pad [--strokes 1000] [--check] [FILE ...]

The page is filled with synthetic formulas in two columns, and a line is left free after every third. Further formulas
are then written on those lines. If files with a page of ink are given, they are put one below the other instead, and
the last strokes of each are written. The page's last line ends in "=", so its answer is asked for after every stroke.

The strokes come through the browser's own input, with a writer's pauses between them. Some therefore meet the work
that the pad does when the pen rests. Exits with 1 if the 95th percentile is over 100 ms; with
files, if it is over 150 ms or the median over 60 ms.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Iterator, Sequence

import numpy as np
from playwright.sync_api import Page

import hmmrec
from hmmrec.ink.arrays import Points
from hmmrec.ink.ordering import letter_size
from tools.benchmarks.notebook import FORMULAS
from tools.docs.screenshot_pad import ADD_STROKES, open_pad, written

TARGET_MS = 100
FILES_MEDIAN_MS, FILES_TARGET_MS = 60, 150
COLUMNS = (40, 900)
LINE_GAP = 45
QUESTION = "12+7="
PAUSE_MS, PAUSE_SPREAD = 300, 0.8  # the median between strokes, and the deviation of its log
MOST_MOVES = 16  # of one stroke; the browser takes one a frame
LETTER_PX, LAST_STROKES = 24, 20  # of a file

# Makes `window.shown` a promise of the milliseconds from the next lifting of the pen to the frame with its reading.
WATCH = """() => {
    const typeset = document.querySelector("#document");
    const wait = async ({ timeStamp }) => {
        if (typeset.ariaBusy !== "true") return null;  // it was taken for a tap
        while (typeset.ariaBusy === "true") {
            await new Promise(done => new MutationObserver(done).observe(typeset, { attributeFilter: ["aria-busy"] }));
        }
        await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
        return performance.now() - timeStamp;
    };
    window.shown = new Promise(done => addEventListener("pointerup", event => done(wait(event)), { once: true }));
}"""
# Brings some points into view, and returns how far they lie from their places in the window.
LOOK_AT = """async ([left, top, right, bottom]) => {
    const { view } = await import("/pad/notebook/desk.js");
    view.reveal({ left, top: top - 60, right, bottom: bottom + 60, width: right - left, height: bottom - top + 120 });
    const corner = view.toWindow({ left: 0, top: 0 });
    return [corner.left, corner.top, view.zoom];
}"""
IS_READ = "document.querySelector('#document').ariaBusy === 'false' && Boolean(document.querySelector('.in-place'))"

Writing = tuple[list[Points], list[Points]]
"""The strokes that are on the page, and those that are to be written."""


def synthetic_page(count: int) -> Writing:
    """Return a page of at least so many strokes, and formulas for its free lines."""
    page: list[Points] = []
    later: list[list[Points]] = []
    tops = [40.0, 40.0]
    for number in itertools.count():
        if len(page) >= count:
            break
        column, is_free = number // 4 % 2, number % 4 == 2 and len(later) < len(FORMULAS)
        latex = FORMULAS[(len(later) if is_free else number) % len(FORMULAS)]
        strokes = written(latex, COLUMNS[column], tops[column], number)
        tops[column] = max(points[:, 1].max() for points in strokes) + LINE_GAP
        if is_free:
            later.append(strokes)
        else:
            page += strokes
    return page, [points for formula in later for points in formula]


def page_of_files(paths: Sequence[str]) -> Writing:
    page: list[Points] = []
    later: list[Points] = []
    top = 40.0
    for ink in map(hmmrec.read, paths):
        given = [stroke.points for stroke in ink.strokes]
        corner, scale = np.concatenate(given).min(axis=0), LETTER_PX / letter_size(given)
        strokes = [np.round((points - corner) * scale + (COLUMNS[0], top), 2) for points in given]
        top = max(points[:, 1].max() for points in strokes) + LINE_GAP
        page += strokes[:-LAST_STROKES]
        later += strokes[-LAST_STROKES:]
    return page, later


def write(page: Page, strokes: Sequence[Points]) -> Iterator[float]:
    """Write with a pen, and yield each stroke's milliseconds."""
    devtools, rng = page.context.new_cdp_session(page), np.random.default_rng(0)
    pen = {"button": "left", "clickCount": 1, "pointerType": "pen", "force": 0.5}
    for points in strokes:
        *offset, zoom = page.evaluate(LOOK_AT, [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()])
        path = (points[np.unique(np.linspace(0, len(points) - 1, MOST_MOVES).astype(int))] * zoom + offset).tolist()
        page.evaluate(WATCH)
        page.wait_for_timeout(PAUSE_MS * rng.lognormal(sigma=PAUSE_SPREAD))
        kinds = ["mousePressed", *["mouseMoved"] * (len(path) - 1), "mouseReleased"]
        for kind, (x, y) in zip(kinds, [*path, path[-1]], strict=True):
            event = {"type": kind, "x": x, "y": y, "buttons": int(kind != "mouseReleased")}
            devtools.send("Input.dispatchMouseEvent", pen | event)
        if (milliseconds := page.evaluate("window.shown")) is None:
            page.keyboard.press("Escape")  # the tap may have opened the chooser
        else:
            yield milliseconds


def fill(page: Page, strokes: Sequence[Points], check: bool) -> None:
    if check:
        page.keyboard.press("k")
    question = written(QUESTION, COLUMNS[0], max(points[:, 1].max() for points in strokes) + 400)
    page.evaluate(ADD_STROKES, [points.tolist() for points in (*strokes, *question)])
    page.wait_for_function(f"() => {IS_READ}", timeout=120_000, polling=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", metavar="FILE", help="ink to use in place of the synthetic page")
    parser.add_argument("--strokes", type=int, default=1000, help="how many the synthetic page holds at the start")
    parser.add_argument("--check", action="store_true", help="turn the Check switch on")
    arguments = parser.parse_args()
    strokes, later = page_of_files(arguments.files) if arguments.files else synthetic_page(arguments.strokes)
    with open_pad() as page:
        start = time.perf_counter()
        fill(page, strokes, arguments.check)
        print(f"a page of {len(strokes):,} strokes is read afresh and answered in {time.perf_counter() - start:.1f} s")
        times = list(write(page, later))
    median, high = np.percentile(times, [50, 95])
    print(f"{len(times)} strokes: median {median:.0f} ms, 95th percentile {high:.0f} ms, slowest {max(times):.0f} ms")
    met = median <= FILES_MEDIAN_MS and high <= FILES_TARGET_MS if arguments.files else high <= TARGET_MS
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
