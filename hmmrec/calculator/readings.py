"""Answering a formula under each reading and each meaning that is about as likely as the first."""

from collections.abc import Sequence
from dataclasses import replace

from hmmrec.calculator.answer import Answer, MalformedError, Window, as_calculation_error
from hmmrec.calculator.answers.plot import plot
from hmmrec.calculator.answers.worksheet import Worksheet
from hmmrec.calculator.plain_text import plain_grid, plain_latex
from hmmrec.calculator.values.spelling import OR
from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import letters, sign_choices
from hmmrec.notation.formula import Grid, Node, walk
from hmmrec.notation.latex_writer import grid_to_latex


def answer_readings(readings: Sequence[Grid], with_plot: bool | Window = False, focus: range | None = None) -> Answer:
    """Return the answer to the first of some equally plausible readings, or to a later one if it is no formula at all.

    A reading that is well formed but has no value, such as 1/0, is never passed over for one that has.
    with_plot: may be the window to show. focus: the lines to answer, if the others are only their problem.
    """
    first, is_malformed = _answer(readings[0], with_plot, focus)
    if first.error is None and len(readings) > 1:
        note = f"the writing is unclear: it may also be {plain_grid(readings[1])}"
        return replace(first, notes=[note, *first.notes])
    for rank, grid in enumerate(readings[1:] if is_malformed else (), 2):
        answer, _ = _answer(grid, with_plot, focus)
        if answer.error is None:
            rival = f"The writing looks slightly more like {plain_grid(readings[0])}, but that makes no sense"
            note = f"this is the answer to {plain_grid(grid)}. {rival}: {first.error}"
            return replace(answer, rank=rank, notes=[note, *answer.notes])
    return first


def _answer(grid: Grid, with_plot: bool | Window, focus: range | None) -> tuple[Answer, bool]:
    """Return the answer to one reading, and whether it is malformed."""
    read = grid_to_latex(grid)
    try:
        sheet = _work_out(grid, focus)
        graph = plot(sheet.graphs, None if with_plot is True else with_plot) if with_plot and sheet.graphs else None
    except Exception as fault:  # none may end the worker
        return Answer(read, error=str(as_calculation_error(fault))), False
    notes = sheet.scope.meanings.notes
    if error := sheet.error:
        message = (f"line {sheet.line}: " if sheet.line else "") + str(error)
        symbol = error.place[0].symbol if error.place else None
        return Answer(read, 1, sheet.results, notes, None, message, symbol), isinstance(error, MalformedError)
    used = sorted({(fact.turn[0], fact.text) for fact in sheet.used if focus and fact.turn[0] not in focus})
    notes = [f"with {', '.join(text for _, text in used)}"] * bool(used) + notes
    return Answer(read, 1, sheet.results, notes, graph, used=[line for line, _ in used]), False


def _work_out(grid: Grid, focus: range | None) -> Worksheet:
    """Return the worksheet under the likeliest meanings. Results under others that are as likely stand beside."""
    columns = [node for node in walk(grid) if node.binomial]
    sheet = _with_each_sign(grid, focus)
    if columns and len(list(walk(grid))) > len(list(walk([[columns[:1]]]))) + 1:  # more than it and its closing bracket
        vectors = _with_each_sign(grid, focus, Meaning.VECTORS)
        may_count, tops = all(map(_may_count, columns)), {letters(one.cells[0][0]) for one in columns if one.cells}
        add_up = len(tops) > 1 and any("pmatrix" in result for result in vectors.results)  # but not in Pascal's rule
        if not vectors.error and (not may_count or (add_up and all(node.symbol is not None for node in columns))):
            return _put_beside(vectors, sheet, "as binomial coefficients") if may_count else vectors
        if add_up:
            _put_beside(sheet, vectors, "as vectors")
    meanings = sheet.scope.meanings
    if sheet.error or sheet.used_calculus or not (meanings.has_plain_angle or meanings.has_inverse):
        return sheet
    degrees = _with_each_sign(grid, focus, Meaning.DEGREES)
    if meanings.has_plain_angle:
        other = "in degrees there is no answer" if degrees.error else "the value in degrees is beside it"
        meanings.note(f"an angle without a degree sign is taken in radians; {other}")
        return _put_beside(sheet, degrees, "in degrees")
    for other in (other for other in degrees.results if other not in sheet.results):
        meanings.note(f"angles are given in radians; in degrees, the answer is {plain_latex(other)}")
    return sheet


def _with_each_sign(grid: Grid, focus: range | None, *chosen: Meaning) -> Worksheet:
    sheets = [Worksheet(variant, focus, Meanings(frozenset(chosen))) for variant in sign_choices(grid)]
    sheet, other = sheets[0], sheets[-1]
    if sheet.error or other.error:
        return sheet if sheet.error else other
    sheet.results = [OR.join(dict.fromkeys(pair)) for pair in zip(sheet.results, other.results, strict=False)]
    sheet.graphs += [graph for graph in other.graphs if graph not in sheet.graphs]
    return sheet


def _put_beside(sheet: Worksheet, other: Worksheet, how: str) -> Worksheet:
    if len(sheet.results) == len(other.results) and not other.error:
        pairs = zip(sheet.results, other.results, strict=True)
        sheet.results = [one if one == two else rf"{one} \text{{ ({how}: }} {two} \text{{)}}" for one, two in pairs]
    return sheet


def _may_count(column: Node) -> bool:
    """Tell whether a column may be a number of ways to choose."""
    top, bottom = (letters(line[0]) for line in column.cells or ())
    if top.isdecimal() and bottom.isdecimal():
        return int(top) >= int(bottom)
    return not bottom.startswith("-") and "." not in bottom and not top.startswith("-")
