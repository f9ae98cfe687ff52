"""The links of a chain: does a sign say that two sides are the same, which can be tested, or does it make a claim?"""

import re

import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.checking import kinship
from hmmrec.calculator.checking.chains import Chain
from hmmrec.calculator.checking.claims import Claim, both
from hmmrec.calculator.checking.context import Context
from hmmrec.calculator.checking.judging import judge_no_solution
from hmmrec.calculator.checking.likeness import Truth
from hmmrec.calculator.checking.problem import Finding
from hmmrec.calculator.checking.rewriting import Run, compared, next_side
from hmmrec.calculator.checking.sides import Side
from hmmrec.calculator.plain_text import plain_label
from hmmrec.calculator.writing.rows import EQUALS
from hmmrec.calculator.writing.statements import Link

_TESTS_FOLLOW_WITHIN = 4  # lines
_DRAWN_IN = ("mm", "cm", "in")


def first_link(context: Context, run: Run, chain: Chain, rights: list[Side]) -> Finding | None:
    """Return the finding on the first = of a statement, or None if it makes an equation."""
    left, right = run.sides[0][0], rights[0]
    is_worked_out = (left.has_operator or left.has_call) and not (left.has_call and right.has_call and left.names)
    if (left.names or right.names) and not is_worked_out and not left.value.is_Matrix:
        if left.is_name and not right.names:
            return None
        is_identity = compared(run.sides[0], rights, run)[0].truth == Truth.TRUE
        return Finding("follows", "the two sides are equal") if is_identity else None
    if left.dependents and left.value == 0 and right.value != 0:
        return Finding("unknown", f"{left.text} is not known, as the definition above is in other variables")
    finding = next_side(context.problem, run, rights, chain.signs[0])
    if finding is None:
        if not (left.is_scalar and right.is_scalar):
            raise CalculationError("the two sides are in different variables, so they could not be compared")
        if left.has_operator and (right.value != 0 if left.dependents else not left.value.free_symbols):
            return Finding("unknown", f"{left.text} is not {right.text} everywhere; it may be an equation")
        return None
    if not (left.names or right.names or is_worked_out):
        return _between_numbers(context, finding, chain, left, right)
    if left.dependents or left.has_call:
        if left.text in context.stated or any(one.verdict == "wrong" for one in context.stated.values()):
            finding.doubt("; it may rest on another definition")
        finding.lines |= set(range(context.line))
        context.stated[left.text] = finding
    context.suspect(finding, run.sides[0], rights)
    return finding


def _between_numbers(context: Context, finding: Finding, chain: Chain, left: Side, right: Side) -> Finding:
    """A false relation between numbers may be what an equation comes to, or a candidate that is being tried."""
    if finding.verdict != "wrong":
        return finding
    lines = context.problem.lines
    last = lines[-1] if lines and context.line - lines[-1].line <= _TESTS_FOLLOW_WITHIN else None
    may_be_test = Finding("unknown", f"{finding.reason}; it may be the test of a value")
    if last and not last.is_solved and context.line - last.line <= 1 and left.is_final and right.is_final:
        is_plain = all(one.is_polynomial and one.is_equation for one in lines)
        found = judge_no_solution(context.problem, context.line)
        return found if found.verdict == "follows" or is_plain else may_be_test
    if _may_correspond(left, right):
        return Finding("unknown", f"{left.text} is not {right.text}, unless it is a share of an amount or a scale")
    has_candidates = any(
        not (one.is_polynomial and one.is_equation)
        or (len(one.variables) > 1 and not one.relations[0].left.is_name)
        or (one.is_solved and not one.is_derived)
        for one in lines
    )
    is_test = last and (has_candidates or not last.is_solved) and len(chain.signs) == 1
    return may_be_test if is_test or chain.is_question or Link.SUPPOSING in chain.links else finding


def _may_correspond(left: Side, right: Side) -> bool:
    """Tell whether = may mean "stands for", as in 10% = 8, 3/4 = 60, 2 = 14 and 1 cm = 5 km."""
    if left.text in ("π", "e") and right.value.is_positive:  # a name for something else, unless it is near
        return bool(abs(left.value - right.value) > 0.5)
    if re.fullmatch(r"\d+/\d+", left.text) and right.value.is_positive and 0 < left.value <= 1 < right.value:
        return True
    if not left.is_final or not (left.value.is_positive and right.value.is_positive) or right.value.has(sp.pi):
        return False
    if left.bare and right.bare:  # but 5 km = 500 m is a slip, as nothing is drawn in either
        has_same_digits = len({side.literal.replace(".", "").strip("0") for side in (left, right)}) == 1
        return not has_same_digits or any(token.text in _DRAWN_IN for token in (*left.tokens, *right.tokens))
    counts_parts = left.literal.isdecimal() or (left.literal and left.value > 1 and right.text.isdecimal())
    return bool(left.text.endswith(("%", "°")) or (counts_parts and right.is_final))


def further_links(context: Context, run: Run, chain: Chain, start: int, is_asserted: bool = False) -> list[Finding]:
    """Check the links of a chain from its sign number `start` on, as further sides of a run.

    is_asserted: the first of them cannot be an equation, as when it begins a line.
    """
    findings = []
    for at in range(start, len(chain.signs)):
        sign, lefts, rights = chain.signs[at], run.sides[-1], context.read(chain.sides[at + 1])
        left, right, may_be_equation = lefts[0], rights[0], not is_asserted or at > start
        finding = _link(context, run, sign, rights)
        if finding is None:
            reason = f"{left.text} {plain_label(sign)} {right.text} depends on values that are not given"
            finding = Finding("given" if may_be_equation else "unknown", reason)
            context.problem.is_clouded |= run.subject is not None or not may_be_equation
            run.sides, run.subject = [], run.subject or ((lefts, sign) if may_be_equation else None)
        elif finding.verdict == "wrong":
            is_worked_out = run.is_calculus or any(side.has_call for sides in run.sides for side in sides)
            is_in_doubt = may_be_equation and not is_worked_out and left.value.free_symbols
            is_unlike = right.literal or (right.names and not kinship.is_near_miss(left, right))
            if chain.is_question or (is_in_doubt and is_unlike):
                finding.doubt("; it may be an equation")
            context.suspect(finding, lefts, rights)
        findings.append(finding)
        run.sides, run.subject = ([*run.sides, rights], run.subject) if sign in EQUALS else ([rights], None)
        run.line = context.line
        context.remember_definition(run)
    return findings


def _link(context: Context, run: Run, sign: str, rights: list[Side]) -> Finding | None:
    """Return whether a side stands in a relation to the last of a run, or None if that depends on its variables."""
    lefts = run.sides[-1]
    if sign in EQUALS:
        return next_side(context.problem, run, rights, sign)
    if any(side.names or side.value.is_Matrix for side in (*lefts, *rights)):
        return None
    truth = context.claim(lefts, sign, rights).truth({})
    text = f"{lefts[0].text} {plain_label(sign)} {rights[0].text}"
    if truth == Truth.TRUE:
        return Finding("follows", f"{text} is true")
    is_false = truth == Truth.FALSE and (lefts[0].bare is None) == (rights[0].bare is None)
    return Finding("wrong", f"{text} is false") if is_false else Finding("unknown", f"{text} could not be decided")


def mixed_links(context: Context, run: Run, chain: Chain, rights: list[Side]) -> tuple[list[Finding], Claim | None]:
    """Check a chain that has a sign other than =. What has variables and is no identity is claimed."""
    findings, claims, head = [], [], run.sides[0]
    for at, sign in enumerate(chain.signs):
        lefts, rights = run.sides[-1], context.read(chain.sides[at + 1]) if at else rights
        if not any(side.names for side in (*lefts, *rights)):
            finding = _link(context, run, sign, rights)
            findings += [_between_numbers(context, finding, chain, lefts[0], rights[0])] if finding else []
        elif sign in EQUALS and compared(lefts, rights, run)[0].truth == Truth.TRUE:
            findings.append(Finding("follows", "the two are equal"))
        else:
            claims.append(context.claim(lefts, sign, rights))
        run.sides = [rights]
    run.subject = (head, chain.signs[0]) if len(chain.signs) == 1 and claims else None
    return findings, both(claims, context.line) if claims else None


def doubt_first_link(context: Context, run: Run) -> None:
    """What looked like an equation goes on as a chain, so it may have been a rewriting with a slip."""
    finding, run.as_equation = run.as_equation, None
    if finding is None or run.subject is None or run.subject[1] != "=":
        return
    lefts, rights = run.subject[0], run.sides[0]
    if lefts[0].is_name or lefts[0].names != rights[0].names or not kinship.is_reworked(lefts[0]):
        return
    found, is_comparable = compared(lefts, rights, run)
    if found.truth == Truth.FALSE and is_comparable and kinship.is_near_miss(lefts[0], rights[0]):
        finding.revise("wrong", found.reason)
        context.suspect(finding, lefts, rights)
