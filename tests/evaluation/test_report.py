import shutil

import pytest
from formulas import inked

from hmmrec.cli import main
from hmmrec.notation.inkml_writer import to_inkml

HOSTILE = "<img src=x onerror=\"document.title='run'\">"
FILES = {"right": ("a", "a"), "label": ("x+1", "y+1"), "relation": ("x^2", "x2"), "both": ("x^2", "y2")}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


def open_report(browser, truth, predictions):
    """Return the page, and a list that gathers its errors and the addresses that it asks for."""
    report = truth.parent / "report.html"
    main(["evaluate", str(truth), "--predictions", str(predictions), "--report", str(report)])
    page, events = browser.new_page(), []
    page.on("pageerror", events.append)
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: request.url == report.as_uri() or events.append(request.url))
    page.goto(report.as_uri())
    return page, events


def test_clicking_a_confusion_shows_only_its_files(browser, tmp_path):
    for side, folder in enumerate(("truth", "out")):
        (tmp_path / folder).mkdir()
        for name, formulas in FILES.items():
            (tmp_path / folder / f"{name}.inkml").write_text(to_inkml(*inked(formulas[side])))
    page, events = open_report(browser, tmp_path / "truth", tmp_path / "out")
    shown = page.locator("article:visible h3").all_inner_texts
    assert page.locator("#scores tr", has_text="label_graph").locator("td").nth(1).inner_text() == "25.00"
    assert shown() == ["both", "label", "relation"]
    page.get_by_role("button", name="x → y").click()
    assert shown() == ["both", "label"]
    page.get_by_role("button", name="Sup → Right").click()
    assert shown() == ["both", "relation"]
    assert page.get_by_role("status").inner_text() == "2 of 3"
    page.get_by_role("button", name="Show all").click()
    assert len(shown()) == 3
    card = page.locator("article").first
    assert [path.get_attribute("class") for path in card.locator("path").all()] == ["misread", "misplaced"]
    assert card.locator("code").all_inner_texts() == ["x^{2}", "y2"]
    assert events == []


def test_names_and_formulas_stay_text(browser, tmp_path):
    (tmp_path / "t.tsv").write_text(f"{HOSTILE}\t{HOSTILE}\n")
    (tmp_path / "p.tsv").write_text(f"{HOSTILE}\t</code></script>{HOSTILE}\n")
    page, events = open_report(browser, tmp_path / "t.tsv", tmp_path / "p.tsv")
    assert page.locator("h3").inner_text() == HOSTILE
    assert page.locator("code").all_inner_texts() == [HOSTILE, f"</code></script>{HOSTILE}"]
    assert (page.locator("img").count(), events) == (0, [])
