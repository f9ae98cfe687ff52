"""The best words for a run of frames: a beam search through letter HMMs, in CTC's topology, under the lexicon."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache, partial, reduce
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple, TypeAlias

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


_Prior: TypeAlias = tuple[float, float, str, str]
"""The prior's score of a text with the best that its open word can become, and without that word; the last whole word;
and the open word's letters."""


@dataclass(slots=True)
class _Text:
    """A text in the beam. frames: at which each character began.

    rested, held, either: the scores of the frames so far, if they end in a blank, in its last character, or in either.
    going_on: what `held` becomes with the frame that is being read.
    """

    prior: _Prior
    frames: tuple[int, ...]
    rested: float
    held: float
    either: float
    going_on: float = NEVER


class Speller:
    """letters: what the network's outputs after the blank stand for. The search folds their case and accents."""

    def __init__(self, lexicon: Lexicon, letters: str, weights: Weights) -> None:
        self.lexicon, self.weights = lexicon, weights
        self._hope = lru_cache(2**16)(self._best_score_with)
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
        return self._closed(reduce(self._grown, text, (0.0, 0.0, before, "")))

    def spellings(self, scores: Floats, before: str) -> list[str]:
        """Return the likeliest lower-case texts, best first."""
        return [text for _, text, _ in self._search(scores[:, 0].tolist(), self.folded(scores)[:, 1:], before)]

    def likelihood(self, scores: Floats) -> float:
        """Return the score of the likeliest text, by its letters and the lexicon together."""
        return self._search(scores[:, 0].tolist(), self.folded(scores)[:, 1:], "")[0][0]

    def read(self, scores: Floats, before: str) -> list[Word]:
        """Return the words in log probabilities (frames, 1 + letters), which follow the word `before`."""
        folded = self.folded(scores)[:, 1:]
        endings = self._search(scores[:, 0].tolist(), folded, before)
        total = np.logaddexp.reduce([score for score, _, _ in endings])
        readings = [(math.exp(score - total), self._words(text, frames)) for score, text, frames in endings]
        words: list[Word] = []
        bests = np.maximum(folded.max(axis=1), scores[:, 0])
        cased = cache(partial(self._cased, scores))
        ends = [-1, *(frame for _, at in readings[0][1] for frame in (at[0], at[-1])), len(scores)]
        for (text, frames), earlier, later in zip(readings[0][1], ends[::2], ends[3::2], strict=False):
            rivals: dict[str, float] = {}
            place = START if before == START and not words else ""
            for share, own in readings:
                within = [(t, at) for t, at in own if at[0] <= frames[-1] and at[-1] >= frames[0]]
                if any(at[0] <= earlier or at[-1] >= later for _, at in within):  # it would say a neighbour twice
                    continue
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
        beam, is_rested = {"": _Text((0.0, 0.0, before, ""), (), 0.0, NEVER, 0.0)}, True
        ranks = np.argsort(-folded, axis=1)[:, :_LETTERS]
        best_letters = zip(blanks, ranks.tolist(), np.take_along_axis(folded, ranks, 1).tolist(), strict=True)
        for frame, (blank, numbers, values) in enumerate(best_letters):
            if blank <= _SURELY_BLANK:
                pairs = zip(numbers, values, strict=True)
                likely = [(self._characters[number], score) for number, score in pairs if score > _LEAST_LETTER]
                beam, is_rested = self._advanced(beam, frame, blank, likely), False
            elif not is_rested:  # all texts lose the same by such a frame, which is next to nothing
                for entry in beam.values():
                    entry.rested, entry.held, is_rested = entry.either, NEVER, True
        endings = [(entry.either + self._closed(entry.prior), text, entry.frames) for text, entry in beam.items()]
        return sorted(endings, reverse=True)

    def _advanced(
        self, beam: dict[str, _Text], frame: int, blank: float, likely: list[tuple[str, float]]
    ) -> dict[str, _Text]:
        """Return the beam after one more frame. likely: its characters with their scores, the best first."""
        floor = max([entry.either + entry.prior[0] for entry in beam.values()]) + blank - _BEAM
        totals = []
        for text, entry in beam.items():
            either, prior, frames, last = entry.either, entry.prior, entry.frames, text[-1:] or " "
            hope = either + prior[0] + self._most_gained
            for character, score in likely:
                if hope + score < floor:
                    break
                gained = either + score
                if character == last:
                    entry.going_on = _add(entry.going_on, gained if last == " " else entry.held + score)
                    if last == " ":
                        continue
                    gained = entry.rested + score
                if longer := beam.get(text + character):
                    if gained > longer.rested and gained > longer.held:  # the character is really here
                        longer.frames = (*frames, frame)
                    longer.going_on = _add(longer.going_on, gained)
                elif (total := gained + (grown := self._grown(prior, character))[0]) > floor:
                    totals.append((total, text + character, _Text(grown, (*frames, frame), NEVER, gained, gained)))
                    if total - _BEAM > floor:
                        floor = total - _BEAM
        for text, entry in beam.items():
            entry.rested, entry.held, entry.going_on = entry.either + blank, entry.going_on, NEVER
            entry.either = _add(entry.rested, entry.held)
            totals.append((entry.either + entry.prior[0], text, entry))
        totals.sort(key=itemgetter(0), reverse=True)
        floor = totals[0][0] - _BEAM
        return {text: entry for total, text, entry in totals[:_WIDTH] if total > floor}

    def _word_score(self, letters: str, listed: float) -> float:
        """listed: the lexicon's log probability of the word."""
        weights = self.weights
        spelt = weights.unknown + weights.unknown_letter * len(letters)
        return weights.prior * (max(listed, spelt) + weights.word + weights.letter * len(letters))

    def _best_score_with(self, start: str) -> float:
        return self._word_score(start, self.lexicon.best_with(start))

    def _closed(self, prior: _Prior) -> float:
        _, settled, before, letters = prior
        return settled + self._word_score(letters, self.lexicon.after(before, letters)) if letters else settled

    def _grown(self, prior: _Prior, character: str) -> _Prior:
        _, settled, before, letters = prior
        if character.isalpha() or (character == "'" and letters):
            letters += character
            return settled + self._hope(letters), settled, before, letters
        signs = (character != " ") * (1 + character.isdigit() * bool(letters))
        settled = self._closed(prior) + self.weights.prior * self.weights.sign * signs
        return settled, settled, letters or before, ""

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
    if first < second:
        first, second = second, first
    return first if first - second > 15 else first + math.log1p(math.exp(second - first))
