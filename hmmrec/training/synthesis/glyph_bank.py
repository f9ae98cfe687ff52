"""Real glyphs to set synthetic expressions in."""

import random
from collections.abc import Collection
from itertools import accumulate

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.training.corpora.material import Material

_BORROWED = {
    r"\bar": ("-",),
    r"\vec": (r"\rightarrow",),
    r"\tilde": (r"\sim",),
    r"\hat": (r"\hat", r"\wedge"),
    r"\wedge": (r"\hat", r"\wedge"),
    r"\dot": (".",),
    r"\cdot": (".",),
    r"\circ": (r"\circ", "o"),
    r"\cdots": (r"\cdots", r"\ldots"),
    r"\Sigma": (r"\Sigma", r"\sum"),
    r"\Pi": (r"\Pi", r"\prod"),
    r"\prod": (r"\Pi", r"\prod"),
}
_MOST_STROKES = 6
_EXPRESSION_WEIGHT = 1.3  # glyphs written within mathematics are the nearest to what users write


def boxed(paths: Paths) -> Paths:
    """Return a glyph moved to the origin, with its longer side a unit long."""
    moved = paths - paths.min(axis=(0, 1))
    return (moved / max(float(moved.max()), 1e-6)).astype(np.float32)


def knee(root: Paths) -> float:
    """Return the x at which a root sign's bar begins."""
    points = root.reshape(-1, 2)
    lowest = points[points[:, 1].argmax()]
    top = points[(points[:, 1] < 0.25 * lowest[1]) & (points[:, 0] >= lowest[0] - 0.05 * lowest[1])]
    return float(top[:, 0].min()) if len(top) else 1.0


def _usable(label: str, glyph: Paths) -> bool:
    width, height = glyph.max(axis=(0, 1))
    if label == r"\sqrt":
        return 0 < knee(glyph) < 0.6 * width
    if label == "-":
        return len(glyph) == 1 and height < 0.35 * width
    return len(glyph) <= _MOST_STROKES and (width > 0 or height > 0 or label == ".")


class GlyphBank:
    """Draws a glyph for a label, from each corpus in proportion to the root of how many it has."""

    def __init__(self, material: Material, labels: Collection[str] | None = None) -> None:
        written: dict[str, list[Paths]] = {}
        for example in material.expressions:
            for label, group in zip(example.labels, example.groups(), strict=True):
                written.setdefault(label, []).append(example.paths[list(group)])
        sources = [
            {label: [g for g in map(boxed, glyphs) if _usable(label, g)] for label, glyphs in source.items()}
            for source in (written, *material.glyphs)
        ]
        self._pools: dict[str, tuple[list[list[Paths]], list[float]]] = {}
        for label in sorted({*SYMBOLS, *written} if labels is None else labels):
            pools = [
                (source[lender], len(source[lender]) ** 0.5 * (_EXPRESSION_WEIGHT if source is sources[0] else 1))
                for source in sources
                for lender in _BORROWED.get(label, (label,))
                if source.get(lender)
            ]
            if pools:
                self._pools[label] = [pool for pool, _ in pools], list(accumulate(weight for _, weight in pools))
        self.labels = tuple(self._pools)

    def draw(self, label: str, rng: random.Random) -> Paths:
        """Return a boxed glyph."""
        pools, weights = self._pools[label]
        return rng.choice(rng.choices(pools, cum_weights=weights)[0])
