"""The pad in real Chromium, against ``hmmrec serve``, with pen and touch events replayed through the browser."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

pytest.importorskip("fastapi")
playwright_api = pytest.importorskip("playwright.sync_api")

from hmmrec.formats.annotated_inkml import read_annotated  # noqa: E402
from hmmrec.notation.latex_writer import to_latex  # noqa: E402
from hmmrec.profiles import store  # noqa: E402
from hmmrec.training.synthesis.pen_font import write  # noqa: E402

expect = playwright_api.expect
expect.set_options(timeout=30_000)


@contextmanager
def serving(*options, **environment):
    command = [sys.executable, "-m", "hmmrec", "serve", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with playwright_api.sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HMMREC_HOME", str(tmp_path_factory.mktemp("home")))
        with serving(HMMREC_TOKEN="") as address:
            yield address


def strokes_of(latex, height=70):
    """Return synthetic ink in the pixels of a surface."""
    strokes = [stroke.points for stroke in write(latex)[0].strokes]
    points = np.concatenate(strokes)
    scaled = [(stroke - points.min(axis=0)) * height / np.ptp(points[:, 1]) + 60 for stroke in strokes]
    return [stroke[np.unique(np.linspace(0, len(stroke) - 1, 14).astype(int))].tolist() for stroke in scaled]


SUM = strokes_of("2+3")


class Pad:
    def __init__(self, page):
        self.page = page
        self.devtools = page.context.new_cdp_session(page)
        self.latex = page.get_by_label("LaTeX", exact=True)
        self.strokes = page.locator(".surface:visible .stroke")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def placed(self, points):
        frame = self.page.locator(".surface:visible").bounding_box()
        return [{"x": frame["x"] + x, "y": frame["y"] + y} for x, y in points]

    def draw(self, *strokes, pointer="pen"):
        for points in map(self.placed, strokes):
            kinds = ["mousePressed", *["mouseMoved"] * (len(points) - 1), "mouseReleased"]
            for kind, point in zip(kinds, [*points, points[-1]], strict=True):
                event = {"type": kind, "button": "left", "buttons": int(kind != "mouseReleased"), "clickCount": 1}
                self.devtools.send("Input.dispatchMouseEvent", {**event, **point, "pointerType": pointer, "force": 0.5})

    def touch(self, points, radius=10, lift=True):
        for number, point in enumerate(self.placed(points)):
            contact = {**point, "radiusX": radius, "radiusY": radius}
            kind = "touchMove" if number else "touchStart"
            self.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [contact]})
        if lift:
            self.lift()

    def lift(self):
        self.devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def load(self, strokes=SUM):
        """Put ink on the pad as an earlier visit would have left it, which is quicker than writing."""
        state = {"strokes": [{"id": id, "points": points} for id, points in enumerate(strokes)], "pins": []}
        self.page.evaluate("state => localStorage.setItem('hmmrec.ink', JSON.stringify(state))", state)
        self.page.reload()
        expect(self.latex).not_to_have_value("")

    def relabel(self, label):
        self.page.get_by_label("Another label").fill(label)
        self.page.keyboard.press("Enter")


@pytest.fixture
def pad(browser, address):
    """A fresh page. The test fails if a script fails, or if anything is asked of another server."""
    permissions = ["clipboard-read", "clipboard-write"]
    with browser.new_context(has_touch=True, permissions=permissions) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: address[:-1] in request.url or faults.append(request.url))
        page.goto(address)
        expect(page.locator("#copy-latex")).to_be_disabled()
        yield Pad(page)
        assert faults == []


def test_writing_gives_the_formula_its_symbols_and_its_answer_and_a_reload_keeps_it(pad):
    pad.draw(*SUM)
    expect(pad.latex).to_have_value("2+3")
    expect(pad.page.locator("#formula math")).to_have_text("2+3")
    expect(pad.page.locator(".outline")).to_have_count(3)
    expect(pad.page.locator("#answer .result")).to_have_text("5")
    pad.page.reload()
    expect(pad.latex).to_have_value("2+3")
    expect(pad.strokes).to_have_count(len(SUM))


def test_mouse_and_finger_draw_but_a_palm_does_not(pad):
    line = [(300, 50), (300, 80), (300, 110)]
    pad.draw(SUM[0], pointer="mouse")
    pad.touch(line)
    expect(pad.strokes).to_have_count(2)
    pad.touch([(500, 100), (520, 130)], radius=50)
    pad.touch([(600, 100), (605, 125)], lift=False)  # the hand lands first, then the pen
    pad.draw(SUM[-1])
    pad.lift()
    pad.touch([(700, 100), (720, 130)])
    expect(pad.strokes).to_have_count(3)


def test_erasing_scratching_out_undoing_redoing_and_clearing(pad):
    pad.load()
    (left, top), (right, bottom) = np.min(SUM[-1], axis=0), np.max(SUM[-1], axis=0)
    pad.draw([((left - 3, right + 3)[turn % 2], top + (bottom - top) * turn / 8) for turn in range(9)])
    expect(pad.strokes).to_have_count(len(SUM) - 1)
    for key, count in [
        ("Control+z", len(SUM)),
        ("Control+Shift+z", len(SUM) - 1),
        ("x", 0),
        ("Control+z", len(SUM) - 1),
    ]:
        pad.page.keyboard.press(key)
        expect(pad.strokes).to_have_count(count)
    pad.page.keyboard.press("e")
    pad.draw([(SUM[0][0][0], 10), SUM[0][0]])
    expect(pad.strokes).to_have_count(len(SUM) - 2)


def test_a_short_zigzag_scratches_out_but_letters_that_touch_their_stem_do_not(pad):
    pad.load()
    (left, top), (right, bottom) = np.min(SUM[-1], axis=0), np.max(SUM[-1], axis=0)
    pad.draw([(left + (right - left) * turn / 3, (top - 5, bottom + 5)[turn % 2]) for turn in range(4)])
    expect(pad.strokes).to_have_count(len(SUM) - 1)
    rest_of_m = [(400, 60), (415, 130), (430, 60), (440, 130)]
    rest_of_b = [(500, 60), (535, 65), (535, 88), (502, 95), (540, 102), (540, 125), (500, 130)]
    pad.draw([(400, 60), (398, 130)], rest_of_m, [(500, 60), (500, 130)], rest_of_b)
    expect(pad.strokes).to_have_count(len(SUM) + 3)


def mock_reading(pad, *symbols):
    """Answer every request to recognize with these labels and stroke numbers. Return the list of the requests."""
    requests = []
    entries = [{"label": label, "strokes": own, "probability": 0.9, "alternatives": []} for label, own in symbols]
    mathml = '<math xmlns="http://www.w3.org/1998/Math/MathML"><mi>m</mi></math>'
    relations = [{"parent": 0, "child": 1, "kind": "Right", "gap": True}]
    reading = {"latex": "m", "mathml": mathml, "probability": 0.9, "symbols": entries, "relations": relations}

    def answer(route):
        requests.append(route.request.post_data_json)
        route.fulfill(json={"hypotheses": [reading]})

    pad.page.route("**/v1/recognize", answer)
    return requests


def test_a_late_decimal_point_is_a_dot_and_a_tap_on_a_symbol_can_become_one(pad):
    seven, two = [(60, 60), (100, 60), (70, 130)], [(108, 60), (145, 70), (106, 130), (150, 130)]
    mock_reading(pad, ("7", [0]), ("2", [1]))
    for point in [(103, 129), (94, 126)]:  # close beside the 2, and in the empty corner of the 7
        pad.load([seven, two])
        pad.draw([point])
        expect(pad.strokes).to_have_count(3)
    pad.load([seven, two])
    pad.draw([(140, 130)])
    pad.button("Add a dot").click()
    expect(pad.strokes).to_have_count(3)


def test_ink_in_no_symbol_is_grey_and_the_room_in_a_long_division_is_for_writing(pad):
    bracket, underline = [(60, 130), (70, 95), (60, 60), (200, 60)], [(50, 160), (220, 160)]
    mock_reading(pad, (r"\longdiv", [0]), (r"\textcircled{1}", [2]))
    pad.load([bracket, underline, [(300, 60), (300, 130)]])
    expect(pad.page.locator(".stroke.left-out")).to_have_attribute("d", re.compile("^M50 160"))
    expect(pad.page.get_by_role("alert")).to_be_hidden()
    pad.draw([(130, 90)])
    expect(pad.strokes).to_have_count(4)


def test_symbols_joined_in_one_stroke_are_corrected_one_by_one_and_teach_nothing(pad):
    store.add("joiner", [])
    pad.page.evaluate("localStorage.setItem('hmmrec.writer', '\"joiner\"')")
    requests = mock_reading(pad, ("2", [0]), ("x", [0, 1]))
    pad.load([[(60, 60), (100, 130), (140, 60), (180, 130)], [(180, 60), (140, 130)]])
    for count, (point, label) in enumerate([((170, 112), "y"), ((70, 77), "z")], 1):
        pad.draw([point])
        pad.relabel(label)
        expect(pad.page.locator(".outline.pinned")).to_have_count(count)
    labels = [{"stroke": 0, "place": 1, "label": "y"}, {"stroke": 0, "place": 0, "label": "z"}]
    assert (requests[-1]["pins"], requests[-1]["joined_labels"]) == ([], labels)
    pad.page.reload()
    pad.button("Change x, pinned").click()
    pad.button("Unpin").click()
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", "2")

    pad.button("Select").click()
    pad.draw([(20, 20), (300, 200)])
    with pad.page.expect_request(lambda request: request.url.endswith("calculate") and request.post_data_json["pins"]):
        pad.button("Make one symbol").click()
    assert (requests[-1]["pins"], requests[-1]["joined_labels"]) == ([{"strokes": [0, 1], "label": None}], [])
    assert store.label_counts("joiner") == {}
    store.delete("joiner")


def test_notes_come_before_the_answer_as_text(pad):
    def with_note(route):
        route.fulfill(json=route.fetch().json() | {"notes": ["x < <b>2</b>"]})

    pad.page.route("**/v1/calculate", with_note)
    pad.latex.fill("2+3")
    expect(pad.page.locator("#answer > *")).to_have_class(["note", "read", "result"])
    expect(pad.page.locator("#answer .note")).to_have_text("x < <b>2</b>")


def test_on_every_screen_the_formula_and_answer_are_in_view_and_the_heading_is_one_line(pad):
    pad.load()
    for width, height in [(360, 600), (390, 664), (844, 390), (768, 1024), (820, 1180), (950, 700), (1280, 720)]:
        pad.page.set_viewport_size({"width": width, "height": height})
        for part in ("#formula math", "#answer .result"):
            expect(pad.page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert pad.page.locator("#reading-title").bounding_box()["height"] < 30


def test_a_tapped_symbol_takes_the_chosen_label_and_keeps_it(pad):
    pad.load()
    pad.draw([SUM[0][3]])
    choice = pad.page.locator("#choices button").nth(1)
    label = choice.get_attribute("aria-label")
    choice.click()
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", label)
    pad.draw([SUM[0][3]])
    pad.relabel("x}")
    expect(pad.page.get_by_role("status")).to_contain_text("not one character or LaTeX command")
    pad.page.reload()
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", label)
    expect(pad.strokes).to_have_count(len(SUM))
    assert label != "2" and store.names() == []


def test_selected_strokes_become_one_symbol(pad):
    pad.load()
    pad.button("Select").click()
    pad.draw([(20, 20), (500, 20), (500, 200), (20, 200), (20, 30)])
    pad.button("Make one symbol").click()
    expect(pad.page.locator(".outline")).to_have_class(["outline pinned"])


def test_a_late_reply_does_not_replace_a_newer_one(pad):
    # The first reply is held in the page, past the point where cancelling the request could drop it.
    pad.page.evaluate("""() => {
        const json = Response.prototype.json;
        Response.prototype.json = async function () {
            Response.prototype.json = json;
            const reply = await json.call(this);
            await new Promise(resolve => window.release = resolve);
            return reply;
        };
    }""")
    pad.draw(SUM[0])
    pad.page.wait_for_function("() => 'release' in window")
    pad.draw(*SUM[1:])
    expect(pad.latex).to_have_value("2+3")
    pad.page.evaluate("async () => { release(); await new Promise(requestAnimationFrame); }")
    assert pad.latex.input_value() == "2+3"


def test_doubtful_symbols_stand_out(pad):
    def in_doubt(route):
        reply = route.fetch().json()
        for symbol in reply["hypotheses"][0]["symbols"]:
            symbol["probability"] = 0.4 if symbol["label"] == "+" else 0.9
        route.fulfill(json=reply)

    pad.page.route("**/v1/recognize", in_doubt)
    pad.load()
    expect(pad.page.locator(".outline.doubtful")).to_have_attribute("data-label", "+")


def test_another_reading_can_be_chosen_copied_and_saved(pad):
    pad.load()
    other = pad.page.locator("#readings button").first
    latex = other.get_attribute("title")
    other.click()
    expect(pad.latex).to_have_value(latex)
    for name, start in (("LaTeX", latex), ("MathML", "<math")):
        pad.button(f"Copy {name}").click()
        expect(pad.page.get_by_role("status")).to_have_text(f"Copied {name}")
        assert pad.page.evaluate("navigator.clipboard.readText()").startswith(start)
    with pad.page.expect_download() as download:
        pad.button("Save InkML").click()
    assert to_latex(read_annotated(download.value.path())[1]) == latex != "2+3"


def test_typed_latex_is_typeset_and_plotted_and_work_that_runs_away_holds_nothing_up(pad):
    with pad.page.expect_request("**/v1/calculate"):
        pad.latex.fill("9^{9^{9^9}}")
    pad.latex.fill("y=x^2")
    expect(pad.page.get_by_role("img", name="Plot of y = x^{2}")).to_be_visible()
    pad.latex.fill("x^{")
    expect(pad.page.get_by_role("alert")).to_have_text("Missing }")


def test_a_dropped_or_pasted_file_is_read_and_a_bad_one_is_named(pad):
    give = """([how, name, text]) => {
        const data = new DataTransfer();
        data.items.add(new File([text], name));
        const options = {bubbles: true, dataTransfer: data, clipboardData: data};
        document.body.dispatchEvent(new (how === "drop" ? DragEvent : ClipboardEvent)(how, options));
    }"""
    pad.page.evaluate(give, ["drop", "sum.json", json.dumps([(np.array(one) / 1000).tolist() for one in SUM])])
    expect(pad.latex).to_have_value("2+3")
    pad.page.evaluate(give, ["paste", "two.json", json.dumps(SUM[:1])])
    expect(pad.strokes).to_have_count(1)
    pad.page.evaluate(give, ["drop", "<b>notes.txt", "milk"])
    expect(pad.page.get_by_role("status")).to_contain_text("<b>notes.txt: text that is not ink")


def test_a_picture_is_traced_and_read(pad, tmp_path):
    pytest.importorskip("cv2")
    from PIL import Image, ImageDraw

    picture = Image.new("L", (400, 200), 255)
    for points in SUM:
        ImageDraw.Draw(picture).line(list(map(tuple, points)), fill=0, width=3, joint="curve")
    picture.save(tmp_path / "sum.png")
    pad.page.locator("#file").set_input_files(tmp_path / "sum.png")
    expect(pad.latex).to_have_value("2+3")


def test_a_symbol_is_looked_up_and_its_command_copied(pad):
    pad.page.keyboard.press("2")
    pad.draw(*strokes_of(r"\sum", height=120))
    expect(pad.page.locator("#matches button")).to_have_count(10)
    pad.page.get_by_title(r"Copy \sum", exact=True).click()
    expect(pad.page.get_by_role("status")).to_have_text(r"Copied \sum")


def test_a_profile_learns_from_the_guided_page_and_from_corrections(pad):
    page = pad.page
    pad.load()
    page.get_by_role("tab", name="Teach").click()
    expect(pad.button("Start")).to_be_disabled()
    page.get_by_label("Name of a new profile").fill("Zoë")
    pad.button("Make profile").click()
    page.get_by_label("Symbols, with spaces between").fill(r"\heartsuit")
    page.get_by_label("Times each").fill("2")
    pad.button("Start").click()
    for turn in (1, 2):
        expect(page.locator("#prompt")).to_contain_text(f"{turn} of 2")
        pad.draw([(100, 150), (50, 80), (75, 50), (100, 80), (125, 50), (150, 80 + turn), (100, 150)])
        page.keyboard.press("Enter")
    pad.button(r"\heartsuit, 2 samples").click()
    pad.button(r"Remove sample 1 of \heartsuit").click()
    expect(page.locator(".sample")).to_have_count(1)

    page.get_by_role("tab", name="Write").click()
    page.get_by_role("button", name="Change 2").click()
    pad.relabel("z")
    expect(page.get_by_role("status")).to_contain_text("Learned z for Zoë")
    learned = store.load_samples("Zoë")[-1]
    assert (learned.label, [points.tolist() for points in learned.strokes]) == ("z", SUM[:1])
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        pad.button("Undo").click()
    assert store.label_counts("Zoë") == {r"\heartsuit": 1}

    page.get_by_role("tab", name="Teach").click()
    page.once("dialog", lambda dialog: dialog.accept())
    pad.button("Delete").click()
    expect(page.get_by_label("Writer").locator("option")).to_have_text(["Guest"])


def test_on_a_phone_all_ink_and_controls_are_in_view_and_every_control_has_a_name(pad):
    pad.load([(np.array(stroke) + np.array([800, 0])).tolist() for stroke in SUM])
    pad.page.set_viewport_size({"width": 320, "height": 640})
    for tab in ("Write", "Look up", "Teach"):
        pad.page.get_by_role("tab", name=tab).click()
        pad.page.wait_for_function(
            """() => [...document.querySelectorAll("button, input, select, textarea, .stroke")]
                .every(part => part.getBoundingClientRect().right <= innerWidth)"""
        )
        nodes = pad.devtools.send("Accessibility.getFullAXTree")["nodes"]
        roles = ("button", "textbox", "combobox", "spinbutton", "tab")
        names = [node["name"]["value"] for node in nodes if node.get("role", {}).get("value") in roles]
        assert len(names) > 6 and all(names)


def test_a_page_of_an_allowed_origin_can_call_with_an_app_token_and_no_other_page_can(browser, tmp_path):
    call = """async ([api, ink]) => {
        const post = (path, headers, body) => fetch(api + path, {method: "POST", headers, body}).then(r => r.json());
        const {app_token} = await post("v3/app-tokens", {app_id: "page"});
        const form = new FormData();
        form.append("file", new Blob([ink]));
        const [read, refused] = [await post("v3/text", {app_token}, form), await post("v3/text", {app_token}, "{}")];
        return [read.latex_styled, refused.error_info.id];
    }"""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        allowed, other = (f"http://{host}:{site.server_port}" for host in ("127.0.0.1", "localhost"))
        try:
            with serving("--allow-origin", allowed, HMMREC_TOKEN="") as api, browser.new_context() as context:
                page = context.new_page()
                page.goto(allowed)
                assert page.evaluate(call, [api, json.dumps(SUM)]) == ["2+3", "image_missing"]
                page.goto(other)
                with pytest.raises(playwright_api.Error, match="Failed to fetch"):
                    page.evaluate(call, [api, json.dumps(SUM)])
        finally:
            site.shutdown()


def test_the_printed_address_carries_the_token_and_without_it_the_page_asks(browser, tmp_path):
    with serving(HMMREC_TOKEN="s3cret+/=", HMMREC_HOME=str(tmp_path)) as address:
        for url in (address, address.partition("#")[0]):
            with browser.new_context() as context:
                page = context.new_page()
                page.goto(url)
                if url != address:
                    page.get_by_label("Token", exact=True).fill("s3cret+/=")
                    page.keyboard.press("Enter")
                expect(page.locator("#copy-latex")).to_be_disabled()
                page.get_by_label("LaTeX", exact=True).fill("x")
                expect(page.locator("#formula math")).to_have_text("x")
                assert "token" not in page.url
