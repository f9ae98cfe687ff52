"""Putting together again a formula that the survey took for several lines, where reading it whole bears that out."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from statistics import fmean
from typing import Generic, NamedTuple, TypeVar

from hmmrec.notation.document import Box, Span
from hmmrec.notation.formula import to_grid
from hmmrec.notation.symbols import Role, describe
from hmmrec.pages.formulas import is_illegible
from hmmrec.pages.parts import Passage, union

_NEAR, _BY_A_BAR = 0.75, 1.1  # units between a line and a part of it, and between a bar and its numerator
_LIMIT = 5  # symbols; no more make up a limit such as n=0
_MOST_SYMBOLS = 70
_WORSE = 0.03  # by which the mean probability of its symbols may fall
_HOPELESS = 0.02  # two equations are not made one on the word of so improbable a reading
_FAVOUR = 0.15  # a whole formula wins if it is at least this probable beside its parts

Ink = TypeVar("Ink")


class Read(NamedTuple, Generic[Ink]):
    """A passage, and whatever its reader needs to read it again."""

    passage: Passage
    ink: list[Ink]


def mended(
    lines: list[Read], marks: Sequence[tuple[Box, Ink]], read: Callable[[list[Ink]], Passage | None]
) -> list[Read]:
    """Return the lines after joining those that are parts of one formula.

    marks: strokes that may yet be bars or brackets. read: reads some ink as one formula.
    """
    tried: set[frozenset[Passage]] = set()
    while True:
        for parts, between in sorted(
            _candidates(lines, marks), key=lambda own: sum(len(_labels(part.passage)) for part in own[0])
        ):
            if (key := frozenset(part.passage for part in parts)) in tried:
                continue
            tried.add(key)
            if sum(len(_labels(part.passage)) for part in parts) > _MOST_SYMBOLS:
                continue
            if all(is_illegible(part.passage.spans) for part in parts):
                continue
            ink = [*(own for part in parts for own in part.ink), *between]
            if (whole := read(ink)) and _is_better(whole.spans[0], [part.passage for part in parts]):
                lines = [*(line for line in lines if line.passage not in key), Read(whole, ink)]
                break
        else:
            return lines


def _labels(passage: Passage) -> list[str]:
    return [
        label
        for span in passage.spans
        for label in ([own.label for own in span.layout.symbols] if span.layout else span.text)
    ]


def _is_maths(passage: Passage) -> bool:
    return bool(passage.spans) and sum(len(span.text) for span in passage.spans if span.layout is None) < 3


def _stands_alone(passage: Passage) -> bool:
    """Say whether a line is an equation in its own right."""
    labels = _labels(passage)
    return len(labels) > _LIMIT and any(describe(label).role == Role.RELATION for label in labels)


def _may_start_with_brace(passage: Passage) -> bool:
    """Say whether a line starts with a bracket or a doubtful symbol, as it does if it has a part of a brace."""
    layout = passage.spans[0].layout
    place = to_grid(layout)[0][0][0].symbol if layout and to_grid(layout)[0][0] else None
    if layout is None or place is None:
        return True
    first = layout.symbols[place]
    return first.probability < 0.8 or not (first.label.isalnum() or first.label[1:].isalpha())


def _lacks(passage: Passage, box: Box) -> bool:
    """Say whether a mark is the bar of a root in a line, or a bracket that the line has too few of."""
    labels, unit = _labels(passage), passage.unit
    if _is_flat(box, unit):
        is_above = passage.box[1] - _NEAR * unit < box[1] < passage.level
        return r"\sqrt" in labels and is_above and passage.box[0] < box[0] < passage.box[2]
    is_beside = _gap(passage.box, box, 0) < unit and box[1] < passage.level < box[3] < box[1] + 6 * unit
    roles = [describe(label).role for label in labels]
    return is_beside and box[2] - box[0] < 0.4 * (box[3] - box[1]) and roles.count(Role.OPEN) != roles.count(Role.CLOSE)


def _is_flat(box: Box, unit: float) -> bool:
    return box[3] - box[1] < min(0.25 * (box[2] - box[0]), 1.2 * unit)


def _candidates(lines: Sequence[Read], marks: Sequence[tuple[Box, Ink]]) -> Iterator[tuple[list[Read], list[Ink]]]:
    marks = [(box, mark) for box, mark in marks if not any(mark in line.ink for line in lines)]
    lines = [line for line in lines if _is_maths(line.passage)]
    for line in lines:
        if lacking := [mark for box, mark in marks if _lacks(line.passage, box)]:
            yield [line], lacking
    for box, bar in marks:
        near = [
            line
            for line in lines
            if _is_flat(box, line.passage.unit)
            and _gap(line.passage.box, box, 0) < 0
            and _gap(line.passage.box, box, 1) < _BY_A_BAR * line.passage.unit
        ]
        level = (box[1] + box[3]) / 2
        if any(own.passage.box[1] < level - own.passage.unit / 2 for own in near) and any(
            own.passage.level > level
            and box[0] - own.passage.unit < own.passage.box[0]
            and own.passage.box[2] < box[2] + own.passage.unit
            for own in near
        ):
            yield near, [bar]
    for one, other in combinations(lines, 2):
        first, second, unit = one.passage, other.passage, max(one.passage.unit, other.passage.unit)
        across, down = _gap(first.box, second.box, 0), _gap(first.box, second.box, 1)
        if (across < 0 and down < _NEAR * unit) or (across < 2 * unit and down < -0.3 * unit):
            narrow, wide = sorted((first, second), key=lambda own: own.box[2] - own.box[0])
            is_within = union([narrow.box, wide.box])[::2] == wide.box[::2] and _stands_alone(wide)
            is_braced = (
                down < 0.15 * unit
                and abs(first.box[0] - second.box[0]) < 2.5 * unit
                and len(_labels(wide)) < 25
                and (_may_start_with_brace(first) or _may_start_with_brace(second))
            )
            if not (_stands_alone(narrow) and _stands_alone(wide)) or (is_within and down < -0.8 * unit) or is_braced:
                yield [one, other], []


def _gap(one: Box, other: Box, axis: int) -> float:
    return max(one[axis] - other[axis + 2], other[axis] - one[axis + 2])


def _is_better(whole: Span, parts: Sequence[Passage]) -> bool:
    assert whole.layout
    apart = 1.0
    for span in (span for part in parts for span in part.spans):
        apart *= span.probability
    keeps_symbols = len(whole.layout.symbols) >= 0.85 * sum(len(_labels(part)) for part in parts)
    own = [span.layout for part in parts for span in part.spans if span.layout]
    before, after = (
        fmean([s.probability for layout in layouts for s in layout.symbols] or [0]) for layouts in (own, [whole.layout])
    )
    is_likely = whole.probability > _FAVOUR * apart and after > max(before - _WORSE, 0.7)
    is_guess = whole.probability < _HOPELESS and sum(map(_stands_alone, parts)) > 1
    return not is_guess and len(to_grid(whole.layout)) == 1 and keeps_symbols and is_likely
