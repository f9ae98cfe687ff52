"""Strokes given as nested lists, mappings or arrays, whether by JSON or by a caller."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hmmrec.formats.drawings.marks import Mark, Tool
from hmmrec.formats.drawings.writing import writing
from hmmrec.formats.limits import Refusal, check_points, check_strokes
from hmmrec.formats.strokes import RawStroke, to_number, values_phrase
from hmmrec.ink.arrays import Points

_MOST_VALUES = 6  # x, y, time, pressure and two tilts; a longer list is not a point
_ERASER = "destination-out"  # how signature_pad marks a stroke that rubs out


def read_point_lists(strokes: Any, in_columns: bool = False) -> list[RawStroke]:
    """Return the strokes of a list of strokes, or of ``{"x": [[...]], "y": [[...]]}``.

    A stroke is a list of points, ``{"points": [...]}``, ``{"x": [...], "y": [...]}`` or ``[[xs], [ys], [ts]]``.
    All strokes may instead be flat, as ``[x0, y0, x1, y1, ...]``.
    A point is ``(x, y, ...)`` or ``{"x": ..., "y": ...}``.

    in_columns: take strokes for ``[[xs], [ys], [ts]]`` wherever their shape allows it.
    """
    if isinstance(strokes, Mapping):
        xs, ys = _columns(strokes, "the ink", "strokes")
        check_strokes(sum(1 for x in xs if _is_list(x) and len(x)))
        strokes = [{"x": x, "y": y} for x, y in zip(xs, ys, strict=True) if not (_is_empty(x) and _is_empty(y))]
    elif not _is_list(strokes):
        if not isinstance(strokes, Iterable) or isinstance(strokes, str | bytes | np.ndarray):
            raise Refusal("the strokes must be a list of strokes, each a list of points")
        strokes = list(strokes)
    if _are_flat(strokes):
        strokes = [{"x": stroke[::2], "y": stroke[1::2]} for stroke in strokes]
    elif _are_columns(strokes, in_columns):
        strokes = [{"x": stroke[0], "y": stroke[1]} if stroke else [] for stroke in strokes]
    drawn, total = [], 0
    for number, stroke in enumerate(strokes, 1):
        content = _content(stroke, f"stroke {number}")
        if count := len(content[0]):
            drawn.append((content, f"stroke {number}", _eraser_width(stroke, f"stroke {number}")))
            total += count
            check_strokes(len(drawn))
    check_points(total)
    if all(width is None for _, _, width in drawn):
        return [RawStroke(_points(content, place), place) for content, place, _ in drawn]
    tools = (Tool.PEN if width is None else Tool.ERASER for _, _, width in drawn)
    pairs = zip(drawn, tools, strict=True)
    return writing(
        [Mark([_points(content, place)], place, tool, width or 0) for (content, place, width), tool in pairs]
    )


def read_points(points: Any, place: str) -> Points:
    """Return the points of one stroke, given as a list of points or as lists "x" and "y"."""
    content = _content(points, place)
    check_points(len(content[0]))
    return _points(content, place) if len(content[0]) else np.empty((0, 2))


def _eraser_width(stroke: Any, place: str) -> float | None:
    if not isinstance(stroke, Mapping) or stroke.get("compositeOperation") != _ERASER:
        return None
    return to_number(stroke.get("minWidth", 0.5), place) + to_number(stroke.get("maxWidth", 2.5), place)  # radii


def _are_flat(strokes: Any) -> bool:
    """Return whether strokes are surely ``[x0, y0, x1, y1, ...]``, and not one stroke's points or columns."""
    if not all(isinstance(stroke, list | tuple) and len(stroke) % 2 == 0 for stroke in strokes):
        return False
    if not all(type(value) in (int, float) for stroke in strokes for value in stroke):
        return False
    lengths = [len(stroke) for stroke in strokes if stroke]
    if max(lengths, default=0) <= _MOST_VALUES:
        return False
    # The lengths may also fit columns, or three or four values to a point. A value is nearest to the next of its kind.
    rivals = [1] * (len(lengths) > 1 and len(set(lengths)) == 1)
    rivals += [step for step in (3, 4) if all(length % step == 0 for length in lengths)]
    try:
        series = [np.array(stroke, dtype=float) for stroke in strokes] if rivals else []
    except OverflowError:
        return False

    def change(step: int) -> float:
        return float(np.abs(np.concatenate([values[step:] - values[:-step] for values in series])).mean())

    return not any(change(step) < change(2) for step in rivals)


def _are_columns(strokes: Any, is_expected: bool) -> bool:
    """Return whether strokes are ``[[xs], [ys], [ts]]``. One of two or three points has that shape either way."""
    if not all(isinstance(stroke, list | tuple) for stroke in strokes):
        return False
    strokes = [stroke for stroke in strokes if stroke]
    if not strokes or not all(2 <= len(stroke) <= 4 and all(map(_is_list, stroke)) for stroke in strokes):
        return False
    if any(len(column) not in (0, len(stroke[0])) for stroke in strokes for column in stroke[2:]):
        return False
    lengths = {len(stroke[0]) for stroke in strokes}
    if is_expected or max(lengths) > _MOST_VALUES:
        return True
    if any(len(stroke[0]) != len(stroke[1]) for stroke in strokes):
        return False
    if min(lengths) < 2 or not all(len(column) for stroke in strokes for column in stroke):
        return True
    try:
        tables = [np.array(stroke, dtype=float) for stroke in strokes]
    except (OverflowError, TypeError, ValueError):
        return False
    if max(lengths) > 3:  # a series changes less from point to point than x differs from y and from time
        along, across = (np.concatenate([np.diff(table, axis=axis).ravel() for table in tables]) for axis in (1, 0))
        return len(lengths) > 1 or bool(np.abs(along).mean() < np.abs(across).mean())
    if min(lengths) < 3:
        return len(lengths) > 1 and all(len(table) == 3 and _may_be_time(table[2]) for table in tables)
    is_third_value_odd = not all(_may_be_time(table[:, 2]) or (np.abs(table[:, 2]) <= 1).all() for table in tables)
    return is_third_value_odd and all(len(table) == 2 or _may_be_time(table[2]) for table in tables)


def _may_be_time(values: np.ndarray) -> bool:
    return bool((np.diff(values) >= 0).all())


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
        if "points" not in stroke and "pointers" not in stroke:  # the second is MyScript's word
            return _columns(stroke, place, "points")
        stroke = stroke.get("points", stroke.get("pointers"))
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
