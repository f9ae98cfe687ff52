"""Checking a statement by how it begins: with a sign, with a function's name, with a label, or with no = at all."""

import re
from dataclasses import replace

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.checking import kinship
from hmmrec.calculator.checking.chains import Chain
from hmmrec.calculator.checking.claims import Claim
from hmmrec.calculator.checking.context import Context
from hmmrec.calculator.checking.judging import judge_no_solution
from hmmrec.calculator.checking.links import doubt_first_link, first_link, further_links, mixed_links
from hmmrec.calculator.checking.problem import Finding
from hmmrec.calculator.checking.rewriting import Run, next_side
from hmmrec.calculator.checking.sides import Side
from hmmrec.calculator.plain_text import plain_row
from hmmrec.calculator.values.parser import Parser
from hmmrec.calculator.values.scope import unknown
from hmmrec.calculator.writing.rows import EQUALS, letters
from hmmrec.calculator.writing.statements import Link
from hmmrec.calculator.writing.tokens import function_head, tokenize
from hmmrec.notation.layout import SUB

_LABEL = re.compile(r"[A-Z]\(.*\)|[a-z]\(-?[\d.]+\)")  # P(A), or s(2) where s is not defined
_CONTINUED_WITHIN = 5  # statements


def check_chain(context: Context, chain: Chain) -> tuple[list[Finding], Claim | None]:
    """Check the links that rewrite an expression, and return those that are an equation or inequality."""
    if not chain.signs:
        return [_expression(context, chain)], None
    if not chain.sides[0]:
        if (findings := _continuation(context, chain)) is not None:
            return findings, None
        del chain.sides[0], chain.signs[0]
    text = plain_row(chain.sides[0][0])
    if (findings := _definition(context, chain, text)) is not None:
        return findings, None
    lefts, rights = _head(context, chain), context.read(chain.sides[1])
    if (findings := _repetition(context, chain, text, lefts, rights)) is not None:
        return findings, None
    if not lefts or (lefts[0].is_name and chain.signs[0] == "=" and not rights[0].is_scalar):
        if lefts and rights[0].value.is_Matrix:
            context.scope.values[lefts[0].value] = rights[0].value
        context.problem.is_blind |= not lefts
        run = context.begin_run(rights, text)
        return [Finding("given", f"it says what {text} is"), *further_links(context, run, chain, 1)], None
    context.see_trial(lefts[0], rights[0])
    run = context.begin_run(lefts, text)
    if any(sign not in EQUALS for sign in chain.signs):
        return mixed_links(context, run, chain, rights)
    finding = first_link(context, run, chain, rights)
    if finding is None or (finding.verdict == "unknown" and lefts[0].dependents and not rights[0].names):
        run.sides, run.subject = [rights], (lefts, chain.signs[0])
        context.remember_definition(run)
        claim = context.claim(lefts, chain.signs[0], rights)
        return [*filter(None, [finding]), *further_links(context, run, chain, 1)], claim
    run.sides.append(rights)
    findings = [finding, *further_links(context, run, chain, 1)]
    return findings, context.claim(*run.subject, run.sides[0]) if run.subject else None


def _is_variable(context: Context, name: str) -> bool:
    """Tell whether a name is an unknown of the problem, so that a bracket after it is a factor."""
    return any(unknown(name) in claim.variables and not claim.is_solved for claim in context.problem.lines[-1:])


def _head(context: Context, chain: Chain) -> list[Side]:
    """Return the first side, or nothing if it is only a label for what follows, as P(A) and an undefined f′(x) are."""
    row, problem = chain.sides[0][0], context.problem
    name = row[0].label
    is_product = name.isupper() and name != "P" and re.search(r"[-+]", letters(row))
    is_known = name in context.scope.functions or _is_variable(context, name)
    if _LABEL.fullmatch(letters(row)) and not (is_known or is_product):
        return []
    if len(row) == 1 and not row[0].parts:
        context.scope.values.pop(unknown(name), None)  # a matrix is defined anew
    if len(row) == 1 and set(row[0].parts) == {SUB} and re.fullmatch(r"\d([,./;]?\d)?", letters(row[0].parts[SUB])):
        is_used = any(unknown(tokenize(row)[0].name) in claim.variables for claim in problem.lines)
        if problem.last({unknown(name)}) and not is_used:  # x₁ and x₂ are the roots of an equation in x
            return context.read([[replace(row[0], parts={})]])
    try:
        return context.read(chain.sides[0])
    except CalculationError as error:
        if "is not defined" in error.reason and (len(row) == 1 or re.fullmatch(r"\w\(.*\)", letters(row, True))):
            return []
        raise


def _repetition(
    context: Context, chain: Chain, text: str, lefts: list[Side], rights: list[Side]
) -> list[Finding] | None:
    """Check a statement that repeats the label or derivative of the line above, as a continuation of that."""
    before = context.runs[-1] if context.runs else None
    if not (before and before.head == text and before.sides and context.line - before.line <= 1):
        return None
    if not lefts:
        step = next_side(context.problem, before, rights, chain.signs[0]) if chain.signs[0] in EQUALS else None
        return further_links(context, before, chain, 0) if step and step.verdict == "follows" else None
    is_integral = lefts[0].is_name and (before.variable or not before.sides[-1][0].is_scalar)
    is_derivative = lefts[0].dependents and rights[0].names == before.sides[-1][0].names
    if (is_integral or is_derivative) and not rights[0].value.is_Matrix and before.subject is None:
        return further_links(context, before, chain, 0, is_asserted=True)
    return None


def _definition(context: Context, chain: Chain, text: str) -> list[Finding] | None:
    """Take f(x) = … as a definition, or as a rewriting of the one before it. None if it is neither."""
    tokens, scope = tokenize(chain.sides[0][0]), context.scope
    names = function_head(tokens)
    if names is None or chain.signs[0] != "=" or tokens[0].text == "P" or _is_variable(context, tokens[0].name):
        return None
    name, parameters, rights = tokens[0].name, tuple(map(unknown, names)), context.read(chain.sides[1])
    old = scope.functions.get(name)
    if old and (old[0] != parameters or rights[0].has_call or not rights[0].names & set(parameters)):
        return None
    finding, before = Finding("given", f"it defines {text}"), context.runs[-1] if context.runs else None
    if before and before.head == text and before.sides and (step := next_side(context.problem, before, rights)):
        left = before.sides[-1][0]
        is_slip = step.verdict == "wrong" and kinship.is_reworked(left) and kinship.is_near_miss(left, rights[0])
        finding = step if is_slip or step.verdict == "follows" else finding
    if finding.verdict == "given" and old:
        context.problem.restart()
    scope.functions[name] = parameters, Parser(rights[0].tokens, replace(scope, conditions=[])).whole()
    if unknown(name) in rights[0].names:  # a recurrence, or p(y) where p is a number too
        del scope.functions[name]
    context.stated.clear()
    return [finding, *further_links(context, context.begin_run(rights, text), chain, 1)]


def _continuation(context: Context, chain: Chain) -> list[Finding] | None:
    """Check a line that begins with a sign. It continues the line above, or one from before a side calculation.

    None: the sign only stands for "so", as in 2x+3=11, then =2x=8.
    """
    rights = context.read(chain.sides[1])
    if not context.runs or not context.runs[-1].sides:
        lost = Finding("unknown", "what it continues could not be checked")
        first = lost if context.line else Finding("given", "the first line")
        return [first, *further_links(context, context.begin_run(rights), chain, 1)]
    candidates = [run for run in reversed(context.runs[-_CONTINUED_WITHIN:]) if run.sides]
    candidates[1:] = [run for run in candidates[1:] if run.is_unfinished or not run.variable]
    run, last = candidates[0], candidates[0].sides[-1][0]
    if chain.signs[0] in EQUALS and (chain.signs[1:] or candidates[1:]):
        steps = ((one, next_side(context.problem, one, rights, chain.signs[0])) for one in candidates)
        fitting = next((one for one, step in steps if step and step.verdict == "follows"), None)
        is_equation = run.subject and not (run.subject[0][0].is_name and last.names)
        if fitting is None and is_equation and chain.signs[1:] and rights[0].names:
            return None
        run = fitting or run
    has_rival = any(one is not run and (one.line == run.line or one.is_unfinished) for one in candidates)
    findings = further_links(context, run, chain, 0, is_asserted=True)
    if findings[0].verdict == "wrong" and ((has_rival and not run.is_calculus) or chain.signs[0] not in EQUALS):
        findings[0].revise("unknown", "it is not clear which expression it continues")
    context.runs.remove(run)
    context.runs.append(run)
    if run.subject and all(side.is_scalar for side in (*run.subject[0], *run.sides[-1])):
        context.problem.record(context.claim(*run.subject, run.sides[-1]))
        doubt_first_link(context, run)
    return findings


def _expression(context: Context, chain: Chain) -> Finding:
    """Check an expression that stands alone: it is the one before it rewritten, or a new one."""
    if letters(chain.sides[0][0]) == "∅":
        return judge_no_solution(context.problem, context.line)
    rights, given = context.read(chain.sides[0]), Finding("given", "an expression")
    run = context.runs[-1] if context.runs else None
    if run and run.sides and run.subject is None and not chain.links & {Link.ITEM, Link.SUPPOSING}:
        left, right = run.sides[-1][0], rights[0]
        is_beside = run.line == context.line and Link.THEREFORE not in chain.links
        is_new = left.is_final or chain.is_open or left.value.is_Matrix or is_beside or (run.head and not run.sides[1:])
        finding = next_side(context.problem, run, rights)
        if finding and (finding.verdict == "follows" or (not is_new and _is_step(run, chain, right))):
            run.sides, run.line = [*run.sides, rights], context.line
            return finding
        if finding and not is_new and left.shape != right.shape and (left.names or len(right.text) < len(left.text)):
            given = Finding("unknown", f"it is not equal to line {run.line + 1}; it may be a new expression")
    context.begin_run(rights)
    return given


def _is_step(run: Run, chain: Chain, right: Side) -> bool:
    """Tell whether an expression without = before it is meant to be the one above."""
    left = run.sides[-1][0]
    if Link.THEREFORE in chain.links or (left.has_operator and not right.has_operator and len(run.sides) == 1):
        return True
    if left.names:
        return (kinship.is_reworked(left) or kinship.is_reworked(right)) and kinship.is_near_miss(left, right, False)
    is_shorter = len(run.sides) > 1 and len(right.text) < len(left.text)
    return right.is_final or is_shorter or kinship.keeps_its_terms(left, right)
