"""What the lines so far have set up, which the next statement is read and checked against."""

import re
from itertools import product

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.checking.claims import Claim, Relation, compare
from hmmrec.calculator.checking.judging import judge
from hmmrec.calculator.checking.likeness import Truth, equality
from hmmrec.calculator.checking.problem import Finding, Problem
from hmmrec.calculator.checking.rewriting import Run
from hmmrec.calculator.checking.sides import Side, read_side
from hmmrec.calculator.values.scope import Scope
from hmmrec.calculator.writing.meanings import Meanings
from hmmrec.calculator.writing.page import Page
from hmmrec.calculator.writing.rows import GAP, letters
from hmmrec.calculator.writing.units import unit_name
from hmmrec.notation.formula import Row, walk
from hmmrec.notation.layout import SUP


class Context:
    """The state of one pass over lines of working.

    runs: chains of equal expressions, one of the last of which a line that begins with = continues.
    stated: the derivatives and values of definitions that have been worked out since they were defined.
    """

    def __init__(self, page: Page, meanings: Meanings) -> None:
        rows = [line.row for line in page.lines]
        nodes = list(walk([rows]))
        parts = (part for node in nodes for part in node.parts.values())
        meanings.has_hundred = any("100" in letters(row) for row in (*rows, *parts))
        self.scope = Scope(meanings, page.has_degrees, defers_integrals=True, variables=_not_constants(rows))
        self.has_mixed_units = len({unit_name(node.label) for node in nodes} - {None}) > 1
        self.problem = Problem()
        self.runs: list[Run] = []
        self.stated: dict[str, Finding] = {}
        self.line = 0
        self._suspect: tuple[Claim, Finding] | None = None
        self._tried: tuple[Claim, Claim, Finding] | None = None

    def read(self, rows: list[Row]) -> list[Side]:
        return [read_side(row, self.scope, self.problem.definitions) for row in rows]

    def begin_run(self, sides: list[Side], head: str = "") -> Run:
        self.runs.append(Run([sides] if sides else [], self.line, head))
        return self.runs[-1]

    def lose_track(self) -> None:
        """Take note that the line could not be checked."""
        self.problem.is_blind = self.problem.is_clouded = True
        self.problem.last_unread = self.line
        self.begin_run([])

    def claim(self, lefts: list[Side], sign: str, rights: list[Side]) -> Claim:
        """Return the claim that two sides stand in a relation, with a case for each of their values."""
        if not all(side.is_scalar for side in (*lefts, *rights)):
            raise CalculationError("equations with matrices or integrals are not checked")
        if not self.has_mixed_units:  # a single unit is written on some lines, and left out on others
            lefts, rights = ([side.bare or side for side in sides] for sides in (lefts, rights))
        pairs = zip(lefts, rights, strict=True) if len(lefts) == len(rights) else product(lefts, rights)
        relations = [Relation(left, sign, right) for left, right in pairs]
        return Claim([relations] if sign == r"\neq" else [[relation] for relation in relations], self.line)

    def remember_definition(self, run: Run) -> None:
        if run.subject and run.subject[0][0].is_name and run.subject[1] == "=" and len(run.sides[-1]) == 1:
            name, body = run.subject[0][0].value, run.sides[-1][0].value
            if body.free_symbols and not body.has(name):
                self.problem.definitions[name] = body
                self.stated.clear()

    def suspect(self, finding: Finding, lefts: list[Side], rights: list[Side]) -> None:
        """Remember two sides that were called wrong, in case they are an equation."""
        if finding.verdict == "wrong" and all(side.is_scalar for side in (*lefts, *rights)):
            self._suspect = self.claim(lefts, "=", rights), finding

    def may_be_tried(self, claim: Claim, finding: Finding) -> None:
        """Remember a value that does not solve its equation, in case it is only being tried."""
        equation = next((one for one in self.problem.earlier(claim) if not one.is_solved), None)
        is_one_value = claim.is_final and claim.is_equation and len(claim.relations) == 1
        if finding.verdict == "wrong" and equation and is_one_value:
            self._tried = equation, claim, finding

    def see_trial(self, left: Side, right: Side) -> None:
        """It was being tried, if a side of the equation is then rightly worked out for it."""
        if self._tried is None or self.line - self._tried[1].line > 2 or not (left.is_scalar and right.is_scalar):
            return
        equation, claim, finding = self._tried
        point = dict.fromkeys(claim.variables, next(side.value for side in claim.sides if not side.names))
        sides = (side.value for side in equation.sides if side.names and not side.is_name)
        is_a_side = any(left.value in (side, side.xreplace(point)) for side in sides) and not left.is_final
        if is_a_side and equality(left, right, point, set(), False)[0] >= Truth.NEARLY:
            finding.doubt("; it seems to be a value that is being tried")
            self._tried, claim.is_derived = None, False
            self.problem.restart()
            self.problem.lines, self.problem.premises = [claim], [claim]

    def clear_suspect(self, claim: Claim) -> None:
        """They were an equation after all, if the next claim solves it."""
        if self._suspect is None:
            return
        (suspect, finding), self._suspect = self._suspect, None
        if suspect.variables == claim.variables and len(claim.variables) == 1 and compare(suspect, claim).is_same:
            finding.revise("given", "an equation, which the next lines solve")
            self.problem.restart()
            judge(self.problem, suspect, set())


def _not_constants(rows: list[Row]) -> frozenset[str]:
    """Return e and i, if the working uses them as ordinary variables."""
    text = GAP.join(letters(row, scripted=True) for row in rows)
    hints = ((n.label == "e" and SUP in n.parts) or n.label in (r"\log", r"\lim", r"\int") for n in walk([rows]))
    is_euler = re.search(r"ln|e[=≈]2\.7", text) or any(hints)
    is_unknown = re.search(r"(^|[ ,⇒∴])i=(?!§)", text)
    return frozenset(([] if is_euler else ["e"]) + (["i"] if is_unknown else []))
