"""What the other glyphs of a page, and those of its writer's profile, say of each glyph's labels."""

from collections.abc import Sequence

import numpy as np

from hmmrec.decoder.hand import Sample, Samples
from hmmrec.decoder.rivals import Glyph, Rivals
from hmmrec.ink.arrays import Floats, softmax
from hmmrec.model.scores import PageTuning

_REVISED, _LEAST_BELIEF = 0.6, 0.05  # the weight of the reviser in what a glyph is believed to be


def belief(glyph: Glyph) -> Floats:
    return softmax(np.array([option.score + _REVISED * option.revision for option in glyph.options]))


def likenesses(formulas: Sequence[Rivals], taught: Sequence[Sample], tuning: PageTuning) -> dict[Glyph, Floats]:
    """Return the log ratio for each option of each glyph. Its mean is 0, so that it favours no segmentation."""
    seen = [
        (number, glyph, Sample(option.label, glyph.shape, chance))
        for number, rivals in enumerate(formulas)
        for glyph in rivals.trees[0].glyphs
        for option, chance in zip(glyph.options, belief(glyph).tolist(), strict=True)
        if chance > _LEAST_BELIEF and glyph.shape is not None
    ]
    samples, owners = Samples([*(sample for *_, sample in seen), *taught]), np.array([number for number, *_ in seen])
    found: dict[Glyph, Floats] = {}
    for number, rivals in enumerate(formulas):
        glyphs = {glyph: np.zeros(len(glyph.options)) for rival in rivals.trees for glyph in rival.glyphs}
        found |= glyphs
        if not (doubtful := [glyph for glyph in glyphs if len(glyph.options) > 1 and glyph.shape is not None]):
            continue
        counted = np.ones((len(doubtful), len(seen) + len(taught)), bool)
        for at in np.flatnonzero(owners == number).tolist():  # no ink is evidence for itself
            strokes = set(seen[at][1].strokes)
            counted[:, at] = [strokes.isdisjoint(glyph.strokes) for glyph in doubtful]
        labels = [[option.label for option in glyph.options] for glyph in doubtful]
        ratios = samples.log_ratios([glyph.shape for glyph in doubtful], labels, tuning, counted)
        for glyph, own in zip(doubtful, ratios, strict=True):
            found[glyph] = own - softmax(np.array([option.score for option in glyph.options])) @ own
    return found
