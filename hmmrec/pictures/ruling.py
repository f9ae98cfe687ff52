"""Removing the lines of ruled and squared paper, but not fraction bars.

The picture is cut into strips across the lines. A line is a chain of dark rows through most of the strips, which may
drift a little from each strip to the next, as lines do in a photograph. Lines count as ruling only if there are
several, and they are fainter than the ink or run from edge to edge.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.pictures.lighting import ink_level

STRIPS = 20
SAMPLES = 7  # columns looked at in each strip
LONG = 11  # strips that a faint line must cross
MAX_SKEW = 10.0  # degrees
FAINT = 0.7  # of the ink's darkness
VERY_FAINT = 0.4  # such a line is ruling even if it is alone
SLENDER = 40  # a dark line is ruling only if it is this many times longer than thick
VISIBLE = 6  # of 255
UNWRITTEN = 0.75  # paper is blank if nothing between its lines has this share of their darkness
SURELY_INK = 70  # of 255, however dark the lines are
MARGIN = 1.3  # ink is this much darker than the line that it lies on


@dataclass(frozen=True)
class _Lines:
    """Lines that run roughly along the rows of a picture.

    cells: (rows, STRIPS), true on a line. Pixel (x, y) lies in row y - slope * x + offset.
    ceiling: the darkness up to which a pixel on a line is ruling.
    """

    cells: Bools
    slope: float
    offset: int
    width: int
    thickness: int
    ceiling: float

    def at(self, x: Ints, y: Ints) -> Floats:
        rows = np.rint(y - self.slope * x).astype(np.intp) + self.offset
        return self.cells[rows, x * STRIPS // self.width] * np.float32(self.ceiling)


def without_ruling(darkness: Ints, noise: float) -> Ints:
    """Return `darkness`, (height, width), with 0 where it is no darker than the paper's ruling."""
    level = ink_level(darkness)
    visible = max(VISIBLE, 1.5 * noise)
    y, x = np.divmod(np.flatnonzero(darkness > visible), darkness.shape[1])
    if not len(x):
        return darkness
    across = _find(darkness, x, y, level, visible, fewest=2)
    down = _find(darkness.T, y, x, level, visible, fewest=1 if across else 2)  # ruled paper may have one margin
    if not across and not down:
        return darkness
    first, second = across.at(x, y) if across else 0.0, down.at(y, x) if down else 0.0
    ceiling = np.maximum(first, second) + 0.5 * np.minimum(first, second)  # lines are darker where they cross
    is_ruling = (darkness[y, x] < ceiling + noise) & (ceiling > 0)
    cleared = darkness.copy()
    cleared[y[ceiling > 0], x[ceiling > 0]] = 0
    if ink_level(cleared) < min(UNWRITTEN * min(level, ceiling.max()), SURELY_INK):
        return np.zeros_like(darkness)
    cleared = darkness.copy()
    cleared[y[is_ruling], x[is_ruling]] = 0
    # Put back the strokes that are broader than the lines, and mend those that crossed a line and were cut with it.
    broader = max(lines.thickness for lines in (across, down) if lines) + 1 | 1
    mended = np.maximum(cleared, cv2.morphologyEx(darkness, cv2.MORPH_OPEN, np.ones((broader, broader), np.uint8)))
    for lines, shape in ((across, (-1, 1)), (down, (1, -1))):
        if lines:
            reach = np.ones(lines.thickness + 4 | 1, np.uint8).reshape(shape)
            closed = cv2.morphologyEx(cleared, cv2.MORPH_CLOSE, reach, borderValue=0)
            mended = np.maximum(mended, np.minimum(closed, darkness))
    return mended


def _find(darkness: Ints, x: Ints, y: Ints, level: int, visible: float, fewest: int) -> _Lines | None:
    """Return the ruling that runs along the rows, if there is any. x and y list the pixels that are not paper."""
    height, width = darkness.shape
    if width < 3 * STRIPS:
        return None
    slope = _slope(x, y, width, height)
    offset = int(abs(slope) * width) + 1
    columns = np.linspace(0, width - 1, STRIPS * SAMPLES).round().astype(int)
    rows = np.arange(-offset, height + offset)[:, None] + np.rint(slope * columns).astype(int)
    is_inside = (rows >= 0) & (rows < height)
    sampled = np.where(is_inside, darkness[rows.clip(0, height - 1), columns], 0).astype(np.uint8)
    samples = cv2.dilate(sampled, np.ones((2, 1), np.uint8)).reshape(-1, STRIPS, SAMPLES)
    profile = np.sort(samples, axis=2)[:, :, SAMPLES // 2].astype(np.uint8)
    is_outside = ~is_inside.reshape(samples.shape).all(axis=2)
    drift = np.ones((2 * max(1, width // 600) + 1, 1), np.uint8)

    # Only lines that are seen count as evidence. Those that are then removed may run on outside the picture.
    seen = _chains(profile, LONG, drift)
    strengths, thickness = _peaks(seen[:, STRIPS // 2], visible)
    if not len(strengths):
        return None
    faint = strengths[strengths < FAINT * level]
    is_faint = len(faint) >= max(fewest, len(strengths) / 2) or bool((faint < VERY_FAINT * level).any())
    continued = np.where(is_outside, 255, profile).astype(np.uint8)
    if is_faint:
        chains = _chains(continued, LONG, drift)
        seen[seen >= FAINT * level] = 0  # a long fraction bar is a chain too
    else:
        for edge in (0, -1):
            reaches_edge = cv2.dilate(samples[:, edge, edge].copy(), drift).ravel() > visible
            continued[~reaches_edge & ~is_outside[:, edge], edge] = 0
        chains = _chains(continued, STRIPS, drift)
        seen = np.minimum(seen, chains)
        strengths, thickness = _peaks(seen[:, STRIPS // 2], visible)
        if len(strengths) < 2 or width < SLENDER * thickness:
            return None
    # A chain is only as dark as its lightest cell, so measure the lines themselves.
    crests = (seen > visible) & (seen == cv2.dilate(seen, np.ones((2 * thickness + 1, 1), np.uint8)))
    ceiling = MARGIN * float(np.percentile(profile[crests], 70))
    cells = np.asarray(cv2.dilate(chains, np.ones((3, 1), np.uint8))) > visible
    return _Lines(cells, slope, offset, width, thickness, min(ceiling, FAINT * level) if is_faint else ceiling)


def _slope(x: Ints, y: Ints, width: int, height: int) -> float:
    """Return the slope along which the pixels line up best."""
    step = 1 + len(x) // 6000
    x, y = x[::step], y[::step]
    limit = min(np.tan(np.radians(MAX_SKEW)), 2 * height / width)

    def alignment(slope: float, band: float) -> float:
        counts = np.bincount(((y - slope * x + width) / band).astype(np.intp))
        return float(counts @ counts) * (1 - 0.01 * abs(slope))

    best = 0.0
    for reach, band in ((limit, max(1.0, width * limit / 20)), (limit / 15, max(1.0, width * limit / 300))):
        slopes = best + np.linspace(-reach, reach, 41)
        best = float(slopes[np.argmax([alignment(slope, band) for slope in slopes])])
    return best


def _chains(profile: Ints, length: int, drift: Ints) -> Ints:
    """Return, for each cell, the darkness of the darkest chain of `length` strips through it: a path opening.

    A chain is as dark as its lightest cell.
    """

    def reaching(cells: Ints) -> list[Ints]:
        found = [cells]
        for _ in range(length - 1):
            longer = np.zeros_like(cells)
            longer[:, 1:] = np.minimum(cells[:, 1:], cv2.dilate(found[-1], drift)[:, :-1])
            found.append(longer)
        return found

    from_left, from_right = reaching(profile), reaching(np.ascontiguousarray(profile[:, ::-1]))
    return np.max([np.minimum(a, b[:, ::-1]) for a, b in zip(from_left, from_right[::-1], strict=True)], axis=0)


def _peaks(column: Ints, visible: float) -> tuple[Ints, int]:
    """Return the darkness of each line that crosses a column, and their usual thickness."""
    edges = np.flatnonzero(np.diff(column > visible, prepend=False, append=False)).reshape(-1, 2)
    strengths = np.array([column[start:stop].max() for start, stop in edges], int)
    return strengths, int(np.median(edges[:, 1] - edges[:, 0])) if len(edges) else 0
