"""Strokes given as nested lists, mappings or arrays, whether by JSON or by a caller."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hmmrec.formats.limits import Refusal, check_points, check_strokes
from hmmrec.formats.strokes import RawStroke, to_number, values_phrase
from hmmrec.ink.arrays import Points

_MOST_VALUES = 6  # x, y, time, pressure and two tilts; a longer list is not a point
_ERASER = "destination-out"  # how signature_pad marks a stroke that rubs out


def read_point_lists(strokes: Any) -> list[RawStroke]:
    """Return the strokes of a list of strokes, or of ``{"x": [[...]], "y": [[...]]}``.

    A stroke is a list of points, ``{"points": [...]}`` or ``{"x": [...], "y": [...]}``.
    A point is ``(x, y, ...)`` or ``{"x": ..., "y": ...}``.
    """
    if isinstance(strokes, Mapping):
        xs, ys = _columns(strokes, "the ink", "strokes")
        check_strokes(sum(1 for x in xs if _is_list(x) and len(x)))
        strokes = [{"x": x, "y": y} for x, y in zip(xs, ys, strict=True) if not (_is_empty(x) and _is_empty(y))]
    elif not _is_list(strokes):
        if not isinstance(strokes, Iterable) or isinstance(strokes, str | bytes | np.ndarray):
            raise Refusal("the strokes must be a list of strokes, each a list of points")
        strokes = list(strokes)
    drawn, total = [], 0
    for number, stroke in enumerate(strokes, 1):
        content = _content(stroke, f"stroke {number}")
        if count := len(content[0]):
            drawn.append((content, f"stroke {number}"))
            total += count
            check_strokes(len(drawn))
    check_points(total)
    return [RawStroke(_points(content, place), place) for content, place in drawn]


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _is_empty(value: Any) -> bool:
    return _is_list(value) and not len(value)


def _axes(value: Mapping[str, Any]) -> tuple[Any, Any] | None:
    return next(((value[x], value[y]) for x, y in ("xy", "XY") if x in value and y in value), None)


def _columns(value: Mapping[str, Any], place: str, items: str) -> tuple[Any, Any]:
    xs, ys = _axes(value) or ("", "")
    if not (_is_list(xs) and _is_list(ys)):
        raise Refusal(f'{place} must be a list of {items}, or have lists "x" and "y"')
    if len(xs) != len(ys):
        raise Refusal(f'{place} has {len(xs)} {items} in "x", but {len(ys)} in "y"')
    return xs, ys


def _content(stroke: Any, place: str) -> tuple[Any, ...]:
    """Return a stroke as (points,) or as (xs, ys)."""
    if isinstance(stroke, Mapping):
        if "points" not in stroke:
            return _columns(stroke, place, "points")
        stroke = [] if stroke.get("compositeOperation") == _ERASER else stroke["points"]
    if not _is_list(stroke):
        if not isinstance(stroke, Iterable) or isinstance(stroke, str | bytes | Mapping | np.ndarray):
            raise Refusal(f"{place} is not a list of points")
        stroke = list(stroke)
    return (stroke,)


def _points(content: tuple[Any, ...], place: str) -> Points:
    points = content[0] if len(content) == 1 else list(zip(*content, strict=True))
    if isinstance(points, np.ndarray) and points.dtype.kind in "iuf" and points.ndim == 2:
        if 2 <= points.shape[1] <= _MOST_VALUES:
            return points[:, :2].astype(float)
    elif (plain := _plain_points(points)) is not None:
        return plain
    return np.array([_point(point, f"{place}, point {number}") for number, point in enumerate(points, 1)])


def _plain_points(points: Sequence[Any]) -> Points | None:
    """Convert the usual stroke at once. Return None for one that needs a look at each point."""
    kinds = set(map(type, points))
    try:
        if kinds == {dict}:
            values = [value for point in points for value in (point["x"], point["y"])]
        elif kinds <= {list, tuple} and set(map(len, points)) <= set(range(2, _MOST_VALUES + 1)):
            values = list(itertools.chain.from_iterable(point[:2] for point in points))
        else:
            return None
        return np.array(values, dtype=float).reshape(-1, 2) if set(map(type, values)) <= {int, float} else None
    except (KeyError, OverflowError):
        return None


def _point(point: Any, place: str) -> tuple[float, float]:
    if isinstance(point, Mapping):
        if (pair := _axes(point)) is None:
            raise Refusal(f'{place} lacks "x" or "y"')
    elif not _is_list(point):
        raise Refusal(f"{place} is not an (x, y) pair: ink is a list of strokes, each a list of points")
    elif not 2 <= len(point) <= _MOST_VALUES:
        raise Refusal(f"{place} has {values_phrase(len(point))}, but a point is (x, y) or (x, y, t)")
    else:
        pair = point[0], point[1]
    return to_number(pair[0], place), to_number(pair[1], place)
