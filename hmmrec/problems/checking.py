"""Checking a page's working. A line is called wrong only if it is so in every reading that is not ruled out."""

import contextlib
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

from hmmrec.calculator.answer import GRAVITY, SURE_LINE, Certainty, Step
from hmmrec.calculator.process import Calculator
from hmmrec.calculator.writing.page import written_lines
from hmmrec.errors import NotationError
from hmmrec.notation.formula import Grid
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.problems.cutting import Line, Problems, joined, split_lines

Reread = Callable[[Line], list[tuple[str, float]]]
"""Gives the LaTeX and probability of readings of a line by itself, best first, if it has ink."""

_NOT_RULED_OUT = 0.02  # the least odds, against the best reading, of one that may save a line from being called wrong
_LINE_NUMBERS = re.compile(r"\b(lines?) (\d+(?:(?:, | and )\d+)*)")


def check_problems(
    calculator: Calculator, problems: Problems, reread: Reread = lambda _: []
) -> Iterator[list[tuple[Line, Step]]]:
    """Yield the steps of each problem, or of each part of one. Reasons count the steps of all from 1."""
    counter = count(1)
    for lines in (list(part) for problem in problems for _, part in groupby(problem, lambda line: line.place)):
        if not any(line.is_step for line in lines):
            continue
        owners = [line for line in lines for _ in written_lines(line.grid)]
        grid, certainty = _read(lines)
        steps = calculator.check([grid], certainty)
        suspects = {
            owners[at] for here, step in enumerate(steps) if step.verdict == "wrong" for at in (*step.against, here)
        }
        rivals = [
            [row for own in lines for row in (rival if own is line else own.grid)]
            for line in filter(suspects.__contains__, lines)
            for rival in _rivals(line, reread)
        ]
        steps = calculator.check([grid, *rivals], certainty) if rivals else steps
        numbers = [next(counter) if line.is_step else None for line in owners]
        steps = [_hedged(step, at, owners) for at, step in enumerate(steps)]
        steps = [replace(step, reason=_renumbered(step.reason, numbers)) for step in steps]
        yield [(line, step) for line, step in zip(owners, steps, strict=True) if line.is_step]


def check_page(calculator: Calculator, page: Problems) -> list[Step]:
    return [step for steps in check_problems(calculator, page) for _, step in steps]


def gravest(steps: Sequence[Step]) -> Step:
    return max(steps, key=lambda step: GRAVITY.index(step.verdict))


def _read(lines: Sequence[Line]) -> tuple[Grid, Certainty]:
    """All the symbols of an improbable line count as doubtful, so that sure lines beside it do not make up for it."""
    (grid, symbols), rows, chances = joined(lines), Counter(line.number for line in lines), []
    for line, symbol in symbols:
        whole = min(span.probability for span in line.spans)
        is_sure = whole ** (1 / rows[line.number]) >= SURE_LINE
        chances.append(is_sure * float(symbol.probability if symbol.strokes else min(whole, symbol.probability)))
    return grid, Certainty(1.0, chances)


def _rivals(line: Line, reread: Reread) -> Iterator[Grid]:
    """Yield a line's other readings. What a user has typed or corrected has none."""
    span, alone = line.spans[0], reread(line)
    readings = alone or [(span.text, span.probability), *span.alternatives[: None if len(line.spans) == 1 else 0]]
    for text, odds in readings:
        with contextlib.suppress(NotationError, IndexError):
            grids = split_lines(parse_latex(text))
            grid = [row for own in grids for row in own] if alone else grids[line.row]
            if odds >= _NOT_RULED_OUT * readings[0][1] and text not in (span.text, grid_to_latex(line.grid)):
                yield grid


def _hedged(step: Step, at: int, owners: Sequence[Line]) -> Step:
    """Words may say that a line is a guess, a new case or a mistake to avoid, and they are not understood."""
    lines = owners[min([at, *step.against]) : at + 1]
    has_words = any(line.follows_words or not line.is_step for line in lines[1:]) or lines[-1].has_remark
    if step.verdict == "wrong" and has_words:
        return replace(step, verdict="unknown", reason=f"{step.reason}, unless the words explain it")
    return step


def _renumbered(reason: str, numbers: Sequence[int | None]) -> str:
    """Name lines by their numbers on the page."""

    def named(match: re.Match[str]) -> str:
        own = [
            numbers[int(text) - 1] if 0 < int(text) <= len(numbers) else None for text in re.findall(r"\d+", match[2])
        ]
        if None in own:
            return "what is given above"
        places = iter(own)
        return f"{match[1]} " + re.sub(r"\d+", lambda _: str(next(places)), match[2])

    return _LINE_NUMBERS.sub(named, reason)
