"""A picture is shown as its tags say, and a tag that is damaged costs nothing else."""

import io
import struct
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from hmmrec.errors import InkError
from hmmrec.pictures import heic
from hmmrec.pictures.decoding import decode, opened

HEIC = (Path(__file__).parents[1] / "formats/saved/phone-heic.heic").read_bytes()
SIDEWAYS = (274, 3, 1, 6)
ODD_TAGS = {
    "a resolution as text": [SIDEWAYS, (282, 2, 2, ord("7")), (296, 3, 1, 3)],
    "a value beyond the end": [(271, 2, 900, 70_000), SIDEWAYS],
    "an unknown type": [(270, 99, 1, 0), SIDEWAYS],
    "text as a number": [(271, 11, 1, 5), SIDEWAYS, (305, 3, 1, 5)],
    "a pointer to nowhere": [SIDEWAYS, (34665, 4, 1, 2**32 - 1), (34853, 2, 2, 65)],
}


def saved(kind, **options):
    """Return a file of 60 by 40 pixels, whose top left corner is black."""
    picture, file = Image.new("L", (60, 40), 255), io.BytesIO()
    picture.paste(0, (0, 0, 16, 16))
    picture.save(file, kind, **options)
    return file.getvalue()


def directory(tags):
    return struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags) + bytes(4)


def shown(data):
    """Return the size, and whether the black corner is at the top right."""
    pixels, _, size = decode(data, "a")
    assert pixels.size == size
    return size, bool(np.array(pixels.convert("L"))[2, -3] < 99)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("tags", ODD_TAGS.values(), ids=ODD_TAGS)
def test_a_photo_with_an_odd_tag_is_still_turned(kind, tags):
    assert shown(saved(kind, exif=b"Exif\0\0II*\0\x08\0\0\0" + directory(tags))) == ((40, 60), True)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("exif", [bytes(40), b"II*\0", b"MM\0*\xff\xff\xff\xff", b"II*\0\x08\0\0\0\xff\xff"])
def test_unreadable_metadata_are_passed_over(kind, exif):
    assert shown(saved(kind, exif=b"Exif\0\0" + exif)) == ((60, 40), False)


@pytest.mark.parametrize("odd", ["a resolution as text", "text as a number", "a pointer to nowhere"])
def test_a_tiff_with_an_odd_tag_is_still_turned(odd):
    data = saved("TIFF")
    tags = [struct.unpack_from("<HHII", data, 10 + 12 * index) for index in range(data[8])]
    data = data[:4] + struct.pack("<I", len(data)) + data[8:] + directory(sorted(tags + ODD_TAGS[odd]))
    assert shown(data) == ((40, 60), True)


def test_a_jpeg_is_turned_as_its_xmp_says():
    assert shown(saved("JPEG", xmp=b'<x tiff:Orientation="6"/>')) == ((40, 60), True)


@pytest.mark.parametrize("kind", ["TIFF", "PNG", "JPEG", "BMP"])
@pytest.mark.parametrize(
    ("dpi", "size"), [((200, 100), (60, 80)), ((100, 200), (120, 40)), ((204, 196), (60, 40)), ((72, 1), (60, 40))]
)
def test_oblong_pixels_are_made_square(kind, dpi, size):
    assert shown(saved(kind, dpi=dpi))[0] == size


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_each_page_of_a_fax_is_stretched_before_it_is_turned(compression):
    second = Image.new("L", (30, 10))
    options = {"dpi": (200, 100), "tiffinfo": {274: 6}, "compression": compression}
    data = saved("TIFF", save_all=True, append_images=[second], **options)
    assert [decode(data, "a", frame).pixels.size for frame in (0, 1)] == [(80, 60), (20, 30)]


def test_heic_is_decoded_in_another_process_within_a_limit_of_memory(monkeypatch):
    assert opened(HEIC, "a").convert("RGBA").size == decode(HEIC, "a").size
    assert "pillow_heif" not in sys.modules
    if sys.platform == "linux":
        monkeypatch.setattr(heic, "MAX_MEMORY", 1)
        with pytest.raises(InkError):
            decode(HEIC, "a")
