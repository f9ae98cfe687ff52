"""What one page of a PDF paints: as marks, and as pixels."""

import math
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from hmmrec.formats.drawings.exports import Paint, painted
from hmmrec.formats.drawings.geometry import CURVE_SAMPLES, bezier
from hmmrec.formats.drawings.marks import Box, Mark, Tool
from hmmrec.formats.limits import MAX_COORDINATE, MAX_POINTS, MAX_SHAPES, Refusal, allowed
from hmmrec.formats.readers.pdf.process import Pdfium
from hmmrec.ink.arrays import Ints, Points

MAX_PIXELS = 12_000_000  # of a page that is read as a picture
_LEAST_SCALE, _DRAWN_SCALE = 2.0, 200 / 72  # pixels to a point, for pictures and for what is painted with paths
_LEAST_SIDE, _MOST_SCALE = 1_200, 6.0  # a small page is drawn with so many pixels along it, up to this scale
_SUBPATH = re.compile("M(?:L|CCC)++")
_RUN = re.compile("L++|C++")


class Drawing:
    """Coordinates are points from the top left corner of `box`, the page as it is shown.

    marks: in the order painted, with the numbers of their objects as their `shapes`.
    is_too_much: the page has more paths than are read, and `marks` has only its pictures.
    listed: the objects that list the pen's points. dashed, undrawn: those that PDFium draws in part, or not at all.
    """

    def __init__(self, pdf: Pdfium, index: int) -> None:
        self.pdf, self.index = pdf, index
        answer, doubles = pdf.ask("shapes", index, allowed(MAX_SHAPES), allowed(MAX_POINTS))
        self.box: Box = np.array([(0, 0), answer["size"]], float)
        if not 0 < self.box[1].min() <= self.box[1].max() < 1e9:
            raise Refusal("the page has no size that can be shown")
        self._small_scale = min(_LEAST_SIDE / float(self.box.max()), _MOST_SCALE)
        self.has_text, self.breaks_off, shapes = answer["has_text"], answer["breaks_off"], answer["shapes"]
        self.is_too_much: bool = answer["is_too_much"]
        self.listed = {shape["number"] for shape in shapes if shape.get("is_listed")}
        self.dashed = {shape["number"] for shape in shapes if shape.get("is_dashed")}
        self.undrawn = {shape["number"] for shape in shapes if not shape.get("is_drawn", True)}
        self._pixels = {shape["number"]: shape["pixels"] for shape in shapes if "pixels" in shape}
        points = np.nan_to_num(np.frombuffer(doubles).reshape(-1, 2)).clip(-MAX_COORDINATE, MAX_COORDINATE)
        curves = sum(shape["kinds"].count("C") for shape in shapes) // 3
        samples = min(CURVE_SAMPLES, max(1, 3 + (allowed(MAX_POINTS) - len(points)) // max(1, curves)))
        self.marks = [mark for shape in shapes for mark in _marks(shape, points[shape["start"] :], samples)]
        self.pictures = [mark for mark in self.marks if mark.tool is Tool.PICTURE]

    @cached_property
    def proof_scale(self) -> float:
        """Pixels to a point, in the pictures that show what can be seen."""
        return _within(max(_LEAST_SCALE, self._small_scale), self.box, MAX_PIXELS)

    @cached_property
    def shown(self) -> Ints:
        """The page without its typed text, at `proof_scale`."""
        return self.proof()

    def proof(self, without: Iterable[int] = (), with_text: bool = False) -> Ints:
        return render(self.pdf, self.index, self.box, self.proof_scale, without, with_text)

    def scale_for(self, pictures: list[Mark], box: Box) -> float:
        """Return the pixels to a point at which a box is read: those of the largest of some pictures, if any."""
        areas = {mark: float(np.ptp(mark.box, axis=0).prod()) for mark in pictures}
        largest = max(areas, key=areas.__getitem__, default=None)
        if largest is None or not areas[largest] > 0.1 * np.ptp(box, axis=0).prod():
            return _within(max(_DRAWN_SCALE, self._small_scale), box, MAX_PIXELS)
        scale = math.sqrt(self._pixels[largest.shapes[0]] / areas[largest])
        return _within(max(_LEAST_SCALE, scale), box, MAX_PIXELS)


def render(pdf: Pdfium, index: int, box: Box, scale: float, without: Iterable[int], with_text: bool = False) -> Ints:
    """Return a part of a page as (height, width, 3) bytes of red, green and blue, without some objects."""
    request = index, box.ravel().tolist(), scale, sorted(set(without)), with_text
    (width, height, stride), pixels = pdf.ask("render", *request)
    return np.frombuffer(pixels, np.uint8).reshape(height, stride)[:, : 3 * width].reshape(height, width, 3)


def shapes_of(marks: Iterable[Mark]) -> list[int]:
    return [number for mark in marks for number in mark.shapes]


def _within(scale: float, box: Box, pixels: int) -> float:
    width, height = np.ptp(box, axis=0).clip(1).tolist()
    return min(scale, math.sqrt(pixels / (width * height)), pixels / 200 / max(width, height))


def _marks(shape: dict[str, Any], points: Points, samples: int) -> list[Mark]:
    if len(shape["kinds"]) > 100 and not shape["stroke"][1]:  # an outline, whose curves are short
        samples = min(samples, 4)
    paths = [_path(subpath[0], points[subpath.start() :], samples) for subpath in _SUBPATH.finditer(shape["kinds"])]
    if not paths:
        return []
    mark = Mark(paths, f"shape {shape['number'] + 1}", shapes=(shape["number"],))
    mark.even_odd, mark.blends = shape.get("even_odd", False), shape.get("blends", False)
    if "fill" not in shape:
        mark.tool = Tool.PICTURE
        return [mark]
    mark.is_piece = shape["kinds"] in ("ML", "MCCC")
    return painted(mark, _paint(*shape["fill"]), _paint(*shape["stroke"]), shape["width"])


def _paint(colour: list[float] | None, opacity: float) -> Paint:
    return None if colour is None else (colour[0], colour[1], colour[2]), opacity


def _path(kinds: str, points: Points, samples: int) -> Points:
    if "C" not in kinds:
        return points[: len(kinds)]
    pieces = [points[:1]]
    for run in _RUN.finditer(kinds):
        if run[0][0] == "L":
            pieces.append(points[run.start() : run.end()])
        else:
            controls = points[np.arange(run.start() - 1, run.end() - 1, 3)[:, None] + np.arange(4)]
            pieces.append(bezier(controls, samples).reshape(-1, 2))
    return np.concatenate(pieces)
