"""Tuning a model's weights and calibration on the candidates that it finds for held-out expressions."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, logsumexp
from tqdm import tqdm

from hmmrec.arrays import Bools, Floats
from hmmrec.confidence import Belief, doubt_and_size
from hmmrec.diagnosis import candidate_facts, facts
from hmmrec.features.likeness import descriptions, fit_whitening
from hmmrec.lexicon import Lexicon
from hmmrec.model import load_model
from hmmrec.model.folder import write_model
from hmmrec.model.scores import Calibration, Evidence, Tuning
from hmmrec.notation.vocabulary import CROHME
from hmmrec.search import Candidate, search
from hmmrec.training.cache import array_file
from hmmrec.training.examples import Example

_WHITENING_EXPRESSIONS = 1000
_FEWEST = 30  # expressions; with fewer, the starting values are the better guess
_LEAST_WEIGHTS = Evidence(0.02, 0.0, 0.0, 0.05, 0.0, None, None)  # type: ignore[arg-type]


@dataclass
class _Trial:
    candidates: list[Candidate]
    evidence: Floats
    right: Bools
    truth: frozenset[tuple]


def write_whitening(folder: Path, examples: Sequence[Example]) -> None:
    """Add to a model what ordinary symbols look like to it, which writer profiles are measured against."""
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
    lexicon = Lexicon(model, CROHME if all(CROHME.issuperset(example.labels) for example in examples) else None)
    trials = []
    for example in tqdm(examples, "tuning", disable=None):
        candidates, truth = search(model, lexicon, example.paths, {}), facts(example.layout())
        right = np.array([candidate_facts(candidate, lexicon) == truth for candidate in candidates])
        trials.append(_Trial(candidates, np.array([c.evidence() for c in candidates]), right, truth))
    model.tuning = replace(model.tuning, weights=_fit_weights(trials, model.tuning.weights))
    for trial in trials:
        scores = trial.evidence @ np.array(model.tuning.weights)
        for candidate, score in zip(trial.candidates, scores.tolist(), strict=True):
            candidate.score = score
        order = np.argsort(-scores, kind="stable")
        trial.candidates, trial.right = [trial.candidates[index] for index in order], trial.right[order]
    first, any_rank = np.mean([(trial.right[0], trial.right.any()) for trial in trials], axis=0)
    print(f"tuning: {first:.2%} right, {any_rank:.2%} among the candidates", file=sys.stderr)
    model.tuning = replace(model.tuning, calibration=_calibrate(trials, lexicon, model.tuning))
    write_model(folder, model.folder.manifest | model.tuning.to_manifest(), {})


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


def _logistic(features: Floats, outcomes: Bools, offsets: Floats | float = 0.0) -> list[float]:
    def loss(weights: Floats) -> tuple[float, Floats]:
        odds = features @ weights + offsets
        value = np.logaddexp(0, np.where(outcomes, -odds, odds)).sum() + 0.1 * weights @ weights
        return value, (expit(odds) - outcomes) @ features + 0.2 * weights

    return minimize(loss, np.zeros(features.shape[1]), jac=True).x.tolist()


def _calibrate(trials: list[_Trial], lexicon: Lexicon, tuning: Tuning) -> Calibration:
    signs = np.array([(1, *doubt_and_size(trial.candidates[0], tuning)) for trial in trials])
    rivals = np.array([logsumexp([c.score - trial.candidates[0].score for c in trial.candidates]) for trial in trials])
    miss = _logistic(signs, np.array([not trial.right.any() for trial in trials]), -rivals)
    raw = replace(tuning, calibration=Calibration(miss[0], miss[1], miss[2], 1.0, 0.0))
    symbols = [
        (symbol.probability, (symbol.strokes, symbol.label) in trial.truth)
        for trial in trials
        for symbol in Belief(trial.candidates, lexicon, raw).symbols(trial.candidates[0])
    ]
    probabilities, outcomes = np.array(symbols).T
    slope, offset = _logistic(np.column_stack([logit(probabilities), np.ones(len(symbols))]), outcomes > 0)
    return raw.calibration._replace(symbol_slope=slope, symbol_offset=offset)
