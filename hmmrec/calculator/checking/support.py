"""The reasons for which an equation or inequality may follow from the lines above it."""

from collections.abc import Iterator

from hmmrec.calculator.checking import kinship
from hmmrec.calculator.checking.claims import Claim, Comparison, both, compare, direction, either, simplest
from hmmrec.calculator.checking.likeness import Truth
from hmmrec.calculator.checking.problem import Cases, Finding, Problem

_ABSTRACT = ("x", "y", "z")  # other letters often stand for a length or a time, of which one root is meant


def from_one_line(problem: Problem, claim: Claim) -> Finding | None:
    """A claim has the solutions of an earlier one, or all of them and more, as after squaring."""
    if len(claim.variables) > 1:
        earlier = next((one for one in problem.earlier(claim) if direction(one, claim) == 1), None)
        return Finding("follows", f"it says the same as {claim.name_of(earlier)}") if earlier else None
    for earlier in problem.earlier(claim):
        found, name = compare(earlier, claim, problem.conditions), claim.name_of(earlier)
        has_strays = claim.is_value and found.outside
        if earlier.is_equation == claim.is_equation and found.is_same and not has_strays:
            if problem.cases and not compare(problem.cases.whole, claim, problem.conditions).lost:
                problem.close_cases()
            wider = f"it keeps the solutions of {name}, and has others for which that is undefined"
            same = f"it has the same solutions as {name}" + ", once rounded" * found.is_rounded
            return Finding("follows", wider if found.outside else same)
        if not ((claim.is_equation and found.shared) or found.edges[1]) or found.is_unsure:
            continue
        if earlier.is_equation and claim.is_equation:
            is_raised = not earlier.is_polynomial or (found.shared and _is_lower(earlier, claim))
            if is_raised and found.gained and not found.lost and not claim.is_solved and len(claim.cases) == 1:
                extra = simplest(claim, found.gained)
                return Finding("follows", f"it keeps the solutions of {name}, but {extra} solves only this line")
            if earlier.is_periodic and not found.gained and not found.outside:
                return Finding("follows", f"its solutions are among those of {name}")
        elif claim.is_equation and found.edges[1] <= found.edges[0]:
            return Finding("follows", f"it gives the values at which {name} starts or stops to hold")
        elif earlier.is_equation and found.shared and not found.lost and _is_remark(problem, claim):
            return Finding("follows", f"it holds for the solutions of {name}")
    return _from_two_lines(problem, claim)


def _is_remark(problem: Problem, inequality: Claim) -> bool:
    """Tell an inequality that says something of known values, such as x > 0, from one that is being solved."""
    return (inequality.is_solved or len(inequality.variables) > 1) and not problem.last(inequality.variables, False)


def _is_lower(one: Claim, other: Claim) -> bool:
    """Tell whether a claim may have fewer solutions than another on account of its degree."""
    low, high = kinship.degree(one), kinship.degree(other)
    return low is None or high is None or low < high or len(one.cases) < len(other.cases)


def _from_two_lines(problem: Problem, claim: Claim) -> Finding | None:
    """Two inequalities are put together, or the solutions of two equations are listed."""
    last = problem.last(claim.variables, claim.is_equation)
    for group in ([*problem.remembered, last] if last else [], problem.premises):
        parts = [one for one in group if one.variables == claim.variables and one.is_equation == claim.is_equation]
        for join in (either,) if claim.is_equation else (both, either):
            if len(parts) > 1 and compare(join(parts[-3:], claim.line), claim).is_same:
                return Finding("follows", f"it puts {claim.name_of(*parts[-3:])} together")
    return None


def _contexts(problem: Problem, claim: Claim) -> Iterator[list[Claim]]:
    """Yield sets of lines that a claim may have been derived from, the likeliest first."""
    premises = problem.equations
    recent = [one for one in reversed(problem.lines) if one.is_equation][:3]
    formulas = [one for one in reversed(problem.lines) if one.is_equation and len(one.variables) > 1][:4]
    values = problem.latest_values()
    yield from ([one] for one in formulas if one.variables == claim.variables)
    yield from (premises[start:] for start in reversed(range(len(premises))))
    for formula in formulas:
        own = (one for one in values if one.variables & formula.variables and one.variables != claim.variables)
        yield [formula, *own]
    yield [one for one in values if one.variables <= claim.variables]
    if problem.is_clouded or any(one.decimals for one in recent):
        yield from ([line, other] for line in recent for other in (*formulas, *premises) if other is not line)


def from_several(problem: Problem, claim: Claim) -> Finding | None:
    """A formula is rearranged, a value is put in, or the equations of a system are combined."""
    partly = None
    for context in _contexts(problem, claim):
        variables = frozenset().union(*(one.variables for one in context))
        if len(variables) < 2 or not claim.variables <= variables or not (found := problem.solutions(*context)).points:
            continue
        is_settled = claim.variables <= found.determined
        if not (claim.is_equation or (is_settled and _is_remark(problem, claim))):
            continue
        exact = set().union(*(one.decimals for one in context)) if is_settled else None
        truths = [claim.truth(point, exact) for point in (found.points if is_settled else found.to_test(claim))]
        truths = [truth for truth in truths if is_settled or truth != Truth.UNDEFINED]
        if is_settled and claim.is_value:  # every value that it lists must be a solution
            cases = [Claim([case], claim.line) for case in claim.cases]
            if not all(any(case.truth(point, exact) >= Truth.NEARLY for point in found.points) for case in cases):
                continue
        names = claim.name_of(*context)
        if truths and min(truths) >= Truth.ROUNDED:
            _take_back(problem, context, claim)
            return Finding("follows", f"it follows from {names}" + ", once rounded" * (Truth.ROUNDED in truths))
        is_single = len(claim.variables) == 1 and kinship.degree(claim) == 1
        if is_settled and max(truths) >= Truth.ROUNDED and (is_single or claim.is_solved) and len(claim.cases) == 1:
            partly = partly or Finding("follows", f"it holds for one of the solutions of {names}")
        elif Truth.NEARLY in truths if is_settled else truths.count(Truth.TRUE) > 2:
            partly = partly or Finding("unknown", f"it follows from {names} only roughly, or for some values")
    return partly


def _take_back(problem: Problem, context: list[Claim], claim: Claim) -> None:
    """A line that looked like a slip turns out to be the second equation of a system."""
    if problem.second_equation and problem.second_equation[0] in context:
        second, finding = problem.second_equation
        if sum(one.variables == second.variables for one in context) > 1 and claim.variables < second.variables:
            finding.revise("given", "a further equation of the system")
            problem.is_clouded, problem.second_equation = False, None


def as_a_case(problem: Problem, claim: Claim) -> Finding | None:
    """The claim gives some of the solutions, and later lines may give the rest."""
    if len(claim.variables) > 1:
        return None
    earlier = [one for one in problem.earlier(claim) if one.is_equation == claim.is_equation]
    for whole in ([problem.cases.whole] if problem.cases and problem.cases.whole in earlier else []) + earlier:
        found = compare(whole, claim, problem.conditions)
        is_part = found.shared and not found.is_unsure and not (found.lost and found.gained)
        if not is_part or whole in problem.conditions:
            continue
        has_fewer_roots = found.lost and not found.gained and _is_lower(claim, whole)
        if has_fewer_roots if claim.is_equation else found.edges[1] and found.edges[1] < found.edges[0]:
            return _case(problem, whole, claim, found)
    return None


def _case(problem: Problem, whole: Claim, claim: Claim, found: Comparison) -> Finding:
    name = claim.name_of(whole)
    if problem.cases is None or problem.cases.whole is not whole:
        problem.cases = Cases(whole)
    cases = problem.cases
    is_abstract = next(iter(claim.variables)).name in _ABSTRACT
    is_negative = all(complex(value).real < 0 or complex(value).imag for value in found.lost)
    if found.gained:
        is_half = len(whole.relations) > len(whole.cases)
        finding = Finding("follows" if is_half else "unknown", f"it is only a part of what {name} says")
    elif not is_abstract and is_negative and claim.is_equation and all(complex(v).real > 0 for v in found.shared):
        finding = Finding("follows", f"it is the solution of {name} that is positive")
    else:
        is_plain = all(one.is_polynomial for one in problem.earlier(claim)) and len(problem.premises) == 1
        is_lost = is_plain and is_abstract and claim.is_solved and not (whole.is_solved or is_negative or cases.parts)
        reason = f"{simplest(whole, found.lost)} solves {name} too, and is left out"
        finding = Finding("wrong" if is_lost else "unknown", reason, {whole.line})
    for earlier in cases.findings:
        earlier.doubt("")
    cases.parts.append(claim)
    cases.findings.append(finding)
    if compare(whole, (both if found.gained else either)(cases.parts, claim.line), problem.conditions).is_same:
        problem.close_cases()
    return finding
