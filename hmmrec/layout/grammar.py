"""Which trees are formulas: the relations that each symbol may take, and those that it must."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, KINDS, NEXT_CELL, NEXT_ROW, RIGHT, SUB, SUP
from hmmrec.notation.symbols import Role, describe

Edge: TypeAlias = tuple[int, int, int]
"""Parent, child and the index of the kind in `KINDS`. The root is its own parent, with kind 0."""

_RIGHT, _ABOVE, _BELOW, _INSIDE, _NEXT_CELL, _NEXT_ROW = map(
    KINDS.index, (RIGHT, ABOVE, BELOW, INSIDE, NEXT_CELL, NEXT_ROW)
)
_PARTS = {
    Role.OPERAND: (SUP, SUB),
    Role.FUNCTION: (SUP, SUB),
    Role.CLOSE: (SUP, SUB),
    Role.FENCE: (SUP, SUB),
    Role.BIG: (SUP, SUB, ABOVE, BELOW),
    Role.BAR: (ABOVE, BELOW),
    Role.RELATION: (ABOVE, BELOW),
    Role.ROOT: (INSIDE, ABOVE, SUP),
    Role.ACCENT: (BELOW, SUP, SUB),
    Role.UNDER: (ABOVE, SUP, SUB),
}
_NAME_ENDINGS = ("x", "n")  # max and min take a limit below


class Rule(NamedTuple):
    """What the grammar knows of a label. Labels with equal rules have the same trees."""

    allowed: tuple[bool, ...]  # for each of KINDS
    required: int | None
    fraction: bool
    opens: str | None  # the bracket that must close its matrix; empty for the brace of cases
    closes: str | None


class Violation(NamedTuple):
    """Edges that cannot all stay, unless the tree gains a child in the slot (parent, kind) that is `missing`."""

    edges: tuple[Edge, ...]
    missing: tuple[int, int] | None = None


@cache
def rule(label: str) -> Rule:
    """Return the rule for a label."""
    role = describe(label).role
    opens = "" if label == CASES_BRACE else MATRIX_BRACKETS.get(label)
    kinds = {NEXT_ROW} if role == Role.RULE else {RIGHT, NEXT_CELL, NEXT_ROW, *_PARTS.get(role, ())}
    if opens is not None:
        kinds.add(INSIDE)
    if label in _NAME_ENDINGS:
        kinds.add(BELOW)
    return Rule(
        tuple(kind in kinds for kind in KINDS),
        {Role.ROOT: _INSIDE, Role.ACCENT: _BELOW, Role.UNDER: _ABOVE}.get(role),
        role == Role.BAR,
        opens,
        label if label in MATRIX_BRACKETS.values() else None,
    )


def violation(tree: Sequence[Edge], rules: Sequence[Rule]) -> Violation | None:
    """Return one way in which a tree breaks the grammar, or None. ``tree[j]`` is the edge into symbol j."""
    slots: dict[tuple[int, int], Edge] = {}
    for edge in tree:
        parent, child, kind = edge
        if parent != child and not rules[parent].allowed[kind]:
            return Violation((edge,))
        # A baseline goes on either in the same cell or in the next.
        slot = (-1, 0) if parent == child else (parent, _RIGHT if kind == _NEXT_CELL else kind)
        if slot in slots:
            return Violation((slots[slot], edge))
        slots[slot] = edge
    for index, own in enumerate(rules):
        if own.required is not None and (index, own.required) not in slots:
            return Violation((), (index, own.required))
        if own.fraction:
            for one, other in ((_ABOVE, _BELOW), (_BELOW, _ABOVE)):
                if (index, one) in slots and (index, other) not in slots:
                    return Violation((slots[index, one],), (index, other))
        if own.opens and (inside := slots.get((index, _INSIDE))):
            after = slots.get((index, _RIGHT))
            if after is None:
                return Violation((inside,), (index, _RIGHT))
            if after[2] != _RIGHT or rules[after[1]].closes != own.opens:
                return Violation((inside, after))
            if (after[1], _INSIDE) in slots:
                return Violation((inside, after, slots[after[1], _INSIDE]))
    for edge in tree:
        if edge[2] >= _NEXT_CELL and (misplaced := _outside_table(edge, tree, rules)):
            return misplaced
    return None


def _outside_table(edge: Edge, tree: Sequence[Edge], rules: Sequence[Rule]) -> Violation | None:
    """Cells and rows belong to a matrix or to the whole formula, and a row starts at the first symbol of the last."""
    passable = (_RIGHT, _NEXT_CELL, _NEXT_ROW) if edge[2] == _NEXT_CELL else (_NEXT_ROW,)
    chain = [edge, tree[edge[0]]]
    while chain[-1][0] != chain[-1][1] and chain[-1][2] in passable:
        chain.append(tree[chain[-1][0]])
    parent, child, kind = chain[-1]
    fits = parent == child or (kind == _INSIDE and rules[parent].opens is not None)
    return None if fits else Violation(tuple(chain))
