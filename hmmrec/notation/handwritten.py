"""From a formula as someone typed it to the symbols that a hand draws for it."""

import re

from hmmrec.notation.formula import Grid, Node, Row, function_at, walk
from hmmrec.notation.latex_parser import spell
from hmmrec.notation.layout import BELOW
from hmmrec.notation.symbols import SYMBOLS, Role, describe

_PLAINER = {r"\varrho": r"\rho", r"\varkappa": r"\kappa", r"\imath": "i", r"\jmath": "j", r"\sharp": r"\#"}
_STYLED = re.compile(r"\\math(?:cal|frak|bb)\{(.)\}")
_RUNS = {(r"\cdot",) * 3: r"\cdots", (".",) * 3: r"\ldots", ("/",) * 2: r"\parallel"}


def rows_of(grid: Grid) -> list[Row]:
    """Return every row of a formula: its lines, its cells and its symbols' parts."""
    rows = [cell for line in grid for cell in line]
    for node in walk(grid):
        rows += [*node.parts.values(), *(cell for line in node.cells or () for cell in line)]
    return rows


def as_handwritten(grid: Grid, merge: bool = True) -> Grid:
    """Respell a formula in place, in the labels of the table of symbols.

    merge: make one symbol of three dots, or of the letters of ``sin``, as the recognizer does.
    """
    for row in rows_of(grid):
        for node in row:
            _respell(node)
        for index, node in enumerate(row):
            corners = "".join(other.label for other in row[index + 1 : index + 4])
            if node.label == r"\Delta" and re.fullmatch("[A-Z]{3}", corners):
                node.label = r"\triangle"
        if merge:
            _merge(row)
    return grid


def _respell(node: Node) -> None:
    if node.label not in SYMBOLS:
        node.label = _PLAINER.get(node.label) or _STYLED.sub(r"\1", node.label)
    if describe(node.label).role == Role.ACCENT and node.label not in (r"\bar", r"\overbrace") and len(node.parts) == 1:
        marked = node.parts.get(BELOW, [])
        if len(marked) == 1 and describe(marked[0].label).role == Role.OPERAND:  # a hat sits on x, not on all of x_1
            node.parts, marked[0].parts = {**node.parts, **marked[0].parts}, {}


def _merge(row: Row) -> None:
    index = 0
    while index < len(row):
        merged, count = [row[index]], 1
        if function := function_at(row, index):
            merged, count = spell(function[0]), function[1]
        for run, label in _RUNS.items() if row[index].label in (r"\cdot", ".", "/") else ():
            nodes = row[index : index + len(run)]
            if tuple(node.label for node in nodes) == run and not any(node.parts for node in nodes):
                merged, count = [Node(label)], len(run)
        merged[0].apart, merged[-1].parts = row[index].apart, row[index + count - 1].parts
        row[index : index + count] = merged
        index += len(merged)
