"""The answers to the lines of a problem."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from hmmrec.calculator.answer import Answer, Window
from hmmrec.calculator.plain_text import plain_grid
from hmmrec.calculator.process import ABOUT_AS_PROBABLE, Calculator
from hmmrec.calculator.writing.page import written_lines
from hmmrec.calculator.writing.rows import BLANKS
from hmmrec.notation.document import DOUBTFUL
from hmmrec.notation.formula import Grid
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.problems.cutting import Line, Problems, joined

UNCLEAR = "the writing is unclear"


def is_question(line: Line) -> bool:
    """Tell whether a line ends in ``=``, or in that and a blank."""
    row = line.grid[0][0]
    row = row[:-1] if row and row[-1].label in BLANKS else row
    return len(line.grid) == 1 and len(row) > 1 and row[-1].label == "="


def answer_lines(
    calculator: Calculator, problem: Sequence[Line], asked: Sequence[Line], plot: bool | Window = False
) -> tuple[Answer, list[int]]:
    """Return the answer to some neighbouring lines of a problem, and the strokes of any symbol at fault."""
    lines = _bearing_on(problem, asked)
    grid, symbols = joined(lines)
    owners = [line for line in lines for _ in written_lines(line.grid)]
    start = owners.index(asked[0])
    answer = calculator.calculate([grid], plot, range(start, start + sum(map(asked.__contains__, owners))))
    if is_question(asked[-1]) and answer.results and _is_repeated(asked[-1].grid, answer.results[-1]):
        cause = "its letters have no value in this problem, and it" if asked[-1].letters else "it"
        answer = replace(answer, results=answer.results[:-1], error=f"{cause} cannot be made simpler")
    doubts = _doubts([*(owners[at] for at in answer.used), *asked])
    at_fault = [] if answer.error_symbol is None else symbols[answer.error_symbol][1].strokes
    return replace(answer, read=grid_to_latex(joined(asked)[0]), notes=[*doubts, *answer.notes]), list(at_fault)


def answer_page(calculator: Calculator, page: Problems, plot: bool = False) -> tuple[Answer, list[int]]:
    """Return the results of all of a page's problems as one answer, and the strokes of the first symbol at fault."""
    found = [answer for problem in page for answer in _answers(calculator, problem, plot)]
    answers, at_fault = [answer for answer, _ in found], next((strokes for _, strokes in found if strokes), [])
    if len(answers) == 1:
        return answers[0], at_fault
    errors = {re.sub(r"^line \d+: ", "", answer.error): answer.error for answer in answers if answer.error}
    whole = Answer(
        grid_to_latex([row for problem in page for line in problem for row in line.grid]),
        results=[result for answer in answers for result in answer.results],
        notes=list(dict.fromkeys(note for answer in answers for note in answer.notes)),
        plot=next((answer.plot for answer in answers[::-1] if answer.plot), None),
        error="; ".join(errors.values()) or None,
    )
    return whole, at_fault


def _answers(calculator: Calculator, problem: Sequence[Line], plot: bool) -> Iterator[tuple[Answer, list[int]]]:
    """Work through the lines of a problem. If one fails, the questions among them are still answered."""
    lines = [line for line in problem if line.is_step or "=" in grid_to_latex(line.grid)] or problem
    stem = list(takewhile(lambda line: not line.place.part, lines))
    alone = lines[len(stem) :]
    if stem:
        (grid, symbols), span = joined(stem), stem[0].spans[0]
        is_one_span = all(line.spans == [span] for line in lines)
        least = ABOUT_AS_PROBABLE * span.probability
        rivals = [parse_latex(text) for text, odds in span.alternatives if is_one_span and odds >= least]
        answer = calculator.calculate([grid, *rivals], plot)
        if answer.error and stem[1:] and (questions := list(filter(is_question, stem))):
            answer, alone = replace(answer, results=[]), [*questions, *alone]
        at_fault = [] if answer.error_symbol is None else list(symbols[answer.error_symbol][1].strokes)
        yield replace(answer, notes=answer.notes if rivals else [*_doubts(stem), *answer.notes]), at_fault
    for line in alone:
        yield answer_lines(calculator, problem, [line])


def _bearing_on(problem: Sequence[Line], asked: Sequence[Line]) -> list[Line]:
    """Return the lines that are linked to some by their letters, so that no other can hold up their answer."""
    seen = [line for line in problem if asked[0].place.sees(line.place)]
    found, letters = set(asked), set().union(*(line.letters for line in asked))
    while linked := {line for line in seen if line not in found and line.letters & letters}:
        found |= linked
        letters = letters.union(*(line.letters for line in linked))
    return [line for line in problem if line in found]


def _is_repeated(question: Grid, result: str) -> bool:
    return grid_to_latex(question).replace(" ", "").rpartition("=")[0] == result.replace(" ", "")


def _doubts(lines: Sequence[Line]) -> list[str]:
    for line, span in ((own, span) for own in lines for span in own.spans):
        rival = max((odds for _, odds in span.alternatives), default=0)
        if span.probability < DOUBTFUL or rival >= ABOUT_AS_PROBABLE * span.probability:
            return [f"{UNCLEAR}: it was read as {plain_grid(line.grid)}"]
    return []
