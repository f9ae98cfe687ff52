"""What every format's reader hands over, and the checks that make an `Ink` of it."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hmmrec.formats.limits import MAX_COORDINATE, Refusal, check_points, check_strokes
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink, Stroke

ONLY_HIGHLIGHTER = "no strokes but highlighter strokes, which are not writing"
_QUOTED_LENGTH = 24


class RawStroke(NamedTuple):
    """A stroke as its file has it: perhaps empty, perhaps not finite.

    place: where it stands in the file, for messages.
    id: its name in the file, if any.
    """

    points: Points
    place: str
    id: str | None = None


def make_ink(raw: Sequence[RawStroke], source: str) -> Ink:
    """Return the ink of the strokes that have points. Raises `Refusal` unless they are what `Ink` promises."""
    drawn = [stroke for stroke in raw if len(stroke.points)]
    if not drawn:
        raise Refusal("no strokes")
    check_strokes(len(drawn))
    check_points(sum(len(stroke.points) for stroke in drawn))
    check_coordinates(drawn)
    points = (np.ascontiguousarray(stroke.points, dtype=float) for stroke in drawn)
    return Ink(tuple(map(Stroke, points, _unique_ids(drawn))), source)


def check_coordinates(drawn: Sequence[RawStroke]) -> None:
    """Refuse strokes, which all have points, unless distances between the points can be computed."""
    if not np.abs(np.concatenate([stroke.points for stroke in drawn])).max() <= MAX_COORDINATE:
        for stroke in drawn:
            for row, column in np.argwhere(~(np.abs(stroke.points) <= MAX_COORDINATE))[:1]:
                value = stroke.points[row, column]
                cause = "too large" if np.isfinite(value) else "not a finite number"
                raise Refusal(f"{stroke.place}, point {row + 1}: the coordinate {value} is {cause}")


def _unique_ids(strokes: Sequence[RawStroke]) -> list[str]:
    """Return each stroke's own name, or its number; a name that is taken gets the number appended."""
    named = {stroke.id for stroke in strokes}
    ids: dict[str, None] = {}
    for number, stroke in enumerate(strokes):
        name = stroke.id or str(number)
        while name in ids or (name != stroke.id and name in named):
            name = f"{name}-{number}"
        ids[name] = None
    return list(ids)


@contextlib.contextmanager
def as_saved_by(app: str, place: str) -> Iterator[None]:
    """Turn the errors of reading a field that is missing, or of the wrong type, into a refusal."""
    try:
        yield
    except KeyError as error:
        raise Refusal(f"{place} is not as {app} saves it: it lacks {quoted(error.args[0])}") from None
    except (AttributeError, IndexError, OverflowError, TypeError, ValueError):
        raise Refusal(f"{place} is not as {app} saves it: a value is of the wrong kind") from None


def quoted(value: object) -> str:
    """Return a piece of an input, short and on one line, for a message."""
    text = str(value)
    return repr(text[:_QUOTED_LENGTH] + "..." * (len(text) > _QUOTED_LENGTH))


def values_phrase(count: int) -> str:
    return f"{count} value{'s' * (count != 1)}"


def coordinate_pairs(text: str, place: str) -> Points:
    """Return the points of a text that lists x, y, x, y and so on."""
    words = text.split()
    if len(words) % 2:
        raise Refusal(f"{place}, point {len(words) // 2 + 1} has 1 value, but needs 2 (x, y)")
    try:
        return np.array(words, dtype=float).reshape(-1, 2)
    except ValueError:
        values = [to_number(word, f"{place}, point {at // 2 + 1}") for at, word in enumerate(words)]
        return np.array(values).reshape(-1, 2)


def to_number(value: object, place: str) -> float:
    """Return a number that is given as one, or as text."""
    if isinstance(value, str):
        value = value.replace("\N{MINUS SIGN}", "-")
    if not isinstance(value, bool | np.bool_):
        try:
            return float(value)  # type: ignore[arg-type]
        except OverflowError:
            raise Refusal(f"{place}: a number is too large") from None
        except (TypeError, ValueError):
            pass
    shown = "null" if value is None else "a list or an object" if isinstance(value, list | dict) else quoted(value)
    raise Refusal(f"{place}: {shown} is not a number")
