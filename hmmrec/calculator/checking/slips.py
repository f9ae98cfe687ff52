"""Why an equation or inequality that does not follow is wrong, unless it may be something new."""

from collections.abc import Set

import sympy as sp

from hmmrec.calculator.checking import kinship
from hmmrec.calculator.checking.claims import Claim, Comparison, compare, direction, simplest
from hmmrec.calculator.checking.likeness import Truth, at_point
from hmmrec.calculator.checking.problem import Finding, Problem
from hmmrec.calculator.values.scope import unknown
from hmmrec.calculator.writing.statements import Link

_MAY_BE_NEW = "; it may begin a new problem"
_OF_A_SYSTEM = {Link.BRACE, Link.NUMBERED}


def fault(problem: Problem, claim: Claim, links: Set[Link]) -> Finding | None:
    """Return why a claim that does not follow is wrong or unclear, or None if it is simply given."""
    previous = problem.last(claim.variables, claim.is_equation)
    if any(relation.sign == r"\neq" for relation in claim.relations) or previous in problem.conditions:
        return None
    if len(claim.variables) > 1:
        return _against_system(problem, claim, links) or _against_formula(problem, claim, links)
    if previous is None:
        if claim.is_value and (inequality := problem.last(claim.variables, False)):
            reason = f"it is a single value, and line {inequality.line + 1} is not an equation"
            return None if inequality in problem.conditions else Finding("unknown", reason)
        return _against_system(problem, claim, links)
    if previous.is_solved:
        return _against_value(problem, previous, claim)
    if claim.is_value and previous.is_derived and claim.variables <= problem.given_values().keys():
        return None  # the lines before it put a value in, and this is the next value
    found = compare(previous, claim, problem.conditions)
    finding = _difference(problem, previous, claim, found)
    if _may_be_a_trial(previous, claim, found):
        finding.doubt("; it may be a value that is being tried")
    if finding.verdict == "wrong" and Link.THEREFORE not in links and not kinship.is_step(previous, claim, found):
        system = _against_system(problem, claim, links)
        return system or Finding("unknown", f"it does not follow from line {previous.line + 1}{_MAY_BE_NEW}")
    return finding


def _may_be_a_trial(equation: Claim, claim: Claim, found: Comparison) -> bool:
    """Tell whether a number follows an equation whose roots pupils close in on by trying values, as for x³+x=20."""
    is_number = len(claim.relations) == 1 and claim.is_equation and claim.sides[1].literal
    if not is_number or equation.is_derived or equation.is_periodic or any(root.is_Rational for root in found.lost):
        return False
    return len(equation.relations[0].difference.as_ordered_terms()) > 2 and kinship.degree(equation) != 1


def _difference(problem: Problem, previous: Claim, claim: Claim, found: Comparison) -> Finding:
    """Return a value that tells two claims apart. They are "wrong" unless there is an innocent explanation."""
    name = claim.name_of(previous)
    strays = found.gained or (found.outside if claim.is_equation else [])
    if found.is_unsure or not (found.lost or strays):
        return Finding("unknown", f"it could not be told whether it has the same solutions as {name}")
    if found.lost and not (claim.is_value and strays):
        reason = f"{simplest(claim, found.lost)} solves {name}, but not this line"
    else:
        reason = f"{simplest(claim, strays)} does not solve {name}"
        if claim.is_value and 0 < len(found.lost) < 3 and not previous.is_periodic:
            reason += ", which gives " + " or ".join(simplest(claim, [value]) for value in found.lost)
    if claim.is_equation:  # clearing roots or denominators brings in candidates, which are sifted later
        is_innocent = not found.lost and (not previous.is_polynomial or (len(claim.cases) > 1 and not claim.is_solved))
    else:  # cases by the sign of a denominator, one period of many, or whole numbers only
        is_case = not previous.is_polynomial and found.edges[1] <= found.edges[0] | set(previous.critical_points())
        is_induction = not previous.is_polynomial and claim.variables <= {unknown("n"), unknown("k")}
        is_innocent = is_case or is_induction or previous.is_periodic or _agree_on_integers(previous, claim, found)
    return Finding("unknown" if is_innocent else "wrong", reason, {previous.line})


def _against_value(problem: Problem, previous: Claim, claim: Claim) -> Finding | None:
    """After a solved line, only a slip in working out its value is wrong. All else begins something new."""
    if not claim.is_solved:
        return None
    if problem.cases and len(claim.cases) == 1 and previous.is_final and claim.is_equation:
        whole = problem.cases.whole
        finding = _difference(problem, whole, claim, compare(whole, claim, problem.conditions))
        if any(one.verdict == "wrong" for one in (finding, *problem.cases.findings)):
            problem.close_cases()
        problem.cases = None
        return finding
    old, new = previous.relations[0], claim.relations[0]
    sides = [relation.right if relation.left.is_name else relation.left for relation in (old, new)]
    if previous.is_final:
        is_turned = not old.left.is_name and new.left.is_name
        is_decimal = not sides[0].literal and bool(sides[1].blurs)
        is_step = previous.is_derived and (is_turned or is_decimal) and problem.lines[-1] is previous
    else:
        is_step = sides[0].shape != sides[1].shape or len(sides[1].text) < len(sides[0].text)
        is_step = sides[1].is_final or (is_step and len(sides[1].text) <= len(sides[0].text) + 2)
        is_step |= len(previous.cases) > 1 and previous.is_derived
    if is_step:
        return _difference(problem, previous, claim, compare(previous, claim))
    if previous.is_final and not previous.is_derived:
        return None
    return Finding("unknown", f"it differs from line {previous.line + 1}{_MAY_BE_NEW}")


def _against_system(problem: Problem, claim: Claim, links: Set[Link]) -> Finding | None:
    """The premises settle the claim's unknowns, and it is false for their values."""
    equations = problem.equations
    formulas = [one for one in equations if len(one.variables) > 1]
    if not formulas or not claim.is_equation or all(problem.is_found(x) for x in claim.variables):
        return None
    found = problem.solutions(*(equations if len(claim.variables) == 1 else formulas))
    if not claim.variables <= found.determined:
        return None
    values = dict.fromkeys(at_point({x: point[x] for x in claim.variables}) for point in found.points)
    reason = f"{claim.name_of(*equations)} give {' or '.join(values)}, for which it is false"
    if len(claim.variables) > 1:
        others = (one for one in problem.lines if one.variables == claim.variables and one.is_equation)
        is_meant = Link.THEREFORE in links or any(kinship.is_multiple(one, claim) for one in others)
    else:
        are_graphs = all(one.relations[0].left.is_name for one in formulas)
        is_jump = claim.is_solved and len({one.relations[0].left.text for one in formulas}) < len(formulas)
        is_zero = claim.relations[0].right.text == "0"
        is_detour = any(not one.is_solved for one in equations[equations.index(formulas[0]) :] if one not in formulas)
        has_no_root = not claim.critical_points()
        is_meant = not (is_detour or has_no_root or (are_graphs and (is_jump or is_zero) and equations[0] in formulas))
    is_false = all(claim.truth(point, set()) == Truth.FALSE for point in found.points) or claim.is_solved
    if is_meant and is_false and not problem.is_clouded:
        return Finding("wrong", reason, {one.line for one in equations})
    return Finding("unknown", reason + _MAY_BE_NEW * (not problem.is_clouded))


def _against_formula(problem: Problem, claim: Claim, links: Set[Link]) -> Finding | None:
    """A relation in several variables is rearranged into one that says something else."""
    previous = problem.last(claim.variables, claim.is_equation)
    if not previous or previous is not problem.lines[-1] or links & _OF_A_SYSTEM or previous.relations[1:]:
        return None
    name = claim.name_of(previous)
    if not claim.is_equation:
        finding = Finding("wrong", f"the inequality points the other way from {name}", {previous.line})
        return finding if direction(previous, claim) == -1 else None
    if claim.line - previous.line > 1 or not (Link.THEREFORE in links or kinship.is_rearranged(previous, claim)):
        return None
    points = problem.solutions(previous).to_test(claim)
    absorbs_constants = unknown("C") in claim.variables and not (previous.is_rational and claim.is_rational)
    false = [point for point in points if claim.truth(point, previous.decimals) == Truth.FALSE]
    if 2 * len(false) <= len(points) or absorbs_constants:
        return Finding("unknown", f"it could not be told whether it says the same as {name}")
    point = min(false, key=lambda one: len(at_point(one)))
    finding = Finding("wrong", f"{name} holds for {at_point(point)}, but this line does not", {previous.line})
    problem.second_equation = claim, finding
    problem.premises.append(claim)
    return finding


def _agree_on_integers(previous: Claim, claim: Claim, found: Comparison) -> bool:
    """Tell whether the two say the same of whole numbers, as 2n > 7 and n ≥ 4 do."""
    if not claim.is_solved or any(relation.sign in ("<", ">") for relation in claim.relations):
        return False
    (x,) = claim.variables
    nearby = {sp.floor(edge) + step for edge in found.edges[0] | found.edges[1] for step in (-1, 0, 1, 2)}
    is_whole = all(edge.is_Integer for edge in found.edges[1])
    agree = ((previous.truth({x: n}) == Truth.TRUE) == (claim.truth({x: n}) == Truth.TRUE) for n in nearby)
    return is_whole and all(agree)
