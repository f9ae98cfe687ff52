"""Reading picture files: formats, light, ruling and refusals."""

import io
import struct
import subprocess
import sys
import zlib

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw

import hmmrec
from hmmrec.errors import InkError
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.pictures import backdrop, is_picture, read_picture
from hmmrec.training.synthesis.pictures import render

FORMATS = ["PNG", "JPEG", "BMP", "TIFF", "GIF", "WEBP"]
SIZE = (420, 240)
# (7 + 1) / L = V, as a writer would draw it.
FORMULA = [
    [(70, 50), (105, 50), (85, 100)],
    [(125, 76), (165, 76)],
    [(145, 56), (145, 96)],
    [(195, 50), (195, 100)],
    [(50, 120), (220, 120)],
    [(120, 140), (120, 190), (150, 190)],
    [(250, 110), (290, 110)],
    [(250, 130), (290, 130)],
    [(320, 95), (340, 145), (360, 95)],
]


def drawn(strokes=FORMULA, pen=3, ink="black", paper="white", mode="RGB", onto=None):
    picture = onto or Image.new(mode, SIZE, paper)
    for points in strokes:
        ImageDraw.Draw(picture).line([tuple(point) for point in points], ink, pen, joint="curve")
    return picture


def ruled(colour, squared=False, first=20):
    lines = [[(0, y), (SIZE[0], y)] for y in range(first, SIZE[1], 50)]
    lines += [[(x, 0), (x, SIZE[1])] for x in range(10, SIZE[0], 50) if squared]
    return drawn(lines, 1, colour)


def saved(picture, kind="PNG", **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


def assert_traced(picture, strokes=FORMULA, within=5):
    """Each stroke is found, in order, with its start and its end in place."""
    ink = read_picture(picture if isinstance(picture, bytes) else saved(picture), "a.png")
    assert len(ink.strokes) == len(strokes)
    for stroke, points in zip(ink.strokes, strokes, strict=True):
        assert stroke.points[[0, -1]] == pytest.approx(np.array(points)[[0, -1]], abs=within)


def assert_read(picture, latex=r"\frac{7+1}{L}=V"):
    """The formula is among the first readings. Its V might be a v, and the strokes need not be exact."""
    assert latex.lower() in [reading.latex.lower() for reading in hmmrec.recognize(picture, nbest=3)]


def refusal(data):
    with pytest.raises(InkError) as caught:
        read_picture(data, "a.png")
    assert str(caught.value).startswith("a.png: ") and "\n" not in str(caught.value)
    return caught.value.reason


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_is_known_by_its_content_and_read(kind):
    data = saved(drawn(), kind)
    assert is_picture(data)
    assert_traced(data)


@pytest.mark.parametrize("data", [b"", b"<ink/>", b"BMI is weight over height squared", b"RIFF\0\0\0\0WAVEfmt "])
def test_other_files_are_not_pictures(data):
    assert not is_picture(data)


def test_telling_a_picture_imports_no_picture_library():
    code = "import sys, hmmrec.pictures; sys.exit(bool({'cv2', 'PIL'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    assert 'pip install ".[images]"' in refusal(saved(drawn()))


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGBA", "CMYK", "F"])
def test_each_colour_mode_is_read(mode):
    assert_traced(saved(drawn().convert(mode), "TIFF"))


def test_sixteen_bit_greys_are_not_clipped():
    assert_traced(Image.fromarray(np.asarray(drawn(mode="L"), np.uint16) * 200 + 5000))


@pytest.mark.parametrize("pen", range(1, 13))
def test_pens_from_1_to_12_pixels(pen):
    assert_traced(drawn(pen=pen), within=4 + pen)


@pytest.mark.parametrize(
    ("ink", "paper"),
    [
        ("white", "black"),
        ("#eeeecc", "#224433"),
        ("red", "white"),
        ("gold", "white"),
        ("#ccc", "white"),
        ("blue", "black"),
    ],
)
def test_any_pen_on_any_ground(ink, paper):
    assert_traced(drawn(ink=ink, paper=paper))


def test_pens_of_several_colours_in_one_picture():
    assert_traced(drawn(FORMULA[:5], ink="orange", onto=drawn(FORMULA[5:])))


@pytest.mark.parametrize("ink", ["black", "white", "red"])
@pytest.mark.parametrize("hidden", [(0, 0, 0, 0), (255, 255, 255, 0)])
def test_ink_on_a_transparent_ground(ink, hidden):
    assert_traced(drawn(ink=ink, paper=hidden, mode="RGBA"))


def test_transparent_corners_of_a_screenshot_are_not_ink():
    picture, alpha = drawn(), Image.new("L", SIZE)
    ImageDraw.Draw(alpha).rounded_rectangle((4, 4, SIZE[0] - 5, SIZE[1] - 5), 20, 255)
    picture.putalpha(alpha)
    assert_traced(picture)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize(("orientation", "stored"), [(3, "ROTATE_180"), (6, "ROTATE_90"), (8, "ROTATE_270")])
def test_exif_rotation_applies_to_the_ink_and_the_backdrop(kind, orientation, stored):
    exif = Image.Exif()
    exif[274] = orientation
    data = saved(drawn().transpose(Image.Transpose[stored]), kind, exif=exif)
    assert_traced(data)
    copy, *size = backdrop(data, "a")
    assert tuple(size) == SIZE
    assert not Image.open(io.BytesIO(copy)).getexif()
    assert_traced(copy)


def test_a_large_picture_keeps_its_own_coordinates():
    data = saved(drawn(mode="L").resize((SIZE[0] * 12, SIZE[1] * 12)), "JPEG")
    assert_traced(data, [12 * np.array(points) for points in FORMULA], within=40)
    copy, *size = backdrop(data, "a")
    assert size == [SIZE[0] * 12, SIZE[1] * 12]
    assert Image.open(io.BytesIO(copy)).width == 2000


def test_one_small_symbol_in_a_large_screenshot():
    cross = [[(900, 500), (935, 540)], [(935, 500), (900, 540)]]
    assert_traced(drawn(cross, pen=1, onto=Image.new("L", (1920, 1080), 255)), cross)


def test_a_shadow_darker_than_the_pencil_is_not_ink():
    values = np.array(drawn(ink="#999", mode="L"))
    values[:, 235:] //= 2
    assert_traced(Image.fromarray(values))


def test_specks_go_and_dots_stay():
    picture = drawn(pen=5)
    draw = ImageDraw.Draw(picture)
    draw.point([(235, 70), (100, 160), (300, 160)], "black")
    draw.ellipse((378, 142, 383, 147), "black")
    assert_traced(picture, [*FORMULA, [(381, 145)]])


@pytest.mark.parametrize("squared", [False, True])
@pytest.mark.parametrize("colour", ["#9bd", "#888", "black"])
@pytest.mark.parametrize("first", [20, 33])  # at 20, the fraction bar lies on a line
def test_ruling_goes_and_the_fraction_bar_stays(colour, squared, first):
    check = assert_read if colour == "black" else assert_traced  # bits of ruling as dark as the pen may be traced
    check(drawn(pen=4, onto=ruled(colour, squared, first)))


def test_bars_as_wide_as_a_tight_crop_stay():
    assert_read(drawn().crop((50, 48, 221, 193)), r"\frac{7+1}{L}")
    assert_read(drawn().crop((244, 102, 297, 139)), "=")


def test_several_long_fraction_bars_are_not_ruling():
    bars = [[(30, y), (390, y)] for y in (60, 120, 180)]
    ones = [[(200, y), (200, y + 35)] for y in (12, 72, 132, 192)]
    strokes = [ones[0], bars[0], ones[1], bars[1], ones[2], bars[2], ones[3]]
    assert_traced(drawn(strokes), strokes)
    latex = hmmrec.recognize(drawn(strokes, onto=ruled("#9bd")))[0].latex
    assert (latex.count(r"\frac"), latex.count("1")) == (3, 4)


@pytest.mark.parametrize("desk", [(40, 30, 20), (150, 110, 70)])
def test_a_page_on_a_desk_in_perspective(desk):
    corners = np.float32([(0, 0), (420, 0), (420, 240), (0, 240)])
    view = cv2.getPerspectiveTransform(corners, np.float32([(70, 50), (470, 62), (490, 300), (45, 285)]))
    page = np.asarray(drawn(onto=ruled("#9bd", squared=True)))
    photo = cv2.warpPerspective(page, view, (540, 340), borderValue=desk)
    assert_read(saved(Image.fromarray(photo), "JPEG"))


@pytest.mark.parametrize("seed", range(8))
def test_rough_renderings_are_read(seed):
    ink = Ink(tuple(Stroke(np.array(points, float), str(n)) for n, points in enumerate(FORMULA)))
    picture = render(ink, np.random.default_rng(seed), rough=True, pen=2 + seed % 4)
    assert_read(picture)


@pytest.mark.parametrize(
    "picture",
    [
        Image.new("RGB", SIZE, "white"),
        Image.new("L", SIZE),
        Image.new("RGBA", SIZE),
        Image.new("L", (1, 1)),
        Image.new("L", (3000, 1)),
        Image.linear_gradient("L"),
        Image.fromarray(np.random.default_rng(0).normal(200, 8, SIZE).astype(np.uint8)),
        ruled("#9bd"),
        ruled("#888", squared=True),
    ],
)
def test_a_blank_picture_is_refused(picture):
    assert "blank" in refusal(saved(picture))


@pytest.mark.parametrize("squared", [False, True])
def test_a_photo_of_blank_ruled_paper_is_refused(squared):
    page = np.asarray(ruled("#9bd", squared)) * np.linspace(1, 0.5, SIZE[0])[:, None]
    values = page + np.random.default_rng(0).normal(0, 5, page.shape)
    assert "blank" in refusal(saved(Image.fromarray(values.clip(0, 255).astype(np.uint8)), "JPEG", quality=50))


def test_pencil_on_black_ruling():
    assert_read(drawn(ink="#888", onto=ruled("black", first=33)))


@pytest.mark.parametrize("period", [10, 11])
def test_a_texture_is_read_without_confidence(period):
    values = np.full((900, 900), 255, np.uint8)
    for offset in range(7):
        values[offset::period, offset::period] = 0
    assert hmmrec.recognize(values)[0].probability < 0.05


@pytest.mark.parametrize("kind", FORMATS)
def test_a_truncated_picture_is_refused(kind):
    data = saved(drawn(), kind)
    assert "damaged" in refusal(data[: len(data) // 2])
    assert "damaged" in refusal(data[:20])


@pytest.mark.parametrize("side", [8400, 10_000, 60_000])
def test_over_70_megapixels_is_refused_from_the_header_alone(side, recwarn):
    data = saved(drawn())
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    assert "70 megapixels" in refusal(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    assert not recwarn


def test_the_pages_of_a_tiff_are_not_silently_dropped():
    assert "several pages" in refusal(saved(drawn(), "TIFF", save_all=True, append_images=[drawn()]))


@given(st.sampled_from(FORMATS), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=4))
def test_a_mutated_file_gives_ink_or_our_own_error(kind, changes):
    data = bytearray(saved(drawn().resize((105, 60)), kind))
    for place, value in changes:
        data[place % len(data)] = value
    try:
        ink = read_picture(bytes(data), "a")
    except InkError as error:
        assert "\n" not in str(error)
    else:
        assert ink.strokes and all(np.isfinite(stroke.points).all() for stroke in ink.strokes)
