"""From a picture file's bytes, or an image in memory, to upright, opaque colours of a workable size."""

import contextlib
import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np
from PIL import Image, UnidentifiedImageError

from hmmrec.errors import InkError
from hmmrec.pictures import metadata
from hmmrec.pictures.heic import Heic
from hmmrec.pictures.in_memory import channels_last
from hmmrec.pictures.signatures import AVIF, HEIF, TIFF
from hmmrec.pictures.transparency import opaque

FORMATS = ("PNG", "BMP", "GIF", "WEBP", "AVIF")
WORKING_PIXELS = 13_000_000  # a larger picture is reduced by a whole factor
MAX_PIXELS = 70_000_000  # of a picture that must be decoded at full size
MAX_JPEG_PIXELS = 260_000_000
PREVIEW_SIDE = 2000
_ANY_JPEG = 2**32  # each side has 16 bits
_TURNS = {  # for each of EXIF's orientations
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_SUBFILE_TYPE, _THUMBNAIL = 254, 1  # a TIFF tag, and its bit for a reduced copy of another page
_settings = threading.Lock()  # warning filters and Pillow's limit are global, so two threads must not swap them at once


class Decoded(NamedTuple):
    """A picture in mode L or RGB. It stands for one of `size`, which is `reduction` times as wide and as high."""

    pixels: Image.Image
    reduction: int
    size: tuple[int, int]


def decode(data: bytes, source: str, frame: int | None = None) -> Decoded:
    """Return a picture, turned as its EXIF data say and with square pixels. Of an animation, the first frame."""
    with refusing(source):
        picture = opened(data, source)
        if frame is None and picture.format == "TIFF":
            frame, *others = _pages(picture, 2)
            if others:
                raise InkError(source, "the TIFF file has several pages: name one, as in scan.tif:1")
        if frame is not None:
            picture.seek(frame)
            _check_size(picture.size, MAX_PIXELS, source)
        size = picture.size
        if picture.format == "JPEG":  # it can be decoded at a half, a quarter or an eighth of its size
            factor = min(8, 2 ** math.ceil(math.log2(_reduction(size))))
            picture.draft(None, (max(1, size[0] // factor), max(1, size[1] // factor)))
            picture.load()
            return _prepared(picture, size, max(round(a / b) for a, b in zip(size, picture.size, strict=True)))
        loaded(picture)  # which turns a TIFF upright
        return _prepared(picture, picture.size)


def from_memory(image: Any, source: str) -> Decoded:
    """Return a PIL image, or an array of greys, colours, or either with opacity."""
    with refusing(source):
        picture = image if isinstance(image, Image.Image) else _from_array(image)
        picture.load()
        return _prepared(picture, picture.size)


@contextlib.contextmanager
def refusing(source: str) -> Iterator[None]:
    """Turn whatever a decoder raises into an `InkError`."""
    try:
        with _settings, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"PIL\.")  # of a size that is refused, or of damaged metadata
            yield
    except InkError:
        raise
    except Image.DecompressionBombError:
        raise InkError(source, f"the picture is {_too_large(MAX_PIXELS)}") from None
    except UnidentifiedImageError:
        raise InkError(source, "the picture is damaged: its header cannot be read") from None
    except Exception as error:  # Pillow's decoders raise OSError, SyntaxError, ValueError, struct.error and more
        raise InkError(source, f"the picture is damaged: {' '.join(str(error).split()) or 'cut short'}") from None


@contextlib.contextmanager
def _allowing(pixels: int) -> Iterator[None]:
    """Raise Pillow's limit for one step that needs more, within `refusing`. Our own limits still hold."""
    usual = Image.MAX_IMAGE_PIXELS
    if usual is None or pixels <= usual:
        yield
        return
    Image.MAX_IMAGE_PIXELS = pixels
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = usual


def opened(data: bytes, source: str) -> Image.Image:
    """Return a picture that is within the limits, and not yet decoded. Call it within `refusing`."""
    picture: Image.Image
    if data.startswith(b"\xff\xd8"):
        try:
            picture = metadata.open_jpeg(data)
        except Image.DecompressionBombError:  # Pillow's limit is below the largest phone cameras
            with _allowing(_ANY_JPEG):
                picture = metadata.open_jpeg(data)
    elif re.match(TIFF, data):
        picture = metadata.Tiff(io.BytesIO(data))
    elif re.match(HEIF, data, re.DOTALL) and not re.match(AVIF, data, re.DOTALL):
        picture = Heic(data)
    else:
        picture = Image.open(io.BytesIO(data), formats=FORMATS)
    _check_size(picture.size, MAX_JPEG_PIXELS if picture.format == "JPEG" else MAX_PIXELS, source)
    return picture


def loaded(picture: Image.Image) -> Image.Image:
    """Decode a picture from `opened`. Pillow gives AVIF's decoder half of its limit, which is less than ours."""
    with _allowing(2 * picture.width * picture.height if picture.format == "AVIF" else 0):
        picture.load()
    return picture


def tiff_pages(data: bytes, most: int) -> list[int]:
    with refusing(""):
        return _pages(opened(data, ""), most)


def preview(data: bytes, source: str) -> tuple[bytes, int, int]:
    """Return a PNG or JPEG copy that is small enough to embed, without metadata, and the picture's own size."""
    picture, _, (width, height) = decode(data, source)
    is_drawing = picture.getcolors(255) is not None or width * height < 500_000
    picture.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
    picture.info.clear()
    file = io.BytesIO()
    picture.save(file, "PNG" if is_drawing else "JPEG", quality=85)
    return file.getvalue(), width, height


def as_file(picture: Image.Image) -> bytes:
    """Return an opaque picture in the format that is quickest to write and to read."""
    file = io.BytesIO()
    picture.save(file, "BMP")
    return file.getvalue()


def _too_large(limit: int) -> str:
    return f"over the limit of {limit // 1_000_000} megapixels: crop it or scale it down"


def _check_size(size: tuple[int, int], limit: int, source: str) -> None:
    if size[0] * size[1] > limit:
        raise InkError(source, f"the picture has {size[0]} x {size[1]} pixels, {_too_large(limit)}")


def _reduction(size: tuple[int, int]) -> int:
    return max(1, math.ceil(math.sqrt(size[0] * size[1] / WORKING_PIXELS)))


def _pages(picture: Image.Image, most: int) -> list[int]:
    """Return the frames of a TIFF file that are not thumbnails. One that is damaged is the last."""
    pages: list[int] = []
    for frame in range(2 * most):
        try:
            picture.seek(frame)
        except EOFError:
            break
        except Exception:  # it is refused when it is decoded
            return [*pages, frame]
        kind = cast(metadata.Tiff, picture).tag_v2.get(_SUBFILE_TYPE)
        if not (isinstance(kind, int) and kind & _THUMBNAIL):
            pages.append(frame)
        if len(pages) == most:
            break
    return pages or [0]


def _prepared(picture: Image.Image, size: tuple[int, int], reduced: int = 1) -> Decoded:
    """reduced: the factor by which the picture is already smaller than `size`."""
    orientation, (wider, higher) = metadata.orientation(picture), metadata.stretch(picture)
    picture = _eight_bits(picture)
    mode = "RGBA" if picture.has_transparency_data else "L" if picture.mode in ("1", "L") else "RGB"
    picture = picture if picture.mode == mode else picture.convert(mode)
    square = round(picture.width * wider), round(picture.height * higher)
    factor = _reduction(square)
    if square != picture.size:
        picture = picture.resize((-(-square[0] // factor), -(-square[1] // factor)), Image.Resampling.BICUBIC)
        size = round(size[0] * wider), round(size[1] * higher)
    elif factor > 1:
        picture = picture.reduce(factor)
    if orientation in _TURNS:
        picture = picture.transpose(_TURNS[orientation])
        size = size[::-1] if orientation >= 5 else size
    if orientation in _TURNS or wider != higher:
        picture.info = {}  # or a second decoding would turn and stretch it again
    return Decoded(opaque(picture) if mode == "RGBA" else picture, reduced * factor, size)


def _eight_bits(picture: Image.Image) -> Image.Image:
    """Scale 16-bit and floating-point greys, which Pillow's conversion would clip."""
    if not picture.mode.startswith(("I", "F")):
        return picture
    values = np.nan_to_num(np.array(picture, np.float32), copy=False, posinf=0, neginf=0)
    np.maximum(values, 0, out=values)
    values /= (values.max() or 1) / 255
    return Image.fromarray(values.astype(np.uint8))


def _from_array(array: np.ndarray) -> Image.Image:
    pixels = channels_last(array)
    if pixels.dtype != np.uint8:  # from 0 to 1, to 255 or to 65,535, or standardized
        values = np.nan_to_num(pixels.astype(np.float32), posinf=0, neginf=0)
        values -= min(0, values.min())
        pixels = np.rint(values * (255 / (values.max() or 1))).astype(np.uint8)
    return Image.fromarray(np.ascontiguousarray(pixels[:, :, 0] if pixels.shape[2] == 1 else pixels))
