"""The forms in which a value is shown: simplified, factored, and in its unit."""

import re

import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.values import arithmetic, quantities
from hmmrec.calculator.values.arithmetic import Value
from hmmrec.calculator.values.quantities import DEGREE, Measure, Quantity
from hmmrec.calculator.values.scope import Scope
from hmmrec.calculator.values.spelling import OR, spell

_MOST_TERMS_SHOWN = 40


def shown(value: Value, scope: Scope, name: str = "", alone: bool = False) -> str:
    """Return a value's LaTeX; a polynomial both expanded and factored, unless it is to stand `alone`."""
    if value.has(sp.Integral):
        raise CalculationError("no closed form was found for the integral")
    alone |= scope.did_calculus or value.has(Quantity)
    value, measure = _in_its_unit(quantities.in_radians(value), scope)
    simplest = value.applyfunc(_simplified) if value.is_Matrix else _simplified(value, combine=not alone)
    forms = [arithmetic.defined(simplest, "the value is undefined")]
    if not (alone or value.is_Matrix) and value.free_symbols and value.is_polynomial():
        expanded, factored = sp.expand(value), sp.factor(value)
        forms = [expanded] if len(sp.Add.make_args(expanded)) <= _MOST_TERMS_SHOWN else []
        if not forms or (factored.as_coeff_Mul()[1].func in (sp.Mul, sp.Pow) and factored not in (expanded, value)):
            forms.append(factored)
    text = " = ".join(spell(form, name, bool(scope.decimals), measure) for form in forms)
    text += " + C" * scope.lacks_constant
    scope.did_calculus, scope.lacks_constant, scope.conditions = False, False, []
    return text


def any_of(texts: dict[Value, str]) -> str:
    """Return the LaTeX of several values as one answer, with ± if they differ by their sign only."""
    first, last = next(iter(texts)), next(reversed(texts))
    if len(texts) != 2 or first != -last or first.is_Add or first.is_Matrix:
        return OR.join(texts.values())
    return r"\pm " + re.sub(r"(\\approx|=) ", r"\1 \\pm ", texts[first if last.could_extract_minus_sign() else last])


def _in_its_unit(value: Value, scope: Scope) -> tuple[Value, Measure]:
    """Return a quantity as a number, and the unit that it counts."""
    if not value.has(Quantity):
        return value, Measure()
    kinds, _ = quantities.dimensions(list(value) if value.is_Matrix else [value])  # refuses 5 km + 3 kg
    if value.is_Matrix or value.free_symbols:
        return quantities.with_unit_names(value, scope.units), Measure()
    amount = quantities.size(value)
    if kinds == [DEGREE] and (amount / sp.pi).is_Rational:  # 60° × π/180 is no longer in degrees
        return amount, Measure()
    measure = quantities.measure_for(kinds[0], scope.units, amount)
    return amount / quantities.size(measure.one), measure


def _simplified(value: sp.Expr, combine: bool = True) -> sp.Expr:
    """Return the plainest form of a value. `combine` puts a sum of fractions over one denominator."""
    if value.is_Atom:
        return value
    if value.is_number:
        candidates = [sp.simplify(value)]
        if value.has(sp.I) or value.is_algebraic:
            candidates += [sp.expand(sp.radsimp(sp.sqrtdenest(candidates[0])), complex=value.has(sp.I))]
        if value.has(sp.log):
            candidates += [sp.simplify(sp.expand_log(value, factor=True))]
        return min(reversed(candidates), key=lambda form: (not form.is_Rational, sp.count_ops(form) > 20))
    if value.is_polynomial():
        return min(value, sp.expand(value), key=lambda form: sp.count_ops(form) + (form is value and form.is_Add))
    denominators = {term.as_numer_denom()[1] for term in sp.Add.make_args(value)}
    if combine and len(denominators) > 1 and value.is_rational_function():
        return sp.factor(value)
    return min(value, sp.simplify(value), key=sp.count_ops)
