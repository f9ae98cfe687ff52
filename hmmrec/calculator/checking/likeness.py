"""Whether two sides are equal: at one point, or wherever both are defined. Rounding is allowed for."""

import cmath
import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from enum import IntEnum
from operator import itemgetter
from typing import TypeAlias

import sympy as sp

from hmmrec.calculator.checking.sides import Side
from hmmrec.calculator.values.spelling import plain

Point: TypeAlias = dict[sp.Symbol, sp.Expr]

_SCHOOL_PI = (sp.Rational("3.14"), sp.Rational("3.142"), sp.Rational("3.1416"), sp.Rational(22, 7))
_ROUNDED_ON_THE_WAY = 0.005  # how far off, relatively, a result may be because earlier steps were rounded
_ESTIMATE = 0.3  # likewise for an estimate, such as 49 × 21 ≈ 50 × 20
_CONVERSIONS = (24, 60, 3600, 3.6, *(10**power for power in range(1, 10)))
_ODD = tuple(sp.Rational(n, 97) for n in (41, 157, 263, -59, 719, -331, 83, 1193, 23, 389, -1277))
_WHOLE = tuple(map(sp.Integer, (2, 3, 1, 5, 4, 7, 10)))


class Truth(IntEnum):
    """How well a relation holds. "And" takes the least, and "or" the greatest."""

    UNDEFINED = 0
    FALSE = 1
    NEARLY = 2  # neither plainly true nor plainly false
    ROUNDED = 3
    TRUE = 4


@dataclass
class Likeness:
    """How well two sides agree, and if they don't, where and how, in words."""

    truth: Truth
    reason: str = ""


def number(value: sp.Expr) -> complex | None:
    """Return the value of an expression without variables, or None if it has no finite one."""
    try:
        result = complex(value.p / value.q if value.is_Rational else value.evalf(17))
    except (TypeError, OverflowError):  # SymPy's word for "this is not a number"
        return None
    return result if cmath.isfinite(result) else None


def _is_defined(conditions: list[sp.Basic], point: Point, is_complex: bool) -> bool:
    for condition in conditions:
        z = number(condition.lhs.xreplace(point))
        if z == 0 and isinstance(condition, sp.Ne | sp.Gt):
            return False
        if z is not None and not isinstance(condition, sp.Ne) and not is_complex and z.real < -1e-12:
            return False
    return True


def equality(
    left: Side, right: Side, point: Point, exact: Set[str] | None, is_approximate: bool
) -> tuple[Truth, float]:
    """Return how well two sides agree at a point, and the sign of their difference there.

    exact: the decimals that were given, and so are not rounded. None allows no rounding at all.
    """
    is_complex = any(value.has(sp.I) for value in (left.value, right.value, *point.values()))
    one, other = left.value.xreplace(point), right.value.xreplace(point)
    if one.is_infinite or other.is_infinite:
        is_at_pole = point and not any(side.value.has(sp.oo, -sp.oo) for side in (left, right))
        if is_at_pole or not (one.is_extended_real and other.is_extended_real):
            return Truth.UNDEFINED, 0
        return (Truth.TRUE, 0) if one == other else (Truth.FALSE, 1 if one > other else -1)
    a, b, gap = number(one), number(other), number(one - other)
    if a is None or b is None or gap is None or not _is_defined(left.conditions + right.conditions, point, is_complex):
        return Truth.UNDEFINED, 0
    if not is_complex and any(abs(z.imag) > 1e-12 * abs(z) for z in (a, b)):
        return Truth.UNDEFINED, 0
    scale = max(abs(a), abs(b))
    if any(value.has(sp.Float) for value in (left.value, right.value, *point.values())):
        terms = (number(term.xreplace(point)) for side in (left, right) for term in sp.Add.make_args(side.value))
        least = 1e-9 * max(1, scale, *(abs(term or 0) for term in terms))
    else:
        least = 0 if (one - other).is_Rational else 1e-60 * scale + 1e-90
    if abs(gap) <= least:
        return Truth.TRUE, 0
    return (Truth.FALSE if exact is None else _rounding(left, right, point, exact, is_approximate)), gap.real


def _rounding(left: Side, right: Side, point: Point, exact: Set[str], is_approximate: bool) -> Truth:
    """Return whether rounding explains the gap between two sides."""
    one, other = left.value.xreplace(point), right.value.xreplace(point)
    pis = (sp.pi, *_SCHOOL_PI) if one.has(sp.pi) != other.has(sp.pi) else (sp.pi,)
    gap = min(abs(number((one - other).xreplace({sp.pi: pi})) or 0) for pi in pis)
    scale = max(abs(number(value) or 0) for value in (one, other))
    do_decimals_end = all(value.is_Rational and not 10**12 % value.q for value in (one, other))
    if gap <= 1e-12 * scale and not do_decimals_end:
        return Truth.ROUNDED
    blurs = [(text, blur) for side in (left, right) for text, blur in side.blurs.items() if text not in exact]
    slack = sum(abs(number(blur.xreplace(point)) or 0) for _, blur in blurs)
    if gap < 0.999 * slack:
        places = max(len(text.partition(".")[2]) for text, _ in blurs)
        is_coarse = not is_approximate and any(len(text.replace(".", "").lstrip("0")) < 2 for text, _ in blurs)
        had_no_need = do_decimals_end and (one * 10**places).is_Integer and not is_approximate
        return Truth.ROUNDED if gap <= 0.5001 * slack and not (is_coarse or had_no_need) else Truth.NEARLY
    whole = right.literal if right.literal.isdecimal() else ""
    if whole and (is_approximate or (not do_decimals_end and len(whole) > 1)):
        unit = abs(number(right.value) or 0) / int(whole) if int(whole) else 1
        zeros = len(whole) - len(whole.rstrip("0")) if int(whole) else 0
        if gap <= 0.5001 * unit * 10**zeros:
            return Truth.ROUNDED if is_approximate else Truth.NEARLY
        if gap < unit or (is_approximate and gap < (_ESTIMATE if zeros else 0.1) * scale):
            return Truth.NEARLY
    elif whole and len(whole) > 1 and gap <= 0.5001 and do_decimals_end and not one.is_Integer:
        return Truth.NEARLY
    if is_approximate and not right.literal:
        return Truth.ROUNDED if gap < _ESTIMATE * scale and not point else Truth.NEARLY
    has_decimals = right.blurs or len(whole) > 2
    return Truth.NEARLY if has_decimals and not do_decimals_end and gap < _ROUNDED_ON_THE_WAY * scale else Truth.FALSE


def likeness(left: Side, right: Side, is_approximate: bool = False) -> Likeness:
    """Return whether two sides are equal for all values of their variables."""
    if left.value.is_Matrix or right.value.is_Matrix:
        return _of_matrices(left, right, is_approximate)
    if left.bare and right.bare and left.dimension != right.dimension:
        return Likeness(Truth.NEARLY, f"{left.text} and {right.text} are in units of different kinds")
    are_angles = all(re.fullmatch(r"−?\(?\d*π\)?(/\d+)?", side.text) for side in (left, right))
    if are_angles and (turns := (left.value - right.value) / sp.pi / 2) and turns.is_Integer:
        return Likeness(Truth.NEARLY, f"{left.text} and {right.text} are the same only as directions")
    found = _of_scalars(left, right, is_approximate)
    if (left.bare is None) == (right.bare is None):
        return found
    bare = _of_scalars(left.bare or left, right.bare or right, is_approximate)
    if bare.truth > Truth.FALSE or found.truth > Truth.FALSE:  # the unit is written on one side only
        return max(bare, found, key=lambda one: one.truth)
    a, b = (abs(number((side.bare or side).value) or 0) for side in (left, right))
    may_convert = a and b and any(abs(max(a / b, b / a) / factor - 1) < 0.01 for factor in _CONVERSIONS)
    return Likeness(Truth.NEARLY, "the units are not all written") if left.bare or may_convert else bare


def _of_matrices(left: Side, right: Side, is_approximate: bool) -> Likeness:
    if not (left.value.is_Matrix and right.value.is_Matrix and left.value.shape == right.value.shape):
        return Likeness(Truth.UNDEFINED, "the two sides are not matrices of one size")
    worst = Likeness(Truth.TRUE)
    for index, pair in enumerate(zip(left.value, right.value, strict=True)):
        one, other = (side.mapped(itemgetter(index)) for side in (left, right))
        if (found := _of_scalars(one, other, is_approximate)).truth < worst.truth:
            row, column = divmod(index, left.value.cols)
            reason = f"in row {row + 1}, column {column + 1}, {plain(pair[0])} has become {plain(pair[1])}"
            is_close = (left.blurs or right.blurs) and abs(number(pair[0] / pair[1] - 1) or 1) < _ROUNDED_ON_THE_WAY
            worst = min(worst, Likeness(Truth.NEARLY if is_close else found.truth, reason), key=lambda one: one.truth)
    return worst


def _points(variables: list[sp.Symbol], values: tuple[sp.Expr, ...], count: int) -> Iterator[Point]:
    """Yield points whose coordinates differ; among the odd values, first those that are all positive."""
    positive = [value for value in values if value > 0]
    for run in range(count):
        pool = positive if run < 4 else values
        yield {x: pool[(run + 3 * at) % len(pool)] + at // len(pool) for at, x in enumerate(variables)}


def _of_scalars(left: Side, right: Side, is_approximate: bool) -> Likeness:
    variables = sorted(left.value.free_symbols | right.value.free_symbols, key=str)
    exact = set() if left.literal and not right.blurs else left.blurs.keys()
    are_polynomials = left.value.is_polynomial() and right.value.is_polynomial()
    if left.value == right.value or (are_polynomials and sp.expand(left.value - right.value) == 0):
        return Likeness(Truth.TRUE)

    def truths(points: Iterator[Point]) -> list[tuple[Truth, Point]]:
        found = [(equality(left, right, point, exact, is_approximate)[0], point) for point in points]
        return [(truth, point) for truth, point in found if truth != Truth.UNDEFINED]

    is_rational = left.value.is_rational_function() and right.value.is_rational_function()
    count = 1 if not variables else 2 if is_rational else len(_ODD)  # roots and bars may agree on half a line
    odd = truths(_points(variables, _ODD, count))
    if not odd:
        return Likeness(Truth.UNDEFINED, "the two sides could not be compared")
    least, point = min(odd, key=lambda entry: entry[0])
    if least >= Truth.ROUNDED:
        return Likeness(least)
    if least == Truth.NEARLY:
        return Likeness(least, f"{_values(left, right, point)}, which may be due to rounding")
    whole = truths(_points(variables, _WHOLE, len(_WHOLE))) if variables else []
    false = [at for truth, at in whole if truth == Truth.FALSE]
    point = false[0] if false else point
    if (whole and not false) or sum(truth == Truth.TRUE for truth, _ in odd) > 1:  # as (−1)²ⁿ = 1 for whole numbers
        return Likeness(Truth.NEARLY, f"they are equal for some values only: {_values(left, right, point)}")
    return Likeness(Truth.FALSE, _values(left, right, point))


def shown(value: sp.Expr, in_decimals: bool = False) -> str:
    """Return a number for a message: as it is if that is short, else in decimals."""
    value = sp.expand(value) if value.is_number else value
    if value.is_Integer or not value.is_number or value.is_infinite:
        return plain(value)
    if not in_decimals and len(text := plain(value)) < 8 and not value.atoms(sp.Function, sp.Float):
        return text
    if value.is_Rational and sp.Rational(str(value.evalf(10))) == value:
        return plain(value.evalf(10))
    real, imaginary = (sp.Float(str(part), 10) if part else 0 for part in value.evalf(6).as_real_imag())
    return "about " + plain(sp.S(real) + sp.I * imaginary)


def at_point(point: Point, in_decimals: bool = False) -> str:
    """Return a point as ``x = 2, y = 3``."""
    pairs = sorted((plain(x), shown(value, in_decimals)) for x, value in point.items())
    return ", ".join(f"{name} = {value}".replace("= about", "≈") for name, value in pairs)


def _values(left: Side, right: Side, point: Point) -> str:
    """Return what each of two sides comes to at a point."""
    if left.is_final and not right.is_final:
        left, right = right, left
    one, other = (side.value.xreplace(point) for side in (left, right))
    unit = ""
    if left.bare and right.bare and right.literal and right.value != 0:  # in the unit that the right side has
        one, unit = one * right.bare.value / right.value, " " + right.text.partition(" ")[2]
    first, second = (shown(value, bool(left.blurs or right.blurs)) for value in (one, other))
    where = f"for {at_point(point)}, " if point else ""
    if first == left.text:
        return f"{where}{first} is not {right.text}"
    if right.is_final or second == right.text:
        return f"{where}{left.text} is {first}{unit.rstrip()}, not {right.text}"
    return f"{where}{left.text} is {first}, but {right.text} is {second}"
