"""A tree as the sequence of tokens that a prior predicts: each symbol, then its parts, then its right neighbour."""

from collections.abc import Mapping, Sequence

from hmmrec.layout.edges import edges
from hmmrec.layout.grammar import Edge
from hmmrec.notation.formula import Grid, to_layout
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, KINDS, NEXT_CELL, NEXT_ROW, RIGHT, SUB, SUP
from hmmrec.notation.symbols import Role, describe

END, CLOSE, UNKNOWN = len(KINDS), len(KINDS) + 1, len(KINDS) + 2
FIRST_LABEL = UNKNOWN + 1
"""Tokens below `END` open the relation of that number in `KINDS`. Label number i is token ``FIRST_LABEL + i``."""
CROHME_STYLE = CLOSE
"""A learned prior is started with this token, in place of `END`, to score a formula as one of CROHME's kind."""

_LAST_TO_FIRST = tuple(map(KINDS.index, (NEXT_ROW, NEXT_CELL, RIGHT, SUP, SUB, INSIDE, BELOW, ABOVE)))
_RIGHT, _ONWARD = KINDS.index(RIGHT), frozenset(map(KINDS.index, (NEXT_ROW, NEXT_CELL)))
_AS_SCRIPT = {KINDS.index(BELOW): KINDS.index(SUB), KINDS.index(ABOVE): KINDS.index(SUP)}


def outline(tree: Sequence[Edge], takes_limits: Sequence[bool]) -> list[int]:
    """Return a tree's tokens with ``~j`` in the place of symbol j, so that one outline serves any labels.

    A limit is the same formula under its operator or beside it, and gets the same tokens.
    """
    children: list[dict[int, int]] = [{} for _ in tree]
    pending = []
    for parent, child, kind in tree:
        if parent == child:
            pending.append(~child)
        else:
            children[parent][kind] = child
    tokens = []
    while pending:
        token = pending.pop()
        tokens.append(token)
        if token >= 0:
            continue
        own = children[~token]
        if takes_limits[~token]:
            own = {kind if _AS_SCRIPT.get(kind) in own else _AS_SCRIPT.get(kind, kind): own[kind] for kind in own}
        for kind in sorted(own, key=_LAST_TO_FIRST.index) if len(own) > 1 else own:
            part = ~own[kind]
            pending += (part,) if kind == _RIGHT else (part, kind) if kind in _ONWARD else (CLOSE, part, kind)
    return [*tokens, END]


def fill(tokens: Sequence[int], labels: Sequence[int]) -> tuple[int, ...]:
    """Put each symbol's token into an outline."""
    return tuple([token if token >= 0 else labels[~token] for token in tokens])


def tree_tokens(labels: Sequence[str], tree: Sequence[Edge], number: Mapping[str, int]) -> tuple[int, ...]:
    """Return a tree's tokens, for a model whose labels have the given numbers."""
    tokens = [FIRST_LABEL + number[label] if label in number else UNKNOWN for label in labels]
    return fill(outline(tree, [describe(label).role == Role.BIG for label in labels]), tokens)


def grid_tokens(grid: Grid, number: Mapping[str, int]) -> tuple[int, ...]:
    """Return a formula's tokens."""
    layout = to_layout(grid)
    return tree_tokens([symbol.label for symbol in layout.symbols], edges(layout), number)
