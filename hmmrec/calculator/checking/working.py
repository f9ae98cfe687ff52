"""Taking lines of working in turn, with one meaning for each ambiguous notation."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TypeAlias

from hmmrec.calculator.answer import GRAVITY, OutOfTime, as_calculation_error
from hmmrec.calculator.checking.chains import Chain, chains
from hmmrec.calculator.checking.claims import Claim, both, either
from hmmrec.calculator.checking.context import Context
from hmmrec.calculator.checking.judging import judge
from hmmrec.calculator.checking.links import doubt_first_link
from hmmrec.calculator.checking.openings import check_chain
from hmmrec.calculator.checking.problem import Finding
from hmmrec.calculator.columns import worked_at
from hmmrec.calculator.plain_text import plain_row
from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.page import read_page
from hmmrec.calculator.writing.rows import SYSTEM, has_relation, inner_rows, letters
from hmmrec.calculator.writing.statements import Link, cut_at, statements
from hmmrec.notation.formula import CASES_BRACE, Grid, Row
from hmmrec.notation.symbols import FUNCTION_NAMES

Limit: TypeAlias = Callable[[], AbstractContextManager[object]]
"""Makes a context that raises `OutOfTime` when a line has taken too long."""

_OPERATORS = tuple("+-×⋅÷")
_BY_ROWS = "each row of the brace is worked on by itself"
_OTHER_ARITHMETIC = {
    r"[⊕¬𝔽]|mod ?[\d(np]|ℤ/|%\d|(?<![\d.,:])0[01]{2}": "the arithmetic is modular or binary",
    r"(?<![a-zA-Z])[OΘθΩ]\((n|log|\d[ⁿ^])": "only orders of growth are compared",
}


class Working:
    """One pass over lines of working."""

    def __init__(self, grid: Grid, meanings: Meanings) -> None:
        self.page, self.meanings = read_page(grid, meanings), meanings
        self.context = Context(self.page, meanings)
        self._ends_with_equals = False
        self._doubts: list[str] = []  # for each line
        self._functions: list[set[str]] = []  # those that are defined, at each line

    def check(self, limit: Limit) -> list[Finding]:
        """Return a finding for each line."""
        found: list[list[Finding]] = []
        while len(found) < len(self.page.lines):
            if found and self.page.lines[len(found)].place != self.page.lines[self.context.line].place:
                self.context, self._ends_with_equals = Context(self.page, self.meanings), False
            self.context.line = len(found)
            try:
                with limit():
                    lines = self._set_out() or self._written_on()
            except (OutOfTime, Exception) as error:  # one line's failure must not cost the others their check
                self.context.lose_track()
                reason = as_calculation_error(error) if isinstance(error, Exception) else OutOfTime.REASON
                lines = [[Finding("unknown", str(reason))]]
            found += lines
            self._doubts += [next(iter(self.meanings.doubts), "")] * len(lines)
            self.meanings.doubts.clear()
            self._functions += [set(self.context.scope.functions)] * len(lines)
        for number, own in enumerate(found):
            for finding in own:
                if finding.verdict == "wrong" and (doubt := self._doubt([number, *finding.lines])):
                    finding.doubt(f", unless {doubt}")
        gravest = (max(own, key=lambda finding: GRAVITY.index(finding.verdict)) for own in found)
        return [replace(one, reason=self.page.in_its_habit(one.reason)) for one in gravest]

    def _doubt(self, numbers: list[int]) -> str:
        """Return a meaning that some lines may have and that cannot be tried, if there is one."""
        lines = self.page.lines
        problem = " ".join(plain_row(line.row) for line in lines if line.place == lines[numbers[0]].place)
        if doubt := next((doubt for signs, doubt in _OTHER_ARITHMETIC.items() if re.search(signs, problem)), ""):
            return doubt
        if any(node.label == CASES_BRACE and node.cells for node in lines[max(min(numbers) - 1, 0)].row):
            return _BY_ROWS
        text = " ".join(letters(row, scripted=True) for at in numbers for row in inner_rows(lines[at].row))
        known = sorted((*FUNCTION_NAMES, *filter(str.isalpha, self._functions[numbers[0]])), key=len, reverse=True)
        text = re.sub("|".join(known), "§", text)
        if applied := set(re.findall(r"([^\W\dπ])\(", text)) - set(re.findall(r"(\w)(?!\()", text)):
            return f"{min(applied)} is a function"
        return next(filter(None, (self._doubts[at] for at in numbers)), "")

    def _set_out(self) -> list[list[Finding]]:
        """Check a sum in columns or a long division, if one begins here."""
        if (worked := worked_at(self.page.lines, self.context.line)) is None:
            return []
        self.context.runs.clear()
        own = set(range(self.context.line, self.context.line + len(worked.verdicts)))
        return [[Finding(verdict, reason, own)] for verdict, reason in worked.verdicts]

    def _written_on(self) -> list[list[Finding]]:
        """Check a line, together with the following ones if it is broken at a sign."""
        row, count = list(self.page.lines[self.context.line].row), 1
        for following in (line.row for line in self.page.lines[self.context.line + 1 :]):
            end, start = letters(row[-1:]), letters(following[:1])
            may_be_wrapped = start in _OPERATORS and not has_relation(following)
            if end not in _OPERATORS and not (may_be_wrapped and self.meanings.takes(Meaning.WRAPPED_LINE)):
                break
            row, count = row + following[start == end :], count + 1
        return [self._line(row)] * count

    def _line(self, row: Row) -> list[Finding]:
        context, start = self.context, letters(row[:1])
        if not row:
            return [Finding("given", "the title of a problem")]
        lines = context.problem.lines
        is_under_equation = lines and not lines[-1].is_solved and lines[-1].line == context.line - 1
        if not has_relation(row) and (start in tuple("+×⋅÷/:") or (start == "-" and is_under_equation)):
            context.problem.is_blind |= not is_under_equation
            return [Finding("unknown", "it seems to say what is done next, or to continue the line above")]
        if start == "-" and self.page.lines[context.line].has_rule_below:  # it may say "subtract this equation"
            context.problem.is_clouded = True
        if re.search(f"{SYSTEM}.*[⇒⇔].*{SYSTEM}.*[⇒⇔]", letters(row)):
            self.meanings.doubts.append(_BY_ROWS)
        found = chains(statements(row, self.meanings), self.meanings)
        if found[1:] and not any(chain.signs for chain in found):
            self.meanings.doubts.append("the expressions side by side are a table, or a list")
        if found and Link.ITEM in found[0].links:
            context.runs.clear()
        elif found and self._ends_with_equals and found[0].sides[0] and not (found[0].is_open or found[0].signs):
            found[0].sides.insert(0, [])
            found[0].signs.insert(0, "=")
        self._ends_with_equals = bool(found) and found[-1].is_open and letters(row[-1:]) not in "<>≤≥≠"
        findings: list[Finding] = []
        for step in cut_at(Link.THEREFORE, found):  # what is supposed comes first, wherever it is written
            findings += [one for chain in step if Link.SUPPOSING in chain.links for one in self._step([chain])]
            findings += self._step([chain for chain in step if Link.SUPPOSING not in chain.links])
        return findings or [Finding("unknown", "there is nothing to check")]

    def _step(self, step: list[Chain]) -> list[Finding]:
        """Check the statements that make one step, such as a system or the cases of a solution."""
        context, findings = self.context, []
        firsts: list[tuple[Chain, Claim]] = []
        lasts: list[tuple[Chain, Claim]] = []  # what they come to: x = 4, for x = 8/2 = 4
        for chain in step:
            own, claim = check_chain(context, chain)
            findings += own
            if claim is not None:
                run = context.runs[-1]
                firsts.append((chain, claim))
                lasts.append((chain, context.claim(*run.subject, run.sides[-1]) if run.subject and own else claim))
        for claim in self._joined(firsts):
            context.clear_suspect(claim)
            findings.append(finding := judge(context.problem, claim, set().union(*(chain.links for chain in step))))
            if context.has_mixed_units:
                finding.doubt(", unless the units explain it")
            context.may_be_tried(claim, finding)
            if len(step) == 1 and finding.verdict == "given":
                context.runs[-1].as_equation = finding
        if firsts != lasts:
            for claim in self._joined(lasts):
                context.problem.record(claim)
            doubt_first_link(context, context.runs[-1])
        return findings

    def _joined(self, made: list[tuple[Chain, Claim]]) -> list[Claim]:
        """Join the claims of one step: by any "or", and where they are about the same single unknown."""
        line = self.context.line
        if any(Link.OR in chain.links for chain, _ in made[1:]):
            cases: list[list[Claim]] = []
            for chain, claim in made:
                is_listed = cases and any(_kind(one) == _kind(claim) and claim.is_equation for one in cases[-1])
                if not cases or Link.OR in chain.links or is_listed:
                    cases.append([])
                cases[-1].append(claim)
            return [either((both(case, line) for case in cases), line)]
        alike: dict[object, list[Claim]] = {}
        for _, claim in made:
            alike.setdefault(_kind(claim), []).append(claim)
        may_be_or = not any(Link.AND in chain.links for chain, _ in made)
        listed = (own for own in alike.values() if own[1:] and not own[0].is_equation)
        is_or = may_be_or and any(listed) and self.meanings.takes(Meaning.COMMA_IS_OR)
        return [(either if is_or or own[0].is_equation else both)(own, line) for own in alike.values()]


def _kind(claim: Claim) -> object:
    """Return what two claims have in common if they are about the same single unknown."""
    return (claim.variables, claim.is_equation) if len(claim.variables) == 1 else claim
