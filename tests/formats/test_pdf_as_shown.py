"""A PDF page is read as its viewer shows it."""

import io
import zlib

import numpy as np
import pytest
from ink_files import pdf, pdf_stream, refusal, strokes_in
from PIL import Image, ImageDraw

from hmmrec.formats import limits, read
from hmmrec.formats.drawings import outlines
from hmmrec.formats.drawings.geometry import resampled
from hmmrec.formats.inputs import named_file
from hmmrec.formats.pages import file_pages, split_pages
from hmmrec.formats.parts import Picture

VEE, SHOWN = "100 300 m 110 270 l 120 301 l S ", [[100, 100], [110, 130], [120, 99]]
OTHER, MOVED = "300 300 m 310 270 l 320 301 l S ", [[300, 100], [310, 130], [320, 99]]
FORM = "/Type/XObject/Subtype/Form/BBox[0 0 600 400]"
FONT = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>"
MASK = "/Resources<</ExtGState<</M<</SMask<</S/Luminosity/G 3 0 R>>>>>>>>"
GROUP = FORM + "/Group<</S/Transparency/CS/DeviceGray>>"
LAYERS = b"/Type/Catalog/OCProperties<</OCGs[3 0 R]/D<</OFF[3 0 R]>>>>"


def page_of(data, **options):
    (page,) = split_pages(data, "a", **options)
    return page


def assert_near(found, wanted):
    assert len(found) == len(wanted)
    for got, own in zip(found, wanted, strict=True):
        got, own = resampled(np.array(got), 20), resampled(np.array(own, float), 20)
        assert min(np.abs(way - own).max() for way in (got, got[::-1])) < 3


def picture(*lines, size=(600, 400)):
    image = Image.new("L", size, 255)
    for points in lines:
        ImageDraw.Draw(image).line(points, 0, 2)
    keys = f"/Subtype/Image/Width {size[0]}/Height {size[1]}/BitsPerComponent 8/ColorSpace/DeviceGray"
    return pdf_stream(image.tobytes(), keys)


def with_picture(content, image):
    return pdf((content, f"/Resources<<{FONT}/XObject<</I 3 0 R>>>>"), objects=[image])


def test_what_a_clip_a_mask_a_layer_or_a_picture_hides_is_not_read():
    clipped = pdf("0 0 200 400 re W n " + VEE + OTHER)
    masked = pdf(("/M gs " + VEE + OTHER, MASK), objects=[pdf_stream("1 g 0 0 200 400 re f", GROUP)])
    layered = pdf(
        (VEE + f"/OC /L BDC {OTHER} EMC", "/Resources<</Properties<</L 3 0 R>>>>"), objects=[b"<</Type/OCG/Name(a)>>"]
    )
    covered = with_picture(VEE + OTHER + "60 0 0 60 280 250 cm /I Do", picture(size=(8, 8)))
    for data in (clipped, masked, layered.replace(b"/Type/Catalog", LAYERS), covered):
        assert strokes_in(data) == [SHOWN]


def test_a_stroke_ends_where_its_clip_does():
    assert_near(strokes_in(pdf("0 0 140 400 re W n 100 300 m 140 280 l 180 301 l S")), [[(100, 100), (140, 120)]])


def test_a_gradient_pen_and_ink_in_a_mask_are_read():
    colours = "/FunctionType 2/Domain[0 1]/N 1/C0[1 0 0]/C1[0 0 1]"
    shading = f"/ShadingType 2/ColorSpace/DeviceRGB/Coords[0 0 600 0]/Function<<{colours}>>"
    gradient = (
        VEE + "/Pattern CS /P SCN " + OTHER,
        f"/Resources<</Pattern<</P<</PatternType 2/Shading<<{shading}>>>>>>>>",
    )
    assert strokes_in(pdf(gradient)) == [SHOWN, MOVED]
    masked = pdf((VEE + "/M gs 200 200 300 150 re f", MASK), objects=[pdf_stream("1 G " + OTHER, GROUP)])
    assert_near(strokes_in(masked), [SHOWN, MOVED])


def test_a_stroke_that_is_painted_twice_is_one_and_a_dot_on_it_is_none():
    again = "120.1 301 m 110.1 270 l 100.1 300 l S 1 J 100 300 m 100 300 l S "
    assert strokes_in(pdf(VEE + again + OTHER + VEE)) == [SHOWN, MOVED]


def test_an_annotation_that_lists_the_edge_of_its_stroke_is_not_hollow():
    edge = [99, 300, 110, 266, 121, 300, 119, 301, 110, 273, 101, 301, 99, 300]
    look = "99 300 m 110 266 l 121 300 l 119 301 l 110 273 l 101 301 l h 0.1 w B"
    note = f"/Annots[<</Subtype/Ink/Rect[0 0 600 400]/InkList[{edge}]/AP<</N 3 0 R>>>>]".replace(",", "")
    assert_near(strokes_in(pdf(("", note), objects=[pdf_stream(look, FORM)])), [SHOWN])


def test_a_page_of_splinters_or_past_a_limit_is_read_from_its_pixels(monkeypatch):
    def splinters(left):
        points = resampled(np.array([(left, 300), (left + 10, 270), (left + 20, 301)]), 41)
        order = np.random.default_rng(0).permutation(40)
        return "".join("{} {} m {} {} l S ".format(*points[at], *points[at + 1]) for at in order)

    assert isinstance(
        page_of(
            pdf(
                "1 J "
                + VEE.replace("300", "100").replace("270", "70").replace("301", "101")
                + "".join(map(splinters, range(100, 400, 40)))
            )
        ).content,
        Picture,
    )
    monkeypatch.setattr(outlines, "WORK", 1)
    assert isinstance(page_of(pdf("99 300 m 110 266 l 121 300 l 110 273 l h f")).content, Picture)
    monkeypatch.setattr(limits, "MAX_PAGE_STROKES", 1)
    assert isinstance(page_of(pdf(VEE + OTHER)).content, Picture)


def test_pixels_can_be_asked_for():
    page = page_of(pdf((VEE + "BT /F 12 Tf 50 350 Td (Name) Tj ET", f"/Resources<<{FONT}>>")), pixels=True)
    inked = np.argwhere(np.asarray(Image.open(io.BytesIO(page.content.data))) < 128)[:, ::-1] * 72 / 200
    assert [*inked.min(axis=0), *inked.max(axis=0)] == pytest.approx([100, 99, 120, 131], abs=2)
    assert [own.text for own in page.typed] == ["Name"]


@pytest.mark.parametrize("note", ["/Link", "/Stamp/AP<</N 3 0 R>>"])
def test_a_page_with_annotations_keeps_the_size_and_resources_that_it_inherits(note):
    content = "BT /F 12 Tf 700 900 Td (Name) Tj ET 1 0 0 1 700 600 cm " + VEE
    data = pdf((content, f"/Annots[<</Rect[0 0 600 400]/Subtype{note}>>]"), objects=[pdf_stream(OTHER, FORM)])
    inherited = f"/Type/Pages/MediaBox[0 0 1000 1000]/Resources<<{FONT}>>".encode()
    page = page_of(data.replace(b"/MediaBox[0 0 600 400]", b"").replace(b"/Type/Pages", inherited))
    assert [own.text for own in page.typed] == ["Name"]
    assert [own.points[0].tolist() for own in page.content.strokes] == [[800, 100], [300, 700]][: 1 + ("AP" in note)]


def test_a_stream_without_its_end_is_read_with_a_note_if_it_may_lack_something():
    packer = zlib.compressobj()
    flushed = packer.compress(VEE.encode()) + packer.flush(zlib.Z_SYNC_FLUSH)
    cut = zlib.compress((VEE + "%" + "x" * 40).encode(), 0)[:-20]
    for stream, notes in ((flushed, 0), (cut, 1)):
        page = page_of(pdf(b"<</Filter/FlateDecode/Length %d>>\nstream\n%s\nendstream" % (len(stream), stream)))
        assert page.content.strokes[0].points.tolist() == SHOWN and len(page.notes) == notes


def test_a_picture_that_cannot_be_decoded_is_no_blank_page():
    keys = b"/Subtype/Image/Width 99/Height 99/BitsPerComponent 8/ColorSpace/DeviceGray/Filter/JPXDecode/Length 4"
    assert "a picture on the page is damaged" in refusal(
        with_picture("600 0 0 400 0 0 cm /I Do", b"<<%s>>\nstream\nnone\nendstream" % keys)
    )


def test_a_scan_stays_under_a_tick_a_frame_or_a_logo():
    scan, image = (
        "q 600 0 0 400 0 0 cm /I Do Q ",
        picture(*([(x, 200), (x + 9, 240), (x + 25, 190 + x / 20)] for x in range(50, 500, 60))),
    )
    ticked = page_of(with_picture(scan + VEE, image))
    assert len(ticked.content.strokes) == 1 and [own.box for own in ticked.pasted] == [(0, 0, 600, 400)]
    assert np.asarray(Image.open(io.BytesIO(ticked.pasted[0].picture.data)))[:300].min() == 255  # without the tick
    assert len(strokes_in(with_picture(scan + VEE, image))) > 5
    frame = "20 9 m 580 9 l 590 9 590 9 590 20 c 590 390 l 10 390 l 10 20 l h S"
    for more in (frame, "499 30 m 510 6 l 521 30 l 510 10 l h f"):
        assert isinstance(page_of(with_picture(scan + more, image)).content, Picture)


def test_a_plot_is_a_figure_with_its_labels_but_a_table_is_none():
    def number(value, x, y):
        return f"BT /F 9 Tf {x} {y} Td ({value}) Tj ET "

    axes = "300 100 200 150 re S 300 100 m 350 240 400 120 500 200 c S "
    scales = "".join(number(n, 297 + 50 * n, 88) + number(n, 288, 97 + 37 * n) for n in range(5))
    page = page_of(pdf((VEE + axes + scales, f"/Resources<<{FONT}>>")))
    assert len(page.content.strokes) == 1 and not page.typed and [own.role for own in page.pasted] == ["figure"]
    assert page.pasted[0].box == pytest.approx((288, 145, 504, 314), abs=3)
    cells = "".join(
        f"{300 + 30 * x} {100 + 18 * y} 30 18 re S " + number(x + y, 320 + 30 * x, 105 + 18 * y)
        for x in range(5)
        for y in range(5)
    )
    grid = "".join(
        f"300 {100 + 18 * n} m 450 {100 + 18 * n} l {300 + 30 * n} 100 m {300 + 30 * n} 190 l S " for n in range(6)
    )
    assert not page_of(pdf((cells + grid, f"/Resources<<{FONT}>>"))).pasted


def test_a_pdf_on_disk_has_no_limit_on_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**18)
    (path := tmp_path / "a.pdf").write_bytes(pdf(OTHER, VEE, objects=[b"(%s)" % (b"x" * 2**21)]))
    assert read(f"{path}:2").strokes[0].points.tolist() == SHOWN
    assert [page.error for page in file_pages(named_file(str(path)))] == [None, None]
