"""Looking along a row of symbols, and the nodes that stand in it for what is no symbol."""

from collections.abc import Container, Iterator
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

from hmmrec.notation.formula import CASES_BRACE, Grid, Node, Row, walk
from hmmrec.notation.layout import SUB
from hmmrec.notation.symbols import SYMBOLS, Role

BRACKETS = {"(": ")", "[": "]", r"\{": r"\}", r"\lfloor": r"\rfloor", r"\lceil": r"\rceil"}
RELATIONS = ("=", "<", ">", r"\leq", r"\geq", r"\neq", r"\approx")
EQUALS = ("=", r"\approx")
DIGITS = frozenset("0123456789")
GAP = " "
"""The label of a wide gap."""
SYSTEM = "⎨"
"""The label that stands before each row of a braced system."""
BLANKS = (r"\square", "?")

_OTHER = "§"
_EITHER_SIGN = {r"\pm": "+-", r"\mp": "-+"}


def letters(row: Row, scripted: bool = False) -> str:
    """Return a character for each node, for regular expressions to search.

    What has no single character is §, and so is what has parts, unless it is a `scripted` digit, letter or bracket.
    """

    def letter(node: Node) -> str:
        text = node.label if len(node.label) == 1 or node.label not in SYMBOLS else SYMBOLS[node.label].unicode
        has_parts = node.parts and not (scripted and (text.isalnum() or text in ")]"))
        return _OTHER if len(text) != 1 or has_parts or node.cells is not None else text

    return "".join(map(letter, row))


def depths(row: Row) -> list[int]:
    """Return how many brackets enclose each node. A bracket does not enclose itself."""
    found, depth = [], 0
    for node in row:
        depth = max(depth - (node.label in BRACKETS.values()), 0)
        found.append(depth)
        depth += node.label in BRACKETS and not (node.label == CASES_BRACE and node.cells is not None)
    return found


def split(row: Row, separators: Container[str]) -> tuple[list[Row], Row]:
    """Return the pieces between the separators that stand outside brackets, and those separators."""
    cuts = [at for at, depth in enumerate(depths(row)) if not depth and row[at].label in separators]
    return [row[start + 1 : end] for start, end in pairwise([-1, *cuts, len(row)])], [row[at] for at in cuts]


def has_relation(row: Row) -> bool:
    """Tell whether a relation stands in a row, outside brackets."""
    return bool(split(row, RELATIONS)[1])


def without(node: Node, kind: str) -> Node:
    """Return a copy of a node that lacks one of its parts."""
    return replace(node, parts={other: part for other, part in node.parts.items() if other != kind})


def is_letter(label: str) -> bool:
    """Tell whether a label is a Latin or Greek letter."""
    info = SYMBOLS.get(label)
    return info is not None and info.role == Role.OPERAND and info.unicode.isalpha() and info.package is None


def is_fraction(node: Node) -> bool:
    return node.label == "-" and bool(node.parts)


def inner_rows(row: Row) -> Iterator[Row]:
    """Yield a row and all rows within it, but for the subscripts of names and the cases of a definition.

    The caller may change a row in place before the rows within it are visited.
    """
    yield row
    for node in row:
        for kind, part in node.parts.items():
            if not (kind == SUB and is_letter(node.label)):
                yield from inner_rows(part)
        for line in node.cells or ():
            for cell in line if node.label != CASES_BRACE else line[:-1]:
                yield from inner_rows(cell)


def sign_choices(grid: Grid) -> list[Grid]:
    """Return a formula with the upper of each ± and ∓, and with the lower; or just itself if it has none."""
    if not any(node.label in _EITHER_SIGN for node in walk(grid)):
        return [grid]
    variants = [deepcopy(grid), deepcopy(grid)]
    for choice, variant in enumerate(variants):
        for node in walk(variant):
            node.label = _EITHER_SIGN[node.label][choice] if node.label in _EITHER_SIGN else node.label
    return variants
