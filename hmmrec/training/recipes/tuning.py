"""Tuning a model's weights and calibration on the candidates that it finds for held-out expressions."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, logsumexp
from tqdm import tqdm

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.candidates import Candidate, lattice_paths, rank
from hmmrec.decoder.confidence import Belief, doubt_and_size
from hmmrec.features.likeness import descriptions, fit_whitening
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.layout.edges import relations
from hmmrec.model import load_model
from hmmrec.model.scores import Calibration, Evidence, Model, Tuning
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.notation.vocabulary import CROHME
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.corpora.examples import Example, HeldOut
from hmmrec.training.corpora.finer_truth import refined
from hmmrec.training.recipes.ranking import Choice, fit_weights, spelling

_WHITENING_EXPRESSIONS = 1000
FEWEST = 30  # expressions; with fewer, the starting values are the better guess
_FITTING_BEAM = 8  # over segmentations; a narrow one leaves too few rivals to tell their weight
LEAST_WEIGHTS = Evidence(0.02, 0.0, 0.0, 0.05, 0.0, None, None, 0.0, None)  # type: ignore[arg-type]


@dataclass
class Trial:
    candidates: list[Candidate]
    right: Bools
    weight: float
    symbols: frozenset[tuple]  # the true groups with their labels, if they are known


def write_whitening(folder: Path, examples: Sequence[Example]) -> None:
    """Add to a model what ordinary symbols look like to it, which taught symbols are measured against."""
    model, rows = load_model(folder), []
    for example in examples[:: 1 + len(examples) // _WHITENING_EXPRESSIONS]:
        groups = sorted(example.groups())
        rows.append(descriptions(example.paths, groups, model.symbols(example.paths, [groups])[0].shapes))
    write_model(folder, model.folder.manifest, {"whitening.npz": array_file(fit_whitening(np.concatenate(rows)))})


def tune(folder: Path, corpora: Sequence[Sequence[HeldOut]], start: Evidence | None = None) -> None:
    """Rewrite a model's manifest with the weights and calibration that make the truths likeliest.

    Each corpus counts about the same, whatever its size. If the model keeps weights for CROHME's vocabulary, those are
    tuned on the corpora that keep to it. The weights are held near `start`, or they would drift from run to run.
    """
    manifest = ModelFolder(folder).manifest
    within = [own for own in corpora if all(h.example and CROHME.issuperset(h.example.labels) for h in own)]
    if sum(map(len, corpora)) < FEWEST:
        return
    only_crohme = len(within) == len(corpora) and "crohme" not in manifest
    sections = _tuned(load_model(folder), CROHME if only_crohme else None, corpora, start)
    if "crohme" in manifest and sum(map(len, within)) >= FEWEST:
        sections["crohme"] = _tuned(load_model(folder, crohme=True), CROHME, within, start)
    write_model(folder, manifest | sections, {})


def _tuned(
    model: Model, vocabulary: frozenset[str] | None, corpora: Sequence[Sequence[HeldOut]], start: Evidence | None
) -> dict:
    alphabet, limits = Alphabet(model, vocabulary), model.tuning.limits
    wide = limits._replace(segmentation_beam=max(limits.segmentation_beam, _FITTING_BEAM))
    model.tuning = replace(model.tuning, limits=wide)
    trials = [trial for own in _trials(model, alphabet, corpora, limits.beam) for trial in own]
    choices = [
        Choice(np.array([c.evidence() for c in trial.candidates]), trial.right, trial.weight) for trial in trials
    ]
    weights = Evidence(*fit_weights(choices, start or model.tuning.weights, LEAST_WEIGHTS))
    model.tuning = replace(model.tuning, limits=limits, weights=weights)
    by_corpus = _trials(model, alphabet, corpora, min(limits.first_beam, limits.beam))
    firsts = ", ".join(f"{np.mean([trial.right[0] for trial in own]):.2%}" for own in by_corpus)
    any_rank = np.mean([trial.right.any() for trial in trials])
    print(f"tuning: {firsts} right, {any_rank:.2%} among the candidates", file=sys.stderr)
    calibration = _calibrate([trial for own in by_corpus for trial in own], alphabet, model.tuning)
    tuned = replace(model.tuning, calibration=calibration).to_manifest()
    return {name: tuned[name] for name in ("weights", "calibration")}


def _trials(model: Model, alphabet: Alphabet, corpora: Sequence[Sequence[HeldOut]], beam: float) -> list[list[Trial]]:
    """Search each ink of each corpus. A candidate is right if it spells the true formula."""
    typical = float(np.exp(np.mean([np.log(len(own)) for own in corpora])))
    return [
        [
            _trial(model, alphabet, held, beam, typical / max(len(own), FEWEST))
            for held in tqdm(own, "tuning", leave=False, disable=None)
        ]
        for own in corpora
    ]


def _trial(model: Model, alphabet: Alphabet, held: HeldOut, beam: float, weight: float) -> Trial:
    candidates = rank(model, alphabet, held.paths, lattice_paths(model, alphabet, held.paths, {}), beam)
    example, coarse = held.example, bool(held.example and held.example.coarse)
    truth = spelling(held.latex, coarse)
    right = np.array([spells(candidate, alphabet, coarse) == truth for candidate in candidates])
    truths = (example, refined(example)) if example else ()
    symbols = frozenset(symbol for own in truths for symbol in zip(own.groups(), own.labels, strict=True))
    return Trial(candidates, right, weight, symbols)


def spells(candidate: Candidate, alphabet: Alphabet, coarse: bool) -> tuple[str, ...]:
    """Return a candidate's `spelling`."""
    symbols = tuple(Symbol(alphabet.labels[label]) for label in candidate.labels)
    return spelling(to_latex(Layout(symbols, tuple(relations(candidate.tree)))), coarse)


def logistic(features: Floats, outcomes: Bools) -> list[float]:
    def loss(weights: Floats) -> tuple[float, Floats]:
        odds = features @ weights
        value = np.logaddexp(0, np.where(outcomes, -odds, odds)).sum() + 0.1 * weights @ weights
        return value, (expit(odds) - outcomes) @ features + 0.2 * weights

    return minimize(loss, np.zeros(features.shape[1]), jac=True).x.tolist()


def fit_first_reading(trials: list[Trial], tuning: Tuning) -> list[float]:
    """Return the weights of a miss's three signs, and the sharpness, that best predict whether the first is right."""
    signs = np.array([(1, *doubt_and_size(trial.candidates[0], tuning)) for trial in trials])
    right = np.array([trial.right[0] for trial in trials])
    weights = np.array([trial.weight for trial in trials])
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
        return np.logaddexp(0, np.where(right, -odds, odds)) @ weights + held

    return minimize(loss, np.array([-3.0, 1, 0, 1]), bounds=[(None, None)] * 3 + [(0.5, 3)]).x.tolist()


def _calibrate(trials: list[Trial], alphabet: Alphabet, tuning: Tuning) -> Calibration:
    *miss, sharpness = fit_first_reading(trials, tuning)
    raw = replace(tuning, calibration=Calibration(miss[0], miss[1], miss[2], 1.0, 0.0, sharpness))
    symbols = [
        (symbol.probability, (symbol.strokes, symbol.label) in trial.symbols)
        for trial in trials
        if trial.symbols
        for symbol in Belief(trial.candidates, alphabet, raw).symbols(trial.candidates[0])
    ]
    if not symbols:
        return raw.calibration
    probabilities, outcomes = np.array(symbols).T
    slope, offset = logistic(np.column_stack([logit(probabilities), np.ones(len(symbols))]), outcomes > 0)
    return raw.calibration._replace(symbol_slope=slope, symbol_offset=offset)
