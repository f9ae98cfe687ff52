"""Strokes from pictures of handwriting. Pillow and OpenCV are imported only when a picture is opened."""

import math
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from hmmrec.errors import HmmrecError, InkError, require_extra
from hmmrec.ink.arrays import Ints, Points
from hmmrec.ink.ink import Ink, Stroke

if TYPE_CHECKING:
    from hmmrec.pictures.views import View

TIFF = rb"II[*+]\x00|MM\x00[*+]"
HEIF = rb".{4}ftyp(?:hei[cxms]|hev[cxms]|mif[12]|msf1)"
AVIF = rb".{4}ftyp(?:.{4}){0,8}?avi[fs]"  # as the main brand, or among the compatible ones
SIGNATURE = b"|".join(
    [
        rb"\x89PNG\r\n\x1a\n",
        rb"\xff\xd8\xff",  # JPEG
        rb"GIF8[79]a",
        rb"RIFF.{4}WEBP",
        rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00{3}",  # BMP, with the size of a known header
        TIFF,
        HEIF,
        AVIF,
    ]
)

Layer: TypeAlias = tuple[bytes, Points, bool]
"""A picture file; its top left, top right and bottom left corners; and whether it keeps its shape between them."""


@dataclass(frozen=True, eq=False)
class PicturedInk(Ink):
    """Strokes traced in a picture, which keep the pixels that they came from. The strokes are the views', in order."""

    views: "tuple[View, ...]" = field(default=(), repr=False)
    traced: "tuple[Stroke, ...]" = field(default=(), repr=False)
    reduction: int = 1  # of the picture that the views were cut from

    def candidates(self) -> list[tuple[Points, float]]:
        """Return the corners (4, 2), in order, of each symbol that the detector proposes, and its probability."""
        return [
            (
                self.reduction * view.frame.outward(place[[2, 3, 4, 3, 4, 5, 2, 5]].reshape(4, 2)),
                1 / (1 + math.exp(-odds)),
            )
            for view in self.views
            for place, odds in zip(view.sighting.places, view.sighting.odds, strict=True)
        ]

    def is_as_traced(self) -> bool:
        """Say whether the views still show these strokes, which a copy with other strokes does not."""
        return self.strokes == self.traced


def is_picture(data: bytes) -> bool:
    """Return whether `data` begins as a PNG, JPEG, BMP, TIFF, GIF, WebP, HEIC or AVIF file does."""
    return re.match(SIGNATURE, data, re.DOTALL) is not None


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


def collage(layers: list[Layer]) -> bytes:
    """Return one picture file that shows several, each in its place."""
    _require_libraries("")
    from hmmrec.pictures.layers import composed

    return composed(layers)


def _require_libraries(source: str) -> None:
    try:
        require_extra("images", "reading pictures", "PIL", "cv2")
    except HmmrecError as error:
        raise InkError(source, str(error)) from None
