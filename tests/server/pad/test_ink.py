import json

import numpy as np
from playwright.sync_api import expect

from .driver import SUM, in_firefox_too, strokes_of


@in_firefox_too
def test_writing_gives_the_formula_its_symbols_and_its_answer_and_sends_each_stroke_once(pad):
    pad.page.evaluate("""() => {
        const [plain, sent] = [fetch, (window.sent = [])];
        window.fetch = (url, options) => (url.endsWith("change") && sent.push(options.body), plain(url, options));
    }""")
    pad.draw(*SUM)
    pad.says("2+3")
    expect(pad.page.locator(".outline")).to_have_count(3)
    expect(pad.page.locator("#answer .result")).to_have_text("5")
    assert sum(len(change["strokes"]) for change in map(json.loads, pad.page.evaluate("sent"))) == len(SUM)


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
    for x, force in ((400, 0.1), (500, 0.9)):
        pad.draw([(x, 200), (x, 230), (x, 260)], force=force)
    light, heavy = (float(pad.strokes.nth(n).locator("path").first.get_attribute("stroke-width")) for n in (3, 4))
    assert heavy > 2 * light


@in_firefox_too
def test_erasing_scratching_out_undoing_redoing_and_clearing(pad):
    pad.load()
    (left, top), (right, bottom) = np.min(SUM[-1], axis=0), np.max(SUM[-1], axis=0)
    pad.draw([((left - 3, right + 3)[turn % 2], top + (bottom - top) * turn / 8) for turn in range(9)])
    expect(pad.strokes).to_have_count(len(SUM) - 1)
    for key, count in [
        ("Control+z", len(SUM)),
        ("Control+Shift+z", len(SUM) - 1),
        ("x", len(SUM) - 1),
        ("Control+Shift+x", 0),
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


def test_two_fingers_the_wheel_and_the_keys_move_the_page_and_ink_lands_under_the_pen(pad):
    for kind, spread in (("touchStart", 50), ("touchMove", 75), ("touchMove", 100)):
        points = [{**point, "id": n} for n, point in enumerate(pad.placed([(300 - spread, 200), (300 + spread, 200)]))]
        pad.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    pad.lift()
    expect(pad.page.locator("#fit")).to_have_text("200%")
    expect(pad.strokes).to_have_count(0)
    pad.draw([(100, 100), (100, 160)], pointer="mouse")
    (start,) = pad.placed([(100, 100)])
    assert abs(pad.strokes.bounding_box()["y"] - start["y"]) < 12
    pad.page.mouse.move(**start)
    pad.page.mouse.wheel(0, 3000)
    expect(pad.strokes).not_to_be_in_viewport()
    pad.page.keyboard.press("0")
    expect(pad.strokes).to_be_in_viewport()
    top = pad.strokes.bounding_box()["y"]
    pad.page.keyboard.press("ArrowUp")
    assert round(pad.strokes.bounding_box()["y"] - top) == 80


def test_the_lasso_moves_copies_and_erases_ink_with_its_correction(pad):
    pad.load(SUM + strokes_of("x=1", top=200))
    pad.spans.first.click()
    pad.enter("7+3")
    pad.says("7+3", "x=1")
    pad.button("Select").click()
    pad.draw([(20, 20), (400, 20), (400, 150), (20, 150), (20, 30)])
    pad.draw([(100, 80), (100, 200), (100, 380)])
    pad.says("x=1", "7+3")
    pad.button("Duplicate").click()
    pad.says("x=1", "7+3", "7+3")
    pad.page.keyboard.press("Delete")
    pad.says("x=1", "7+3")
    pad.page.keyboard.press("Control+a")
    pad.page.keyboard.press("Control+c")
    pad.button("Page 1").click()
    pad.button("New page").click()
    pad.says()
    pad.page.keyboard.press("Control+v")
    pad.says("x=1", "7+3")


def test_new_lines_are_reviewed_when_the_pen_rests(pad):
    pad.load([stroke for row in range(6) for stroke in strokes_of("2+3=5", top=60 + 70 * row)])
    with pad.page.expect_response(lambda own: "change" in own.url and own.request.post_data_json["review"]) as review:
        pad.load(strokes_of("x=1", top=480))
    assert review.value.json()["needs_review"] is False
    pad.says(*["2+3=5"] * 6, "x=1")


def test_shading_under_a_curve_leaves_its_bounds_and_a_scribble_as_large_still_erases(pad):
    def curve(x):
        return 160 - 60 * np.sin((x - 100) / 60)

    xs = np.linspace(100, 260, 13).tolist()
    bounds = [[(x, curve(x)) for x in xs], [(95, 260), (265, 260)], *([(x, curve(x)), (x, 260)] for x in (100, 260))]
    pad.load(bounds + strokes_of("2+3", 500, 100) + strokes_of("x=1", 500, 170))
    count = pad.strokes.count()
    pad.draw([(x, 264 if turn % 2 else curve(x) - 4) for turn, x in enumerate(xs)])
    expect(pad.strokes).to_have_count(count + 1)
    pad.draw([(495 + 11 * turn, (90, 225)[turn % 2]) for turn in range(14)])
    expect(pad.strokes).to_have_count(len(bounds) + 1)


def test_a_copy_lands_on_no_other_line_and_buttons_cut_and_paste(pad):
    pad.load(SUM + strokes_of("x=1", top=135))
    pad.button("Select").click()
    pad.draw([(20, 20), (400, 115)])
    pad.button("Duplicate").click()
    pad.says("2+3", "x=1", "2+3")
    pad.button("Cut the selection").click()
    pad.says("2+3", "x=1")
    pad.button("Page 1").click()
    pad.button("New page").click()
    pad.says()
    pad.button("Paste").click()
    pad.says("2+3")


def test_a_correction_outlives_a_nudge_but_ends_when_its_ink_is_torn_apart(pad):
    first, second = strokes_of("2+3"), strokes_of("=5", 190)
    pad.load(first + second)
    pad.enter("7+1=8")
    pad.says("7+1=8")
    pad.button("Select").click()
    pad.draw([(180, 20), (400, 150)])
    pad.page.keyboard.press("ArrowRight")
    pad.settle()
    pad.says("7+1=8")
    pad.draw([(220, 80), (150, 200), (100, 300)])
    pad.says("2+3", "=5")
