"""Sorting a page's strokes into kinds and lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.pictures.rows import Row
from hmmrec.pictures.survey import survey_ink

SORTER = "sorter.onnx"


@dataclass(frozen=True)
class InkLine:
    strokes: list[int]
    row: Row


@dataclass(frozen=True)
class Sorted:
    angle: float
    unit: float
    stuff: Floats
    lines: list[InkLine]


def sort_strokes(strokes: Sequence[Points]) -> Sorted:
    from hmmrec.pages.from_ink import _InkPage

    page = _InkPage(None, strokes, range(len(strokes)), survey_ink(strokes, False), {})  # type: ignore[arg-type]
    written = np.flatnonzero(page.stuff[:, 1:3].sum(axis=1) > 0.2).tolist()
    return Sorted(0.0, page.survey.unit, page.stuff, [InkLine(m, page._row(m)) for m in page._lines(written)])
