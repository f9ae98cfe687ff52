"""Formulas as a document sets them: working is aligned at its relations, and tall brackets grow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hmmrec.notation.document import Block, Kind
from hmmrec.notation.documents.writer import plain, written
from hmmrec.notation.formula import MATRIX_BRACKETS, Grid, Node, Row, is_rule, to_grid, walk
from hmmrec.notation.latex_writer import first_relation, grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, Layout, TypedLayout
from hmmrec.notation.symbols import Role, canonical, describe
from hmmrec.notation.typed.commands import SWITCHES
from hmmrec.notation.typed.source import TOKEN

_CONNECTIVES = (r"\Rightarrow", r"\Leftrightarrow", r"\Leftarrow", r"\rightarrow")
_NO_OPERANDS = (Role.RELATION, Role.BINARY, Role.OPEN, Role.PUNCTUATION)


class Step(NamedTuple):
    """A line of working. grid: it has one line, unless it is a sum set in columns. tag: its number, or empty.

    typed: its LaTeX, if that was typed and says more than the grid. The grid then has all the lines that were typed.
    """

    grid: Grid
    tag: str
    typed: str = ""

    @property
    def latex(self) -> str:
        return self.typed or sized_latex(self.grid)

    def halves(self) -> tuple[Grid, Grid]:
        """Return what stands before the place at which lines are aligned, and the rest."""
        if len(self.grid) > 1:
            return [[[]]], self.grid
        row = [node for cell in self.grid[0] for node in cell]
        at = first_relation(row)
        if row[0].label in _CONNECTIVES and (later := first_relation(row[1:])):
            at = later + 1
        return [[row[:at]]], [[row[at:]]]


def steps(block: Block) -> list[Step]:
    """Return the lines of a displayed formula. There are none if the block is not one, or has words of its own."""
    if block.kind != Kind.FORMULA:
        return []
    found = []
    for number, line in enumerate(block.lines):
        if not (spans := written(line)):
            continue
        if len(spans) > 1 or spans[0].layout is None:
            return []
        tag = plain(block.tags[number]) if number < len(block.tags) else ""
        if isinstance(layout := spans[0].layout, TypedLayout):
            found.append(Step(to_grid(layout.styled), tag, layout.latex))
            continue
        grid = to_grid(layout)
        *first, last = [grid] if any(map(is_rule, grid)) else [[own] for own in grid]
        found += [Step(own, "") for own in first]
        found.append(Step(last, tag))
    return found


def inline_latex(layout: Layout) -> str:
    r"""Return a formula's LaTeX, with ``\left`` and ``\right`` on tall brackets."""
    return layout.latex if isinstance(layout, TypedLayout) else sized_latex(to_grid(layout))


def aligned_latex(step: Step) -> str:
    """Return a line for an environment that aligns, with its ``&``."""
    left, right = _typed_halves(step.typed) if step.typed else map(sized_latex, step.halves())
    return f"{'{}' * left.startswith('[')}{left} &{right}".strip()  # or the bracket would be an optional argument


def working_latex(working: Sequence[Step]) -> str:
    """Return the LaTeX of all the lines of a displayed formula, without their numbers."""
    if not any(step.typed for step in working):
        return sized_latex([line for step in working for line in step.grid])
    lines = r" \\ ".join(map(aligned_latex, working))
    return rf"\begin{{aligned}} {lines} \end{{aligned}}" if len(working) > 1 else working[0].typed


def _typed_halves(latex: str) -> tuple[str, str]:
    """Cut typed LaTeX before its first relation that is in no group, environment or brackets."""
    tokens, depth, braces = TOKEN.findall(latex), 0, 0
    for at, token in enumerate(() if SWITCHES.intersection(tokens) else tokens):
        role = describe(canonical(token)).role
        if role == Role.RELATION and not depth and not braces and at and tokens[at - 1] != r"\not":
            return "".join(tokens[:at]), "".join(tokens[at:])
        if token in ("{", r"\left") or token.startswith(r"\begin{"):
            braces += 1
        elif token in ("}", r"\right") or token.startswith(r"\end{"):
            braces -= 1
        else:
            depth += (role == Role.OPEN) - (role == Role.CLOSE)
    return "", latex


def sized_latex(grid: Grid) -> str:
    """Return the LaTeX of a formula's lines, with tall brackets that grow."""
    if len(grid) > 1 and not any(map(is_rule, grid)):
        lines = r" \\ ".join(aligned_latex(Step([line], "")) for line in grid)
        return rf"\begin{{aligned}} {lines} \end{{aligned}}"
    return grid_to_latex([[_sized([node for cell in line for node in cell])] for line in grid])


def _sized(row: Row) -> Row:
    """Return a copy of a row, with the commands in the labels of its tall pairs of brackets."""
    copy = [
        replace(
            node,
            parts={kind: _sized(part) for kind, part in node.parts.items()},
            cells=node.cells and [[_sized(cell) for cell in line] for line in node.cells],
        )
        for node in row
    ]
    for first, last in _pairs(row):
        if any(map(_is_tall, _without_scripts(row[first + 1 : last]))):
            copy[first].label, copy[last].label = r"\left" + row[first].label, r"\right" + row[last].label
    return copy


def _pairs(row: Row) -> list[tuple[int, int]]:
    """Return the places of each opening bracket and the one that closes it. A matrix's own are left out."""
    pairs: list[tuple[int, int]] = []
    opened: list[int] = []
    for index, node in enumerate(row):
        before, role = row[index - 1] if index else None, describe(node.label).role
        closes_matrix = before and before.cells is not None and MATRIX_BRACKETS.get(before.label) == node.label
        if node.cells is not None or closes_matrix:
            continue
        if role == Role.CLOSE:
            while opened and describe(row[opened[-1]].label).role == Role.FENCE:  # such as the bar of P(A|B)
                opened.pop()
        follows_operand = before and describe(before.label).role not in _NO_OPERANDS and opened[-1:] != [index - 1]
        closes_bar = role == Role.FENCE and follows_operand and opened and row[opened[-1]].label == node.label
        if closes_bar or (role == Role.CLOSE and opened):
            first = opened.pop()
            if not node.parts.keys() & {ABOVE, BELOW}:  # those would put it in braces, apart from its partner
                pairs.append((first, index))
        elif role in (Role.OPEN, Role.FENCE) and not node.parts:
            opened.append(index)
    return pairs


def _without_scripts(row: Row) -> Row:
    """Return the nodes of a row that are set at full size: its own, and those under its roots and accents."""
    holders = (Role.ROOT, Role.ACCENT, Role.UNDER)
    return [own for node in row for own in (walk([[[node]]]) if describe(node.label).role in holders else [node])]


def _is_tall(node: Node) -> bool:
    role = describe(node.label).role
    is_fraction = role == Role.BAR and ABOVE in node.parts and BELOW in node.parts
    return is_fraction or node.cells is not None or (role == Role.BIG and (node.label != r"\lim" or bool(node.parts)))
