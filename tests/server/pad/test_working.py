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
    pad.page.keyboard.press("k")
    expect(pad.page.locator(".slip")).to_have_count(0)
    pad.type_lines("y=x^2")
    expect(pad.page.get_by_role("img", name="Plot of y = x^{2}")).to_be_visible()
