"""Fitting the weights that rank rival readings."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hmmrec.evaluation.lenient import lenient_tokens
from hmmrec.ink.arrays import Bools, Floats


class Choice(NamedTuple):
    """The rivals for one ink: their evidence (rivals, terms), which of them are right, and how much the ink counts."""

    evidence: Floats
    right: Bools
    weight: float


@lru_cache(maxsize=2**14)
def spelling(latex: str, coarse: bool) -> tuple[str, ...]:
    """Return what two formulas share if they are the same. A `coarse` truth has one label for both kinds of dot."""
    return tuple(lenient_tokens(latex.replace(r"\cdots", r"\ldots ").replace(r"\cdot", ".") if coarse else latex))


def fit_weights(choices: Sequence[Choice], start: Sequence[float], least: Sequence[float | None]) -> list[float]:
    """Softmax regression over each ink's rivals, held weakly to the starting weights."""
    usable = [(evidence - evidence[0], right, weight) for evidence, right, weight in choices if right.any()]

    def loss(weights: Floats) -> tuple[float, Floats]:
        value, gradient = float(np.square(weights - start).sum()), 2 * (weights - start)
        for evidence, right, weight in usable:
            scores = evidence @ weights
            every, good = np.logaddexp.reduce(scores), np.logaddexp.reduce(scores[right])
            value += weight * (every - good)
            gradient += weight * (np.exp(scores - every) @ evidence - np.exp(scores[right] - good) @ evidence[right])
        return value, gradient

    bounds = [(own, None) for own in least]
    return minimize(loss, np.array(start, float), jac=True, bounds=bounds, method="L-BFGS-B").x.tolist()
