"""The verdict on each line, once every other meaning of the notation and every other likely reading has had its say."""

import contextlib
import time
from collections.abc import Sequence
from functools import cache
from itertools import combinations, islice

from hmmrec.calculator.answer import SURE_LINE, Certainty, OutOfTime, Step, as_calculation_error
from hmmrec.calculator.checking.problem import Finding
from hmmrec.calculator.checking.working import Limit, Working
from hmmrec.calculator.plain_text import plain_label, plain_row
from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.page import Line, written_lines
from hmmrec.notation.formula import Grid, walk
from hmmrec.notation.latex_writer import grid_to_latex

_MOST_PASSES = 12
_SECONDS_FOR_UNKNOWNS = 0.5  # of work, after which other meanings are tried only for lines that are wrong
_SURE_SYMBOL = 0.9


def check_readings(
    readings: Sequence[Grid], certainty: Certainty | None = None, limit: Limit = contextlib.nullcontext
) -> list[Step]:
    """Return a step for each line of the first reading. No line is wrong that is right in one of the others."""
    lines, found = written_lines(readings[0]), cache(lambda at: _findings(readings[at], limit))
    for number, finding in ((at, one) for at, one in enumerate(found(0)) if one.verdict == "wrong"):
        doubt = certainty and _doubt([lines[at] for at in sorted({number, *finding.lines})], len(lines), certainty)
        for at, others in enumerate(map(written_lines, readings)):
            if not doubt and (len(others) != len(lines) or found(at)[number].verdict != "wrong"):
                texts = zip(*([plain_row(line.written) for line in own] for own in (lines, others)), strict=False)
                doubt = next((f"{one} may be {other}" for one, other in texts if one != other), "a line may be missed")
        if doubt:
            finding.revise("unknown", f"the reading is doubtful: {doubt}; as it is read, {finding.reason}")
    return [
        Step(grid_to_latex([[line.written]]), finding.verdict, finding.reason, sorted(finding.lines))
        for line, finding in zip(lines, found(0), strict=True)
    ]


def _findings(grid: Grid, limit: Limit) -> list[Finding]:
    """Return the findings under the usual meanings; but a line that follows under others follows."""
    start = time.process_time()
    findings, met = _one_pass(grid, frozenset(), limit)
    others = [meaning for meaning in Meaning if meaning in met]
    for chosen in islice((pair for size in (1, 2) for pair in combinations(others, size)), _MOST_PASSES):
        is_worth_it = time.process_time() - start < _SECONDS_FOR_UNKNOWNS
        if not any(one.verdict == "wrong" or (one.verdict == "unknown" and is_worth_it) for one in findings):
            break
        for number, other in enumerate(_one_pass(grid, frozenset(chosen), limit)[0]):
            if other.verdict == "wrong" and findings[number].verdict == "follows":
                break  # this cannot be what the writer means
            is_open = other.reason == OutOfTime.REASON or chosen == (Meaning.DEGREES,)  # as usual as radians are
            if other.verdict == "follows" and findings[number].verdict in ("wrong", "unknown"):
                findings[number] = Finding("follows", f"{other.reason}, if {' and '.join(one.value for one in chosen)}")
            elif (other.verdict, findings[number].verdict) == ("unknown", "wrong") and is_open:
                findings[number] = other
    return findings


def _one_pass(grid: Grid, chosen: frozenset[Meaning], limit: Limit) -> tuple[list[Finding], set[Meaning]]:
    meanings = Meanings(chosen)
    try:
        working = Working(grid, meanings)
    except Exception as error:  # named for what it is, like the failure of a single line
        return [Finding("unknown", str(as_calculation_error(error))) for _ in written_lines(grid)], set()
    return working.check(limit), meanings.met


def _doubt(lines: list[Line], total: int, certainty: Certainty) -> str:
    """Return why the recognizer's reading of some lines is not to be relied on, or nothing if it is."""
    nodes = [node for line in lines for node in walk([[line.written]]) if node.symbol is not None]
    chances = sorted((certainty.symbols[node.symbol or 0], node.label) for node in nodes)
    if chances and chances[0][0] < _SURE_SYMBOL:  # symbols share a chance if the doubt is about their whole line
        is_alone = not chances[1:] or chances[0][0] < chances[1][0]
        return f"a {plain_label(chances[0][1])} may be misread" if is_alone else "the writing is unclear"
    return "the writing is unclear" if certainty.whole ** (1 / total) < SURE_LINE else ""
