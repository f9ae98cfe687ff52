"""Strokes from pictures of handwriting. Only `is_picture` works without the ``images`` extra."""

import re

from hmmrec.errors import HmmrecError, InkError, require_extra
from hmmrec.ink.ink import Ink

_SIGNATURE = re.compile(
    rb"""\x89PNG\r\n\x1a\n
    | \xff\xd8\xff                                    # JPEG
    | GIF8[79]a
    | II[*+]\x00 | MM\x00[*+]                         # TIFF and BigTIFF
    | RIFF.{4}WEBP
    | BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00{3}    # BMP, with the size of a known header
    """,
    re.DOTALL | re.VERBOSE,
)


def is_picture(data: bytes) -> bool:
    """Return whether `data` begins as a PNG, JPEG, BMP, TIFF, GIF or WebP file does."""
    return _SIGNATURE.match(data) is not None


def read_picture(data: bytes, source: str) -> Ink:
    """Return the strokes traced from a picture file's content, in pixels of the upright picture."""
    _require_libraries(source)
    from hmmrec.pictures.reading import read_ink

    return read_ink(data, source)


def backdrop(data: bytes, source: str) -> tuple[bytes, int, int]:
    """Return the upright picture as a PNG or JPEG file, and the width and height that its traced ink refers to."""
    _require_libraries(source)
    from hmmrec.pictures.decoding import preview

    return preview(data, source)


def _require_libraries(source: str) -> None:
    try:
        require_extra("images", "reading pictures", "PIL", "cv2")
    except HmmrecError as error:
        raise InkError(source, str(error)) from None
