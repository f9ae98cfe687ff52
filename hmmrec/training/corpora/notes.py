"""Model-labelled formulas from unlabelled pages of ink. Strokes are read better than pixels, so they can teach them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import hmmrec
from hmmrec.training.corpora.examples import Example, from_annotated

_FEWEST_SYMBOLS = 3
_LEAST, _LEAST_MEAN = 0.45, 0.88  # of the probabilities of a formula's symbols


def sure_formulas(pages: Iterable[Path], labels: Iterable[str]) -> Iterator[Example]:
    """Yield the formulas that the shipped models read with confidence, in files of one page each."""
    known = frozenset(labels)
    for path in pages:
        ink, (page, *_) = hmmrec.read(path), hmmrec.convert(path).pages
        for layout in (span.layout for block in page.blocks for line in block.lines for span in line if span.layout):
            chances = [symbol.probability * (symbol.label in known) for symbol in layout.symbols]
            strokes = [number for symbol in layout.symbols for number in symbol.strokes]
            is_sure = min(chances) > _LEAST and fmean(chances) > _LEAST_MEAN
            if is_sure and len(chances) >= _FEWEST_SYMBOLS and len(strokes) == len(set(strokes)):
                example = replace(from_annotated(ink, layout), coarse=False)
                if example.grammatical():
                    yield example
