"""A run of expressions that are said to be equal, and whether the next one is."""

import re
from dataclasses import dataclass

import sympy as sp

from hmmrec.calculator.checking.likeness import Likeness, Point, Truth, at_point, likeness
from hmmrec.calculator.checking.problem import Finding, Problem
from hmmrec.calculator.checking.sides import Side

_CONSTANT = re.compile(r"[CcKk](_\{.\})?")
_BINDS_ITS_VARIABLE = re.compile(r"[∫∑∏]|lim|[|\]][_₀-ₜ]")  # so a letter that is left is an unknown or a function
_SURD = re.compile(r"√\d")
_NOT_DIVISION = re.compile(r":[^:+−×⋅]+:|\d:[0-5]\d[+−]|[+−]\d+:[0-5]\d")  # a ratio of three, or times of day


@dataclass(eq=False)
class Run:
    """Expressions that are said to be equal. Each is a list, since ± and "or" give it several values.

    head: the text that the statement began with. subject: what it is an equation for, if it is one, with its sign.
    variable: that of an indefinite integral in the run, from which on constants do not count.
    as_equation: the finding by which its first = was taken for an equation that is given.
    """

    sides: list[list[Side]]
    line: int
    head: str = ""
    subject: tuple[list[Side], str] | None = None
    variable: sp.Symbol | None = None
    as_equation: Finding | None = None

    @property
    def is_calculus(self) -> bool:
        return any(side.has_operator for sides in self.sides for side in sides)

    @property
    def is_unfinished(self) -> bool:
        """It still has an operator, or is still in the variable of a substitution."""
        last = self.sides[-1][0]
        return last.has_operator or bool(self.variable and self.variable not in last.names)


def _integration_variable(side: Side) -> sp.Symbol | None:
    integrals = sorted((one for one in side.value.atoms(sp.Integral) if len(one.limits[-1]) == 1), key=sp.count_ops)
    return integrals[-1].limits[-1][0] if integrals else None


def _constants(side: Side) -> set[sp.Symbol]:
    return {x for x in side.value.free_symbols if _CONSTANT.fullmatch(x.name) and side.value.diff(x).is_number}


def _slope(side: Side, variable: sp.Symbol) -> Side:
    slope = side.mapped(lambda value: value.diff(variable).doit())
    slope.names |= side.names - _constants(side)
    slope.text, slope.has_operator = f"the derivative of {side.text}", False
    return slope


def _compared(left: Side, right: Side, run: Run, is_approximate: bool) -> tuple[Likeness, bool]:
    """Return how alike two sides are, and whether they are about the same variables, so that they ought to be."""
    variable = _integration_variable(left) or _integration_variable(right)
    if run.variable and not variable and not left.value.is_Matrix:
        others = left.value.free_symbols - _constants(left)
        variable = run.variable if run.variable in others or len(others) != 1 else others.pop()
    is_derivative = left.has_operator and not _BINDS_ITS_VARIABLE.search(left.text)
    is_explicit = is_derivative and not left.dependents and len(left.names) == 1 and right.value != 0
    if variable:
        is_about_it = variable in left.names and (variable in right.names or not right.names - _constants(right))
        left, right = _slope(left, variable), _slope(right, variable)
        return likeness(left, right, is_approximate), is_about_it and left.names == right.names | {variable}
    found = likeness(left, right, is_approximate)
    if not right.value.free_symbols <= left.names or _NOT_DIVISION.search(f"{left.text} {right.text}"):
        return found, False
    if left.value.free_symbols <= right.names or is_explicit:
        return found, True
    is_rational = not left.value.is_Matrix and left.value.is_rational_function()
    return found, is_rational and sp.cancel(left.value).free_symbols <= right.names


def compared(lefts: list[Side], rights: list[Side], run: Run, is_approximate: bool = False) -> tuple[Likeness, bool]:
    """Likewise for sides with several values, each of which must be one of the other's."""
    table = [[_compared(left, right, run, is_approximate) for left in lefts] for right in rights]
    found, is_comparable = min((max(row, key=lambda one: one[0].truth) for row in table), key=lambda one: one[0].truth)
    is_any_kept = [max(row[at][0].truth for row in table) >= Truth.ROUNDED for at in range(len(lefts))]
    if found.truth >= Truth.ROUNDED and not all(is_any_kept):
        return Likeness(Truth.NEARLY, "it gives only some of the values"), is_comparable
    if found.truth == Truth.FALSE and all(is_any_kept):
        return Likeness(Truth.NEARLY, "it gives more values than what stands before it"), is_comparable
    return found, is_comparable


def next_side(problem: Problem, run: Run, rights: list[Side], sign: str = "=") -> Finding | None:
    """Return whether a side is equal to the last of a run. None: it can only be an equation, or a substitution."""
    lefts, is_approximate = run.sides[-1], sign != "="
    run.variable = run.variable or _integration_variable(lefts[0])
    found, is_comparable = compared(lefts, rights, run, is_approximate)
    if found.truth >= Truth.ROUNDED:
        return Finding("follows", _why_equal(found, run, rights[0]))
    for earlier in run.sides[-2::-1][:4]:
        if compared(earlier, rights, run, is_approximate)[0].truth >= Truth.ROUNDED:
            return Finding("follows", f"it is equal to {earlier[0].text}")

    def with_values(values: Point) -> tuple[Likeness, bool]:
        ones, others = ([one.mapped(lambda y: y.doit().xreplace(values)) for one in own] for own in (lefts, rights))
        variables = set().union(*(side.value.free_symbols - _constants(side) for side in ones))
        variable = run.variable and (variables.pop() if len(variables) == 1 else run.variable)
        return compared(ones, others, Run([], run.line, variable=variable), is_approximate)

    names = set().union(*(side.names for side in (*lefts, *rights)))
    on_one_side = set().union(*(side.names for side in lefts)) ^ set().union(*(side.names for side in rights))
    substitutions = [{x: body} for x, body in problem.definitions.items() if x in on_one_side]
    for values in (*substitutions, *(problem.known_values() if on_one_side and not run.variable else ())):
        used = {x: value for x, value in values.items() if x in names}
        if used.keys() & on_one_side and with_values(used)[0].truth >= Truth.ROUNDED:
            return Finding("follows", f"it is equal for {at_point(used)}")
    stated = {x: value for x, value in problem.given_values().items() if x in names}
    if is_comparable and stated and not run.is_calculus and with_values(stated)[0].truth >= Truth.ROUNDED:
        return Finding("unknown", f"it is equal for {at_point(stated)}, but not in general")
    if is_comparable and names and len({bool(_SURD.search(sides[0].text)) for sides in (lefts, rights)}) > 1:
        return Finding("unknown", f"{found.reason}, unless a letter has a value that is given elsewhere")
    if is_comparable or not names:
        is_wrong = found.truth == Truth.FALSE and is_comparable
        reason = found.reason if is_comparable else "it is not clear that the colon is a division sign"
        return Finding("wrong" if is_wrong else "unknown", reason, {run.line})
    given = {x: value for x, value in stated.items() if x not in rights[0].names}
    if given and rights[0].text != "0" and not run.variable:
        found, is_comparable = with_values(given)
        if found.truth == Truth.FALSE and is_comparable:
            lines = {run.line, *(one.line for one in problem.premises if one.variables <= given.keys())}
            return Finding("wrong", f"for {at_point(given)}, {found.reason.removeprefix('for ')}", lines)
    return None


def _why_equal(found: Likeness, run: Run, right: Side) -> str:
    if run.variable and not _integration_variable(right):
        return "it has the right derivative" + ", but lacks the constant of integration" * (not _constants(right))
    return "the two are equal" + ", once rounded" * (found.truth == Truth.ROUNDED)
