"""Points that satisfy several equations: all of them if they are few, else a sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import sympy as sp

from hmmrec.calculator.checking.claims import Claim, both, roots
from hmmrec.calculator.checking.likeness import Point, Truth, number

_SAMPLES = tuple(map(sp.Rational, "7 3 11 2 13 5 17/2 3/7 19 29/5 1/3 23 41/3".split()))
_RUNS = 7
_MOST_CASES = 8


@dataclass
class Solutions:
    """Solutions, and the variables whose values the equations settle, up to a choice among a few."""

    points: list[Point]
    determined: set[sp.Symbol]

    def to_test(self, claim: Claim) -> list[Point]:
        """Return the points at which a claim must hold. One that takes a root may assume that all is positive."""
        positive = [point for point in self.points if all((number(v) or 0).real > 0 for v in point.values())]
        return self.points if claim.is_rational or len(positive) < 3 else positive


def solutions(*claims: Claim) -> Solutions:
    """Return real solutions of all the claims, which are equations."""
    whole = both(claims, 0)
    variables = sorted(whole.variables, key=str)
    runs: list[list[Point]] = []
    for run in range(_RUNS):
        places = count(run, run + 1)
        samples, cases = (_SAMPLES[at % len(_SAMPLES)] for at in places), whole.cases[:_MOST_CASES]
        found = (point for case in cases for point in _solve([one.difference for one in case], variables, samples))
        runs.append([point for point in found if whole.truth(point) == Truth.TRUE])
        if next(places) == run:  # no sample was needed
            return Solutions(runs[0], set(variables) if runs[0] else set())
    runs = [points for points in runs if points]
    values = [{x: {f"{complex(point[x]):.9g}" for point in points} for x in variables} for points in runs]
    determined = {x for x in variables if len(runs) > 1 and all(one[x] == values[0][x] for one in values)}
    return Solutions([point for points in runs for point in points], determined)


def _solve(equations: list[sp.Expr], variables: list[sp.Symbol], samples: Iterator[sp.Expr]) -> Iterator[Point]:
    """Yield candidates, by taking away one variable after another. Where there is a choice, a sample is taken."""
    if not variables:
        yield {}
        return
    numerators = [sp.expand(sp.numer(sp.together(one))) for one in equations if one.free_symbols]
    equations = [one for one in numerators if one.free_symbols and not _is_rounding_noise(one)]
    x, values = _next_variable(equations, variables, samples)
    rest = [other for other in variables if other != x]
    for value in values:
        for point in _solve([one.xreplace({x: value}) for one in equations], rest, samples):
            if number(own := value.xreplace(point)) is not None:
                yield point | {x: own}


def _next_variable(
    equations: list[sp.Expr], variables: list[sp.Symbol], samples: Iterator[sp.Expr]
) -> tuple[sp.Symbol, list[sp.Expr]]:
    """Return a variable and its values, as numbers or in terms of the others."""
    for equation in equations:
        if len(equation.free_symbols) == 1:
            (x,) = equation.free_symbols
            return x, roots(equation, x)
    linear = [
        (x, slope, equation)
        for equation in equations
        for x in reversed(variables)
        if equation.has(x) and equation.is_polynomial(x) and not (slope := equation.diff(x)).has(x)
    ]
    if linear:
        x, slope, equation = min(linear, key=lambda entry: len(entry[1].free_symbols))
        return x, [-equation.xreplace({x: sp.S.Zero}) / slope]
    shared = sorted(set().union(*(one.free_symbols for one in equations[:2])), key=str)
    is_pair = len(equations) > 1 and len(shared) == 2 and all(one.is_polynomial(*shared) for one in equations[:2])
    if is_pair and (resultant := sp.resultant(*equations[:2], shared[1])).free_symbols:
        return shared[0], roots(resultant, shared[0])
    value = next(samples)
    return variables[0], [value, value / 29] if equations else [value]  # a curve such as a circle may be small


def _is_rounding_noise(equation: sp.Expr) -> bool:
    return equation.has(sp.Float) and all(abs(size) < 1e-10 for size in equation.as_coefficients_dict().values())
