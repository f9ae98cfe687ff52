"""Starting the server, and using the pad as a person does."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import pytest

pytest.importorskip("playwright")

from playwright.sync_api import expect

from tools.docs.screenshot_pad import ADD_STROKES, written

expect.set_options(timeout=30_000)

in_firefox_too = pytest.mark.parametrize("pad", ["chromium", "firefox"], indirect=True)


@contextmanager
def serving(*options, **environment):
    command = [sys.executable, "-m", "hmmrec", "serve", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


def strokes_of(latex, left=60, top=60):
    """Return synthetic ink in the pixels of a surface."""
    strokes = written(latex, left, top)
    return [stroke[np.unique(np.linspace(0, len(stroke) - 1, 14).astype(int))].tolist() for stroke in strokes]


SUM = strokes_of("2+3")


class Pad:
    def __init__(self, page):
        self.page = page
        self.latex = page.locator("#latex")
        self.spans = page.locator("#document .span")
        self.strokes = page.locator(".surface:visible .stroke")
        self.toast = page.get_by_role("status")

    @cached_property
    def devtools(self):
        return self.page.context.new_cdp_session(self.page)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def placed(self, points):
        frame = self.page.locator(".surface:visible").bounding_box()
        return [{"x": frame["x"] + x, "y": frame["y"] + y} for x, y in points]

    def draw(self, *strokes, pointer="pen", force=0.5):
        """Only Chromium can be given a pen, so elsewhere this is the mouse."""
        for points in map(self.placed, strokes):
            if self.page.context.browser.browser_type.name != "chromium":
                self.page.mouse.move(**points[0])
                self.page.mouse.down()
                for point in points[1:]:
                    self.page.mouse.move(**point)
                self.page.mouse.up()
                continue
            kinds = ["mousePressed", *["mouseMoved"] * (len(points) - 1), "mouseReleased"]
            for kind, point in zip(kinds, [*points, points[-1]], strict=True):
                event = {"type": kind, "button": "left", "buttons": int(kind != "mouseReleased"), "clickCount": 1}
                self.devtools.send(
                    "Input.dispatchMouseEvent", {**event, **point, "pointerType": pointer, "force": force}
                )

    def touch(self, points, radius=10, lift=True):
        for number, point in enumerate(self.placed(points)):
            contact = {**point, "radiusX": radius, "radiusY": radius}
            kind = "touchMove" if number else "touchStart"
            self.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [contact]})
        if lift:
            self.lift()

    def lift(self):
        self.devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def until(self, test, wanted=None):
        """Wait until a function gives what is wanted. It is asked often, whereas `expect` pauses ever longer."""
        script = f"""wanted => new Promise(done => {{
            const [test, end] = [{test}, Date.now() + 30_000];
            const isOver = () => JSON.stringify(test()) === JSON.stringify(wanted) || Date.now() > end;
            const ask = () => (isOver() ? done(test()) : setTimeout(ask, 15));
            ask();
        }})"""
        assert (found := self.page.evaluate(script, wanted)) == wanted, f"expected {wanted}, but found {found}"

    def settle(self):
        self.until("() => document.querySelector('#document').ariaBusy", "false")

    def reload(self):
        self.page.reload()
        self.settle()

    def load(self, strokes=SUM):
        """Put ink on the page at once, which is quicker than writing."""
        self.page.evaluate(ADD_STROKES, strokes)
        self.settle()

    def says(self, *texts):
        self.until("() => [...document.querySelectorAll('#document .span')].map(own => own.dataset.text)", [*texts])

    def enter(self, text):
        self.latex.fill(text)
        self.latex.press("Enter")

    def type_lines(self, *lines):
        for line in lines:
            count = self.spans.count()
            self.button("Type a line").click()
            self.enter(line)
            self.until(f"() => document.querySelectorAll('#document .span').length > {count}", True)

    def give(self, how, name, content):
        """Drop or paste a file."""
        script = """([how, name, bytes]) => {
            const data = new DataTransfer();
            data.items.add(new File([new Uint8Array(bytes)], name));
            const event = new (how === "drop" ? DragEvent : ClipboardEvent)(how, {bubbles: true, dataTransfer: data});
            document.body.dispatchEvent(Object.defineProperty(event, "clipboardData", {value: data}));
        }"""
        self.page.evaluate(script, [how, name, list(content)])

    def choose(self, menu, value):
        self.page.locator(f"#{menu}").click()
        self.page.locator(f"#{menu}-menu [value={value}]").click()

    def copied(self, menu, value):
        self.toast.evaluate("toast => toast.replaceChildren()")
        self.choose(menu, value)
        expect(self.toast).to_contain_text("Copied")
        return self.page.evaluate("navigator.clipboard.readText()")

    def told(self, text):
        expect(self.toast).to_contain_text(text)

    def other_tab(self):
        other = Pad(self.page.context.new_page())
        other.page.goto(self.page.url)
        other.settle()
        return other

    def downloaded(self, value):
        with self.page.expect_download() as download:
            self.choose("download", value)
        return download.value

    def relabel(self, label):
        self.page.get_by_label("Another label").fill(label)
        self.page.keyboard.press("Enter")
