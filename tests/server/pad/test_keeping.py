import json
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from .driver import SUM, Pad, serving, strokes_of

STORED = Path(__file__).parents[2] / "stored"
RESTORE = """saved => new Promise(done => indexedDB.open("hmmrec").onsuccess = ({ target }) => {
    const transaction = target.result.transaction(["pages", "items"], "readwrite");
    for (const store of ["pages", "items"]) saved[store].forEach(record => transaction.objectStore(store).put(record));
    transaction.oncomplete = () => done(Object.entries(saved.local).forEach(entry => localStorage.setItem(...entry)));
})"""
# Keeps the database busy for as long as the tab lives, so that no later write gets its turn.
STALL = """() => new Promise(done => indexedDB.open("hmmrec").onsuccess = ({ target }) => {
    const pages = target.result.transaction(["pages", "items"], "readwrite").objectStore("pages");
    const ask = () => { pages.count().onsuccess = () => done(ask()); };
    ask();
})"""


def test_the_sheet_of_the_first_release_opens_whole_and_only_once(pad):
    saved = json.loads((STORED / "1" / "pad.json").read_text())
    pad.page.evaluate("saved => Object.entries(saved).forEach(entry => localStorage.setItem(...entry))", saved)
    pad.reload()
    pad.reload()
    pad.says("z+3^{2}")
    expect(pad.strokes).to_have_count(len(json.loads(saved["hmmrec.ink"])["strokes"]))
    pad.button("Reset").click()
    pad.says("z+3")
    expect(pad.page.locator(".outline.pinned")).to_have_attribute("data-label", "z")
    stored = pad.page.evaluate("import('/pad/notebook/storage.js').then(storage => storage.storedPages())")
    assert [page["version"] for page in stored] == [1, 1]  # the empty page of the first visit, and this one
    pad.page.keyboard.press("2")
    expect(pad.strokes).to_have_count(1)


def test_pages_and_a_journal_of_version_1_open_whole(pad):
    saved = json.loads((STORED / "1" / "pad-pages.json").read_text())
    pad.page.evaluate(RESTORE, saved)
    pad.reload()
    pad.says("z+3", "y=7", "a=3", "b=4")
    expect(pad.page.locator("#page-name")).to_have_text("Sums")
    expect(pad.page.get_by_role("switch", name="Check")).to_be_checked()
    expect(pad.strokes).to_have_count(sum(own["item"]["kind"] == "stroke" for own in saved["items"]))


def test_a_tab_that_is_killed_before_the_database_has_written_loses_nothing(pad, address):
    pad.load(SUM[:1] + strokes_of("2", top=200))
    pad.page.evaluate(STALL)
    pad.page.evaluate("import('/pad/notebook/desk.js').then(({ sheet }) => sheet.erase([sheet.strokes.at(-1).id]))")
    pad.draw(*SUM[1:])
    pad.page.close()
    again = Pad(pad.page.context.new_page())
    again.page.goto(address)
    again.says("2+3")
    expect(again.strokes).to_have_count(len(SUM))
    assert again.page.evaluate("Object.keys(localStorage).filter(key => key.includes('journal'))") == []


def test_named_pages_outlive_a_killed_tab_and_two_tabs_share_them(pad, address):
    pad.load()
    pad.button("Page 1").click()
    pad.page.get_by_label("Name of this page").fill("Sums <1>")
    pad.button("New page").click()
    pad.says()
    other = Pad(pad.page.context.new_page())
    other.page.goto(address)
    other.settle()
    other.draw(*strokes_of("x=1"), pointer="mouse")
    other.page.close()
    pad.says("x=1")
    pad.reload()
    pad.says("x=1")
    pad.button("Page 2").click()
    pad.page.once("dialog", lambda dialog: dialog.accept())
    pad.button("Delete Page 2").click()
    expect(pad.page.locator("#page-list span")).to_have_text(["Sums <1>"])
    pad.says("2+3")


def test_with_its_token_the_pad_reconnects_and_what_was_done_meanwhile_is_read(browser, tmp_path):
    settings = {"HMMREC_TOKEN": "s3cret+/=", "HMMREC_HOME": str(tmp_path)}
    with browser.new_context() as context:
        pad = Pad(context.new_page())
        with serving(**settings) as address:
            pad.page.goto(address)
            pad.settle()
            pad.load(SUM[:1])
            assert "token" not in pad.page.url
        pad.draw(*SUM[1:])
        pad.give("drop", "x.json", json.dumps(strokes_of("x=1")).encode())
        expect(pad.page.locator("#away")).to_be_visible()
        with serving("--port", str(urlsplit(address).port), **settings | {"HMMREC_TOKEN": "other"}):
            pad.page.get_by_label("Token", exact=True).fill("other")
            pad.page.keyboard.press("Enter")
            pad.says("2+3", "x=1")
            expect(pad.page.locator("#away")).to_be_hidden()
