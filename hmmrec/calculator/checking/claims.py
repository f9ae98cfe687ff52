"""Equations and inequalities, and how the solutions of two with one unknown differ."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product

import numpy as np
import sympy as sp

from hmmrec.calculator.checking.likeness import Point, Truth, at_point, equality, number
from hmmrec.calculator.checking.sides import Side
from hmmrec.calculator.values.quantities import TRIGONOMETRIC
from hmmrec.calculator.values.sampling import is_quick, polynomial_roots, zeros
from hmmrec.calculator.writing.rows import EQUALS

_WHEN = {"<": (-1,), ">": (1,), r"\leq": (-1, 0), r"\geq": (0, 1), r"\neq": (-1, 1)}
_FAR = np.logspace(-6, 9, 300)
_GRID = np.unique(np.concatenate([np.arange(-2000, 2001) / 100, np.arange(-1000.0, 1001), _FAR, -_FAR]))
_MOST_ROOTS = 12
_HIGHEST_DEGREE = 20


@dataclass(eq=False)
class Relation:
    """Two sides, and the LaTeX of the sign between them."""

    left: Side
    sign: str
    right: Side

    @cached_property
    def difference(self) -> sp.Expr:
        return self.left.value - self.right.value

    @property
    def known_side(self) -> Side | None:
        """The number that it compares a lone unknown with, if that is all it does."""
        pairs = ((self.left, self.right), (self.right, self.left))
        return next((other for one, other in pairs if one.is_name and not other.names), None)

    def truth(self, point: Point, exact: Set[str] | None) -> Truth:
        is_turned = bool(self.left.literal) and not self.right.literal  # rounding is looked for on the right
        sides = (self.right, self.left) if is_turned else (self.left, self.right)
        truth, gap = equality(*sides, point, exact, self.sign == r"\approx")
        if self.sign in EQUALS or truth in (Truth.UNDEFINED, Truth.NEARLY):
            return truth
        order = np.sign(-gap if is_turned else gap) if truth == Truth.FALSE else 0
        return Truth.FALSE if order not in _WHEN[self.sign] else Truth.TRUE if order else truth


@dataclass(eq=False)
class Claim:
    """What a statement says of its unknowns: that all the relations of one of its cases hold. No case: no solution."""

    cases: list[list[Relation]]
    line: int
    is_derived: bool = False
    _roots: dict[bool, list[sp.Expr]] = field(default_factory=dict)

    @property
    def relations(self) -> list[Relation]:
        return [relation for case in self.cases for relation in case]

    @property
    def sides(self) -> list[Side]:
        return [side for relation in self.relations for side in (relation.left, relation.right)]

    @cached_property
    def variables(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(side.names for side in self.sides))

    @property
    def decimals(self) -> set[str]:
        return {text for side in self.sides for text in side.blurs}

    @property
    def is_equation(self) -> bool:
        return all(relation.sign in EQUALS for relation in self.relations)

    @property
    def is_solved(self) -> bool:
        """Its unknowns stand alone, as in x = 8/2."""
        return all(relation.known_side for relation in self.relations)

    @property
    def is_value(self) -> bool:
        return self.is_solved and self.is_equation

    @property
    def is_final(self) -> bool:
        """It is solved, and nothing is left to work out."""
        return all((side := relation.known_side) and side.is_final for relation in self.relations)

    @property
    def is_polynomial(self) -> bool:
        return all(side.value.is_polynomial(*self.variables) and not side.conditions for side in self.sides)

    @property
    def is_rational(self) -> bool:
        return all(side.value.is_rational_function() for side in self.sides)

    @property
    def is_periodic(self) -> bool:
        return any(call.free_symbols for side in self.sides for call in side.value.atoms(*TRIGONOMETRIC))

    def truth(self, point: Point, exact: Set[str] | None = None) -> Truth:
        """Return how well it holds at a point. Decimals that are not `exact` may be rounded."""
        return max((min(one.truth(point, exact) for one in case) for case in self.cases), default=Truth.FALSE)

    def name_of(self, *others: "Claim") -> str:
        """Return what its reasons call the lines of other claims."""
        *first, last = (str(line + 1) for line in sorted({one.line for one in others}))
        if first:
            return f"lines {', '.join(first)} and {last}"
        return "what stands before it" if others[0].line == self.line else f"line {last}"

    def critical_points(self, is_complex: bool = False) -> list[sp.Expr]:
        """Return the values at which its truth may change: roots, poles, and the ends of its domain."""
        if is_complex not in self._roots and (variable := next(iter(self.variables), None)):
            found = [root for one in self.relations for root in roots(one.difference, variable, is_complex)]
            inner = {one.lhs for side in self.sides for one in side.conditions}
            inner |= {part.args[0] for side in self.sides for part in side.value.atoms(sp.Abs)}
            self._roots[is_complex] = found + [root for part in inner for root in roots(part, variable)]
        return self._roots.get(is_complex, [])


def either(claims: Iterable[Claim], line: int) -> Claim:
    return Claim([case for claim in claims for case in claim.cases], line)


def both(claims: Iterable[Claim], line: int) -> Claim:
    choices = product(*(claim.cases for claim in claims))
    return Claim([[relation for case in choice for relation in case] for choice in choices], line)


def roots(expression: sp.Expr, variable: sp.Symbol, is_complex: bool = False) -> list[sp.Expr]:
    """Return the roots of an expression in one unknown: exactly for a polynomial, else those that a search finds."""
    if expression.free_symbols != {variable} or expression.has(sp.oo, -sp.oo):
        return []
    numerator = expression if expression.is_polynomial(variable) else sp.together(expression).as_numer_denom()[0]
    if numerator.is_polynomial(variable) and (slope := numerator.diff(variable)).is_Rational:
        root = -numerator.xreplace({variable: sp.S.Zero}) / slope if slope else None
        return [root] if root is not None and (is_complex or root.is_real) else []
    if numerator.is_polynomial(variable) and (polynomial := sp.Poly(numerator, variable)).degree() <= _HIGHEST_DEGREE:
        found = polynomial_roots(polynomial)
        return [root for root in found if (z := number(root)) is not None and (is_complex or not z.imag)]
    return zeros(expression, variable, _GRID)[:_MOST_ROOTS] if is_quick(expression) else []


@dataclass
class Comparison:
    """How the solutions of a claim differ from those of an earlier one.

    lost: values that solve the earlier one only. gained: those at which the earlier one is false.
    outside: those at which it is undefined.
    edges: the values at which each of the two starts or stops to hold.
    """

    shared: list[sp.Expr] = field(default_factory=list)
    lost: list[sp.Expr] = field(default_factory=list)
    gained: list[sp.Expr] = field(default_factory=list)
    outside: list[sp.Expr] = field(default_factory=list)
    edges: tuple[set[sp.Expr], set[sp.Expr]] = field(default_factory=lambda: (set(), set()))
    is_rounded: bool = False
    is_unsure: bool = False

    @property
    def is_same(self) -> bool:
        return not (self.lost or self.gained or self.is_unsure)


def compare(earlier: Claim, later: Claim, conditions: Iterable[Claim] = ()) -> Comparison:
    """Test two claims about one unknown at all their critical points, and between those.

    conditions: values that fail one of these do not count.
    """
    (x,) = earlier.variables | later.variables
    is_complex = any(side.value.has(sp.I) for side in (*earlier.sides, *later.sides))
    if earlier.is_equation and later.is_equation and earlier.is_polynomial and later.cases:
        is_complex |= not earlier.critical_points()
    old, new = earlier.critical_points(is_complex), list(later.critical_points(is_complex))
    exact = earlier.decimals
    for point, relation in product(old, later.relations):  # a rounded root stands for the exact one
        equation = relation if relation.sign in EQUALS else Relation(relation.left, "=", relation.right)
        if equation.truth({x: point}, exact) in (Truth.ROUNDED, Truth.NEARLY):
            own = roots(relation.difference, x, is_complex)
            nearest = min(own, key=lambda root: abs(complex(root) - complex(point)), default=None)
            new = [root for root in new if root != nearest]
    conditions = [one for one in conditions if one.variables == {x} and one is not earlier]
    others = [point for one in conditions for point in one.critical_points()]
    points = _with_points_between([*old, *new, *others])
    found, truths = Comparison(), []
    for point in points:
        before, after = earlier.truth({x: point}), later.truth({x: point}, exact if point in old else None)
        truths.append((before == Truth.TRUE, after >= Truth.NEARLY))
        is_excused = any(one.truth({x: point}) < Truth.NEARLY for one in conditions)
        found.is_rounded |= after == Truth.ROUNDED
        if before == Truth.TRUE and after >= Truth.ROUNDED:
            found.shared.append(point)
        elif after == Truth.NEARLY:
            found.is_unsure = True
        elif before == Truth.TRUE and not is_excused:
            found.lost.append(point)
        elif before != Truth.TRUE and after == Truth.TRUE and (later.is_equation or not is_excused):
            (found.gained if before == Truth.FALSE else found.outside).append(point)
    for at in range(1, len(points) - 1):
        for which, edges in enumerate(found.edges):
            if points[at] in (*old, *new) and len({pair[which] for pair in truths[at - 1 : at + 2]}) > 1:
                edges.add(points[at])
    is_searched = not (earlier.is_rational and later.is_rational)
    found.is_unsure |= is_searched and bool(later.cases) and not (found.shared or found.lost or found.gained)
    return found


def _with_points_between(critical: list[sp.Expr]) -> list[sp.Expr]:
    """Return the distinct real points in order, with a simple number between and beyond them; then complex ones."""
    distinct: dict[complex, sp.Expr] = {}
    for point in critical:
        z = complex(point)
        if all(abs(z - other) > 1e-10 * abs(z) for other in distinct):
            distinct[z] = point
    real = sorted(z.real for z in distinct if not z.imag)
    points = [sp.Integer(int(np.floor(real[0])) - 1)] if real else [sp.Integer(2), sp.Rational(-7, 3)]
    for low, high in pairwise([*real, np.inf]):
        simple = (Fraction(int(np.floor(low * parts)) + 1, parts) for parts in (1, 2, 10, 1000, 10**6, 10**12, 10**30))
        between = next(one for one in simple if one < high - 1e-11 * abs(low) or one.denominator > 10**12)
        points += [distinct[low], sp.Rational(between)]
    return points + [point for z, point in distinct.items() if z.imag]


def simplest(claim: Claim, values: list[sp.Expr]) -> str:
    """Return the simplest of some values of a claim's unknown, as x = 2."""
    return min((at_point({next(iter(claim.variables)): value}, bool(claim.decimals)) for value in values), key=len)


def direction(earlier: Claim, later: Claim) -> int:
    """Return 1 if an inequality is a multiple of another and says the same, -1 if it says the opposite, else 0."""
    old, new = earlier.relations[0], later.relations[0]
    if len(earlier.relations + later.relations) > 2 or not {old.sign, new.sign} <= _WHEN.keys() - {r"\neq"}:
        return 0
    ratio, before, after = sp.cancel(new.difference / old.difference), _WHEN[old.sign], _WHEN[new.sign]
    is_alike = ratio.is_number and ratio.is_real and len(before) == len(after)
    return sum(before) * sum(after) * int(sp.sign(ratio)) if is_alike else 0
