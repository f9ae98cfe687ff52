"""What is found on a page before it is put in order."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model
from hmmrec.notation.document import Block, Box, Span
from hmmrec.search.alphabet import Alphabet


@dataclass(frozen=True)
class Readers:
    """What reads a page's formulas."""

    model: Model
    alphabet: Alphabet
    pixels: PictureModel | None


@dataclass(frozen=True, eq=False)
class Passage:
    """A line of writing up to a wide gap, or a finished block such as a figure.

    box, level: its extent and the y of its axis once the page is turned upright. unit: the height of its digits.
    """

    box: Box
    level: float
    unit: float
    spans: tuple[Span, ...] = ()
    block: Block | None = None


@dataclass
class Findings:
    """left_out: marks and crossings-out. rules: points along the marks, upright, to tell underlines and tables by."""

    passages: list[Passage] = field(default_factory=list)
    left_out: list[Block] = field(default_factory=list)
    rules: Points = field(default_factory=lambda: np.zeros((0, 2)))

    def add(self, other: "Findings") -> None:
        self.passages += other.passages
        self.left_out += other.left_out
        self.rules = np.concatenate([self.rules, other.rules])


def union(boxes: Iterable[Box]) -> Box:
    left, top, right, bottom = zip(*boxes, strict=True)
    return min(left), min(top), max(right), max(bottom)
