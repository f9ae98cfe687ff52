import io
import json
import zipfile

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import expect

from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.notation.document import Block, Kind, Page, Span
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.typed.lines import typed_line

from .driver import SUM, in_firefox_too, strokes_of


def picture_of(strokes):
    picture = Image.new("L", (400, 200), 255)
    for points in strokes:
        ImageDraw.Draw(picture).line(list(map(tuple, points)), fill=0, width=3, joint="curve")
    return picture


def png_of(strokes):
    picture_of(strokes).save(file := io.BytesIO(), "png")
    return file.getvalue()


def converted(*blocks):
    return WRITERS["json"].whole([Page(1, (0, 0, 400, 200), blocks)])


def formula(latex, top=55):
    box = (55, top, 200, top + 30)
    return Block(Kind.FORMULA, box, lines=((Span(latex, box, to_layout(parse_latex(latex))),),))


def test_dropped_or_pasted_ink_joins_the_page_and_a_bad_file_is_named(pad):
    pad.give("drop", "sum.json", json.dumps([(np.array(one) / 1000).tolist() for one in SUM]).encode())
    pad.says("2+3")
    expect(pad.page.locator("#page-name")).to_have_text("sum")
    assert to_latex(read_annotated(pad.downloaded("inkml").path())[1]) == "2+3"
    pad.give("paste", "<b>notes.txt", b"milk")
    expect(pad.toast).to_contain_text("<b>notes.txt: text that is not ink")


@in_firefox_too
def test_a_picture_and_a_pdf_are_transcribed_by_the_server(pad):
    picture_of(SUM).save(picture := io.BytesIO(), "png")
    pad.give("paste", "sum.png", picture.getvalue())
    pad.says("2+3")
    expect(pad.page.locator("#answer .result")).to_have_attribute("data-latex", "5")
    picture_of(strokes_of("x=1")).save(pdf := io.BytesIO(), "pdf")
    pad.give("drop", "work.pdf", pdf.getvalue())
    pad.says("2+3", "x=1")
    expect(pad.spans.last).to_contain_class("chosen")
    expect(pad.page.locator(".scan")).to_have_count(2)


def test_the_pages_of_a_pdf_stand_beside_their_text_whose_doubts_are_corrected(pad, tmp_path):
    def in_doubt(route):
        """Answer as the converter does, with a doubtful formula and a figure."""
        asked.append(route.request.url.partition("?")[2])
        box = (55, 55, 200, 115)
        span = Span("2+3", box, to_layout(parse_latex("2+3")), (), 0.3, (("7+3", 0.2),))
        page = Page(
            1, (0, 0, 400, 200), (Block(Kind.FORMULA, box, lines=((span,),)), Block(Kind.FIGURE, (0, 0, 400, 200)))
        )
        route.fulfill(body=WRITERS["json"].whole([page]))

    asked = []
    pad.page.route("**/v1/convert?*", in_doubt)
    picture_of(SUM).save(tmp_path / "work.pdf", append_images=[picture_of(strokes_of("x=1"))], save_all=True)
    pad.page.locator("#camera").set_input_files(tmp_path / "work.pdf")
    expect(pad.page.locator(".scan")).to_have_count(2)
    expect(pad.button("2 doubts")).to_be_visible()
    box = pad.page.locator(".doubt").first.bounding_box()
    pad.page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    pad.button("Use 7+3").click()
    expect(pad.button("1 doubt")).to_be_visible()
    for key in ("n", "Enter", "y", "=", "5", "Enter"):
        pad.page.keyboard.press(key)
    pad.says("7+3", "", "y=5", "")
    pad.reload()
    pad.says("7+3", "", "y=5", "")
    expect(pad.page.locator(".doubt")).to_have_count(0)
    assert asked == ["to=json&page=1", "to=json&page=2"]
    with zipfile.ZipFile(pad.downloaded("markdown").path()) as archive:
        text = archive.read("work.md").decode()
        assert Image.open(io.BytesIO(archive.read("work-figure-2-1.png"))).convert("L").getextrema()[0] < 100
    assert "7+3" in text and "y=5" in text and "![figure](work-figure-1-1.png)" in text
    assert pad.downloaded("html").path().read_text().count("data:image/jpeg") == 2
    pad.spans.first.click()
    pad.enter("")
    pad.says("", "y=5", "")


def test_a_formula_and_the_document_are_copied_and_downloaded_as_corrected(pad):
    pad.load()
    pad.enter(r"(\frac12)")
    pad.says(r"(\frac{1}{2})")
    latex = r"\left(\frac{1}{2}\right)"
    forms = {"latex": latex, "inline": f"${latex}$", "display": rf"\[{latex}\]", "markdown": f"$$\n{latex}\n$$"}
    assert {form: pad.copied("copy-formula", form) for form in forms} == forms
    assert pad.copied("copy-formula", "word").startswith("<math")
    assert "frac(1, 2)" in pad.copied("copy-formula", "typst")
    assert pad.copied("copy-page", "latex") == f"\\[\n{latex}\n\\]\n"
    read = """async type => {
        const [item] = await navigator.clipboard.read();
        return [...new Uint8Array(await (await item.getType(type)).arrayBuffer())];
    }"""
    pad.copied("copy-page", "word")
    assert b"<mfrac>" in bytes(pad.page.evaluate(read, "text/html"))
    for menu in ("copy-formula", "copy-page"):
        pad.copied(menu, "picture")
        ink = np.array(Image.open(io.BytesIO(bytes(pad.page.evaluate(read, "image/png")))).convert("L")) < 128
        assert 0.005 < ink.mean() < 0.3 and np.count_nonzero(ink.any(axis=1)) > 100  # it has the height of a fraction
    for to, suffix, part in (
        ("latex", "tex", r"\documentclass"),
        ("typst", "typ", "frac("),
        ("json", "json", "[0, 1, 2, 3]"),
    ):
        file = pad.downloaded(to)
        assert file.suggested_filename == f"Page 1.{suffix}" and part in file.path().read_text()


def test_a_title_stays_above_a_photo_and_ink_on_it_goes_between_its_lines(pad):
    blot = Block(Kind.UNREAD, (300, 170, 330, 190))
    pad.page.route("**/v1/convert?*", lambda own: own.fulfill(body=converted(formula("a", 5), formula("b", 130), blot)))
    pad.type_lines("# Title")
    pad.give("drop", "photo.png", png_of(SUM))
    pad.says("Title", "a", "b", "")
    pad.load(strokes_of("2+3", 200, 250))
    pad.says("Title", "a", "2+3", "b", "")
    assert pad.copied("copy-page", "markdown").startswith("# Title\n\n$$\na\n$$\n\n$$\n2+3\n$$\n\n$$\nb\n$$")
    pad.told("placeholder for 1 figure")
    assert pad.downloaded("html").path().read_text().count("<section") == 1
    pad.spans.last.click()
    pad.button("Leave it out of the document").click()
    pad.says("Title", "a", "2+3", "b")


def test_a_download_waits_for_the_reading_or_says_why_not_and_a_failed_photo_is_tried_again(pad):
    held = []
    pad.page.route("**/v1/convert?*", lambda route: held.append(route))
    pad.give("drop", "photo.png", png_of(SUM))
    pad.choose("download", "markdown")
    pad.told("Waiting until the page has been read")
    held.pop().fulfill(status=422, json={"error": "out of order"})
    pad.told("The page could not be read: out of order")
    pad.reload()
    pad.button("Try again").click()
    with pad.page.expect_download() as download:
        pad.choose("download", "markdown")
        held.pop().fulfill(body=converted(formula("x=1")))
    assert "x=1" in download.value.path().read_text()


def test_a_photo_is_read_although_the_profile_is_gone_and_a_blank_one_says_so(pad, address):
    pad.page.request.put(f"{address}v1/profiles/gone")
    pad.reload()
    pad.page.get_by_label("Writer").select_option("gone")
    pad.settle()
    pad.page.request.delete(f"{address}v1/profiles/gone")
    pad.give("drop", "photo.png", png_of(SUM))
    pad.says("2+3")
    pad.give("drop", "blank.png", png_of([]))
    expect(pad.page.locator("#document")).to_contain_text("No writing was found")


def test_the_proof_page_copies_the_latex_of_any_part_and_says_how_to_correct(pad, address):
    line = typed_line(r"so $\mathbf{x}^2$ & more", False, (0, 0, 200, 30)).block
    proof = WRITERS["html"].whole([Page(1, (0, 0, 400, 200), (line, formula("y=1")))], "my notes.pdf")
    pad.page.route("**/proof", lambda route: route.fulfill(body=proof, content_type="text/html"))
    pad.page.goto(f"{address}proof")
    expect(pad.page.locator("header code")).to_have_text("hmmrec review 'my notes.pdf'")
    wanted = {"paragraph": r"so $\mathbf{x}^{2}$ \& more", "formula": r"\mathbf{x}^{2}", "line": "y=1"}
    for part, latex in wanted.items():
        button = pad.button(f"Copy the LaTeX of this {part}").first
        button.locator("..").hover()
        button.click()
        expect(button).to_contain_class("copied")
        assert pad.page.evaluate("navigator.clipboard.readText()") == latex
