"""The verdict on an equation or inequality: it follows, or else it is a slip, or else it is given."""

from collections.abc import Set

from hmmrec.calculator.checking.claims import Claim, compare, simplest
from hmmrec.calculator.checking.problem import LOOK_BACK, Finding, Problem
from hmmrec.calculator.checking.slips import fault
from hmmrec.calculator.checking.support import as_a_case, from_one_line, from_several
from hmmrec.calculator.writing.statements import Link

_UNREAD_REACH = 3  # how many lines may follow from one that could not be read


def judge(problem: Problem, claim: Claim, links: Set[Link]) -> Finding:
    """Return whether a claim follows, and add it to the problem."""
    is_free = bool(links & {Link.SUPPOSING, Link.ITEM})
    finding = from_one_line(problem, claim) or from_several(problem, claim)
    if finding is None and not is_free:
        finding = as_a_case(problem, claim)
    claim.is_derived = finding is not None
    if finding is None and not is_free:
        finding = fault(problem, claim, links)
        claim.is_derived = finding is not None and finding.verdict == "wrong"
    if finding is None or not claim.is_derived:
        finding = problem.assume(claim, finding, links)
    if problem.is_blind or claim.line - problem.last_unread <= _UNREAD_REACH:
        finding.doubt(", but a line before it could not be checked")
    problem.is_clouded |= finding.verdict == "wrong"
    problem.is_blind = False
    problem.lines.append(claim)
    return finding


def judge_no_solution(problem: Problem, line: int) -> Finding:
    """Return whether the words "no solution", or a contradiction such as 0 = 1, follow."""
    finding = _no_solution(problem, Claim([], line))
    problem.restart()
    problem.last_refuted = line, "unknown" if finding.verdict == "unknown" else "follows"
    return finding


def _no_solution(problem: Problem, nothing: Claim) -> Finding:
    if not problem.lines and problem.last_refuted and problem.last_refuted[0] >= nothing.line - 1:
        return Finding(problem.last_refuted[1], "it sums up the contradiction before it")
    unclear, equations = Finding("unknown", "it is not clear what has no solution"), problem.equations
    if equations and any(len(one.variables) > 1 for one in problem.premises):
        is_empty = all(one.is_polynomial for one in equations) and not problem.solutions(*equations).points
        return Finding("follows", "the system has no solution") if is_empty else unclear
    lines = [one for one in problem.lines[-LOOK_BACK:] if one not in problem.conditions]
    lost = [compare(one, nothing, problem.conditions).lost for one in lines]
    if empty := [one for one, values in zip(lines, lost, strict=True) if not values]:
        return Finding("follows", f"{nothing.name_of(empty[-1])} has no real solution")
    if not lines or problem.is_blind or lines[-1].is_solved:
        return unclear
    return Finding("wrong", f"{simplest(lines[-1], lost[-1])} solves {nothing.name_of(lines[-1])}", {lines[-1].line})
