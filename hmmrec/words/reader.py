"""The word reader's model: two networks that score letters along a line, and a lexicon for each language."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.storage.model_folder import SHIPPED, ModelFolder
from hmmrec.words.frames import STRIDE, pen_frames
from hmmrec.words.languages import ENGLISH, LANGUAGES, SURE, UNKNOWN, Fits, lead, likeliest
from hmmrec.words.lexicon import Lexicon, build
from hmmrec.words.spelling import Speller, Weights

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

PEN, PIXELS = "pen.onnx", "pixels.onnx"
_SPELT_WORD, _SPELT_LETTER = -4.0, -2.9  # log probabilities, without a lexicon
_LISTED = 0.9  # the share of a page's words that its lexicon has
_MOST_SAY, _PLAINLY = 6.0, 4.0  # of one word; and of the mean word, on a page that is plainly English
_SPELT = 0.5  # the weight of the spellings, which lead about twice as far as the plain words


def lexicon_file(language: str) -> str:
    return f"lexicon-{language}.npz"


@dataclass(frozen=True)
class Scores:
    """For each frame of a line: the log probabilities of the blank and the letters, and the log odds of maths."""

    letters: Floats
    maths: Floats
    states: Floats | None = None  # what the network has made of each frame


Mending = Callable[[Floats, Floats], Floats]
"""From the states and the letters of some frames to better letters."""


class WordReader:
    def __init__(self, folder: ModelFolder) -> None:
        self.folder = folder
        self.speller_of = lru_cache(maxsize=12)(self._speller_of)
        self._mendings: tuple[Mending | None, Mending | None] = None, None

    def mended_by(self, pen: Mending | None, pixels: Mending | None) -> "WordReader":
        """Return a reader for one hand, which shares what this one has loaded."""
        reader = copy.copy(self)
        reader._mendings = pen, pixels
        return reader

    @property
    def speller(self) -> Speller:
        return self.speller_of(ENGLISH, ())

    def _speller_of(self, language: str, words: tuple[str, ...]) -> Speller:
        """words: more for its lexicon. In an `UNKNOWN` language there are no others, and any spelling is as good."""

        def load(folder: ModelFolder) -> Speller:
            weights = Weights(**folder.manifest["weights"])
            if words:
                lexicon = self.speller_of(language, ()).lexicon.with_words(words)
            else:
                lexicon = Lexicon(build([], {}) if language == UNKNOWN else folder.arrays(lexicon_file(language)))
            weights = weights._replace(unknown=_SPELT_WORD) if language == UNKNOWN else weights
            return Speller(lexicon, "".join(folder.labels), weights)

        return self.folder.checked(load)

    def fits(self, stretches: Sequence[Floats]) -> Fits:
        """Return how well the letter scores of some words fit each language.

        A word that is plain to see and in no lexicon speaks against it, and a smudged one hardly does. In a
        loose hand few words are plain, so where that leaves doubt they are also spelt in each of the rival languages.
        """
        words = [word for scores in stretches for word in self.speller.looks(scores) if len(word[0]) > 1]

        def fit(language: str) -> float:
            lexicon, total = self.speller_of(language, ()).lexicon, 0.0
            for text, chance in words:
                usual, seen = lexicon.after("", text) - _SPELT_LETTER * (len(text) + 1), _LISTED * chance
                total += math.log(seen * math.exp(min(usual, _MOST_SAY)) + 1 - seen)
            return total

        english = fit(ENGLISH)
        if english >= _PLAINLY * len(words):  # the other lexicons need not be loaded
            return {ENGLISH: english}
        fits = {language: fit(language) for language in LANGUAGES}
        is_open = lead(fits) < SURE and likeliest(fits) != UNKNOWN
        rivals = [language for language in LANGUAGES if is_open and fits[language] > english]
        spelt = {
            language: sum(map(self.speller_of(language, ()).likelihood, stretches))
            for language in ([ENGLISH, *rivals] if rivals else ())
        }
        return fits | {language: fits[language] + _SPELT * (spelt[language] - spelt[ENGLISH]) for language in rivals}

    @cached_property
    def _pen(self) -> "InferenceSession":
        return self.folder.checked(lambda folder: folder.network(PEN))

    @cached_property
    def _pixels(self) -> "InferenceSession":
        return self.folder.checked(lambda folder: folder.network(PIXELS))

    def from_strokes(self, strokes: Sequence[Points]) -> tuple[Scores, Ints]:
        """Score a level line of strokes, in units and from the left. Return too the stroke of each of its points."""
        frames, owner = pen_frames(strokes)
        return _run(self._pen, frames[None], self._mendings[0]), owner

    def from_pixels(self, band: Floats) -> Scores:
        """Score the inkiness of a band about a line's axis."""
        return _run(self._pixels, band[..., None], self._mendings[1])


def _run(network: "InferenceSession", line: Floats, mending: Mending | None) -> Scores:
    frames = -(-line.shape[1] // STRIDE)
    padded = np.pad(line, ((0, 0), (0, STRIDE * (frames + 2) - line.shape[1]), (0, 0)))
    scores = Scores(*(output[0, :frames] for output in network.run(None, {"line": padded[None].astype(np.float32)})))
    if mending is None or scores.states is None:
        return scores
    return replace(scores, letters=mending(scores.states, scores.letters))


@cache
def shipped_word_reader() -> WordReader:
    return WordReader(ModelFolder(SHIPPED / "words", kinds=("words",)))
