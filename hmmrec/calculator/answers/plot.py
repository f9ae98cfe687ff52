"""The graphs of functions, in a window that shows their roots, turning points, poles and crossings."""

from itertools import combinations
from typing import TypeAlias

import numpy as np
import sympy as sp

from hmmrec.calculator.answer import Curve, Plot, Window
from hmmrec.calculator.values.sampling import evaluate, is_quick
from hmmrec.ink.arrays import Floats, Ints

_SAMPLES = 601
_FAR = np.logspace(-4, 7, 1100)
_SEARCHED = np.unique(np.concatenate([np.arange(-1000, 1001) / 50, np.arange(-1000.0, 1001), _FAR, -_FAR]).round(12))
_MOST_FEATURES = 13  # the nearest to 0; of a wave, they are three periods
_HALF_WIDTH = 5.0  # around a lone feature, or those of a curve that never turns
_MARGIN = 0.2

Graph: TypeAlias = tuple[str, sp.Symbol, sp.Expr]
"""The LaTeX of a function, its variable and its body."""


def plot(graphs: list[Graph], window: Window | None = None) -> Plot | None:
    """Return those that share the last one's variable, or None if they are nowhere real and no window is given."""
    variable = graphs[-1][1]
    names, bodies = zip(*((name, body) for name, x, body in graphs if x == variable), strict=True)
    xs = np.linspace(*(window[:2] if window else _across(bodies, variable)), _SAMPLES)
    values = np.array([evaluate(body, variable, xs) for body in bodies])
    if not (window or (np.abs(values) < 1e100).any()):
        return None
    low, high = window[2:] if window else _upward(values)
    pieces = (_pieces(body, variable, xs, ys, low, high) for body, ys in zip(bodies, values, strict=True))
    return Plot(variable.name, [float(xs[0]), float(xs[-1])], [low, high], list(map(Curve, names, pieces)))


def _across(bodies: tuple[sp.Expr, ...], variable: sp.Symbol) -> tuple[float, float]:
    """Return a range of x. Each search looks more closely at what the last one found."""
    xs, left, right = _SEARCHED, -_HALF_WIDTH, _HALF_WIDTH
    for _ in range(3 * all(map(is_quick, bodies))):
        values = [evaluate(body, variable, xs) for body in bodies]
        signs = [*values, *map(_slopes, values), *(np.isnan(ys) - 0.5 for ys in values)]
        signs += [one - other for one, other in combinations(values, 2)]
        places = np.unique(np.concatenate([_changes(one) for one in signs]))
        sizes = np.fmin.reduce(np.abs(values), axis=0)
        places = places[np.fmin(sizes[places], sizes[places - 1]) < 1e100]  # not where a value overflows
        if not len(places):
            break
        places = places[np.argsort(np.abs(xs[places]))[:_MOST_FEATURES]]
        left, right = xs[max(places.min() - 1, 0)], xs[min(places.max() + 1, len(xs) - 1)]
        is_plain = np.ptp(places) <= 2 or not any(len(_changes(_slopes(ys))) for ys in values)
        margin = max(_HALF_WIDTH, right - left) if is_plain else _MARGIN * (right - left)
        left, right = left - margin, right + margin
        xs = np.linspace(left, right, 4 * _SAMPLES)
    reach = (right - left) / 2  # within which the y axis is taken in
    return min(left, -0.1 * reach) if left < reach else left, max(right, 0.1 * reach) if right > -reach else right


def _slopes(ys: Floats) -> Floats:
    """Return the rise before each value, or 0 where that may be due to rounding."""
    with np.errstate(all="ignore"):
        rises = np.diff(ys, prepend=ys[0])
    return np.where(np.abs(rises) > 1e-12 * np.abs(ys), rises, 0)


def _changes(values: Floats) -> Ints:
    """Return the places at which a new sign begins."""
    signed = np.flatnonzero(np.abs(values) > 0)
    return signed[1:][np.diff(np.sign(values[signed])) != 0]


def _upward(values: Floats) -> tuple[float, float]:
    """Return a range of y that holds the x axis and the turning points, but does not follow a pole or a steep rise."""
    usable = values[np.abs(values) < 1e100]
    first, third = np.percentile(usable, [25, 75])
    reach = max(1.5 * (third - first), 3.0)
    low, high = min(max(usable.min(), first - reach), 0.0), max(min(usable.max(), third + reach), 0.0)
    around = [ys[at - 2 : at + 1] for ys in values for at in _changes(_slopes(ys)) if at > 1]
    if turns := [ys[1] for ys in around if np.ptp(ys) < 0.1 * max(abs(ys[1]), third - first)]:
        lowest, highest = min(0, *turns), max(0, *turns)
        room = highest - lowest if len(turns) > 1 else np.inf
        low, high = np.clip(low, lowest - room, lowest), np.clip(high, highest, highest + room)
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
    jumps = steep[~(np.abs(middles - (ys[steep] + ys[steep + 1]) / 2) < 0.45 * steps[steep])]
    points = np.column_stack([xs, np.clip(ys, low - height, high + height)])
    cuts = np.union1d(jumps + 1, np.flatnonzero(np.diff(np.isnan(ys))) + 1)
    pieces = (piece for piece in np.split(points, cuts) if len(piece) > 1 and not np.isnan(piece).any())
    return [[[float(f"{value:.9g}") for value in point] for point in piece] for piece in pieces]
