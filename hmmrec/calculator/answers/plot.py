"""The graphs of functions, in a window that shows them well."""

import numpy as np
import sympy as sp

from hmmrec.calculator.answer import Curve, Plot
from hmmrec.calculator.values.sampling import evaluate
from hmmrec.ink.arrays import Floats

_SAMPLES = 601
_HALF_WIDTHS = (10.0, 100.0, 1000.0)  # tried in turn until something is defined


def plot(functions: list[tuple[str, sp.Expr]], variable: sp.Symbol) -> Plot | None:
    """Return the graphs of named functions of one variable, or None if they are nowhere real."""
    for half_width in _HALF_WIDTHS:
        xs = np.linspace(-half_width, half_width, _SAMPLES)
        values = np.array([evaluate(function, variable, xs) for _, function in functions])
        somewhere = xs[(np.abs(values) < 1e100).any(axis=0)]
        if len(somewhere) > 1:
            break
    else:
        return None
    margin = 0.1 * (somewhere[-1] - somewhere[0])
    xs = np.linspace(max(somewhere[0] - margin, -half_width), min(somewhere[-1] + margin, half_width), _SAMPLES)
    values = np.array([evaluate(function, variable, xs) for _, function in functions])
    low, high = _window(values[np.abs(values) < 1e100])
    curves = [
        Curve(name, _pieces(function, variable, xs, ys, low, high))
        for (name, function), ys in zip(functions, values, strict=True)
    ]
    return Plot(variable.name, [float(xs[0]), float(xs[-1])], [low, high], curves)


def _window(values: Floats) -> tuple[float, float]:
    """Return a range of y that holds the x axis and most values, but does not follow a pole or a steep rise."""
    first, third = np.percentile(values, [25, 75]) if len(values) else (0.0, 0.0)
    reach = max(1.5 * (third - first), 3.0)
    low = min(max(values.min(initial=0.0), first - reach), 0.0)
    high = max(min(values.max(initial=0.0), third + reach), 0.0)
    margin = 0.1 * (high - low) or 1.0
    return float(low - margin), float(high + margin)


def _pieces(
    function: sp.Expr, variable: sp.Symbol, xs: Floats, ys: Floats, low: float, high: float
) -> list[list[list[float]]]:
    """Split a curve where it is undefined or jumps: there a midpoint's value is not well between its neighbours'."""
    height = high - low
    steps = np.abs(np.diff(ys))
    steep = np.flatnonzero(steps > 0.02 * height)
    middles = evaluate(function, variable, (xs[steep] + xs[steep + 1]) / 2)
    jumps = set(steep[~(np.abs(middles - (ys[steep] + ys[steep + 1]) / 2) < 0.45 * steps[steep])].tolist())
    pieces: list[list[list[float]]] = [[]]
    for index, (x, y) in enumerate(zip(xs.tolist(), np.clip(ys, low - height, high + height).tolist(), strict=True)):
        if not np.isnan(y):
            pieces[-1].append([float(f"{x:.6g}"), float(f"{y:.6g}")])
        if np.isnan(y) or index in jumps:
            pieces.append([])
    return [piece for piece in pieces if len(piece) > 1]
