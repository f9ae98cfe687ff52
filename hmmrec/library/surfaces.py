"""What a page has for a correction to hold on to: a fingerprint of each stroke, and the ink of each picture."""

import base64
import bz2
import io
import json
import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hmmrec.formats.parts import Picture, RawPage
from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Box

_CELLS = 600_000  # of a picture's map
_RULE = 41  # cells: a straight line that is so long is the paper's


class FieldError(ValueError):
    """A stored value that cannot be right, in words that can be shown to the user."""


@dataclass(frozen=True, eq=False)
class InkMap:
    """Where a picture is dark, at low resolution. box: what it covers of its page."""

    box: Box
    ink: Bools


@dataclass(frozen=True, eq=False)
class Surface:
    """strokes: (n, 5), the box and the length of each."""

    strokes: Floats
    pictures: tuple[InkMap, ...] = ()

    @cached_property
    def prints(self) -> Ints:
        """A number for each stroke that says how large it is and how winding, but not where it lies."""
        width, height = (self.strokes[:, 2:4] - self.strokes[:, :2]).T.astype(float).clip(0)
        size = width + height + 1e-9
        measures = [150 * np.log(size), 60 * width / size, 50 * np.log(self.strokes[:, 4].clip(0) / size + 0.1)]
        return np.round(measures).astype(np.int64).T @ np.array([2**24, 2**12, 1])

    def to_json(self) -> dict[str, Any]:
        pictures = [
            {"box": list(own.box), "shape": list(own.ink.shape), "ink": _text(np.packbits(own.ink).tobytes())}
            for own in self.pictures
        ]
        return {"strokes": _text(self.strokes.astype("<f4").tobytes("F")), "pictures": pictures}

    def packed(self) -> bytes:
        """Return it for the cache. Bits that lie above one another share a byte, which compresses better."""
        header = json.dumps([len(self.strokes), [(own.box, own.ink.shape) for own in self.pictures]]).encode()
        maps = (np.packbits(own.ink, axis=0).tobytes() for own in self.pictures)
        return bz2.compress(b"".join([header, b"\n", self.strokes.astype("<f4").tobytes("F"), *maps]))

    @classmethod
    def unpacked(cls, data: bytes) -> "Surface":
        count, shapes = json.loads((stream := io.BytesIO(bz2.decompress(data))).readline())
        strokes, pictures = np.frombuffer(stream.read(5 * 4 * count), "<f4").reshape(5, -1).T, []
        for box, (rows, columns) in shapes:
            bits = np.frombuffer(stream.read(math.ceil(rows / 8) * columns), np.uint8).reshape(-1, columns)
            pictures.append(InkMap(checked_box(box), np.unpackbits(bits, axis=0)[:rows].astype(bool)))
        return cls(strokes, tuple(pictures))

    @classmethod
    def from_json(cls, fields: Any) -> "Surface":
        """Raises `ValueError`, `TypeError` or `LookupError`."""
        strokes = np.frombuffer(_bytes(fields["strokes"]), "<f4").reshape(5, -1).T
        pictures = []
        for picture in fields["pictures"]:
            (rows, columns), box = picture["shape"], checked_box(picture["box"])
            if not (0 < rows * columns <= 2 * _CELLS and box[0] < box[2] and box[1] < box[3]):
                raise FieldError("a picture has no proper size")
            bits = np.unpackbits(np.frombuffer(_bytes(picture["ink"]), np.uint8))
            pictures.append(InkMap(box, bits[: rows * columns].reshape(rows, columns).astype(bool)))
        if not np.isfinite(strokes).all():
            raise FieldError("a stroke has no finite place")
        return cls(strokes, tuple(pictures))


def checked_box(sides: Any) -> Box:
    left, top, right, bottom = map(float, sides)
    if not math.isfinite(left + top + right + bottom):
        raise FieldError("a box is not finite")
    return left, top, right, bottom


def surface_of(page: RawPage) -> Surface:
    """Raises `InkError`."""
    strokes = [stroke.points for stroke in page.content.strokes] if isinstance(page.content, Ink) else []
    rows = [(*own.min(axis=0), *own.max(axis=0), np.hypot(*np.diff(own, axis=0).T).sum()) for own in strokes]
    pictures = [_ink_map(page.content, None)] if isinstance(page.content, Picture) else []
    for pasted in page.pasted:
        if pasted.role in ("open", "writing") and pasted.box[0] < pasted.box[2] and pasted.box[1] < pasted.box[3]:
            pictures.append(_ink_map(pasted.picture, pasted.box))
    return Surface(np.reshape(rows, (-1, 5)).clip(-1e37, 1e37).astype(np.float32), tuple(pictures))


def _ink_map(picture: Picture, box: Box | None) -> InkMap:
    import cv2

    from hmmrec.pictures.decoding import decode

    pixels, _, size = decode(picture.data, picture.source)
    scale = min(1.0, math.sqrt(_CELLS / (pixels.width * pixels.height)))
    cells = (max(1, round(pixels.width * scale)), max(1, round(pixels.height * scale)))
    grey = cv2.resize(np.asarray(pixels.convert("L")), cells, interpolation=cv2.INTER_AREA)
    grey = grey if np.median(grey[::4, ::4]) > 80 else 255 - grey
    ink = cv2.adaptiveThreshold(grey, 1, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, 15, 14)
    rules = [cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((1, _RULE), (_RULE, 1))]
    return InkMap(checked_box(box or (0, 0, *size)), ink > rules[0] + rules[1])


def _text(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def _bytes(text: str) -> bytes:
    try:
        return zlib.decompressobj().decompress(base64.b64decode(text), 2**24)
    except zlib.error:
        raise FieldError("some ink is damaged") from None
