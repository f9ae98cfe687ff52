"""Measure how soon an answer shows in `hmmrec review`: from the key to the painted page, and to the next question.

    python -m tools.benchmarks.review [--pages 50] [--answers 10] [PATH...]

Without paths it reviews a notebook of the sample page, which is too tidy to raise many questions. Readings are taken
from your library's copy if there is one, and the answers go to a temporary library. Needs Chromium.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from hmmrec.formats.inputs import find_files
from hmmrec.library import cache, database
from tools.benchmarks.library import write_notebook
from tools.docs.screenshot_pad import FLAGS

TARGET_SECONDS = 0.5
ANSWER = """async () => {
    const until = async (isDone) => {
        while (!isDone()) await new Promise(requestAnimationFrame);
        await new Promise(requestAnimationFrame);
        return (performance.now() - start) / 1000;
    };
    const progress = document.querySelector("#progress"), before = progress.textContent, start = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "1", bubbles: true }));
    return [await until(() => progress.textContent !== before), await until(() => document.body.ariaBusy === "false")];
}"""


def measure(paths: list[str], home: str, answers: int) -> list[list[float]]:
    command, times = [sys.executable, "-m", "hmmrec", "review", "--no-browser", *paths], []
    environment = os.environ | {"HMMREC_HOME": home}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS).new_page()
                page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
                page.locator("#progress", has_text="saved").wait_for(timeout=0)
                page.wait_for_timeout(5000)  # as long as a first look takes
                print(page.inner_text("#progress"))
                while len(times) < answers and page.locator("#question").is_visible():
                    times.append(page.evaluate(ANSWER))
                    page.wait_for_timeout(1500)
                print(page.inner_text("#progress"))
        finally:
            server.terminate()
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*")
    parser.add_argument("--pages", type=int, default=50, help="of the notebook, or the most files to take")
    parser.add_argument("--answers", type=int, default=10)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        if (readings := database.folder() / cache.NAME).is_file():
            Path(home, "library").mkdir()
            shutil.copy(readings, Path(home, "library"))
        if not arguments.paths:
            write_notebook(Path(home, "notes.xopp"), arguments.pages)
        files = list(find_files(arguments.paths or [Path(home, "notes.xopp")]))[: arguments.pages]
        if not (times := measure([file.source for file in files], home, arguments.answers)):
            print("these pages raise no question")
            return 1
    for name, seconds in zip(("answer shown", "next question"), zip(*times, strict=True), strict=True):
        print(f"{name:14} median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s, of {len(times)}")
    return max(shown for shown, _ in times) > TARGET_SECONDS


if __name__ == "__main__":
    sys.exit(main())
