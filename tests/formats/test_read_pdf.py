import io
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from ink_files import pdf, pdf_stream, refusal, strokes_in
from PIL import Image, ImageDraw

from hmmrec.errors import InkError
from hmmrec.formats import read, read_bytes
from hmmrec.formats.content import split
from hmmrec.formats.readers.pdf import process

VEE = "100 300 m 110 270 l 120 301 l S "
SHOWN = [[100, 100], [110, 130], [120, 99]]
FORM = "/Type/XObject/Subtype/Form/BBox[0 0 600 400]"
TYPED = (
    "BT /F 12 Tf 50 50 Td (Name) Tj ET 0.4 w 90 50 m 120 50 l S ",
    "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>",
)


def results(content):
    return [(one.source, one.reason if isinstance(one, InkError) else "") for one in read_bytes(content, "a")]


def test_paths_are_placed_through_forms_and_curves_are_followed():
    form = pdf_stream("0 0 m 0 30 30 30 30 0 c S", FORM + "/Matrix[2 0 0 2 0 0]")
    page = (VEE + "1 0 0 1 200 250 cm /X Do", "/Resources<</XObject<</X 3 0 R>>>>")
    vee, arch = strokes_in(pdf(page, objects=[form]))
    assert vee == SHOWN
    assert [arch[0], arch[len(arch) // 2], arch[-1]] == [[200, 150], [230, 105], [260, 150]]


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ("/Rotate 90", [300, 100]),
        ("/Rotate 180", [500, 300]),
        ("/Rotate 270", [100, 500]),
        ("/CropBox[50 0 600 350]", [50, 50]),
    ],
)
def test_a_page_is_read_as_it_is_shown(keys, start):
    assert strokes_in(pdf((VEE, keys)))[0][0] == start


def test_ink_annotations_are_read_but_not_highlights_or_hidden_ones():
    annotations = [
        "/Ink/C[0 0 0]/InkList[[100 300 110 270 120 301][130 280]]",
        "/Ink/C[1 1 0]/CA 0.4/BS<</W 14>>/InkList[[90 290 110 292 140 289]]",
        "/Ink/F 2/InkList[[10 10 20 30 30 10]]",
        "/Highlight/C[1 1 0]/QuadPoints[90 300 140 300 90 270 140 270]",
        "/Stamp/AP<</N 3 0 R>>",
    ]
    keys = "/Annots[" + "".join(f"<</Rect[0 0 600 400]/Subtype{one}>>" for one in annotations) + "]"
    stamp = pdf_stream("200 300 m 210 270 l 220 301 l S", FORM)
    moved = np.add(SHOWN, (100, 0)).tolist()
    assert strokes_in(pdf((TYPED[0], TYPED[1] + keys), objects=[stamp])) == [moved, SHOWN, [[130, 120]] * 2]


def test_ruling_a_blended_highlighter_and_white_out_are_not_writing():
    ruling = "q 0.8 G " + "".join(f"0 {y} m 600 {y} l " for y in range(20, 400, 20)) + "S Q "
    highlight = "q /M gs 0 1 1 RG 4 w 90 290 m 110 292 l 140 289 l S Q "
    erased = "300 300 m 310 270 l 320 301 l S 1 g 290 260 40 50 re f"
    page = (ruling + VEE + highlight + erased, "/Resources<</ExtGState<</M<</BM/Multiply>>>>>>")
    assert strokes_in(pdf(page)) == [SHOWN]


def scan(*pages):
    pictures, file = [Image.new("L", (400, 200), 230) for _ in pages], io.BytesIO()
    for picture, points in zip(pictures, pages, strict=True):
        ImageDraw.Draw(picture).line(points, 20, 4)
    pictures[0].save(file, "PDF", save_all=True, append_images=pictures[1:], resolution=200)
    return file.getvalue()


def test_a_scanned_page_is_a_picture_that_a_worker_can_trace():
    pages = [[(50, 50), (50, 150)], [(100, 90), (200, 90)]]
    for picture, points in zip(split(scan(*pages), "a"), pages, strict=True):
        (stroke,) = pickle.loads(pickle.dumps(picture)).trace().strokes
        assert stroke.points[[0, -1]] == pytest.approx(np.array(points), abs=4)


def test_strokes_over_a_picture_are_the_writing():
    paper = pdf_stream(b"\xe0", "/Subtype/Image/Width 1/Height 1/BitsPerComponent 8/ColorSpace/DeviceGray")
    page = ("q 600 0 0 400 0 0 cm /I Do Q " + VEE, "/Resources<</XObject<</I 3 0 R>>>>")
    assert strokes_in(pdf(page, objects=[paper])) == [SHOWN]


def test_pages_keep_their_numbers_and_blank_ones_are_passed_over(tmp_path):
    content = pdf(TYPED, VEE, "", VEE)
    assert results(content) == [("a:2", ""), ("a:4", "")]
    (path := tmp_path / "notes.pdf").write_bytes(content)
    assert read(f"{path}:4").source == f"{path}:4"
    for number, reason in ((1, "only typed text"), (5, "no ink has the number 5")):
        with pytest.raises(InkError, match=reason):
            read(f"{path}:{number}")


def test_one_page_is_named_on_the_command_line(tmp_path):
    (path := tmp_path / "notes.pdf").write_bytes(pdf(VEE, VEE))
    output = subprocess.check_output([sys.executable, "-m", "hmmrec", "decode", f"{path}:2", "--format", "json"])
    assert json.loads(output)["source"] == f"{path}:2"


def test_a_password_and_damage_are_refused():
    keys = b"/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<%s>/U<%s>>>" % (b"ab" * 32, b"cd" * 32)
    assert "password" in refusal(pdf(VEE).replace(b"/Root", keys + b"/Root"))
    assert "truncated" in refusal(pdf(VEE)[:-30])
    assert "damaged" in refusal(b"%PDF-1.7\nnothing\n%%EOF")


@pytest.mark.parametrize("damage", [b"\xff" * 9, b"\0" * 40])
def test_a_damaged_page_is_refused_and_the_others_are_read(damage):
    stream = pdf_stream("".join(f"{x} 9 m {x + 3} {x % 17} l {x + 5} 8 l S " for x in range(0, 500, 7)))
    broken = stream[:200] + damage + stream[200 + len(damage) :]
    assert results(pdf(broken, VEE)) == [("a:1", "the page's drawing is damaged"), ("a:2", "")]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on a process's memory")
def test_forms_that_repeat_each_other_cost_only_their_page(monkeypatch):
    monkeypatch.setattr(process, "MAX_MEMORY", 100)
    uses = "/Resources<</XObject<</X {} 0 R>>>>"
    forms = [pdf_stream("/X Do " * 20, FORM + uses.format(number + 1)) for number in range(3, 13)]
    (_, bomb), second = results(pdf(("/X Do", uses.format(3)), VEE, objects=[*forms, pdf_stream(VEE, FORM)]))
    assert "limit of 100 MB" in bomb and second == ("a:2", "")
