"""The answers and the verdicts that the pad shows, from the page that it sends."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from hmmrec.calculator.process import Calculator
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.errors import HmmrecError
from hmmrec.notation.document import Block, Page, Span, union
from hmmrec.problems.answering import UNCLEAR, answer_lines, is_question
from hmmrec.problems.checking import check_problems, gravest
from hmmrec.problems.cutting import Line, problems
from hmmrec.server.notebook import schema
from hmmrec.server.notebook.spans import span_of
from hmmrec.server.schema import Calculation
from hmmrec.server.typesetting import calculation, typeset

_LONGEST_KEPT = 20_000  # characters of a span's JSON


def answers(calculator: Calculator, work: schema.Work) -> list[dict[str, Any]]:
    """Return the answer to each line that ends in ``=``, or why it has none."""
    found = []
    for problem in _problems(work.formulas):
        for line in filter(is_question, problem):
            answer, _ = answer_lines(calculator, problem, [line])
            latex = answer.results[-1] if answer.results and not answer.error else None
            outcome = {"result": latex and {"latex": latex, "mathml": typeset(latex)}, "error": answer.error}
            doubtful = any(note.startswith(UNCLEAR) for note in answer.notes)
            found.append(_place(line) | outcome | {"notes": answer.notes, "doubtful": doubtful})
    return found


def chosen_answer(calculator: Calculator, question: schema.Question) -> Calculation:
    """Work out the chosen formula, whatever it is: an equation is solved, and a function is plotted."""
    chosen = len(question.formulas) - 1 if question.chosen is None else question.chosen
    for problem in _problems(question.formulas):
        if asked := [line for line in problem if line.first <= chosen <= line.number]:
            return calculation(*answer_lines(calculator, problem, asked, question.window or True))
    raise HmmrecError("the chosen span is no formula")


def verdicts(
    calculator: Calculator, work: schema.Work, readings: Callable[[Sequence[int]], list[Hypothesis]]
) -> list[dict[str, Any]]:
    """Return a verdict on each step, with its `number` on the page. Only the first slip of a problem is `first`.

    readings: gives the best readings of some strokes.
    """

    def reread(line: Line) -> list[tuple[str, float]]:
        is_ink = all(symbol.strokes for symbol in line.symbols)
        return [(own.latex, own.probability) for own in readings(line.strokes)] if is_ink else []

    found, number = [], 1
    for steps in check_problems(calculator, _problems(work.formulas), reread):
        has_slipped = False
        for line, group in groupby(steps, lambda entry: entry[0]):
            step = gravest(own := [step for _, step in group])
            is_first = step.verdict == "wrong" and not has_slipped
            found.append(
                _place(line) | {"number": number, "verdict": step.verdict, "reason": step.reason, "first": is_first}
            )
            number, has_slipped = number + len(own), has_slipped or is_first
    return found


def _place(line: Line) -> dict[str, Any]:
    return {"formula": line.number, "row": line.row, "strokes": line.strokes}


def _problems(parts: Sequence[schema.Part]) -> list[list[Line]]:
    pages: list[list[list[schema.Part]]] = []
    for part in parts:
        if part.opens or not pages:
            pages.append([])
        if not (part.inline and pages[-1]):
            pages[-1].append([])
        pages[-1][-1].append(part)
    return problems(Page(number, (0, 0, 0, 0), tuple(map(_block, lines))) for number, lines in enumerate(pages, 1))


def _block(line: list[schema.Part]) -> Block:
    sent = (part.span.model_dump_json() for part in line)
    spans = tuple((_parsed if len(text) < _LONGEST_KEPT else _parsed.__wrapped__)(text) for text in sent)
    return Block(line[0].kind, union(span.box for span in spans), lines=(spans,), marker=line[0].marker)


@lru_cache(maxsize=2000)  # after each stroke, nearly all of a page comes again
def _parsed(sent: str) -> Span:
    return span_of(schema.Span.model_validate_json(sent))
