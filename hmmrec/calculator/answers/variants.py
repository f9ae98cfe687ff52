"""Working a formula out more than once: for each sign of ±, and for a second meaning that is as likely as the first."""

from collections.abc import Callable

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.answers.worksheet import Worksheet
from hmmrec.calculator.plain_text import plain_latex
from hmmrec.calculator.values.spelling import OR
from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import letters, sign_choices
from hmmrec.notation.formula import Grid, Node, walk


def work_out(grid: Grid, focus: range | None, on_start: Callable[[Worksheet], None]) -> Worksheet:
    """Return the finished worksheet. `on_start` gets each whose failure would be that of the whole formula."""
    columns = [node for node in walk(grid) if node.binomial]
    vectors = _attempt(grid, focus, Meaning.VECTORS) if columns and len(list(walk(grid))) > _size(columns[0]) else None
    if vectors and _are_vectors(columns, vectors):
        sheet = vectors
        if all(map(_may_count, columns)) and (binomials := _attempt(grid, focus)):
            _put_beside(sheet, binomials, "as binomial coefficients")
        return sheet
    sheet = _with_each_sign(grid, focus, frozenset(), on_start)
    if vectors and len({_entries(node)[0] for node in columns}) > 1 and _gives_vector(vectors):
        _put_beside(sheet, vectors, "as vectors")
    meanings = sheet.scope.meanings
    if sheet.used_calculus or not (meanings.has_plain_angle or meanings.has_inverse):
        return sheet
    degrees = _attempt(grid, focus, Meaning.DEGREES)
    if meanings.has_plain_angle:
        other = "the value in degrees is beside it" if degrees else "in degrees there is no answer"
        meanings.note(f"an angle without a degree sign is taken in radians; {other}")
        _put_beside(sheet, degrees or sheet, "in degrees")
    elif degrees:
        for other in (other for other in degrees.results if other not in sheet.results):
            meanings.note(f"angles are given in radians; in degrees, the answer is {plain_latex(other)}")
    return sheet


def _with_each_sign(
    grid: Grid, focus: range | None, chosen: frozenset[Meaning], on_start: Callable[[Worksheet], None]
) -> Worksheet:
    sheets = []
    for variant in sign_choices(grid):
        sheets.append(Worksheet(Meanings(chosen)))
        on_start(sheets[-1])
        sheets[-1].run(variant, focus)
    sheet, other = sheets[0], sheets[-1]
    pairs = zip(sheet.results, other.results, strict=False)
    sheet.results = [first if first == second else first + OR + second for first, second in pairs]
    sheet.graphs += [graph for graph in other.graphs if graph not in sheet.graphs]
    return sheet


def _attempt(grid: Grid, focus: range | None, *chosen: Meaning) -> Worksheet | None:
    try:
        return _with_each_sign(grid, focus, frozenset(chosen), lambda _: None)
    except CalculationError:
        return None


def _put_beside(sheet: Worksheet, other: Worksheet, how: str) -> None:
    if len(sheet.results) == len(other.results):
        sheet.results = [
            first if first == second else rf"{first} \text{{ ({how}: }} {second} \text{{)}}"
            for first, second in zip(sheet.results, other.results, strict=True)
        ]


def _size(column: Node) -> int:
    """Return how many nodes a column is written with, its closing bracket included."""
    return len(list(walk([[[column]]]))) + 1


def _entries(column: Node) -> tuple[str, str]:
    top, bottom = (letters(line[0]) for line in column.cells or ())
    return top, bottom


def _may_count(column: Node) -> bool:
    """Tell whether a column may be a number of ways to choose."""
    top, bottom = _entries(column)
    if top.isdecimal() and bottom.isdecimal():
        return int(top) >= int(bottom)
    return not bottom.startswith("-") and "." not in bottom and not top.startswith("-")


def _gives_vector(sheet: Worksheet) -> bool:
    return any("pmatrix" in result for result in sheet.results)


def _are_vectors(columns: list[Node], vectors: Worksheet) -> bool:
    """Columns that are drawn, not typed as binomials, are vectors if they add up to one; but not in Pascal's rule."""
    are_drawn = all(node.symbol is not None for node in columns)
    differ = len({_entries(node)[0] for node in columns}) > 1
    return not all(map(_may_count, columns)) or (are_drawn and differ and _gives_vector(vectors))
