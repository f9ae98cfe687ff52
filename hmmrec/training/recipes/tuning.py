"""Tuning a model's weights and calibration on the candidates that it finds for held-out expressions."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, logsumexp
from tqdm import tqdm

from hmmrec.features.likeness import descriptions, fit_whitening
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.model import load_model
from hmmrec.model.folder import write_model
from hmmrec.model.scores import Calibration, Evidence, Model, Tuning
from hmmrec.notation.vocabulary import CROHME
from hmmrec.search.alphabet import Alphabet
from hmmrec.search.candidates import Candidate, lattice_paths, rank
from hmmrec.search.confidence import Belief, doubt_and_size
from hmmrec.search.diagnosis import candidate_facts
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis.prior_text import tree_tokens

_WHITENING_EXPRESSIONS = 1000
_FEWEST = 30  # expressions; with fewer, the starting values are the better guess
_FITTING_BEAM = 8  # over segmentations; a narrow one leaves too few rivals to tell their weight
_LEAST_WEIGHTS = Evidence(0.02, 0.0, 0.0, 0.05, 0.0, None, None, 0.0)  # type: ignore[arg-type]


@dataclass
class _Trial:
    candidates: list[Candidate]
    evidence: Floats
    right: Bools
    truth: frozenset[tuple]


def write_whitening(folder: Path, examples: Sequence[Example]) -> None:
    """Add to a model what ordinary symbols look like to it, which taught symbols are measured against."""
    model, rows = load_model(folder), []
    for example in examples[:: 1 + len(examples) // _WHITENING_EXPRESSIONS]:
        groups = sorted(example.groups())
        rows.append(descriptions(example.paths, groups, model.symbols(example.paths, [groups])[0].shapes))
    write_model(folder, model.folder.manifest, {"whitening.npz": array_file(fit_whitening(np.concatenate(rows)))})


def tune(folder: Path, examples: Sequence[Example]) -> None:
    """Rewrite a model's manifest with the weights and calibration that make the truths likeliest."""
    if len(examples) < _FEWEST:
        return
    model = load_model(folder)
    alphabet = Alphabet(model, CROHME if all(CROHME.issuperset(example.labels) for example in examples) else None)
    limits = model.tuning.limits
    wide = limits._replace(segmentation_beam=max(limits.segmentation_beam, _FITTING_BEAM))
    model.tuning = replace(model.tuning, limits=wide)
    trials = _trials(model, alphabet, examples, limits.beam)
    model.tuning = replace(model.tuning, limits=limits, weights=_fit_weights(trials, model.tuning.weights))
    any_rank = np.mean([trial.right.any() for trial in trials])
    trials = _trials(model, alphabet, examples, min(limits.first_beam, limits.beam))
    first = np.mean([trial.right[0] for trial in trials])
    print(f"tuning: {first:.2%} right, {any_rank:.2%} among the candidates", file=sys.stderr)
    model.tuning = replace(model.tuning, calibration=_calibrate(trials, alphabet, model.tuning))
    write_model(folder, model.folder.manifest | model.tuning.to_manifest(), {})


def _trials(model: Model, alphabet: Alphabet, examples: Sequence[Example], beam: float) -> list[_Trial]:
    """Search each example. A candidate is right if it has the truth's symbols and spells its formula.

    Its relations may differ, as when a limit is taken for a script: such candidates are one reading.
    """
    number = {label: index for index, label in enumerate(model.folder.labels)}
    trials = []
    for example in tqdm(examples, "tuning", disable=None):
        candidates = rank(model, alphabet, example.paths, lattice_paths(model, alphabet, example.paths, {}), beam)
        truth = frozenset(zip(example.groups(), example.labels, strict=True))
        tokens = tree_tokens(example.labels, example.tree, number)
        right = np.array([c.tokens == tokens and truth <= candidate_facts(c, alphabet) for c in candidates])
        trials.append(_Trial(candidates, np.array([c.evidence() for c in candidates]), right, truth))
    return trials


def _fit_weights(trials: list[_Trial], start: Evidence) -> Evidence:
    """Softmax regression over each expression's candidates, held weakly to the starting weights."""
    usable = [(trial.evidence - trial.evidence[0], trial.right) for trial in trials if trial.right.any()]

    def loss(weights: Floats) -> tuple[float, Floats]:
        value, gradient = float(np.square(weights - start).sum()), 2 * (weights - start)
        for evidence, right in usable:
            scores = evidence @ weights
            every, good = np.logaddexp.reduce(scores), np.logaddexp.reduce(scores[right])
            value += every - good
            gradient = gradient + np.exp(scores - every) @ evidence - np.exp(scores[right] - good) @ evidence[right]
        return value, gradient

    bounds = [(least, None) for least in _LEAST_WEIGHTS]
    return Evidence(*minimize(loss, np.array(start), jac=True, bounds=bounds, method="L-BFGS-B").x.tolist())


def _logistic(features: Floats, outcomes: Bools) -> list[float]:
    def loss(weights: Floats) -> tuple[float, Floats]:
        odds = features @ weights
        value = np.logaddexp(0, np.where(outcomes, -odds, odds)).sum() + 0.1 * weights @ weights
        return value, (expit(odds) - outcomes) @ features + 0.2 * weights

    return minimize(loss, np.zeros(features.shape[1]), jac=True).x.tolist()


def _fit_first_reading(trials: list[_Trial], tuning: Tuning) -> list[float]:
    """Return the weights of a miss's three signs, and the sharpness, that best predict whether the first is right."""
    signs = np.array([(1, *doubt_and_size(trial.candidates[0], tuning)) for trial in trials])
    right = np.array([trial.right[0] for trial in trials])
    gaps = np.full((len(trials), max(len(trial.candidates) for trial in trials)), IMPOSSIBLE)
    agrees = np.zeros(gaps.shape, bool)
    for index, trial in enumerate(trials):
        first, count = trial.candidates[0], len(trial.candidates)
        gaps[index, :count] = [candidate.score - first.score for candidate in trial.candidates]
        agrees[index, :count] = [candidate.tokens == first.tokens for candidate in trial.candidates]

    def loss(numbers: Floats) -> float:
        own, rivals = (logsumexp(np.where(side, numbers[3] * gaps, IMPOSSIBLE), axis=1) for side in (agrees, ~agrees))
        odds = own - np.logaddexp(rivals, signs @ numbers[:3])
        held = 0.1 * numbers[:3] @ numbers[:3] + (numbers[3] - 1) ** 2
        return np.logaddexp(0, np.where(right, -odds, odds)).sum() + held

    return minimize(loss, np.array([-3.0, 1, 0, 1]), bounds=[(None, None)] * 3 + [(0.5, 3)]).x.tolist()


def _calibrate(trials: list[_Trial], alphabet: Alphabet, tuning: Tuning) -> Calibration:
    *miss, sharpness = _fit_first_reading(trials, tuning)
    raw = replace(tuning, calibration=Calibration(miss[0], miss[1], miss[2], 1.0, 0.0, sharpness))
    symbols = [
        (symbol.probability, (symbol.strokes, symbol.label) in trial.truth)
        for trial in trials
        for symbol in Belief(trial.candidates, alphabet, raw).symbols(trial.candidates[0])
    ]
    probabilities, outcomes = np.array(symbols).T
    slope, offset = _logistic(np.column_stack([logit(probabilities), np.ones(len(symbols))]), outcomes > 0)
    return raw.calibration._replace(symbol_slope=slope, symbol_offset=offset)
