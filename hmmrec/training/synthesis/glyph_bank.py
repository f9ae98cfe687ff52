"""Real glyphs to set synthetic expressions in."""

import random
from collections.abc import Collection, Sequence
from itertools import accumulate

import numpy as np

from hmmrec.ink.cleaning import Paths
from hmmrec.notation.symbols import RULE, SYMBOLS
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material
from hmmrec.training.synthesis.composed_glyphs import RECIPES

_SAME_SHAPE = {
    r"\bar": "-",
    r"\underline": "-",
    RULE: "-",
    r"\vec": r"\rightarrow",
    r"\tilde": r"\sim",
    r"\hat": r"\wedge",
    r"\wedge": r"\hat \bigwedge",
    r"\Lambda": r"\wedge \bigwedge",
    r"\dot": r". \cdot",
    r"\cdot": ".",
    ".": r"\cdot",
    r"\circ": "o",
    r"\cdots": r"\ldots",
    r"\Sigma": r"\sum",
    r"\Pi": r"\prod",
    r"\prod": r"\Pi",
    r"\Delta": r"\triangle",
    r"\triangle": r"\Delta",
    **{rf"\big{name}": rf"\{name}" for name in ("cup", "cap", "vee", "wedge", "oplus", "otimes")},
    **{rf"\{name}": rf"\big{name}" for name in ("cup", "cap", "vee", "oplus", "otimes")},
}
"""Labels that differ from others in size or place alone, and so use their glyphs too."""

_OFTEN_DRAWN_AS = {
    **{letter: letter.swapcase() for letter in "cCoOpPsSuUvVwWxXzZ"},
    "K": "k",
    r"\omega": "w",
    r"\nu": "v",
    r"\rho": "p",
    r"\kappa": "K k",
    r"\chi": "X x",
    r"\upsilon": "v u",
    r"\epsilon": r"\in \varepsilon",
    r"\Phi": r"\phi",
    r"\phi": r"\Phi \emptyset",
    r"\Psi": r"\psi",
    r"\psi": r"\Psi",
    r"\Theta": r"\theta",
    r"\Pi": r"\pi",
    r"\top": "T",
    r"\cup": "U",
    r"\vee": "V",
    r"\langle": "<",
    r"\rangle": ">",
    r"\subset": "c",
}
"""Many writers make no difference between these. Lending their glyphs teaches the networks to ask size and context."""

_LENT = 0.15
_MORPHED = 0.4
_MORPH_DISTANCE = 0.2  # the mean distance between the points of two glyphs that are drawn the same way
_MOST_STROKES = 6
_MOST_EXPRESSIONS = 12000  # of a corpus, whose glyphs are kept in memory
_MOST_OF_A_HAND = 40  # glyphs of one label, among everyone's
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


def _written(expressions: Sequence[Example], corpus: range) -> dict[str, list[Paths]]:
    glyphs: dict[str, list[Paths]] = {}
    for index in corpus[:: 1 + len(corpus) // _MOST_EXPRESSIONS]:
        example = expressions[index]
        for label, group in zip(example.labels, example.groups(), strict=True):
            glyphs.setdefault(label, []).append(example.paths[list(group)])
    return glyphs


def _boxed(source: dict[str, list[Paths]]) -> dict[str, list[Paths]]:
    return {label: [g for g in map(boxed, glyphs) if _usable(label, g)] for label, glyphs in source.items()}


class GlyphBank:
    """Draws a glyph for a label, from each corpus in proportion to the root of how many it has."""

    def __init__(self, material: Material, labels: Collection[str] | None = None) -> None:
        written = [_written(material.expressions, corpus) for corpus in material.corpora()]
        by_hand = [_written(own, range(len(own))) for own in material.writers]
        self._hands = [_boxed(glyphs) for glyphs in by_hand]
        on_pages = {
            label: [g for hand in by_hand for g in hand.get(label, [])[:_MOST_OF_A_HAND]]
            for label in set().union(*by_hand)
        }
        written += [on_pages] if on_pages else []
        weights = [_EXPRESSION_WEIGHT] * len(written) + [1] * len(material.glyphs)
        sources = [_boxed(source) for source in (*written, *material.glyphs)]
        wanted = sorted(set(SYMBOLS).union(*written) if labels is None else labels)
        self._pools: dict[str, tuple[list[list[Paths]], list[float]]] = {}
        for label in wanted:
            pools = [
                (source[lender], weight * len(source[lender]) ** 0.5)
                for source, weight in zip(sources, weights, strict=True)
                for lender in (label, *_SAME_SHAPE.get(label, "").split())
                if source.get(lender)
            ]
            if pools:
                self._pools[label] = [pool for pool, _ in pools], list(accumulate(weight for _, weight in pools))
        self._recipes = {
            label: recipe
            for label in wanted
            if (recipe := RECIPES.get(label)) and all(needed in self._pools for needed in recipe.needs)
        }
        self.labels = tuple(label for label in wanted if label in self._pools or label in self._recipes)

    def draw(self, label: str, rng: random.Random, writer: int | None = None) -> Paths:
        """Return a boxed glyph: one of the material's `writer` with this number, if that one has drawn it."""
        if writer is not None and (glyphs := self._hands[writer].get(label)):
            return rng.choice(glyphs)
        recipe = self._recipes.get(label)
        if recipe and (label not in self._pools or rng.random() < recipe.share):
            return boxed(recipe.make(lambda part: self._real(part, rng), rng))
        if label in _OFTEN_DRAWN_AS and rng.random() < _LENT:
            lender = rng.choice(_OFTEN_DRAWN_AS[label].split())
            label = lender if lender in self._pools else label
        return self._real(label, rng)

    def _real(self, label: str, rng: random.Random) -> Paths:
        """Return someone's glyph, or one between two people's: a few dozen glyphs would be learnt by heart."""
        pools, weights = self._pools[label]
        pool = rng.choices(pools, cum_weights=weights)[0]
        glyph = rng.choice(pool)
        for other in rng.choices(pool, k=4) if label != r"\sqrt" and rng.random() < _MORPHED else ():
            if len(other) == len(glyph) and np.abs(other - glyph).mean() < _MORPH_DISTANCE:
                return boxed(glyph + (other - glyph) * rng.uniform(-0.45, 0.55))
        return glyph
