"""A formula as nested rows, which is how notations spell it, and the way to and from a `Layout`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from hmmrec.errors import NotationError
from hmmrec.notation.layout import INSIDE, NEXT_CELL, NEXT_ROW, RIGHT, Layout, Relation, Symbol
from hmmrec.notation.symbols import FUNCTION_NAMES, RULE, Role, canonical, describe, word_of

MAX_DEPTH = 100
MATRIX_BRACKETS = {"(": ")", "[": "]", "|": "|"}
CASES_BRACE = r"\{"
_SIGNS = (Role.BINARY, Role.RELATION, Role.BAR)


@dataclass
class Node:
    """A symbol on a baseline, with all that hangs from it.

    label: empty where nothing is written, as for the base of ``{}^2`` or a matrix without brackets.
    symbol: its index in the layout that it came from, if any.
    parts: a row for each of ``Sup``, ``Sub``, ``Above``, ``Below`` and ``Inside`` that it has.
    cells: the table that this bracket opens. The closing bracket is the next node, and carries any exponent.
    binomial: the table is a binomial coefficient.
    apart: a wide gap comes before it. Only the nodes of a line, of a cell or over an underline may have one.
    """

    label: str
    symbol: int | None = None
    parts: dict[str, "Row"] = field(default_factory=dict)
    cells: "Grid | None" = None
    binomial: bool = False
    apart: bool = False


Row: TypeAlias = list[Node]
Grid: TypeAlias = list[list[Row]]
"""Rows of cells. A whole formula is a grid with one cell to a line."""


def walk(grid: Grid) -> Iterator[Node]:
    """Yield every node of a grid, each before its parts."""
    pending = [node for line in grid for cell in line for node in cell][::-1]
    while pending:
        node = pending.pop()
        yield node
        rows = [cell for line in node.cells or () for cell in line] + list(node.parts.values())
        pending.extend([child for row in rows for child in row][::-1])


def is_rule(line: list[Row]) -> bool:
    """Say whether a line of a grid is a horizontal rule and nothing else."""
    return [node.label for cell in line for node in cell] == [RULE]


def spelt_out(row: Row) -> Row:
    """Return a row with a node for each letter of its words, as LaTeX is parsed. Rows within it stay as they are."""
    spelt: Row = []
    for node in row:
        letters = [Node(canonical(letter), node.symbol) for letter in word_of(node.label) or ""]
        if letters:
            letters[0].apart, letters[-1].parts = node.apart, node.parts
        spelt += letters or [node]
    return spelt


def needs_word_space(before: Node, after: Node) -> bool:
    """Say whether one of two neighbours is a word that would run into the other. A sign brings its own space."""
    if after.apart or not (word_of(before.label) or word_of(after.label)):
        return False
    first, second = (describe(node.label.removeprefix(r"\left").removeprefix(r"\right")) for node in (before, after))
    if any(describe(n.label).role in _SIGNS and not (n.label == "-" and n.parts) for n in (before, after)):
        return False
    is_opening = first.role == Role.OPEN and before.cells is None
    return not is_opening and second.role not in (Role.CLOSE, Role.PUNCTUATION)


def function_at(row: Row, start: int) -> tuple[str, int] | None:
    """Return the function name that the nodes from `start` spell and the number of nodes, if they are several."""
    spelt, lengths = "", {}
    for count, node in enumerate(row[start : start + 6], 1):
        letters = describe(node.label).unicode
        if not (letters.isascii() and letters.islower()) or (node.apart and count > 1):
            break
        spelt += letters
        lengths[spelt] = count
        if node.parts:
            break
    for name in FUNCTION_NAMES if len(lengths) > 1 else ():
        count = lengths.get(name, 0)
        if count > 1:
            following = row[start + count : start + count + 1]
            has_argument = any(
                describe(node.label).role not in (Role.BINARY, Role.RELATION, Role.CLOSE, Role.PUNCTUATION)
                and (node.label != "-" or node.parts)
                for node in following
            )
            if has_argument or not name.endswith("h"):  # "sin h" alone is the sine of h
                return name, count
    return None


def to_grid(layout: Layout) -> Grid:
    """Return the lines of a layout.

    Any forest is taken, so that flawed truths and predictions can be spelt: further roots follow the first, and
    further children in one relation follow the first child.
    """
    children: list[list[Relation]] = [[] for _ in layout.symbols]
    has_parent = set()
    apart = {relation.child for relation in layout.relations if relation.gap}
    for relation in layout.relations:
        if relation.child not in has_parent:
            has_parent.add(relation.child)
            children[relation.parent].append(relation)

    def table(heads: list[int], depth: int) -> Grid:
        if depth > MAX_DEPTH:
            raise NotationError(f"the formula nests more than {MAX_DEPTH} levels deep")
        grid: Grid = [[[]]]
        pending = [(head, RIGHT) for head in reversed(heads)]
        while pending:
            index, kind = pending.pop()
            if kind == NEXT_ROW:
                grid.append([[]])
            elif kind == NEXT_CELL:
                grid[-1].append([])
            node = Node(layout.symbols[index].label, index, apart=index in apart)
            grid[-1][-1].append(node)
            if len(children[index]) == 1 and children[index][0].kind == RIGHT:  # as most have
                pending.append((children[index][0].child, RIGHT))
                continue
            by_kind: dict[str, list[int]] = {}
            for relation in children[index]:
                by_kind.setdefault(relation.kind, []).append(relation.child)
            for onward in (NEXT_ROW, NEXT_CELL, RIGHT):
                if onward in by_kind:
                    pending += [(child, onward) for child in reversed(by_kind.pop(onward))]
            for part, part_heads in by_kind.items():
                content = table(part_heads, depth + 1)
                if part == INSIDE and describe(node.label).role != Role.ROOT:
                    node.cells = content
                else:
                    node.parts[part] = [child for line in content for cell in line for child in cell]
        return grid

    grid = table([index for index in range(len(layout.symbols)) if index not in has_parent], 0)
    if any(relation.kind == NEXT_ROW for relation in layout.relations):
        tables = [node for node in walk(grid) if node.cells]
        if all(_may_be_binomial(node) for node in tables):
            for node in tables:
                node.binomial = True
    return grid


def _may_be_binomial(node: Node) -> bool:
    """Tell (n over k) from a column vector, which is drawn alike, by what it holds."""
    if node.label != "(" or not node.cells or [len(line) for line in node.cells] != [1, 1]:
        return False
    top, bottom = ("".join(child.label for child in line[0]) for line in node.cells)
    if top.isdecimal() and bottom.isdecimal():
        return len(top + bottom) < 8 and int(top) >= 5 and int(top) > int(bottom) >= 2
    return any(child.label in ("n", "N", "m") and not child.parts for child in node.cells[0][0])


def to_layout(grid: Grid) -> Layout:
    """Return the tree of a grid. Its symbols have no strokes, and are numbered as `walk` yields the written nodes."""
    nodes = [node for node in walk(grid) if node.label]
    number = {id(node): index for index, node in enumerate(nodes)}
    relations = []

    def link(parent: int | None, child: int | None, kind: str, gap: bool = False) -> None:
        if parent is not None and child is not None:
            relations.append(Relation(parent, child, kind, gap))

    def join(table: Grid) -> int | None:
        """Link all within a table, and return its first symbol."""
        heads: list[int] = []
        for line in table:
            previous = None
            for cell in line:
                kind = NEXT_CELL
                for node in cell:
                    index = number[id(node)] if node.label else join(node.cells or [])
                    if index is not None:
                        if previous is None:
                            link(heads[-1] if heads else None, index, NEXT_ROW)
                            heads.append(index)
                        link(previous, index, kind, node.apart and kind == RIGHT)
                        previous, kind = index, RIGHT
                    if node.label and node.cells:
                        link(index, join(node.cells), INSIDE)
                    for part, row in node.parts.items():
                        link(previous, join([[row]]), part)
        return heads[0] if heads else None

    join(grid)
    return Layout(tuple(Symbol(node.label) for node in nodes), tuple(relations))
