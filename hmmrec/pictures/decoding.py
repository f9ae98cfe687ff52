"""From a picture file's bytes to upright, opaque colours."""

import io
import threading
import warnings

import numpy as np
from PIL import Image, ImageOps, ImageStat, UnidentifiedImageError

from hmmrec.errors import InkError

FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "GIF", "WEBP")
MAX_PIXELS = 40_000_000
PREVIEW_SIDE = 2000
_TOO_LARGE = f"over the limit of {MAX_PIXELS // 1_000_000} megapixels: crop it or scale it down"
_SUBFILE_TYPE, _THUMBNAIL = 254, 1  # a TIFF tag, and its bit for a reduced copy of another page
_warning_filters = threading.Lock()  # they are global, so two threads must not swap them at once


def decode(data: bytes, source: str) -> Image.Image:
    """Return a picture in mode L or RGB, turned as its EXIF data say. Of an animation, return the first frame."""
    try:
        with _warning_filters, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"PIL\.")  # of a size refused below, or of damaged metadata
            picture: Image.Image = Image.open(io.BytesIO(data), formats=FORMATS)
            if picture.width * picture.height > MAX_PIXELS:
                raise InkError(source, f"the picture has {picture.width} x {picture.height} pixels, {_TOO_LARGE}")
            if _has_second_page(picture):
                raise InkError(source, "the TIFF file has several pages: save each as a picture of its own")
            picture.load()
            ImageOps.exif_transpose(picture, in_place=True)
            return _opaque(_eight_bits(picture))
    except InkError:
        raise
    except Image.DecompressionBombError:
        raise InkError(source, f"the picture is {_TOO_LARGE}") from None
    except UnidentifiedImageError:
        raise InkError(source, "the picture is damaged: its header cannot be read") from None
    except Exception as error:  # Pillow's decoders raise OSError, SyntaxError, ValueError, struct.error and more
        raise InkError(source, f"the picture is damaged: {' '.join(str(error).split()) or 'cut short'}") from None


def preview(data: bytes, source: str) -> tuple[bytes, int, int]:
    """Return a PNG or JPEG copy that is small enough to embed, without metadata, and the picture's own size."""
    picture = decode(data, source)
    width, height = picture.size
    is_drawing = picture.getcolors(255) is not None or width * height < 500_000
    picture.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
    picture.info.clear()
    file = io.BytesIO()
    picture.save(file, "PNG" if is_drawing else "JPEG", quality=85)
    return file.getvalue(), width, height


def _has_second_page(picture: Image.Image) -> bool:
    if picture.format != "TIFF" or not getattr(picture, "is_animated", False):
        return False
    picture.seek(1)
    is_page = not picture.getexif().get(_SUBFILE_TYPE, 0) & _THUMBNAIL
    picture.seek(0)
    return is_page


def _eight_bits(picture: Image.Image) -> Image.Image:
    """Scale 16-bit and floating-point greys, which Pillow's conversion would clip."""
    if not picture.mode.startswith(("I", "F")):
        return picture
    values = np.nan_to_num(np.asarray(picture, np.float32), posinf=0, neginf=0).clip(0)
    return Image.fromarray((values / (values.max() or 1) * 255).astype(np.uint8))


def _opaque(picture: Image.Image) -> Image.Image:
    """Put a ground behind transparent parts: more of the paper if there is paper, else one that shows the ink."""
    if not picture.has_transparency_data:
        mode = "L" if picture.mode in ("1", "L") else "RGB"
        return picture if picture.mode == mode else picture.convert(mode)
    picture = picture.convert("RGBA")
    alpha = picture.getchannel("A")
    visible = ImageStat.Stat(picture, alpha)
    if visible.count[0] > 0.6 * picture.width * picture.height:
        colour = tuple(visible.median[:3])
    else:
        colour = (0, 0, 0) if visible.count[0] and sum(visible.median[:3]) > 3 * 160 else (255, 255, 255)
    ground = Image.new("RGB", picture.size, colour)
    ground.paste(picture, mask=alpha)
    return ground
