"""The lines, figures and marks of a photographed page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations, pairwise

import cv2
import numpy as np

from hmmrec.decoder.picture_readings import interpret_views
from hmmrec.ink.arrays import Bools, Floats, Ints, Points
from hmmrec.model.scores import Ranker
from hmmrec.notation.document import Block, Box, Kind
from hmmrec.pages.clusters import MOST_ODDS, clustered, same_ink
from hmmrec.pages.finding.figures import as_png, figure_boxes, figure_of, is_worth_keeping
from hmmrec.pages.formulas import with_words
from hmmrec.pages.lattice.choosing import PICTURES, Chosen
from hmmrec.pages.lattice.open_spans import OpenSpan, open_span
from hmmrec.pages.lattice.proposals import Join
from hmmrec.pages.lattice.words import SIZES
from hmmrec.pages.parts import Findings, Passage, Readers
from hmmrec.pages.threads import side_by_side
from hmmrec.pictures.contrast import grey_of, inkiness
from hmmrec.pictures.frames import Frame, box_of, corners_of, rotation
from hmmrec.pictures.rows import INKED, Row, grouped
from hmmrec.pictures.survey import Stuff, survey_picture
from hmmrec.pictures.tracing import TooIntricate
from hmmrec.pictures.views import Sheet
from hmmrec.words.frames import BAND_HEIGHT, BAND_UNIT, BAND_ZOOM, STRIDE
from hmmrec.words.reader import Scores, WordReader

_FEW_LINES = 16  # a picture with no more is quick to read, and each line gets all the checks of a lone formula
_SHOWN = 24  # pixels of a figure to the unit, at most
# In units:
_NEAR, _PART = 0.6, 9.0  # a line may be part of another that is so near, unless it is so wide itself


class PicturedPage:
    """A grey or RGB picture. The findings are in its pixels, and list no strokes."""

    section = PICTURES

    def __init__(self, readers: Readers, pixels: Ints) -> None:
        self.ranker: Ranker = readers.pixels or readers.model
        self.readers, self._colours = readers, pixels
        grey = grey_of(pixels)
        self.sheet = sheet = Sheet(grey, survey := survey_picture(grey))
        self._upright, self._figures = rotation(survey.frame.angle), figure_boxes(survey)
        rows = [row for row in sheet.rows if not sheet.is_cut_off(row)] or sheet.rows
        self._cut_off = [row for row in sheet.rows if row not in rows]
        self.lines = side_by_side(lambda row: _Line(self, row, self._figure_of(row) is not None), rows)

    def joins(self) -> list[Join]:
        """Return the pairs of lines of maths in which a short one lies against the other.

        On a crowded page both must be short. There, reading each long line again with every scrap beside it takes a
        quarter of the time, and spoils as many lines as it mends.
        """
        width_of_pair = min if len(self.lines) <= _FEW_LINES else max
        joins, unit = [], self.sheet.survey.unit
        boxes = {
            number: np.reshape(box_of(line.row.points @ self._upright), (2, 2)) / unit
            for number, line in enumerate(self.lines)
            if line.row.words < 0.5 and not line.is_in_figure
        }
        for pair in combinations(boxes, 2):
            one, other = boxes[pair[0]], boxes[pair[1]]
            across, down = np.maximum(one[0] - other[1], other[0] - one[1])
            if across < _NEAR and down < _NEAR and width_of_pair(np.ptp(box[:, 0]) for box in (one, other)) < _PART:
                rows = [self.lines[line].row for line in pair]
                row = replace(self._main(pair), points=np.concatenate([row.points for row in rows]))
                if formula := self.formula(row, self.sheet.others(*rows), np.ones(len(row.points), bool)):
                    joins.append(Join(pair, formula, -float(max(down, -2))))
        return joins

    def findings(self, chosen: Sequence[Chosen]) -> Findings:
        """Return the passages of the lines that are read, and all other ink as figures, pictures and marks."""
        survey, found = self.sheet.survey, Findings([self._passage(choice) for choice in chosen if choice.spans])
        drawn = [[survey.frame.outward(corners_of(*box))] for box in self._figures]
        marks = [row.points for row in self._cut_off]
        for line in (self.lines[choice.lines[0]] for choice in chosen if not choice.spans):
            if (figure := self._figure_of(line.row)) is not None:
                drawn[figure].append(line.row.points)
            elif is_worth_keeping(box_of(line.row.points @ self._upright), survey.unit, line.stray):
                found.passages.append(self._kept(Kind.UNREAD, line.row.points))
            else:
                marks.append(line.row.points)
        found.passages += [self._kept(Kind.FIGURE, np.concatenate(points)) for points in drawn]
        found.left_out = [Block(Kind.MARK, box_of(points)) for points in marks]
        found.left_out += self._blots(Kind.MARK, [Stuff.MARK, Stuff.FIGURE])
        found.left_out += self._blots(Kind.CROSSED_OUT, [Stuff.CROSSED_OUT])
        ruled = np.argwhere(survey.stuff[..., Stuff.MARK] > INKED)[:, ::-1]
        found.rules = survey.frame.outward(ruled + 0.5) @ self._upright
        return found

    def formula(self, row: Row, others: list[int], inside: Bools) -> OpenSpan | None:
        """Read the ink of a row that is `inside` as a formula."""
        model, alphabet, pixels = self.readers.model, self.readers.alphabet, self.readers.pixels
        view = self.sheet.view(row.points[inside], row.angle, row.unit, others, hidden=row.points[~inside])
        is_crowded = len(self.lines) > _FEW_LINES
        search = partial(interpret_views, model, pixels, [view], may_be_turned=False, among_many=is_crowded)
        try:
            found = with_words(model, alphabet, view.strokes, {}, search) if view.strokes else []
        except TooIntricate:
            return None
        span = open_span(found, self.ranker, view.strokes if found else (), view.frame.outward)
        return span and replace(span, box=box_of(row.points[inside]))

    def _figure_of(self, row: Row) -> int | None:
        survey = self.sheet.survey
        return figure_of(box_of(survey.frame.inward(row.points)), self._figures, survey.unit / survey.frame.pixel, True)

    def _main(self, lines: Sequence[int]) -> Row:
        return max((self.lines[line].row for line in lines), key=lambda row: len(row.points))

    def _passage(self, choice: Chosen) -> Passage:
        row = self._main(choice.lines)
        box = box_of(np.concatenate([self.lines[line].row.points for line in choice.lines]) @ self._upright)
        return Passage(box, float((row.middle @ self._upright)[1]), row.unit, choice.spans, unchosen=choice.unchosen)

    def _blots(self, kind: Kind, stuffs: list[Stuff]) -> list[Block]:
        """Return a block for each patch of some kinds of ink that is no speck, and lies in no figure."""
        survey = self.sheet.survey
        chances, unit = survey.stuff[..., stuffs].sum(axis=-1), survey.unit / survey.frame.pixel
        inked = (chances > 0.5).view(np.uint8)
        patches = np.asarray(cv2.connectedComponents(cv2.dilate(inked, np.ones((3, 3), np.uint8)))[1], np.intp)
        cells, blocks = np.argwhere(inked), []
        for members in grouped(patches[tuple(cells.T)]):
            places = cells[members, ::-1] + 0.5
            if (
                np.ptp(places, axis=0).max() > unit / 2
                and figure_of(box_of(places), self._figures, unit, False) is None
            ):
                chance = float(chances[tuple(cells[members].T)].mean())
                blocks.append(Block(kind, box_of(survey.frame.outward(places)), probability=min(chance, 1.0)))
        return blocks

    def _kept(self, kind: Kind, points: Points) -> Passage:
        survey = self.sheet.survey
        frame = Frame.around(points, survey.frame.angle, max(survey.unit / _SHOWN, 1), 0.4 * survey.unit)
        drawing, box = as_png(frame.cut(self._colours)), box_of(points @ self._upright)
        block = Block(kind, box_of(points), probability=float(kind == Kind.FIGURE), drawing=drawing)
        return Passage(box, (box[1] + box[3]) / 2, survey.unit, block=block)


def scored_band(reader: WordReader, sheet: Sheet, row: Row, zoom: float) -> tuple[Frame, Scores, Floats]:
    """Return the band that the word reader sees, its scores, and where each frame lies along the line."""
    band = row.band(BAND_UNIT * BAND_ZOOM * zoom, BAND_HEIGHT)
    scores = reader.from_pixels(inkiness(sheet.cut(band, BAND_UNIT, sheet.others(row)), BAND_UNIT))
    return band, scores, band.corner[0] + (np.arange(len(scores.maths)) + 0.5) * STRIDE * band.pixel


class _Line:
    beam, sure = 6.0, 0.8
    sizes: tuple[float, ...] = SIZES

    def __init__(self, page: PicturedPage, row: Row, is_in_figure: bool) -> None:
        self._page, self.row, self.is_in_figure, survey = page, row, is_in_figure, page.sheet.survey
        self._scored = cache(partial(scored_band, page.readers.word_reader, page.sheet, row))
        band, scores, self._places = self._scored(1)
        self.letters, width, unit = scores.letters, band.size[0], BAND_UNIT * BAND_ZOOM
        self._columns = band.inward(row.points)[:, 0].astype(int).clip(0, width - 1)
        x, y = survey.frame.inward(row.points).astype(int).T
        maths, words = survey.stuff[y, x][:, [Stuff.MATHS, Stuff.WORDS]].T + 1e-4
        self.stray = float(np.log(1 / np.mean(maths + words).clip(1e-3, 1 - 1e-3) - 1))
        sums, counts = (
            np.convolve(np.bincount(self._columns, weights, width), np.ones(4), "same")
            for weights in (np.log(maths / words).clip(-MOST_ODDS, MOST_ODDS), None)
        )
        by_letters = np.repeat(scores.maths.clip(-MOST_ODDS, MOST_ODDS), STRIDE)[:width]
        odds = np.column_stack([by_letters, sums / np.maximum(counts, 1)]) / unit
        edges: Ints = np.flatnonzero(np.diff(counts > 0, prepend=False, append=False)).reshape(-1, 2)
        cuts = ((edges[:-1, 1] + edges[1:, 0]) / 2 / STRIDE).round().astype(int).tolist()
        self.clusters = clustered(
            (edges + BAND_ZOOM * np.array([1.5, -1.5])) / unit,
            list(pairwise([0, *cuts, len(scores.maths)])),
            np.array([odds[start:end].sum(axis=0) for start, end in edges]),
        )

    def view(self, first: int, end: int, zoom: float) -> Floats:
        _, scores, places = self._scored(zoom)
        return same_ink(self._places, first, end, scores.letters, places)

    def _within(self, first: int, end: int) -> Bools:
        return (self._columns >= first * STRIDE) & (self._columns < end * STRIDE)

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        points = self.row.points[self._within(first, end)]
        return (box_of(points), ()) if len(points) else None

    def formula(self, first: int, end: int) -> OpenSpan | None:
        inside = self._within(first, end)
        return self._page.formula(self.row, self._page.sheet.others(self.row), inside) if inside.any() else None
