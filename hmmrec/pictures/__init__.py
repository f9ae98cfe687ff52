"""Strokes from pictures of handwriting. Pillow and OpenCV are imported only when a picture is opened."""

import re
from typing import TYPE_CHECKING, Any

from hmmrec.errors import HmmrecError, InkError, require_extra
from hmmrec.ink.arrays import Ints
from hmmrec.ink.ink import Ink
from hmmrec.pictures.pictured_ink import PicturedInk as PicturedInk
from hmmrec.pictures.signatures import SIGNATURE as SIGNATURE
from hmmrec.pictures.signatures import TIFF as TIFF
from hmmrec.pictures.signatures import is_picture as is_picture

if TYPE_CHECKING:
    from hmmrec.pictures.layers import Layer as Layer


def read_picture(data: bytes, source: str) -> Ink:
    """Return the strokes traced from a picture file's content, in pixels of the upright picture."""
    _require_libraries(source)
    from hmmrec.pictures.decoding import decode
    from hmmrec.pictures.reading import read_ink

    return read_ink(decode(data, source), source)


def read_image(image: Any, source: str) -> Ink:
    """Return the strokes traced from a PIL image or a NumPy image, which is left as it is."""
    _require_libraries(source)
    from hmmrec.pictures.decoding import from_memory
    from hmmrec.pictures.reading import read_ink

    return read_ink(from_memory(image, source), source)


def backdrop(data: bytes, source: str) -> tuple[bytes, int, int]:
    """Return the upright picture as a PNG or JPEG file, and the width and height that its traced ink refers to."""
    _require_libraries(source)
    from hmmrec.pictures.decoding import preview

    return preview(data, source)


def page_frames(data: bytes, most: int) -> list[int]:
    """Return the frames of a picture file that are pages, up to `most`. Only a TIFF file has more than one."""
    if not re.match(TIFF, data):
        return [0]
    try:
        _require_libraries("")
        from hmmrec.pictures.decoding import tiff_pages

        return tiff_pages(data, most)
    except InkError:  # reading it will say why
        return [0]


def page(data: bytes, frame: int) -> bytes:
    """Return one frame of a picture file as a file of its own."""
    from hmmrec.pictures.decoding import as_file, decode

    return as_file(decode(data, "", frame).pixels)


def file_of(pixels: Ints) -> bytes:
    """Return a picture file of bytes of red, green and blue, (height, width, 3)."""
    _require_libraries("")
    from hmmrec.pictures.decoding import as_file, from_memory

    return as_file(from_memory(pixels, "").pixels)


def collage(layers: "list[Layer]") -> bytes:
    """Return one picture file that shows several, each in its place."""
    _require_libraries("")
    from hmmrec.pictures.layers import composed

    return composed(layers)


def _require_libraries(source: str) -> None:
    try:
        require_extra("images", "reading pictures", "PIL", "cv2")
    except HmmrecError as error:
        raise InkError(source, str(error)) from None
