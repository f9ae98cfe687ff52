"""Unlabelled pages of ink, with what the shipped models read surely on them. All these labels are model-labelled."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import hmmrec
from hmmrec.ink.ink import Ink
from hmmrec.pages.from_ink import find_in_ink
from hmmrec.pages.parts import Findings
from hmmrec.training.corpora.examples import Example, from_annotated

_FEWEST_SYMBOLS = 3
_LEAST, _LEAST_MEAN = 0.45, 0.88  # of the probabilities of a formula's symbols


class Notes(NamedTuple):
    """A page, and what was found on it."""

    ink: Ink
    found: Findings


def read_notes(pages: Iterable[Path]) -> list[Notes]:
    """Read files of one upright page each."""
    readers, notes = hmmrec.Recognizer()._readers, []
    for ink in map(hmmrec.read, pages):
        strokes = [stroke.points for stroke in ink.strokes]
        notes.append(Notes(ink, find_in_ink(readers, strokes, range(len(strokes)), {}, turn=False)))
    return notes


def sure_formulas(notes: Iterable[Notes], labels: Collection[str]) -> Iterator[Example]:
    """Yield the formulas that were read with confidence. Strokes are read better than pixels, and can teach them."""
    for ink, found in notes:
        for layout in (span.layout for passage in found.passages for span in passage.spans if span.layout):
            chances = [symbol.probability * (symbol.label in labels) for symbol in layout.symbols]
            strokes = [number for symbol in layout.symbols for number in symbol.strokes]
            is_sure = min(chances) > _LEAST and fmean(chances) > _LEAST_MEAN
            if is_sure and len(chances) >= _FEWEST_SYMBOLS and len(strokes) == len(set(strokes)):
                example = replace(from_annotated(ink, layout), coarse=False)
                if example.grammatical():
                    yield example
