"""Pages with more on them than plain writing, and pages of unusual sizes. The saved files are synthetic."""

import base64
import io
import json
from pathlib import Path

import numpy as np
import pytest
from ink_files import excalidraw, pdf, rnote, svg, tldraw, xournal
from made_pages import png
from PIL import Image

import hmmrec
from hmmrec.errors import HmmrecWarning
from hmmrec.formats.pages import pages_of
from hmmrec.notation.document import Span, TypedText
from hmmrec.pages.finding import large_pages
from hmmrec.pages.finding.large_pages import parts_of_ink, parts_of_picture
from hmmrec.pages.mixed.hints import with_hints
from hmmrec.pages.parts import Findings, Passage
from hmmrec.server.notebook.originals import originals
from hmmrec.training.synthesis.pen_font import write

SAVED = Path(__file__).parent / "saved"
OPENING, CLOSING = "Find the value of the unknown", "and then test the answer"
WORKING = "$$\n\\begin{aligned}\n2x+3 &=11 \\\\\n2x &=8 \\\\\nx &=4\n\\end{aligned}\n$$"
VEE = [[100, 100], [110, 130], [120, 99]]


def paragraphs(source):
    return hmmrec.convert(source).markdown.strip().split("\n\n")


@pytest.fixture(scope="module")
def sample():
    return paragraphs(f"{SAVED}/picture-only-page.xopp:1")


def written(latex, left, top, height=14):
    strokes = [stroke.points for stroke in write(latex)[0].strokes]
    points = np.concatenate(strokes)
    return [((own - points.min(axis=0)) * height / np.ptp(points[:, 1]) + (left, top)).tolist() for own in strokes]


def test_answers_stand_in_their_typed_sentences():
    assert paragraphs(SAVED / "worksheet-with-blanks.pdf") == [
        "1. The square of 7 is $49$ and it is odd.",
        "2. Half of 36 is $18$ and it is even.",
        "3. A triangle has $3$ sides.",
    ]


def test_an_answer_on_underscores_or_in_a_gap_stands_in_its_sentence():
    text = b'<text size="12" x="50" y="100">Take ________ away.</text></layer>'
    assert paragraphs(xournal(written("2+3", 88, 98)).replace(b"</layer>", text)) == ["Take $2+3$ away."]
    ink = "".join(
        " l ".join(f"{x} {400 - y}" for x, y in own).replace(" l ", " m ", 1) + " l S "
        for own in written("2+3", 110, 38)
    )
    typed = "BT /F 12 Tf 50 350 Td (Now take) Tj 120 0 Td (away.) Tj ET "
    font = "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
    assert paragraphs(pdf((typed + ink, font))) == ["Now take $2+3$ away."]
    assert paragraphs(pdf((typed, font))) == ["Now take", "away."]


def test_a_marked_scan_is_the_scan_and_the_marks():
    path = SAVED / "scan-marked-with-a-pen.pdf"
    opening, working, remark, closing = paragraphs(path)
    assert (opening, working, closing) == (OPENING, WORKING, CLOSING)
    assert remark in (r"$\checkmark$ good", "good")  # a tick is a symbol, or yields no text
    assert "picture" in originals(path.read_bytes())["pages"][0]


def test_a_pasted_graph_is_a_figure_in_its_place():
    (page,) = hmmrec.convert(SAVED / "pasted-picture.pdf").pages
    assert [block.kind for block in page.blocks] == ["paragraph", "formula", "figure", "formula", "paragraph"]
    assert page.blocks[2].drawing.content.startswith(b"\x89PNG")


def test_a_pasted_picture_of_writing_is_read(sample):
    assert sample[0] == "# Roots of a parabola" and paragraphs(f"{SAVED}/picture-only-page.xopp:2") == sample


@pytest.mark.parametrize("app", ["xournal", "svg", "excalidraw", "tldraw", "rnote"])
def test_an_apps_picture_comes_in_its_place(app):
    digits = base64.b64encode(png()).decode()
    url = f"data:image/png;base64,{digits}"
    if app == "xournal":
        image = f'<image left="10" top="20" right="90" bottom="40">{digits}</image></layer>'
        data = xournal([VEE]).replace(b"</layer>", image.encode())
    elif app == "svg":
        data = svg([VEE]).replace(
            b"</svg>", f'<image x="10" y="20" width="80" height="20" href="{url}"/></svg>'.encode()
        )
    elif app == "excalidraw":
        scene = json.loads(excalidraw([VEE])) | {"files": {"f": {"dataURL": url}}}
        scene["elements"].append({"type": "image", "fileId": "f", "x": 10, "y": 20, "width": 80, "height": 20})
        data = json.dumps(scene).encode()
    elif app == "tldraw":
        shape = {"typeName": "shape", "type": "image", "id": "shape:i", "parentId": "page:a", "x": 10, "y": 20}
        asset = {"typeName": "asset", "id": "asset:f", "props": {"src": url}}
        data = tldraw([VEE], [shape | {"props": {"assetId": "asset:f", "w": 80, "h": 20}}, asset])
    else:
        pixels = {"data": base64.b64encode(b"\xc8\xc8\xc8\xff" * 400).decode(), "pixel_width": 40, "pixel_height": 10}
        place = {"cuboid": {"half_extents": [40, 10]}, "transform": {"affine": [1, 0, 0, 0, 1, 0, 50, 30, 1]}}
        data = rnote([VEE], extra=[({"bitmapimage": {"image": pixels, "rectangle": place}}, 9, "image")])
    (page,) = pages_of(data)
    (pasted,) = page.pasted
    assert len(page.content.strokes) == 1 and pasted.box == pytest.approx((10, 20, 90, 40))
    assert Image.open(io.BytesIO(pasted.picture.data)).convert("L").getpixel((20, 5)) == 200


def test_a_picture_that_the_file_only_links_to_gets_a_warning():
    image = b'<image width="9" height="9" href="scan.png"/></svg>'
    with pytest.warns(HmmrecWarning, match="a picture is left out"):
        assert paragraphs(svg(written("2+3", 0, 0)).replace(b"</svg>", image)) == ["$$\n2+3\n$$"]


def test_the_back_of_a_sheet_gives_nothing_and_says_so():
    with pytest.warns(HmmrecWarning, match="pdf:2: no writing was found"):
        assert hmmrec.convert(f"{SAVED}/blank-back-shows-through.pdf:2").markdown == ""


def test_faint_writing_is_no_back_of_a_sheet():
    page = next(pages_of(f"{SAVED}/blank-back-shows-through.pdf:2"))
    read = paragraphs(np.asarray(Image.open(io.BytesIO(page.content.data)))[:, ::-1])[:2]
    assert read == [OPENING, WORKING]


def test_an_apps_stamp_is_left_out_but_listed():
    document = hmmrec.convert(
        xournal(written("2+3", 0, 0)).replace(b"</layer>", b'<text y="90">Made with Goodnotes</text></layer>')
    )
    assert document.markdown == "$$\n2+3\n$$\n"
    assert [(block.kind, block.typed) for block in document.pages[0].blocks] == [("formula", False), ("mark", True)]


@pytest.mark.parametrize(
    ("read", "probability", "hint", "left", "result"),
    [
        ("Valne,", 0.3, "value", 0, "Value,"),
        ("caisnot", 0.1, "carisnot", 0, "car is not"),
        ("valve", 0.95, "value", 0, "valve"),
        ("valve", 0.3, "matrix", 0, "valve"),
        ("valve", 0.3, "vqlve", 0, "valve"),
        ("valne", 0.3, "value", 200, "valne"),
    ],
)
def test_an_apps_reading_is_evidence_and_no_more(read, probability, hint, left, result):
    found = Findings([Passage(box := (0, 0, 50, 10), 5, 8, (Span(read, box, probability=probability),))])
    assert with_hints(found, [TypedText(hint, (left, 0, left + 50, 10))]).passages[0].spans[0].text == result


def test_indented_items_lie_under_others():
    document = hmmrec.convert(SAVED / "nested-list.json")
    items = [
        "- Rules for powers",
        "  - add the powers",
        "  - keep the base",
        "- Rules for roots",
        "  - halve the power",
    ]
    assert document.markdown.strip().split("\n\n") == items and "\n\n".join(items) in document.typst
    assert document.latex.count(r"\begin{itemize}") == document.latex.count(r"\end{itemize}") == 3


@pytest.mark.parametrize("suffix", ["png", "xopp"])
def test_a_page_that_is_upside_down_is_turned(sample, suffix):
    document = hmmrec.convert(SAVED / f"upside-down.{suffix}")
    heading, sentence, *_ = document.pages[0].blocks
    assert document.markdown.strip().split("\n\n") == sample and heading.box[1] > sentence.box[1]


def test_a_long_scan_a_panorama_and_facing_pages_are_cut_between_their_writing():
    long = np.asarray(Image.open(SAVED / "long-page-40in.png").convert("L"))
    sheet = long[: len(long) // 4]
    assert len(parts_of_picture(sheet)) == 1
    for grey, fewest, most in ((long, 3, 6), (np.hstack([sheet] * 6), 2, 4), (np.hstack([sheet] * 2), 2, 2)):
        parts = parts_of_picture(grey)
        assert fewest <= len(parts) <= most and sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in parts) == grey.size
        assert all(min(grey[y0, x0:x1].min(), grey[y0:y1, x0].min()) > 200 for x0, y0, x1, y1 in parts)


def test_facing_pages_are_read_one_after_the_other(sample):
    long = np.asarray(Image.open(SAVED / "long-page-40in.png").convert("L"))
    assert paragraphs(np.hstack([long[: len(long) // 4]] * 2)) == sample * 4


def test_an_endless_page_is_read_in_parts_that_keep_each_line_whole(monkeypatch):
    monkeypatch.setattr(large_pages, "_MOST_STROKES", 12)
    lines = [written(f"x+{number}=7", 0, 60 * number) for number in range(1, 6)]
    strokes = [np.array(points) for line in lines for points in line]
    assert len(parts_of_ink(strokes)) > 2
    (page,) = hmmrec.convert(strokes).pages
    assert [line[0].text for block in page.blocks for line in block.lines] == [f"x+{n}=7" for n in range(1, 6)]
    assert sorted(number for block in page.blocks for number in block.strokes) == list(range(len(strokes)))
