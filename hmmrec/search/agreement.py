"""One line is in one hand: glyphs written alike tend to share a label, and glyphs written otherwise tend not to."""

from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.ink.arrays import Bools, Floats, log_softmax
from hmmrec.ink.cleaning import Paths
from hmmrec.model.hands import Looks, log_ratios, shipped_hand_model

_SOFTNESS = 0.7  # multiplies the scores before they are taken as beliefs
_LEAST_STAKE = 0.02  # comparing costs time, so it is left out where it could hardly change a belief


def agreements(paths: Paths, segmentations: Sequence[Sequence[Group]], scores: Sequence[Floats]) -> list[Floats]:
    """Return (groups, labels) for each segmentation: how far its other glyphs speak for each label of a glyph.

    scores: (groups, labels) for each segmentation, from each glyph's own evidence. Every glyph is a sample of each
    label as far as these believe it. A row averages 0 over those beliefs, so that it favours no segmentation.
    """
    beliefs = [np.exp(log_softmax(_SOFTNESS * own)) for own in scores]
    pairs = [_worth_comparing(own) for own in beliefs]
    involved = [np.flatnonzero((own | own.T).any(axis=0)).tolist() for own in pairs]
    wanted = list(dict.fromkeys(groups[i] for groups, own in zip(segmentations, involved, strict=True) for i in own))
    results = [np.zeros_like(own) for own in scores]
    if not wanted:
        return results
    looks = shipped_hand_model().looks(paths, wanted)
    for groups, some, belief, compared, result in zip(segmentations, involved, beliefs, pairs, results, strict=True):
        rows = [wanted.index(groups[index]) for index in some]
        own = Looks(looks.vectors[rows], looks.rarities[rows])
        ratios = log_ratios(own, own, belief[some], compared[some][:, some])
        result[some] = ratios - (belief[some] * ratios).sum(axis=1, keepdims=True)
    return results


def _worth_comparing(beliefs: Floats) -> Bools:
    """Return (glyphs, other glyphs): whether the other may have a label that the glyph is in doubt about."""
    pairs = (beliefs * (1 - beliefs)) @ beliefs.T > _LEAST_STAKE
    np.fill_diagonal(pairs, False)
    return pairs
