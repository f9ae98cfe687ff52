"""Integrals, limits, sums and products: worked out, or refused with the reason."""

import contextlib

import mpmath
import sympy as sp

from hmmrec.calculator.answer import CalculationError
from hmmrec.calculator.values.arithmetic import Value, defined, with_real_roots
from hmmrec.calculator.values.spelling import DIGITS, plain


def derivative(value: Value, *steps: tuple[sp.Symbol, int]) -> Value:
    """Return a derivative. That of |u| is undefined at 0, where SymPy's sign(u) would make it 0."""
    return value.diff(*steps).replace(sp.sign, lambda inner: inner / sp.Abs(inner))


def antiderivative(integrand: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Return an indefinite integral, without its constant."""
    result = sp.integrate(integrand, variable, conds="none")
    if result.has(sp.Integral):
        raise CalculationError("no closed form was found for the integral")
    # SymPy's log(u) is right for complex u. On the real line the antiderivative is log|u|.
    for logarithm in result.atoms(sp.log) - integrand.atoms(sp.log):
        marker = sp.Dummy()
        marked = result.xreplace({logarithm: marker})
        if logarithm.has(variable) and not result.has(sp.I) and not marked.diff(marker).has(variable, marker):
            inner = logarithm.args[0]
            result = marked.xreplace({marker: sp.log(sp.Abs(inner, evaluate=bool(inner.is_nonnegative)))})
    return result


def integral(integrand: sp.Expr, variable: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """Return a definite integral: exact if SymPy finds it, else by quadrature."""
    if lower.is_extended_negative or upper.is_extended_negative:
        integrand = with_real_roots(integrand)
    result = defined(sp.integrate(integrand, (variable, lower, upper)), "the integral does not converge")
    if result.has(sp.oo, -sp.oo) and result.is_number and result not in (sp.oo, -sp.oo) and not result.has(sp.Integral):
        raise CalculationError("the integral does not converge")
    if not (result.has(sp.Integral) and result.is_number):
        return result  # if it has no closed form, its derivative may still be wanted
    value, error = 0, mpmath.inf
    with mpmath.workdps(DIGITS + 5), contextlib.suppress(TypeError, ZeroDivisionError):
        ends = [mpmath.mpmathify(end.evalf(DIGITS + 5)) for end in (lower, upper)]
        value, error = mpmath.quad(lambda x: mpmath.mpmathify(integrand.evalf(subs={variable: x})), ends, error=True)
    if not error <= 10**-DIGITS * max(abs(value), 1e-5) or abs(value) > 1e100:  # or a sample fell on a pole
        raise CalculationError("the integral has no closed form, and does not converge numerically")
    return sp.Float(value.real, DIGITS + 5) + sp.I * (sp.Float(value.imag, DIGITS + 5) if value.imag else 0)


def limit(body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: str | None) -> sp.Expr:
    """Return a limit from one side (``+`` or ``-``), or from both."""
    body = with_real_roots(body) if point.is_extended_nonpositive else body
    found = [_limit(body, variable, point, way) for way in ("+" if point.is_infinite else side or "-+")]
    left, right = found[0], found[-1]
    if left != right and not (left - right).equals(0):
        sides = f"it is {plain(left)} from the left and {plain(right)} from the right"
        raise CalculationError(f"the limit does not exist: {sides}")
    return right


def _limit(body: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: str) -> sp.Expr:
    beside = point + sp.Rational(1 if side == "+" else -1, 10**30)  # SymPy would take the piece that holds the point
    body = body.replace(sp.Piecewise, lambda *cases: sp.Piecewise(*((y, at.subs(variable, beside)) for y, at in cases)))
    result = sp.limit(body, variable, point, side)
    if result.has(sp.Limit):
        raise CalculationError("the limit could not be found")
    return defined(result, "the limit does not exist")


def series(is_sum: bool, body: sp.Expr, index: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """Return a sum or a product over the integers from `lower` to `upper`."""
    kind, word = (sp.Sum, "sum") if is_sum else (sp.Product, "product")
    if any(end.is_number and not (end.is_integer or end.is_infinite) for end in (lower, upper)):
        raise CalculationError(f"the limits of a {word} must be whole numbers")
    if (upper - lower).is_extended_negative:
        return sp.S.Zero if is_sum else sp.S.One
    for part in body.atoms(sp.Pow):
        if part.exp.is_negative and part.base.free_symbols == {index} and part.base.is_polynomial(index):
            for pole in sp.roots(part.base, index, filter="Z"):
                if pole == lower or ((pole - lower).is_extended_positive and (upper - pole).is_extended_nonnegative):
                    raise CalculationError(f"division by zero where {plain(index)} = {plain(pole)}")
    counts = {symbol: sp.Dummy(integer=True, positive=True) for symbol in upper.free_symbols if not symbol.is_integer}
    whole = kind(body, (index, lower, upper))
    result = whole.xreplace(counts).doit().xreplace({count: symbol for symbol, count in counts.items()})
    defined(result, f"the {word} is undefined")
    # SymPy gives some divergent series a value. Its test of convergence is slow, so plain cases are spared it.
    is_endless = whole.is_number and (upper - lower).is_infinite and result not in (sp.oo, -sp.oo)
    far = (abs(body.subs(index, lower + step).evalf()) for step in range(1000, 1006))
    if is_endless and not (is_sum and lower.is_finite and not result.has(kind) and all(y < 1e-30 for y in far)):
        try:
            converges = whole.is_convergent()
        except NotImplementedError:
            converges = not result.has(kind)
        if not converges and (is_sum or result != 0):
            raise CalculationError(f"the {word} does not converge, or cannot be shown to")
    if result.has(kind):
        result = result.evalf(DIGITS + 5) if result.is_number else result
        if result.has(kind) and not isinstance(result, sp.Piecewise):
            raise CalculationError(f"no closed form was found for the {word}")
    if isinstance(result, sp.Piecewise):  # keep the cases in which it converges
        result = sp.Piecewise(*(piece for piece in result.args if not piece.expr.has(kind)))
    return sp.factor(result) if result.free_symbols and result.is_polynomial() else result
