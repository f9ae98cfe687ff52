"""`convert --to pdf`: the pages look as they did, and a viewer finds their text where it is written."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pikepdf
import pypdfium2
import pytest
from ink_files import pdf, xournal
from made_pages import formula
from PIL import Image

from hmmrec.cli import main
from hmmrec.formats.parts import Picture
from hmmrec.notation.document import Block, Kind, Page, Span
from hmmrec.pictures.decoding import decode
from hmmrec.training.synthesis.pen_font import write

SAVED = Path(__file__).parent / "saved"
ZIGZAG = "100 200 m 130 240 l 150 205 l 190 235 l 220 200 l S"
LATEX = r"\frac{\sqrt{1000}}{x^{2}}"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: main(["convert", *map(str, arguments), "--to", "pdf", "--out", "out"])


@pytest.fixture
def reads_a_word(monkeypatch):
    """All the writing of a page is read as one word, so that its place is known."""

    def read(_, raw):
        if isinstance(raw.content, Picture):
            points = np.argwhere(np.array(decode(raw.content.data, "").pixels.convert("L")) < 128)[:, ::-1]
        else:
            points = np.concatenate([stroke.points for stroke in raw.content.strokes])
        box = (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())
        return Page(1, box, (Block(Kind.PARAGRAPH, box, lines=((Span("zigzag", box),),)),))

    monkeypatch.setattr("hmmrec.pages.reader.PageReader.see", read)
    monkeypatch.setattr("hmmrec.conversion.pages.trimmed", lambda finished: finished)


def drawn(path):
    document = pypdfium2.PdfDocument(path)
    document.init_forms()
    return [page.render(grayscale=True).to_numpy().copy() for page in document]


def texts(path):
    return [" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(path)]


def found_at(path, words, number=0):
    """Return the box in which a search finds some words, in the pixels of `drawn`."""
    page = pypdfium2.PdfDocument(path)[number]
    text, place = page.get_textpage(), page.render().get_posconv(page)
    start, count = text.search(words).get_next()
    boxes = [text.get_charbox(at, loose=True) for at in range(start, start + count)]
    corners = np.array([place.to_bitmap(*corner) for box in boxes for corner in (box[:2], box[2:])])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def assert_text_is_on_the_ink(path, number=0):
    ink = np.argwhere(drawn(path)[number].squeeze() < 200)[:, ::-1]
    inked, found = np.array([ink.min(axis=0), ink.max(axis=0)]), found_at(path, "zigzag", number)
    assert found.mean(axis=0) == pytest.approx(inked.mean(axis=0), abs=0.15 * np.ptp(inked, axis=0).min())
    assert np.ptp(found, axis=0).max() == pytest.approx(np.ptp(inked, axis=0).max(), rel=0.15)


@pytest.mark.parametrize("options", [[], ["--pixels"]])
def test_a_pdf_looks_the_same_and_its_text_lies_on_the_ink(run, reads_a_word, options):
    keys = ["", "/Rotate 90", "/Rotate 180/CropBox[50 120 500 380]", "/Rotate -90/CropBox[900 380 50 120]"]
    Path("a.pdf").write_bytes(pdf(*((f"{ZIGZAG} 2 0 0 2 0 0 cm q", own) for own in keys)))
    assert run("a.pdf", *options) == 0
    assert all(map(np.array_equal, drawn("a.pdf"), drawn("out/a.pdf"))) and texts("out/a.pdf") == ["zigzag"] * 4
    for number in range(4):
        assert_text_is_on_the_ink("out/a.pdf", number)


def test_photos_and_strokes_become_pages_and_a_bad_file_a_note(run, reads_a_word):
    photo, turn = Image.effect_noise((300, 400), 5).point(lambda grey: grey + 105), Image.Exif()
    photo.paste(0, (40, 100, 90, 300))
    turn[0x0112], turn[0x010F] = 6, "Maker of cameras"
    photo.save("a.jpg", exif=turn)
    Path("b.xopp").write_bytes(xournal([[(x, 900 + 9 * at), (x + 9, 909)] for at in (0, 1) for x in range(50, 150, 9)]))
    assert run("a.jpg", "b.xopp", "c.pdf", "--join", "all") == 1
    assert texts("out/all.pdf") == ["zigzag", "zigzag", "c.pdf:1 could not be read: no such file or folder"]
    assert drawn("out/all.pdf")[0].shape[:2] == (595, 794) and b"Maker" not in Path("out/all.pdf").read_bytes()
    for number in range(2):
        assert_text_is_on_the_ink("out/all.pdf", number)


def test_chosen_pages_keep_their_layers_and_fields_and_no_other_page_comes_along(run, reads_a_word):
    layer = "/Resources<</Properties<</L 3 0 R>>>>/Annots[4 0 R<</Subtype/Link/Rect[0 0 0 0]/Dest[8 0 R/Fit]>>]"
    field = b"<</Subtype/Widget/FT/Tx/T(n)/V(Ann)/DA(/Helv 12 Tf 0 g)/F 4/Rect[300 9 400 40]>>"
    hidden, secret = f"{ZIGZAG} /OC/L BDC 9 9 m 99 99 l S EMC", b"<</Length 8>>\nstream\n%secret\n\nendstream"
    data = pdf((hidden, layer), secret, objects=[b"<</Type/OCG/Name(a)>>", field])
    catalogue = b"/OCProperties<</OCGs[3 0 R]/D<</OFF[3 0 R]>>>>/AcroForm<</Fields[4 0 R]/NeedAppearances true>>"
    Path("a.pdf").write_bytes(data.replace(b"/Type/Catalog", b"/Type/Catalog" + catalogue))
    assert run("a.pdf:1", "a.pdf:1,7", "--join", "b") == 1
    original = drawn("a.pdf")[0]
    assert original[360:, 300:].min() < 128 and original[300:, :100].min() == 255
    assert [np.array_equal(original, one) for one in drawn("out/b.pdf")] == [True, True]
    with pikepdf.open("out/b.pdf") as made:
        assert not any(b"secret" in one.read_bytes() for one in made.objects if isinstance(one, pikepdf.Stream))


@pytest.mark.parametrize("way", ["right", "left", "down"])
def test_phrases_latex_and_any_character_are_found(run, monkeypatch, way):
    def box(start, end):
        return {"right": (start, 50, end, 70), "left": (400 - end, 50, 400 - start, 70)}.get(way, (50, start, 70, end))

    places = {"è": (50, 65), "(so)\\": (85, 145), "中𝔸θ": (142, 190), "well": (205, 255)}
    words = [Span(text, box(*place)) for text, place in places.items()]
    line = (*words, formula(LATEX, box(265, 290)), Span(".", box(290, 293)))
    page = Page(1, (0, 0, 600, 400), (Block(Kind.PARAGRAPH, (0, 0, 600, 400), lines=(line,)),))
    monkeypatch.setattr("hmmrec.pages.reader.PageReader.see", lambda *_: page)
    monkeypatch.setattr("hmmrec.conversion.pages.trimmed", lambda finished: finished)
    Path("a.pdf").write_bytes(pdf(ZIGZAG))
    expected = f"è (so)\\ 中𝔸θ well ${LATEX}$."
    assert run("a.pdf") == 0
    for words in expected.split() if way == "left" else [expected]:  # PDFium sorts a level line from the left
        assert words.removesuffix(".") in texts("out/a.pdf")[0]
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    assert subprocess.check_output(["pdftotext", "out/a.pdf", "-"], encoding="utf-8").strip() == expected


def test_typed_words_are_not_doubled_and_nor_is_an_earlier_layer(run):
    assert run(SAVED / "worksheet-with-blanks.pdf") == 0
    Path("out/worksheet-with-blanks.pdf").rename("again.pdf")
    assert run("again.pdf") == 0
    for (text,) in map(texts, ("again.pdf", "out/again.pdf")):
        assert text.count("49") == text.count("The square of") == 1


def test_an_app_s_typed_text_is_shown(run, capsys):
    text = '<text font="Sans" size="12" x="0" y="-60">Zoe\u0308 中</text></layer>'.encode()
    strokes = [
        (stroke.points * 20 / np.ptp(write("2")[0].strokes[0].points)).tolist() for stroke in write("2+3")[0].strokes
    ]
    Path("a.xopp").write_bytes(xournal(strokes).replace(b"</layer>", text))
    assert run("a.xopp") == 0 and texts("out/a.pdf") == ["$2+3$ Zoë 中"]
    (left, top), (right, bottom) = found_at("out/a.pdf", "Zoë")
    assert drawn("out/a.pdf")[0][top:bottom, left:right].min() < 128 and "question marks" in capsys.readouterr().err


def test_a_pdf_goes_through_pipes_but_not_to_a_terminal(reads_a_word, monkeypatch, capsysbinary):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pdf(ZIGZAG))))
    assert main(["convert", "-", "--to", "pdf"]) == 0 and texts(capsysbinary.readouterr().out) == ["zigzag"]
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    with pytest.raises(SystemExit, match="2"):
        main(["convert", "-", "--to", "pdf"])
