"""Annotated ink in the form that training works on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hmmrec.features.geometry import Group, group_boxes
from hmmrec.ink.arrays import Ints, Points
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.ink import Ink
from hmmrec.layout.edges import edges, relations
from hmmrec.layout.grammar import Edge, rule, violation
from hmmrec.notation.layout import ABOVE, BELOW, KINDS, RIGHT, SUB, SUP, Layout, Symbol

_PRIME = r"\prime"
_BESIDE = {KINDS.index(ABOVE): KINDS.index(SUP), KINDS.index(BELOW): KINDS.index(SUB)}


@dataclass(frozen=True)
class Example:
    """Cleaned strokes with their truth.

    owner: (strokes,), the symbol of each stroke. tree: the edge into each symbol.
    coarse: the labels are CROHME's, which do not tell a centred dot from a full stop.
    """

    paths: Paths
    owner: Ints
    labels: tuple[str, ...]
    tree: tuple[Edge, ...]
    coarse: bool = False

    def groups(self) -> list[Group]:
        """Return each symbol's strokes."""
        groups: list[list[int]] = [[] for _ in self.labels]
        for stroke, symbol in enumerate(self.owner.tolist()):
            groups[symbol].append(stroke)
        return [tuple(group) for group in groups]

    def grammatical(self) -> bool:
        """Say whether the search could give this tree. A few truths have two subscripts on one symbol, or the like."""
        return violation(self.tree, [rule(label) for label in self.labels]) is None

    def layout(self) -> Layout:
        """Return the truth as a layout."""
        symbols = tuple(Symbol(label, group) for label, group in zip(self.labels, self.groups(), strict=True))
        return Layout(symbols, tuple(relations(self.tree)))


@dataclass(frozen=True)
class HeldOut:
    """An ink to tune on. It has an `example` if the strokes of its symbols are known."""

    paths: Paths
    latex: str
    example: Example | None


@dataclass(frozen=True)
class JoinedUp:
    """A real formula in which some strokes hold several symbols. Each of those is a symbol with an empty label.

    cuts: those strokes, each with the shares of its length at which its ligatures begin and end.
    """

    example: Example
    cuts: Sequence[tuple[Points, list[tuple[float, float]]]]


@dataclass(frozen=True)
class TuningSet:
    """What the networks report on as they learn. Besides `examples`, pages give their Markdown and their formulas."""

    examples: Sequence[Example] = ()
    documents: Sequence[str] = ()
    on_pages: Sequence[Example] = ()


def from_aligned(paths: Paths, layout: Layout) -> Example:
    """Return the example for cleaned strokes, each of which is in one symbol of a layout."""
    owner = np.empty(len(paths), int)
    for index, symbol in enumerate(layout.symbols):
        owner[list(symbol.strokes)] = index
    return Example(paths, owner, tuple(symbol.label for symbol in layout.symbols), edges(layout))


def from_annotated(ink: Ink, layout: Layout) -> Example:
    """Return the example for an ink and its truth, without the strokes that are in no symbol."""
    owner = np.full(len(ink.strokes), -1)
    for index, symbol in enumerate(layout.symbols):
        owner[list(symbol.strokes)] = index
    kept = np.flatnonzero(owner >= 0)
    if len(set(owner[kept].tolist())) != len(layout.symbols) or not len(kept):
        raise ValueError("a symbol has no strokes of its own")
    labels, tree = tuple(symbol.label for symbol in layout.symbols), edges(layout)
    if sum(parent == child for parent, child, _ in tree) != 1:
        raise ValueError("the symbols do not form one tree")
    example = Example(clean([ink.strokes[index].points for index in kept]), owner[kept], labels, tree)
    # Some labs mark every limit of an integral as above or below, wherever it was written.
    box = group_boxes(example.paths, example.groups())
    tree = tuple(
        (i, j, _BESIDE[kind])
        if labels[i] == r"\int" and kind in _BESIDE and box[j, 0] > (box[i, 0] + box[i, 2]) / 2
        else (i, j, kind)
        for i, j, kind in tree
    )
    return Example(example.paths, example.owner, labels, raise_primes(labels, tree), coarse=True)


def raise_primes(labels: tuple[str, ...], tree: tuple[Edge, ...]) -> tuple[Edge, ...]:
    """Make every prime a superscript, as LaTeX does. About half of CROHME's stand on the baseline instead."""
    right, sup = KINDS.index(RIGHT), KINDS.index(SUP)
    result = list(tree)
    for _, prime, _ in tree:
        base, _, kind = result[prime]
        if labels[prime] != _PRIME or kind != right or labels[base] == _PRIME:
            continue
        if any(parent == base and other == sup for parent, _, other in result):
            continue
        result[prime] = (base, prime, sup)
        run = [prime]
        for last in run:
            for parent, child, kind in tree:
                if parent == last and kind == right and labels[child] == _PRIME:
                    run.append(child)
                elif parent == last:
                    result[child] = (last, child, right) if kind == sup else (base, child, kind)
    return tuple(result)
