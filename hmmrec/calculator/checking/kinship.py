"""Whether a line that does not follow was meant to, or begins another problem.

A slip leaves most of a line as it should be. Another exercise of the same kind has the same shape and other numbers.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TypeAlias

import sympy as sp

from hmmrec.calculator.checking.claims import Claim, Comparison, Relation
from hmmrec.calculator.checking.sides import Side

Terms: TypeAlias = dict[Hashable, sp.Expr]


def _terms(expression: sp.Expr) -> Terms:
    """Return the coefficient of each term, once denominators with variables are cleared and brackets multiplied out."""
    if not expression.is_polynomial() and expression.is_rational_function():
        expression = sp.together(expression).as_numer_denom()[0]
    return {term: size for term, size in sp.expand(expression).as_coefficients_dict().items() if size}


def _is_one_apart(one: Terms, other: Terms, least: int, factors: Iterable[sp.Expr] | None = None) -> bool:
    """Tell whether a multiple of one sum has at `least` so many terms of the other, and all but one."""
    shared, count = one.keys() & other.keys(), len(one.keys() | other.keys())
    ratios = Counter(other[term] / one[term] for term in shared)
    return any(ratios[factor] >= max(least, count - 1) for factor in (ratios if factors is None else factors))


def _degree(expression: sp.Expr) -> int | None:
    symbols = sorted(expression.free_symbols, key=str)
    return sp.total_degree(expression, *symbols) if symbols and expression.is_polynomial(*symbols) else None


def _length(*sides: Side) -> int:
    """Return how many terms are written, in brackets or not."""
    return sum(1 + len(re.findall(r"(?<=[^(\[])[+−]", side.text)) for side in sides if side.text != "0")


def degree(claim: Claim) -> int | None:
    """Return the highest degree of a claim's relations, or None if one is no polynomial."""
    return max((_degree(one.difference) or 0 for one in claim.relations), default=0) if claim.is_polynomial else None


def keeps_its_terms(left: Side, right: Side) -> bool:
    """Tell whether a sum of numbers is another with one part worked out, so that the rest is written as before."""
    old, new = (re.findall(r"[0-9.]+", side.text) for side in (left, right))
    return len(new) < len(old) and (Counter(old) & Counter(new)).total() >= max(len(new) - 1, 2)


def is_reworked(side: Side) -> bool:
    """Tell whether there is something to multiply out or to collect."""
    return "(" in side.text or _length(side) > len(_terms(side.value))


def is_near_miss(left: Side, right: Side, is_linked: bool = True) -> bool:
    """Tell whether one expression looks like the other, rewritten with a slip. Less will do if = links them."""
    if left.value.is_Matrix or right.value.is_Matrix or left.shape == right.shape:
        return False
    one, other = _terms(left.value), _terms(right.value)
    if _is_one_apart(one, other, 1, [sp.S.One]) or (len(one) == 1 and one.keys() == other.keys()):
        return True
    highest = _degree(left.value) or 0
    has_same_lead = 1 < highest == _degree(right.value) and (_degree(left.value - right.value) or 0) < highest
    sizes = [{term: abs(size) for term, size in terms.items()} for terms in (one, other)]
    return (is_linked and has_same_lead) or sizes[0] == sizes[1]


def is_step(earlier: Claim, later: Claim, comparison: Comparison) -> bool:
    """Tell whether a claim about one unknown looks like the next step after an unsolved one."""
    if later.is_solved:
        return True
    if len(later.cases) > len(earlier.cases) and _degree(earlier.relations[0].difference) != 1:
        return True  # split into cases
    if not later.is_equation and comparison.edges[0] and comparison.edges[0] == comparison.edges[1]:
        return True  # only the direction is off
    is_under_way = earlier.is_derived and len(earlier.relations) == len(later.relations)
    shares_a_root = bool(comparison.shared) and later.is_equation
    return any(_is_step(old, new, is_under_way, shares_a_root) for old in earlier.relations for new in later.relations)


def _is_step(old: Relation, new: Relation, is_under_way: bool, shares_a_root: bool) -> bool:
    olds, news = (old.left, old.right), (new.left, new.right)
    by_side: list[Terms] = [
        {(at, t): size for at in (0, 1) for t, size in _terms(sides[at].value).items()} for sides in (olds, news)
    ]
    ratios = {by_side[1][term] / by_side[0][term] for term in by_side[0].keys() & by_side[1].keys()}
    if _is_one_apart(by_side[0], by_side[1], 2, ratios - {1}):
        return True  # multiplied through, but for one term
    if [side.shape for side in olds] == [side.shape for side in news]:
        return False
    if is_under_way and old.right.value == 0 and not old.left.value.is_Add and new.left.value.is_Add:
        return False  # nobody multiplies out what has just been factorized
    is_no_longer = _length(*news) <= _length(*olds)
    for one in olds:
        for other in (side for side in news if side.names and one.names):
            terms = _terms(other.value)
            is_kept = sp.expand(one.value - other.value) == 0 and (is_no_longer or one.text != other.text)
            is_scaled = len(terms) > 1 and _is_one_apart(_terms(one.value), terms, len(_terms(one.value) | terms))
            is_freed = other.value.is_Add and (other.text in one.text or one.value.has(other.value))
            is_freed &= not one.value.is_Add or not one.value.is_polynomial()
            if is_kept or (is_scaled and one.text != other.text) or is_freed:
                return True
    numbers = [sorted(re.findall(r"[0-9.]+", sides[0].text + " " + sides[1].text)) for sides in (olds, news)]
    if numbers[0] == numbers[1] and len(numbers[0]) > 1:
        return True  # the same numbers, moved about
    before, after = _terms(old.difference), _terms(new.difference)
    degrees = [max((_degree(term) or 0) for term in terms) if terms else 0 for terms in (before, after)]
    if before.keys() - {1} != after.keys() - {1} and (degrees[0] != degrees[1] or not degrees[0]):
        return _is_one_apart(before, after, 2)
    if len(before.keys() | after.keys()) > 2 and (shares_a_root or _is_one_apart(before, after, 2)):
        return True
    is_completed = degrees == [2, 2] and new.left.value.is_Pow and old.left.value.is_Add
    polynomials = [one.difference.as_poly(*one.difference.free_symbols) for one in (old, new) if is_completed]
    if is_completed and None not in polynomials and len({one.monic().discriminant() for one in polynomials}) == 1:
        return True  # the square is completed with the right constant, and the wrong bracket
    is_factored = new.right.value == 0 and not new.left.value.is_Add and degrees[1] > 1 and old.difference.is_Add
    has_steps_left = _length(*olds) > 3 or degrees[0] > 1 or any(map(is_reworked, olds))
    if is_under_way and has_steps_left and (is_no_longer or is_factored or any(map(is_reworked, olds))):
        return _length(*news) <= _length(*olds) + 2
    return is_no_longer and _is_one_apart(before, after, 1, [sp.S.One, sp.S.NegativeOne])


def is_rearranged(earlier: Claim, later: Claim) -> bool:
    """Tell a formula in several variables that is rearranged with a slip from the next equation of a system."""
    old, new = earlier.relations[0], later.relations[0]
    if (old.left.shape, old.right.shape) == (new.left.shape, new.right.shape):
        return False
    before, after = _terms(old.difference), _terms(new.difference)
    if old.left.text == new.left.text:
        return is_reworked(old.right) and is_near_miss(old.right, new.right)
    if old.left.is_name and not new.left.is_name and new.right.literal and len(later.variables) == 2:
        return False
    is_moved = _length(old.left) != _length(new.left) or new.left.is_name or is_reworked(old.left)
    is_formula = len(later.variables) > 2 and (_degree(old.difference) or 2) > 1
    return (is_moved and _is_one_apart(before, after, 2)) or (is_formula and new.left.is_name)


def is_multiple(earlier: Claim, later: Claim) -> bool:
    """Tell whether an equation is a multiple of another, but for one term."""
    return _is_one_apart(_terms(earlier.relations[0].difference), _terms(later.relations[0].difference), 2)
