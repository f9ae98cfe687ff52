"""From a mask of ink to the pen's strokes: which way the pen went at each junction, and what it drew twice."""

import math
from itertools import combinations

import numpy as np

from hmmrec.ink.arrays import Bools, Points
from hmmrec.ink.ordering import as_written
from hmmrec.pictures.skeleton import (
    Branch,
    branches_of,
    ends_at_nodes,
    lengths_of,
    node_at,
    points_from,
    simplified,
    walks,
)
from hmmrec.pictures.thinning import thin

# Lengths are in pen widths, and turns in degrees.
NEAR, FAR = 0.6, 2.2  # a branch's heading is taken between these distances from a junction, which bends it
MAX_TURN = 75.0  # the pen passes through a junction if it turns less than this
MAX_MERGING_TURN = 75.0  # and runs on along a line that is already drawn if it turns less than this
MAX_RETRACED = 14.0  # the longest line that it draws twice
CUSP = 2.2  # a dead end this short is the tip of a sharp turn, whatever its heading
DOT = 0.9  # a shorter centre line is a dot
SMOOTHING = 0.4
MAX_MEETING = 8  # more branches than this at one junction are a blot, where continuity means nothing
MAX_LENGTH, MAX_BRANCHES, MAX_STROKES = 500_000, 20_000, 5_000  # the length is in pixels


class TooIntricate(Exception):
    """A mask holds more lines than a page of handwriting does."""


def trace(mask: Bools) -> list[Points]:
    """Return the strokes that would draw `mask`, (height, width), ordered and directed as a writer would."""
    pen = pen_width(mask)
    if np.count_nonzero(mask) > MAX_LENGTH * pen:
        raise TooIntricate
    branches = branches_of(thin(mask))
    if len(branches) > MAX_BRANCHES:
        raise TooIntricate
    strokes = strokes_of(simplified(branches, pen), pen)
    if len(strokes) > MAX_STROKES:
        raise TooIntricate
    return as_written(strokes) if strokes else []


def pen_width(mask: Bools) -> float:
    """Return the mean width of the lines in `mask`, in pixels: twice their area over their outline."""
    edges = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
    staircase = 1.2  # how much longer the outline of handwriting is along the sides of pixels
    return max(1.0, 2 * staircase * int(np.count_nonzero(mask)) / max(int(edges), 1))


def strokes_of(branches: list[Branch], pen: float) -> list[Points]:
    """Return the pen's paths through a graph of centre lines, in no particular order or direction."""
    route = _Route(branches, pen)
    route.pass_through_junctions()
    route.draw_twice()
    return _smoothed([route.points_of(walk) for walk in walks(len(route.branches), route.partner)], pen)


class _Route:
    """A growing choice of which branch follows which. A branch that is drawn twice is listed twice."""

    def __init__(self, branches: list[Branch], pen: float) -> None:
        self.branches = list(branches)
        self.lengths = lengths_of(branches)
        self.pen = pen
        self.meeting = ends_at_nodes(branches)
        self.junctions = [ends for ends in self.meeting.values() if 2 <= len(ends) <= MAX_MEETING]
        self.heading = {end: self._heading(end) for ends in self.junctions for end in ends}
        self.partner: dict[int, int] = {}
        self.far_end = {end: end ^ 1 for end in range(2 * len(branches))}  # of the path that each loose end ends

    def _heading(self, end: int) -> float:
        points = points_from(self.branches, end)
        far = min(round(FAR * self.pen), len(points) - 1)
        dx, dy = (points[far] - points[min(round(NEAR * self.pen), far // 3)]).tolist()
        return math.degrees(math.atan2(dy, dx))

    def _turn(self, first: int, second: int) -> float:
        return abs((self.heading[first] - self.heading[second]) % 360 - 180)

    def _join(self, first: int, second: int) -> None:
        self.partner[first], self.partner[second] = second, first
        one, other = self.far_end[first], self.far_end[second]
        self.far_end[one], self.far_end[other] = other, one

    def _loose(self, ends: list[int]) -> list[int]:
        return [end for end in ends if end not in self.partner]

    def _is_free(self, end: int) -> bool:
        return len(self.meeting[node_at(self.branches, end)]) == 1

    def pass_through_junctions(self) -> None:
        """Pair the branches at each junction, the straightest first."""
        choices = []
        for ends in self.junctions:
            if len(ends) == 4:  # a crossing: judge both lines together
                a, b, c, d = ends
                pairings = [((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))]
                pairs = list(min(pairings, key=lambda pairing: sum(self._turn(*pair) for pair in pairing)))
            else:
                pairs = list(combinations(ends, 2))
            choices += [(0.0 if len(ends) == 2 else self._turn(*pair), *pair) for pair in pairs]
        for turn, first, second in sorted(choices):
            is_open = first not in self.partner and second not in self.partner
            if turn <= MAX_TURN and is_open and not self._cuts_off_tail(first, second):
                self._join(first, second)

    def _cuts_off_tail(self, first: int, second: int) -> bool:
        """Say whether joining two ends would close a ring that has a tail: 6, 9 and a are one stroke each."""
        others = set(self._loose(self.meeting[node_at(self.branches, first)])) - {first, second}
        if self.far_end[first] != second or len(others) != 1:
            return False
        tail = others.pop()
        return min(self._turn(tail, first), self._turn(tail, second)) < MAX_TURN

    def draw_twice(self) -> None:
        """Join two paths by a second pass over a branch, as in the stem of n or at a shallow crossing."""
        choices = []
        for number, length in enumerate(self.lengths):
            sides = (2 * number, 2 * number + 1)
            if not any(end in self.heading for end in sides) or length > MAX_RETRACED * self.pen:
                continue
            (first_turn, first), (second_turn, second) = (self._merging_into(end) for end in sides)
            turn = max(first_turn, second_turn)
            if turn < MAX_MERGING_TURN:
                choices.append((turn, first, second, number))
        for _, first, second, number in sorted(choices):
            if first not in self.partner and second not in self.partner and self.far_end[first] != second:
                copy = 2 * len(self.branches)
                self.branches.append(self.branches[number])
                self.far_end.update({copy: copy + 1, copy + 1: copy})
                self._join(first, copy)
                self._join(second, copy + 1)

    def _merging_into(self, end: int) -> tuple[float, int]:
        """Return the loose end that leads most smoothly into a branch, after its turn. A free end turns back."""
        if self._is_free(end):
            return 0.0, end
        if end not in self.heading or end not in self.partner:
            return math.inf, end
        loose = self._loose(self.meeting[node_at(self.branches, end)])
        turn, other = min(((self._turn(end, other), other) for other in loose), default=(math.inf, end))
        if loose and self._is_free(end ^ 1) and self.lengths[end // 2] < CUSP * self.pen:
            turn = min(turn, MAX_MERGING_TURN - 1)
        return turn, other

    def points_of(self, walk: list[int]) -> Points:
        """Return a walk as one line. A ring starts and ends at its top."""
        pieces = []
        for end in walk:
            points = points_from(self.branches, end)
            bent = min(round(NEAR * self.pen), (len(points) - 1) // 3)
            start, stop = (bent * (side in self.partner and not self._is_free(side)) for side in (end, end ^ 1))
            pieces.append(points[start : len(points) - stop])
        points = np.concatenate(pieces)
        if walk[0] in self.partner:
            top = int(points[:, 1].argmin())
            points = np.concatenate([points[top:], points[: top + 1]])
        return points


def _smoothed(lines: list[Points], pen: float) -> list[Points]:
    """Return each line as evenly spaced points without the staircase of the pixels, or as one point if it is a dot."""
    if not lines:
        return []
    points, lasts = np.concatenate(lines), np.cumsum([len(line) for line in lines]) - 1
    firsts, steps = np.append(0, lasts[:-1] + 1), np.hypot(*(points[1:] - points[:-1]).T)
    steps[lasts[:-1]] = 1  # all lines are spaced at once, as parts of one
    along = np.append(0, steps.cumsum())
    begins = along[firsts]
    lengths = (along[lasts] - begins).round(6)  # or the sum's rounding errors could add a point
    counts = np.ceil(lengths / max(1.0, SMOOTHING * pen)).astype(int) + 1
    ends = counts.cumsum()
    starts = ends - counts
    numbers = np.arange(ends[-1]) - starts.repeat(counts)
    places = begins.repeat(counts) + numbers * (lengths / np.maximum(counts - 1, 1)).repeat(counts)
    even = np.column_stack([np.interp(places, along, axis) for axis in points.T])
    for _ in range(2):
        even[1:-1] = (even[:-2] + 2 * even[1:-1] + even[2:]) / 4
        even[starts], even[ends - 1] = points[firsts], points[lasts]
    return [
        line.mean(axis=0, keepdims=True) if length < DOT * pen else even[start:end]
        for line, length, start, end in zip(lines, lengths.tolist(), starts.tolist(), ends.tolist(), strict=True)
    ]
