"""The box of typed text, where a file gives only its corner and the size of its font."""

import math

import numpy as np

from hmmrec.formats.drawings.geometry import rectangle, transformed
from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import TypedText

LETTER_WIDTH, LINE_HEIGHT = 0.55, 1.25  # of the font's size


def typed_text(
    text: str, matrix: Floats, size: float, width: float | None = None, height: float | None = None
) -> list[TypedText]:
    """Return the text, unless it is blank. matrix: moves the origin to its top left corner. width: where it wraps."""
    if not text.strip():
        return []
    lengths = [LETTER_WIDTH * size * len(line) for line in text.splitlines()]
    if width is None or not width > 0:
        width = max(lengths)
    if height is None:
        height = LINE_HEIGHT * size * sum(float(np.ceil(length / (width or math.inf))) or 1 for length in lengths)
    corners = transformed(rectangle(0, 0, width, height), matrix)
    (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    return [TypedText(text.strip(), (left, top, right, bottom))]
