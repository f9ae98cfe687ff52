"""One line is in one hand: glyphs written alike tend to share a label, and glyphs written otherwise tend not to."""

from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.features.hands import Drawn
from hmmrec.ink.arrays import Bools, Floats, softmax
from hmmrec.ink.cleaning import Paths
from hmmrec.model.hands import Looks, log_ratios, shipped_hand_model

_SOFTNESS = 0.7  # multiplies the scores before they are taken as beliefs
_LEAST_STAKE = 0.06  # comparing costs time, so it is left out where it could hardly change a reading
_BELIEVED = 2  # of a glyph's best labels; it believes the others too little to reach that stake


def agreements(
    paths: Paths,
    segmentations: Sequence[Sequence[Group]],
    scores: Sequence[Floats],
    doubts: Sequence[Floats],
    drawn: Drawn | None = None,
) -> list[Floats | None]:
    """Return (groups, labels) for each segmentation: how far its other glyphs speak for each label of a glyph.

    scores: (groups, labels) for each segmentation, from each glyph's own evidence. Every glyph is a sample of each
    label as far as these believe it. A row averages 0 over those beliefs, so that it favours no segmentation.
    doubts: likewise, the chance that a glyph has a label times the chance that it has another. A glyph is compared
    only with those that may have a label which it is in doubt about. If none is, the segmentation gets None.
    """
    beliefs = [softmax(_SOFTNESS * own) for own in scores]
    pairs = [_worth_comparing(*own) for own in zip(doubts, beliefs, strict=True)]
    involved = [np.flatnonzero((own | own.T).any(axis=0)).tolist() for own in pairs]
    wanted = list(dict.fromkeys(groups[i] for groups, own in zip(segmentations, involved, strict=True) for i in own))
    results: list[Floats | None] = [None] * len(segmentations)
    if not wanted:
        return results
    looks = shipped_hand_model().looks(paths, wanted, drawn)
    for place, (groups, some) in enumerate(zip(segmentations, involved, strict=True)):
        if rows := [wanted.index(groups[index]) for index in some]:
            own, believed = Looks(looks.vectors[rows], looks.rarities[rows]), beliefs[place][some]
            ratios = log_ratios(own, own, believed, pairs[place][some][:, some])
            results[place] = result = np.zeros_like(scores[place])
            result[some] = ratios - (believed * ratios).sum(axis=1, keepdims=True)
    return results


def _worth_comparing(doubts: Floats, beliefs: Floats) -> Bools:
    """Return (glyphs, other glyphs): whether the other may have a label that the glyph is in doubt about."""
    pairs = doubts @ beliefs.T > _LEAST_STAKE
    pairs.flat[:: len(pairs) + 1] = False
    return pairs


def label_doubts(
    labellings: Sequence[Sequence[int]], chances: Sequence[float], ranks: Sequence[Sequence[int]], labels: int
) -> Floats | None:
    """Return the doubts (groups, labels) that some readings of one segmentation leave.

    ranks: each group's labels, best first. None is returned unless a label in doubt is among another group's best.
    """
    total, found = sum(chances), []
    for group, own in enumerate(zip(*labellings, strict=True)):
        if len(distinct := set(own)) > 1:
            shares = dict.fromkeys(distinct, 0.0)
            for label, chance in zip(own, chances, strict=True):
                shares[label] += chance
            found += [(group, label, share * (total - share)) for label, share in shares.items()]
    if not any(
        label in best[:_BELIEVED] and other != group
        for group, label, doubt in found
        if doubt > _LEAST_STAKE
        for other, best in enumerate(ranks)
    ):
        return None
    doubts = np.zeros((len(labellings[0]), labels), np.float32)
    for group, label, doubt in found:
        doubts[group, label] = doubt
    return doubts
