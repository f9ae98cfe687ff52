"""Choosing among the places of a page's words and formulas. The lines with most evidence claim their ink first."""

import heapq
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from hmmrec.aligning.spotting import MISSING, Field, Placement, spot
from hmmrec.aligning.transcription import Item
from hmmrec.aligning.words import Scored, spot_words
from hmmrec.ink.arrays import Bools, Floats
from hmmrec.words.spelling import Speller

_BESIDE, _APART = 2.5, -5.0  # for two items that follow one another, or that stand in different places
_RUNS_ON, _OUT_OF_ORDER = -1.5, -3.0  # for free ink against a line's end; for a line far from those around it
_SHARED = 0.35  # of a word's atoms may be a neighbour's
_LEAST = 1.5  # the score of a line that is believed
_MOST_SKIPPED = 4
_PITCH = (0.22, 1.4)  # units from one letter to the next

Chosen = list[list[Placement | None]]


def claim(field: Field, scored: Sequence[Scored], speller: Speller, lines: Sequence[Sequence[Item]]) -> Chosen:
    """Return the place of each item of each line, where one is found. No two share an atom."""
    words = spot_words(speller, scored, [item.text for line in lines for item in line if item.formula is None])
    chosen: Chosen = [[None] * len(line) for line in lines]
    taken = np.zeros(len(field.centres), bool)
    for _ in range(2):  # the second time there is little ink left, so the beam is not led astray
        free, kept = field.without(taken)
        spotted: dict[str, list[Placement]] = {}
        for line, places in zip(lines, chosen, strict=True):
            for item, place in zip(line, places, strict=True):
                if item.formula is not None and place is None and item.text not in spotted:
                    count = 30 if item.size < 4 else 6
                    found = [own for spelling in item.spellings for own in spot(free, spelling, count)]
                    spotted[item.text] = [_renumbered(own, kept) for own in found]
        options = [[(words if item.formula is None else spotted).get(item.text, []) for item in line] for line in lines]
        queue = [(-np.inf, number) for number, places in enumerate(chosen) if None in places]
        while queue:
            _, number = heapq.heappop(queue)
            score, places = _best_chain(field, taken, options[number], chosen, number)
            if queue and -score > queue[0][0]:
                heapq.heappush(queue, (-score, number))
            elif score > _LEAST:
                chosen[number] = _taken(places, chosen[number], taken)
    for line, places in zip(lines, chosen, strict=True):
        _fill_gaps(field, taken, line, places)
    return chosen


def _fill_gaps(field: Field, taken: Bools, line: Sequence[Item], places: list[Placement | None]) -> None:
    """Give the items that no reader could find the free ink beside their neighbours, if it is about as long."""
    for is_missing, run in groupby(range(len(line)), key=[place is None for place in places].__getitem__):
        numbers = list(run)
        before, after = (places[at] if 0 <= at < len(line) else None for at in (numbers[0] - 1, numbers[-1] + 1))
        if not is_missing or len(numbers) > _MOST_SKIPPED or not (before or after):
            continue
        sizes = np.array([line[at].size + 0.5 for at in numbers])
        levels = [own.levels[end] for own, end in ((before, 1), (after, 0)) if own]
        room = _PITCH[1] * sizes.sum() + 2 * len(numbers)
        left = before.box[2] - 0.15 if before else after.box[0] - room if after else 0
        right = after.box[0] + 0.15 if after else left + room
        x, y = field.centres.T
        free = ~taken & (field.amounts >= 0.3) & (x > left) & (x < right)
        free &= (np.abs(y - np.interp(x, (left, right), (levels[0], levels[-1]))) < 0.9) & (
            np.ptp(field.extents[:, 1::2], axis=1) < 3
        )
        atoms = np.flatnonzero(free)[np.argsort(field.extents[free, 0], kind="stable")]
        gaps = field.extents[atoms[1:], 0] - np.maximum.accumulate(field.extents[atoms[:-1], 2])
        if len(atoms) < len(numbers) or abs(levels[0] - levels[-1]) > 1.5:
            continue
        order = np.argsort(-gaps)
        if gaps[order[len(numbers) - 1 :]].max(initial=0) > 1.3:
            continue
        groups = np.split(atoms, np.sort(order[: len(numbers) - 1]) + 1)
        boxes = np.array([[*field.extents[own, :2].min(axis=0), *field.extents[own, 2:].max(axis=0)] for own in groups])
        pitches = (boxes[:, 2] - boxes[:, 0] + 0.3) / sizes
        if _PITCH[0] < pitches.min() and pitches.max() < min(_PITCH[1], 2.5 * pitches.min() + 0.3):
            for at, box, own in zip(numbers, boxes, groups, strict=True):
                level = float(np.interp(box[::2].mean(), (left, right), (levels[0], levels[-1])))
                places[at], taken[own] = Placement(0, box, (level, level), np.sort(own)), True


def _renumbered(placement: Placement, kept: np.ndarray) -> Placement:
    assert placement.places is not None
    return replace(placement, places=np.where(placement.places == MISSING, MISSING, kept[placement.places]))


def _taken(places: list[Placement | None], before: list[Placement | None], taken: Bools) -> list[Placement | None]:
    """Mark a line's atoms as taken. A formula knows its own better than a word does, so it goes first."""
    result = list(before)
    new = [(at, own) for at, own in enumerate(places) if own and not before[at]]
    for at, own in sorted(new, key=lambda pair: (pair[1].spelling is None, -pair[1].score)):
        free = ~taken[own.atoms]
        if free.all() or (own.spelling is None and free.any()):
            result[at], taken[own.atoms] = replace(own, atoms=own.atoms[free]), True
    return result


def _best_chain(
    field: Field, taken: Bools, options: Sequence[Sequence[Placement]], chosen: Chosen, number: int
) -> tuple[float, list[Placement | None]]:
    """Return the best places for one line's items from left to right, and what they gain over those it has."""
    fixed, free = chosen[number], field.amounts * ~taken
    columns = [
        [replace(place, score=1e3)]
        if place
        else [p for p in own if taken[p.atoms].mean() <= (0 if p.spelling else _SHARED)]
        for own, place in zip(options, fixed, strict=True)
    ]
    filled = [at for at, column in enumerate(columns) if column]
    shapes = {at: np.array([[*own.box, *own.levels] for own in columns[at]]) for at in filled}
    totals: dict[int, Floats] = {}
    back: dict[int, list[tuple[int, int] | None]] = {}
    for place, at in enumerate(filled):
        best = _ends(field, free, shapes[at], left=True) * (at == 0) + _in_order(shapes[at], chosen, number)
        back[at] = [None] * len(best)
        for before in filled[max(place - _MOST_SKIPPED, 0) : place]:
            linked = totals[before][:, None] + _links(shapes[before], shapes[at], at - before - 1)
            for option in np.flatnonzero(linked.max(axis=0) > best).tolist():
                back[at][option] = before, int(linked[:, option].argmax())
            best = np.maximum(best, linked.max(axis=0))
        totals[at] = best + [own.score for own in columns[at]]
    places: list[Placement | None] = [None] * len(options)
    endings = {at: totals[at] + _ends(field, free, shapes[at], left=False) * (at == len(options) - 1) for at in filled}
    if not endings:
        return -np.inf, places
    last = max(endings, key=lambda at: endings[at].max())
    step: tuple[int, int] | None = last, int(endings[last].argmax())
    while step:
        places[step[0]], step = columns[step[0]][step[1]], back[step[0]][step[1]]
    return float(endings[last].max()) - 1e3 * sum(bool(a and b) for a, b in zip(places, fixed, strict=True)), places


def _links(before: Floats, after: Floats, skipped: int) -> Floats:
    """Return (before, after): how well one item follows another. Each row is a box and the levels at its ends."""
    gap, rise = after[:, 0] - before[:, 2, None], np.abs(after[:, 4] - before[:, 5, None])
    wide = np.maximum(gap - 1.3 - 4 * skipped, 0)
    off = rise / (0.5 + 0.05 * np.abs(gap))
    score = _BESIDE - 0.5 * skipped - 1.2 * np.log1p(wide) - off**2 / 2 - 5 * np.maximum(-0.3 - gap, 0)
    overlap = (after[:, :2] < before[:, None, 2:4] - 0.2).all(2) & (after[:, 2:4] > before[:, None, :2] + 0.2).all(2)
    return np.maximum(score, np.where(overlap, -np.inf, _APART))


def _ends(field: Field, free: Floats, shapes: Floats, left: bool) -> Floats:
    """Return what it costs that ink which is not yet explained stands just before a line's start, or after its end."""
    x, y = field.centres.T
    beyond = shapes[:, 0, None] - x if left else x - shapes[:, 2, None]
    return _RUNS_ON * np.minimum(
        ((beyond > 0) & (beyond < 1.3) & (np.abs(y - shapes[:, 5 - left, None]) < 0.6)) @ free, 2
    )


def _in_order(shapes: Floats, chosen: Chosen, number: int) -> Floats:
    """Return what it costs to stand far from the nearest lines before and after that have been found."""
    costs = []
    for step in (-1, 1):
        others = range(number + step, -1 if step < 0 else len(chosen), step)
        if (other := next((own for own in others if any(chosen[own])), None)) is not None:
            boxes = np.array([place.box for place in chosen[other] if place])
            low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
            across, down = np.maximum(np.maximum(low - shapes[:, 2:4], shapes[:, :2] - high), 0).T
            costs.append(np.minimum((0.3 * across + down) / (6 * abs(other - number)), 1))
    return _OUT_OF_ORDER * np.min(costs, axis=0) if costs else np.zeros(len(shapes))
