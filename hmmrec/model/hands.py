"""The model that says how far a writer's samples of a label make a glyph likelier under that label."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.features.hands import hand_inputs
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.ink.cleaning import Paths
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

NETWORK = "hands.onnx"
SHARPNESS = 14.0  # the log ratio that one sample gives grows so much with the cosine between it and the glyph
NOVELTY = 1.0  # writing a label in a new way counts as so many samples
_CAUTION = 0.5  # the networks are surer of hands that they were trained on than they should be of new ones


class Looks(NamedTuple):
    """Unit vectors (glyphs, width), and the rarities (glyphs, 2) of each glyph as the one read and as a sample."""

    vectors: Floats
    rarities: Floats


class HandModel:
    """Compares glyphs. It does not depend on the recognizer, so it serves any."""

    def __init__(self, folder: ModelFolder) -> None:
        self._network = folder.network(NETWORK)

    def looks(self, paths: Paths, groups: Sequence[Group]) -> Looks:
        """Describe some groups of a cleaned ink."""
        return Looks(*self._network.run(None, hand_inputs(paths, groups, written_alone(paths, groups))))


def written_alone(paths: Paths, groups: Sequence[Group]) -> Bools:
    """Return whether each group is the whole ink, so that its size says nothing."""
    return np.array([len(group) == len(paths) for group in groups])


@cache
def shipped_hand_model() -> HandModel:
    """Return the shipped model, which is loaded once."""
    return ModelFolder(SHIPPED / "hands", kinds=("hands",)).checked(HandModel)


def log_ratios(glyphs: Looks, samples: Looks, labelled: Floats) -> Floats:
    """Return (glyphs, labels): the log of how much likelier a glyph is under a label from this hand than from any.

    labelled: (samples, labels), how far a sample has a label, from 0 to 1. A label without samples gets 0.
    """
    alike = SHARPNESS * glyphs.vectors @ samples.vectors.T + glyphs.rarities[:, :1] + samples.rarities[:, 1]
    return np.log((NOVELTY + np.exp(_CAUTION * alike) @ labelled) / (NOVELTY + labelled.sum(axis=0)))
