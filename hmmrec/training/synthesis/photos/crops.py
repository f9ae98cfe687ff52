"""Pictures of one formula with the place of each symbol, as the detector learns from them."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from hmmrec.features.geometry import group_boxes
from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.ink.cleaning import resample
from hmmrec.layout.grammar import Edge
from hmmrec.notation.layout import KINDS, NEXT_ROW
from hmmrec.notation.symbols import Role, describe
from hmmrec.pictures.detection import MASK_ZOOM
from hmmrec.pictures.peaks import UNIT, unit_of
from hmmrec.training.corpora.examples import Example
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.annotations import annotation
from hmmrec.training.synthesis.augmentation import distort, into_box
from hmmrec.training.synthesis.dividers import divider
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.fonts import printed_formula
from hmmrec.training.synthesis.photos.shapes import Shape, draw, smooth_noise
from hmmrec.training.synthesis.stream import Stream

TALLEST, WIDEST = 176, 640  # pixels
_PRINTED = 0.07
_SIZE_SPREAD = 0.14
_PIXELS_A_SYMBOL = 520  # sparser crops teach less for their cost, and are drawn less often


@dataclass(frozen=True)
class Crop:
    """A grey picture and its truth. places: (symbols, 6), as `hmmrec.pictures.peaks` has them.

    lines: the centre lines of the formula's strokes, `MASK_ZOOM` times as large, if they are known.
    """

    grey: Ints
    places: Floats
    labels: tuple[str, ...]
    tree: tuple[Edge, ...]
    lines: Ints | None = None


def places_of(box: Floats, labels: Sequence[str]) -> Floats:
    """Return boxes with their anchors: the centre, or the tick of a root, whose centre is another symbol's."""
    anchors = (box[:, :2] + box[:, 2:]) / 2
    roots = [describe(label).role == Role.ROOT for label in labels]
    anchors[roots, 0] = np.minimum(anchors[:, 0], box[:, 0] + 0.25 * (box[:, 3] - box[:, 1]))[roots]
    return np.hstack([anchors, box]).astype(np.float32)


def crowded(example: Example, rng: random.Random) -> Example:
    """Let the symbols grow into the gaps between them, as they do on paper."""
    box = group_boxes(example.paths, example.groups())
    centres, sides = (box[:, :2] + box[:, 2:]) / 2, box[:, 2:] - box[:, :2]
    growth = 1 + np.array([rng.uniform(0.03, 0.35), rng.uniform(0, 0.2)]) / np.maximum(sides, 1) ** 2
    own = centres[example.owner, None]
    paths = (own + (example.paths - own) * growth[example.owner, None]) * (rng.uniform(0.68, 1), 1)
    return replace(example, paths=paths.astype(np.float32))


class Crops:
    """Makes synthetic crops, and varies real ones."""

    def __init__(self, stream: Stream, papers: Sequence[Ints]) -> None:
        self.stream, self.rng = stream, stream.rng
        self.camera = Camera(papers, self.rng)
        self._neighbours: list[Shape] = []

    def synthetic(self) -> Crop:
        while not (crop := self._synthetic()):
            pass
        return crop

    def _synthetic(self) -> Crop | None:
        rng, printed = self.rng, self.rng.random() < _PRINTED
        if printed:
            example, by_hand = self._answered(printed_formula(self.stream.formulas.draw(0.3), rng))
        else:
            example = distort(self.stream.written(), self.stream.array_rng)
            example = crowded(example, rng) if rng.random() < 0.6 else example
            by_hand = np.ones(len(example.paths), bool)
        box = group_boxes(example.paths, example.groups())
        unit = UNIT * math.exp(rng.gauss(0, _SIZE_SPREAD))
        scale = unit / unit_of(box, example.labels)
        tight = rng.random() < 0.75
        margins = unit * np.array([rng.uniform(-0.03, 0.35) if tight else rng.uniform(0.1, 0.9) for _ in range(4)])
        corner = margins[:2] - scale * box[:, :2].min(axis=0)
        box = box * scale + np.tile(corner, 2)
        width, height = np.maximum(box[:, 2:].max(axis=0) + margins[2:], 8).astype(int).tolist()
        if height > TALLEST or width > WIDEST or rng.random() > (_PIXELS_A_SYMBOL * len(box) / height / width) ** 1.5:
            return None
        paths = example.paths * scale + corner
        formula = Shape.of(paths, printed)
        kept = np.ones(len(box), bool)
        extras = [*self._around(formula, unit), *self._marks(formula, unit)] if len(box) > 1 else []
        if rng.random() < 0.4 and (line := divider(example, box / unit, rng)) is not None:
            extras.append(Shape.of([line]).moved(0, 0, unit))
        if not printed and rng.random() < 0.14 and (struck := _plain_operand(example, box, rng)) is not None:
            kept[struck] = False
            area = doodles.grown(tuple((box[struck] / unit).tolist()), rng, 0, 0.2)
            extras.append(Shape.of(doodles.scribble(area, rng)).moved(0, 0, unit))
        self._neighbours = [*self._neighbours[-20:], formula.moved(0, 0, 1 / unit)]
        grey = self.camera.shoot(
            [*_shapes(paths, by_hand), *extras], (height, width), unit, plain=0.4 if printed else 0.1
        )
        if tight and rng.random() < 0.07:
            _black_corners(grey, rng)
        lines = np.zeros((MASK_ZOOM * height, MASK_ZOOM * width), np.uint8)
        for shape in _shapes(paths[kept[example.owner]], by_hand[kept[example.owner]]):
            draw(lines, shape, 1, 2, MASK_ZOOM)
        labels, tree = _without(example, kept)
        return Crop(grey, places_of(box[kept], labels), labels, tree, lines)

    def _answered(self, printed: Example) -> tuple[Example, Bools]:
        """Now and then write what follows the last equals sign by hand. Return too which paths are a pen's."""
        rng, groups = self.rng, printed.groups()
        box = group_boxes(printed.paths, groups)
        start = max((own[2] for own, label in zip(box, printed.labels, strict=True) if label == "="), default=np.inf)
        answer = (box[:, 0] > start) & np.isin(printed.labels, self.stream.labels) & (rng.random() < 0.6)
        origin, growth, pieces = np.array([min(start, 1e6), -0.4] * 2), rng.uniform(1, 1.6), []
        for symbol, label in enumerate(printed.labels):
            place = (origin + growth * (box[symbol] - origin)).tolist()
            glyph = (
                into_box(self.stream.bank.draw(label, rng), place, describe(label).shape) if answer[symbol] else None
            )
            pieces.append(
                printed.paths[list(groups[symbol])] if glyph is None else resample(glyph, printed.paths.shape[1])
            )
        owner = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        has_rows = any(KINDS[kind] == NEXT_ROW for *_, kind in printed.tree)
        if has_rows or any(describe(label).role in (Role.ROOT, Role.BAR) for label in np.array(printed.labels)[answer]):
            return printed, np.zeros(len(printed.paths), bool)
        return replace(printed, paths=np.concatenate(pieces), owner=owner), answer[owner]

    def _around(self, formula: Shape, unit: float) -> list[Shape]:
        """Return the lines above and below, and the writing on each side, of which the crop holds a sliver."""
        rng, (left, top, right, bottom), shapes = self.rng, formula.box, []
        if not self._neighbours or max(left, top) > 0.5 * unit or rng.random() < 0.45:
            return []
        for side in rng.sample((0, 0, 1, 1, 2, 3), rng.choice((1, 1, 2))):
            other = rng.choice(self._neighbours).moved(0, 0, unit)
            own, gap = other.box, unit * rng.uniform(-0.25, 0.2)
            x, y = rng.uniform(-own[2] / 2, right - unit), (top + bottom - own[1] - own[3]) / 2
            beside = unit * rng.uniform(0.1, 0.4)
            shifts = (
                (x, top - gap - own[3]),
                (x, bottom + gap - own[1]),
                (left - beside - own[2], y),
                (right + beside - own[0], y),
            )
            shapes.append(other.moved(*shifts[side]))
        return shapes

    def _marks(self, formula: Shape, unit: float) -> list[Shape]:
        """Return an underline, a box, a ring, a teacher's tick across the formula, or a mark on a part of it."""
        rng, chance = self.rng, self.rng.random()
        box = left, top, right, bottom = formula.moved(0, 0, 1 / unit).box
        if chance < 0.05:
            strokes = doodles.underlines((left, top, right, bottom - 0.2), rng)
        elif chance < 0.08:
            strokes = rng.choice((doodles.rectangle, doodles.ring))(doodles.grown(box, rng, 0.1, 0.5), rng)
        elif chance < 0.11:
            x = rng.uniform(left, right)
            corners = [
                (x - 1, bottom - rng.uniform(-1, 1)),
                (x, bottom + rng.uniform(0, 1)),
                (x + rng.uniform(2, 8), top - 2),
            ]
            strokes = [doodles.through(corners, rng)]
        else:
            strokes = annotation(formula.moved(0, 0, 1 / unit).strokes(), rng) if chance < 0.22 else []
        return [Shape.of(strokes).moved(0, 0, unit)] if strokes else []

    def varied(self, crop: Crop) -> Crop:
        """Return a real crop at about the detector's size, stretched, slanted, bent and worn."""
        rng, box = self.rng, crop.places[:, 2:]
        scale = UNIT * math.exp(rng.gauss(0, _SIZE_SPREAD)) / unit_of(box, crop.labels)
        stretch, slant, tilt = math.exp(rng.gauss(0, 0.12)), rng.gauss(0, 0.12), rng.gauss(0, 0.02)
        height, width = crop.grey.shape
        scale = min(scale, 0.85 * TALLEST / height, 0.85 * WIDEST / width / stretch)
        small = (max(round(width * scale * stretch), 4), max(round(height * scale), 4))
        grey: np.ndarray = cv2.resize(crop.grey, small, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
        box = box * np.tile((small[0] / width, small[1] / height), 2)
        slant, tilt = slant * min(1, 50 / small[1]), tilt * min(1, 200 / small[0])
        margins = [rng.uniform(0, 8) if rng.random() < 0.15 else 0 for _ in range(4)]
        size = (
            small[0] + abs(slant) * small[1] + margins[0] + margins[2],
            small[1] + abs(tilt) * small[0] + margins[1] + margins[3],
        )
        x, y = np.meshgrid(
            *(
                np.arange(min(round(side), most), dtype=np.float32)
                for side, most in zip(size, (WIDEST, TALLEST), strict=True)
            )
        )
        matrix = np.array([[1, slant], [tilt, 1]])
        shift = np.array([max(-slant * small[1], 0) + margins[0], max(-tilt * small[0], 0) + margins[1]])
        back = np.linalg.inv(matrix).astype(np.float32)
        x, y = x - np.float32(shift[0]), y - np.float32(shift[1])
        bend = rng.uniform(0, 0.9)
        sources = [row[0] * x + row[1] * y + bend * smooth_noise(x.shape, 11, rng) for row in back]
        paper = float(np.quantile(grey[::2, ::2], 0.6))
        grey = cv2.remap(
            grey, sources[0], sources[1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_CONSTANT, borderValue=paper
        )
        centres, half = (box[:, :2] + box[:, 2:]) / 2 @ matrix.T + shift, (box[:, 2:] - box[:, :2]) / 2
        if rng.random() < 0.25:  # a broader or a finer pen
            other = (cv2.erode if rng.random() < 0.6 else cv2.dilate)(
                grey, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
            )
            share = rng.uniform(0.15, 0.5)
            grey = cv2.addWeighted(grey, 1 - share, other, share, 0)
        if rng.random() < 0.6:
            value = grey.astype(np.float32) / (paper + 1)
            if rng.random() < 0.2:
                value *= 1 - rng.uniform(0.1, 0.7) * (1 - value.min()) * self.camera.ruling(x.shape, UNIT)
            grey = self.camera.develop(value, UNIT, harm=0.5)
        if rng.random() < 0.04:
            _black_corners(grey, rng)
        return replace(
            crop,
            grey=np.asarray(grey, np.uint8),
            places=places_of(np.hstack([centres - half, centres + half]), crop.labels),
        )


def _shapes(paths: Floats, by_hand: Bools) -> list[Shape]:
    return [Shape.of(paths[by_hand == own], filled=not own) for own in (True, False) if (by_hand == own).any()]


def _plain_operand(example: Example, box: Floats, rng: random.Random) -> int | None:
    """Return a symbol that may be scribbled out: one in a row, with nothing else hanging from it."""
    symbol = rng.randrange(len(box))
    parent, _, kind = example.tree[symbol]
    others = [own for above, child, own in example.tree if above == symbol != child]
    plain = describe(example.labels[symbol]).unicode.isalnum() and parent != symbol and not kind and not any(others)
    return symbol if plain else None


def _without(example: Example, kept: np.ndarray) -> tuple[tuple[str, ...], tuple[Edge, ...]]:
    number = (np.cumsum(kept) - 1).tolist()
    tree = tuple(
        (number[parent if kept[parent] else example.tree[parent][0]], number[child], kind)
        for parent, child, kind in example.tree
        if kept[child]
    )
    return tuple(label for label, own in zip(example.labels, kept, strict=True) if own), tree


def _black_corners(grey: np.ndarray, rng: random.Random) -> None:
    """Blacken the slivers that a turned crop leaves."""
    shade = rng.choice((0, 0, 0, rng.randint(0, 255)))
    for turns in range(4):
        side = np.rot90(grey, turns)
        depth = np.linspace(rng.uniform(0, 5), rng.uniform(-2, 0), side.shape[1])
        side[np.arange(len(side))[:, None] < depth] = shade
