"""The pictures that an app's file embeds, each in its place on the page."""

import base64
import binascii
import math
from functools import partial
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np

from hmmrec import pictures
from hmmrec.formats.drawings.marks import box_of
from hmmrec.formats.limits import Refusal
from hmmrec.formats.parts import Pasted, Picture
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.ink.ordering import letter_size

if TYPE_CHECKING:
    from hmmrec.pictures.frames import Frame

_UNIT, _PEN = 36, 2.5  # pixels to a digit's height and to the pen's width, where strokes are drawn
_MOST_PIXELS = 13_000_000


def from_base64(digits: str, place: str) -> bytes:
    """Return the picture file in some base64; nothing if it is of a kind that is not read."""
    try:
        data = base64.b64decode(unquote(digits) + "==")
    except (binascii.Error, ValueError):
        raise Refusal(f"{place}: its base64 is damaged") from None
    return data if pictures.is_picture(data) else b""


def from_data_url(url: str, place: str) -> bytes:
    """Return the picture file in a data URL; nothing if it has none."""
    kind, _, digits = url.strip().partition(",")
    return from_base64(digits, place) if kind.startswith("data:") and kind.endswith(";base64") else b""


def pasted(data: bytes, edge: Points, place: str, keeps_shape: bool = False) -> Pasted | str:
    """Return a picture on its page, or a note if the file lacks it. edge: its corners, clockwise from the top left."""
    if not data:
        return f"{place}: a picture is left out, since it is only linked to, or is a drawing"
    left, top, right, bottom = box_of([edge]).ravel().tolist()
    picture = Picture(partial(pictures.collage, [(data, edge[[0, 1, 3]], keeps_shape)]))
    return Pasted(picture, (left, top, right, bottom))


def drawn_ink(ink: Ink) -> Pasted:
    """Return strokes as a picture, black on white."""
    from hmmrec.pictures.frames import Frame

    strokes = [stroke.points for stroke in ink.strokes]
    points, unit = np.concatenate(strokes), letter_size(strokes) or 1.0
    sides = np.ptp(points, axis=0) + 4 * unit
    pixel = max(unit / _UNIT, math.sqrt(sides[0] / _MOST_PIXELS) * math.sqrt(sides[1]), sides.max() * 50 / _MOST_PIXELS)
    frame = Frame.around(points, 0, pixel, 2 * unit)
    left, top, right, bottom = box_of([frame.corners]).ravel().tolist()
    pen = max(1.0, _PEN * unit / _UNIT / pixel)
    return Pasted(Picture(partial(_drawn, strokes, frame, pen)), (left, top, right, bottom), "writing")


def _drawn(strokes: list[Points], frame: "Frame", pen: float) -> bytes:
    from hmmrec.pictures.survey import drawn

    return pictures.file_of(drawn(strokes, frame, pen))
