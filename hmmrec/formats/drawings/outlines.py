"""The pen's path inside a filled outline. Apps save a stroke that way to vary its width with the pressure.

Most outlines run down one side of the stroke and back up the other. Pairing the sides gives the path as it was
written, even where it crosses or retraces itself. Others are a string of discs and slices, whose centres are the path.
Any other outline is drawn as pixels and traced.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hmmrec.formats.drawings.geometry import edges_of, is_painted, is_rectangle
from hmmrec.formats.drawings.marks import Mark, Tool, box_of
from hmmrec.formats.limits import Budget, Refusal
from hmmrec.ink.arrays import Bools, Points
from hmmrec.ink.ordering import directed

# Lengths are in mean widths of the outline. By that measure a disc is 2 across.
DOT = 2.6
STEP = 0.5
SNUG = 1.15  # sides that keep this close on average are surely paired rightly
WIDEST = 3.2  # two sides that part further than this are not those of one stroke
TOUCHING = 1.5  # the gap between the paths of two pieces of one stroke
STEADY = 0.75  # points this close together are one place of the pen
CAP = 3  # steps round the end of a stroke
ROUND = 0.95  # a disc has at least this share of the area that its perimeter could hold
STUBBY = 6.0  # the longest slice of a stroke for which its centre stands
MAX_STEPS = 5_000
OTHER_TIPS = 6  # how many places are tried as the stroke's end, after the outline's own start
PEN = 4.0  # pixels, where an outline is traced
MAX_PIXELS = 8_000_000
WORK = 15_000_000  # steps along outlines; a hundred pixels count as one

_Piece: TypeAlias = tuple[list[complex], float]
"""A path and its width."""


def centre_lines(marks: list[Mark]) -> list[Mark]:
    """Return the marks with each filled one replaced by a mark for each path of the pen, which stays `is_filled`."""
    budget = Budget(WORK, "work on filled outlines for one page; export it as a picture")
    lines = []
    for mark in marks:
        if mark.is_filled and mark.tool is not Tool.ERASER:
            lines += [replace(mark, paths=[path], width=mark.width + width) for path, width in _paths(mark, budget)]
        else:
            lines.append(mark)
    return lines


class Outline:
    """A closed outline. `ring` has its points as complex numbers, and ends with the first."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self.ring = np.append(z := points @ (1, 1j), z[0])
        self.steps = np.abs(self.ring[1:] - self.ring[:-1])
        self.perimeter = float(self.steps.sum())
        self.area = float(np.vdot(z - z[0], self.ring[1:] - z[0]).imag) / 2  # its sign tells the direction
        self.width = 2 * abs(self.area) / self.perimeter if self.perimeter else 0.0  # about that of a long stroke
        self.is_disc = 4 * math.pi * abs(self.area) > ROUND * self.perimeter**2

    @cached_property
    def sides(self) -> list[float]:
        """Left, top, right and bottom."""
        return box_of([self.points]).ravel().tolist()

    @property
    def extent(self) -> float:
        left, top, right, bottom = self.sides
        return max(right - left, bottom - top)

    @property
    def centre(self) -> complex:
        """The mean place along the outline."""
        return complex((self.ring[1:] + self.ring[:-1]) @ self.steps) / (2 * self.perimeter)

    def meets(self, other: "Outline") -> bool:
        """Say whether the boxes of the two touch."""
        (left, top, right, bottom), (x0, y0, x1, y1) = self.sides, other.sides
        return max(left - x1, x0 - right, top - y1, y0 - bottom) <= 0.1 * max(self.width, other.width)


def _paths(mark: Mark, budget: Budget) -> list[tuple[Points, float]]:
    budget.spend(50 * len(mark.paths))
    if all(map(is_rectangle, mark.paths)):
        return [_bar(points) for points in mark.paths]
    outlines = [outline for outline in map(Outline, mark.paths) if outline.width > 1e-9 * outline.perimeter]
    crumb = 0.2 * sorted(abs(outline.area) for outline in outlines)[len(outlines) // 2] if outlines else 0
    if len(outlines) < 2 or not _has_holes([own for own in outlines if abs(own.area) > crumb], mark.even_odd):
        pieces = [piece for run in _runs(outlines) for piece in _pieces(run, budget, is_alone=len(outlines) == 1)]
        if all(pieces):
            return [(_steadied(path, width), width) for path, width in _chained([*filter(None, pieces)])]
    return _traced(outlines, mark, budget)


def _runs(outlines: list[Outline]) -> list[list[Outline]]:
    """Split outlines wherever one touches none of the last few, nor the first of their run."""
    runs: list[list[Outline]] = []
    for outline, following in zip(outlines, [*outlines[1:], None], strict=False):
        # A disc may be painted before the link that leads to it.
        reaching = [outline, following] if outline.is_disc and following and following.meets(outline) else [outline]
        if runs and any(own.meets(other) for own in reaching for other in [*runs[-1][:-4:-1], runs[-1][0]]):
            runs[-1].append(outline)
        else:
            runs.append([outline])
    return runs


def _pieces(run: list[Outline], budget: Budget, is_alone: bool) -> list[_Piece | None]:
    """Return the paths of outlines that touch, with None for each that has none."""
    discs, others = [own for own in run if own.is_disc], [own for own in run if not own.is_disc]
    are_links = all(len(own.points) <= 6 for own in others)
    if len(discs) > max(1, len(others)) and are_links:  # the pen's tip at each sample
        return [([own.centre for own in discs], 2 * sum(own.width for own in discs) / len(discs))]
    axes = [None if is_alone else _axis(own) for own in others]
    half = max(own.width for own in run)
    if len(run) > 2 and not all(axes) and 2 * sum(own.extent < STUBBY * half for own in others) > len(others):
        return [_through(run, half, budget)]
    # A disc on another outline rounds off an end or a corner, and is no dot.
    kept = [own for own in run if not (own.is_disc and any(_is_capped(other, own) for other in others[:50]))]
    known = dict(zip(others, axes, strict=True))
    return [known.get(own) or _middle(own, budget) for own in kept]


def _is_capped(outline: Outline, disc: Outline) -> bool:
    return outline.meets(disc) and bool(np.abs(outline.ring - disc.centre).min() < 1.5 * disc.width)


def _through(slices: list[Outline], half: float, budget: Budget) -> _Piece:
    """Return the path through the slices of a stroke that is about twice `half` wide."""
    path: list[complex] = []
    for outline in slices:
        middle = _middle(outline, budget) if outline.extent > STUBBY * half else None
        points = middle[0] if middle else [outline.centre]
        path += points[::-1] if path and abs(points[-1] - path[-1]) < abs(points[0] - path[-1]) else points
    return path, 1.5 * half


def _bar(outline: Points) -> tuple[Points, float]:
    box = box_of([outline])
    sides, centre = box[1] - box[0], box.mean(axis=0)
    if sides.max() < 2 * sides.min():
        return centre[None], float(sides.max())
    half = np.where(sides == sides.max(), sides / 2, 0)
    return np.array([centre - half, centre + half]), float(sides.min())


def _has_holes(outlines: list[Outline], even_odd: bool) -> bool:
    """Return whether an outline lies within another, and runs the other way or is unpainted by the fill rule."""
    signs = np.sign([outline.area for outline in outlines])
    if not even_odd and (signs == signs[0]).all():
        return False
    boxes = np.array([box_of([outline.points]) for outline in outlines])
    for number in np.argsort(-np.ptp(boxes, axis=1).prod(axis=1))[:200]:
        within = ((boxes[:, 0] > boxes[number, 0]) & (boxes[:, 1] < boxes[number, 1])).all(axis=1)
        if (within & (even_odd | (signs != signs[number]))).any():
            return True
    return False


def _axis(outline: Outline) -> _Piece | None:
    """Return the path of an outline that is a straight line with round ends, as most pieces of a stroke are."""
    ring, perimeter = outline.ring, outline.perimeter
    width = (perimeter - math.sqrt(max(0.0, perimeter**2 - 4 * math.pi * abs(outline.area)))) / math.pi
    end = complex(ring[np.abs(ring - ring[0]).argmax()])
    start = complex(ring[np.abs(ring - end).argmax()])
    length = abs(end - start)
    if not length > max(0.0, 0.985 * perimeter / 2 - (math.pi / 2 - 1) * width):
        return None
    inwards = (end - start) * min(0.5, width / 2 / length)
    return [start + inwards, end - inwards], width


def _middle(outline: Outline, budget: Budget) -> _Piece | None:
    """Return the path between the two sides of an outline, or None if it has no such sides."""
    width, perimeter, box = outline.width, outline.perimeter, box_of([outline.points])
    if (extent := float((box[1] - box[0]).max())) <= DOT * width:
        return [complex(*box.mean(axis=0))], extent
    count = math.ceil(min(perimeter / (STEP * width), MAX_STEPS))
    ring = np.interp(np.arange(count) * perimeter / count, np.append(0, outline.steps.cumsum()), outline.ring)
    widest = WIDEST * width + max(0.0, perimeter / count - STEP * width)
    # Across a tip, places that are far apart along the outline are close together.
    at = np.arange(count)
    bluntness = np.sum([np.abs(ring[(at + far) % count] - ring[(at - far) % count]) for far in (CAP, 2 * CAP)], axis=0)
    # Apps begin an outline where the pen began: at the tip, or just before or after the cap.
    tips = [min((tip % count for tip in range(-CAP, CAP + 1)), key=bluntness.__getitem__), 0, 2, count - 2]
    best: tuple[float, int, list[complex]] = (math.inf, 0, [])
    for tried in range(len(tips) + OTHER_TIPS):
        tip = tips[tried] if tried < len(tips) else int(bluntness.argmin())
        np.put(bluntness, np.arange(tip - CAP, tip + CAP + 1), np.inf, mode="wrap")
        budget.spend(count)
        spread, path = _zipped([*ring[tip:].tolist(), *ring[: tip + 1].tolist()], widest)
        if spread < (best[0] if tried < len(tips) else 0.85 * best[0]):
            best = spread, tried, path
        if best[0] < SNUG * width:
            break
    _, tried, path = best
    if tried >= len(tips):
        path = (directed(_as_points(path)) @ (1, 1j)).tolist()
    return (path, width) if path else None


def _zipped(ring: list[complex], widest: float) -> tuple[float, list[complex]]:
    """Walk down both sides from the first point, always stepping on the side that keeps the two closer.

    Return their mean distance, which is infinite if they part, and the path between them.
    """
    one, other = 0, len(ring) - 1
    middles, total = [], 0.0
    while other - one > 1:
        gap, after_other = abs(ring[one + 1] - ring[other]), abs(ring[one] - ring[other - 1])
        if gap <= after_other:
            one += 1
        else:
            other, gap = other - 1, after_other
        if gap > widest:
            return math.inf, []
        total += gap
        middles.append((ring[one] + ring[other]) / 2)
    return total / len(middles), middles[CAP - 1 : 1 - CAP] or middles


def _chained(pieces: list[_Piece]) -> list[_Piece]:
    """Join the paths that follow one another end to end, turning them as needed."""
    chains: list[tuple[list[complex], list[float]]] = []
    for path, width in pieces:
        if chains:
            chain, widths = chains[-1]
            ends = (-1, 0) if len(widths) == 1 else (-1,)
            gap, end, start = min((abs(chain[end] - path[at]), end, at) for end in ends for at in (0, -1))
            if gap <= TOUCHING * max(width, widths[-1]):
                if end == 0:
                    chain.reverse()
                chain += path[::-1] if start else path
                widths.append(width)
                continue
        chains.append((path, [width]))
    return [(chain, sum(widths) / len(widths)) for chain, widths in chains]


def _steadied(path: list[complex], width: float) -> Points:
    """Return the mean of each run of nearby points. An outline curls at its ends and corners, where the pen did not."""
    means, first, total, count = [], path[0], 0j, 0
    for point in path:
        if abs(point - first) > STEADY * width:
            means.append(total / count)
            first, total, count = point, 0j, 0
        total, count = total + point, count + 1
    means.append(total / count)
    for end, inner in ((-1, -2), (0, 1)):
        if len(means) > 3 and abs(means[end] - means[inner]) < STEADY * width:
            means[inner] = (means[inner] + means[end]) / 2
            del means[end]
    return _as_points(means)


def _as_points(path: list[complex]) -> Points:
    return np.array(path, complex).view(float).reshape(-1, 2)


def _traced(outlines: list[Outline], mark: Mark, budget: Budget) -> list[tuple[Points, float]]:
    from hmmrec.pictures.tracing import TooIntricate, pen_width, trace

    corner, end = box_of([outline.points for outline in outlines])
    largest = math.sqrt(MAX_PIXELS) / (end - corner).max()
    perimeter = sum(outline.perimeter for outline in outlines)
    area = abs(sum(outline.area for outline in outlines))
    scale = min(PEN * perimeter / (2 * area), largest) if area else largest
    for attempt in range(2):  # outlines that overlap, or holes that run the same way, mislead the first guess
        mask = _filled([(outline.points - corner) * scale + 2 for outline in outlines], mark.even_odd, budget)
        if attempt or 0.7 < (pen := pen_width(mask)) / PEN < 1.5:
            break
        scale = min(scale * PEN / pen, largest)
    pen = pen_width(mask)
    budget.spend(1_000 + np.count_nonzero(mask) * pen / PEN)
    try:
        return [((path - 1.5) / scale + corner, pen / scale) for path in (trace(mask) if mask.any() else [])]
    except TooIntricate:
        raise Refusal(f"{mark.place} has too much detail to be handwriting") from None


def _filled(outlines: list[Points], even_odd: bool, budget: Budget) -> Bools:
    """Return the pixels whose centres the outlines paint. No point may be negative."""
    starts, ends = edges_of(outlines)
    width, height = (starts.max(axis=0) + 3).astype(int)
    first, last = (np.ceil(points[:, 1] - 0.5).astype(np.intp) for points in (starts, ends))
    crossed = np.abs(last - first)
    budget.spend(width * height / 100 + crossed.sum())
    edge = np.repeat(np.arange(len(crossed)), crossed)
    rows = np.minimum(first, last)[edge] + np.arange(len(edge)) - (crossed.cumsum() - crossed)[edge]
    (x, y), (dx, dy) = starts[edge].T, (ends - starts)[edge].T
    columns = np.ceil(x + (rows + 0.5 - y) * dx / dy - 0.5).astype(np.intp).clip(0, width - 1)
    winding = np.zeros((height, width), np.int16)
    np.add.at(winding, (rows, columns), np.sign(dy).astype(np.int16))
    return is_painted(winding.cumsum(axis=1, dtype=np.int16), even_odd)
