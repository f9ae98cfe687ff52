"""Functions at many points at once. SymPy's lambdify would run generated text, so the tree is walked instead."""

from collections.abc import Callable
from functools import reduce

import numpy as np
import sympy as sp

from hmmrec.ink.arrays import Floats

_FUNCTIONS: dict[type, Callable[..., Floats]] = {
    sp.Add: np.add, sp.Mul: np.multiply, sp.Pow: np.power, sp.Min: np.minimum, sp.Max: np.maximum,
    sp.sin: np.sin, sp.cos: np.cos, sp.tan: np.tan, sp.asin: np.arcsin, sp.acos: np.arccos, sp.atan: np.arctan,
    sp.sinh: np.sinh, sp.cosh: np.cosh, sp.tanh: np.tanh, sp.exp: np.exp, sp.log: np.log, sp.Abs: np.abs,
    sp.sign: np.sign, sp.floor: np.floor, sp.ceiling: np.ceil,
    sp.cot: lambda x: 1 / np.tan(x), sp.sec: lambda x: 1 / np.cos(x), sp.csc: lambda x: 1 / np.sin(x),
}  # fmt: skip


def evaluate(expression: sp.Expr, variable: sp.Symbol, xs: Floats) -> Floats:
    """Return the function's value at each of `xs`, and NaN where it has no real one."""

    def walk(part: sp.Expr) -> Floats:
        if part == variable:
            return xs
        if not part.has(variable):
            return np.full(xs.shape, _real(part, {}))
        if part.is_Pow and part.exp.is_Rational and part.exp.q % 2:
            base = walk(part.base)
            return np.sign(base) ** (part.exp.p % 2) * np.abs(base) ** float(part.exp)
        if function := _FUNCTIONS.get(part.func):
            return reduce(function, map(walk, part.args)) if part.args[1:] else function(walk(part.args[0]))
        return np.array([_real(part, {variable: sp.Float(x)}) for x in xs])

    with np.errstate(all="ignore"):
        ys = walk(expression)
    return np.where(np.isfinite(ys), ys, np.nan)


def is_quick(expression: sp.Expr) -> bool:
    """Tell whether NumPy has all the functions of an expression."""
    return all(part.func in _FUNCTIONS for part in expression.atoms(sp.Function, sp.Integral))


def _real(expression: sp.Expr, values: dict[sp.Symbol, sp.Float]) -> float:
    try:
        return float(expression.subs(values))
    except (TypeError, ValueError, ArithmeticError):  # complex, or at a pole
        return np.nan


def zeros(expression: sp.Expr, variable: sp.Symbol, xs: Floats) -> list[sp.Expr]:
    """Return the roots at which the sign changes between two of `xs`, or which one of them hits, nearest to 0 first."""
    signs = np.sign(evaluate(expression, variable, xs))
    crossing = signs[:-1] * signs[1:] < 0
    low, high, low_sign = xs[:-1][crossing], xs[1:][crossing], signs[:-1][crossing]
    for _ in range(60):
        middle = (low + high) / 2
        same = np.sign(evaluate(expression, variable, middle)) == low_sign
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    touching = xs[1:-1][(signs[1:-1] == 0) & (signs[:-2] != 0) & (signs[2:] != 0)]
    roots = sorted([*low[np.abs(evaluate(expression, variable, low)) < 1e-3], *touching], key=abs)  # not the poles
    pairs = ((sp.Float(root, 17), sp.Rational(root).limit_denominator(1000)) for root in roots)
    return [simple if abs(simple - root) <= 1e-12 * max(abs(root), 1e-3) else root for root, simple in pairs]


def polynomial_roots(polynomial: sp.Poly) -> list[sp.Expr]:
    """Return the distinct roots: as radicals where those are short, else as numbers."""
    is_rational, found = polynomial.domain in (sp.ZZ, sp.QQ), []
    for factor in [one for one, _ in polynomial.factor_list()[1]] if is_rational else [polynomial]:
        exact = sp.roots(factor, cubics=False, quartics=False, multiple=True)
        found += exact if len(exact) == factor.degree() else factor.nroots(20, maxsteps=200)
    return found
