"""What a picture's tags say of how it is shown. Viewers pass over a tag that is damaged, and so does this."""

import contextlib
import io
import struct
from numbers import Real

from PIL import Image, JpegImagePlugin, TiffImagePlugin

_ORIENTATION, _RESOLUTIONS = 274, (282, 283)
_SHORT = 3  # a type of TIFF's and EXIF's values
_EXIF, _XMP = b"Exif\0\0", b"http://ns.adobe.com/xap/1.0/\0"
_METADATA_MARKERS = range(0xE1, 0xEE)  # JPEG's APP1 to APP13; APP0 and APP14 say what the colours mean
_START_OF_SCAN = 0xDA
_LEAST_STRETCH, _MOST_STRETCH = 1.05, 4.5  # a fine fax has 204 by 196 dots to the inch, and none has more than 4 to 1


def open_jpeg(data: bytes) -> Image.Image:
    """Open a JPEG file without letting Pillow parse its metadata, where one odd value makes it refuse the file."""
    info: dict[str, bytes] = {}
    kept, at = [data[:2]], 2
    while data[at : at + 1] == b"\xff" and at + 4 <= len(data) and data[at + 1] not in (0xFF, _START_OF_SCAN):
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        if data[at + 1] not in _METADATA_MARKERS:
            kept.append(data[at:end])
        elif data.startswith((_EXIF, _XMP), at + 4):
            info.setdefault("exif" if data.startswith(_EXIF, at + 4) else "xmp", data[at + 4 : end])
        at = end
    picture = JpegImagePlugin.JpegImageFile(io.BytesIO(b"".join([*kept, data[at:]])))
    picture.info.update(info.items())
    return picture


class Tiff(TiffImagePlugin.TiffImageFile):
    """A TIFF file whose tags are used only as far as the pixels need them. Loading it turns it upright."""

    def _setup(self) -> None:
        for tag in _RESOLUTIONS:
            if not isinstance(self.tag_v2.get(tag, 1), Real):
                del self.tag_v2[tag]
        super()._setup()
        resolution = tuple(self.tag_v2.get(tag, 0) for tag in _RESOLUTIONS)
        self.info["dpi"] = resolution[::-1] if self.tag_v2.get(_ORIENTATION) in range(5, 9) else resolution

    def getexif(self) -> Image.Exif:
        exif = Image.Exif()
        if _ORIENTATION in self.tag_v2:
            exif[_ORIENTATION] = self.tag_v2[_ORIENTATION]
        return exif


def orientation(picture: Image.Image) -> int:
    """Return EXIF's number, from 1 to 8, for how the picture is to be turned."""
    with contextlib.suppress(Exception):  # Pillow raises SyntaxError, struct.error, ValueError and more
        if (number := picture.getexif().get(_ORIENTATION, 0)) in range(1, 9):
            return int(number)
    with contextlib.suppress(KeyError, TypeError, struct.error):  # Pillow gives up at the first tag that is damaged
        tags = picture.info["exif"].removeprefix(_EXIF)
        order = {b"II": "<", b"MM": ">"}[tags[:2]]
        (start,) = struct.unpack_from(order + "I", tags, 4)
        for index in range(*struct.unpack_from(order + "H", tags, start)):
            tag, kind, _, number = struct.unpack_from(order + "HHIH", tags, start + 2 + 12 * index)
            if (tag, kind) == (_ORIENTATION, _SHORT) and number in range(1, 9):
                return number
    return 1


def stretch(picture: Image.Image) -> tuple[float, float]:
    """Return by how much the width and the height must grow for the pixels to be square. One of the two is 1."""
    stated = picture.info.get("dpi") or picture.info.get("aspect") or picture.info.get("jfif_density")
    with contextlib.suppress(TypeError, ValueError, ZeroDivisionError):
        across, down = map(float, stated or ())
        if _LEAST_STRETCH < max(across, down) / min(across, down) < _MOST_STRETCH:
            return max(1.0, down / across), max(1.0, across / down)
    return 1.0, 1.0
