"""Draw docs/pad.png: write a page on the pad in synthetic ink, in Chromium, and take its picture.

python -m tools.docs.screenshot_pad [--out docs/pad.png] [--dark] [--size 1180 700]
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Page, sync_playwright

from hmmrec.ink.arrays import Points
from hmmrec.training.synthesis.pen_font import write

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
LINES = ((r"2x+3=11", 50), (r"2x=14", 125), (r"a=3", 270), (r"\frac{a^2+1}{4}=", 340), (r"y=\sin 2x", 490))

# Adds strokes to the open page all at once, as a file would.
ADD_STROKES = """async paths => {
    const [{ sheet }, { made }] = await Promise.all([import("/pad/notebook/desk.js"), import("/pad/ink/items.js")]);
    sheet.change(paths.map(points => made("stroke", { points })));
}"""


@contextmanager
def open_pad(**page_options: Any) -> Iterator[Page]:
    """Start a server without profiles on a free loopback port, and yield its pad."""
    command = [sys.executable, "-m", "hmmrec", "serve", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as home,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"HMMREC_HOME": home}) as server,
    ):
        try:
            address = re.search(r"http\S+", server.stdout.readline() if server.stdout else "")
            if not address:
                sys.exit(1)
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
                page = browser.new_page(**page_options)
                page.goto(address[0])
                page.locator("#document[aria-busy=false]").wait_for()
                yield page
        finally:
            server.terminate()


def written(latex: str, left: float, top: float, seed: int = 0) -> list[Points]:
    """Return a formula in synthetic ink, with its top left corner at a point of the page."""
    strokes = [stroke.points for stroke in write(latex, seed)[0].strokes]
    corner = np.concatenate(strokes).min(axis=0)
    return [np.round(points - corner + (left, top), 2) for points in strokes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", default=Path(__file__).resolve().parents[2] / "docs" / "pad.png")
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--size", nargs=2, type=int, default=(1180, 760), metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
    viewport = {"width": arguments.size[0], "height": arguments.size[1]}
    scheme = "dark" if arguments.dark else "light"
    with open_pad(viewport=viewport, device_scale_factor=1.5, color_scheme=scheme) as page:
        page.evaluate(ADD_STROKES, [points.tolist() for latex, top in LINES for points in written(latex, 70, top)])
        page.get_by_role("switch", name="Check").click()
        for part in (".in-place", ".step .number:not(:empty)", "#answer[aria-busy=false] > *"):
            page.locator(part).first.wait_for()
        page.mouse.move(0, 0)
        page.screenshot(path=arguments.out, animations="disabled")


if __name__ == "__main__":
    main()
