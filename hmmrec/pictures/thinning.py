"""Thinning ink to lines one pixel wide, by Guo and Hall's parallel algorithm A1.

scikit-image has the same algorithm, but takes longer to import than a picture takes to read.
"""

import numpy as np

from hmmrec.ink.arrays import Bools, Ints


def neighbour_steps(width: int) -> Ints:
    """Return the offsets of a pixel's 8 neighbours in a flattened picture, anticlockwise from the east."""
    return np.array([1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1])


def _removable(code: int, turn: int) -> bool:
    """Say whether a pixel may go, given one bit for each neighbour. `turn` is 0 or 4, for the two half-passes."""
    x = [bool(code >> (bit + turn) % 8 & 1) for bit in range(9)]
    sides = (0, 2, 4, 6)
    crossings = sum(not x[i] and (x[i + 1] or x[i + 2]) for i in sides)
    neighbours = min(sum(x[i] or x[i + 1] for i in sides), sum(x[i + 1] or x[i + 2] for i in sides))
    return crossings == 1 and 2 <= neighbours <= 3 and not ((x[1] or x[2] or not x[7]) and x[0])


_REMOVABLE = [np.array([_removable(code, turn) for code in range(256)]) for turn in (0, 4)]
_BITS = (1 << np.arange(8)).astype(np.uint8)[:, None]


def thin(mask: Bools) -> Bools:
    """Return the centre lines of `mask`, (height, width), with its pieces and holes kept."""
    padded = np.pad(mask, 1).astype(np.uint8, order="C")
    flat = padded.ravel()
    steps = neighbour_steps(padded.shape[1])[:, None]
    pixels = np.flatnonzero(flat.view(bool))
    while True:
        before = len(pixels)
        for removable in _REMOVABLE:
            gone = removable.take((flat.take(pixels + steps) * _BITS).sum(axis=0, dtype=np.uint8))
            flat[pixels[gone]] = 0
            pixels = pixels[~gone]
        if len(pixels) == before:
            return padded[1:-1, 1:-1].view(bool)
