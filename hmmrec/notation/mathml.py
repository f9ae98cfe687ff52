"""Spelling formulas in Presentation MathML."""

import re

from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS, Grid, Node, Row, function_at, to_grid
from hmmrec.notation.latex_writer import first_relation
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP, Layout
from hmmrec.notation.markup import element, escape
from hmmrec.notation.symbols import Role, Shape, describe

NAMESPACE = "http://www.w3.org/1998/Math/MathML"
ATTACHMENTS = {
    "munder": (BELOW,),
    "mover": (ABOVE,),
    "munderover": (BELOW, ABOVE),
    "msub": (SUB,),
    "msup": (SUP,),
    "msubsup": (SUB, SUP),
}
"""The elements that attach parts to their first child, and the relations of their further children."""

_ATTACHING = {kinds: name for name, kinds in ATTACHMENTS.items()}
_OPERAND_SIGNS = ("!", "?", r"\prime", r"\forall", r"\exists", r"\vdots", r"\ddots", r"\%", r"\dagger")
_WIDE_MARKS = {r"\bar": "‾"}
_NUMBER = re.compile(r"\d+(\.\d+)?")
_APPLY_FUNCTION = '<mo lspace="0" rspace="0.167em">&#x2061;</mo>'


def to_mathml(layout: Layout) -> str:
    """Return a layout's ``math`` element, on one line."""
    return grid_to_mathml(to_grid(layout))


def grid_to_mathml(grid: Grid) -> str:
    """Return the ``math`` element of a formula's lines. Several lines are aligned at their first relations."""
    lines = [[node for cell in line for node in cell] for line in grid]
    if len(lines) == 1:
        body = _row(lines[0])
    else:
        cut = [[line[: first_relation(line)], line[first_relation(line) :]] for line in lines]
        body = _table(cut, ' displaystyle="true" columnalign="right left" columnspacing="0"')
    return element("math", body, attributes=f' xmlns="{NAMESPACE}" display="block"')


def token_name(label: str) -> str:
    """Return the token element that a symbol belongs in."""
    if label.isdecimal():
        return "mn"
    return "mi" if describe(label).role in (Role.OPERAND, Role.FUNCTION) and label not in _OPERAND_SIGNS else "mo"


def attach(base: str, parts: dict[str, str]) -> str:
    """Return an element with its limits and scripts around it. `parts` has one element for each relation."""
    for pair in ((BELOW, ABOVE), (SUB, SUP)):
        if kinds := tuple(kind for kind in pair if kind in parts):
            base = element(_ATTACHING[kinds], base, *(parts[kind] for kind in kinds))
    return base


def _row(row: Row) -> str:
    pieces = []
    index = 0
    while index < len(row):
        node, count, function = row[index], 1, None
        if node.cells is not None:
            following = row[index + 1 : index + 2]
            closed = any(n.label == MATRIX_BRACKETS.get(node.label) and n.cells is None for n in following)
            count += closed
            base = _bracketed(node, closed)
        elif function := function_at(row, index):
            base, count = element("mi", function[0]), function[1]
        elif number := _number_at(row, index):
            base, count = element("mn", number), len(number)
        elif _is_sign(row, index):
            base = _token(node.label, ' form="prefix"')
        else:
            base = ""
        parts = {}
        for kind, part in row[index + count - 1].parts.items():
            parts[kind] = _row(part)
        pieces.append(attach(base or _symbol(node, parts), parts))
        index += count
        if (function or describe(node.label).role == Role.FUNCTION) and index < len(row):
            pieces.append(_APPLY_FUNCTION)
    return pieces[0] if len(pieces) == 1 else element("mrow", *pieces)


def _is_sign(row: Row, index: int) -> bool:
    """Say whether a plus or minus within a row has nothing on its left to join. MathML infers it only at the start."""
    after_operator = index > 0 and describe(row[index - 1].label).role in (Role.RELATION, Role.BINARY, Role.OPEN)
    return after_operator and row[index].label in ("-", "+", r"\pm", r"\mp") and not row[index].parts


def _number_at(row: Row, start: int) -> str:
    """Return the number whose digits begin at `start`, if any. Only its last digit may have parts."""
    digits = ""
    for index in range(start, len(row)):
        label = row[index].label
        if not (len(label) == 1 and label.isdecimal()) and not (label == "." and digits and "." not in digits):
            break
        digits += label
        if row[index].parts:
            break
    match = _NUMBER.match(digits)
    return match[0] if match else ""


def _symbol(node: Node, parts: dict[str, str]) -> str:
    """Return a symbol's element, taking from `parts` those that go inside it."""
    role = describe(node.label).role
    if role == Role.BAR and ABOVE in parts and BELOW in parts:
        return element("mfrac", parts.pop(ABOVE), parts.pop(BELOW))
    if role == Role.ROOT:
        content = parts.pop(INSIDE, _row([]))
        return element("mroot", content, parts.pop(ABOVE)) if ABOVE in parts else element("msqrt", content)
    if role == Role.ACCENT:
        wide = len(node.parts.get(BELOW, ())) > 1
        character = _WIDE_MARKS.get(node.label) if wide else None
        mark = element("mo", character or describe(node.label).unicode, attributes=f' stretchy="{str(wide).lower()}"')
        return element("mover", parts.pop(BELOW, _row([])), mark)  # accent="true" makes Chromium overprint the base
    if describe(node.label).shape == Shape.BRACKET:
        spacing = ' lspace="0" rspace="0"' if role == Role.FENCE else ""
        return _token(node.label, ' stretchy="false"' + spacing)  # as in the LaTeX, which has no \left
    is_capital_greek = "Α" <= describe(node.label).unicode <= "Ω"
    return _token(node.label, ' mathvariant="normal"' if is_capital_greek else "")


def _token(label: str, attributes: str = "") -> str:
    return element(token_name(label), escape(describe(label).unicode), attributes=attributes) if label else _row([])


def _bracketed(node: Node, closed: bool) -> str:
    cells = node.cells or []
    if node.binomial and closed:
        body = element("mfrac", *(_row(line[0]) for line in cells), attributes=' linethickness="0"')
    else:
        body = _table(cells, ' columnalign="left"' if node.label == CASES_BRACE else "")
    if not node.label:
        return body
    return element("mrow", _token(node.label), body, _token(MATRIX_BRACKETS[node.label]) if closed else "")


def _table(grid: Grid, attributes: str) -> str:
    lines = []
    for line in grid:
        lines.append(element("mtr", *[element("mtd", _row(cell)) for cell in line]))
    return element("mtable", *lines, attributes=attributes)
