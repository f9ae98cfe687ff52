"""The answers to a page's formulas, with the variables and functions that are defined above each."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from hmmrec.calculator.answer import Answer
from hmmrec.calculator.plain_text import plain_row
from hmmrec.notation.document import DOUBTFUL
from hmmrec.notation.formula import Grid, Row
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.server import schema
from hmmrec.server.notebook.lines import UNTRACED, Line, Lines, as_definition, definitions, is_equation, names
from hmmrec.server.typesetting import typeset

Calculate = Callable[[Grid, bool], Answer]
"""Works out a formula, with or without its plot."""

_ABOUT_AS_PROBABLE = 0.5  # the least odds of a rival that is named
_LARGEST_SYSTEM = 4


def answers(lines: Lines, calculate: Calculate) -> list[dict[str, Any]]:
    """Return the answer to each line that ends in ``=``."""
    found = []
    for at, line in enumerate(lines):
        if line.writing.question:
            answer, doubtful = _asked(lines[:at], line, calculate)
            result = _typeset(answer.results[-1]).model_dump() if answer.results else None
            place = {"formula": line.formula, "row": line.row, "strokes": line.writing.strokes}
            found.append(place | {"result": result, "notes": answer.notes, "error": answer.error, "doubtful": doubtful})
    return found


def last_answer(lines: Lines, calculate: Calculate) -> schema.Calculation:
    """Work out the last formula, whatever it is: an equation is solved, and a function is plotted."""
    own = [line for line in lines if line.formula == lines[-1].formula]
    above, grid = lines[: -len(own)], [row for line in own for row in line.grid]
    if len(own) == 1 and own[0].writing.question:
        answer, _ = _asked(above, own[0], calculate)
    else:
        if grid[0][0][0].label == "=" and len(grid[0][0]) > 1:  # it carries on from the line above
            grid = [[grid[0][0][1:]], *grid[1:]]
        statements = [statement for line in own for statement in line.statements]
        heads = [head for statement in statements if (head := as_definition(statement))]
        free = {"x"} if any(head[0].label == "y" or head[1].label != "=" for head in heads) else set()
        wanted = names(row for (row,) in grid) - free - names(head[:1] for head in heads)
        given = definitions(_statements(above), wanted)
        if len(statements) == 1 and is_equation(statements[0]) and not heads:
            given, grid = _system(above, own[0], given)
        answer = _with_given(given, grid, calculate, plot=True)
        answer = replace(answer, notes=[*_doubts(own[:1]), *answer.notes])
    at_fault = answer.error_symbol
    return schema.Calculation(
        read=_typeset(lines[-1].span.text),
        rank=1,
        results=[_typeset(result) for result in answer.results],
        notes=answer.notes,
        plot=answer.plot,
        error=answer.error,
        error_strokes=[] if at_fault is None or at_fault == UNTRACED else list(lines.symbols[at_fault].strokes),
    )


def _asked(above: Sequence[Line], line: Line, calculate: Calculate) -> tuple[Answer, bool]:
    """Return the one result of a line that ends in ``=``, and whether the writing that it rests on is in doubt."""
    question, statements = line.writing.question or [], [*_statements(above), *line.statements[:-1]]
    given = definitions(statements, names([question]))
    spelt = grid_to_latex([[question]])
    if len(question) == 1 and names([question]) and not question[0].parts:  # "x =" below the equations for it
        equations = [*takewhile(lambda row: is_equation(row) and not as_definition(row), statements[::-1])]
        if spelt in names(equations[:1]):
            return _solved(equations, question, statements, calculate), bool(_doubts([*above[-1:], line]))
    answer = _with_given(given, [[question]], calculate)
    used = [own for own in above if any(row[0] is one[0] for row in own.statements for one in given)]
    doubts = _doubts([*used, line])
    results = [result for result in answer.results[-1:] if result.replace(" ", "") != spelt.replace(" ", "")]
    return replace(answer, results=results, notes=[*doubts, *answer.notes]), bool(doubts)


def _solved(equations: Sequence[Row], unknown: Row, above: Sequence[Row], calculate: Calculate) -> Answer:
    """equations: from the bottom. As many are taken as the last has unknowns."""
    name = grid_to_latex([[unknown]])
    given = definitions(above, names(equations[:1]) - {name})
    count = min(len(names(equations[:1]) - names(row[:1] for row in given)), _LARGEST_SYSTEM)
    system = [[row] for row in equations[:count][::-1]]
    answer = _with_given(given, [*system, [unknown]], calculate)
    solutions, value = ["", "", *answer.results][-2:]
    if value == name:  # it has several values, or none
        value = solutions.removeprefix(f"{name} = ") if solutions.startswith(f"{name} = ") else ""
    return replace(answer, results=[value] if value and not answer.error else [])


def _system(above: Sequence[Line], line: Line, given: list[Row]) -> tuple[list[Row], Grid]:
    """Return what an equation is solved with: the definitions that leave it an unknown, and the rest of its system."""
    letters = names(line.statements)
    unknowns = letters - names(row[:1] for row in given)
    if not unknowns and "x" in letters:  # an earlier problem's x
        given, unknowns = definitions(_statements(above), letters - {"x"}), {"x"}
    partners: list[Row] = []
    for other in reversed(above if not line.opens else []):
        fits = len(other.statements) == 1 and is_equation(row := other.statements[0]) and names([row]) <= letters
        if len(partners) + 1 >= min(len(unknowns), _LARGEST_SYSTEM) or not fits or not names([row]) & unknowns:
            break
        partners.insert(0, row)
    return given, [*([row] for row in partners), *line.grid]


def _with_given(given: Sequence[Row], grid: Grid, calculate: Calculate, plot: bool = False) -> Answer:
    """Return the answer to a formula alone, and say first which definitions it used."""
    answer = calculate([*([row] for row in given), *grid], plot)
    if not given:
        return answer
    error = answer.error and (answer.error.partition(": ")[2] if answer.error.startswith("line ") else answer.error)
    results = [] if error else answer.results[len(given) :] or answer.results[-1:]
    note = f"with {', '.join(plain_row(row) for row in given)}"
    has_own_graph = any(as_definition(row) for (row,) in grid)
    return replace(
        answer, results=results, notes=[note, *answer.notes], error=error, plot=answer.plot if has_own_graph else None
    )


def _statements(lines: Sequence[Line]) -> list[Row]:
    return [statement for line in lines for statement in line.statements]


def _doubts(lines: Sequence[Line]) -> list[str]:
    for line in lines:
        span = line.span
        if span.probability < DOUBTFUL or any(
            odds >= _ABOUT_AS_PROBABLE * span.probability for _, odds in span.alternatives
        ):
            return [f"the writing is unclear: it was read as {'; '.join(plain_row(row) for (row,) in line.grid)}"]
    return []


def _typeset(latex: str) -> schema.Typeset:
    return schema.Typeset(latex=latex, mathml=typeset(latex))
