"""Checking a page's working. A line is called wrong only if it is so in every reading that is not ruled out."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hmmrec.calculator.answer import Certainty, Step
from hmmrec.calculator.process import readings_to_check
from hmmrec.calculator.writing.page import written_lines
from hmmrec.errors import NotationError
from hmmrec.notation.formula import Grid, walk
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.search.hypothesis import Hypothesis
from hmmrec.server.notebook.lines import Line, Lines, as_definition, definitions, names, split_lines
from hmmrec.server.notebook.spans import grid_of

Check = Callable[[Sequence[Grid], Certainty], list[Step]]
Reread = Callable[[Sequence[int]], list[Hypothesis]]
"""Gives the best readings of some strokes."""

_SURE_LINE = 0.6
_LINES_BACK = 2  # how many lines before a wrong one may have been misread in its stead, besides those that it names
_LINE_NUMBERS = re.compile(r"\b(lines?) (\d+(?:(?:, | and )\d+)*)")
_GRAVITY = ("given", "follows", "unknown", "wrong")


def verdicts(lines: Lines, check: Check, reread: Reread) -> list[dict[str, Any]]:
    """Return a verdict on each step, with its `number` on the page. Only the first slip of a problem is `first`."""
    numbers = {line: number for number, line in enumerate((line for line in lines if line.step), 1)}
    found = []
    for start, end in _problems(lines):
        own = [line for line in lines[start:end] if line.step or any(map(as_definition, line.statements))]
        earlier = [statement for line in lines[:start] for statement in line.statements]
        used = names(row for line in own for (row,) in line.grid) - {"x", "y"}  # those are each problem's own
        given: Grid = [[row] for row in definitions(earlier, used)]
        owners: list[Line | None] = [None] * len(given) + [line for line in own for _ in written_lines(line.grid)]
        if not any(line.step for line in own):
            continue
        grid, certainty = _joined(given, own), _certainty(lines, lines[:end])
        steps = check([grid], certainty)
        if suspects := _suspects(steps, owners):
            rivals = [_joined(given, own, line, rival) for line in suspects for rival in _rivals(line, reread)]
            steps = check([grid, *rivals], certainty) if rivals else steps
        has_slipped = False
        for line in filter(numbers.__contains__, own):
            mine = [step for step, owner in zip(steps, owners, strict=False) if owner is line]
            if step := max(mine, key=lambda step: _GRAVITY.index(step.verdict), default=None):
                reason = _renumbered(step.reason, [numbers.get(owner) if owner else None for owner in owners])
                place = {
                    "formula": line.formula,
                    "row": line.row,
                    "strokes": line.writing.strokes,
                    "number": numbers[line],
                }
                is_first = step.verdict == "wrong" and not has_slipped
                found.append(place | {"verdict": step.verdict, "reason": reason, "first": is_first})
                has_slipped |= is_first
    return found


def _problems(lines: Lines) -> list[tuple[int, int]]:
    starts = [at for at, line in enumerate(lines) if line.opens or not at]
    return list(zip(starts, [*starts[1:], len(lines)], strict=False))


def _joined(given: Grid, lines: Sequence[Line], changed: Line | None = None, rival: Grid | None = None) -> Grid:
    return [*given, *(row for line in lines for row in (rival if rival and line is changed else line.grid))]


def _certainty(page: Lines, lines: Sequence[Line]) -> Certainty:
    """All the symbols of an improbable line count as doubtful, so that sure lines beside it do not make up for it."""
    chances, counts = [], Counter(line.formula for line in lines)
    for line in lines:
        is_sure = line.span.probability ** (1 / counts[line.formula]) >= _SURE_LINE
        for number in (node.symbol for node in walk(line.grid) if node.symbol is not None):
            symbol = page.symbols[number]
            chances.append((number, is_sure * (symbol.probability if symbol.strokes else line.span.probability)))
    known = dict(chances)
    return Certainty(1.0, [known.get(number, 0.0) for number in range(max(known, default=-1) + 1)])


def _suspects(steps: Sequence[Step], owners: Sequence[Line | None]) -> list[Line]:
    """Return the lines whose misreading could have made a step wrong."""
    places: set[int] = set()
    for at, step in enumerate(steps):
        if step.verdict == "wrong":
            named = (
                int(own) - 1 for match in _LINE_NUMBERS.finditer(step.reason) for own in re.findall(r"\d+", match[2])
            )
            places |= {*range(at - _LINES_BACK, at + 1), *named}
    return list(dict.fromkeys(owner for at, owner in enumerate(owners) if owner and at in places))


def _rivals(line: Line, reread: Reread) -> Iterator[Grid]:
    """Yield a line's other readings. What a user has typed or corrected has none."""
    assert line.span.layout
    if line.writing.strokes and all(symbol.strokes for symbol in line.span.layout.symbols):
        hypotheses = reread(line.writing.strokes)
        grids = (
            [[row for own in split_lines(grid) for row in own] for grid in readings_to_check(hypotheses)[0]]
            if hypotheses
            else []
        )
    else:
        grids = []
        for text, _ in line.span.alternatives:
            try:
                grids += split_lines(grid_of(text))[line.row : line.row + 1]
            except NotationError:
                continue
    spelt = grid_to_latex(line.grid)
    yield from (grid for grid in grids if grid_to_latex(grid) != spelt)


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
