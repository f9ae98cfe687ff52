"""Time the pad in Chromium, from lifting the pen to the frame that shows the typeset formula, on synthetic ink.

    python -m tools.benchmarks.pad

Exits with 1 if the 95th percentile is over 150 ms.
"""

import sys

import numpy as np

from tools.benchmarks.server import FORMULAS
from tools.docs.screenshot_pad import draw, open_pad

TARGET_MS = 150


def main() -> int:
    times = []
    with open_pad() as page:
        for latex in FORMULAS:
            times += draw(page, latex)
            page.keyboard.press("x")
    median, high = np.percentile(times, [50, 95])
    print(f"{len(times)} strokes: median {median:.0f} ms, 95th percentile {high:.0f} ms, slowest {max(times):.0f} ms")
    return 0 if high <= TARGET_MS else 1


if __name__ == "__main__":
    sys.exit(main())
