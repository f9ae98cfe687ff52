"""The lines, figures and marks of a page of strokes."""

import hashlib
import math
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.model.scores import Ranker
from hmmrec.notation.document import Block, Box, Kind, union
from hmmrec.pages.clusters import MOST_ODDS
from hmmrec.pages.finding.figures import SMALLEST_FIGURE, as_svg, figure_of, is_worth_keeping
from hmmrec.pages.finding.sorting import InkLine, sort_strokes
from hmmrec.pages.formulas import with_words
from hmmrec.pages.lattice.choosing import INK, Chosen
from hmmrec.pages.lattice.open_spans import OpenSpan, open_span, with_strokes
from hmmrec.pages.lattice.proposals import Join
from hmmrec.pages.parts import Findings, Passage, Readers
from hmmrec.pages.pen_lines import PenLine
from hmmrec.pictures.frames import box_of, rotation
from hmmrec.pictures.survey import Stuff

_LEVEL = 0.08  # radians; a formula this tilted is read as it is
_FIGURE_REACH = 1.6  # units
_ONE_FORMULA = 130  # strokes; no more are also read as one formula
_PROSE = 12  # strokes of words; a page of several lines that has more is not
_KINDS = {Kind.FIGURE: Stuff.FIGURE, Kind.MARK: Stuff.MARK, Kind.CROSSED_OUT: Stuff.CROSSED_OUT}

Known = MutableMapping[bytes, OpenSpan | None]
"""Formulas that have been read, by a digest of their strokes."""


class InkPage:
    """Some strokes, under the numbers that the findings are to give them.

    turn: the writing may run in any direction. unit: the height of the digits around them, if they are part of a page.
    """

    section = INK

    def __init__(
        self, readers: Readers, strokes: Mapping[int, Points], known: Known, turn: bool, unit: float | None
    ) -> None:
        self.ranker: Ranker = readers.model
        self.readers, self._known, self._is_whole = readers, known, unit is None
        self.numbers, self.strokes = list(strokes), list(strokes.values())
        page = sort_strokes(self.strokes, turn, unit)
        self.stuff, self.unit, self._upright = page.stuff, page.unit, rotation(page.angle)
        self._writing = self.stuff[:, Stuff.MATHS] + self.stuff[:, Stuff.WORDS]
        self._written = {n for line in page.lines for n in line.strokes}
        figures = [self._box(members) for members in self._figures(self._written)]
        self.lines = [
            _Line(self, line, figure_of(self._box(line.strokes), figures, self.unit, True) is not None)
            for line in page.lines
        ]

    def joins(self) -> list[Join]:
        """Return all of a small page as one formula, with its figures and without, so that it does not fall apart."""
        everything, joins = list(range(len(self.strokes))), []
        has_prose = len(self.lines) > 2 and self.stuff[:, Stuff.WORDS].sum() > _PROSE
        is_small = self._is_whole and self.lines and len(everything) <= _ONE_FORMULA
        if is_small and not has_prose and not self._is_spaced_out():
            drawn = {n for members in self._figures(self._written) for n in members}
            for members in [everything, [n for n in everything if n not in drawn]][: 1 + bool(drawn)]:
                if formula := self.formula(members, 0.0, is_split=False):
                    taken = [n for n in members if self.numbers[n] in formula.strokes and n not in self._written]
                    absorbed = float(np.log(self._writing[taken]).clip(-MOST_ODDS).sum())
                    joins.append(Join(tuple(range(len(self.lines))), formula, absorbed=absorbed, whole=True))
        return joins

    def findings(self, chosen: Sequence[Chosen]) -> Findings:
        """Return the passages of the lines that are read, and all other strokes as figures, pictures and marks."""
        found = Findings([self._passage(choice) for choice in chosen if choice.spans])
        read = {number for passage in found.passages for span in passage.spans for number in span.strokes}
        taken = {n for n, number in enumerate(self.numbers) if number in read}
        drawn = self._figures(self._written | taken)
        figures = [self._box(members) for members in drawn]
        taken.update(n for members in drawn for n in members)
        for line in (self.lines[choice.lines[0]] for choice in chosen if not choice.spans):
            if (figure := figure_of(box := self._box(line.members), figures, self.unit, True)) is not None:
                drawn[figure] += line.members
            elif is_worth_keeping(box, self.unit, line.stray):
                found.passages.append(self._kept(Kind.UNREAD, line.members))
            else:
                continue
            taken.update(line.members)
        marks = []
        for n in sorted(set(range(len(self.strokes))) - taken):
            if n not in self._written and self._other_kind(n) == Stuff.CROSSED_OUT:
                found.left_out.append(self._block(Kind.CROSSED_OUT, [n]))
            elif (figure := figure_of(self._box([n]), figures, self.unit, False)) is not None:
                drawn[figure].append(n)
            else:
                marks.append(n)
        found.passages += [self._kept(Kind.FIGURE, members) for members in drawn]
        found.left_out[:0] = [self._block(Kind.MARK, [n]) for n in marks]
        if marks:
            found.rules = np.concatenate([_along(self.strokes[n], self.unit / 8) for n in marks]) @ self._upright
        return found

    def formula(self, members: list[int], angle: float, is_split: bool = True) -> OpenSpan | None:
        content = b"|".join(self.strokes[n].tobytes() for n in members)
        if (key := hashlib.blake2b(content + bytes([is_split]), digest_size=16).digest()) not in self._known:
            turn = rotation(angle if abs(angle) > _LEVEL else 0.0)
            strokes = [self.strokes[n] for n in members]
            model, alphabet = self.readers.model, self.readers.alphabet
            found = with_words(model, alphabet, [points @ turn for points in strokes], {}, is_split=is_split)
            self._known[key] = open_span(found, model, strokes)
        if not (span := self._known[key]):
            return None
        span = with_strokes(span, [self.numbers[n] for n in members])
        dropped = (n for n in members if self.numbers[n] not in span.strokes)
        length = sum(self._writing[n] * np.hypot(*np.diff(self.strokes[n], axis=0).T).sum() for n in dropped)
        return replace(span, dropped=math.log1p(length / self.unit)) if length else span

    def place(self, members: Sequence[int]) -> tuple[Box, tuple[int, ...]]:
        box = box_of(np.concatenate([self.strokes[n] for n in members]))
        return box, tuple(sorted(self.numbers[n] for n in members))

    def _is_spaced_out(self) -> bool:
        """Say whether most of several lines stand too far apart to be one formula, or a sum in columns."""
        tops, bottoms = np.array(sorted(self._box(line.members)[1::2] for line in self.lines)).T
        gaps = tops[1:] - np.maximum.accumulate(bottoms)[:-1]
        return len(gaps) > 2 and bool(np.median(gaps) > _FIGURE_REACH * self.unit)

    def _other_kind(self, stroke: int) -> int:
        return Stuff.FIGURE + int(self.stuff[stroke, Stuff.FIGURE :].argmax())

    def _figures(self, taken: set[int]) -> list[list[int]]:
        free = (n for n in range(len(self.strokes)) if n not in taken)
        drawn = {n: self.strokes[n] for n in free if self._other_kind(n) == Stuff.FIGURE}
        groups = _touching(drawn, _FIGURE_REACH * self.unit)
        sides = (np.ptp(np.reshape(self._box(group), (2, 2)), axis=0) for group in groups)
        return [group for group, own in zip(groups, sides, strict=True) if own.min() > SMALLEST_FIGURE * self.unit]

    def _box(self, members: Sequence[int]) -> Box:
        return box_of(np.concatenate([self.strokes[n] for n in members]) @ self._upright)

    def _main(self, lines: Sequence[int]) -> "_Line":
        return max((self.lines[line] for line in lines), key=lambda line: len(line.members))

    def _passage(self, choice: Chosen) -> Passage:
        row, box = self._main(choice.lines).row, union(self._box(self.lines[line].members) for line in choice.lines)
        return Passage(box, float((row.middle @ self._upright)[1]), row.unit, choice.spans, unchosen=choice.unchosen)

    def _block(self, kind: Kind, members: Sequence[int]) -> Block:
        return Block(kind, *self.place(members), float(self.stuff[list(members), _KINDS.get(kind, 0)].mean()))

    def _kept(self, kind: Kind, members: Sequence[int]) -> Passage:
        drawing = as_svg([self.strokes[n] @ self._upright for n in sorted(members)], self.unit)
        box = self._box(members)
        return Passage(
            box, (box[1] + box[3]) / 2, self.unit, block=replace(self._block(kind, members), drawing=drawing)
        )


class _Line(PenLine):
    def __init__(self, page: InkPage, line: InkLine, is_in_figure: bool) -> None:
        self._page, self.row, self.members, self.is_in_figure = page, line.row, line.strokes, is_in_figure
        maths, words = page.stuff[line.strokes][:, [Stuff.MATHS, Stuff.WORDS]].T
        level = [(page.strokes[n] - line.row.middle) @ rotation(line.row.angle) / line.row.unit for n in line.strokes]
        super().__init__(level, np.log(maths / words).clip(-MOST_ODDS, MOST_ODDS), page.readers.word_reader)
        writing = float(np.mean(maths + words).clip(1e-3, 1 - 1e-3))
        self.stray = float(np.log(1 / writing - 1))

    def _within(self, first: int, end: int) -> list[int]:
        return sorted(self.members[n] for n in self.within(first, end))

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        return self._page.place(members) if (members := self._within(first, end)) else None

    def formula(self, first: int, end: int) -> OpenSpan | None:
        return self._page.formula(members, self.row.angle) if (members := self._within(first, end)) else None


def _along(points: Points, step: float) -> Points:
    """Return points about a step apart along a stroke."""
    arc = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    at = np.linspace(0, arc[-1], int(min(arc[-1] / step, 2000)) + 2)
    return np.column_stack([np.interp(at, arc, values) for values in points.T])


def _touching(strokes: Mapping[int, Points], reach: float) -> list[list[int]]:
    """Return the groups of strokes that come within about `reach` of one another."""
    cells: dict[tuple[int, ...], set[int]] = {}
    for number, points in strokes.items():
        for cell in (_along(points, reach) // reach).astype(int).tolist():
            cells.setdefault(tuple(cell), set()).add(number)
    groups = []
    while cells:
        start, members = cells.popitem()
        pending = [start]
        for x, y in pending:
            for cell in product((x - 1, x, x + 1), (y - 1, y, y + 1)):
                if cell in cells:
                    members |= cells.pop(cell)
                    pending.append(cell)
        groups.append(members)
    first = {number: group for group in groups for number in group}  # a stroke of vast length may lie in several
    return sorted(own for group in groups if (own := sorted(n for n in group if first[n] is group)))
