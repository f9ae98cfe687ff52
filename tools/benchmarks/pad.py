"""Time the pad in Chromium: from lifting the pen on a page of 1,000 strokes to the frame that shows the new document.

    python -m tools.benchmarks.pad [--strokes 1000]

The page is filled with synthetic formulas in two columns, and a line is left free after every third. Further formulas
are then written on those lines, stroke by stroke. Exits with 1 if the 95th percentile is over 100 ms.
"""

import argparse
import itertools
import sys
import time

import numpy as np

from hmmrec.ink.arrays import Points
from tools.benchmarks.server import FORMULAS
from tools.docs.screenshot_pad import ADD_STROKES, open_pad, written

TARGET_MS = 100
COLUMNS = (40, 900)
LINE_GAP = 45
PAUSE_MS = 150  # between strokes

# Replays one stroke, and returns the milliseconds from lifting the pen until the frame with its reading is painted.
WRITE_STROKE = """async points => {
    const { view, surface } = await import("/pad/notebook/desk.js");
    const send = (type, [x, y]) => {
        const { left: clientX, top: clientY } = view.toWindow({ left: x, top: y });
        surface.element.dispatchEvent(new PointerEvent(type, { pointerType: "pen", pressure: 0.5, clientX, clientY }));
    };
    const painted = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    points.forEach((point, index) => send(index ? "pointermove" : "pointerdown", point));
    await painted();
    const typeset = document.querySelector("#document");
    const lifted = performance.now();
    send("pointerup", points.at(-1));
    if (typeset.ariaBusy !== "true") return null;  // it was taken for a tap
    await new Promise(done => new MutationObserver(done).observe(typeset, { attributeFilter: ["aria-busy"] }));
    await painted();
    return performance.now() - lifted;
}"""
LOOK_AT = "async ([x, y]) => (await import('/pad/notebook/desk.js')).view.set({ x: x - 40, y: y - 250 })"


def full_page(count: int) -> tuple[list[Points], list[list[Points]]]:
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
    return page, later


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--strokes", type=int, default=1000, help="how many the page holds at the start")
    strokes, later = full_page(parser.parse_args().strokes)
    times = []
    with open_pad() as page:
        start = time.perf_counter()
        page.evaluate(ADD_STROKES, [points.tolist() for points in strokes])
        page.locator("#document[aria-busy=false] .span").first.wait_for(timeout=120_000)
        print(f"a page of {len(strokes):,} strokes is read afresh in {time.perf_counter() - start:.1f} s")
        page.locator("#answer[aria-busy=false] > *").first.wait_for()  # the calculator has started
        for formula in later:
            page.evaluate(LOOK_AT, np.concatenate(formula).min(axis=0).tolist())
            for points in formula:
                page.wait_for_timeout(PAUSE_MS)
                times.append(page.evaluate(WRITE_STROKE, points.tolist()))
    times = [own for own in times if own is not None]
    median, high = np.percentile(times, [50, 95])
    print(f"{len(times)} strokes: median {median:.0f} ms, 95th percentile {high:.0f} ms, slowest {max(times):.0f} ms")
    return 0 if high <= TARGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
