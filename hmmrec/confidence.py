"""Turning the scores of candidates into probabilities, for readings and for their symbols."""

import math
from dataclasses import dataclass

import numpy as np

from hmmrec.arrays import log_softmax
from hmmrec.features.geometry import Group
from hmmrec.lexicon import Lexicon
from hmmrec.model.scores import Calibration, Tuning
from hmmrec.notation.layout import Symbol
from hmmrec.search import Candidate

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
    """The probabilities of one line's candidates, which leave some over for "none of these"."""

    def __init__(self, candidates: list[Candidate], lexicon: Lexicon, tuning: Tuning) -> None:
        self._lexicon, self._calibration = lexicon, tuning.calibration
        doubt, size = doubt_and_size(candidates[0], tuning)
        miss = (
            self._calibration.miss + self._calibration.miss_per_doubt * doubt + self._calibration.miss_per_size * size
        )
        scores = np.array([candidate.score for candidate in candidates] + [candidates[0].score + miss])
        *probabilities, self._miss = np.exp(log_softmax(scores)).tolist()
        merged: dict[tuple, Reading] = {}
        self._held: dict[Group, dict[int, float]] = {}
        for candidate, probability in zip(candidates, probabilities, strict=True):
            key = (candidate.tokens, *sorted(candidate.labels))  # labels that the prior lacks share one token
            first = merged.get(key, Reading(candidate, 0.0))
            merged[key] = Reading(first.candidate, first.probability + probability)
            for group, label in zip(candidate.path.groups, candidate.labels, strict=True):
                held = self._held.setdefault(group, {})
                held[label] = held.get(label, 0.0) + probability
        self.readings = sorted(merged.values(), key=lambda reading: -reading.probability)

    def symbols(self, candidate: Candidate) -> list[Symbol]:
        """Return a candidate's symbols, each with its probability and its likeliest other labels."""
        share = max(self._miss, _LOCAL_SHARE)
        raw = share * np.exp(log_softmax(candidate.path.label_scores.astype(np.float64)))
        for row, group in zip(raw, candidate.path.groups, strict=True):
            for label, probability in self._held[group].items():
                row[label] += (1 - share) * probability / max(1 - self._miss, 1e-12)
        calibrated = calibrate_symbols(raw, self._calibration)
        order = np.argsort(-raw, axis=1, kind="stable")[:, : _ALTERNATIVES + 1].tolist()
        names, symbols = self._lexicon.labels, []
        for index, (group, label) in enumerate(zip(candidate.path.groups, candidate.labels, strict=True)):
            others = [other for other in order[index] if other != label and raw[index, other] > 0][:_ALTERNATIVES]
            own, *rest = calibrated[index, [label, *others]].tolist()
            scale = min((1 - own) / (sum(rest) + 1e-12), 1.0)
            alternatives = tuple((names[other], scale * value) for other, value in zip(others, rest, strict=True))
            symbols.append(Symbol(names[label], group, own, alternatives))
        return symbols


def calibrate_symbols(raw: np.ndarray, calibration: Calibration) -> np.ndarray:
    """Return probabilities whose log odds are a tuned linear function of the raw ones'."""
    clipped = raw.clip(1e-9, 1 - 1e-6)
    odds = calibration.symbol_slope * np.log(clipped / (1 - clipped)) + calibration.symbol_offset
    return 1 / (1 + np.exp(-odds))
