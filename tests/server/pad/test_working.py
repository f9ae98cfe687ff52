import pytest
from playwright.sync_api import expect

from .driver import strokes_of


def test_an_answer_stands_after_its_equals_sign_and_follows_the_variable_above(pad):
    line = strokes_of("a+4=", top=200)
    pad.load(strokes_of("a=3") + line)
    answer = pad.page.locator(".in-place")
    expect(answer).to_have_text("7")
    (sign,), box = pad.placed([max(line[-1])]), answer.bounding_box()
    assert 0 < box["x"] - sign["x"] < 40 and box["y"] < sign["y"] < box["y"] + box["height"]
    second = pad.spans.last.element_handle()
    pad.spans.first.click()
    pad.enter("a=30")
    expect(answer).to_have_text("34")
    assert second.evaluate("span => span.isConnected")  # it was not typeset again


def test_the_switch_marks_the_first_wrong_step_and_typed_lines_are_plotted(pad):
    pad.type_lines("2x+3=11", "2x=14", "x=8")
    slips = pad.page.locator("#document .slip")
    expect(slips).to_have_count(0)
    pad.page.get_by_role("switch", name="Check").click()
    expect(slips).to_contain_text("x = 4 solves line 1, but not this line")
    expect(pad.page.locator(".surface .slip")).to_have_count(1)
    slip, line = (pad.page.locator(part).bounding_box() for part in (".surface .slip", ".typed math >> nth=1"))
    assert slip["x"] < line["x"] and line["x"] + line["width"] < slip["x"] + slip["width"]
    pad.page.keyboard.press("k")
    expect(pad.page.locator(".slip")).to_have_count(0)
    pad.type_lines("y=x^2")
    expect(pad.page.get_by_role("img", name="Plot of y = x^{2}")).to_be_visible()


def test_a_title_begins_a_problem_with_its_own_letters(pad):
    pad.type_lines("y=2x+1", "x=3", "y=", "Question 2", "3x+2x=")
    expect(pad.page.locator(".in-place")).to_have_text(["7", "5x"])


def test_a_plot_shows_on_a_phone_and_is_zoomed_and_moved(pad):
    pad.page.set_viewport_size({"width": 390, "height": 780})
    pad.type_lines("y=(x-20)^2")
    plot = pad.page.get_by_role("img", name="Plot of")
    expect(plot).to_contain_text("1820")

    def window_after(action):
        with pad.page.expect_response(lambda response: "window" in (response.request.post_data or "")) as reply:
            action()
        return reply.value.json()["plot"]["x_range"]

    def drag():
        box = plot.bounding_box()
        pad.page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 20)
        pad.page.mouse.down()
        pad.page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 20)
        pad.page.mouse.up()

    assert window_after(pad.button("Zoom the plot out").click) == pytest.approx([12.5, 27.5], abs=0.1)
    assert window_after(drag) == pytest.approx([5, 20], abs=0.2)
    assert window_after(lambda: plot.press("0")) == pytest.approx([15, 25], abs=0.1)
