"""Knowing the very ink of a sample again, so that what was taught keeps its label whatever the model makes of it."""

from collections.abc import Sequence

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.profiles.store import Example

_APART = 1e-3  # of a glyph's size: the most that a point may have moved, which is far less than a hand can repeat
_CURVED = 0.02  # of its size: a straighter stroke, or a dot, looks the same whatever it stands for


class SameInk:
    """The symbols that a writer has labelled, wherever they have been moved to and at any size."""

    def __init__(self, examples: Sequence[Example]) -> None:
        by_size: dict[int, list[tuple[str, Paths]]] = {}
        for example in examples:
            paths = clean(example.strokes)
            for symbol in example.separate_symbols:
                by_size.setdefault(len(symbol.strokes), []).append((symbol.label, paths[list(symbol.strokes)]))
        self._known = {
            size: ([label for label, _ in own], _outlines(np.array([glyph for _, glyph in own]))[0])
            for size, own in by_size.items()
        }

    def find(self, paths: Paths) -> dict[Group, str]:
        """Return the runs of strokes that are samples, each with its latest label. Mostly there are none."""
        found: dict[Group, str] = {}
        for size, (labels, known) in self._known.items():
            if size > len(paths):
                continue
            runs = np.arange(len(paths) - size + 1)[:, None] + np.arange(size)
            outlines, telling = _outlines(paths[runs])
            near = telling[:, None] & (np.abs(outlines[:, :1] - known[:, 0]) < _APART)
            for run, sample in np.argwhere(near):
                if np.abs(outlines[run] - known[sample]).max() < _APART:
                    found[tuple(runs[run].tolist())] = labels[sample]
        return found


def _outlines(glyphs: Floats) -> tuple[Floats, Bools]:
    """Return the sum of each glyph's strokes, which their order does not change, and whether it tells the glyph."""
    glyphs = glyphs - glyphs.mean(axis=(1, 2), keepdims=True)
    points = glyphs.reshape(len(glyphs), -1, 2)
    narrow, wide = np.linalg.eigvalsh(points.transpose(0, 2, 1) @ points).T
    sizes = np.maximum(np.abs(points).max(axis=(1, 2)), 1e-6)
    return glyphs.sum(axis=1).reshape(len(glyphs), -1) / sizes[:, None], narrow > _CURVED**2 * wide
