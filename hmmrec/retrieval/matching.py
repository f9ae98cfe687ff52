"""The cheapest way to find a term in the slots of many pages at once, by Sellers' algorithm."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.retrieval.slots import BARRIER, OF_OPTIONS, WHOLE, Slots, joined, unpacked
from hmmrec.retrieval.tokens import Term, is_structure

_LACKING_STRUCTURE, _WITHIN_A_WORD = 40, 120  # costs
_LEAST_FORMULA, _LEAST_SHORT, _SHORT = 0.5, 0.72, 7  # scores: of a formula; of a word or a formula of so few tokens
_AT_ONCE = 12_000  # slots, so that the rows stay in the processor's cache


class Found(NamedTuple):
    """A page that has every term. scores: (terms, slots)."""

    page: int
    slots: Slots
    scores: Floats

    def places(self) -> list[tuple[int, int]]:
        """Return the line, and the span in it, where each term matches best."""
        return [(int(self.slots.lines[at]), int(self.slots.places[at])) for at in self.scores.argmax(axis=1)]


class Match(NamedTuple):
    """line, place: those of the span in which it ends."""

    page: int
    line: int
    place: int
    score: float


def ranked(
    indexes: Sequence[bytes], terms: Sequence[Term], names: Sequence[str]
) -> list[tuple[int, float, list[tuple[int, int]]]]:
    """Return the pages that have every term, best first: each one's number and score, and the place of each term."""
    shares = _shares(terms)
    found = [(own.page, float(own.scores.max(axis=1) @ shares), own.places()) for own in _pages(indexes, terms)]
    return sorted(found, key=lambda page: (-page[1], names[page[0]]))


def ranked_lines(indexes: Sequence[bytes], terms: Sequence[Term]) -> list[Match]:
    """Return each line that has the longest term, on the pages that have every term. The best comes first."""
    shares, matches = _shares(terms), dict[tuple[int, int], Match]()
    longest = int(shares.argmax())
    for page, slots, scores in _pages(indexes, terms):
        best, own = scores.max(axis=1), scores[longest]
        good = np.flatnonzero(own >= _least(terms[longest]))
        for at in good[np.argsort(-own[good], kind="stable")]:
            line, score = int(slots.lines[at]), best @ shares - (best[longest] - own[at]) * shares[longest]
            matches.setdefault((page, line), Match(page, line, int(slots.places[at]), round(float(score), 4)))
    return sorted(matches.values(), key=lambda match: (-match.score, match.page, match.line))


def scores_at(slots: Slots, term: Term) -> Floats:
    """Return, for each slot, how well the term matches some slots that end with it. An exact match has 1."""
    lacking = _lacking(term)
    is_barrier, most = slots.wrong == BARRIER, sum(lacking)
    wrong = np.where(is_barrier, most + _WITHIN_A_WORD, slots.wrong.astype(np.int64))
    kind = np.int32 if wrong.sum() < 2**30 else np.int64
    passed = np.concatenate([[0], wrong.cumsum()]).astype(kind)
    ragged = np.append(slots.is_start == 0, False) * kind(_WITHIN_A_WORD * term.is_word)
    owners, savings = np.repeat(np.arange(len(wrong)), slots.counts), dict[int, Ints]()
    for token in set(term.tokens):
        found, savings[token] = np.flatnonzero(slots.tokens == token), np.zeros(len(wrong), kind)
        np.minimum.at(savings[token], owners[found], (slots.costs[found] - wrong[owners[found]]).astype(kind))
    row = ragged - passed  # less the cost of all slots before, so that passing one over is free
    for token, cost in zip(term.tokens, lacking, strict=True):
        matched = row[:-1] + savings[token]
        row += cost
        np.minimum(row[1:], matched, out=row[1:])
        np.minimum.accumulate(row, out=row)
    return np.where(is_barrier, 0.0, 1 - (row + passed + ragged)[1:] / most)


def _good_scores(slots: Slots, term: Term) -> Floats:
    """Return `scores_at`, but 0 in the lines that have too few of the term's tokens to reach its least score."""
    worths = np.zeros(2**16, np.int16)
    worths[[*term.tokens]] = _lacking(term)
    gains = (WHOLE - slots.wrong.astype(np.int16)).clip(0)  # the most that each slot can save of the cost of no match
    np.maximum.at(gains, np.repeat(np.arange(len(gains)), slots.counts), worths[slots.tokens] - slots.costs)
    starts = np.flatnonzero(slots.wrong == BARRIER)
    is_hopeful = np.add.reduceat(gains, starts, dtype=np.int32) >= _least(term) * sum(_lacking(term))
    kept, scores = np.repeat(is_hopeful, np.diff(starts, append=len(gains))), np.zeros(len(gains))
    options = np.repeat(kept, slots.counts)
    some = (own[options if name in OF_OPTIONS else kept] for name, own in slots._asdict().items())
    scores[kept] = scores_at(Slots(*some), term)
    return scores


def _lacking(term: Term) -> list[int]:
    return [_LACKING_STRUCTURE if is_structure(token) else WHOLE for token in term.tokens]


def _pages(indexes: Sequence[bytes], terms: Sequence[Term]) -> Iterator[Found]:
    least, waiting, size = np.array([*map(_least, terms)]), list[Slots](), 0
    for count, index in enumerate(indexes, 1):
        waiting.append(unpacked(index)[0])
        if (size := size + len(waiting[-1].wrong)) < _AT_ONCE and count < len(indexes):
            continue
        slots, ends = joined(waiting), np.cumsum([len(own.wrong) for own in waiting])
        scores = np.split(np.array([_good_scores(slots, term) for term in terms]), ends[:-1], axis=1)
        for found in map(Found, range(count - len(waiting), count), waiting, scores):
            if (found.scores.max(axis=1) >= least).all():
                yield found
        waiting, size = [], 0


def _least(term: Term) -> float:
    return _LEAST_SHORT if term.is_word or len(term.tokens) <= _SHORT else _LEAST_FORMULA


def _shares(terms: Sequence[Term]) -> Floats:
    sizes = np.array([len(term.tokens) for term in terms])
    return sizes / sizes.sum()
