"""A row gathered into terms: numbers, function names, tables, and pairs of brackets with what they enclose.

MathML and Typst need all of this. LaTeX and AsciiMath need only the function names and the tables.
"""

import re
from dataclasses import dataclass, field, replace

from hmmrec.notation.formula import MATRIX_BRACKETS, Grid, Node, Row, function_at, is_rule
from hmmrec.notation.symbols import Role, describe

MAX_GROUPING = 24
"""Beyond this depth nothing more is grouped, so that a row of a thousand brackets does not nest a thousand deep."""

_NUMBER = re.compile(r"\d+(\.\d+)?")
_SIGNS = ("-", "+", r"\pm", r"\mp")
_NO_OPERANDS = (Role.RELATION, Role.BINARY, Role.BAR, Role.OPEN, Role.PUNCTUATION)


@dataclass(frozen=True)
class Term:
    """One or more neighbouring nodes that are set as a whole. With none of the optional fields, it is one symbol.

    node: the first node.
    parts: those of the last node, which belong to the whole: the exponent of ``(a+b)^2`` or ``12^2``.
    closing: the bracket that closes `inner` or the node's table, if any.
    is_sign: a plus or minus with nothing on its left to join.
    """

    node: Node
    parts: dict[str, Row] = field(default_factory=dict)
    number: str = ""
    function: str = ""
    inner: "list[Term] | None" = None
    closing: str = ""
    is_sign: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether it is a table or in brackets, and so an operand whatever its first symbol is."""
        return self.inner is not None or self.node.cells is not None

    @property
    def role(self) -> Role:
        """What it does in its row. A fraction is an operand."""
        own = describe(self.node.label).role
        if self.function and own != Role.BIG:
            return Role.FUNCTION
        return Role.OPERAND if self.is_whole or (own == Role.BAR and self.parts) else own


def terms(row: Row, depth: int = 0) -> list[Term]:
    """Return a row's terms. depth: how deep the row itself lies."""
    found: list[Term] = []
    openings: list[int] = []  # the places in `found` of the brackets that are still open
    for term in unpaired_terms(row, numbers=True):
        follows_operand = bool(found) and found[-1].role not in _NO_OPERANDS and openings[-1:] != [len(found) - 1]
        if term.node.apart:
            openings = [at for at in openings if found[at].role == Role.OPEN]
        if term.role == Role.CLOSE:
            while openings and found[openings[-1]].role == Role.FENCE:  # such as the bar of P(A|B)
                openings.pop()
        closes_bar = term.role == Role.FENCE and follows_operand and openings and found[openings[-1]].role == Role.FENCE
        if closes_bar or (term.role == Role.CLOSE and openings):
            at = openings.pop()
            if term.node.apart:
                found.append(Term(Node("", apart=True)))
            found[at:] = [Term(found[at].node, term.parts, inner=found[at + 1 :], closing=term.node.label)]
            continue
        if term.role in (Role.OPEN, Role.FENCE) and not term.parts and depth + len(openings) < MAX_GROUPING:
            openings.append(len(found))
        is_sign = term.node.label in _SIGNS and not term.parts and not follows_operand
        found.append(replace(term, is_sign=True) if is_sign else term)
    return found


def without_rules(grid: Grid) -> tuple[Grid, list[int]]:
    """Return a grid's lines of writing, and for each rule the number of lines above it.

    A rule at the top or the bottom gets an empty line on its other side.
    """
    lines: Grid = []
    rules: list[int] = []
    for line in grid:
        if not is_rule(line):
            lines.append(line)
        elif len(lines) not in rules:
            lines = lines or [[[]]]
            rules.append(len(lines))
    return [*lines, [[]]] if len(lines) in rules else lines, rules


def unpaired_terms(row: Row, numbers: bool = False) -> list[Term]:
    """Return a row's tables, function names and other symbols, and if asked its numbers. No brackets are paired."""
    found = []
    index = 0
    while index < len(row):
        node, count = row[index], 1
        closing = name = number = ""
        if node.cells is not None:
            bracket = MATRIX_BRACKETS.get(node.label)
            if bracket and any(n.label == bracket and n.cells is None for n in row[index + 1 : index + 2]):
                closing, count = bracket, 2
        elif function := function_at(row, index):
            name, count = function
        elif numbers and (number := _number_at(row, index)):
            count = len(number)
        index += count
        found.append(Term(node, row[index - 1].parts, number, name, closing=closing))
    return found


def _number_at(row: Row, start: int) -> str:
    """Return the number whose digits begin at `start`, if any. Only its last digit may have parts."""
    digits = ""
    for index in range(start, len(row)):
        node = row[index]
        is_digit = len(node.label) == 1 and node.label.isdecimal()
        is_point = node.label == "." and digits and "." not in digits
        if not (is_digit or is_point) or (digits and node.apart):
            break
        digits += node.label
        if node.parts:
            break
    match = _NUMBER.match(digits)
    return match[0] if match else ""
