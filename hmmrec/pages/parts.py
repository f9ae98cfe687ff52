"""What is found on a page before it is put in order."""

from dataclasses import dataclass, field

import numpy as np

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.hand import UNTAUGHT, Taught
from hmmrec.ink.arrays import Points
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model
from hmmrec.notation.document import Block, Box, Span
from hmmrec.words.languages import AUTO, Fits, added
from hmmrec.words.reader import WordReader, shipped_word_reader


@dataclass(frozen=True)
class Readers:
    """What reads a page's writing.

    language: of its words. words: more for the lexicon. taught, taught_pictures: what a profile knows of pages.
    """

    model: Model
    alphabet: Alphabet
    pixels: PictureModel | None
    language: str = AUTO
    words: tuple[str, ...] = ()
    word_reader: WordReader = field(default_factory=shipped_word_reader)
    taught: Taught = UNTAUGHT
    taught_pictures: Taught = UNTAUGHT


@dataclass(frozen=True, eq=False)
class Passage:
    """A line of writing up to a wide gap, or a finished block such as a figure.

    box, level: its extent and the y of its axis once the page is turned upright. unit: the height of its digits.
    unchosen: other ways in which its parts were read.
    """

    box: Box
    level: float
    unit: float
    spans: tuple[Span, ...] = ()
    block: Block | None = None
    unchosen: tuple[Span, ...] = ()


@dataclass
class Findings:
    """left_out: marks and crossings-out. rules: points along the marks, upright, to tell underlines and tables by.

    languages: those that its words were spelt in.
    """

    passages: list[Passage] = field(default_factory=list)
    left_out: list[Block] = field(default_factory=list)
    rules: Points = field(default_factory=lambda: np.zeros((0, 2)))
    fits: Fits = field(default_factory=dict)
    languages: set[str] = field(default_factory=set)

    def add(self, other: "Findings") -> None:
        self.passages += other.passages
        self.left_out += other.left_out
        self.rules = np.concatenate([self.rules, other.rules])
        self.fits, self.languages = added(self.fits, other.fits), self.languages | other.languages
