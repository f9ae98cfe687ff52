"""Pages as they were written, from which any part can be drawn at any size."""

import io
import math
import tempfile
import threading
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from hmmrec.formats.parts import Picture, RawPage
from hmmrec.ink.arrays import Ints, Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Box
from hmmrec.pictures.decoding import decode

_MOST_PIXELS = 5_000_000  # of a picture that is kept, and of one that is drawn
_PEN = 0.06  # of the usual stroke's size
_FRACTION_BITS = 4


class _Original(NamedTuple):
    strokes: list[Points]
    boxes: Points
    pictures: list[tuple[Box, Image.Image]]


class Originals:
    """They wait in a file that has no name, so that a long notebook takes little memory. Threads may share it."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._places: dict[int, tuple[int, int]] = {}
        self._lock = threading.Lock()
        self._opened = lru_cache(maxsize=8)(self._open)

    def __contains__(self, page: int) -> bool:
        return page in self._places

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def keep(self, page: int, raw: RawPage) -> None:
        """Raises `InkError`."""
        strokes = [stroke.points for stroke in raw.content.strokes] if isinstance(raw.content, Ink) else []
        pictures = [_reduced(raw.content, None)] if isinstance(raw.content, Picture) else []
        pictures += [_reduced(pasted.picture, pasted.box) for pasted in raw.pasted]
        points, lengths = np.concatenate([*strokes, np.zeros((0, 2))]), np.array([*map(len, strokes)], int)
        boxes, files = [box for box, _ in pictures], [np.frombuffer(file, np.uint8) for _, file in pictures]
        np.savez(packed := io.BytesIO(), points, lengths, np.reshape(boxes, (-1, 4)), *files)
        with self._lock:
            self._places[page] = self._file.seek(0, io.SEEK_END), self._file.write(packed.getvalue())

    def drawn(self, page: int, box: Box, width: int, suffix: str, only: tuple[int, ...] | None = None) -> bytes:
        """Return a picture file of a part of a page. only: the strokes to draw, if not all."""
        original, corner, sides = self._opened(page), np.array(box[:2]), np.subtract(box[2:], box[:2]).clip(1e-6)
        scale = min(width / sides[0], math.sqrt(_MOST_PIXELS / sides.prod()), 20_000 / sides[1])
        canvas = Image.new("RGB", np.ceil(sides * scale).clip(1).astype(int).tolist(), "white")
        for place, picture in original.pictures:
            _paste(canvas, picture, (np.reshape(place, (2, 2)) - corner) * scale)
        pixels: Ints = np.array(canvas)
        if original.strokes:
            boxes = original.boxes
            pen = _PEN * float(np.median((boxes[:, 2:] - boxes[:, :2]).max(axis=1))) * scale
            seen = np.flatnonzero((boxes[:, 2:] >= box[:2]).all(axis=1) & (boxes[:, :2] <= box[2:]).all(axis=1))
            paths = ((original.strokes[at] - corner) * scale for at in seen if only is None or at in only)
            lines = [
                (path[[0, *range(len(path))]].clip(-1e6, 1e6) * 2**_FRACTION_BITS).astype(np.int32) for path in paths
            ]
            cv2.polylines(pixels, lines, False, (28, 35, 48), min(max(round(pen), 1), 4), cv2.LINE_AA, _FRACTION_BITS)
        return cv2.imencode(suffix, pixels[..., ::-1])[1].tobytes()

    def _open(self, page: int) -> _Original:
        with self._lock:
            self._file.seek(self._places[page][0])
            data = self._file.read(self._places[page][1])
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            points, lengths, places, *files = (arrays[name] for name in arrays.files)
        strokes = np.split(points, lengths.cumsum()[:-1]) if len(lengths) else []
        boxes = np.reshape([(*stroke.min(axis=0), *stroke.max(axis=0)) for stroke in strokes], (-1, 4))
        pictures = [Image.open(io.BytesIO(file.tobytes())).convert("RGB") for file in files]
        return _Original(strokes, boxes, [*zip(map(tuple, places.tolist()), pictures, strict=True)])


def _reduced(picture: Picture, box: Box | None) -> tuple[Box, bytes]:
    pixels, _, size = decode(picture.data, picture.source)
    scale = min(math.sqrt(_MOST_PIXELS / (pixels.width * pixels.height)), 60_000 / max(pixels.size))
    pixels.thumbnail((math.ceil(pixels.width * scale), math.ceil(pixels.height * scale)))
    pixels.save(file := io.BytesIO(), "JPEG", quality=90)
    return box or (0, 0, *size), file.getvalue()


def _paste(canvas: Image.Image, picture: Image.Image, corners: Points) -> None:
    """corners: where the picture's top left and bottom right lie on the canvas."""
    seen = corners.clip(0, canvas.size).round().astype(int)
    if (seen[1] > seen[0]).all():
        part = ((seen - corners[0]) / (corners[1] - corners[0]) * picture.size).clip(0, picture.size)
        size, source = (seen[1] - seen[0]).tolist(), tuple(part.ravel().tolist())
        canvas.paste(picture.resize(size, Image.Resampling.BILINEAR, source), seen[0].tolist())
