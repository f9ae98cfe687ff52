"""The line down an augmented matrix. It is no symbol, and a reader that takes it for one loses the whole table."""

import random

import numpy as np

from hmmrec.ink.arrays import Floats, Points
from hmmrec.notation.layout import INSIDE, KINDS, NEXT_ROW
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis import doodles

_NARROWEST = 0.4  # of a gap between columns, in units


def divider(example: Example, box: Floats, rng: random.Random) -> Points | None:
    """Return a stroke before the last column of a matrix, or down its middle. box: of each symbol, in units."""
    for opener, first, kind in example.tree:
        if KINDS[kind] != INSIDE or example.labels[opener] not in ("(", "["):
            continue
        inside = [first]
        for symbol in inside:
            inside += [child for parent, child, _ in example.tree if parent == symbol != child]
        lefts, rights = box[inside][box[inside, 0].argsort()][:, ::2].T
        rights = np.maximum.accumulate(rights)
        gaps = np.flatnonzero(lefts[1:] - rights[:-1] > _NARROWEST)
        if len(gaps) > 1 and any(KINDS[example.tree[symbol][2]] == NEXT_ROW for symbol in inside):
            gap = gaps[len(gaps) // 2 if len(gaps) % 2 and rng.random() < 0.5 else -1]
            x, (top, bottom) = (rights[gap] + lefts[gap + 1]) / 2, box[opener, 1::2]
            return doodles.through([(x + rng.gauss(0, 0.06), y + rng.gauss(0, 0.2)) for y in (top, bottom)], rng)
    return None
