from playwright.sync_api import expect

from .driver import SUM, strokes_of


def test_a_symbol_is_looked_up_and_its_command_copied(pad):
    pad.page.keyboard.press("2")
    pad.draw(*strokes_of(r"\sum"))
    expect(pad.page.locator("#matches button")).to_have_count(10)
    pad.page.get_by_title(r"Copy \sum", exact=True).click()
    expect(pad.page.get_by_role("status")).to_have_text(r"Copied \sum")


def test_a_profile_learns_from_the_guided_page_and_from_corrections(pad, address):
    page = pad.page

    def samples():
        return page.request.get(f"{address}v1/profiles/Zo%C3%AB/samples").json()["samples"]

    pad.load()
    page.get_by_role("tab", name="Teach").click()
    expect(pad.button("Start")).to_be_disabled()
    page.get_by_label("Name of a new profile").fill("Zoë")
    pad.button("Make profile").click()
    expect(pad.button("Start")).to_be_enabled()
    page.get_by_label("Name of a new profile").fill("Zoë")
    pad.button("Make profile").click()
    pad.told("There is a profile named Zoë already")
    page.get_by_label("Symbols, with spaces between").fill("sin abc")
    pad.button("Start").click()
    pad.told("The label abc is not one character")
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
    assert (samples()[-1]["label"], samples()[-1]["strokes"]) == ("z", SUM[:1])
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        pad.button("Undo").click()
    assert [sample["label"] for sample in samples()] == [r"\heartsuit"]

    page.get_by_role("tab", name="Teach").click()
    page.once("dialog", lambda dialog: dialog.accept())
    pad.button("Delete").click()
    expect(page.get_by_label("Writer").locator("option")).to_have_text(["Guest"])
