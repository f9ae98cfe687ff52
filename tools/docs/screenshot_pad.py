"""Draw docs/pad.png: write a formula on the pad in synthetic ink, in Chromium, and take its picture.

python -m tools.docs.screenshot_pad [--out docs/pad.png] [--latex TEXT] [--dark] [--size 1180 640]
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

from hmmrec.training.synthesis.pen_font import write

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


# Replays one stroke, and returns the milliseconds from lifting the pen to the frame that shows the new formula.
WRITE_STROKE = """async points => {
    const surface = document.querySelector("#write .surface > svg");
    const send = (type, [clientX, clientY]) =>
        surface.dispatchEvent(new PointerEvent(type, {pointerType: "pen", clientX, clientY}));
    points.forEach((point, index) => send(index ? "pointermove" : "pointerdown", point));
    const formula = document.querySelector("#formula");
    const typeset = new Promise(done => new MutationObserver(done).observe(formula, {childList: true}));
    const lifted = performance.now();
    send("pointerup", points.at(-1));
    await typeset;
    await new Promise(requestAnimationFrame);
    return performance.now() - lifted;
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
                page.locator("#copy-latex:disabled").wait_for()
                yield page
        finally:
            server.terminate()


def draw(page: Page, latex: str) -> list[float]:
    """Write a formula in the middle of the pad. Return how many milliseconds each stroke's reading took to show."""
    strokes = [stroke.points for stroke in write(latex)[0].strokes]
    low, high = np.concatenate(strokes).min(axis=0), np.concatenate(strokes).max(axis=0)
    frame = page.locator("#write .surface").bounding_box()
    assert frame is not None
    corner, room = np.array([frame["x"], frame["y"]]), np.array([frame["width"], frame["height"]])
    scale = (room * (0.75, 0.55) / (high - low)).min()
    placed = [corner + room / 2 + (points - (low + high) / 2) * scale for points in strokes]
    return [page.evaluate(WRITE_STROKE, points.tolist()) for points in placed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", default=Path(__file__).resolve().parents[2] / "docs" / "pad.png")
    parser.add_argument("--latex", default=r"y=\frac{\sin 3x}{x}+1")
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--size", nargs=2, type=int, default=(1180, 640), metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
    viewport = {"width": arguments.size[0], "height": arguments.size[1]}
    with open_pad(
        viewport=viewport, device_scale_factor=1.5, color_scheme="dark" if arguments.dark else "light"
    ) as page:
        draw(page, arguments.latex)
        page.locator("#answer[aria-busy=false] .read").wait_for()
        page.screenshot(path=arguments.out, full_page=True, animations="disabled")


if __name__ == "__main__":
    main()
