"""Finding and reading the lines, figures and marks of a photographed page."""

import itertools
from dataclasses import replace
from functools import cache, partial

import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints, Points
from hmmrec.notation.document import Block, Box, Kind, Span
from hmmrec.pages.clusters import clustered, same_ink
from hmmrec.pages.figures import as_png, figure_boxes, figure_of
from hmmrec.pages.formulas import formula_span, is_illegible, with_words
from hmmrec.pages.mending import Read, mended
from hmmrec.pages.parts import Findings, Passage, Readers
from hmmrec.pages.splitting import read_line
from hmmrec.pictures.contrast import grey_of, inkiness
from hmmrec.pictures.decoding import Decoded
from hmmrec.pictures.frames import Frame, box_of, corners_of, rotation
from hmmrec.pictures.rows import Row
from hmmrec.pictures.survey import Stuff, survey_picture
from hmmrec.pictures.tracing import TooIntricate
from hmmrec.pictures.views import Sheet
from hmmrec.search.picture_readings import interpret_views
from hmmrec.words.frames import BAND_HEIGHT, BAND_UNIT, STRIDE
from hmmrec.words.reader import Scores, WordReader, shipped_word_reader

_SURVEY_SHARE = 0.6  # of the survey's log odds of maths, beside the word network's
_ZOOM = 1.2  # of the band that the word reader sees, since it reads large writing better than small
_SHOWN = 24  # pixels of a figure to the unit, at most


def find_in_picture(readers: Readers, picture: Decoded) -> Findings:
    return _PicturedPage(readers, picture).findings()


class _PicturedPage:
    def __init__(self, readers: Readers, picture: Decoded) -> None:
        self.readers, self.reduction, self.colours = readers, picture.reduction, np.asarray(picture.pixels)
        grey = grey_of(self.colours)
        self.sheet = Sheet(grey, survey_picture(grey))
        self.upright = rotation(self.sheet.survey.frame.angle) * picture.reduction

    def findings(self) -> Findings:
        survey, found = self.sheet.survey, Findings()
        figures, rows = figure_boxes(survey), self.sheet.rows
        drawn = [[survey.frame.outward(corners_of(*box))] for box in figures]
        lines = []
        for row in [row for row in rows if not self.sheet.is_cut_off(row)] or rows:
            figure = figure_of(box_of(survey.frame.inward(row.points)), figures, survey.unit / survey.frame.pixel, True)
            if figure is not None:
                drawn[figure].append(row.points)
            elif spans := read_line(_PicturedLine(self, row)):
                lines.append(Read(self._passage(row, spans), [row]))
        for passage, own in mended(lines, [], self._formula):
            points = np.concatenate([row.points for row in own])
            found.passages.append(self._kept(Kind.UNREAD, points) if is_illegible(passage.spans) else passage)
        found.passages += [self._kept(Kind.FIGURE, np.concatenate(points)) for points in drawn]
        marks = np.argwhere(survey.stuff[..., Stuff.MARK] > 0.4)[:, ::-1]
        found.rules = survey.frame.outward(marks + 0.5) @ self.upright
        return found

    def _passage(self, row: Row, spans: tuple[Span, ...]) -> Passage:
        level = float((row.middle @ self.upright)[1])
        return Passage(box_of(row.points @ self.upright), level, row.unit * self.reduction, spans)

    def _formula(self, rows: list[Row]) -> Passage | None:
        row = replace(max(rows, key=lambda own: len(own.points)), points=np.concatenate([own.points for own in rows]))
        span = self.formula(row, self.sheet.others(*rows), np.ones(len(row.points), bool))
        return self._passage(row, (span,)) if span else None

    def formula(self, row: Row, others: list[int], inside: Bools) -> Span | None:
        """Read the ink of a row that is `inside` as a formula. A picture's spans list no strokes."""
        model, alphabet, pixels = self.readers.model, self.readers.alphabet, self.readers.pixels
        view = self.sheet.view(row.points[inside], row.angle, row.unit, others, hidden=row.points[~inside])
        try:
            found = (
                with_words(
                    model,
                    alphabet,
                    view.strokes,
                    {},
                    partial(interpret_views, model, pixels, [view], may_be_turned=False),
                )
                if view.strokes
                else []
            )
        except TooIntricate:
            return None
        span = formula_span(found, box_of(row.points[inside] * self.reduction))
        if span is None or span.layout is None:
            return None
        symbols = tuple(replace(symbol, strokes=()) for symbol in span.layout.symbols)
        return replace(span, layout=replace(span.layout, symbols=symbols))

    def _kept(self, kind: Kind, points: Points) -> Passage:
        survey = self.sheet.survey
        frame = Frame.around(points, survey.frame.angle, max(survey.unit / _SHOWN, 1), 0.4 * survey.unit)
        block = Block(
            kind,
            box_of(points * self.reduction),
            probability=float(kind == Kind.FIGURE),
            drawing=as_png(frame.cut(self.colours)),
        )
        box = box_of(points @ self.upright)
        return Passage(box, (box[1] + box[3]) / 2, survey.unit * self.reduction, block=block)


def scored_band(reader: WordReader, sheet: Sheet, row: Row, zoom: float) -> tuple[Frame, Scores, Floats]:
    """Return the band that the word reader sees, its scores, and where each frame lies along the line."""
    band = row.band(BAND_UNIT * _ZOOM * zoom, BAND_HEIGHT)
    scores = reader.from_pixels(inkiness(sheet.cut(band, BAND_UNIT, sheet.others(row)), BAND_UNIT))
    return band, scores, band.corner[0] + (np.arange(len(scores.maths)) + 0.5) * STRIDE * band.pixel


class _PicturedLine:
    def __init__(self, page: _PicturedPage, row: Row) -> None:
        sheet = page.sheet
        self._page, self._row, self._others = page, row, sheet.others(row)
        self._scored = cache(partial(scored_band, shipped_word_reader(), sheet, row))
        band, scores, self._places = self._scored(1)
        self._columns = band.inward(row.points)[:, 0].astype(int).clip(0, band.size[0] - 1)
        x, y = sheet.survey.frame.inward(row.points).astype(int).T
        stuff = sheet.survey.stuff[y, x] + 1e-4
        surveyed = np.log(stuff[:, Stuff.MATHS] / stuff[:, Stuff.WORDS]).clip(-4, 4)
        sums, counts = (
            np.convolve(np.bincount(self._columns, own, band.size[0]), np.ones(4), "same") for own in (surveyed, None)
        )
        odds = np.repeat(scores.maths.clip(-6, 6), STRIDE)[: band.size[0]] + _SURVEY_SHARE * sums / np.maximum(
            counts, 1
        )
        edges: Ints = np.flatnonzero(np.diff(counts > 0, prepend=False, append=False)).reshape(-1, 2)
        cuts = [
            0,
            *(round((end + start) / 2 / STRIDE) for end, start in zip(edges[:-1, 1], edges[1:, 0], strict=True)),
            len(scores.maths),
        ]
        unit = BAND_UNIT * _ZOOM
        totals = [float(odds[start:end].sum()) / unit for start, end in edges]
        self.clusters = clustered(
            (edges + _ZOOM * np.array([1.5, -1.5])) / unit, list(itertools.pairwise(cuts)), totals
        )
        self.letters = scores.letters

    def view(self, first: int, end: int, zoom: float) -> Floats:
        _, scores, places = self._scored(zoom)
        return same_ink(self._places, first, end, scores.letters, places)

    def _within(self, first: int, end: int) -> np.ndarray:
        return (self._columns >= first * STRIDE) & (self._columns < end * STRIDE)

    def place(self, first: int, end: int) -> tuple[Box, tuple[int, ...]] | None:
        points = self._row.points[self._within(first, end)]
        return (box_of(points * self._page.reduction), ()) if len(points) else None

    def formula(self, first: int, end: int) -> Span | None:
        inside = self._within(first, end)
        return self._page.formula(self._row, self._others, inside) if inside.any() else None
