"""Training the classic model's relation mixtures with pomegranate."""

from collections.abc import Sequence

import numpy as np
import torch
from pomegranate.distributions import Normal
from pomegranate.gmm import GeneralMixtureModel
from sklearn.cluster import KMeans

from hmmrec.features.geometry import group_boxes
from hmmrec.ink.arrays import Floats
from hmmrec.layout.mixture_relations import FAMILY, ROOT_RANKS, SHAPES, UNRELATED, relation_features, root_ranks
from hmmrec.notation.symbols import describe
from hmmrec.training.corpora.examples import Example

_COMPONENTS = 12
_SAMPLES_PER_COMPONENT = 250
_MOST_SAMPLES = 8000
_JITTER = 0.12  # added to the samples in place of a floor on the covariances, which pomegranate does not apply
_ABSENT = -1e4
_NEARBY = 6  # unrelated pairs that were written further apart than this are easy, and mostly left out


def train_relations(examples: Sequence[Example], seed: int) -> dict[str, np.ndarray]:
    """Return the arrays that `MixtureRelations` takes."""
    torch.set_num_threads(1)  # the products are too small to share
    torch.set_flush_denormal(True)  # EM's tiny responsibilities would slow it many times over
    rng = np.random.default_rng(seed)
    rows, keys = [], []
    roots = np.zeros((2, ROOT_RANKS))
    for example in examples:
        groups = example.groups()
        order = sorted(range(len(groups)), key=groups.__getitem__)
        place = np.argsort(order)
        box = group_boxes(example.paths, [groups[symbol] for symbol in order])
        shapes = np.array([SHAPES.index(describe(example.labels[symbol]).shape) for symbol in order])
        kinds = np.full((len(box), len(box)), UNRELATED)
        for parent, child, kind in example.tree:
            kinds[place[parent], place[child]] = kind
        np.add.at(roots, ((kinds.diagonal() != UNRELATED).astype(int), root_ranks(box)), 1)
        parents, children = np.nonzero(~np.eye(len(box), dtype=bool))
        kept = (kinds[parents, children] != UNRELATED) | (np.abs(parents - children) <= _NEARBY)
        kept |= rng.random(len(kept)) < 0.3
        parents, children = parents[kept], children[kept]
        rows.append(relation_features(box, shapes)[parents, children])
        keys.append(np.column_stack([shapes[parents], shapes[children], kinds[parents, children]]))
    features, (parent_shapes, child_shapes, relations) = np.concatenate(rows), np.concatenate(keys).T

    shape = (FAMILY.max() + 1, _COMPONENTS, UNRELATED + 1)
    size = features.shape[1]
    log_weights, means = np.full(shape, _ABSENT), np.zeros((*shape, size))
    covariances = np.broadcast_to(np.eye(size), (*shape, size, size)).copy()
    for family, relation in np.ndindex(shape[0], shape[2]):
        samples = features[(FAMILY[parent_shapes] == family) & (relations == relation)]
        if len(samples):
            weights, own_means, own_covariances = _mixture(rng.permutation(samples)[:_MOST_SAMPLES], rng)
            at = family, slice(len(weights)), relation
            log_weights[at], means[at], covariances[at] = np.log(weights), own_means, own_covariances
    counts = np.full((len(SHAPES), len(SHAPES), UNRELATED + 1), 0.2)
    np.add.at(counts, (parent_shapes, child_shapes, relations), 1)
    arrays = {
        "log_weights": log_weights,
        "means": means,
        "covariances": covariances,
        "priors": np.log(counts / counts.sum(axis=2, keepdims=True)),
        "roots": np.log((roots[1] + 0.1) / (roots.sum(axis=0) + 1)) - 4 * (np.arange(ROOT_RANKS) > 0),
    }
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def _mixture(samples: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Return the weights, means and covariances of a mixture with as many components as the samples can bear."""
    samples = samples + rng.normal(0, _JITTER, samples.shape)
    size = samples.shape[1]
    for components in range(min(len(samples) // _SAMPLES_PER_COMPONENT, _COMPONENTS), 1, -1):
        centres = KMeans(components, n_init=1, max_iter=10, random_state=int(rng.integers(2**31))).fit(samples)
        normals = [Normal(centre, 0.2 * np.eye(size), covariance_type="full") for centre in centres.cluster_centers_]
        mixture = GeneralMixtureModel(normals, np.full(components, 1 / components), max_iter=10, tol=1.0)
        try:
            mixture.fit(torch.from_numpy(samples))
        except (torch.linalg.LinAlgError, ValueError):  # a component got too few samples: try with one fewer
            continue
        means, covariances = (np.stack([getattr(n, name).numpy() for n in normals]) for name in ("means", "covs"))
        if np.isfinite(covariances).all():
            return mixture.priors.numpy(), means, covariances + 0.005 * np.eye(size)
    centred = samples - samples.mean(axis=0)
    covariance = (centred.T @ centred + 2 * np.eye(size)) / (len(samples) + 2)
    return np.ones(1), samples.mean(axis=0)[None], covariance[None]
