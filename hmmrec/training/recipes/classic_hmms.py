"""Training the classic model's Gaussian-mixture HMMs with hmmlearn."""

import logging
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from hmmlearn.hmm import GMMHMM
from joblib import Parallel, delayed
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture
from tqdm import tqdm

from hmmrec.features.frames import DIMENSIONS, FRAMES, jump_frames, stroke_frames
from hmmrec.features.geometry import stroke_distances
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Floats
from hmmrec.training.corpora.examples import Example

_STATES_PER_STROKE = {1: 7, 2: 5, 3: 3, 4: 2, 5: 1, 6: 1}  # by the number of strokes; each jump has one more
_STATES = 11
_COMPONENTS = 2
_ITERATIONS = 2
_MOST_SAMPLES = 150  # for one model
_PRIOR_FRAMES = 2.0  # a model's frequency counts as much as this many frames
_INSERTION = -40.0  # for each symbol: the models of single strokes would otherwise take the others apart
_FEW_STATES = 10.0  # for each stroke of a symbol of three or more, whose few states fit it less closely
_VARIANCE_FLOOR = np.array([0.02, 0.02, 0.04, 0.04, 0.04, 0.04, 0.03, 0.03, 0.02])


class _Trainer(GMMHMM):
    """hmmlearn's model, started from given parameters, and with all its states scored in one step."""

    def _init(self, frames: Floats, lengths: object = None) -> None:
        # hmmlearn's own would run k-means before every iteration, and discard the result.
        self.n_features = frames.shape[1]
        self._init_covar_priors()
        self._fix_priors_shape()

    def _compute_log_likelihood(self, frames: Floats) -> Floats:
        squares = np.square(frames[:, None, None] - self.means_) / self.covars_ + np.log(2 * np.pi * self.covars_)
        self._components = np.log(self.weights_) - 0.5 * squares.sum(axis=3)
        return np.logaddexp.reduce(self._components, axis=2)

    def _compute_log_weighted_gaussian_densities(self, frames: Floats, state: int) -> Floats:
        return self._components[:, state].copy()  # hmmlearn asks for these just after the likelihood of `frames`


def train_hmms(examples: Sequence[Example], seed: int, jobs: int) -> tuple[list[str], dict[str, np.ndarray]]:
    """Return the labels, and the arrays of an HMM for each way of writing each."""
    samples: dict[str, dict[int, list[Floats]]] = {}
    gaps = [np.zeros((0, DIMENSIONS), np.float32)]
    for example in examples:
        frames, distances = stroke_frames(example.paths), stroke_distances(example.paths)
        between = np.flatnonzero(np.diff(example.owner))
        within = [pair for group in example.groups() for pair in pairwise(group)]
        pairs = np.array([*within, *zip(between, between + 1, strict=True)], int).reshape(-1, 2)
        jumps = jump_frames(example.paths, pairs, distances)
        gaps.append(jumps[len(within) :])
        for label, group in zip(example.labels, example.groups(), strict=True):
            pieces = [frames[group[0]]]
            for pair in pairwise(group):
                pieces += [jumps[within.index(pair), None], frames[pair[1]]]
            if len(group) in _STATES_PER_STROKE:
                samples.setdefault(label, {}).setdefault(len(group), []).append(np.concatenate(pieces))
    labels = sorted(samples)
    tasks = (delayed(_train_label)(samples[label], seed) for label in labels)
    trained = list(tqdm(Parallel(jobs, return_as="generator")(tasks), "symbols", len(labels), disable=None))
    arrays = _stacked([model for models in trained for model in models])
    arrays["first_model"] = np.cumsum([0, *map(len, trained[:-1])])
    return labels, arrays | _gap_mixture(np.concatenate(gaps), seed)


def _train_label(by_strokes: dict[int, list[Floats]], seed: int) -> list[tuple[int, int, GMMHMM]]:
    """Return the numbers of samples and strokes, and a model, for each cluster of stroke count, order and direction."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)  # it warns of every small cluster
    rng, models = np.random.default_rng(seed), []
    commonest = max(map(len, by_strokes.values()))
    for strokes, sequences in sorted(by_strokes.items()):
        if len(sequences) < min(max(3, commonest / 300), commonest):
            continue
        stacked = np.stack(sequences).astype(np.float64)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of clusters that coincide, and components without samples
            ways = int(np.clip(np.sqrt(len(stacked) / 30), 1, 6))
            clusters = KMeans(ways, n_init=1, random_state=seed).fit_predict(stacked[..., :4].reshape(len(stacked), -1))
            for cluster in np.unique(clusters):
                members = rng.permutation(stacked[clusters == cluster])
                models.append((len(members), strokes, train_hmm(members[:_MOST_SAMPLES], strokes, seed)))
    return models


def train_hmm(sequences: Floats, strokes: int, seed: int) -> GMMHMM:
    """Return a left-to-right HMM of sequences (samples, frames, DIMENSIONS), started from an even alignment."""
    each = _STATES_PER_STROKE[strokes]
    alignment = np.concatenate(
        [
            [*(stroke * (each + 1) + np.arange(FRAMES) * each // FRAMES), (stroke + 1) * (each + 1) - 1]
            for stroke in range(strokes)
        ]
    )[:-1]
    states = int(alignment[-1]) + 1
    # Few samples understate the spread.
    floor = _VARIANCE_FLOOR * (1 + 12 / len(sequences))
    hmm = _Trainer(
        states, _COMPONENTS, covariance_type="diag", n_iter=1, params="tmcw", init_params="", weights_prior=2.0
    )
    stay = 1 - 1 / np.bincount(alignment)
    stay[-1] = 1
    hmm.startprob_ = np.eye(states)[0]
    hmm.transmat_ = np.diag(stay) + np.diag(1 - stay[:-1], 1)
    if each > 1:  # leave room for a state to last longer than the even alignment lets it
        pen_down = np.arange(states - 1)[np.arange(states - 1) % (each + 1) != each]
        hmm.transmat_[pen_down, pen_down] = hmm.transmat_[pen_down, pen_down + 1] = 0.5
    pooled = [sequences[:, alignment == state].reshape(-1, DIMENSIONS) for state in range(states)]
    means, spreads = np.array([frames.mean(axis=0) for frames in pooled]), np.array([f.std(axis=0) for f in pooled])
    nudge = 0.4 * spreads * np.random.default_rng(seed).choice((-1, 1), spreads.shape)
    hmm.weights_ = np.full((states, _COMPONENTS), 1 / _COMPONENTS)
    hmm.means_ = np.stack([means - nudge, means + nudge], axis=1)
    hmm.covars_ = np.stack([np.maximum(spreads**2, floor)] * _COMPONENTS, axis=1)
    for _ in range(_ITERATIONS):  # one at a time, since hmmlearn floors variances only at the start
        before = hmm.transmat_.copy(), hmm.means_.copy(), hmm.covars_.copy()
        hmm.fit(sequences.reshape(-1, DIMENSIONS), [sequences.shape[1]] * len(sequences))
        hmm.transmat_ = 0.9 * np.where(hmm.transmat_.sum(axis=1, keepdims=True) > 0.5, hmm.transmat_, before[0])
        hmm.transmat_ += 0.1 * before[0]
        hmm.means_ = np.where(np.isfinite(hmm.means_), hmm.means_, before[1])
        hmm.covars_ = np.maximum(np.where(np.isfinite(hmm.covars_), hmm.covars_, before[2]), floor)
    return hmm


def _log(probabilities: Floats) -> Floats:
    return np.where(probabilities > 0, np.log(np.maximum(probabilities, 1e-300)), IMPOSSIBLE)


def _stacked(models: Sequence[tuple[int, int, GMMHMM]]) -> dict[str, np.ndarray]:
    """Return the models as arrays, padded to one number of states, each ending in its last."""
    count, total = len(models), sum(samples for samples, *_ in models)
    arrays = {
        "start": np.full((_STATES, count), IMPOSSIBLE),
        "transitions": np.full((_STATES, _STATES, count), IMPOSSIBLE),
        "end": np.full((_STATES, count), IMPOSSIBLE),
        "log_weights": np.zeros((_COMPONENTS, _STATES, count)),
        "means": np.zeros((_COMPONENTS, _STATES, count, DIMENSIONS)),
        "variances": np.ones((_COMPONENTS, _STATES, count, DIMENSIONS)),
    }
    for index, (samples, strokes, hmm) in enumerate(models):
        states = hmm.n_components
        arrays["start"][0, index] = _PRIOR_FRAMES * np.log(samples / total) + _INSERTION
        arrays["start"][0, index] += _FEW_STATES * strokes * (strokes > 2)
        arrays["transitions"][:states, :states, index] = _log(hmm.transmat_)
        arrays["end"][states - 1, index] = 0
        arrays["log_weights"][:, :states, index] = _log(hmm.weights_).T
        arrays["means"][:, :states, index] = hmm.means_.transpose(1, 0, 2)
        arrays["variances"][:, :states, index] = hmm.covars_.transpose(1, 0, 2)
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def _gap_mixture(gaps: Floats, seed: int) -> dict[str, np.ndarray]:
    """Return the mixture of jumps between two symbols, which a jump within one is measured against."""
    if len(gaps) < 2:
        gaps = np.array([[-1.0] * (DIMENSIONS - 1) + [3], [1.0] * (DIMENSIONS - 1) + [3]])
    gaps = np.random.default_rng(seed).permutation(gaps)[:20000].astype(np.float64)
    mixture = GaussianMixture(min(24, 1 + len(gaps) // 50), covariance_type="diag", reg_covar=0.02, random_state=seed)
    mixture.fit(gaps)
    parameters = np.log(mixture.weights_), mixture.means_, mixture.covariances_
    return dict(zip(("gap_log_weights", "gap_means", "gap_variances"), parameters, strict=True))
