"""Taking a picture as it comes: from a phone, a scanner, a screenshot or a program."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw
from test_pictures import FORMULA, SIZE, assert_traced, drawn, saved

import hmmrec
from hmmrec.errors import InkError
from hmmrec.formats import as_ink, read_bytes
from hmmrec.pictures import decoding

ENDS = np.array([np.array(points)[[0, -1]] for points in FORMULA])


def ends(ink):
    return np.array([stroke.points[[0, -1]] for stroke in ink.strokes])


def test_heic_and_avif_open():
    heic = (Path(__file__).parents[1] / "formats/saved/phone-heic.heic").read_bytes()
    assert 18 <= len(as_ink(heic).strokes) <= 22
    assert "damaged" in next(read_bytes(heic[:5000], "a")).reason
    assert_traced(saved(drawn(), "AVIF", speed=10))


def grey_jpeg(width, height):
    small = saved(Image.new("L", (8, 8), 200), "JPEG")
    at = small.index(b"\xff\xc0") + 5
    return small[:at] + height.to_bytes(2) + width.to_bytes(2) + small[at + 4 :]  # the rest is decoded as grey


def test_a_200_megapixel_photo_is_scaled_while_it_is_decoded():
    limit = Image.MAX_IMAGE_PIXELS
    pixels, reduction, size = decoding.decode(grey_jpeg(16_320, 12_240), "a")
    assert (pixels.size, reduction, size) == ((4080, 3060), 4, (16_320, 12_240))
    assert limit == Image.MAX_IMAGE_PIXELS


@pytest.mark.parametrize("side", [16_200, 65_000])
def test_a_larger_photo_is_refused_by_the_limit_of_jpeg(side):
    with pytest.raises(InkError, match=f"{side} x {side} pixels, over the limit of 260 megapixels"):
        decoding.decode(grey_jpeg(side, side), "a")


def test_a_48_megapixel_avif_opens():
    limit = Image.MAX_IMAGE_PIXELS
    assert decoding.decode(saved(Image.new("L", (8000, 6000), 200), "AVIF", speed=10), "a")[1:] == (2, (8000, 6000))
    assert limit == Image.MAX_IMAGE_PIXELS


@pytest.mark.parametrize("kind", ["JPEG", "PNG"])
def test_a_reduced_picture_is_turned_and_keeps_its_coordinates(kind, monkeypatch):
    monkeypatch.setattr(decoding, "WORKING_PIXELS", 120_000)
    exif = Image.Exif()
    exif[274] = 6
    large = drawn().resize((SIZE[0] * 4, SIZE[1] * 4)).transpose(Image.Transpose.ROTATE_90)
    assert_traced(saved(large, kind, exif=exif), 4 * ENDS, within=20)


def test_each_page_of_a_tiff_is_an_input():
    data = saved(drawn(), "TIFF", save_all=True, append_images=[drawn(FORMULA[:3], mode="1")])
    assert [(ink.source, len(ink.strokes)) for ink in read_bytes(data, "a")] == [("a:1", 9), ("a:2", 3)]
    with pytest.raises(InkError, match="several inks"):
        as_ink(data)


@pytest.mark.parametrize("ink", ["#191e3c", "white"])
@pytest.mark.parametrize("highlight", [(255, 230, 0, 102), (255, 0, 160, 128), (0, 60, 255, 70)])
def test_a_translucent_highlight_on_a_transparent_ground(ink, highlight):
    ground = Image.new("RGBA", SIZE)
    ImageDraw.Draw(ground).line([(40, 80), (380, 110)], highlight, 24)
    assert_traced(Image.alpha_composite(drawn(ink=ink, paper=(0, 0, 0, 0), mode="RGBA"), ground))


@pytest.mark.parametrize(
    "surround",
    [
        lambda draw: draw.polygon([(0, 0), (300, 0), (0, 9)], "#321"),
        lambda draw: draw.polygon([(420, 20), (420, 240), (410, 240)], "#321"),
        lambda draw: draw.line([(12, 240), (12, 10), (420, 10)], "#555", 2),
        lambda draw: draw.line([(30, 0), (34, 240)], "#c22", 3),
    ],
    ids=["desk above", "desk beside", "window", "margin"],
)
def test_what_surrounds_the_writing_is_left_out(surround):
    picture = drawn()
    surround(ImageDraw.Draw(picture))
    assert_traced(picture)


def test_a_root_sign_that_fills_a_tight_crop_stays():
    root = [(0, 35), (12, 69), (25, 1), (299, 1)]
    vees = [[(x, 15), (x + 15, 55), (x + 30, 15)] for x in range(45, 260, 50)]
    assert hmmrec.recognize(drawn([root, *vees], onto=Image.new("L", (300, 70), 255)))[0].latex.startswith(r"\sqrt{")


def test_a_tall_letter_that_fills_a_tight_crop_stays():
    strokes = [[(25, 0), (18, 55), (6, 69)], [(40, 28), (58, 28)], [(40, 42), (58, 42)]]
    assert_traced(drawn(strokes, pen=5, onto=Image.new("L", (80, 70), 255)), strokes)


NOISE = np.random.default_rng(0).normal(0, 3, (*SIZE[::-1], 3))


@pytest.mark.parametrize(
    "form",
    [
        lambda picture: picture,
        lambda picture: picture.convert("P"),
        saved,
        lambda picture: bytearray(saved(picture, "JPEG")),
        np.array,
        lambda picture: np.array(picture.convert("RGBA")),
        lambda picture: np.array(picture.convert("L")),
        lambda picture: np.array(picture.convert("LA")),
        lambda picture: np.array(picture.convert("L"))[:, :, None],
        lambda picture: np.array(picture.convert("L")) < 128,
        lambda picture: np.array(picture) / 255,
        lambda picture: 255 - np.array(picture, int),
        lambda picture: np.array(picture) * 0.8 + NOISE,
        lambda picture: np.array(picture, np.uint16)[:, :, ::-1] * 257,
        lambda picture: np.array(picture, np.float32).transpose(2, 0, 1),
    ],
)
def test_a_picture_is_taken_from_memory(form):
    assert ends(as_ink(form(drawn()))) == pytest.approx(ENDS, abs=5)


@pytest.mark.parametrize("values", [2, 3, 4])
@pytest.mark.parametrize("kind", [float, np.float32, int, np.uint16])
@pytest.mark.parametrize("padding", [0, 20])
def test_an_array_of_strokes_is_not_a_picture(values, kind, padding):
    rng = np.random.default_rng(0)
    strokes = rng.uniform(40, 200, (30, 1, values)) + rng.uniform(-1, 2, (30, 25, values)).cumsum(axis=1)
    array = np.pad(strokes, ((0, 0), (0, padding), (0, 0))).astype(kind)
    assert np.array_equal([stroke.points for stroke in as_ink(array).strokes], array[:, :, :2])


def test_a_blank_or_tiny_image_is_refused_and_never_read_as_strokes():
    for array in (np.ones((40, 60, 3)), np.zeros((40, 60, 4), int), np.full((3, 5, 3), 255, np.uint8)):
        with pytest.raises(InkError, match="blank"):
            as_ink(array)
