"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Points: TypeAlias = Floats
"""(n, 2): x to the right, y down."""


def log_softmax(scores: Floats, axis: int = -1) -> Floats:
    """Return log probabilities proportional to exp(scores) along `axis`."""
    shifted = scores - scores.max(axis=axis, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=axis, keepdims=True))
