import pytest
from playwright.sync_api import expect

from .driver import SUM, in_firefox_too


@in_firefox_too
def test_typing_goes_on_with_a_new_line_and_corrects_a_formula_that_was_clicked(pad):
    pad.load()
    pad.page.keyboard.type("t2x=8\nx=4\n")
    pad.says("2+3", "2x=8", "x=4")
    pad.spans.first.click()
    pad.page.keyboard.type("x=5\n")
    pad.says("x=5", "2x=8", "x=4")
    pad.spans.last.click()
    pad.page.keyboard.type("n=2\n")
    pad.says("x=5", "2x=8", "n=2")
    expect(pad.strokes).to_have_count(len(SUM))


def test_copy_gives_what_was_typed_without_enter_and_its_button_stays_put(pad):
    pad.load()
    expect(pad.page.locator("#answer .result")).to_be_visible()
    pad.latex.fill(r"\mathbf{F}=m")
    button = pad.button("Copy LaTeX")
    button.hover()
    box = button.bounding_box()
    pad.page.mouse.down()
    pad.settle()
    assert button.bounding_box() == box
    pad.page.mouse.up()
    pad.told("Copied LaTeX")
    assert pad.page.evaluate("navigator.clipboard.readText()") == r"\mathbf{F}=m"
    pad.latex.fill(r"\frac{1")
    button.click()
    pad.told("not taken yet: missing }")


@pytest.mark.parametrize(("name", "copied"), [("Copy LaTeX", "2+3"), ("Copy the answer", "5")])
def test_readings_that_come_late_move_no_button_from_under_the_pointer(pad, name, copied):
    held = []
    pad.page.route("**/v1/recognize", lambda route: held.append(route))
    with pad.page.expect_request("**/v1/recognize"):
        pad.load()
    expect(pad.page.locator("#answer .result")).to_be_visible()
    button = pad.button(name)
    button.hover()
    box = button.bounding_box()
    pad.page.mouse.down()
    held.pop().continue_()
    expect(pad.page.locator("#readings")).to_be_visible()
    assert button.bounding_box() == box
    pad.page.mouse.up()
    pad.told("Copied")
    assert pad.page.evaluate("navigator.clipboard.readText()") == copied
    expect(pad.page.locator("#symbols")).to_be_in_viewport(ratio=1)


def test_a_text_that_is_refused_stays_by_its_own_line_with_its_error(pad):
    pad.type_lines("a=1", "b=2")
    pad.spans.first.click()
    pad.latex.fill(r"\frac{2+3}{7")
    pad.spans.last.click()
    for _ in range(2):
        expect(pad.page.get_by_role("alert")).to_have_text("Missing }")
        expect(pad.latex).to_have_value(r"\frac{2+3}{7")
        expect(pad.spans.first).to_contain_class("chosen")
        pad.spans.last.click()
        expect(pad.latex).to_have_value("b=2")
        expect(pad.page.get_by_role("alert")).to_have_count(0)
        pad.spans.first.click()


def test_words_headings_and_formulas_are_told_apart_and_what_is_odd_gets_a_note(pad):
    pad.type_lines("# Heading", "Solve the equation below", "so $x^2>0$ if $x$ is $x$", "2^12=")
    expect(pad.page.locator(".in-place")).to_have_text("4096")
    pad.type_lines(r"\foo{x}")
    pad.told(r"\foo is not a command that hmmrec knows")
    lines = ["# Heading", "Solve the equation below", "so $x^{2}>0$ if $x$ is $x$", "$$\n2^{12}=\n$$"]
    assert pad.copied("copy-page", "markdown") == "\n\n".join([*lines, "$$\n\\foo{x}\n$$\n"])
    pad.page.locator("#document [data-text=so]").click()
    expect(pad.latex).to_have_value("so $x^2>0$ if $x$ is $x$")
    sentences = "import('/pad/dom.js').then(({ sentence }) => ['km is a unit', 'the km'].map(sentence))"
    assert pad.page.evaluate(sentences) == ["km is a unit", "The km"]


def test_a_typed_line_is_scratched_out_or_emptied(pad):
    pad.type_lines("a=1", "b=2")
    pad.draw([(38 + 8 * turn, (42, 76)[turn % 2]) for turn in range(10)])
    pad.says("b=2")
    pad.spans.first.click()
    pad.enter("")
    pad.says()
