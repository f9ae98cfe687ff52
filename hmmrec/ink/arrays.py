"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Points: TypeAlias = Floats
"""(n, 2): x to the right, y down."""
Plane: TypeAlias = NDArray[np.complexfloating[Any, Any]]
"""Points as x + iy, so that one operation serves both."""


def log_softmax(scores: Floats, axis: int = -1) -> Floats:
    """Return log probabilities proportional to exp(scores) along `axis`."""
    shifted = scores - scores.max(axis=axis, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=axis, keepdims=True))


def softmax(scores: Floats) -> Floats:
    """Return probabilities proportional to exp(scores) along the last axis."""
    powers = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return powers / powers.sum(axis=-1, keepdims=True)


def largest(scores: Floats, count: int) -> tuple[list[list[float]], list[list[int]]]:
    """Return the `count` largest values of each row, falling, and their columns. Of equal ones the first leads."""
    rest, starts = scores.copy(), np.arange(0, scores.size, scores.shape[1])
    columns = np.empty((min(count, scores.shape[1]), len(scores)), np.intp)
    for found in columns:  # for a few, this is quicker than sorting
        rest.put(starts + rest.argmax(1, found), -np.inf)
    return scores.take(starts + columns).T.tolist(), columns.T.tolist()
