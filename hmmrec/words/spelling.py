"""The best words for a run of frames: a beam search through letter HMMs, in CTC's topology, under the lexicon."""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.words.languages import plain
from hmmrec.words.lexicon import START, WORD, Lexicon

_BEAM, _WIDTH = 9.0, 12
_LETTERS, _LEAST_LETTER, _SURELY_BLANK = 6, -7.0, -0.001  # of each frame
NEVER = -1e9
ALTERNATIVES = 3
_UNSEEN_ACCENT = -1.5  # the networks have seen few accents
_CAPITAL = (-2.0, -0.6)  # the cost of one within a line, and at its start


class Weights(NamedTuple):
    """prior: multiplies the lexicon's log probabilities, and the costs in those units that follow.

    unknown, unknown_letter: of a word outside the lexicon, and of each of its letters. sign: of a digit or a mark.
    letter: a reward for each letter, since the networks would rather skip one than guess it.
    """

    prior: float = 0.6
    word: float = 0.0
    unknown: float = -17.0
    unknown_letter: float = -1.6
    sign: float = -3.0
    letter: float = 1.6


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
    """letters: what the network's outputs after the blank stand for. The search folds their case and accents."""

    def __init__(self, lexicon: Lexicon, letters: str, weights: Weights) -> None:
        self.lexicon, self.weights = lexicon, weights
        self._most_gained = max(weights.prior * weights.letter, 0.0)  # by the prior's score, with one more character
        self._characters = sorted(set(plain(letters)))
        self._columns = {letter: index for index, letter in enumerate(letters, 1)}
        self._folding = np.zeros((1 + len(letters), 1 + len(self._characters)), np.float32)
        self._folding[np.arange(1 + len(letters)), [0, *self.folded_columns(letters)]] = 1
        self._accents = {base: [c for c in letters if c.islower() and plain(c) == base] for base in self._characters}

    def folded(self, scores: Floats) -> Floats:
        """Return (frames, 1 + characters): the blank, and each character in either case and with any accent."""
        return np.log(np.exp(scores) @ self._folding + 1e-30)

    def looks(self, scores: Floats) -> list[tuple[str, float]]:
        """Return the plain words that some frames look like, without a lexicon, each with its probability."""
        folded = self.folded(scores)
        best = folded.argmax(axis=1)
        text, chances = "", []
        for frame in np.flatnonzero((best > 0) & (np.diff(best, prepend=0) != 0)):
            text += self._characters[best[frame] - 1]
            chances.append(folded[frame : frame + 2, best[frame]].max())
        return [(word[0], math.exp(sum(chances[slice(*word.span())]))) for word in WORD.finditer(text)]

    def columns(self, text: str) -> list[int]:
        return [self._columns.get(letter) or self._columns[plain(letter)] for letter in text]

    def folded_columns(self, text: str, unknown: bool = False) -> list[int]:
        """unknown: a letter that the network lacks gets the column after the last."""
        known = self._characters
        return [1 + (len(known) if unknown and letter not in known else known.index(letter)) for letter in plain(text)]

    def without_spaces(self, scores: Floats) -> Floats:
        """Return scores in which a space is a blank."""
        scores, space = scores.copy(), self._columns[" "]
        scores[:, 0], scores[:, space] = np.logaddexp(scores[:, 0], scores[:, space]), -100
        return scores

    def knows(self, text: str) -> bool:
        core = text.strip("".join(c for c in text if not c.isalpha()))
        return all(part in self.lexicon for part in core.split("-")) if core else True

    def prior(self, text: str, before: str) -> float:
        """Return the weighted log probability of some lower-case text after the word `before`."""
        state = _State(before, "", 0.0, 0.0, ())
        for character in text:
            state = self._grown(state, character, 0)
        return self._closed(state)

    def spellings(self, scores: Floats, before: str) -> list[str]:
        """Return the likeliest lower-case texts, best first."""
        return [text for _, text, _ in self._search(scores[:, 0].tolist(), self.folded(scores)[:, 1:], before)]

    def read(self, scores: Floats, before: str) -> list[Word]:
        """Return the words in log probabilities (frames, 1 + letters), which follow the word `before`."""
        folded = self.folded(scores)[:, 1:]
        endings = self._search(scores[:, 0].tolist(), folded, before)
        total = np.logaddexp.reduce([score for score, _, _ in endings])
        readings = [(math.exp(score - total), self._words(text, frames)) for score, text, frames in endings]
        words: list[Word] = []
        bests = np.maximum(folded.max(axis=1), scores[:, 0])
        cased = cache(partial(self._cased, scores))
        for text, frames in readings[0][1]:
            rivals: dict[str, float] = {}
            place = START if before == START and not words else ""
            for share, own in readings:
                within = ((t, at) for t, at in own if at[0] <= frames[-1] and at[-1] >= frames[0])
                other = " ".join(cased(t, at, place)[0] for t, at in within)
                rivals[other] = rivals.get(other, 0.0) + share
            spelt, sure = cased(text, frames, place)
            peaks = [folded[at : at + 2, self._characters.index(c)].max() for c, at in zip(text, frames, strict=True)]
            fit = float(np.minimum(peaks - bests[list(frames)], 0).sum())
            known = self.knows(text)
            trust = math.exp(0.25 * (fit + float(bests[frames[0] : frames[-1] + 1].sum()))) * (1 if known else 0.5)
            share = sure * rivals.pop(spelt)
            others = sorted(((other, trust * own) for other, own in rivals.items() if other), key=lambda own: -own[1])
            words.append(
                Word(spelt, frames[0], frames[-1], fit, known, min(trust * share, 1), tuple(others[:ALTERNATIVES]))
            )
        return words

    def _search(self, blanks: list[float], folded: Floats, before: str) -> list[tuple[float, str, tuple[int, ...]]]:
        """Return the texts that the beam ends with, best first, each between its score and its frames."""
        beam = {"": [0.0, NEVER]}  # the scores of ending in a blank, and in the last character
        states = {"": _State(before, "", 0.0, 0.0, ())}
        ranks = np.argsort(-folded, axis=1)[:, :_LETTERS]
        best_letters = zip(blanks, ranks.tolist(), np.take_along_axis(folded, ranks, 1).tolist(), strict=True)
        for frame, (blank, numbers, values) in enumerate(best_letters):
            if blank > _SURELY_BLANK:
                beam = {text: [_add(*own) + blank, NEVER] for text, own in beam.items()}
                continue
            likely = [(self._characters[n], own) for n, own in zip(numbers, values, strict=True) if own > _LEAST_LETTER]
            following = {text: [_add(*own) + blank, NEVER] for text, own in beam.items()}
            best = max(own[0] + states[text].score for text, own in following.items())
            for text, (rested, held) in beam.items():
                either, state, last = _add(rested, held), states[text], text[-1:] or " "
                for character, score in likely:
                    if either + score + state.score + self._most_gained < best - _BEAM:
                        break
                    if character == last:
                        following[text][1] = _add(following[text][1], (either if last == " " else held) + score)
                        if last == " ":
                            continue
                    longer, gained = text + character, (rested if character == last else either) + score
                    if longer not in beam:
                        states[longer] = grown = self._grown(state, character, frame)
                        following[longer], best = [NEVER, gained], max(best, gained + grown.score)
                        continue
                    if gained > max(beam[longer]):  # the character is really here
                        states[longer] = states[longer]._replace(frames=(*state.frames, frame))
                    following[longer][1] = _add(following[longer][1], gained)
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
        return state.settled + self.weights.prior * (
            best + self.weights.word + self.weights.letter * len(state.letters)
        )

    def _grown(self, state: _State, character: str, frame: int) -> _State:
        frames, weights = (*state.frames, frame), self.weights
        if character.isalpha() or (character == "'" and state.letters):
            letters = state.letters + character
            hope = (
                max(self.lexicon.best_with(letters), self._spelt(letters))
                + weights.word
                + weights.letter * len(letters)
            )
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

    def forms(self, text: str) -> dict[str, float]:
        """Return a plain word and its punctuation with the accents that the lexicon allows, each with its cost."""
        forms = {text: 0.0}
        for word in WORD.finditer(text):
            start, end = word.span()
            forms = {
                before[:start] + form + before[end:]: cost + self.weights.prior * share
                for before, cost in forms.items()
                for form, share in self.lexicon.forms(word[0]).items()
            }
        return forms

    def _accented(self, text: str, peaks: list[list[float]]) -> str:
        """Return an unknown word with the accents that it plainly has."""

        def best(letter: str, row: list[float]) -> str:
            forms = self._accents[letter] or [letter]
            return max(forms, key=lambda form: row[self._columns[form]] + _UNSEEN_ACCENT * (form != letter))

        return "".join(map(best, text, peaks))

    def _cased(self, scores: Floats, text: str, frames: tuple[int, ...], before: str) -> tuple[str, float]:
        """Return a plain word with its likeliest accents and case, and the probability of those."""
        peaks = np.maximum(scores[list(frames)], scores[np.minimum(np.array(frames) + 1, len(scores) - 1)]).tolist()

        def score(row: list[float], letter: str) -> float:
            unaccented = row[self._columns.get(plain(letter).upper() if letter.isupper() else plain(letter), 0)]
            return max(row[self._columns.get(letter, 0)], unaccented + _UNSEEN_ACCENT)

        options: dict[str, float] = {}
        for form, cost in self.forms(text).items() or [(self._accented(text, peaks), 0.0)]:
            free = "".join(max((c, c.upper()), key=partial(score, row)) for c, row in zip(form, peaks, strict=True))
            options |= {cased: cost + more for cased, more in case_options(form, free, before).items()}
        totals = {own: cost + sum(map(score, peaks, own)) for own, cost in options.items()}
        best = max(totals, key=totals.__getitem__)
        return best, 1 / sum(math.exp(total - totals[best]) for total in totals.values())


def with_frames(speller: Speller, letters: Floats, first: int, end: int, before: str) -> list[tuple[Word, int, int]]:
    """Return the words of some frames, each with its first and the one after its last, cut at likely spaces."""
    words, spaces = speller.read(letters[first:end], before), letters[first:end, speller.columns(" ")[0]]
    cuts = [
        first + a.last + 1 + int(spaces[a.last + 1 : max(b.first, a.last + 2)].argmax()) for a, b in pairwise(words)
    ]
    return [(word, *frames) for word, frames in zip(words, pairwise([first, *cuts, end]), strict=False)]


def case_options(text: str, free: str, before: str) -> dict[str, float]:
    """Return a word in lower case, with a capital, in capitals, and as it looks (`free`), each with its cost."""
    capital = next((text[:n] + text[n].upper() + text[n + 1 :] for n in range(len(text)) if text[n].isalpha()), text)
    options = {free: -7.0, text.upper(): -2.0, capital: _CAPITAL[before == START], text: 0.0 if text != "i" else -3.0}
    return {own: cost for own, cost in options.items() if len(own) == len(text)}


def _add(first: float, second: float) -> float:
    """Return the log of the sum of two probabilities, from their logs."""
    high, gap = max(first, second), abs(first - second)
    return high if gap > 15 else high + math.log1p(math.exp(-gap))
