"""Fitting the averages of a network that compares hands."""

from collections.abc import Iterable

import numpy as np

from hmmrec.features.hands import hand_inputs
from hmmrec.storage.model_folder import open_network
from hmmrec.training.corpora.examples import Example

_RIDGE = 0.3  # of the mean variance is added to each direction's before whitening
_COMMON = 100  # a label with more glyphs counts in the whitening by the root of their number


def fit_averages(network: bytes, examples: Iterable[Example]) -> tuple[list[str], dict[str, np.ndarray]]:
    """Return the labels in some expressions, and the arrays that `hmmrec.model.averages.Averages` takes."""
    session = open_network(network)
    found: list[str] = []
    rows = []
    for example in examples:
        found += example.labels
        inputs = (hand_inputs(example.paths, example.groups(), alone) for alone in (False, True))
        rows.append(np.array([session.run(None, own)[0] for own in inputs]))
    vectors = np.concatenate(rows, axis=1)
    labels, numbers, counts = np.unique(found, return_inverse=True, return_counts=True)
    means = np.stack([vectors[:, numbers == number].mean(axis=1) for number in range(len(labels))], axis=1)
    weights = np.maximum(counts, _COMMON)[numbers] ** -0.5
    variances, directions = np.linalg.eigh(np.cov((vectors[0] - means[0, numbers]).T, aweights=weights))
    whitening = directions / np.sqrt(variances + _RIDGE * variances.mean())
    return labels.tolist(), {"whitening": whitening.astype(np.float16), "means": (means @ whitening).astype(np.float16)}
