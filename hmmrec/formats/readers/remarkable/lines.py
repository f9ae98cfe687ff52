"""reMarkable's pens, and the pages of versions 3 and 5, which are layers of lines."""

import struct
from typing import Any

import numpy as np

from hmmrec.formats.drawings.marks import BLACK, WHITE, Mark, Tool
from hmmrec.formats.limits import Refusal, check_points, check_shapes
from hmmrec.ink.arrays import Points

_ERASER, _AREA_ERASER = 6, 8
_TOOLS = {5: Tool.HIGHLIGHTER, 18: Tool.HIGHLIGHTER, 23: Tool.HIGHLIGHTER, _ERASER: Tool.ERASER}  # 23 is the shader
_WHITE = 2
WIDE_POINT = np.dtype([("place", "<f4", 2), ("motion", "<f4", 2), ("width", "<f4"), ("pressure", "<f4")])


class Reader:
    """A place in some bytes, from which little-endian values are taken."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count
        if self._at > len(self._data):
            raise Refusal("the reMarkable page breaks off, so the file is truncated or damaged")
        return self._data[start : self._at]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack("<" + layout, self.take(struct.calcsize("<" + layout)))


def line_mark(pen: int, colour: int, points: Points, widths: np.ndarray, layer: int, number: int) -> Mark:
    """Return the mark of a line that has points."""
    tool = Tool.ERASER if pen == _AREA_ERASER else _TOOLS.get(pen, Tool.PEN)
    width = 0.0 if pen == _AREA_ERASER else float(widths.mean(dtype=float))
    mark = Mark([points.astype(float)], f"stroke {number}", tool, width, WHITE if colour == _WHITE else BLACK)
    mark.is_filled, mark.layer = pen == _AREA_ERASER, layer
    return mark


def layered_marks(reader: Reader, version: int) -> list[Mark]:
    marks: list[Mark] = []
    lines = total = 0
    (layers,) = reader.unpack("I")
    check_shapes(layers)
    for layer in range(layers):
        (count,) = reader.unpack("I")
        check_shapes(lines := lines + count)
        for _ in range(count):
            pen, colour, length = reader.unpack("II12xI" if version == 5 else "II8xI")
            points = np.frombuffer(reader.take(length * WIDE_POINT.itemsize), WIDE_POINT)
            check_points(total := total + length)
            if length:
                marks.append(line_mark(pen, colour, points["place"], points["width"], layer, len(marks) + 1))
    return marks
