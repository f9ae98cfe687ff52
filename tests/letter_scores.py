"""Made-up output of a word network."""

import numpy as np

from hmmrec.words.frames import LETTERS


def view(*frames):
    """Each frame is a letter, or the probabilities of several letters. A blank follows each."""
    scores = np.full((2 * len(frames), len(LETTERS) + 1), 1e-6)
    scores[1::2, 0] = 1
    for row, frame in zip(scores[::2], frames, strict=True):
        for letter, chance in (frame if isinstance(frame, dict) else {frame: 1}).items():
            row[LETTERS.index(letter) + 1] = chance
    return np.log(scores)
