"""Turning the scores of candidates into probabilities, for readings and for their symbols."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.candidates import Candidate, lattice_paths, rank
from hmmrec.features.geometry import Group
from hmmrec.hmm.lattice import Emissions
from hmmrec.ink.arrays import largest, softmax
from hmmrec.ink.cleaning import Paths
from hmmrec.layout.edges import relations
from hmmrec.model.scores import Calibration, Model, Tuning
from hmmrec.notation.document import Box
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Symbol

_ALTERNATIVES = 6
_LOCAL_SHARE = 0.1  # the least weight of a symbol's own label scores, beside the candidates that hold it


def doubt_and_size(best: Candidate, tuning: Tuning) -> tuple[float, float]:
    """Return the two signs that the truth is not among the candidates: a poor best score, and many symbols."""
    evidence, weights = best.evidence(), tuning.weights
    fit = weights.hmm_labels * evidence.hmm_labels + weights.second_look * evidence.second_look
    return math.log1p(max(-fit - weights.relations * evidence.relations, 0.0)), math.log(evidence.symbols)


@dataclass(frozen=True)
class Reading:
    """The best candidate with some tokens, and the probability of all with those tokens."""

    candidate: Candidate
    probability: float


class Belief:
    """The probabilities of one line's candidates, which leave some over for "none of these".

    The `candidates` settle the first reading. `wider` finds more, and is called only if further readings are wanted.
    """

    def __init__(
        self,
        candidates: list[Candidate],
        alphabet: Alphabet,
        tuning: Tuning,
        wider: Callable[[], list[Candidate]] | None = None,
    ) -> None:
        self.alphabet, self.tuning, self._wider = alphabet, tuning, wider
        *probabilities, self._miss = _probabilities(candidates, tuning)
        self._held: dict[Group, dict[int, float]] = {}
        for candidate, probability in zip(candidates, probabilities, strict=True):
            for group, label in zip(candidate.path.groups, candidate.labels, strict=True):
                held = self._held.setdefault(group, {})
                held[label] = held.get(label, 0.0) + probability
        self.near = _merged(candidates, probabilities)
        self.first = self.near[0]

    @property
    def labels(self) -> list[str]:
        """The labels of the first reading's symbols, in writing order."""
        return [self.alphabet.labels[label] for label in self.first.candidate.labels]

    def place(self, group: Group) -> Box | None:
        """Return the box of a symbol that was found in pixels, and so is not told by its strokes."""
        return None

    def latex(self, candidate: Candidate) -> str:
        symbols = tuple(Symbol(self.alphabet.labels[label]) for label in candidate.labels)
        return to_latex(Layout(symbols, tuple(relations(candidate.tree))))

    @cached_property
    def readings(self) -> list[Reading]:
        """The first reading, then the others, which share what it leaves. None is likelier than one before it."""
        if self._wider is None:
            return self.near
        candidates, first = self._wider(), self.first
        found = _merged(candidates, _probabilities(candidates, self.tuning)[:-1])
        others = [reading for reading in found if _formula(reading.candidate) != _formula(first.candidate)]
        scale = min((1 - first.probability) / (sum(reading.probability for reading in others) + 1e-12), 1.0)
        return [first, *(Reading(r.candidate, min(scale * r.probability, first.probability)) for r in others)]

    def symbols(self, candidate: Candidate) -> list[Symbol]:
        """Return a candidate's symbols, each with its probability and its likeliest other labels."""
        share = max(self._miss, _LOCAL_SHARE)
        raw = softmax(candidate.path.label_scores.astype(np.float64))
        raw *= share
        held_share = (1 - share) / max(1 - self._miss, 1e-12)
        for index, group in enumerate(candidate.path.groups):
            for label, probability in self._held.get(group, {}).items():
                raw[index, label] += held_share * probability
        values, order = largest(raw, _ALTERNATIVES + 1)
        chosen = np.array([[raw.item(at), *own] for at, own in zip(enumerate(candidate.labels), values, strict=True)])
        calibrated = calibrate_symbols(chosen, self.tuning.calibration).tolist()
        names, symbols = self.alphabet.labels, []
        rows = zip(candidate.path.groups, candidate.labels, calibrated, order, values, strict=True)
        for group, label, (own, *chances), others, before in rows:
            del others[len(before) - before.count(0) :], chances[len(others) :]
            place = others.index(label) if label in others else _ALTERNATIVES
            del others[place : place + 1], chances[place : place + 1]
            scale = min((1 - own) / (sum(chances) + 1e-12), 1.0)
            alternatives = [(names[other], scale * chance) for other, chance in zip(others, chances, strict=True)]
            symbols.append(Symbol(names[label], group, own, tuple(alternatives)))
        return symbols


def believe(
    model: Model, alphabet: Alphabet, paths: Paths, pins: Mapping[Group, int | None], emissions: Emissions | None = None
) -> Belief:
    """Search one cleaned line. `pins` maps groups to their label's number, if that is fixed."""
    limits = model.tuning.limits
    within = partial(rank, model, alphabet, paths, lattice_paths(model, alphabet, paths, pins, emissions))
    if limits.first_beam >= limits.beam:
        return Belief(within(limits.beam), alphabet, model.tuning)
    return Belief(within(limits.first_beam), alphabet, model.tuning, partial(within, limits.beam))


def _probabilities(candidates: list[Candidate], tuning: Tuning) -> list[float]:
    """Return the probability of each candidate, and last that of none of them."""
    doubt, size = doubt_and_size(candidates[0], tuning)
    miss = tuning.calibration.miss + tuning.calibration.miss_per_doubt * doubt + tuning.calibration.miss_per_size * size
    gaps = [tuning.calibration.sharpness * (candidate.score - candidates[0].score) for candidate in candidates]
    top = max(*gaps, miss)
    odds = [math.exp(score - top) for score in (*gaps, miss)]
    total = sum(odds)
    return [own / total for own in odds]


def _formula(candidate: Candidate) -> tuple:
    return (candidate.tokens, *sorted(candidate.labels))  # labels that the prior lacks share one token


def _merged(candidates: list[Candidate], probabilities: list[float]) -> list[Reading]:
    merged: dict[tuple, Reading] = {}
    for candidate, probability in zip(candidates, probabilities, strict=True):
        first = merged.get(key := _formula(candidate), Reading(candidate, 0.0))
        merged[key] = Reading(first.candidate, first.probability + probability)
    return sorted(merged.values(), key=lambda reading: -reading.probability)


def calibrate_symbols(raw: np.ndarray, calibration: Calibration) -> np.ndarray:
    """Return probabilities whose log odds are a tuned linear function of the raw ones'."""
    clipped = np.minimum(np.maximum(raw, 1e-9), 1 - 1e-6)
    odds = calibration.symbol_slope * np.log(clipped / (1 - clipped)) + calibration.symbol_offset
    return 1 / (1 + np.exp(-odds))
