"""Points that satisfy several equations: all of them if they are few, else a sample."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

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
        is_rational = all(side.value.is_rational_function() for side in claim.sides)
        return self.points if is_rational or len(positive) < 3 else positive


def solutions(claims: Sequence[Claim]) -> Solutions:
    """Return real solutions of all the claims, which are equations."""
    whole = both(claims, 0)
    variables = sorted(whole.variables, key=str)
    runs: list[list[Point]] = []
    for run in range(_RUNS):
        sampled: list[sp.Expr] = []

        def sample(run: int = run, sampled: list[sp.Expr] = sampled) -> sp.Expr:
            sampled.append(_SAMPLES[(run + (run + 1) * len(sampled)) % len(_SAMPLES)])
            return sampled[-1]

        found = (
            point
            for case in whole.cases[:_MOST_CASES]
            for point in _solve([relation.difference for relation in case], variables, sample)
        )
        runs.append([point for point in found if whole.truth(point) == Truth.TRUE])
        if not sampled:
            return Solutions(runs[0], set(variables) if runs[0] else set())
    runs = [points for points in runs if points]
    values = [{x: {f"{complex(point[x]):.9g}" for point in points} for x in variables} for points in runs]
    determined = {x for x in variables if len(runs) > 1 and all(one[x] == values[0][x] for one in values)}
    return Solutions([point for points in runs for point in points], determined)


def _solve(equations: list[sp.Expr], variables: list[sp.Symbol], sample: Callable[[], sp.Expr]) -> Iterator[Point]:
    """Yield candidates, by taking away one variable after another. Where there is a choice, `sample` makes it."""
    equations = [one for one in map(sp.expand, equations) if one.free_symbols]
    if not variables:
        yield {}
        return
    x, values = _next_variable(equations, variables, sample)
    rest = [other for other in variables if other != x]
    for value in values:
        for point in _solve([one.xreplace({x: value}) for one in equations], rest, sample):
            if number(own := value.xreplace(point)) is not None:
                yield point | {x: own}


def _next_variable(
    equations: list[sp.Expr], variables: list[sp.Symbol], sample: Callable[[], sp.Expr]
) -> tuple[sp.Symbol, list[sp.Expr]]:
    """Return a variable and its values, as numbers or in terms of the others."""
    numerators = [sp.expand(sp.together(one).as_numer_denom()[0]) for one in equations]
    numerators = [one for one in numerators if one.free_symbols and not _is_rounding_noise(one)]
    for equation in numerators:
        if len(equation.free_symbols) == 1:
            (x,) = equation.free_symbols
            return x, roots(equation, x)
    linear = [
        (x, slope, equation)
        for equation in numerators
        for x in reversed(variables)
        if equation.has(x) and equation.is_polynomial(x) and not (slope := equation.diff(x)).has(x)
    ]
    if linear:
        x, slope, equation = min(linear, key=lambda entry: len(entry[1].free_symbols))
        return x, [-equation.xreplace({x: sp.S.Zero}) / slope]
    if len(numerators) > 1 and all(one.is_polynomial(*variables) for one in numerators[:2]):
        shared = numerators[0].free_symbols | numerators[1].free_symbols
        if len(shared) == 2:
            x, y = sorted(shared, key=str)
            if (resultant := sp.resultant(numerators[0], numerators[1], y)).free_symbols:
                return x, roots(resultant, x)
    value = sample()
    return variables[0], [value, value / 29] if numerators else [value]  # a curve such as a circle may be small


def _is_rounding_noise(equation: sp.Expr) -> bool:
    return equation.has(sp.Float) and all(abs(size) < 1e-10 for size in equation.as_coefficients_dict().values())
