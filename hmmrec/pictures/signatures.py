"""How picture files begin."""

import re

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


def is_picture(data: bytes) -> bool:
    """Return whether `data` begins as a PNG, JPEG, BMP, TIFF, GIF, WebP, HEIC or AVIF file does."""
    return re.match(SIGNATURE, data, re.DOTALL) is not None
