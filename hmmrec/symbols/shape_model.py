"""The look-up network, ready to run."""

from collections.abc import Sequence

import numpy as np
from onnxruntime import InferenceSession

from hmmrec.arrays import Floats
from hmmrec.ink.cleaning import Paths
from hmmrec.symbols.drawings import network_inputs

NETWORK = "shapes.onnx"
_SLANTS = np.array([[[1, 0], [0, 1]], [[1, 0], [0.1, 1]], [[1, 0], [-0.1, 1]]], np.float32)
_AT_ONCE = 32


def score_shapes(network: InferenceSession, glyphs: Sequence[Paths]) -> tuple[Floats, Floats]:
    """Return each glyph's log likelihoods (glyphs, shapes), and a unit vector (glyphs, width) to compare it by.

    Both are means over the glyph upright and slanted each way.
    """
    parts = []
    for start in range(0, len(glyphs), _AT_ONCE):
        views = [glyph @ slant for glyph in glyphs[start : start + _AT_ONCE] for slant in _SLANTS]
        outputs = network.run(None, network_inputs(views))
        parts.append([output.reshape(-1, len(_SLANTS), output.shape[1]).mean(axis=1) for output in outputs])
    scores, vectors = map(np.concatenate, zip(*parts, strict=True))
    return scores, vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
