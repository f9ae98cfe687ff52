"""Which neighbouring relations belong together, and solving those in the units that they are written in."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp
from sympy.utilities.iterables import connected_components

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.answers.solving import NO_SOLUTION, Solution, solve
from hmmrec.calculator.values.arithmetic import Value, add
from hmmrec.calculator.values.parser import COMPARISONS
from hmmrec.calculator.values.quantities import Measure, Quantity, alike, dimensions, in_radians, measure_for, size
from hmmrec.calculator.values.scope import Scope


@dataclass(eq=False)
class Demand:
    """Relations that must hold together, because they are one statement, or are joined by a brace or by "and".

    conditions: what must hold for them to be defined.
    """

    relations: list[sp.Rel]
    conditions: list[sp.Basic]
    line: int

    @property
    def unknowns(self) -> set[sp.Symbol]:
        return set().union(*(relation.free_symbols for relation in self.relations))

    @property
    def has_equation(self) -> bool:
        return any(isinstance(relation, sp.Eq) for relation in self.relations)

    @property
    def is_bound(self) -> bool:
        """It says only where the unknown lies, as x > 0 does."""
        return not self.has_equation and all(one.lhs.is_Symbol or one.rhs.is_Symbol for one in self.relations)


def related(sign: str, left: Value, right: Value) -> list[sp.Rel]:
    """Return a relation between two values, or one for each entry of matrices."""
    pairs = [alike(left, right)]
    if left.is_Matrix or right.is_Matrix:
        if sign != "=":
            raise CalculationError("matrices can be compared only by =")
        pairs = [(entry, sp.S.Zero) for entry in add(left, -right)]
    return [COMPARISONS[sign](*pair, evaluate=False) for pair in pairs]


def connected(demands: list[Demand]) -> list[list[Demand]]:
    """Return the groups that share no unknown, in the order of writing."""
    links = [(one, other) for one, other in combinations(demands, 2) if one.unknowns & other.unknowns]
    return [sorted(group, key=demands.index) for group in connected_components((demands, links))]


def solve_group(group: list[Demand], scope: Scope) -> list[Solution]:
    """Solve relations with unknowns in common: together where they are a system, else each by itself."""
    count = len(set().union(*(demand.unknowns for demand in group)))
    bounds = [demand for demand in group if demand.is_bound]
    others = [demand for demand in group if not demand.is_bound]
    if count == 1 and len(others) > 1 and any(demand.has_equation for demand in others):
        return _separately([[solve_together([demand, *bounds], scope)] for demand in others], scope)
    solution = solve_together(group, scope)
    if solution.latex == NO_SOLUTION and 0 < count < len(others):
        parts = [others[start : start + count] for start in range(0, len(others), count)]
        return _separately([solve_group(part, scope) for part in parts], scope)
    if len(group) > 1 and (solution.latex == NO_SOLUTION or (others[1:] and not any(d.has_equation for d in others))):
        scope.note("relations that follow one another are solved together, as a system")
    return [solution]


def _separately(found: list[list[Solution]], scope: Scope) -> list[Solution]:
    solutions = [solution for part in found for solution in part]
    if len({solution.latex for solution in solutions}) == 1:  # lines of working
        return solutions[:1]
    scope.note("the relations are solved separately; a brace would make them one system")
    return solutions


def solve_together(demands: list[Demand], scope: Scope) -> Solution:
    """Return what satisfies all the demands. Its values are quantities, if the unknowns have units."""
    relations = [relation for demand in demands for relation in demand.relations]
    conditions = [condition for demand in demands for condition in demand.conditions]
    in_degrees = scope.counts_degrees(*relations)
    measures: dict[sp.Symbol, Measure] = defaultdict(Measure)
    if in_degrees or any(relation.has(Quantity) for relation in relations):
        sums = [sp.Add(*(side for side in one.args if side != 0), evaluate=False) for one in relations]
        measures |= {x: measure_for(kind, scope.units) for x, kind in dimensions(sums, in_degrees)[1].items()}
        scaled = {x: x * size(measure.one) for x, measure in measures.items()}
        for own in (relations, conditions):
            for at, one in enumerate(own):
                sides = (size(in_radians(side, in_degrees)).xreplace(scaled) for side in one.args)
                own[at] = one.func(*sides, evaluate=False)
    try:
        solution = solve(relations, replace(scope, conditions=conditions, measures=measures))
    except NotImplementedError:
        raise CalculationError("no method is known that solves this") from None
    values = [{x: y * measures[x].one if y.is_number else y for x, y in one.items()} for one in solution.values]
    return Solution(solution.latex, values)
