"""Finding the plots that a program drew on a page, by their axes."""

import re
from collections.abc import Sequence

import numpy as np

from hmmrec.formats.drawings.marks import Box, box_of
from hmmrec.formats.readers.pdf.rules import Rule
from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import TypedText

# In points:
_SHORTEST_AXIS, _LONGEST_TICK = 50.0, 9.0
_NEAR = 16.0  # a label to its axis, or to the label that it stands beside
_FEWEST = 3  # ticks or numbers on an axis
_MOST_AXES = 400
_LARGEST, _LARGEST_BARE = 0.7, 0.35  # of the page, with typed numbers and without: more is graph paper
_NUMBER = re.compile(r"[-−+]?[\d.,]*\d(?:%|[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]*)")


def plots_of(rules: list[Rule], typed: Sequence[TypedText], page: Box) -> list[Box]:
    """Return the box of each plot with its labels. A plot has two lines that meet, each with a scale along it."""
    long = [rule for rule in rules if rule.length > _SHORTEST_AXIS]
    if len({rule.is_level for rule in long}) < 2 or len(long) > _MOST_AXES:
        return []
    words = (word.box for text in typed for word in text.words if _NUMBER.fullmatch(word.text))
    numbers = np.array([*words]).reshape(-1, 2, 2)
    ticks = {
        is_level: np.array([own[1:4] for own in rules if own.is_level != is_level and own.length < _LONGEST_TICK])
        for is_level in (True, False)
    }
    numbered = [rule for rule in long if _has_numbers(rule, numbers, long)]
    axes = [rule for rule in long if rule in numbered or _has_ticks(rule, ticks[rule.is_level])]
    plots: list[Box] = []
    for across in (axis for axis in axes if axis.is_level):
        for up in (axis for axis in axes if not axis.is_level and _meet(across, axis)):
            box = np.array([(across.start, up.start), (across.end, up.end)])
            largest = _LARGEST if across in numbered or up in numbered else _LARGEST_BARE
            if np.ptp(box, axis=0).prod() < largest * page[1].prod():
                box = _with_labels(box, typed)
                touching = [own for own in plots if (own[0] < box[1]).all() and (box[0] < own[1]).all()]
                plots = [own for own in plots if not any(own is other for other in touching)]
                plots.append(box_of([box, *touching]))
    return plots


def _meet(across: Rule, up: Rule) -> bool:
    return across.start - _NEAR < up.at < across.end + _NEAR and up.start - _NEAR < across.at < up.end + _NEAR


def _is_scale(places: Floats, axis: Rule) -> bool:
    """Say whether some places are spread evenly along an axis."""
    places = np.unique(places.round())
    if len(places) < _FEWEST or np.ptp(places) < 0.4 * axis.length:
        return False
    gaps = np.diff(places)
    return bool(np.mean(np.abs(gaps - np.median(gaps)) < 2) > 0.6)


def _has_ticks(axis: Rule, ticks: Floats) -> bool:
    at, start, end = ticks.reshape(-1, 3).T
    places = at[(start < axis.at + 1) & (end > axis.at - 1) & (at > axis.start - 1) & (at < axis.end + 1)]
    return _is_scale(places, axis) or len(places) > 4 * _FEWEST  # a scale of logarithms is uneven


def _has_numbers(axis: Rule, numbers: Floats, long: list[Rule]) -> bool:
    """Say whether numbers stand under an axis or to its left, with no rule beyond them as a table would have."""
    along, across = (0, 1) if axis.is_level else (1, 0)
    gaps = numbers[:, 0, across] - axis.at if axis.is_level else axis.at - numbers[:, 1, across]
    centres = numbers[:, :, along].mean(axis=1)
    beside = (gaps > -2) & (gaps < _NEAR) & (centres > axis.start - 2) & (centres < axis.end + 2)
    side = 1 if axis.is_level else -1
    is_cell = any(
        own.is_level == axis.is_level and 2 < side * (own.at - axis.at) < 3 * _NEAR and abs(own.start - axis.start) < 2
        for own in long
    )
    return not is_cell and _is_scale(centres[beside], axis)


def _with_labels(box: Box, typed: Sequence[TypedText]) -> Box:
    """Return a box with the numbers around it, and the names beyond those. A sentence is no label."""
    box = box + np.array([[-_LONGEST_TICK], [_LONGEST_TICK]]) / 2
    labels = [np.reshape(text.box, (2, 2)) for text in typed if len(re.findall(r"[^\W\d]{2,}", text.text)) < 5]
    for _ in range(2):
        low, high = box[0] - _NEAR * 0.7, box[1] + _NEAR * 0.7
        box = box_of([box, *(own for own in labels if (own[1] > low).all() and (own[0] < high).all())])
    return box
