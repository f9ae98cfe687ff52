"""A page's formulas as the lines that the calculator takes, and which of them define what another uses."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from hmmrec.calculator.writing.rows import BLANKS, RELATIONS, depths
from hmmrec.notation.document import Span
from hmmrec.notation.formula import Grid, Node, Row, is_rule, to_grid, walk
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import SUB, Symbol
from hmmrec.notation.symbols import describe, word_of
from hmmrec.server.notebook import schema
from hmmrec.server.notebook.spans import span_of

UNTRACED = -1
_LINKS = (r"\Rightarrow", r"\Leftrightarrow", r"\therefore")
_CONSTANTS = (r"\pi",)
_LONGEST_KEPT = 20_000  # characters of a span's JSON


@dataclass(eq=False)
class Writing:
    """One line of a formula, or all of a sum that is set in columns. Requests share it, so it is never changed."""

    grid: Grid
    strokes: list[int]

    @cached_property
    def statements(self) -> list[Row]:
        return _statements(self.grid[0][0]) if len(self.grid) == 1 else []

    @cached_property
    def question(self) -> Row | None:
        """What stands before a final ``=``, back to the relation before that."""
        row = self.statements[-1] if self.statements else []
        row = row[:-1] if row and row[-1].label in BLANKS else row
        return _sides(row)[-2] or None if row and row[-1].label == "=" else None


@dataclass(eq=False)
class Line:
    """Some writing on its page. formula, row: which of the page's formulas it is in, and which of that one's lines."""

    formula: int
    row: int
    span: Span
    writing: Writing
    step: bool
    opens: bool

    @property
    def grid(self) -> Grid:
        return self.writing.grid

    @property
    def statements(self) -> list[Row]:
        return self.writing.statements


class Lines(list[Line]):
    """The lines of a page.

    traced: how many formulas, at the end, have nodes that number their `symbols`. The others have `UNTRACED`.
    """

    def __init__(self, formulas: Sequence[schema.Formula], traced: int = 0) -> None:
        super().__init__()
        self.symbols: list[Symbol] = []
        for number, formula in enumerate(formulas):
            first = len(self.symbols) if number >= len(formulas) - traced else None
            sent = formula.span.model_dump_json()
            span, writings = (_parsed if len(sent) < _LONGEST_KEPT else _parsed.__wrapped__)(sent, first)
            if span.layout and first is not None:
                self.symbols += span.layout.symbols
            for row, writing in enumerate(writings):
                self.append(Line(number, row, span, writing, formula.step, formula.opens and not row))


@lru_cache(maxsize=1000)  # after each stroke, nearly all of a page's formulas come again
def _parsed(sent: str, first: int | None) -> tuple[Span, list[Writing]]:
    """sent: a span's JSON. first: the number of its first symbol, if it is traced."""
    span, writings = span_of(schema.Span.model_validate_json(sent)), []
    for grid in split_lines(to_grid(span.layout)) if span.layout else ():
        strokes: set[int] = set()
        for node in walk(grid):
            if span.layout and node.symbol is not None:
                strokes.update(span.layout.symbols[node.symbol].strokes)
                node.symbol = UNTRACED if first is None else first + node.symbol
        writings.append(Writing(grid, sorted(strokes)))
    return span, writings


def split_lines(grid: Grid) -> list[Grid]:
    """Return a grid for each line, with one cell. A sum that is set in columns stays whole."""
    lines = [[[node for cell in line for node in cell]] for line in grid]
    return [lines] if any(map(is_rule, lines)) else [[line] for line in lines]


def names(rows: Iterable[Row]) -> set[str]:
    """Return the letters in some rows, each with its subscript."""
    return {_name(node) for node in walk([[*rows]]) if _is_letter(node)}


def definitions(above: Iterable[Row], wanted: set[str]) -> list[Row]:
    """Return the statements that last defined these names, and those that they use in turn, from the top."""
    found, wanted = [], set(wanted)
    for statement in reversed([*above]):
        if not wanted:
            break
        if (definition := as_definition(statement)) and (name := _name(definition[0])) in wanted:
            head, body = _sides(definition)
            wanted = (wanted - {name}) | (names([body]) - names([head[1:]]))
            found.append(definition)
    return found[::-1]


def as_definition(statement: Row) -> Row | None:
    """Return ``a = …`` or ``f(x) = …`` if a statement begins so. Of a chain, that is its first link."""
    head, *others = _sides(statement)
    if not (head and others and others[0] and statement[len(head)].label == "="):
        return None
    name, *rest = head
    labels = [node.label for node in rest]
    has_parameters = (
        labels[:1] == ["("] and labels[-1] == ")" and all(_is_letter(n) or n.label == "," for n in rest[1:-1])
    )
    is_head = _is_letter(name) and name.parts.keys() <= {SUB} and (not rest or has_parameters)
    is_open = _name(name) in names([others[0]]) or others[0][0].label in BLANKS
    return statement[: len(head) + 1 + len(others[0])] if is_head and not is_open else None


def is_equation(statement: Row) -> bool:
    sides = _sides(statement)
    return len(sides) > 1 and all(sides)


def _is_letter(node: Node) -> bool:
    text = describe(node.label).unicode if node.label and not word_of(node.label) else ""
    return len(text) == 1 and text.isalpha() and node.label not in _CONSTANTS


def _name(node: Node) -> str:
    return node.label + (f"_{grid_to_latex([[node.parts[SUB]]])}" if SUB in node.parts else "")


def _sides(row: Row) -> list[Row]:
    sides: list[Row] = [[]]
    for node in row:
        if node.label in RELATIONS:
            sides.append([])
        else:
            sides[-1].append(node)
    return sides


def _statements(row: Row) -> list[Row]:
    """Cut a line such as ``a=3, b=4`` wherever both sides of a comma, a word or a gap have a relation."""
    found: list[Row] = []
    for before, piece in _pieces(row):
        if found and not (len(_sides(found[-1])) > 1 and len(_sides(piece)) > 1):
            found[-1] = [*found[-1], *before, *piece]
        elif piece:
            found.append(piece)
    return [own[:-1] if own[-1].label in ",;." and len(own) > 1 else own for own in found]


def _pieces(row: Row) -> Iterator[tuple[Row, Row]]:
    """Yield the runs of a row, each with the separator before it."""
    before: Row = []
    piece: Row = []
    for at, (node, depth) in enumerate(zip(row, depths(row), strict=True)):
        around = [own.label.isdecimal() for own in (*row[max(at - 1, 0) : at], *row[at + 1 : at + 2])]
        separates = node.label in (";", *_LINKS) or word_of(node.label) or (node.label == "," and around != [True] * 2)
        if not depth and (separates or (node.apart and node.label not in RELATIONS)):
            yield before, piece
            before, piece = ([node], []) if separates else ([], [node])
        else:
            piece.append(node)
    yield before, piece
