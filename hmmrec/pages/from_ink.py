"""Finding and reading the lines, figures and marks of a page of strokes."""

import hashlib
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import replace

import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.ink.ordering import letter_size
from hmmrec.notation.document import Block, Box, Kind, Span
from hmmrec.pages.figures import as_svg, figure_boxes, figure_of
from hmmrec.pages.formulas import formula_span, is_illegible, with_words
from hmmrec.pages.mending import Read, mended
from hmmrec.pages.parts import Findings, Passage, Readers
from hmmrec.pages.pen_lines import PenLine
from hmmrec.pages.splitting import read_line
from hmmrec.pictures.frames import Frame, box_of, rotation
from hmmrec.pictures.rows import Row, grouped, row_of, votes
from hmmrec.pictures.survey import Stuff, Survey, survey_ink

_SURVEY_SHARE = 0.6  # of the survey's log odds of maths, beside the word network's
_ONLY_MATHS = 3.5  # if the survey gives each stroke of a line such log odds, the word network is not asked
_SURELY_A_MARK = 0.7
_LEVEL = 0.08  # radians; a formula this tilted is read as it is
_LARGEST_AREA, _EMPTY = 6000, 8  # in square units and units: larger ink is surveyed in parts, cut at such gaps

Known = MutableMapping[bytes, Span | None]
"""Formulas that have been read, by a digest of their strokes."""


def find_in_ink(
    readers: Readers,
    strokes: Sequence[Points],
    numbers: Sequence[int],
    known: Known,
    turn: bool = True,
    unit: float | None = None,
) -> Findings:
    """Read the strokes with these numbers. turn: they may be tilted or on their side."""
    own = [strokes[number] for number in numbers]
    if parts := _islands(own, unit or letter_size(own)):
        found = Findings()
        for part in parts:
            found.add(find_in_ink(readers, strokes, [numbers[n] for n in part], known, False, unit))
        return found
    return _InkPage(readers, own, numbers, survey_ink(own, turn, unit), known).findings()


def _islands(strokes: Sequence[Points], unit: float) -> list[Ints]:
    """Return the strokes on each side of the widest empty band, if the ink is large and has one."""
    box = np.array([box_of(points) for points in strokes]) / unit
    if len(box) < 2 or np.prod(box[:, 2:].max(axis=0) - box[:, :2].min(axis=0) + 10) < _LARGEST_AREA:
        return []
    options = []
    for axis in range(2):
        order = np.argsort(box[:, axis], kind="stable")
        gaps = box[order[1:], axis] - np.maximum.accumulate(box[order[:-1], axis + 2])
        worth = np.where(gaps > _EMPTY, np.minimum(np.arange(1, len(box)), np.arange(len(box) - 1, 0, -1)), 0)
        options.append((int(worth.max()), np.split(order, [int(worth.argmax()) + 1])))
    fewer, parts = max(options, key=lambda option: option[0])
    return [np.sort(part) for part in parts] if fewer else []


def _along(strokes: Sequence[Points], frame: Frame) -> tuple[Points, Ints]:
    """Return points about half a cell apart along all the strokes, and how many each stroke has."""
    points, ends = frame.inward(np.concatenate(strokes)), np.cumsum([len(own) for own in strokes])
    steps = np.hypot(*np.diff(points, axis=0).T)
    steps[ends[:-1] - 1] = 1
    arc = np.concatenate([[0], steps.cumsum()])
    starts = arc[np.concatenate([[0], ends[:-1]])]
    lengths = arc[ends - 1] - starts
    counts = np.minimum(2 * lengths + 1, 2000).astype(int)
    ranks = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    at = np.repeat(starts, counts) + ranks * np.repeat(lengths / np.maximum(counts - 1, 1), counts)
    return np.column_stack([np.interp(at, arc, values) for values in points.T]), counts


class _InkPage:
    def __init__(
        self, readers: Readers, strokes: Sequence[Points], numbers: Sequence[int], survey: Survey, known: Known
    ) -> None:
        self.readers, self.strokes, self.numbers, self.survey, self.known = readers, strokes, numbers, survey, known
        self.upright, self.unit = rotation(survey.frame.angle), survey.unit / survey.frame.pixel
        last = np.array(survey.axis.shape[::-1]) - 1
        points, counts = _along(strokes, survey.frame)
        cells, firsts = points.astype(int).clip(0, last), counts.cumsum() - counts
        self.cells = np.split(cells, firsts[1:])
        self.boxes = np.hstack([np.minimum.reduceat(cells, firsts), np.maximum.reduceat(cells, firsts)]).astype(float)
        self.stuff = np.add.reduceat(survey.stuff[cells[:, 1], cells[:, 0], 1:], firsts) / counts[:, None] + 1e-4
        self.stuff = np.column_stack([np.zeros(len(strokes)), self.stuff / self.stuff.sum(axis=1, keepdims=True)])

    def findings(self) -> Findings:
        figures, found = figure_boxes(self.survey), Findings()
        drawn: list[list[int]] = [[] for _ in figures]
        written: list[int] = []
        marks: list[int] = []
        crossed: list[int] = []
        for n, (stuff, box) in enumerate(zip(self.stuff, self.boxes.tolist(), strict=True)):
            other, is_large = (
                stuff[Stuff.FIGURE] + stuff[Stuff.MARK],
                max(box[2] - box[0], box[3] - box[1]) > 1.6 * self.unit,
            )
            if other > 0.5 and (figure := figure_of(box, figures, self.unit, False)) is not None:
                drawn[figure].append(n)
            elif stuff[Stuff.CROSSED_OUT] > 0.6:
                crossed.append(n)
            else:
                (marks if other > (_SURELY_A_MARK if is_large else 0.85) else written).append(n)
        closing = self._closing(written, marks)
        marks, written, lines = marks + closing, [n for n in written if n not in closing], []
        for members in self._lines(written):
            box = box_of(self.boxes[members].reshape(-1, 2))
            if (figure := figure_of(box, figures, self.unit, True)) is not None:
                drawn[figure] += members
            elif max(box[2] - box[0], box[3] - box[1]) < 0.35 * self.unit < np.ptp(self.boxes):  # a stray dot
                marks += members
            else:
                lines.append(Read(self._read(members), members))
        boxes = [(box_of(self.strokes[n] @ self.upright), n) for n in marks]
        for passage, members in mended(lines, boxes, self._formula):
            passage = self._kept(Kind.UNREAD, members) if is_illegible(passage.spans) else passage
            used = passage.block.strokes if passage.block else {s for span in passage.spans for s in span.strokes}
            marks = [n for n in dict.fromkeys(marks + members) if self.numbers[n] not in used]
            found.passages.append(passage)
        found.passages += [self._kept(Kind.FIGURE, members) for members in drawn if members]
        found.left_out += [
            self._block(kind, [n]) for kind, own in ((Kind.MARK, marks), (Kind.CROSSED_OUT, crossed)) for n in own
        ]
        if marks:
            found.rules = self.survey.frame.outward(np.concatenate([self.cells[n] for n in marks]) + 0.5) @ self.upright
        return found

    def _lines(self, written: list[int]) -> list[list[int]]:
        """Give each stroke to the axis that most of it votes for, or else to the line of the nearest stroke."""
        if not written:
            return []
        chosen = votes(self.survey, np.concatenate([self.cells[n] for n in written]))
        ballots = np.split(chosen, np.cumsum([len(self.cells[n]) for n in written])[:-1])
        line = np.array([np.bincount(own[own > 0], minlength=1).argmax() for own in ballots])
        box = self.boxes[written]
        for place in range(len(written)):
            few = line[place] > 0 and np.count_nonzero(line == line[place]) <= 2
            if line[place] == 0 or few:
                gaps = np.maximum(box[:, :2] - box[place, 2:], box[place, :2] - box[:, 2:]).clip(0) @ (0.5, 1)
                gaps[(line == 0) | (line == line[place])] = np.inf
                if gaps.min() < (0.45 if few else 1) * self.unit:
                    line[place] = line[gaps.argmin()]
                elif not few:
                    line[place] = line.max() + 1
        return [[written[place] for place in members] for members in grouped(line)]

    def _closing(self, written: list[int], marks: list[int]) -> list[int]:
        """Return the long, doubtful strokes that meet a mark: the sides of a box that was drawn in several strokes."""
        if not marks:
            return []
        marked = np.concatenate([self.cells[n] for n in marks])
        doubtful = [
            n
            for n in written
            if self.stuff[n, Stuff.MARK] > 0.12 and self.boxes[n, 3] - self.boxes[n, 1] > 1.5 * self.unit
        ]
        return [n for n in doubtful if np.abs(self.cells[n][::2, None] - marked).max(axis=2).min() <= 1]

    def _row(self, members: list[int]) -> Row:
        points = np.concatenate([self.strokes[n] for n in members])
        return row_of(self.survey, np.concatenate([self.cells[n][::2] for n in members]), points)

    def _passage(self, row: Row, spans: tuple[Span, ...]) -> Passage:
        return Passage(box_of(row.points @ self.upright), float((row.middle @ self.upright)[1]), row.unit, spans)

    def _read(self, members: list[int]) -> Passage:
        row = self._row(members)
        odds = _SURVEY_SHARE * np.log(self.stuff[members, Stuff.MATHS] / self.stuff[members, Stuff.WORDS]).clip(-4, 4)
        level = (np.concatenate([self.strokes[n][[0, -1]] for n in members]) - row.middle) @ rotation(row.angle)
        away = np.abs(level[:, 1]).reshape(-1, 2).min(axis=1) / row.unit  # words keep to the axis
        odds += 8 * (away - 0.8).clip(0, 1)
        if odds.min() > _SURVEY_SHARE * _ONLY_MATHS:
            span = self.formula(sorted(members), row)
            return self._passage(row, (span,) if span else ())
        return self._passage(row, read_line(_InkLine(self, row, members, odds)))

    def _formula(self, members: list[int]) -> Passage | None:
        row = self._row(members)
        span = self.formula(sorted(members), row)
        return self._passage(row, (span,)) if span else None

    def formula(self, members: list[int], row: Row) -> Span | None:
        key = hashlib.blake2b(b"|".join(self.strokes[n].tobytes() for n in members), digest_size=16).digest()
        if key not in self.known:
            angle = row.angle if abs(row.angle) > _LEVEL else 0.0
            level = [self.strokes[n] @ rotation(angle) for n in members]
            found = with_words(self.readers.model, self.readers.alphabet, level, {}, is_split=True)
            self.known[key] = formula_span(found, self.place(members)[0])
        span = self.known[key]
        return span and with_strokes(span, [self.numbers[n] for n in members])

    def place(self, members: Sequence[int]) -> tuple[Box, tuple[int, ...]]:
        return box_of(np.concatenate([self.strokes[n] for n in members])), tuple(
            sorted(self.numbers[n] for n in members)
        )

    def _block(self, kind: Kind, members: Sequence[int]) -> Block:
        stuff = {Kind.FIGURE: Stuff.FIGURE, Kind.MARK: Stuff.MARK, Kind.CROSSED_OUT: Stuff.CROSSED_OUT}.get(
            kind, Stuff.NOTHING
        )
        return Block(kind, *self.place(members), float(self.stuff[list(members), stuff].mean()))

    def _kept(self, kind: Kind, members: Sequence[int]) -> Passage:
        upright = [self.strokes[n] @ self.upright for n in sorted(members)]
        box, block = box_of(np.concatenate(upright)), self._block(kind, members)
        return Passage(
            box,
            (box[1] + box[3]) / 2,
            self.survey.unit,
            block=replace(block, drawing=as_svg(upright, self.survey.unit)),
        )


class _InkLine(PenLine):
    def __init__(self, page: _InkPage, row: Row, members: Sequence[int], odds: Floats) -> None:
        super().__init__([(page.strokes[n] - row.middle) @ rotation(row.angle) / row.unit for n in members], odds)
        self._page, self._row, self._members = page, row, members

    def _within(self, first: int, end: int) -> list[int]:
        return sorted(self._members[n] for n in self.within(first, end))

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        return self._page.place(members) if (members := self._within(first, end)) else None

    def formula(self, first: int, end: int) -> Span | None:
        return self._page.formula(members, self._row) if (members := self._within(first, end)) else None


def with_strokes(span: Span, numbers: Sequence[int] | Mapping[int, int]) -> Span:
    """Return a formula whose symbols number their strokes by the page. It has only the strokes that they have."""
    assert span.layout
    symbols = tuple(replace(own, strokes=tuple(numbers[n] for n in own.strokes)) for own in span.layout.symbols)
    strokes = tuple(sorted({number for symbol in symbols for number in symbol.strokes}))
    return replace(span, layout=replace(span.layout, symbols=symbols), strokes=strokes)
