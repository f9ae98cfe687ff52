"""Classical ways to classify one drawn symbol, for tools/benchmarks/compare_lookup.py.

Each takes cleaned glyphs and their classes (0, 1, ...), and returns a function from glyphs to scores (glyphs, classes),
higher for likelier. None is tuned beyond its usual settings.
"""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from hmmlearn.hmm import GaussianHMM
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from torch import nn

from hmmrec.features.drawings import joined
from hmmrec.features.glyphs import path_frames, rasters
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.ink.cleaning import Paths

Glyphs = Sequence[Paths]
Scorer = Callable[[Glyphs], Floats]

_POINTS = 32
_STATES = 8


def _frames(glyphs: Glyphs) -> Floats:
    """Return (glyphs, points, features): position, direction, curvature and pen-up flag."""
    return path_frames(*joined(glyphs), _POINTS)[..., :7]


def _orientations(glyphs: Glyphs) -> Floats:
    """Return histograms of the ink's orientation in a grid of 10 by 10 cells, as HoG has."""
    return rasters(*joined(glyphs), 10).reshape(len(glyphs), -1)


def _nearest(glyphs: Glyphs, classes: Ints, distance: Callable[[Floats, Floats], Floats]) -> Scorer:
    """Score each class by its nearest template.

    distance: from a path (2, points) and the templates (2, points, templates) to (templates,).
    """
    templates = np.ascontiguousarray(_frames(glyphs)[..., :2].T)

    def score(queries: Glyphs) -> Floats:
        scores = np.full((len(queries), classes.max() + 1), -np.inf)
        for row, points in zip(scores, _frames(queries), strict=True):
            np.maximum.at(row, classes, -distance(points[:, :2].T, templates))
        return scores

    return score


def greedy_matching(glyphs: Glyphs, classes: Ints) -> Scorer:
    """Match each point with the template's current point or one of the next two, whichever is nearest."""

    def distance(path: Floats, templates: Floats) -> Floats:
        count = templates.shape[2]
        x, y = templates.reshape(2, -1)
        at, total = np.arange(count), np.zeros(count)
        last = at + (_POINTS - 1) * count
        for across, down in path.T:
            ahead = np.minimum(at + count * np.arange(3)[:, None], last)
            stay, step, skip = np.square(x[ahead] - across) + np.square(y[ahead] - down)
            least = np.minimum(np.minimum(stay, step), skip)
            at = np.where(least == step, ahead[1], np.where(least == stay, at, ahead[2]))
            total += least
        rest = np.square(templates - path[:, -1, None, None]).sum(axis=0)  # what is left goes with the last point
        return total + (rest * (np.arange(_POINTS)[:, None] > at // count)).sum(axis=0)

    return _nearest(glyphs, classes, distance)


def time_warping(glyphs: Glyphs, classes: Ints) -> Scorer:
    """Find the cheapest monotone alignment of both paths."""

    def distance(path: Floats, templates: Floats) -> Floats:
        costs = np.square(path[0, :, None, None] - templates[0]) + np.square(path[1, :, None, None] - templates[1])
        best = costs[0].cumsum(axis=0)
        for row in costs[1:]:
            best[1:] = np.minimum(best[1:], best[:-1])
            best += row
            for j in range(1, _POINTS):
                np.minimum(best[j], best[j - 1] + row[j], out=best[j])
        return best[-1]

    return _nearest(glyphs, classes, distance)


def weighted_templates(glyphs: Glyphs, classes: Ints) -> Scorer:
    """Compare with each class's mean of path and raster features, each weighted by its precision within classes."""

    def features(some: Glyphs) -> Floats:
        return np.hstack([_frames(some).reshape(len(some), -1), _orientations(some)])

    table = features(glyphs)
    means = np.stack([table[classes == number].mean(axis=0) for number in range(classes.max() + 1)])
    weights = 1 / (np.square(table - means[classes]).mean(axis=0) + 0.01)
    return lambda queries: np.stack([-np.square(row - means) @ weights for row in features(queries)])


def hmms(glyphs: Glyphs, classes: Ints) -> Scorer:
    """Train a left-to-right Gaussian HMM for each class, starting from equal parts of its paths."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    frames, models = _frames(glyphs).astype(np.float64), []
    for number in range(classes.max() + 1):
        own = frames[classes == number]
        parts = own.reshape(len(own), _STATES, -1, own.shape[2])
        model = GaussianHMM(_STATES, n_iter=5, init_params="", params="mc", covars_prior=2.0, implementation="log")
        model.startprob_ = np.eye(_STATES)[0]
        model.transmat_ = 0.75 * np.eye(_STATES) + 0.25 * np.eye(_STATES, k=1)
        model.transmat_[-1, -1] = 1
        model.means_, model.covars_ = parts.mean(axis=(0, 2)), parts.var(axis=(0, 2)) + 0.05
        models.append(model.fit(own.reshape(-1, own.shape[2]), [_POINTS] * len(own)))
    return lambda queries: np.array([[model.score(path) for model in models] for path in _frames(queries)])


def _from_scikit(estimator: Any, features: Callable[[Glyphs], Floats], glyphs: Glyphs, classes: Ints) -> Scorer:
    estimator.fit(features(glyphs).reshape(len(glyphs), -1), classes)
    score = getattr(estimator, "decision_function", None) or estimator.predict_proba
    return lambda queries: score(features(queries).reshape(len(queries), -1))


def perceptron(glyphs: Glyphs, classes: Ints) -> Scorer:
    network = MLPClassifier((256,), alpha=0.1, max_iter=60, random_state=0)
    return _from_scikit(make_pipeline(StandardScaler(), network), _frames, glyphs, classes)


def softmax_regression(glyphs: Glyphs, classes: Ints) -> Scorer:
    return _from_scikit(LogisticRegression(max_iter=100), _orientations, glyphs, classes)


def support_vectors(glyphs: Glyphs, classes: Ints) -> Scorer:
    return _from_scikit(SVC(C=10), _orientations, glyphs, classes)


def small_convolutional(glyphs: Glyphs, classes: Ints) -> Scorer:
    """Train two convolutions and a linear layer on grey pictures of 16 by 16 pixels."""

    def pictures(some: Glyphs) -> torch.Tensor:
        return torch.from_numpy(np.linalg.norm(rasters(*joined(some), 16), axis=3))[:, None]

    torch.manual_seed(0)
    network = nn.Sequential(
        *(nn.Conv2d(1, 16, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2)),
        *(nn.Conv2d(16, 32, 3, padding=1), nn.ReLU(), nn.MaxPool2d(2)),
        *(nn.Flatten(), nn.Dropout(0.3), nn.Linear(32 * 16, int(classes.max()) + 1)),
    )
    inputs, targets = pictures(glyphs), torch.from_numpy(classes)
    optimiser = torch.optim.AdamW(network.parameters(), 3e-3)
    for _ in range(20):
        for batch in torch.randperm(len(inputs)).split(64):
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(inputs[batch]), targets[batch]).backward()
            optimiser.step()
    network.eval().requires_grad_(False)
    return lambda queries: network(pictures(queries)).numpy()
