"""Between a layout's relations and the edges that the search works with.

To the search, a wide gap in a line is the start of another cell. In a layout it is a ``Right`` with `Relation.gap`.
"""

from collections.abc import Sequence

from hmmrec.layout.grammar import Edge
from hmmrec.notation.layout import KINDS, NEXT_CELL, NEXT_ROW, RIGHT, Layout, Relation

_ONWARD = frozenset(map(KINDS.index, (RIGHT, NEXT_CELL, NEXT_ROW)))


def edges(layout: Layout) -> tuple[Edge, ...]:
    """Return the edge into each symbol of a layout."""
    tree = [(index, index, 0) for index in range(len(layout.symbols))]
    for relation in layout.relations:
        kind = NEXT_CELL if relation.gap else relation.kind
        tree[relation.child] = (relation.parent, relation.child, KINDS.index(kind))
    return tuple(tree)


def relations(tree: Sequence[Edge]) -> list[Relation]:
    """Return the relations of a tree, in which ``tree[j]`` is the edge into symbol j."""
    return [
        Relation(parent, child, RIGHT, gap=True)
        if KINDS[kind] == NEXT_CELL and on_main_line(tree, parent)
        else Relation(parent, child, KINDS[kind])
        for parent, child, kind in tree
        if parent != child
    ]


def on_main_line(tree: Sequence[Edge], symbol: int) -> bool:
    """Say whether a symbol stands on the baseline of a whole line, and not in a part of another symbol."""
    while tree[symbol][0] != symbol and tree[symbol][2] in _ONWARD:
        symbol = tree[symbol][0]
    return tree[symbol][0] == symbol
