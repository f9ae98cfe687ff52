"""The classic relation model: mixtures over the geometry of a pair of symbols, given their shapes."""

from collections.abc import Mapping, Sequence

import numpy as np

from hmmrec.hmm.mixtures import FullMixtures
from hmmrec.ink.arrays import Floats, Ints, log_softmax
from hmmrec.notation.layout import KINDS
from hmmrec.notation.symbols import Shape

SHAPES = tuple(Shape)
UNRELATED = len(KINDS)
ROOT_RANKS = 6
_DENSITY_SHARE = 0.6  # the features repeat one another, which makes the densities too sure

# For each shape: the family whose mixtures it uses as a parent, how far down its box the axis of its line runs,
# and the share of its height that a small letter beside it would have (0 where its height says nothing).
_METRICS = {
    Shape.CENTRED: (0, 0.5, 1.0),
    Shape.ASCENDER: (0, 0.62, 0.68),
    Shape.DESCENDER: (0, 0.3, 0.58),
    Shape.TALL: (0, 0.5, 0.45),
    Shape.OPERATOR: (1, 0.5, 0.0),
    Shape.LOW: (1, 0.0, 0.0),
    Shape.HIGH: (1, 0.5, 0.0),
    Shape.BAR: (2, 0.5, 0.0),
    Shape.BRACKET: (3, 0.52, 0.45),
    Shape.BIG: (4, 0.5, 0.35),
    Shape.ROOT: (5, 0.6, 0.42),
}
FAMILY = np.array([_METRICS[shape][0] for shape in SHAPES])
_AXIS, _BODY = np.array([_METRICS[shape][1:] for shape in SHAPES]).T


def relation_features(box: Floats, shapes: Ints) -> Floats:
    """Return (parents, children, 13) for boxes (n, 4) in writing order, and their indices in `SHAPES`."""
    left, top, right, bottom = box.astype(np.float64).T
    width, height, x = right - left + 0.2, bottom - top + 0.2, (left + right) / 2
    axis = top + _AXIS[shapes] * (bottom - top) - 0.25 * (shapes == SHAPES.index(Shape.LOW))
    body = np.where(_BODY[shapes] > 0, _BODY[shapes] * (bottom - top) + 0.1, 0.75)
    scale = (body[:, None] + body) / 2
    others = ~np.eye(len(box), dtype=bool)

    # A child is the first on its line after its parent: count the symbols that come before it there.
    level = others & (x[:, None] < x) & (np.abs(axis[:, None] - axis) < 0.55 * scale)
    before = (others & (x > left[:, None])).astype(float) @ level

    # Nor does a relation cross a fraction bar or a root sign: count those that hold one of the pair and not the other.
    spans = others & (x > left[:, None]) & (x < right[:, None]) & (width[:, None] > 0.9 * width)
    over, under = spans & (axis < axis[:, None]), spans & (axis >= axis[:, None])
    is_bar = (shapes == SHAPES.index(Shape.BAR)) & over.any(axis=1) & under.any(axis=1)
    is_root = (shapes == SHAPES.index(Shape.ROOT))[:, None] & (axis > top[:, None]) & (axis < bottom[:, None])
    regions = np.vstack([over & is_bar[:, None], under & is_bar[:, None], spans & is_root]).astype(float)
    outside = (1 - regions) * np.vstack([others] * 3)
    crossings = outside.T @ regions + regions.T @ (1 - regions)

    order = np.arange(len(box))
    offsets = [
        (axis - axis[:, None]) / scale,
        (left - right[:, None]) / scale,
        (left - left[:, None]) / width[:, None],
        (right - right[:, None]) / width[:, None],
        (top - bottom[:, None]) / scale,
        (bottom - top[:, None]) / scale,
        (top - top[:, None]) / height[:, None],
        (bottom - bottom[:, None]) / height[:, None],
        (order - order[:, None]) / 2,
        before,
        crossings,
    ]
    sizes = np.log(body / body[:, None]), np.broadcast_to(np.log(width)[:, None], scale.shape)
    return np.stack([*np.arcsinh(2 * np.array(offsets)), *sizes], axis=-1)


def root_ranks(box: Floats) -> Ints:
    """Return how many symbols begin further left than each, counting no higher than ``ROOT_RANKS - 1``."""
    return np.minimum(box[:, 0].argsort(kind="stable").argsort(), ROOT_RANKS - 1)


class MixtureRelations:
    """Scores each relation by its posterior against the others and "unrelated"."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        parameters = zip(arrays["log_weights"], arrays["means"], arrays["covariances"], strict=True)
        self._mixtures = [FullMixtures(*family) for family in parameters]
        self._priors, self._roots = arrays["priors"], arrays["roots"]

    def __call__(self, box: Floats, shapes: Sequence[Shape]) -> Floats:
        """Return (parents, children, kinds), with the score of being the root at (j, j, 0)."""
        numbers = np.array([SHAPES.index(shape) for shape in shapes])
        features = relation_features(box, numbers)
        scores = self._priors[numbers[:, None], numbers].astype(np.float32)
        for family in np.unique(FAMILY[numbers]):
            parents = FAMILY[numbers] == family
            densities = self._mixtures[family](features[parents].reshape(-1, features.shape[-1]))
            scores[parents] += _DENSITY_SHARE * densities.reshape(-1, *scores.shape[1:])
        scores = log_softmax(scores)[..., :UNRELATED]
        nodes = np.arange(len(box))
        scores[nodes, nodes, 0] = self._roots[root_ranks(box)]
        return scores
