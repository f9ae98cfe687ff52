"""The letter HMMs held to known words, along every line of a page at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hmmrec.aligning.spotting import Placement
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.words.spelling import Speller

_REWARD, _WORST_LETTER, _WORST_SPACE = 2.6, -5.5, -1.5  # for each letter
_IN_MATHS = 0.25  # the most that a frame costs for looking like maths
_PLACES = 30
_NEVER = -1e4


@dataclass(frozen=True)
class Scored:
    """A line as the word network sees it.

    place: from the first frame of a word and its last, to the box of that ink, the level of its axis, and its atoms.
    """

    letters: Floats
    maths: Floats
    place: Callable[[int, int], tuple[Floats, float, Ints] | None]


def spot_words(speller: Speller, lines: Sequence[Scored], words: Sequence[str]) -> dict[str, list[Placement]]:
    """Return the likeliest places of each word, by Viterbi's algorithm with a free start and end."""
    words = list(dict.fromkeys(words))
    if not (lines and words):
        return {word: [] for word in words}
    spelt = [speller.folded_columns(word.lower(), unknown=True) for word in words]
    states = np.array([state for columns in spelt for column in columns for state in (column, 0)])
    ends = np.cumsum([2 * len(columns) for columns in spelt])
    starts, longest = np.concatenate([[0], ends[:-1]]), max(len(line.maths) for line in lines)
    may_skip = np.where(np.concatenate([[False] * 2, states[2:] != states[:-2]]) & (states != 0), 0, _NEVER)[
        : len(states)
    ]
    may_skip[starts] = _NEVER
    lines = sorted(lines, key=lambda line: -len(line.maths))
    emissions, spaces = _emissions(speller, lines, longest)
    scores, since = (
        np.full((len(lines), len(states)), _NEVER, np.float32),
        np.zeros((len(lines), len(states)), np.int32),
    )
    finals = np.full((longest, len(lines), len(words)), _NEVER, np.float32)
    firsts = np.zeros(finals.shape, np.int32)
    for frame in range(longest):
        active = sum(len(line.maths) > frame for line in lines)
        scores, since = scores[:active], since[:active]
        stepped, stepped_since = np.roll(scores, 1, axis=1), np.roll(since, 1, axis=1)
        stepped[:, starts], stepped_since[:, starts] = spaces[0][:active, frame, None], frame
        skipped, skipped_since = np.roll(scores, 2, axis=1) + may_skip.astype(np.float32), np.roll(since, 2, axis=1)
        for other, other_since in ((stepped, stepped_since), (skipped, skipped_since)):
            since, scores = np.where(other > scores, other_since, since), np.maximum(other, scores)
        scores += emissions[:active, frame][:, states]
        finals[frame, :active], firsts[frame, :active] = (
            scores[:, ends - 2] + spaces[1][:active, frame, None],
            since[:, ends - 2],
        )
    return {
        word: _placements(lines, finals[..., column] + _REWARD * len(word), firsts[..., column])
        for column, word in enumerate(words)
    }


def _emissions(speller: Speller, lines: Sequence[Scored], longest: int) -> tuple[Floats, Floats]:
    """Return what each character loses in each frame, and (2, lines, frames) for a space before it and after it."""
    folded = [speller.folded(line.letters) for line in lines]
    emissions = np.full((len(lines), longest, folded[0].shape[1] + 1), _WORST_LETTER / 2, np.float32)
    spaces, (space,) = np.zeros((2, len(lines), longest), np.float32), speller.folded_columns(" ")
    for row, (line, scores) in enumerate(zip(lines, folded, strict=True)):
        lost = scores - scores.max(axis=1, keepdims=True)
        emissions[row, : len(lost), :-1] = np.maximum(lost, _WORST_LETTER) - _IN_MATHS / (
            1 + np.exp(-line.maths[:, None].clip(-9, 9))
        )
        parted = np.pad(np.maximum(lost[:, space], -np.logaddexp(0, -line.maths)), 5)
        nearby = np.lib.stride_tricks.sliding_window_view(parted, 5).max(axis=1).clip(_WORST_SPACE)
        spaces[:, row, : len(lost)] = nearby[: len(lost)], nearby[6:]
    return emissions, spaces


def _placements(lines: Sequence[Scored], scores: Floats, firsts: Ints) -> list[Placement]:
    """scores, firsts: (frames, lines), of the word's best path that ends there."""
    found: list[Placement] = []
    taken = np.zeros(scores.shape, bool)
    good = np.flatnonzero(scores > -1)
    for flat in good[np.argsort(-scores.ravel()[good])][: 8 * _PLACES].tolist():
        last, row = divmod(flat, len(lines))
        first = int(firsts[last, row])
        if len(found) < _PLACES and not taken[first : last + 1, row].any():
            taken[first : last + 1, row] = True
            if place := lines[row].place(first, last):
                found.append(Placement(float(scores[last, row]), place[0], (place[1], place[1]), place[2]))
    return found
