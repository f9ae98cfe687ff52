"""What aligned pages teach the networks that read formulas and words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import cv2
import numpy as np

from hmmrec.aligning.aligned import Alignment, Found, Symbols
from hmmrec.aligning.ink import between
from hmmrec.aligning.picture import levelled
from hmmrec.aligning.transcription import ILLEGIBLE, Spelling
from hmmrec.ink.arrays import Floats, Ints, Points
from hmmrec.ink.cleaning import clean
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.frames import box_of, rotation
from hmmrec.training.aligning.pages import AlignedPage
from hmmrec.training.corpora.examples import Example, HeldOut, JoinedUp
from hmmrec.training.synthesis.photos.bands import Band, Stretch
from hmmrec.training.synthesis.photos.crops import Crop, places_of
from hmmrec.training.synthesis.photos.lines import Part
from hmmrec.training.synthesis.photos.shapes import Shape

_Lesson = TypeVar("_Lesson")
_WIDEST_SPACE, _WIDEST_STEP = 2.6, 1.3  # units; beyond them a line of the transcription is two on the page
_WIDEST_CROP, _CROP_UNIT, _BAND_UNIT = 26, 28, 20  # units; pixels to the unit, at most
_MARGIN, _OWN_REACH = 0.7, 0.4  # units
_INKED = 0.3  # a symbol whose box has no darker pixel was given a false peak
_FEWEST_TO_TUNE = 3  # symbols


def by_writer(pages: Iterable[AlignedPage], lessons: Callable[[AlignedPage], Iterable[_Lesson]]) -> list[list[_Lesson]]:
    """Return the lessons of some pages, in a list for each writer who has any."""
    found: dict[str, list[_Lesson]] = {}
    for page in pages:
        found.setdefault(page.writer, []).extend(lessons(page))
    return [own for own in found.values() if own]


def _formulas(alignment: Alignment) -> Iterator[Symbols]:
    return (part for found in alignment.found for part in found.parts if SYMBOLS.keys() >= set(part.labels))


def level_strokes(page: AlignedPage) -> list[Points]:
    return [points @ rotation(page.alignment.angle) / page.alignment.unit for points in page.strokes]


def examples(page: AlignedPage) -> Iterator[Example]:
    """Yield the formulas of a page of ink, with any joined symbols cut apart."""
    strokes = level_strokes(page)
    for formula in _formulas(page.alignment) if strokes else ():
        paths = clean([between(strokes[stroke], start, end) for stroke, start, end, _ in formula.pieces])
        example = Example(paths, np.array([piece[3] for piece in formula.pieces]), formula.labels, formula.tree)
        if example.grammatical():
            yield example


def held_out(page: AlignedPage) -> Iterator[HeldOut]:
    return (
        HeldOut(own.paths, to_latex(own.layout()), own) for own in examples(page) if len(own.labels) >= _FEWEST_TO_TUNE
    )


def joined_up(page: AlignedPage) -> Iterator[JoinedUp]:
    """Yield the formulas in which a stroke holds several symbols, as they were written."""
    strokes = level_strokes(page)
    for formula in _formulas(page.alignment) if strokes else ():
        pieces: dict[int, list[tuple[float, float, int]]] = {}
        for stroke, *piece in formula.pieces:
            pieces.setdefault(stroke, []).append(tuple(piece))  # type: ignore[arg-type]
        ligatures = [[(a[1], b[0]) for a, b in pairwise(own) if a[2] != b[2]] for own in pieces.values()]
        if any(ligatures):
            symbols = [-1 - n if ligatures[n] else own[0][2] for n, own in enumerate(pieces.values())]
            kept, owner = np.unique(symbols, return_inverse=True)
            labels = tuple(formula.labels[symbol] if symbol >= 0 else "" for symbol in kept)
            points = [strokes[stroke] for stroke in pieces]
            cuts = [(own, shares) for own, shares in zip(points, ligatures, strict=True) if shares]
            yield JoinedUp(Example(clean(points), owner, labels, ()), cuts)


def runs(alignment: Alignment, unbroken: bool) -> Iterator[list[Found]]:
    """Yield the runs of items that stand side by side. unbroken: with none missing between them."""
    for line in alignment.lines():
        run = line[:1]
        for before, found in pairwise(line):
            gap, step = found.box[0] - before.box[2], abs(found.levels[0] - before.levels[1])
            skips = found.place[1] > before.place[1] + 1
            if (
                not -1 < gap < _WIDEST_SPACE + 4 * (skips and not unbroken)
                or step > _WIDEST_STEP
                or (skips and unbroken)
            ):
                yield run
                run = []
            run.append(found)
        yield run


def axis(run: Sequence[Found]) -> tuple[float, float]:
    """Return the level at x = 0 and the slope of the axis through some items."""
    x, y = np.array([(found.box[2 * end], found.levels[end]) for found in run for end in range(2)]).T
    across = x - x.mean()
    slope = float(across @ y / (across @ across + 4 * len(x)))
    return float(np.median(y - slope * x)), slope


def _text(found: Found) -> str | None:
    return found.text if found.formula is None else None


def _legible(alignment: Alignment) -> Iterator[list[Found]]:
    return (run for run in runs(alignment, True) if not any(ILLEGIBLE in found.text for found in run))


def written_lines(page: AlignedPage) -> Iterator[list[Part]]:
    """Yield the lines of a page of ink, each level and in its own units."""
    strokes = level_strokes(page)
    for run in _legible(page.alignment) if strokes else ():
        (level, slope), size = axis(run), float(np.median([found.size for found in run]))
        matrix = np.array([[1, slope, -run[0].box[0]], [-slope, 1, -level]]) / size
        yield [
            Part(Shape.of(strokes[n] for n in found.strokes).mapped(matrix), _text(found), found.spaced)
            for found in run
        ]


def bands(page: AlignedPage) -> Iterator[Band]:
    """Yield the lines of a photographed page."""
    for run in _legible(page.alignment) if page.grey is not None else ():
        (level, slope), boxes = axis(run), np.array([found.box for found in run])
        ends = level + slope * boxes[[0, -1], [0, 2]]
        window = np.array([boxes[0, 0] - 1, ends.min() - 2.2, boxes[:, 2].max() + 1, ends.max() + 2.2])
        grey, pixels = _alone(page, window, boxes, _BAND_UNIT)
        stretches = [
            Stretch(
                _text(found), pixels * (found.box[0] - window[0]), pixels * (found.box[2] - window[0]), found.spaced
            )
            for found in run
        ]
        size = float(np.median([found.size for found in run]))
        yield Band(grey, pixels * size, pixels * (level + slope * window[0] - window[1]), slope, stretches)


def crops(page: AlignedPage) -> Iterator[Crop]:
    """Yield the formulas of a photographed page, the long ones in parts."""
    pending = list(_formulas(page.alignment)) if page.grey is not None else []
    for formula in pending:
        boxes = np.array(formula.boxes)
        window = np.array(box_of(boxes.reshape(-1, 2))) + _MARGIN * np.array([-1, -1, 1, 1])
        if window[2] - window[0] > _WIDEST_CROP:
            for half, symbols in Spelling(formula.labels, formula.tree).halves():
                pending.append(
                    replace(formula, labels=half.labels, tree=half.tree, boxes=tuple(formula.boxes[n] for n in symbols))
                )
        else:
            grey, pixels = _alone(page, window, boxes, _CROP_UNIT)
            boxes = pixels * (boxes - np.tile(window[:2], 2))
            ink, cells = inkiness(grey, pixels), (boxes + np.array([-0.5, -0.5, 1.5, 1.5])).clip(0).astype(int)
            if all(ink[top:bottom, left:right].max(initial=0) > _INKED for left, top, right, bottom in cells):
                yield Crop(grey, places_of(boxes, formula.labels), formula.labels, formula.tree)


def _alone(page: AlignedPage, window: Floats, boxes: Floats, most: float) -> tuple[Ints, float]:
    """Return a window on a picture, with only the writing near some boxes, and its pixels to the unit."""
    assert page.grey is not None
    pixels = min(page.alignment.unit, most)
    grey = levelled(page.grey, page.alignment.angle, page.alignment.unit, window.tolist(), pixels)[0]
    kept = np.zeros(grey.shape, np.float32)
    for left, top, right, bottom in (
        (pixels * (boxes - np.tile(window[:2], 2) + _OWN_REACH * np.array([-1, -1, 1, 1]))).clip(0).astype(int)
    ):
        kept[top:bottom, left:right] = 1
    side = int(0.75 * pixels) | 1
    paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    return (paper + cv2.blur(kept, (3, 3)) * (grey.astype(np.float32) - paper)).astype(np.uint8), pixels
