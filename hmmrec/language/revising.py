"""A prior that reads a whole page at once, doubts and all, and says what each doubtful place most likely holds."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.language.tokens import FIRST_LABEL, UNKNOWN
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

REVISER, SECTION = "reviser.onnx", "reviser"
OPTIONS = 5  # of a place
NO_OPTION = -30.0  # the log probability of padding
LONGEST = 1024  # places that are seen at once
_MARGIN = 128  # places at the end of a window, which the next one sees better

Place: TypeAlias = Sequence[tuple[int, float]]
"""The tokens that one place of a page may hold, each with its score by the ink alone."""


class Tokens:
    """The tree tokens of `labels`; then the end of a line, a hidden place, any rare word, and the `words`."""

    def __init__(self, labels: Sequence[str], words: Sequence[str]) -> None:
        self.labels, self.words = labels, words
        self.line, self.hidden, self.rare_word, self.first_word = (FIRST_LABEL + len(labels) + n for n in range(4))
        self._labels = {label: number for number, label in enumerate(labels, FIRST_LABEL)}
        self._words = {word: number for number, word in enumerate(words, self.first_word)}

    def __len__(self) -> int:
        return self.first_word + len(self.words)

    def of_label(self, label: str) -> int:
        return self._labels.get(label, UNKNOWN)

    def of_word(self, word: str) -> int:
        return self._words.get(bare(word), self.rare_word)


def bare(word: str) -> str:
    return word.strip("\"'()[]*.,:;!?-").lower()


class Reviser:
    def __init__(self, folder: ModelFolder) -> None:
        self.tokens, self._folder = Tokens(**folder.manifest[SECTION]), folder

    @cached_property
    def _network(self) -> "InferenceSession":
        """A lone formula or word is not revised, and need not wait for this."""
        return self._folder.checked(lambda folder: folder.network(REVISER))

    def gains(self, places: Sequence[Place]) -> Floats:
        """Return (places, OPTIONS): what the rest of the page adds to the log probabilities of the first options."""
        options, scores = np.zeros((len(places), OPTIONS), np.int64), np.full((len(places), OPTIONS), -np.inf)
        for row, place in enumerate(places):
            options[row, : len(place)], scores[row, : len(place)] = zip(*place[:OPTIONS], strict=True)
        scores = (scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)).clip(NO_OPTION).astype(np.float32)
        revised, done = np.zeros_like(scores), 0
        while done < len(places):
            start = max(min(done - _MARGIN, len(places) - LONGEST), 0)
            window = slice(start, start + LONGEST)
            (found,) = self._network.run(None, {"options": options[None, window], "scores": scores[None, window]})
            revised[done : window.stop] = found[0, done - start :]
            done = window.stop - _MARGIN * (window.stop < len(places))
        return revised - scores


@cache
def shipped_reviser() -> Reviser:
    return ModelFolder(SHIPPED / "pages", kinds=("pages",)).checked(Reviser)
