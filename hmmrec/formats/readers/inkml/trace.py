"""The values of an InkML trace, by the grammar of the W3C Recommendation."""

import itertools
import math
import re
from dataclasses import dataclass

import numpy as np

from hmmrec.formats.limits import Refusal
from hmmrec.formats.strokes import quoted, values_phrase
from hmmrec.ink.arrays import Floats

_VALUE = re.compile(
    r"""(?P<order>[!'"]?)\s*+(?:
        (?P<sign>[-+]?)\s*+(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\#[0-9A-Fa-f]+|(?i:nan|inf(?:inity)?))
        |(?P<mark>[TF*?])
    )\s*|(?P<junk>\S+)""",
    re.VERBOSE,
)
_LONG_POINT = 1_000  # characters; a longer point is not split whole, lest it be a file's worth of values
_UNDECLARED = 4  # how many channels a producer may add without declaring them


@dataclass(frozen=True)
class Channels:
    """The names of a trace format's channels. The first `regular` are in every point, and the rest intermittent.

    defaults: each channel's value until a point gives one, where the file declares it.
    """

    names: tuple[str, ...] = ("X", "Y")
    regular: int = 2
    defaults: tuple[float | None, ...] = (None, None)


def read_trace(text: str, channels: Channels, wanted: tuple[str, ...], place: str) -> Floats:
    """Return the `wanted` channels of each point, which begin with X and Y, as (points, len(wanted)).

    CROHME's files declare channels that they lack, and have channels that they do not declare. Either is accepted
    if all of a trace's points agree on it.
    """
    points = text.strip(", \t\r\n").replace("\n", " ").split(",")
    columns = [channels.names.index(name) for name in wanted]
    if points[0] == "":
        return np.empty((0, len(wanted)))
    if len(text) < _LONG_POINT or max(map(len, points)) < _LONG_POINT:
        try:
            table = np.loadtxt(points, ndmin=2, comments=None) if points[0].strip() else np.empty((0, 0))
        except ValueError:
            pass  # not a plain table of numbers
        else:
            if max(columns) < table.shape[1] <= len(channels.names) + _UNDECLARED:
                return table[:, columns]
    return _decode(points, channels, columns, place)


def _decode(points: list[str], channels: Channels, columns: list[int], place: str) -> Floats:
    states = {column: _Channel(at < 2, channels.defaults[column]) for at, column in enumerate(columns)}
    most = len(channels.names) + _UNDECLARED
    values: list[float] = []
    allowed: range | None = None
    for number, point in enumerate(points, 1):
        point = point.strip().replace("\N{MINUS SIGN}", "-")
        if not point:
            continue
        try:
            tokens = _tokens(point, most)
            if allowed is None:
                allowed = range(channels.regular, len(channels.names) + 1)
                if len(tokens) not in allowed and len(tokens) <= most and _covers(len(tokens), channels, columns):
                    allowed = range(len(tokens), len(tokens) + 1)
            if len(tokens) not in allowed:
                raise Refusal(_miscount(len(tokens), most, allowed, channels))
            for column, state in states.items():
                values.append(state.advance(*tokens[column][:4]) if column < len(tokens) else state.value)
        except Refusal as fault:
            raise Refusal(f"{place}, point {number} {fault}") from None
    return np.array(values, dtype=float).reshape(-1, len(columns))


def _covers(count: int, channels: Channels, columns: list[int]) -> bool:
    return all(column < count or column >= channels.regular for column in columns)


def _tokens(point: str, most: int) -> list[tuple[str, ...]]:
    if len(point) < _LONG_POINT:
        tokens = _VALUE.findall(point)
    else:
        tokens = [match.groups("") for match in itertools.islice(_VALUE.finditer(point), most + 1)]
    for token in tokens:
        if token[4]:
            raise Refusal(f"has {quoted(token[4])}, which is not a number")
    return tokens


def _miscount(count: int, most: int, allowed: range, channels: Channels) -> str:
    found = f"over {most} values" if count > most else values_phrase(count)
    if allowed.start != channels.regular and count >= min(allowed.start, channels.regular):
        return f"has {found}, but the first point has {allowed.start}"
    declared = channels.names[: channels.regular] if count < channels.regular else channels.names
    return f"has {found}, but the trace format declares {len(declared)} ({', '.join(declared)})"


class _Channel:
    """One channel's running state: a prefix holds until the next, and ``*`` repeats the last value or difference."""

    def __init__(self, is_coordinate: bool, default: float | None) -> None:
        self.is_coordinate = is_coordinate
        self.default = default
        self.order = "!"
        self.value = default or 0.0
        self.velocity = self.acceleration = 0.0
        self.begun = False

    def advance(self, order: str, sign: str, number: str, mark: str) -> float:
        self.order = order or self.order
        if not self.begun and self.order != "!":
            raise Refusal("is a difference, but a trace must begin with explicit values")
        if mark in ("*", "?"):
            given = {"!": self.value, "'": self.velocity, '"': self.acceleration}[self.order]
            if not self.begun:
                given = math.nan if self.default is None else self.default
        elif mark and self.is_coordinate:
            raise Refusal("has 'T' or 'F' for a coordinate")
        else:
            given = float(mark == "T") if mark else _hexadecimal(number) if number[0] == "#" else float(number)
            given = -given if sign == "-" else given
        if self.order == "!":
            velocity, self.value = given - self.value if self.begun else 0.0, given
        else:
            velocity = given if self.order == "'" else self.velocity + given
            self.value += velocity
        self.acceleration, self.velocity, self.begun = velocity - self.velocity, velocity, True
        return self.value


def _hexadecimal(number: str) -> float:
    try:
        return float.fromhex(number[1:])
    except OverflowError:
        return math.inf
