"""The search box, on the pad and in the review."""

import re
import subprocess
import sys
from pathlib import Path

import doubting
from ink_files import pdf_of_strokes
from written_pages import photographed, written_page

from .driver import Pad, expect, in_firefox_too, strokes_of

INDEXED = """() => new Promise(done => {
    indexedDB.open("hmmrec-search").onsuccess = ({ target: { result } }) => {
        result.transaction("pages").objectStore("pages").count().onsuccess = ({ target }) => done(target.result);
        result.close();
    };
})"""


def found(page, query=None):
    """Return the page's name and the matched text of each hit."""
    if query is not None:
        page.locator("#query").fill(query)
    expect(page.locator("#search")).to_have_attribute("aria-busy", "false")
    describe = "hits => hits.map(hit => [hit.firstChild.textContent, hit.querySelector('mark').dataset.text])"
    return [tuple(hit) for hit in page.locator("#hits button").evaluate_all(describe)]


def write_query(pad, latex):
    frame = pad.page.locator("#search .surface").bounding_box()
    pad.placed = lambda points: [{"x": frame["x"] + x, "y": frame["y"] + y} for x, y in points]
    pad.draw(*strokes_of(latex, 40, 40))
    del pad.placed
    expect(pad.page.locator("#query")).to_have_value(f"${latex}$")


def new_page(pad):
    pad.page.locator("#pages").click()
    pad.button("New page").click()
    pad.says()


@in_firefox_too
def test_a_typed_or_written_query_leads_to_its_place_on_another_page(pad):
    page = pad.page
    pad.load([*strokes_of("2+3=5"), *strokes_of("4+7=11", top=2500)])
    new_page(pad)
    pad.type_lines("the theorem says $a^2+b^2=c^2$")
    page.locator("#find").click()
    assert found(page, "Theorem b^2=c^2") == [("Page 2", "a^{2}+b^{2}=c^{2}")]
    assert not found(page, "banana") and "Nothing was found" in page.locator("#search-state").text_content()
    assert not found(page, r"\frac{1") and "cannot be read" in page.locator("#search-state").text_content()
    write_query(pad, "4+7")
    assert found(page)[0] == ("Page 1", "4+7=11")
    page.locator("#hits button").first.click()
    expect(page.locator("#page-name")).to_have_text("Page 1")
    expect(pad.latex).to_have_value("4+7=11")
    expect(page.locator(".chosen-box")).to_be_in_viewport()


def test_a_page_is_read_for_searching_once_and_again_when_it_has_changed(pad, tmp_path):
    page, read = pad.page, []
    photographed(written_page(["$2+3=5$"])[0]).save(tmp_path / "photo.png")
    pad.give("drop", "photo.png", (tmp_path / "photo.png").read_bytes())
    pad.says("2+3=5")
    new_page(pad)
    page.route("**/pad/index", lambda route: (read.append(route), route.continue_()))
    for _ in range(2):
        pad.reload()
        page.keyboard.press("/")
        assert found(page, "2+3") == [("photo", "2+3=5")] and len(read) == 2
    page.keyboard.press("Enter")
    expect(pad.latex).to_have_value("2+3=5")
    pad.enter("y+8=5")
    pad.says("y+8=5")
    page.keyboard.press("Control+f")
    assert not found(page) and found(page, "y+8") == [("photo", "y+8=5")]
    page.keyboard.press("Escape")
    count = page.evaluate(INDEXED)
    page.once("dialog", lambda dialog: dialog.accept())
    page.locator("#pages").click()
    pad.button("Delete photo").click()
    expect(page.locator("#page-list li")).to_have_count(1)
    assert page.evaluate(INDEXED) == count - 1


def test_the_review_searches_all_its_pages_with_their_rivals_and_corrections(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    sheets = [["$2+3=5$"], ["$3=2+4$", "$4+7=11$"]]
    Path("a.pdf").write_bytes(pdf_of_strokes(*([(own + 80).tolist() for own in written_page(s)[0]] for s in sheets)))
    command, faults = [sys.executable, doubting.__file__, "review", "a.pdf"], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, browser.new_page() as page:
        try:
            page.on("pageerror", lambda error: faults.append(error))
            page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            expect(page.locator("#members button")).to_have_count(2)
            page.keyboard.press("Control+f")
            ((name, text),) = found(page, "z+3=5")
            assert re.fullmatch(r"a.pdf:1 · 9\d% alike", name) and text == "2+3=5"
            write_query(Pad(page), "4+7")
            assert found(page)[0] == ("a.pdf:2", "4+7=11")
            page.locator("#hits button").first.click()
            expect(page.locator("#text")).to_have_value("4+7=11")
            page.keyboard.type("e+y-k\n/y-k")
            expect(page.locator("#query")).to_have_value("y-k")
            assert found(page, "$y-k$") == [("a.pdf:2", "4+7=11+y-k")]
        finally:
            server.kill()
    assert not faults
