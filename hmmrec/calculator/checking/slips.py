"""Why an equation or inequality that does not follow is wrong, unless it may be something new."""

from collections.abc import Set

import sympy as sp

from hmmrec.calculator.checking import kinship
from hmmrec.calculator.checking.claims import Claim, Comparison, compare, direction, simplest
from hmmrec.calculator.checking.findings import Finding, line_name, line_names
from hmmrec.calculator.checking.likeness import Truth, at_point
from hmmrec.calculator.checking.problem import Problem
from hmmrec.calculator.values.scope import unknown
from hmmrec.calculator.writing.statements import Link

_MAY_BE_NEW = "; it may begin a new problem"


def fault(problem: Problem, claim: Claim, links: Set[Link]) -> Finding | None:
    """Return why a claim that does not follow is wrong or unclear, or None if it is simply given."""
    previous = problem.last(claim.variables, claim.is_equation)
    if any(relation.sign == r"\neq" for relation in claim.relations) or previous in problem.conditions:
        return None
    if len(claim.variables) > 1:
        finding = _against_system(problem, claim, links)
        return finding if finding or not previous else _against_formula(problem, previous, claim, links)
    if previous is None:
        if claim.is_equation and claim.is_solved and (inequality := problem.last(claim.variables, False)):
            is_open = inequality not in problem.conditions
            return (
                Finding("unknown", f"it is a single value, and line {inequality.line + 1} is not an equation")
                if is_open
                else None
            )
        return _against_system(problem, claim, links)
    if previous.is_solved:
        return _against_value(problem, previous, claim)
    if (
        claim.is_solved
        and claim.is_equation
        and previous.is_derived
        and claim.variables <= problem.given_values().keys()
    ):
        return None  # the lines before it put a value in, and this is the next value
    found = compare(previous, claim, problem.conditions)
    finding = _difference(problem, previous, claim, found)
    is_guess = (
        len(claim.relations) == 1 and claim.sides[1].literal and not (previous.is_derived or previous.is_periodic)
    )
    if is_guess and finding.verdict == "wrong" and claim.is_equation and _needs_trials(previous, found):
        return Finding("unknown", f"{finding.reason}; it may be a value that is being tried")
    if finding.verdict == "wrong" and Link.THEREFORE not in links and not kinship.is_step(previous, claim, found):
        system = _against_system(problem, claim, links)
        return system or Finding("unknown", f"it does not follow from line {previous.line + 1}{_MAY_BE_NEW}")
    return finding


def _needs_trials(equation: Claim, found: Comparison) -> bool:
    """Tell whether pupils close in on an equation's roots by trying values, as they do for x³+x=20."""
    has_plain_root = any(root.is_Rational for root in found.lost)
    return (
        not has_plain_root
        and len(equation.relations[0].difference.as_ordered_terms()) > 2
        and kinship.degree(equation) != 1
    )


def _difference(problem: Problem, previous: Claim, claim: Claim, found: Comparison) -> Finding:
    """Return a value that tells two claims apart. They are "wrong" unless there is an innocent explanation."""
    name = line_name(previous.line, claim.line)
    strays = found.gained or (found.outside if claim.is_equation else [])
    if found.is_unsure or not (found.lost or strays):
        return Finding("unknown", f"it could not be told whether it has the same solutions as {name}")
    if found.lost and not (claim.is_solved and claim.is_equation and strays):
        reason = f"{simplest(claim, found.lost)} solves {name}, but not this line"
    else:
        reason = f"{simplest(claim, strays)} does not solve {name}"
        if claim.is_solved and claim.is_equation and 0 < len(found.lost) < 3 and not previous.is_periodic:
            reason += ", which gives " + " or ".join(simplest(claim, [value]) for value in found.lost)
    if claim.is_equation:  # clearing roots or denominators brings in candidates, which are sifted later
        is_innocent = not found.lost and (not previous.is_polynomial or (len(claim.cases) > 1 and not claim.is_solved))
    else:  # cases by the sign of a denominator, one period of many, or whole numbers only
        is_case = not previous.is_polynomial and found.edges[1] <= _all_edges(previous, found)
        is_induction = not previous.is_polynomial and claim.variables <= {unknown("n"), unknown("k")}
        is_innocent = is_case or is_induction or previous.is_periodic or _agree_on_integers(previous, claim, found)
    return Finding("unknown" if is_innocent else "wrong", reason, {previous.line})


def _against_value(problem: Problem, previous: Claim, claim: Claim) -> Finding | None:
    """After a solved line, only a slip in working out its value is wrong. All else begins something new."""
    if not claim.is_solved:
        return None
    found = compare(previous, claim)
    if problem.cases and len(claim.cases) == 1 and previous.is_final and claim.is_equation:
        cases, problem.cases = problem.cases, None
        finding = _difference(problem, cases.whole, claim, compare(cases.whole, claim, problem.conditions))
        if any(one.verdict == "wrong" for one in cases.findings) or finding.verdict == "wrong":
            cases.close()
        return finding
    old, new = previous.relations[0], claim.relations[0]
    sides = [relation.known_side for relation in (old, new)]
    assert sides[0] and sides[1]
    if previous.is_final:
        is_turned = not old.left.is_name and new.left.is_name
        is_decimal = not sides[0].literal and bool(sides[1].blurs)
        is_step = previous.is_derived and (is_turned or is_decimal) and problem.lines[-1] is previous
    else:
        is_step = sides[0].shape != sides[1].shape or len(sides[1].text) < len(sides[0].text)
        is_step = sides[1].is_final or (is_step and len(sides[1].text) <= len(sides[0].text) + 2)
        is_step |= len(previous.cases) > 1 and previous.is_derived
    finding = _difference(problem, previous, claim, found)
    if is_step:
        return finding
    if previous.is_final and not previous.is_derived:
        return None
    return Finding("unknown", f"it differs from line {previous.line + 1}{_MAY_BE_NEW}")


def _against_system(problem: Problem, claim: Claim, links: Set[Link]) -> Finding | None:
    """The premises settle the claim's unknowns, and it is false for their values."""
    equations = [one for one in problem.premises if one.is_equation]
    formulas = [one for one in equations if len(one.variables) > 1]
    if not formulas or not claim.is_equation or all(problem.is_found(x) for x in claim.variables):
        return None
    found = problem.solutions(equations if len(claim.variables) == 1 else formulas)
    if not claim.variables <= found.determined:
        return None
    values = list(
        dict.fromkeys(at_point({x: point[x] for x in sorted(claim.variables, key=str)}) for point in found.points)
    )
    reason = (
        f"{line_names((one.line for one in equations), claim.line)} give {' or '.join(values)}, for which it is false"
    )
    if len(claim.variables) > 1:
        others = (one for one in problem.lines if one.variables == claim.variables and one.is_equation)
        is_meant = Link.THEREFORE in links or any(kinship.is_multiple(one, claim) for one in others)
    else:
        are_graphs = all(one.relations[0].left.is_name for one in formulas)
        is_jump = claim.is_solved and len({one.relations[0].left.text for one in formulas}) < len(formulas)
        is_zero = claim.relations[0].right.text == "0"
        is_detour = any(not one.is_solved for one in equations[equations.index(formulas[0]) :] if one not in formulas)
        has_no_root = not claim.critical_points(next(iter(claim.variables)), False)
        is_meant = not (is_detour or has_no_root or (are_graphs and (is_jump or is_zero) and equations[0] in formulas))
    is_false = all(claim.truth(point, set()) == Truth.FALSE for point in found.points) or claim.is_solved
    if is_meant and is_false and not problem.is_clouded:
        return Finding("wrong", reason, {one.line for one in equations})
    return Finding("unknown", reason + _MAY_BE_NEW * (not problem.is_clouded))


def _against_formula(problem: Problem, previous: Claim, claim: Claim, links: Set[Link]) -> Finding | None:
    """A relation in several variables is rearranged into one that says something else."""
    name = line_name(previous.line, claim.line)
    if problem.lines[-1] is not previous or links & {Link.BRACE, Link.NUMBERED} or len(previous.relations) > 1:
        return None
    if not claim.is_equation:
        is_turned = direction(previous, claim) == -1
        return (
            Finding("wrong", f"the inequality points the other way from {name}", {previous.line}) if is_turned else None
        )
    is_adjacent = claim.line - previous.line <= 1
    if not is_adjacent or not (Link.THEREFORE in links or kinship.is_rearranged(previous, claim)):
        return None
    points = problem.solutions([previous]).to_test(claim)
    is_rational = all(side.value.is_rational_function() for side in (*previous.sides, *claim.sides))
    false = [point for point in points if claim.truth(point, previous.decimals) == Truth.FALSE]
    if 2 * len(false) <= len(points) or (
        unknown("C") in claim.variables and not is_rational
    ):  # C absorbs other constants
        return Finding("unknown", f"it could not be told whether it says the same as {name}")
    point = min(false, key=lambda one: len(at_point(one)))
    finding = Finding("wrong", f"{name} holds for {at_point(point)}, but this line does not", {previous.line})
    problem.second_equation = claim, finding
    problem.premises.append(claim)
    return finding


def _all_edges(previous: Claim, found: Comparison) -> set[sp.Expr]:
    return found.edges[0] | set(previous.critical_points(next(iter(previous.variables)), False))


def _agree_on_integers(previous: Claim, claim: Claim, found: Comparison) -> bool:
    """Tell whether the two say the same of whole numbers, as 2n > 7 and n ≥ 4 do."""
    if not claim.is_solved or any(relation.sign in ("<", ">") for relation in claim.relations):
        return False
    (x,) = claim.variables
    nearby = {sp.floor(edge) + step for edge in found.edges[0] | found.edges[1] for step in (-1, 0, 1, 2)}
    is_whole = all(edge.is_Integer for edge in found.edges[1])
    return is_whole and all(
        (previous.truth({x: n}) == Truth.TRUE) == (claim.truth({x: n}) == Truth.TRUE) for n in nearby
    )
