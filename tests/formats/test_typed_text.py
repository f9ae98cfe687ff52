import base64
import io
import json

import pytest
from ink_files import excalidraw, graph_reply, pdf, pdf_stream, refusal, rnote, strokes_in, svg, tldraw, xournal
from made_pages import png
from PIL import Image

from hmmrec.formats.pages import split_pages
from hmmrec.formats.readers.pdf import pages as pdf_pages

STROKES = [[[100, 100], [110, 130], [120, 99]]]
VEE = "100 300 m 110 270 l 120 301 l S "
FONT = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>"
RESOURCES = f"/Resources<<{FONT}/XObject<</I 3 0 R>>>>"
IMAGE = pdf_stream(
    b"\xe0" * 1800 * 1200, "/Type/XObject/Subtype/Image/Width 1800/Height 1200/ColorSpace/DeviceGray/BitsPerComponent 8"
)
SCAN = "q 600 0 0 400 0 0 cm /I Do Q "


def shown(text, x=50, y=350, state=""):
    return f"q BT /F 12 Tf {state} {x} {y} Td ({text}) Tj ET Q "


def pdf_page(content, keys=""):
    (page,) = split_pages(pdf((content, RESOURCES + keys), objects=[IMAGE]), "a")
    return page


def texts(page):
    return [own.text for own in page.typed]


def with_text(kind, strokes):
    """Return a file that has "two", and under it "lines", at about (50, 200)."""
    if kind == "xournal":
        return xournal(strokes).replace(b"</layer>", b'<text size="12" x="50" y="200">two\nlines</text></layer>')
    if kind == "svg":
        text = (
            b'<g transform="translate(40 0)"><text y="212"><tspan x="10">two</tspan><tspan x="10" dy="1em">li<tspan>nes'
        )
        return svg(strokes).replace(
            b"</svg>", text + b'</tspan></tspan></text><text display="none">no</text></g></svg>'
        )
    if kind == "excalidraw":
        scene = json.loads(excalidraw(strokes))
        text = {"type": "text", "x": 50, "y": 200, "width": 40, "height": 30, "text": "two\nlines"}
        return json.dumps(scene | {"elements": [*scene["elements"], text, text | {"isDeleted": True}]}).encode()
    if kind == "tldraw":
        lines = [{"type": "paragraph", "content": [{"type": "text", "text": text}]} for text in ("two", "lines")]
        shape = {"typeName": "shape", "type": "text", "id": "shape:t", "parentId": "page:a", "x": 50, "y": 200}
        return tldraw(strokes, [shape | {"props": {"richText": {"type": "doc", "content": lines}, "w": 90}}])
    text = {"text": "two\nlines", "transform": {"affine": [1, 0, 0, 0, 1, 0, 50, 200, 1]}, "text_style": {}}
    return rnote(strokes, extra=[({"textstroke": text}, 9, {"user_layer": 0})])


@pytest.mark.parametrize("kind", ["xournal", "svg", "excalidraw", "tldraw", "rnote"])
def test_typed_text_comes_with_the_ink_or_alone_and_is_no_ink(kind):
    for strokes in (STROKES, []):
        (page,) = split_pages(with_text(kind, strokes), "a")
        assert texts(page) == ["two\nlines"] and page.typed[0].box[:2] == pytest.approx((50, 200), abs=3)
        assert (page.content is None) == (not strokes)
    assert strokes_in(with_text(kind, STROKES)) == STROKES and "no strokes" in refusal(with_text(kind, []))


def test_onenote_text_is_placed_in_the_units_of_its_ink():
    box = b'<body><div style="position:absolute;left:96px;top:48px"><p>a <b>b</b></p>\n<p>c &lt; d</p></div></body>'
    (page,) = split_pages(graph_reply(STROKES).replace(b"<br>", box), "a")
    assert texts(page) == ["a b\nc < d"] and page.typed[0].box[:2] == pytest.approx((2540, 1270))


def test_pages_keep_their_numbers_when_some_are_blank_typed_or_damaged():
    data = pdf("", (shown("Name"), f"/Resources<<{FONT}>>"), VEE, "")
    found = [(page.number, page.content is not None, texts(page)) for page in split_pages(data, "a")]
    assert found == [(1, False, []), (2, False, ["Name"]), (3, True, []), (4, False, [])]
    assert [page.error for page in split_pages(data, "a", only=9)] == ["no page has the number 9"]
    damaged = xournal([[[1, "x"]]], STROKES)
    assert [bool(page.error) for page in split_pages(damaged, "a")] == [True, False]


def test_wrapped_lines_of_a_pdf_are_joined_but_not_items_or_columns():
    long = "Find the area of the triangle that is drawn below, and"
    lines = [shown(long), shown("round it.", y=336), shown("1. Solve", y=322), shown("2. Check", 300, 322)]
    page = pdf_page("".join(lines) + VEE)
    assert texts(page) == [f"{long} round it.", "1. Solve", "2. Check"]
    assert page.typed[2].box == pytest.approx((300, 67, 347, 81), abs=3)


@pytest.mark.parametrize(
    "content",
    [
        SCAN + shown("OCR", state="3 Tr"),
        shown("OCR") + SCAN,
        "1 g " + shown("white") + "0 g " + VEE,
        VEE + shown("off", 900),
    ],
    ids=["invisible", "under the scan", "white", "beyond the page"],
)
def test_text_that_cannot_be_seen_is_left_out(content):
    page = pdf_page(content)
    assert page.content is not None and texts(page) == []


@pytest.mark.parametrize("large", [0, 2**21])
def test_text_over_a_scan_is_placed_in_its_pixels_and_not_drawn_in_it(monkeypatch, large):
    monkeypatch.setattr(pdf_pages, "_LARGE", large)
    page = pdf_page(SCAN + shown("Name"))
    picture = Image.open(io.BytesIO(page.content.data)).convert("L")
    assert picture.size == (1800, 1200) and picture.getextrema()[0] > 200
    assert texts(page) == ["Name"] and page.typed[0].box[::2] == pytest.approx((150, 246), abs=3)


def test_a_raised_digit_in_a_pdf_stays_raised():
    assert texts(pdf_page("BT /F 12 Tf 50 350 Td (10) Tj /F 8 Tf 5 Ts (23) Tj /F 12 Tf 0 Ts ( or 4) Tj ET")) == [
        "10²³ or 4"
    ]


def test_a_text_box_that_was_added_to_a_pdf_is_read():
    page = pdf_page("", "/Annots[<</Subtype/FreeText/Rect[50 300 150 350]/Contents(one\\rtwo)>>]")
    assert texts(page) == ["one\ntwo"] and page.typed[0].box == (50, 50, 150, 100)


def test_text_over_an_svgs_picture_is_placed_in_its_pixels():
    image = f'<image x="100" width="400" height="100" href="data:image/png;base64,{base64.b64encode(png()).decode()}"/>'
    (page,) = split_pages(f'<svg>{image}<text x="300" y="59" font-size="10">a</text></svg>'.encode(), "a")
    assert page.typed[0].box[:2] == pytest.approx((20, 5))
