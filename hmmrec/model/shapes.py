"""The look-up network, ready to run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hmmrec.features.drawings import network_inputs
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

NETWORK = "shapes.onnx"
_AT_ONCE = 32


def score_shapes(network: "InferenceSession", glyphs: Sequence[Paths]) -> tuple[Floats, Floats]:
    """Return each glyph's log likelihoods (glyphs, shapes), and a unit vector (glyphs, width) to compare it by."""
    parts = [network.run(None, network_inputs(glyphs[at : at + _AT_ONCE])) for at in range(0, len(glyphs), _AT_ONCE)]
    scores, vectors = map(np.concatenate, zip(*parts, strict=True))
    return scores, vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
