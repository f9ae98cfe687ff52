"""Spelling formulas in LaTeX. The result compiles with amsmath and amssymb, and in KaTeX and MathJax."""

import re

from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS, Grid, Node, Row, is_rule, needs_word_space, to_grid
from hmmrec.notation.latex_accents import accented
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP, Layout, TypedLayout
from hmmrec.notation.symbols import LONG_DIVISION, RULE, Role, describe
from hmmrec.notation.terms import unpaired_terms

ENVIRONMENTS = {"(": "pmatrix", "[": "bmatrix", "|": "vmatrix", CASES_BRACE: "cases", "": "matrix"}
_LONG_ARROWS = {r"\rightarrow": r"\xrightarrow", r"\leftarrow": r"\xleftarrow"}
_ENDS_IN_COMMAND = re.compile(r"\\[A-Za-z]+$")
_GROUPING = re.compile(r"\\.|[{}&]")
_MATRIX_COLUMNS = 10  # amsmath's matrices refuse more


def to_latex(layout: Layout) -> str:
    """Return a layout's LaTeX, without dollar signs."""
    return layout.latex if isinstance(layout, TypedLayout) else grid_to_latex(to_grid(layout))


def grid_to_latex(grid: Grid) -> str:
    """Return the LaTeX of a formula's lines. Several lines are aligned at their first relations."""
    lines = [[node for cell in line for node in cell] for line in grid]
    if len(lines) == 1:
        return _row(lines[0])
    if any(map(is_rule, grid)):
        return _environment("array", [[line] for line in lines], "{r}")
    aligned = []
    for line in lines:
        at = first_relation(line)
        aligned.append([line[:at], line[at:]])
    return _environment("aligned", aligned)


def first_relation(line: Row) -> int:
    """Return the place of the first relation outside brackets, or 0."""
    depth = 0
    for index, node in enumerate(line):
        role = describe(node.label).role
        if role == Role.RELATION and depth <= 0:
            return index
        depth += (role == Role.OPEN and node.label != CASES_BRACE) - (role == Role.CLOSE and node.label != r"\}")
    return 0


def _environment(name: str, grid: Grid, columns: str = "") -> str:
    body = ""
    for index, line in enumerate(grid):
        text = " & ".join(_row(cell, is_cell=True) for cell in line).strip()
        if is_rule(line) and name == "array":
            body += rf"{RULE} "
        else:  # a bracket at the start of a line would be taken for an optional argument
            body += "{}" * text.startswith("[") + text + (r" \\ " if index + 1 < len(grid) else " ")
    return rf"\begin{{{name}}}{columns} {body}\end{{{name}}}"


def _row(row: Row, is_cell: bool = False) -> str:
    """Return a row's LaTeX. is_cell: it stands directly in an environment, with no braces around it."""
    pieces: list[str] = []
    before = None
    for term in unpaired_terms(row):
        node = term.node
        if node.cells is not None:
            piece = _table(node, bool(term.closing)) + _scripts(term.parts)
        elif term.function:
            piece = _with_limits("\\" + term.function, term.parts)
        else:
            piece = _node(node, is_cell)
        if node.apart and (pieces or is_cell):
            pieces.append(r"\qquad")
        elif before and needs_word_space(before, node):
            pieces.append("\\ ")
        if pieces and piece[:1].isalnum() and _ENDS_IN_COMMAND.search(pieces[-1]):
            pieces.append(" ")
        pieces.append(piece)
        before = node
    return "".join(pieces)


def _table(node: Node, closed: bool) -> str:
    cells = node.cells or []
    ruled = any(map(is_rule, cells))
    if node.binomial and closed and not ruled:
        return r"\binom" + "".join("{" + _row(line[0]) + "}" for line in cells)
    width = max(map(len, cells), default=0)
    whole = closed or node.label in (CASES_BRACE, "")
    if whole and not ruled and width <= (2 if node.label == CASES_BRACE else _MATRIX_COLUMNS):
        return _environment(ENVIRONMENTS[node.label], cells)
    closing = MATRIX_BRACKETS[node.label] if closed else "."
    return rf"\left{node.label or '.'}" + _environment("array", cells, "{" + "c" * width + "}") + rf"\right{closing}"


def _node(node: Node, is_cell: bool) -> str:
    label, parts = node.label, dict(node.parts)
    role = describe(label).role
    text = label or "{}"
    if not parts and len(label) == 1:  # as most are
        return text
    if role == Role.BAR and ABOVE in parts and BELOW in parts:
        text = r"\frac" + _group(parts.pop(ABOVE)) + _group(parts.pop(BELOW))
    elif label.startswith(r"\textcircled"):
        text = r"\text{" + label + "}"
    elif role == Role.RULE:
        text = "-"
    elif label == LONG_DIVISION:
        text = r"\overline" + _group([Node(")"), *parts.pop(INSIDE, [])])
    elif role == Role.UNDER:
        text = label + _group(parts.pop(ABOVE, []))
    elif role == Role.ROOT:
        index = _optional(parts.pop(ABOVE, []), is_cell and BELOW not in parts, readings=2)
        text = r"\sqrt" + index + _group(parts.pop(INSIDE, []))
    elif role == Role.ACCENT:
        text = accented(node, _group(parts.pop(BELOW, [])))
    elif label in _LONG_ARROWS and ABOVE in parts:
        text = _LONG_ARROWS[label] + _optional(parts.pop(BELOW, []), is_cell) + _group(parts.pop(ABOVE))
    elif role == Role.BIG:
        return _with_limits(text, parts)
    return _stacked(text, parts)


def _with_limits(text: str, parts: dict[str, Row]) -> str:
    parts = dict(parts)
    for limit, script in ((BELOW, SUB), (ABOVE, SUP)):
        if limit in parts and script not in parts:
            parts[script] = parts.pop(limit)
    return _stacked(text, parts)


def _stacked(text: str, parts: dict[str, Row]) -> str:
    for kind, command in ((ABOVE, r"\overset"), (BELOW, r"\underset")):
        if kind in parts:
            text = command + _group(parts[kind]) + "{" + text + "}"
    if BELOW in parts and SUB in parts:
        text = "{" + text + "}"  # or MathJax sees two subscripts
    return text + _scripts(parts)


def _scripts(parts: dict[str, Row]) -> str:
    return "".join(mark + _group(parts[kind]) for kind, mark in ((SUB, "_"), (SUP, "^")) if kind in parts)


def _group(row: Row) -> str:
    return "{" + _row(row) + "}"


def _optional(row: Row, is_cell: bool, readings: int = 1) -> str:
    """Return an optional argument, in braces if it needs them.

    Within a cell, a bare ``&`` would end that cell while TeX is still reading the argument. TeX takes off a pair of
    braces at each of its `readings`.
    """
    text = _row(row)
    looks_grouped = text.startswith("{") and text.endswith("}")  # KaTeX takes these off even if they are no pair
    braces = readings if is_cell and _has_bare_ampersand(text) else int("[" in text or "]" in text or looks_grouped)
    return "[" + "{" * braces + text + "}" * braces + "]" if text else ""


def _has_bare_ampersand(latex: str) -> bool:
    depth = 0
    for token in _GROUPING.findall(latex):
        if token == "&" and not depth:
            return True
        depth += (token == "{") - (token == "}")
    return False
