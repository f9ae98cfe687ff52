"""The word reader's model: two networks that score letters along a line, and the lexicon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.storage.model_folder import SHIPPED, ModelFolder
from hmmrec.words.frames import STRIDE, pen_frames
from hmmrec.words.lexicon import Lexicon
from hmmrec.words.spelling import Speller, Weights

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

PEN, PIXELS, LEXICON = "pen.onnx", "pixels.onnx", "lexicon.npz"


@dataclass(frozen=True)
class Scores:
    """For each frame of a line: the log probabilities of the blank and the letters, and the log odds of maths."""

    letters: Floats
    maths: Floats


class WordReader:
    def __init__(self, folder: ModelFolder) -> None:
        self.folder = folder

    @cached_property
    def speller(self) -> Speller:
        def build(folder: ModelFolder) -> Speller:
            return Speller(
                Lexicon(folder.arrays(LEXICON)), "".join(folder.labels), Weights(**folder.manifest["weights"])
            )

        return self.folder.checked(build)

    @cached_property
    def _pen(self) -> "InferenceSession":
        return self.folder.checked(lambda folder: folder.network(PEN))

    @cached_property
    def _pixels(self) -> "InferenceSession":
        return self.folder.checked(lambda folder: folder.network(PIXELS))

    def from_strokes(self, strokes: Sequence[Points]) -> tuple[Scores, Ints]:
        """Score a level line of strokes, in units and from the left. Return too the stroke of each of its points."""
        frames, owner = pen_frames(strokes)
        return _run(self._pen, frames[None]), owner

    def from_pixels(self, band: Floats) -> Scores:
        """Score the inkiness of a band about a line's axis."""
        return _run(self._pixels, band[..., None])


def _run(network: "InferenceSession", line: Floats) -> Scores:
    frames = -(-line.shape[1] // STRIDE)
    padded = np.pad(line, ((0, 0), (0, STRIDE * (frames + 2) - line.shape[1]), (0, 0)))
    letters, maths = network.run(None, {"line": padded[None].astype(np.float32)})
    return Scores(letters[0, :frames], maths[0, :frames])


@cache
def shipped_word_reader() -> WordReader:
    return WordReader(ModelFolder(SHIPPED / "words", kinds=("words",)))
