from playwright.sync_api import expect

from .driver import SUM, in_firefox_too, strokes_of

LATER = "ms => { const now = performance.now.bind(performance); performance.now = () => now() + ms; }"


def mock_reading(pad, *symbols, probability=0.9):
    """Read every page as one formula with these labels and stroke numbers, and the other strokes as marks."""
    ids, requests = [], []

    def answer(route):
        requests.append(change := route.request.post_data_json)
        ids.extend(stroke["id"] for stroke in change["strokes"] if stroke["id"] not in ids)
        sure = {"probability": 0.9, "alternatives": []}
        entries = [{"label": label, "strokes": [ids[n] for n in own], **sure} for label, own in symbols]
        used = sorted({id for entry in entries for id in entry["strokes"]})
        mathml = '<math xmlns="http://www.w3.org/1998/Math/MathML"><mi>m</mi></math>'
        box = [0, 0, 400, 200]
        span = {"text": "m", "formula": True, "mathml": mathml, "box": box, "strokes": used, "symbols": entries, **sure}
        span["probability"] = probability
        block = {"kind": "formula", "box": box, "strokes": [], "lines": [[0]], "rows": [], "marker": "", "tags": []}
        mark = block | {"kind": "mark", "lines": [], "strokes": [id for id in ids if id not in used]}
        route.fulfill(json={"revision": len(requests), "blocks": [block, mark], "spans": {0: span}})

    pad.page.route("**/v1/pad/change", answer)
    return requests


def test_a_late_decimal_point_is_a_dot_and_a_tap_on_a_symbol_can_become_one(pad):
    seven, two = [(60, 60), (100, 60), (70, 130)], [(108, 60), (145, 70), (106, 130), (150, 130)]
    mock_reading(pad, ("7", [0]), ("2", [1]))
    pad.load([seven, two])
    for point in [(103, 129), (94, 126)]:  # close beside the 2, and in the empty corner of the 7
        pad.draw([point])
        expect(pad.strokes).to_have_count(3)
        pad.page.keyboard.press("Control+z")
        pad.page.evaluate(LATER, 650)  # a tap just after a stroke is always a dot
    pad.draw([(140, 130)])
    pad.button("Add a dot").click()
    expect(pad.strokes).to_have_count(3)


def test_ink_in_no_symbol_is_grey_and_the_room_in_a_long_division_is_for_writing(pad):
    bracket, underline = [(60, 130), (70, 95), (60, 60), (200, 60)], [(50, 160), (220, 160)]
    mock_reading(pad, (r"\longdiv", [0]))
    pad.load([bracket, underline])
    expect(pad.strokes).to_have_class(["stroke", "stroke left-out"])
    pad.draw([(130, 90)])
    expect(pad.strokes).to_have_count(3)


def test_symbols_joined_in_one_stroke_are_corrected_one_by_one(pad):
    requests = mock_reading(pad, ("2", [0]), ("x", [0, 1]))
    pad.load([[(60, 60), (100, 130), (140, 60), (180, 130)], [(180, 60), (140, 130)]])
    for count, (point, label) in enumerate([((170, 112), "y"), ((70, 77), "z")], 1):
        pad.draw([point])
        pad.relabel(label)
        expect(pad.page.locator(".outline.pinned")).to_have_count(count)
    pad.settle()
    assert [(pin["place"], pin["label"]) for pin in requests[-1]["pins"]] == [(1, "y"), (0, "z")]
    pad.button("Change x, pinned").click()
    pad.button("Unpin").click()
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", "2")


def test_a_tapped_symbol_takes_a_label_and_selected_strokes_become_one_symbol(pad):
    pad.load()
    pad.draw([SUM[0][3]])
    choice = pad.page.locator("#choices button").nth(1)
    label = choice.get_attribute("aria-label")
    choice.click()
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", label)
    pad.draw([SUM[0][3]])
    pad.relabel("x}")
    expect(pad.toast).to_contain_text("not one character or LaTeX command")
    pad.reload()
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", label)
    assert label != "2"
    pad.button("Select").click()
    pad.draw([(20, 20), (500, 200)])
    pad.button("Make one symbol").click()
    expect(pad.page.locator(".outline")).to_have_class(["outline pinned"])


@in_firefox_too
def test_a_correction_sticks_to_its_strokes_while_the_line_grows_and_across_a_reload(pad):
    whole = strokes_of("2+3=")
    pad.load(whole[: len(SUM)])
    other = pad.page.locator("#readings button").first
    latex = other.get_attribute("title")
    other.click()
    pad.says(latex)
    pad.enter("x^{")
    expect(pad.page.get_by_role("alert")).to_have_text("Missing }")
    pad.enter("2+8")
    pad.says("2+8")
    pad.draw(*whole[len(SUM) :])
    pad.reload()
    pad.says("2+8=")
    expect(pad.page.locator(".in-place")).to_have_text("10")
    pad.button("Reset").click()
    pad.says("2+3=")
    pad.button("Words").click()
    pad.enter("<b>so</b>")
    expect(pad.spans).to_have_text("<b>so</b>")


def test_a_formula_whose_symbol_was_corrected_is_no_doubt(pad):
    mock_reading(pad, ("7", [0]), probability=0.3)
    pad.load([[(60, 60), (100, 60), (70, 130)]])
    expect(pad.button("1 doubt")).to_be_visible()
    pad.button("Change 7").click()
    pad.relabel("7")
    expect(pad.page.locator(".doubt, .span.doubtful, #doubts:visible")).to_have_count(0)
