"""The problem at hand: what is given, what has been derived from it, and what is found about each statement."""

import math
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from functools import cache

import sympy as sp

from hmmrec.calculator.answer import Verdict
from hmmrec.calculator.checking.claims import Claim
from hmmrec.calculator.checking.likeness import Point
from hmmrec.calculator.checking.solutions import solutions
from hmmrec.calculator.writing.statements import Link

LOOK_BACK = 6
"""How many earlier lines a claim is compared with."""


@dataclass
class Finding:
    """A verdict, which a later line may still overturn, and the other lines that it rests on, counted from 0."""

    verdict: Verdict
    reason: str
    lines: set[int] = field(default_factory=set)

    def revise(self, verdict: Verdict, reason: str) -> None:
        self.verdict, self.reason = verdict, reason

    def doubt(self, why: str) -> None:
        """Call a wrong line unknown after all, and add `why` to the reason."""
        if self.verdict == "wrong":
            self.revise("unknown", self.reason + why)


@dataclass
class Cases:
    """Lines that each give a part of the solutions of `whole`, and may together give them all."""

    whole: Claim
    parts: list[Claim] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


class Problem:
    """The claims since the last fresh start.

    premises: those that were given. conditions: the given ones that only bound an unknown, such as x > 0.
    definitions: y = x² and the like, for derivatives and substitutions.
    remembered: the results of the problem before, which a line may use, but is never held to.
    is_blind: the line before could not be read, so the next may follow from it.
    last_unread: the last such line.
    is_clouded: a line was wrong or unclear, so the premises no longer tell what must be true.
    """

    def __init__(self) -> None:
        self.lines: list[Claim] = []
        self.premises: list[Claim] = []
        self.conditions: list[Claim] = []
        self.remembered: list[Claim] = []
        self.definitions: Point = {}
        self.is_blind = self.is_clouded = False
        self.last_unread = -math.inf
        self.cases: Cases | None = None
        self.second_equation: tuple[Claim, Finding] | None = None
        self.last_refuted: tuple[int, Verdict] | None = None
        self.solutions = cache(solutions)

    def restart(self) -> None:
        """Begin a new problem."""
        self.remembered = list({claim.variables: claim for claim in self.lines}.values()) or self.remembered
        self.lines, self.premises, self.conditions = [], [], []
        self.is_clouded, self.cases, self.second_equation = False, None, None

    def close_cases(self) -> None:
        """The cases have come to all of the solutions."""
        if cases := self.cases:
            for finding in cases.findings:
                finding.revise("follows", f"it is one of the cases of line {cases.whole.line + 1}")
        self.cases = None

    @property
    def equations(self) -> list[Claim]:
        return [one for one in self.premises if one.is_equation]

    def record(self, claim: Claim) -> None:
        """Add a claim that restates the last one."""
        claim.is_derived = True
        self.lines.append(claim)

    def last(self, variables: Set[sp.Symbol], is_equation: bool = True) -> Claim | None:
        alike = (one for one in reversed(self.lines) if one.variables == variables and one.is_equation == is_equation)
        return next(alike, None)

    def given_values(self) -> Point:
        """Return the values that were given outright, as by x = 3."""
        stated = [one for one in self.premises if one.is_value and len(one.cases) == 1]
        return {x: value for claim in stated for point in self.solutions(claim).points for x, value in point.items()}

    def known_values(self) -> Iterator[Point]:
        """Yield what the unknowns may stand for at this point."""
        if latest := self.latest_values():
            yield from self.solutions(*latest).points
        if self.equations and (found := self.solutions(*self.equations)).determined:
            yield from ({x: point[x] for x in found.determined} for point in found.points[:4])

    def earlier(self, claim: Claim) -> list[Claim]:
        return [one for one in reversed(self.lines) if one.variables == claim.variables][:LOOK_BACK]

    def latest_values(self) -> list[Claim]:
        solved = [one for one in (*self.remembered, *self.lines) if one.is_value]
        return list({one.variables: one for one in solved}.values())

    def is_found(self, variable: sp.Symbol) -> bool:
        is_just_found = any(one.is_value and variable in one.variables for one in self.lines[-1:])
        return is_just_found or bool((last := self.last({variable})) and last.is_solved)

    def assume(self, claim: Claim, finding: Finding | None, links: Set[Link]) -> Finding:
        """Add a claim to the premises, in place of those that it contradicts."""
        if claim.is_solved and not claim.is_equation and not (finding or Link.ITEM in links):
            self.conditions.append(claim)
            return Finding("given", "a condition")
        if finding is not None and not (claim.is_solved and self.is_found(next(iter(claim.variables)))):
            self.is_clouded = True
        elif claim.is_value:
            self._make_room_for_value(claim)
        elif self._is_over(claim) or (Link.ITEM in links and self.last(claim.variables) and len(claim.variables) == 1):
            self.restart()
        is_first = not self.premises
        self.premises.append(claim)
        kind = "a value" if claim.is_solved else "an equation" if claim.is_equation else "an inequality"
        return finding or Finding("given", f"{kind} that {'begins a problem' if is_first else 'is given'}")

    def _is_over(self, claim: Claim) -> bool:
        """Tell whether the problem so far has its answer, or has been left for something else."""
        lines = [one for one in self.lines if one not in self.conditions]
        if not lines or all(map(self.is_found, claim.variables)):
            return bool(lines)
        last = lines[-1]
        is_left = len(claim.variables) > 1 and claim.line - last.line > 1 and last.variables == claim.variables
        is_answered = all(self.is_found(x) for one in self.premises for x in one.variables) or not last.is_equation
        return is_left or (last.is_solved and last.is_derived and is_answered)

    def _make_room_for_value(self, claim: Claim) -> None:
        """A variable gets another value. The formulas still hold, as in a table of values."""
        is_new = not any(self.is_found(x) or self.last({x}) for x in claim.variables)
        if is_new and not (self.equations and claim.variables <= self.solutions(*self.equations).determined):
            return
        formulas = [one for one in self.equations if len(one.variables) > 1]
        was_given = any(one.variables == claim.variables and one.is_solved for one in self.premises)
        values = [one for one in self.premises if was_given and one.is_solved and not one.variables & claim.variables]
        kept = [] if formulas and self.solutions(*formulas).determined else [*formulas, *values]
        is_clouded = self.is_clouded and bool(kept)
        self.restart()
        self.lines, self.premises, self.is_clouded = list(kept), list(kept), is_clouded
