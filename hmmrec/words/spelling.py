"""The best words for a run of frames: a beam search through letter HMMs, in CTC's topology, under the lexicon."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.words.lexicon import Lexicon

_BEAM, _WIDTH = 9.0, 12
_LETTERS, _LEAST_LETTER, _SURELY_BLANK = 6, -7.0, -0.001  # of each frame
_NEVER = -1e9
_ALTERNATIVES = 3


class Weights(NamedTuple):
    """prior: multiplies the lexicon's log probabilities, and the costs in those units that follow.

    unknown, unknown_letter: of a word outside the lexicon, and of each of its letters. sign: of a digit or a mark.
    """

    prior: float = 0.65
    word: float = 0.0
    unknown: float = -12.0
    unknown_letter: float = -1.6
    sign: float = -3.0


@dataclass(frozen=True)
class Word:
    """A word with its punctuation. first, last: the frames of its first and last letter.

    fit: the log probability that its letters lose against the best of each frame. known: it is in the lexicon.
    """

    text: str
    first: int
    last: int
    fit: float
    known: bool
    probability: float
    alternatives: tuple[tuple[str, float], ...] = ()


class _State(NamedTuple):
    before: str  # the last whole word
    letters: str  # of the word that is being read
    settled: float  # the prior's score for the whole words
    score: float  # and with the best that this word can become
    frames: tuple[int, ...]  # at which each character began


class Speller:
    """letters: what the network's outputs after the blank stand for. The search folds their case."""

    def __init__(self, lexicon: Lexicon, letters: str, weights: Weights) -> None:
        self.lexicon, self.weights = lexicon, weights
        self._characters = sorted(set(letters.lower()))
        self._columns = {letter: index for index, letter in enumerate(letters, 1)}
        self._cases = np.array(
            [[self._columns.get(case, self._columns[own]) for case in (own, own.upper())] for own in self._characters]
        )

    def read(self, scores: Floats, before: str) -> list[Word]:
        """Return the words in log probabilities (frames, 1 + letters), which follow the word `before`."""
        lower, upper = scores[:, self._cases].transpose(2, 0, 1)
        folded = np.where(self._cases[:, 0] == self._cases[:, 1], lower, np.logaddexp(lower, upper))
        endings = self._search(scores[:, 0].tolist(), folded, before)
        total = np.logaddexp.reduce([score for score, _, _ in endings])
        readings = [(math.exp(score - total), self._words(text, frames)) for score, text, frames in endings]
        words, bests = [], np.maximum(folded.max(axis=1), scores[:, 0])
        for text, frames in readings[0][1]:
            rivals: dict[str, float] = {}
            for share, own in readings:
                other = " ".join(
                    self._cased(t, at, scores) for t, at in own if at[0] <= frames[-1] and at[-1] >= frames[0]
                )
                rivals[other] = rivals.get(other, 0.0) + share
            spelt, core = self._cased(text, frames, scores), text.strip("".join(c for c in text if not c.isalpha()))
            peaks = [folded[at : at + 2, self._characters.index(c)].max() for c, at in zip(text, frames, strict=True)]
            fit = float(np.minimum(peaks - bests[list(frames)], 0).sum())
            known = all(part in self.lexicon for part in core.split("-")) if core else True
            trust = math.exp(0.25 * (fit + float(bests[frames[0] : frames[-1] + 1].sum()))) * (1 if known else 0.5)
            share = rivals.pop(spelt)
            others = sorted(((other, trust * own) for other, own in rivals.items() if other), key=lambda own: -own[1])
            words.append(
                Word(spelt, frames[0], frames[-1], fit, known, min(trust * share, 1), tuple(others[:_ALTERNATIVES]))
            )
        return words

    def _search(self, blanks: list[float], folded: Floats, before: str) -> list[tuple[float, str, tuple[int, ...]]]:
        """Return the texts that the beam ends with, best first, each between its score and its frames."""
        beam = {"": [0.0, _NEVER]}  # the scores of ending in a blank, and in the last character
        states = {"": _State(before, "", 0.0, 0.0, ())}
        for frame, (blank, row) in enumerate(zip(blanks, folded, strict=True)):
            if blank > _SURELY_BLANK:
                beam = {text: [_add(*own) + blank, _NEVER] for text, own in beam.items()}
                continue
            likely = [
                (self._characters[n], float(row[n])) for n in np.argsort(-row)[:_LETTERS] if row[n] > _LEAST_LETTER
            ]
            following: dict[str, list[float]] = {}
            for text, (rested, held) in beam.items():
                either = _add(rested, held)
                own = following.setdefault(text, [_NEVER, _NEVER])
                own[0] = _add(own[0], either + blank)
                for character, score in likely:
                    repeats = (text[-1:] or " ") == character
                    if repeats:
                        own[1] = _add(own[1], (either if character == " " else held) + score)
                    if not (repeats and character == " "):
                        longer, gained = text + character, (rested if repeats else either) + score
                        entry = following.setdefault(longer, [_NEVER, _NEVER])
                        if longer not in beam:
                            states[longer] = self._grown(states[text], character, frame)
                        elif gained > max(beam[longer]):  # the character is really here
                            states[longer] = states[longer]._replace(frames=(*states[text].frames, frame))
                        entry[1] = _add(entry[1], gained)
            totals = {text: _add(*own) + states[text].score for text, own in following.items()}
            kept = sorted(totals, key=totals.__getitem__, reverse=True)[:_WIDTH]
            beam = {text: following[text] for text in kept if totals[text] > totals[kept[0]] - _BEAM}
        endings = [(_add(*own) + self._closed(states[text]), text, states[text].frames) for text, own in beam.items()]
        return sorted(endings, reverse=True)

    def _spelt(self, letters: str) -> float:
        return self.weights.unknown + self.weights.unknown_letter * len(letters)

    def _closed(self, state: _State) -> float:
        if not state.letters:
            return state.settled
        best = max(self.lexicon.after(state.before, state.letters), self._spelt(state.letters))
        return state.settled + self.weights.prior * (best + self.weights.word)

    def _grown(self, state: _State, character: str, frame: int) -> _State:
        frames, weights = (*state.frames, frame), self.weights
        if character.isalpha() or (character == "'" and state.letters):
            letters = state.letters + character
            hope = max(self.lexicon.best_with(letters), self._spelt(letters)) + weights.word
            return _State(state.before, letters, state.settled, state.settled + weights.prior * hope, frames)
        settled = self._closed(state) + weights.prior * weights.sign * (character != " ") * (
            1 + character.isdigit() * bool(state.letters)
        )
        return _State(state.letters or state.before, "", settled, settled, frames)

    @staticmethod
    def _words(text: str, frames: tuple[int, ...]) -> list[tuple[str, tuple[int, ...]]]:
        words, start = [], 0
        for word in text.split(" "):
            words += [(word, frames[start : start + len(word)])] if word else []
            start += len(word) + 1
        return words

    def _cased(self, text: str, frames: tuple[int, ...], scores: Floats) -> str:
        """Return a word in lower case, with a capital, in capitals, or else as its letters look."""

        def score(spelt: str) -> float:
            return sum(
                float(scores[at : at + 2, self._columns.get(c, 0)].max()) for c, at in zip(spelt, frames, strict=True)
            )

        free = "".join(
            max((c, c.upper()), key=lambda own: scores[at : at + 2, self._columns.get(own, self._columns[c])].max())
            for c, at in zip(text, frames, strict=True)
        )
        capital = next(
            (text[:n] + text[n].upper() + text[n + 1 :] for n in range(len(text)) if text[n].isalpha()), text
        )
        options = {free: -7.0, text.upper(): -2.0, capital: -0.7, text: 0.0 if text != "i" else -3.0}
        return max((own for own in options if len(own) == len(text)), key=lambda own: options[own] + score(own))


def _add(first: float, second: float) -> float:
    """Return the log of the sum of two probabilities, from their logs."""
    high, gap = max(first, second), abs(first - second)
    return high if gap > 15 else high + math.log1p(math.exp(-gap))
