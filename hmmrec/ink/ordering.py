"""The order and direction in which a writer would have drawn a set of strokes."""

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points

# Lengths are in typical symbol sizes.
LINE_GAP = 0.45  # the least white space between two lines of writing
WIDE_GAP = 0.75  # beyond this, even a stroke or two are a line rather than a limit
LINE_HEIGHT = 0.6
FRACTION_REACH = 0.8  # a fraction's parts are this near its bar
DOT = 0.25
OVERHANG = 0.2  # neighbours may overlap by this much, and by this share of their widths
FLATNESS = 0.3  # a bar's height over its width


def as_written(strokes: list[Points]) -> list[Points]:
    """Return the strokes line by line and left to right, each fraction from the top, and each stroke directed."""
    return [directed(strokes[number]) for number in writing_order(strokes)]


def writing_order(strokes: list[Points]) -> list[int]:
    """Return the numbers of the strokes in the order of `as_written`."""
    page = _Page(strokes)
    pending = page.lines()[::-1]
    order = []
    while pending:
        group = pending.pop()
        if len(group) == 1:
            order.append(int(group[0]))
        else:
            pending += [part for part in page.parts(group) if len(part)][::-1]
    return order


def typical_size(strokes: list[Points]) -> float:
    """Return about the height of a digit, from the larger sides of the strokes' boxes."""
    sides = np.array([np.ptp(points, axis=0).max() for points in strokes])
    sides.sort()
    return _median(sides[sides >= 0.5 * _median(sides)]) or 1.0


def _median(rising: Floats) -> float:
    """NumPy's own imports its masked arrays, which takes longer than reading a formula."""
    return float(rising[(len(rising) - 1) // 2] + rising[len(rising) // 2]) / 2


def letter_size(strokes: list[Points]) -> float:
    """Return about the height of a digit, also where one stroke is a whole word."""
    typical, breadth = (
        typical_size(strokes),
        float(np.quantile([np.ptp(points, axis=0).min() for points in strokes], 0.8)),
    )
    return min(typical, max(1.1 * breadth, typical / 8)) if breadth > typical / 30 else typical


def directed(points: Points) -> Points:
    """Return a stroke in its likelier direction: down and to the right, and anticlockwise if it is a loop."""
    low, high = points.min(axis=0), points.max(axis=0)
    width, height = (high - low).tolist()
    if (size := max(width, height)) == 0:
        return points
    x, y = (points - low).T
    (x0, y0), (x1, y1) = (points[0] - low).tolist(), (points[-1] - low).tolist()
    clockwise_area = (x[:-1] @ y[1:] - y[:-1] @ x[1:] + x1 * y0 - y1 * x0) / 2
    forwards = 0.7 * (x1 - x0) + (y1 - y0) - 0.5 * clockwise_area / size
    dips = height - (y0 if x0 <= x1 else y1) > 0.1 * height
    if abs(x1 - x0) > 0.85 * width and dips and y[x > max(x0, x1) - 0.4 * width].max() < 0.3 * height:
        forwards = x1 - x0  # a root sign ends higher than it starts
    return points if forwards >= 0 else points[::-1]


def _runs(group: Ints, starts: Floats, stops: Floats) -> list[Ints]:
    """Split `group` wherever its members' intervals leave a gap."""
    by_start = np.argsort(starts, kind="stable")
    gaps = starts[by_start][1:] > np.maximum.accumulate(stops[by_start])[:-1]
    members, cuts = group[by_start], (gaps.nonzero()[0] + 1).tolist()
    return [members[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]


class _Page:
    """The strokes' boxes, and the ways to cut a group of them into parts that are written one after another."""

    def __init__(self, strokes: list[Points]) -> None:
        self.strokes = strokes
        self.size = typical_size(strokes)
        self.left, self.top = np.array([points.min(axis=0) for points in strokes]).T
        self.right, self.bottom = np.array([points.max(axis=0) for points in strokes]).T
        self.width, self.height = self.right - self.left, self.bottom - self.top
        self.x, self.y = (self.left + self.right) / 2, (self.top + self.bottom) / 2
        self.is_dot = np.maximum(self.width, self.height) < DOT * self.size
        self.is_bar = (self.height < FLATNESS * self.width) & ~self.is_dot

    def lines(self) -> list[Ints]:
        """Cut the page at the white bands that no fraction spans."""
        top, bottom = self.top.copy(), self.bottom + LINE_GAP * self.size
        for bar in np.flatnonzero(self.is_bar):
            spanned = (self.x > self.left[bar]) & (self.x < self.right[bar]) & ~self.is_bar
            reach = FRACTION_REACH * self.size
            above = spanned & (self.y < self.y[bar]) & (self.bottom > self.top[bar] - reach)
            below = spanned & (self.y > self.y[bar]) & (self.top < self.bottom[bar] + reach)
            if above.any() and below.any():
                top[bar], bottom[bar] = self.bottom[above].max(), self.top[below].min()
        bands = _runs(np.arange(len(top)), top, bottom)
        lines = bands[:1]
        for band in bands[1:]:
            fewest = 1 if self.top[band].min() - self.bottom[lines[-1]].max() > WIDE_GAP * self.size else 3
            if self._is_line(band, fewest) and self._is_line(lines[-1], fewest):
                lines.append(band)
            else:
                lines[-1] = np.concatenate([lines[-1], band])
        return lines

    def _is_line(self, band: Ints, fewest: int) -> bool:
        return len(band) >= fewest and self.height[band].max() > LINE_HEIGHT * self.size

    def parts(self, group: Ints) -> list[Ints]:
        """Cut two or more strokes into at least two parts."""
        overhang = OVERHANG * np.minimum(self.width[group], self.size)
        slack = 0.05 * self.size
        columns = _runs(group, self.left[group] + overhang - slack, self.right[group] - overhang + slack)
        if len(columns) > 1:
            blocks = self._with_stacks_joined(columns)
            return blocks if len(blocks) > 1 else self._rows(group) or columns
        return self._around_widest(group) or self._rows(group) or self._first_and_rest(group)

    def _with_stacks_joined(self, columns: list[Ints]) -> list[Ints]:
        """Join neighbouring columns that have the same two rows, as lim and its limit do."""
        blocks = columns[:1]
        for column in columns[1:]:
            both = np.concatenate([blocks[-1], column])
            if self._is_stack(column) and self._is_stack(blocks[-1]) and self._is_stack(both):
                blocks[-1] = both
            else:
                blocks.append(column)
        return blocks

    def _is_stack(self, group: Ints) -> bool:
        group = group[~self.is_dot[group]]
        if len(group) < 2 or self.is_bar[group].all():
            return False
        return len(_runs(group, self.top[group], self.bottom[group])) == 2

    def _around_widest(self, group: Ints) -> list[Ints]:
        """Cut at a fraction bar or a root sign, if the widest stroke is one."""
        widest = group[self.width[group].argmax()]
        rest = group[group != widest]
        before, after = self.x[rest] < self.left[widest], self.x[rest] > self.right[widest]
        spanned = rest[~before & ~after]
        points = self.strokes[widest][:: 1 + len(self.strokes[widest]) // 200]
        level = points[np.abs(points[:, 0] - self.x[spanned, None]).argmin(axis=1), 1]
        above = self.y[spanned] < level
        clear = np.abs(self.y[spanned] - level) > 0.3 * self.height[spanned]
        if self.is_bar[widest] and (above & clear).any() and (~above & clear).any():
            return [rest[before], spanned[above], np.array([widest]), spanned[~above], rest[after]]
        covered = ~above & clear & (self.y[spanned] < self.bottom[widest])
        if covered.any() and self.width[widest] > self.size:
            return [rest[before], np.array([widest]), np.concatenate([spanned, rest[after]])]
        return []

    def _rows(self, group: Ints) -> list[Ints]:
        """Cut a stack from the top, but put the dot of an i after its stem."""
        overhang = 0.1 * np.minimum(self.height[group], self.size)
        slack = 0.05 * self.size
        rows = _runs(group, self.top[group] + overhang - slack, self.bottom[group] - overhang + slack)
        if len(rows) == 2 and self.is_dot[rows[0]].all():
            return rows[::-1]
        return rows if len(rows) > 1 else []

    def _first_and_rest(self, group: Ints) -> list[Ints]:
        """Order strokes that overlap both ways."""
        if len(group) > 4:  # several symbols: the widest stroke hides the gaps between them
            widest = group[self.width[group].argmax()]
            rest = group[group != widest]
            return [rest[self.x[rest] < self.left[widest]], np.array([widest]), rest[self.x[rest] >= self.left[widest]]]
        starts = np.array([directed(self.strokes[number])[0] for number in group])
        lateness = starts[:, 0] + self.x[group] + 0.5 * starts[:, 1] + self.size * self.is_dot[group]
        return list(group[np.argsort(lateness, kind="stable"), None])
