"""Fitting how far the lexicon outweighs the letters, on the words of transcribed pages."""

import sys
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hmmrec.aligning.transcription import read_transcription
from hmmrec.ink.arrays import Floats
from hmmrec.language.revising import bare
from hmmrec.pages.lattice.words import wordy_stretches
from hmmrec.pages.writing import Writing
from hmmrec.words.languages import likeliest
from hmmrec.words.lexicon import START
from hmmrec.words.reader import WordReader
from hmmrec.words.spelling import Speller, Weights

_STEPS = {"prior": 0.1, "unknown": 3.0, "letter": 0.5, "unknown_letter": 0.4, "word": 1.0, "sign": 1.0}
_LEAST_GAIN = 2  # words; a smaller one is chance


class SpeltPage(NamedTuple):
    """The letter scores of a page's runs of words, its language, and the words of its transcription."""

    stretches: Sequence[Floats]
    language: str
    truth: Counter[str]

    @classmethod
    def of(cls, page: Writing, markdown: str) -> "SpeltPage":
        stretches = [own for line in page.lines for own in wordy_stretches(line.clusters, line.letters)]
        words = (item.text for line in read_transcription(markdown) for item in line if item.formula is None)
        return cls(stretches, likeliest(page.readers.word_reader.fits(stretches)), Counter(map(bare, words)))


def tune_words(pages: Sequence[SpeltPage], reader: WordReader) -> Weights:
    """Move one weight at a time, for as long as more words are read."""
    weights = reader.speller.weights
    first = most = _read(pages, reader, weights)
    for name, step in _STEPS.items():
        before = most
        for change in (step, -step):
            while (count := _read(pages, reader, other := _moved(weights, name, change))) >= most + _LEAST_GAIN:
                most, weights = count, other
            if most > before:
                break
    total = sum(page.truth.total() for page in pages)
    print(f"tuning words: {most} of {total} are read, and {first} were", file=sys.stderr)
    return weights


def _moved(weights: Weights, name: str, change: float) -> Weights:
    return weights._replace(**{name: round(getattr(weights, name) + change, 2)})


def _read(pages: Sequence[SpeltPage], reader: WordReader, weights: Weights) -> int:
    letters, count = "".join(reader.folder.labels), 0
    spellers = {
        language: Speller(reader.speller_of(language, ()).lexicon, letters, weights)
        for language in {page.language for page in pages}
    }
    for stretches, language, truth in pages:
        read = Counter(bare(word.text) for own in stretches for word in spellers[language].read(own, START))
        count += (read & truth).total()
    return count
