"""Finding the ink of a page as it once was in the page as it is now."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints, Points
from hmmrec.library.corrections import Anchor
from hmmrec.library.surfaces import InkMap, Surface
from hmmrec.notation.document import Box

_SAMPLES = 200  # strokes or inked cells, by which a page that is quite another is told quickly
_MOST_TWINS = 12  # strokes with one print that vote for a shift
_MOST_SHIFTS, _FEWEST_MOVED = 8, 4  # parts of a page that were moved apart; strokes in each but the first
_TOLERANCE = 0.06  # of the usual stroke's size
_ENOUGH_STROKES, _ENOUGH_SHARE = 20, 0.5  # either shows that two pages have a common past
_SAME_INK = 0.85  # the share of inked cells that have one beside them in the other picture


class _Overlay(NamedTuple):
    """An old picture, a new one, and where the old one's box now lies."""

    old: InkMap
    new: InkMap
    box: Box

    def moved(self, points: Points) -> Points:
        before, after = np.reshape(self.old.box, (2, 2)), np.reshape(self.box, (2, 2))
        return (points - before[0]) * np.ptp(after, axis=0) / np.ptp(before, axis=0) + after[0]


class Match:
    """share: how much of the old page's ink is in the new one."""

    def __init__(self, old: Surface, new: Surface) -> None:
        self._old, self._new = old, new
        self._strokes = _paired(old, new)
        self._overlays = [overlay for picture in old.pictures for overlay in _overlays(picture, new)]
        shares = [len(self._strokes) / len(old.strokes)] if len(old.strokes) else []
        shares += [len(self._overlays) / len(old.pictures)] if old.pictures else []
        self.share = min(shares, default=0.0)
        enough = len(self._strokes) >= min(_ENOUGH_STROKES, max(1, _ENOUGH_SHARE * len(old.strokes)))
        self.is_related = enough or bool(self._overlays)

    def carried(self, anchor: Anchor) -> Anchor | None:
        """Return where some ink of the old page is now, unless any of it is gone."""
        if anchor.line:
            return anchor
        if anchor.strokes:
            if not all(stroke in self._strokes for stroke in anchor.strokes):
                return None
            strokes = [self._strokes[stroke] for stroke in anchor.strokes]
            shifts = self._new.strokes[strokes, :2] - self._old.strokes[list(anchor.strokes), :2]
            box = np.reshape(anchor.box, (2, 2)) + np.median(shifts, axis=0)
            is_together = np.ptp(shifts, axis=0).max() <= 4 * _tolerance(self._old)
            return anchor._replace(box=_box(box), strokes=tuple(sorted(strokes))) if is_together else None
        for overlay in self._overlays:
            box = _box(overlay.moved(np.reshape(anchor.box, (2, 2))))
            before, after = (_inked(picture, own) for picture, own in ((overlay.old, anchor.box), (overlay.new, box)))
            is_within = (_cells(overlay.old, np.reshape(anchor.box, (2, 2)).mean(axis=0)[None]) >= 0).all()
            is_same = _share(overlay.moved(before), overlay.new) >= _SAME_INK and len(after) <= 3 * len(before) + 8
            if is_within and is_same:
                return anchor._replace(box=box)
        return None


def scale_between(points: Points, drawn: InkMap) -> float:
    """Return how many pixels of a drawing of a page there are to a unit of that page. points: some on its ink."""
    import cv2

    blurred = np.append(cv2.GaussianBlur(drawn.ink.astype(np.float32), (0, 0), 1.2).ravel(), 0)
    points, scales = points[:: len(points) // 500 + 1], np.geomspace(0.3, 30, 4000)
    return float(max(scales, key=lambda scale: blurred[_cells(drawn, points * scale)].sum()))


def inked_points(picture: InkMap) -> Points:
    return _inked(picture, picture.box)


@lru_cache(maxsize=1024)
def _sample(picture: InkMap) -> Points:
    points = inked_points(picture)
    return points[:: len(points) // _SAMPLES + 1].copy()


def _box(corners: Points) -> Box:
    left, top, right, bottom = corners.ravel().tolist()
    return left, top, right, bottom


def _tolerance(surface: Surface) -> float:
    return _TOLERANCE * float(np.median((surface.strokes[:, 2:4] - surface.strokes[:, :2]).max(axis=1))) or 1e-3


def _paired(old: Surface, new: Surface) -> dict[int, int]:
    """Return the new number of each stroke that is still there. Strokes with one print say how far it has moved."""
    if not len(old.strokes) or np.isin(old.prints[:: len(old.prints) // _SAMPLES + 1], new.prints).mean() < 0.15:
        return {}
    step, before, after = _tolerance(old), old.strokes.astype(float), new.strokes.astype(float)
    twins, cells = defaultdict[int, list[int]](list), defaultdict[tuple[float, ...], list[int]](list)
    for number, (mark, cell) in enumerate(zip(new.prints.tolist(), (after[:, :2] // (2 * step)).tolist(), strict=True)):
        twins[mark].append(number)
        cells[tuple(cell)].append(number)
    votes = np.array([(at, to) for at, mark in enumerate(old.prints.tolist()) for to in twins[mark][:_MOST_TWINS]])
    rows, pairs, taken = after.tolist(), dict[int, int](), set[int]()
    for _ in range(_MOST_SHIFTS):
        votes = votes[~np.isin(votes[:, 0], list(pairs)) & ~np.isin(votes[:, 1], list(taken))]
        if not len(votes):
            break
        shift, found = _commonest(after[votes[:, 1], :2] - before[votes[:, 0], :2], step), dict[int, int]()
        for number, row in enumerate((before + np.array([*shift, *shift, 0])).tolist()):
            corners = product(*({(side - step) // (2 * step), (side + step) // (2 * step)} for side in row[:2]))
            near = (other for corner in corners for other in cells.get(corner, ()) if other not in taken)
            same = (other for other in near if _is_same_stroke(row, rows[other], step))
            if number not in pairs and (other := next(same, None)) is not None:
                found[number] = other
                taken.add(other)
        if len(found) < (_FEWEST_MOVED if pairs else 1):
            break
        pairs |= found
    return pairs


def _commonest(shifts: Floats, step: float) -> Floats:
    """Of shifts that are equally common, the shortest."""
    bins, owners, counts = np.unique(np.round(shifts / step), axis=0, return_inverse=True, return_counts=True)
    return np.median(shifts[owners.ravel() == np.lexsort((np.hypot(*bins.T), -counts))[0]], axis=0)


def _is_same_stroke(one: list[float], other: list[float], tolerance: float) -> bool:
    is_in_place = all(abs(first - second) <= tolerance for first, second in zip(one[:4], other[:4], strict=True))
    return is_in_place and abs(one[4] - other[4]) <= 0.05 * one[4] + tolerance


def _overlays(old: InkMap, page: Surface) -> Iterator[_Overlay]:
    """Yield the picture that has all of an old one's ink, if any: moved or scaled as a whole, or grown in place."""
    for overlay in (_Overlay(old, new, box) for new in page.pictures for box in (new.box, old.box)):
        if len(sample := _sample(old)) and _share(overlay.moved(sample), overlay.new) >= _SAME_INK:
            yield overlay
            return


def _inked(picture: InkMap, box: Box) -> Points:
    """Return the middle of each inked cell within a box."""
    corner, cell = np.array(picture.box[:2]), _cell(picture)
    (left, top), (right, bottom) = ((np.reshape(box, (2, 2)) - corner) / cell).clip(0, 1e9).astype(int).tolist()
    rows, columns = np.nonzero(picture.ink[top : bottom + 1, left : right + 1])
    return (np.column_stack([columns + left, rows + top]) + 0.5) * cell + corner


def _cell(picture: InkMap) -> Floats:
    return np.subtract(picture.box[2:], picture.box[:2]) / picture.ink.shape[::-1]


def _cells(picture: InkMap, points: Points) -> Ints:
    """Return the index of the cell under each point, or -1."""
    (rows, columns), places = picture.ink.shape, (points - picture.box[:2]) / _cell(picture)
    x, y = np.floor(places.clip(-1, 1e9)).astype(int).T
    return np.where((x >= 0) & (x < columns) & (y >= 0) & (y < rows), y * columns + x, -1)


def _share(points: Points, picture: InkMap) -> float:
    """Return how many of some points have ink under them or beside them."""
    if not len(points):
        return 1.0
    steps = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]) * _cell(picture)
    cells = _cells(picture, (points[:, None] + steps).reshape(-1, 2))
    is_inked: Bools = picture.ink.ravel()[cells] & (cells >= 0)
    return float(is_inked.reshape(len(points), -1).any(axis=1).mean())
