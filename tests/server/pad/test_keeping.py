import json
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

import hmmrec

from .driver import SUM, Pad, in_firefox_too, serving, strokes_of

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
REFUSE = """refuses => {
    const refuse = () => { throw new Error("the disk is full"); };
    window.plain ??= [IDBObjectStore.prototype.put, Storage.prototype.setItem];
    [IDBObjectStore.prototype.put, Storage.prototype.setItem] = refuses ? [refuse, refuse] : plain;
}"""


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


@in_firefox_too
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


def test_named_pages_outlive_a_killed_tab_and_two_tabs_share_them(pad):
    pad.load()
    pad.button("Page 1").click()
    pad.page.get_by_label("Name of this page").fill("Sums <1>")
    pad.button("New page").click()
    pad.says()
    other = pad.other_tab()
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


@in_firefox_too
def test_pages_that_were_saved_in_version_1_open_whole(pad):
    pad.give("drop", "pages.hmmrec", (STORED / "1" / "pad-saved.hmmrec").read_bytes())
    pad.told("Opened 2 pages")
    pad.says("z+3", "y=7", "a=3", "b=4")
    expect(pad.page.get_by_role("switch", name="Check")).to_be_checked()
    pad.button("Sums").click()
    expect(pad.page.locator("#page-list span")).to_have_text(["Photo", "Sums"])
    pad.page.locator("#page-list .quiet").first.click()
    pad.says("Title", r"\mathbf{x}=2")
    expect(pad.page.locator(".scan")).to_have_count(1)


def test_a_page_comes_back_whole_from_its_ink_from_its_own_file_and_from_that_of_all_pages(pad):
    def items():
        return pad.page.evaluate("import('/pad/notebook/desk.js').then(({ sheet }) => [...sheet.items.values()])")

    pad.load()
    pad.enter(r"a<\text{b & c}")
    pad.type_lines("so it is")
    before = items()
    files = [pad.downloaded(form).path().read_bytes() for form in ("inkml", "page")]
    pad.button("Page 1").click()
    with pad.page.expect_download() as download:
        pad.button("Save all").click()
    pad.button("Close").click()
    for file in (*files, download.value.path().read_bytes()):
        pad.button("Clear").click()
        pad.says()
        pad.give("drop", "saved", file)
        pad.says(r"a<\text{b}\ \&\ \text{c}", "so it is")
        assert sorted(items(), key=lambda own: own["id"]) == before
    assert len(hmmrec.read(pad.downloaded("inkml").path()).strokes) == len(SUM)


def test_a_saved_file_that_is_damaged_or_too_new_is_refused_by_name(pad):
    text = (STORED / "1" / "pad-saved.hmmrec").read_text()
    for name, content, cause in (
        ("cut", text[:900], "the saved pages are damaged: the file is cut short"),
        ("new", text.replace('"version":1', '"version":2'), "saved in version 2"),
        ("odd", text.replace('"points"', '"paths"', 1), "the saved pages are damaged: item 1 of page 1"),
        ("html", text.replace("u003cmo", "u003cmo href='x'"), "the saved pages are damaged: item"),
    ):
        pad.give("drop", f"{name}.hmmrec", content.encode())
        pad.told(f"{name}.hmmrec: {cause}")
    pad.says()


def test_what_the_browser_refuses_to_store_stays_in_memory_until_it_can_be_stored(pad):
    pad.page.evaluate(REFUSE, True)
    pad.load()
    expect(pad.page.locator("#unsaved")).to_contain_text("the disk is full")
    pad.button("Page 1").click()
    pad.button("New page").click()
    pad.says()
    pad.button("Page 2").click()
    pad.page.locator("#page-list .quiet").last.click()
    pad.says("2+3")
    pad.page.evaluate(REFUSE, False)
    pad.type_lines("x=1")
    expect(pad.page.locator("#unsaved")).to_be_hidden()
    pad.reload()
    pad.says("2+3", "x=1")


def test_two_tabs_keep_their_own_pages_make_no_rival_pins_and_hear_of_each_other(pad):
    pad.load()
    other = pad.other_tab()
    pad.page.bring_to_front()
    pad.button("Change +").click()
    pad.relabel("t")
    pad.button("Change t, pinned").click()
    pad.button("Unpin").click()
    other.page.bring_to_front()
    other.button("Change +").click()
    other.button("Split strokes").click()
    expect(pad.page.locator(".outline.pinned")).to_have_count(2)
    pad.page.bring_to_front()
    pad.button("Undo").click()
    pad.says("2t3")
    other.button("Page 1").click()
    other.page.get_by_label("Name of this page").fill("Sums")
    pad.told("renamed “Sums” in another tab")
    other.button("New page").click()
    other.says()
    pad.reload()
    pad.says("2t3")
    other.button("Page 2").click()
    other.page.once("dialog", lambda dialog: dialog.accept())
    other.button("Delete Sums").click()
    pad.told("“Sums” was deleted in another tab")
