"""Solving equations, inequalities and systems of them, in the units that they are written in."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise

import numpy as np
import sympy as sp
from sympy.calculus.util import continuous_domain, periodicity
from sympy.utilities.iterables import connected_components

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.values import quantities
from hmmrec.calculator.values.arithmetic import Value, add, is_odd_root, is_zero, with_real_roots
from hmmrec.calculator.values.parser import COMPARISONS
from hmmrec.calculator.values.quantities import TRIGONOMETRIC, Measure, Quantity, dimensions, measure_for, size
from hmmrec.calculator.values.sampling import polynomial_roots, zeros
from hmmrec.calculator.values.scope import Scope
from hmmrec.calculator.values.spelling import DIGITS, OR, latex, measured, plain, spell

NO_SOLUTION = r"\text{no solution}"
_PREFERRED_UNKNOWNS = "xyztuvw"
_SEARCH_LIMIT = 100
_STEPS = (sp.Piecewise, sp.floor, sp.ceiling)  # which change sign without a root
_MOST_NUMERIC_ROOTS = 8


@dataclass(frozen=True)
class Solution:
    """The LaTeX of an answer, and the values of the unknowns in each solution, if those can be listed."""

    latex: str
    values: list[dict[sp.Symbol, sp.Expr]] = field(default_factory=list)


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


def related(sign: str, left: Value, right: Value) -> list[sp.Rel]:
    """Return a relation between two values, or one for each entry of matrices."""
    pairs = [quantities.alike(left, right)]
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
    inequalities = (demand for demand in group if not demand.has_equation)  # of which x > 0 is only a bound
    bounds = [one for one in inequalities if all(r.lhs.is_Symbol or r.rhs.is_Symbol for r in one.relations)]
    others = [demand for demand in group if demand not in bounds]
    if count == 1 and len(others) > 1 and any(demand.has_equation for demand in others):
        solutions = [solve_together([demand, *bounds], scope) for demand in others]
    elif (whole := solve_together(group, scope)).latex == NO_SOLUTION and 0 < count < len(others):
        solutions = [one for at in range(0, len(others), count) for one in solve_group(others[at : at + count], scope)]
    else:
        if group[1:] and (whole.latex == NO_SOLUTION or (others[1:] and not any(one.has_equation for one in others))):
            scope.note("relations that follow one another are solved together, as a system")
        return [whole]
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
                sides = (size(quantities.in_radians(side, in_degrees)).xreplace(scaled) for side in one.args)
                own[at] = one.func(*sides, evaluate=False)
    try:
        solution = _solve(relations, replace(scope, conditions=conditions, measures=measures))
    except NotImplementedError:
        raise CalculationError("no method is known that solves this") from None
    values = [{x: y * measures[x].one if y.is_number else y for x, y in one.items()} for one in solution.values]
    return Solution(solution.latex, values)


def _solve(relations: list[sp.Rel], scope: Scope) -> Solution:
    """Return what satisfies all the relations, among the values for which `scope.conditions` hold."""
    symbols = set().union(*(relation.free_symbols for relation in relations))
    unknowns = sorted(symbols, key=lambda x: ((_PREFERRED_UNKNOWNS + x.name).index(x.name[0]), x.name))
    open_ones = []
    for relation in relations:
        difference = sp.S.Zero if relation.lhs == relation.rhs else relation.lhs - relation.rhs
        difference = sp.S.Zero if is_zero(difference) or sp.simplify(difference) == 0 else difference
        if not isinstance(relation, sp.Eq | sp.Ne) and (difference.is_extended_real is False or difference.has(sp.I)):
            raise CalculationError("complex numbers have no order")
        if difference.free_symbols:
            open_ones.append(relation.func(difference, 0, evaluate=False))
        elif not relation.func(difference, 0):
            return Solution(NO_SOLUTION if unknowns else r"\text{false}")
    if not open_ones:
        always = r"\text{true for all } " + ", ".join(map(latex, unknowns))
        always = r"\text{true wherever it is defined}" if scope.conditions else always
        return Solution(always if unknowns else r"\text{true}")
    equations = [relation.lhs for relation in open_ones if isinstance(relation, sp.Eq)]
    others = [relation for relation in open_ones if not isinstance(relation, sp.Eq)]
    unknowns = [symbol for symbol in unknowns if any(relation.has(symbol) for relation in open_ones)]
    if not equations:
        return Solution(_inequalities(others, unknowns, scope))
    if len(unknowns) == 1 and not equations[0].is_rational_function(unknowns[0]) and not equations[0].has(sp.I):
        found = _real_solutions(equations, others, unknowns[0], scope)
        if not isinstance(found, sp.FiniteSet):
            return Solution(_spell_set(found, unknowns[0], scope))
        candidates = [{unknowns[0]: value} for value in found]
    else:
        candidates = _system(equations, unknowns, scope)
    solutions = [found for found in candidates if all(_holds(check, found) for check in (*others, *scope.conditions))]
    if any(check.subs(found).free_symbols for check in others for found in solutions):
        raise CalculationError("the inequalities are not decided by the equations")
    return _listed(solutions, unknowns, scope)


def _holds(check: sp.Rel, values: dict[sp.Symbol, sp.Expr]) -> bool:
    """Tell whether a relation to zero may hold at these values."""
    value = check.lhs.subs(values)
    if value.has(sp.nan, sp.zoo):
        return False
    if isinstance(check, sp.Ne):
        return not is_zero(value)
    if value.free_symbols:
        return True
    real, imaginary = (0, 0) if is_zero(value) else value.evalf(2 * DIGITS, chop=True).as_real_imag()
    return imaginary == 0 and bool(check.func(real, 0))


def _system(equations: list[sp.Expr], unknowns: list[sp.Symbol], scope: Scope) -> list[dict[sp.Symbol, sp.Expr]]:
    """Return the solutions, complex ones included where the equations are rational."""
    if len(equations) == 1 and [symbol.name for symbol in unknowns] == ["x", "y"]:
        unknowns = unknowns[::-1]  # a curve is given as y in terms of x
    rational = all(equation.is_rational_function(*unknowns) for equation in equations)
    if not rational:
        scope.note("there may be further solutions")
    for count in range(min(len(equations), len(unknowns)), len(unknowns) + 1):
        free = {symbol: sp.Dummy(real=None if rational else True) for symbol in unknowns[:count]}
        system = [equation.xreplace(free) for equation in equations]
        if len(unknowns) == 1 and rational:
            common = sp.Poly(sp.gcd_list([sp.numer(sp.cancel(one)) for one in system]), free[unknowns[0]])
            if common.domain in (sp.ZZ, sp.QQ):
                return [{unknowns[0]: root} for root in polynomial_roots(common)]
        named = {dummy: symbol for symbol, dummy in free.items()}
        if found := sp.solve(system, list(named), dict=True):
            return [{named[key]: sp.simplify(value).xreplace(named) for key, value in one.items()} for one in found]
    if not rational or not all(equation.is_polynomial(*unknowns) or len(unknowns) == 1 for equation in equations):
        raise CalculationError("no solution was found, though there may be one")
    if len(unknowns) > 1 and sp.groebner(equations, *unknowns, order="grevlex").exprs != [1]:
        raise CalculationError("the solutions have no closed form")
    return []


def _real_solutions(equations: list[sp.Expr], others: list[sp.Rel], variable: sp.Symbol, scope: Scope) -> sp.Set:
    domain = sp.Intersection(sp.S.Reals, *(_region(relation, variable) for relation in others))
    first = equations[0]
    if any(is_odd_root(part.exp) for part in first.atoms(sp.Pow)):
        first = with_real_roots(first).rewrite(sp.Piecewise)
    found = None
    with contextlib.suppress(NotImplementedError, ValueError, TypeError):
        found = sp.solveset(first, variable, domain)
    if isinstance(found, sp.Intersection | sp.Complement) and (finite := found.atoms(sp.FiniteSet)):
        found = found.args[0] if isinstance(found, sp.Complement) else next(iter(finite))
    if found is None or found.has(sp.ConditionSet):
        found = _numeric_roots(first, variable, scope)
    if not isinstance(found, sp.FiniteSet):
        return found & _real_solutions(equations[1:], others, variable, scope) if equations[1:] else found
    return sp.FiniteSet(*(sp.simplify(root) for root in found if all(_is_root(e, variable, root) for e in equations)))


def _is_root(equation: sp.Expr, variable: sp.Symbol, root: sp.Expr) -> bool:
    """Tell a root from one that squaring brought in."""
    sizes = [term.evalf(3 * DIGITS) for term in sp.Add.make_args(with_real_roots(equation))]
    terms = [term.subs(variable, root.evalf(3 * DIGITS)).evalf() for term in sizes]
    return all(term.is_finite for term in terms) and bool(abs(sum(terms)) <= 1e-7 * max(1, *map(abs, terms)))


def _numeric_roots(equation: sp.Expr, variable: sp.Symbol, scope: Scope) -> sp.Set:
    """Return the roots nearest to zero at which the sign changes, or which a sample hits."""
    roots = zeros(equation, variable, np.arange(-200 * _SEARCH_LIMIT, 200 * _SEARCH_LIMIT + 1) / 200)
    span = f"between −{_SEARCH_LIMIT} and {_SEARCH_LIMIT}"
    if not roots:
        raise CalculationError(f"there is no closed form, and a search {span} found no solution")
    scope.note(f"found by a search {span}; there may be further solutions")
    return sp.FiniteSet(*roots[:_MOST_NUMERIC_ROOTS])


def _listed(solutions: list[dict[sp.Symbol, sp.Expr]], unknowns: list[sp.Symbol], scope: Scope) -> Solution:
    def position(solution: dict[sp.Symbol, sp.Expr]) -> tuple[bool, list[tuple[float, float]]]:
        numbers = [complex(solution[name]) for name in unknowns if name in solution and solution[name].is_number]
        return any(abs(z.imag) > 1e-12 * abs(z) for z in numbers), [(z.real, z.imag) for z in numbers]

    if not solutions:
        return Solution(NO_SOLUTION)
    solutions = sorted(solutions, key=position)
    if position(solutions[0])[0]:
        scope.note("there is no real solution")
    spelt = [
        r",\ ".join(spell(one[x], x.name, bool(scope.decimals), scope.measures[x]) for x in unknowns if x in one)
        for one in solutions
    ]
    return Solution(OR.join(spelt), solutions)


def _region(relation: sp.Rel, variable: sp.Symbol, domain: sp.Set = sp.S.Reals) -> sp.Set:
    """Return the numbers in `domain` that satisfy an inequality, by testing between its roots, poles and ends."""
    body = relation.lhs
    if domain.is_empty or body.has(sp.oo, -sp.oo):
        return domain if relation.func(body, 0) == sp.true else sp.S.EmptySet
    if body.has(*TRIGONOMETRIC) and periodicity(body, variable) and not domain.measure.is_finite:
        raise CalculationError("the inequality could not be solved without bounds on " + plain(variable))
    hull, parts = sp.Interval(domain.inf, domain.sup), [one.as_poly(variable) for one in sp.fraction(sp.together(body))]
    if all(one is not None and one.domain in (sp.ZZ, sp.QQ) for one in parts):
        cuts = sp.FiniteSet(*(root for one in parts for root in one.real_roots()))
    elif (roots := sp.solveset(body, variable, hull)).has(sp.ConditionSet, sp.ImageSet) or body.has(*_STEPS):
        raise CalculationError("the inequality could not be solved")
    else:
        cuts = (roots.boundary | continuous_domain(body, variable, hull).boundary) & sp.S.Reals
    points = sorted(cuts, key=float)
    ends = [min([0, *points]) - 1, *points, max([0, *points]) + 1]
    spans = zip(pairwise([-sp.oo, *points, sp.oo]), pairwise(ends), strict=True)
    held = [sp.Interval.open(*span) for span, (a, b) in spans if _holds(relation, {variable: sp.S(a + b) / 2})]
    return sp.Union(*held, sp.FiniteSet(*(point for point in points if _holds(relation, {variable: point})))) & domain


def _inequalities(relations: list[sp.Rel], unknowns: list[sp.Symbol], scope: Scope) -> str:
    if any(len(relation.free_symbols) > 1 for relation in relations):
        raise CalculationError("an inequality can be solved for one unknown only; give the others values above it")
    answers = []
    for variable in unknowns:
        own = [relation for relation in (*relations, *scope.conditions) if relation.free_symbols == {variable}]
        periodic = [relation for relation in own if relation.has(*TRIGONOMETRIC)]
        region = sp.Intersection(sp.S.Reals, *(_region(one, variable) for one in own if one not in periodic))
        periods = {periodicity(relation.lhs, variable) for relation in periodic}
        if region == sp.S.Reals and len(periods) == 1 and (period := periods.pop()):
            region = sp.Interval.Ropen(0, period)
            scope.note(f"one period is shown: the solution repeats every {plain(period)}")
        for relation in periodic:
            region = _region(relation, variable, region)
        answers.append(_spell_set(region, variable, scope))
    return NO_SOLUTION if NO_SOLUTION in answers else r",\ ".join(answers)


def _spell_set(region: sp.Set, variable: sp.Symbol, scope: Scope) -> str:
    name, measure = variable.name, scope.measures[variable]
    if region.is_empty or region == sp.S.Reals:
        return NO_SOLUTION if region.is_empty else rf"\text{{true for all }} {name}"
    pieces = list(region.args) if isinstance(region, sp.Union) else [region]
    if all(isinstance(piece, sp.ImageSet) and piece.base_sets == (sp.S.Integers,) for piece in pieces):
        counter = sp.Symbol("k" if name == "n" else "n", integer=True)
        families = sorted((piece.lamda(counter).expand() for piece in pieces), key=lambda one: one.subs(counter, 0))
        if scope.conditions:
            scope.note("values at which the equation is undefined are to be left out")
        listed = OR.join(f"{name} = {measured(family, measure)}" for family in families)
        return rf"{listed},\ {counter} \in \mathbb{{Z}}"
    if not all(isinstance(piece, sp.FiniteSet | sp.Interval) for piece in pieces):
        return rf"{name} \in {latex(region)}"
    parts = [part for one in pieces for part in (map(sp.FiniteSet, one) if one.is_FiniteSet else [one])]
    return OR.join(_spell_part(part, name, measure) for part in sorted(parts, key=lambda part: float(part.inf)))


def _spell_part(part: sp.Set, name: str, measure: Measure) -> str:
    """Return a single value or an interval as a relation."""
    start, end = (measured(end.evalf() if end.has(sp.CRootOf) else end, measure) for end in (part.inf, part.sup))
    if part.is_FiniteSet:
        return f"{name} = {start}"
    below = " < " if part.right_open else r" \leq "
    if part.start == -sp.oo:
        return name + below + end
    if part.end == sp.oo:
        return name + (" > " if part.left_open else r" \geq ") + start
    return start + (" < " if part.left_open else r" \leq ") + name + below + end
