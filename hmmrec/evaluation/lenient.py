"""The ``lenient`` metric: the tokens of a formula, such that all spellings of one drawing give the same ones."""

import re

from hmmrec.evaluation.tokens import read_latex, to_tokens
from hmmrec.notation.formula import Grid, Node, Row
from hmmrec.notation.layout import ABOVE, BELOW, SUB
from hmmrec.notation.symbols import RULE, Role, describe

DRAWN_AS = {
    r"\cdots": 3 * [r"\cdot"],
    r"\ldots": 3 * ["."],
    r"\parallel": 2 * ["|"],
    r"\triangle": [r"\Delta"],
    # MathWriting's labels merge these, as they do the script and Fraktur letters.
    r"\varepsilon": [r"\epsilon"],
    r"\ell": ["l"],
    **{"\\" + name: list(name) for name in ("sin", "cos", "tan", "log", "lim")},
}
_STYLED = re.compile(r"\\math(?:cal|frak)\{(.)\}")
_SET_OVER = {
    r"\rightarrow": r"\vec",
    "-": r"\bar",
    r"\sim": r"\tilde",
    r"\wedge": r"\hat",
    r"\cdot": r"\dot",
    ".": r"\dot",
}
_MARKED = {Role.ACCENT: BELOW, Role.UNDER: ABOVE}
_BRACES = (r"\overbrace", r"\underbrace")


def lenient_tokens(latex: str) -> list[str]:
    r"""Return the tokens of any text. ``\bar{x_1}`` and ``\overline{\mathbf x}_1`` give the same."""
    return drawn_tokens(read_latex(latex))


def drawn_tokens(formula: Grid) -> list[str]:
    """Return the lenient tokens of a formula that is in the normal form of the ``tokens`` metric."""
    return to_tokens(_lines(formula))


def _lines(table: Grid) -> Grid:
    """Return a table as plain lines. Where its columns were aligned is only a matter of spacing."""
    lines: Grid = []
    for number, cells in enumerate(table, 1):
        row = _row([node for cell in cells for node in cell])
        only = row[0] if len(row) == 1 else None
        if only and only.cells and not only.parts:
            lines += only.cells
        elif only and only.label == r"\underline" and list(only.parts) == [ABOVE] and number < len(table):
            lines += [[only.parts[ABOVE]], [[Node(RULE)]]]  # the rule under a sum set in columns
        elif row:
            lines.append([row])
    return lines


def _row(row: Row) -> Row:
    nodes: Row = []
    for node in row:  # a bracket and the table that it opens become neighbours
        is_both = node.label and node.cells is not None
        nodes += [Node(node.label), Node("", None, node.parts, node.cells)] if is_both else [node]
    drawn: Row = []
    for index, node in enumerate(nodes):
        parts = dict(zip(node.parts, map(_row, node.parts.values()), strict=True))
        if node.cells is None:
            drawn += _symbol(node.label, parts)
            continue
        is_matrix = 0 < index < len(nodes) - 1 and _are_brackets(nodes[index - 1], nodes[index + 1])
        cells = [list(map(_row, line)) for line in node.cells] if is_matrix else _lines(node.cells)
        is_one_cell = [len(line) for line in cells] in ([], [1]) and not parts
        drawn += (cells[0][0] if cells else []) if is_one_cell else [Node("", None, parts, cells)]
    return drawn


def _are_brackets(before: Node, after: Node) -> bool:
    opening, closing = (Role.FENCE if n.label == r"\parallel" else describe(n.label).role for n in (before, after))
    return opening in (Role.OPEN, Role.FENCE) and closing in (Role.CLOSE, Role.FENCE)


def _symbol(label: str, parts: dict[str, Row]) -> Row:
    """Return what one symbol is drawn as. Its parts have been through `_row`, and hang from the last node."""
    if label == r"\triangleq":
        return [Node("=", parts={**parts, ABOVE: [Node(r"\Delta")]})]
    *first, last = [styled[1]] if (styled := _STYLED.fullmatch(label)) else DRAWN_AS.get(label, [label])
    role, over = describe(label).role, parts.get(ABOVE, [])
    accent = _SET_OVER.get(over[0].label) if len(over) == 1 and not over[0].parts else None
    if accent and role == Role.OPERAND and BELOW not in parts:
        del parts[ABOVE]
        return [Node(accent, parts={**parts, BELOW: [Node(last)]})]
    marked = parts.get(_MARKED.get(role, ""), [])
    if len(marked) == 1 and label not in _BRACES and SUB not in parts:
        base = marked[0]
        if set(base.parts) - {_MARKED.get(describe(base.label).role)} == {SUB}:  # a hand does not show where it ends
            parts[SUB] = base.parts.pop(SUB)
    return [*map(Node, first), Node(last, parts=parts)]
