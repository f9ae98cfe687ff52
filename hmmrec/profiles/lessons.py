"""What a profile keeps besides inks of symbols: words, and formulas that were cut from pictures."""

import base64
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from hmmrec.ink.arrays import Ints, Points
from hmmrec.notation.document import Box
from hmmrec.notation.labels import checked_label

PIXELS = 24
"""The height of a digit in a lesson's picture."""
_LONGEST_TEXT, _MOST_PIXELS = 2000, 4_000_000


@dataclass(frozen=True, eq=False)
class Lesson:
    """A word or a formula, level and by itself.

    strokes: those of a word, with digits 1 high. grey: a picture, dark on light; a word's axis is its middle row.
    symbols: the labels and boxes that are known in a formula's picture. A word has none.
    """

    text: str
    strokes: tuple[Points, ...] = ()
    grey: Ints | None = None
    symbols: tuple[tuple[str, Box], ...] = ()

    def drawn(self) -> dict[str, Any]:
        """Return the JSON of its ink, by which it is known again."""
        if self.grey is None:
            return {"pen": [points.round(3).tolist() for points in self.strokes]}
        return {"width": self.grey.shape[1], "grey": base64.b64encode(self.grey.tobytes()).decode()}

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "boxes": [[label, *np.round(box, 1).tolist()] for label, box in self.symbols],
            **self.drawn(),
        }

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Lesson":
        """Raises `ValueError`, `TypeError` or `LookupError` if it is malformed, and `HmmrecError` for a bad label."""
        text = unicodedata.normalize("NFC", record.get("text") or "").strip()
        if not 0 < len(text) <= _LONGEST_TEXT:
            raise ValueError("its text is missing or too long")
        if "pen" in record:
            strokes = tuple(np.array(points, float).reshape(-1, 2) for points in record["pen"])
            if not (strokes and all(len(points) and np.abs(points).max() < 1e4 for points in strokes)):
                raise ValueError("its strokes are empty or out of range")
            return cls(text, strokes)
        grey = np.frombuffer(base64.b64decode(record["grey"], validate=True), np.uint8).reshape(-1, record["width"])
        boxes = np.array([box for _, *box in record["boxes"]], float).reshape(-1, 4)
        if not (min(grey.shape) >= 4 and grey.size <= _MOST_PIXELS and np.isfinite(boxes).all()):
            raise ValueError("its picture is too small or too large")
        labels = (checked_label(label) for label, *_ in record["boxes"])
        return cls(text, (), grey, tuple(zip(labels, map(tuple, boxes.tolist()), strict=True)))
