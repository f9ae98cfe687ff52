"""Draw docs/pad.png: write a formula on the pad in synthetic ink, in Chromium, and take its picture.

python tools/screenshot_pad.py [--out docs/pad.png] [--latex TEXT] [--dark] [--size 1180 800]
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from hmmrec.training.samples import write

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def draw(page: Page, latex: str) -> None:
    """Write a formula in the middle of the visible surface, and wait for its answer."""
    strokes = [stroke.points for stroke in write(latex)[0].strokes]
    low, high = np.concatenate(strokes).min(axis=0), np.concatenate(strokes).max(axis=0)
    frame = page.locator(".surface:visible").bounding_box()
    assert frame is not None
    corner, room = np.array([frame["x"], frame["y"]]), np.array([frame["width"], frame["height"]])
    scale = (room * (0.75, 0.55) / (high - low)).min()
    for points in strokes:
        first, *rest = (corner + room / 2 + (points - (low + high) / 2) * scale).tolist()
        page.mouse.move(*first)
        page.mouse.down()
        for point in rest:
            page.mouse.move(*point)
        page.mouse.up()
    page.locator("#answer[aria-busy=false] .read").wait_for()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", default=Path(__file__).parent.parent / "docs" / "pad.png")
    parser.add_argument("--latex", default=r"y=\frac{\sin 3x}{x}+1")
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--size", nargs=2, type=int, default=(1180, 720), metavar=("WIDTH", "HEIGHT"))
    arguments = parser.parse_args()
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
                page = browser.new_page(
                    viewport={"width": arguments.size[0], "height": arguments.size[1]},
                    device_scale_factor=1.5,
                    color_scheme="dark" if arguments.dark else "light",
                )
                page.goto(address[0])
                draw(page, arguments.latex)
                page.screenshot(path=arguments.out, full_page=True, animations="disabled")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
