"""Handwritten words and lines, and sentences with inline maths."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hmmrec.errors import HmmrecError
from hmmrec.training.synthesis.photos.shapes import Shape
from hmmrec.words.frames import measure_line

UNIPEN_UNIT = 108  # the height of a digit, where the x-height is 77
_PIECES = re.compile(r"\$[^$]+\$|[^\s$]+")


@dataclass(frozen=True)
class Writing:
    """A word or a line, in units, starting at x = 0 with its axis at y = 0."""

    text: str
    writer: str
    shape: Shape


def load_writing(path: Path, unit: float | None = UNIPEN_UNIT) -> list[Writing]:
    """Read JSON Lines of ``label``, ``writer`` and flat ``strokes``. Samples of several rows are left out.

    unit: the height of a digit, or None if each line is to be measured.
    """
    found: list[Writing] = []
    with path.open(encoding="utf-8") as lines:
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
                shape = Shape.of(np.array(stroke, np.float32).reshape(-1, 2) for stroke in record["strokes"])
                text, writer = " ".join(record["label"].split()), record.get("writer", "")
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise HmmrecError(f"{path}:{number}: not a labelled word ({error})") from None
            if "rows" not in record and text:
                size, level, slope = (
                    (unit, np.median(shape.points[:, 1]), 0) if unit else measure_line(shape.inked(), text)
                )
                matrix = np.array([[1, 0, -shape.box[0]], [-slope, 1, -level]]) / size
                found.append(Writing(text, writer, shape.mapped(matrix)))
    return found


def sentences_of(markdown: str) -> list[list[str]]:
    """Return each line of Markdown as its words, with their punctuation, and its formulas, with their dollars."""
    return [pieces for line in markdown.splitlines() if (pieces := _PIECES.findall(line))]
