from pathlib import Path

import pytest
from playwright.sync_api import expect

from .driver import strokes_of

AXE = Path(__file__).parents[2] / "notation" / "engines" / "node_modules" / "axe-core" / "axe.min.js"
SCREENS = [(320, 640), (360, 600), (390, 664), (844, 390), (768, 1024), (820, 1180), (950, 700), (1280, 720)]
OFF_SCREEN = """() => [...document.querySelectorAll("button, input, select, textarea, .card")]
    .filter(part => part.getBoundingClientRect().right > innerWidth).map(part => part.cloneNode().outerHTML)"""


def test_on_every_screen_the_formula_its_answer_and_all_controls_are_in_view(pad):
    pad.load()
    for width, height in SCREENS:
        pad.page.set_viewport_size({"width": width, "height": height})
        for part in ("#document .span", "#answer .result", "#copy-latex", "#download", "#find", "#write .surface"):
            expect(pad.page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert pad.page.locator("#inspector .copying").bounding_box()["height"] < 50
        assert pad.page.locator("#page-name").bounding_box()["height"] < 30
        assert pad.page.evaluate(OFF_SCREEN) == []
    pad.page.set_viewport_size({"width": 320, "height": 640})
    for tab in ("Look up", "Teach"):
        pad.page.get_by_role("tab", name=tab).click()
        assert pad.page.evaluate(OFF_SCREEN) == []


def test_axe_finds_no_fault_in_either_theme_on_a_desktop_or_a_phone(pad):
    if not AXE.is_file():
        pytest.skip("axe-core is not installed; tools/test installs it where there is npm")
    page, faults = pad.page, []

    def audit():
        run = "async () => (await axe.run({resultTypes: ['violations']})).violations"
        faults.extend(
            (fault["id"], node["target"], node["failureSummary"])
            for fault in page.evaluate(run)
            for node in fault["nodes"]
        )

    page.evaluate(AXE.read_text())
    pad.load(strokes_of("2+3="))
    pad.type_lines("2x=8", "x=5")
    page.get_by_role("switch", name="Check").click()
    for part in ("#document .slip", "#answer[aria-busy=false] .result"):
        page.locator(part).wait_for()
    page.locator("#download").click()
    audit()
    page.keyboard.press("Escape")
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 390, "height": 700})
    audit()
    for key in ("b", "/", "?", "2", "3"):
        page.keyboard.press(key)
        audit()
        page.keyboard.press("Escape")
    page.emulate_media(color_scheme="light")
    assert not faults, "\n".join(map(str, faults))


def test_on_a_phone_tools_fit_a_finger_words_can_be_chosen_and_a_long_line_leaves_the_zoom(pad):
    pad.page.set_viewport_size({"width": 360, "height": 700})
    boxes = [button.bounding_box() for button in pad.page.locator("#write .paper .toolbar button:visible").all()]
    assert min(min(box["width"], box["height"]) for box in boxes) >= 44
    assert pad.page.locator("#writer").bounding_box()["width"] >= 90
    pad.type_lines("Solve the long equation that stands below, and then check what you have found")
    expect(pad.button("Words")).to_be_visible()
    expect(pad.page.locator("#fit")).to_have_text("100%")
