"""The survey network, and the tiles of synthetic pages and real crops that it learns from."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.layout.edges import on_main_line
from hmmrec.notation.layout import KINDS, NEXT_ROW
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.frames import rotation
from hmmrec.pictures.survey import CELL, SURVEY_UNIT, Stuff, survey_input
from hmmrec.training.aligning.layouts import PHOTO_UNIT, Photo
from hmmrec.training.networks.loop.device import training_device
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.loop.varying import noisy, smooth
from hmmrec.training.networks.pictures.layers import Merge
from hmmrec.training.networks.recognition import Convolution, Residual
from hmmrec.training.networks.recognition_tasks import percent_wrong
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.crops import Crop, unit_of
from hmmrec.training.synthesis.photos.lines import Lines, Part, ReusedLines
from hmmrec.training.synthesis.photos.pages import NOT_WRITING, UNKNOWN, Composer, Sheet, window
from hmmrec.training.synthesis.photos.shapes import Shape, cover, draw, extent
from hmmrec.training.synthesis.photos.surroundings import surround

_HEIGHT, _WIDTH, _TILES = 192, 288, 6
_STUFF, _AXIS, _RISE, _SIZE, _SLOPE, _TURN, _PRINT = range(7)  # the planes of the truth
_UNKNOWN = -99.0
_PHOTOGRAPHED, _FROM_NOTES = 0.45, 0.55  # of the pages; of the others
_TUNING_TILES, _WIDE = 2, 0.7  # of each page; units
_Page = TypeVar("_Page", Sheet, Photo)


class SurveyNetwork(nn.Module):
    """From `survey_input` (batch, 3, height, width), to maps with their channels first.

    cells: for every second pixel, the logits of each `Stuff`; the log odds of lying on a line's axis; and how far
    below the cell its line's axis is, in `SURVEY_UNIT`. style: for every fourth pixel, the log of the writing's size
    in `SURVEY_UNIT`; its slope; the logits of 0 to 3 quarter turns anticlockwise; and the log odds of print.
    """

    INPUTS = ("pixels",)
    OUTPUTS = ("cells", "style")

    def __init__(self) -> None:
        super().__init__()
        self.by4 = nn.Sequential(Convolution(3, 16, (4, 4), 2), Convolution(16, 40, (4, 4), 2), Residual(40))
        self.by8 = nn.Sequential(Convolution(40, 64, (4, 4), 2), Residual(64))
        self.by16 = nn.Sequential(Convolution(64, 96, (3, 3), 2), Residual(96, (3, 3), (1, 7)))
        self.by32 = nn.Sequential(Convolution(96, 96, (3, 3), 2), Residual(96))
        self.deeper8, self.deeper16 = Residual(64, start=0), Residual(96, (1, 7), (3, 3), start=0)
        self.up16, self.up8, self.up4 = Merge(96, 96), Merge(96, 64), Merge(64, 40)
        self.cell_head, self.style_head = nn.Conv2d(40, 4 * (len(Stuff) + 2), 1), nn.Conv2d(64, 7, 1)

    def forward(self, pixels: Tensor) -> tuple[Tensor, Tensor]:
        by4 = self.by4(pixels)
        by8 = self.deeper8(self.by8(by4))
        by16 = self.deeper16(self.by16(by8))
        coarse = self.up8(self.up16(self.by32(by16), by16), by8)
        cells = functional.pixel_shuffle(self.cell_head(self.up4(coarse, by4)), 2)
        return cells.float(), functional.interpolate(self.style_head(coarse), scale_factor=2.0).float()


@dataclass(frozen=True)
class RealPages:
    """Aligned pages, a list for each writer: of ink, to be drawn, and of photographs. lines: those of the ink."""

    sheets: Sequence[Sequence[Sheet]] = ()
    photos: Sequence[Sequence[Photo]] = ()
    lines: Sequence[Sequence[Sequence[Part]]] = ()


class SurveyTask:
    """scenes: photographed pages without their writing. real: aligned crops, which show real sizes and paper."""

    def __init__(
        self,
        lines: Lines,
        camera: Camera,
        scenes: Sequence[Ints],
        real: Sequence[Crop],
        pages: RealPages,
        tune: RealPages,
    ) -> None:
        self.lines, self.rng = ReusedLines(lines, pages.lines), lines.rng
        self.camera, self.scenes, self.real = camera, scenes, real
        self.photos, self._tiles = pages.photos, _TILES * training_device().scale
        self.sheets = [
            [replace(sheet, items=[item for item in sheet.items if item.stuff != UNKNOWN]) for sheet in own]
            for own in pages.sheets
        ]
        lines.stream.seed(0)
        self.tune = [
            _batch([self._photo(photo, SURVEY_UNIT, 0) for _ in range(_TUNING_TILES)])
            for own in tune.photos
            for photo in own
        ]

    def sample(self) -> dict[str, np.ndarray]:
        return {"pixels": np.zeros((1, 3, 64, 96), np.float32)}

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.lines.source.stream.seed(seed)
        while True:
            yield _batch([self._page() if tile % _TILES else self._crops() for tile in range(self._tiles)])

    def varied(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        """Shift the tiles by a few cells, which the network's strides make new to it, and change their contrast."""
        pixels, truth = batch["pixels"], batch["truth"].clone()
        down, across = self.rng.randrange(8), self.rng.randrange(8)
        truth[:, :, _HEIGHT // CELL - down :], truth[..., _WIDTH // CELL - across :] = _UNKNOWN, _UNKNOWN
        gain = 1 + 0.12 * smooth(pixels, len(pixels), (_HEIGHT, _WIDTH), (20, 20))[..., None]
        pixels = noisy(pixels * gain, 0.02).roll((CELL * down, CELL * across), (1, 2))
        return {"pixels": pixels, "truth": truth.roll((down, across), (2, 3))}

    def _by_writer(self, pages: Sequence[Sequence[_Page]]) -> _Page:
        return self.rng.choice(self.rng.choices(pages, [len(own) ** 0.5 for own in pages])[0])

    def _photo(self, photo: Photo, unit: float, turns: int) -> tuple[Floats, Floats]:
        """Return a tile of a real photograph."""
        rng, size = self.rng, (_WIDTH, _HEIGHT) if turns % 2 else (_HEIGHT, _WIDTH)
        matrix = unit / PHOTO_UNIT * self._turn()[1]
        start, end = rng.choice(photo.sheet.axes)
        middle = np.array([size[1] * rng.uniform(0.15, 0.85), size[0] * rng.uniform(0.1, 0.9)])
        matrix = np.column_stack([matrix, middle - matrix @ (start + rng.random() * (end - start))])
        grey = cv2.GaussianBlur(photo.grey, (0, 0), 0.4 * PHOTO_UNIT / unit) if unit < 0.8 * PHOTO_UNIT else photo.grey
        grey = cv2.warpAffine(grey, matrix, size[::-1], borderValue=float(np.median(photo.grey[::9, ::9])))
        if rng.random() < 0.4:
            grey = self.camera.develop(grey.astype(np.float32) / (int(grey.max()) + 1), unit, harm=0.4)
        fine = cv2.warpAffine(photo.owner, matrix, size[::-1], flags=cv2.INTER_NEAREST)
        facts = np.array([(stuff, line, -1) for stuff, line in photo.facts])
        return _turned(np.asarray(grey, np.uint8), _truth_of(fine, facts, photo.sheet.mapped(matrix), unit), turns)

    def _turn(self) -> tuple[float, Floats]:
        """Return a slope, and a map that gives a page that slope and stretches it a little."""
        rng = self.rng
        slope = rng.uniform(-0.6, 0.6) if rng.random() < 0.08 else rng.gauss(0, 0.03)
        return slope, rotation(slope) @ [[math.exp(rng.gauss(0, 0.08)), rng.gauss(0, 0.04)], [0, 1]]

    def _unit(self) -> float:
        if self.rng.random() < 0.7:
            return SURVEY_UNIT * math.exp(self.rng.gauss(0, 0.17))
        return math.exp(self.rng.uniform(math.log(4), math.log(36)))

    def _page(self) -> tuple[Floats, Floats]:
        rng, unit = self.rng, self._unit()
        turns = rng.choice((1, 2, 3)) if rng.random() < 0.15 else 0
        size = height, width = (_WIDTH, _HEIGHT) if turns % 2 else (_HEIGHT, _WIDTH)
        if rng.random() < _PHOTOGRAPHED * bool(self.photos):
            return self._photo(self._by_writer(self.photos), unit, turns)
        composer = Composer(self.lines, width / unit, height / unit)
        if self.sheets and rng.random() < _FROM_NOTES:
            sheet = window(self._by_writer(self.sheets), width / unit, height / unit, rng)
        else:
            sheet = composer.full() if rng.random() < 0.8 else composer.sparse(rng.choice((1, 1, 2, 3)))
        slope, turn = self._turn()
        middle = np.array([width, height]) / 2
        sheet = sheet.mapped(np.column_stack([unit * turn, middle - turn @ middle]))
        truth, plain = _truth(sheet, size, unit), rng.random() < 0.33
        shapes = [item.shape for item in sheet.items]
        if plain:
            grey = self.camera.shoot(shapes, size, unit, plain=1)
        else:
            value = self.camera.sheet(cover(shapes, size, unit, rng, plain=False), unit, slope)
            value = self._darkened(value) if rng.random() < 0.1 else value
            hidden = surround(value, unit, self.scenes, rng)[::CELL, ::CELL]
            truth[:, hidden] = _blank((1, 1))[:, 0]
            grey = self.camera.develop(value, unit, harm=0.6)
        return _turned(grey, truth, turns)

    def _darkened(self, value: Floats) -> Floats:
        """Return light writing on a dark board or screen."""
        return self.rng.uniform(0.05, 0.35) + (1 - value).clip(0)

    def _crops(self) -> tuple[Floats, Floats]:
        """Return a tile of small pictures, each cropped to one formula, with nothing between them."""
        pixels, truth = np.zeros((_HEIGHT, _WIDTH, 3), np.float32), _blank((_HEIGHT // CELL, _WIDTH // CELL))
        x = y = bottom = 0
        while y < _HEIGHT - 16:
            grey, own = self._real() if self.real and self.rng.random() < 0.5 else self._alone()
            rows, columns = min(len(grey), _HEIGHT - y) // CELL, min(grey.shape[1], _WIDTH - x) // CELL
            pixels[y : y + CELL * rows, x : x + CELL * columns] = survey_input(grey)[: CELL * rows, : CELL * columns]
            truth[:, y // CELL : y // CELL + rows, x // CELL : x // CELL + columns] = own[:, :rows, :columns]
            x, bottom = x + CELL * columns + 16, max(bottom, y + CELL * rows + 8)
            x, y = (0, bottom) if x > _WIDTH - 70 else (x, y)
        return pixels, truth

    def _alone(self) -> tuple[Ints, Floats]:
        rng, unit = self.rng, min(self._unit(), 26)
        sheet = Composer(self.lines, 40, 40).alone()
        left, top, right, bottom = extent(item.shape for item in sheet.items)
        margins = [rng.uniform(0, 0.4 if rng.random() < 0.7 else 1.5) for _ in range(4)]
        sheet = sheet.mapped(unit * np.array([[1, 0, margins[0] - left], [0, 1, margins[1] - top]]))
        sides = bottom - top + margins[1] + margins[3], right - left + margins[0] + margins[2]
        size = tuple(min(max(CELL * int(unit * side / CELL), 8), _WIDTH) for side in sides)
        grey = self.camera.shoot([item.shape for item in sheet.items], (size[0], size[1]), unit, plain=0.4)
        return 255 - grey if rng.random() < 0.06 else grey, _truth(sheet, (size[0], size[1]), unit)

    def _real(self) -> tuple[Ints, Floats]:
        crop, unit = self.rng.choice(self.real), min(self._unit(), 26)
        scale = unit / unit_of(crop.places[:, 2:], crop.labels)
        rows, columns = (max(int(side * scale / CELL), 4) for side in crop.grey.shape)
        grey: np.ndarray = np.asarray(
            cv2.resize(crop.grey, (CELL * columns, CELL * rows), interpolation=cv2.INTER_AREA)
        )
        places = crop.places * np.tile((columns / crop.grey.shape[1], rows / crop.grey.shape[0]), 3)
        inked, inside = (
            cv2.resize(inkiness(grey, unit), (columns, rows), interpolation=cv2.INTER_AREA),
            np.zeros((rows, columns), bool),
        )
        for left, top, right, bottom in places[:, 2:].clip(0).round().astype(int).tolist():
            inside[top : bottom + 1, left : right + 1] = True
        truth, at = _blank((rows, columns)), inside & (inked > 0.35)
        truth[_STUFF][inked > 0.1], truth[_AXIS] = _UNKNOWN, _UNKNOWN
        truth[_STUFF][at], truth[_SIZE][at], truth[_TURN][at] = Stuff.MATHS, math.log(unit / SURVEY_UNIT), 0
        main = [n for n in range(len(places)) if on_main_line(crop.tree, n)]
        if _finds_lines(unit) and len(main) > 2 and not any(KINDS[kind] == NEXT_ROW for *_, kind in crop.tree):
            level = float(np.median(places[main, 1]))
            truth[_RISE][at] = (level - np.nonzero(at)[0] - 0.5) * CELL / SURVEY_UNIT
        return grey, truth

    def loss(self, network: SurveyNetwork, batch: dict[str, Tensor]) -> Tensor:
        cells, style = network(batch["pixels"].permute(0, 3, 1, 2))
        truth, cells = batch["truth"].transpose(0, 1), cells.permute(0, 2, 3, 1)
        known = truth != _UNKNOWN
        stuff = torch.where(known[_STUFF], truth[_STUFF], -100).long().flatten()
        weights = torch.tensor([0.4, 1, 1, 1.5, 1.5, 1.5, 0.7], device=stuff.device)
        logs = cells[..., :-2].flatten(0, 2).log_softmax(1)
        not_writing = torch.cat([logs[:, :1], logs[:, Stuff.FIGURE :]], 1).logsumexp(1, keepdim=True)
        loss = functional.nll_loss(torch.cat([logs, not_writing], 1), stuff, weights, reduction="sum")
        on_axis = known[_AXIS].float()
        loss = loss + functional.binary_cross_entropy_with_logits(
            cells[..., -2], truth[_AXIS] * on_axis, on_axis, reduction="sum"
        )
        loss = loss + 1.2 * ((cells[..., -1] - truth[_RISE]).abs() * known[_RISE]).sum()
        style, known = functional.interpolate(style, scale_factor=2.0).transpose(0, 1), known & known[_SIZE]
        losses = {
            _SIZE: 1.5 * (style[0] - truth[_SIZE]).abs(),
            _SLOPE: 3 * (style[1] - truth[_SLOPE]).abs(),
            _TURN: -0.4 * style[2:6].log_softmax(0).gather(0, truth[_TURN].clamp(min=0).long()[None])[0],
            _PRINT: 0.2
            * functional.binary_cross_entropy_with_logits(style[6], truth[_PRINT].clamp(min=0), reduction="none"),
        }
        return (loss + sum((own * known[plane]).sum() for plane, own in losses.items())) / (1200 * self._tiles)

    def report(self, network: SurveyNetwork) -> Score:
        """Count the cells of photographed writing of a wrong kind, and those that point wide of their line's axis."""
        hits = []
        for arrays in self.tune:
            batch = to_tensors(arrays, network)
            cells, truth = network(batch["pixels"].permute(0, 3, 1, 2))[0], batch["truth"]
            written, found = truth[:, _RISE] != _UNKNOWN, cells[:, :-2].argmax(1)
            is_writing = (found == Stuff.MATHS) | (found == Stuff.WORDS)
            hits.append(
                {
                    "kinds": (found == truth[:, _STUFF])[written],
                    "lines": ((cells[:, -1] - truth[:, _RISE]).abs() < _WIDE)[written],
                    "others": ~is_writing[truth[:, _STUFF] == NOT_WRITING],
                }
            )
        return percent_wrong(hits)


def _batch(tiles: Sequence[tuple[Floats, Floats]]) -> dict[str, np.ndarray]:
    pixels, truth = zip(*tiles, strict=True)
    return {"pixels": np.stack(pixels), "truth": np.stack(truth)}


def _turned(grey: Ints, truth: Floats, turns: int) -> tuple[Floats, Floats]:
    """Return a tile's input and truth after some quarter turns."""
    if turns:
        grey, truth = np.ascontiguousarray(np.rot90(grey, turns)), np.rot90(truth, turns, (1, 2))
        truth[[_AXIS, _RISE, _SLOPE]] = _UNKNOWN
        truth[_STUFF][truth[_STUFF] > 0] = _UNKNOWN
        truth[_TURN][truth[_TURN] == 0] = turns
    return survey_input(grey), truth


def _finds_lines(unit: float) -> bool:
    return 0.62 < unit / SURVEY_UNIT < 1.7


def _blank(cells: tuple[int, int]) -> Floats:
    truth = np.full((7, *cells), _UNKNOWN, np.float32)
    truth[[_STUFF, _AXIS]] = 0
    return truth


def _truth(sheet: Sheet, size: tuple[int, int], unit: float) -> Floats:
    fine = np.zeros(size, np.uint16)
    for number, item in sorted(enumerate(sheet.items, 1), key=lambda own: own[1].line):
        draw(fine, item.shape, number, 1)
    facts = np.array([(item.stuff, item.line, item.shape.filled) for item in sheet.items], int).reshape(-1, 3)
    return _truth_of(fine, facts, sheet, unit)


def _truth_of(fine: np.ndarray, facts: Ints, sheet: Sheet, unit: float) -> Floats:
    """fine: for each pixel, 1 more than the number of its row in `facts`: its kind, line, and whether it is print."""
    size = fine.shape
    cells = size[0] // CELL, size[1] // CELL
    truth, owner = _blank(cells), fine.reshape(cells[0], CELL, cells[1], CELL).max(axis=(1, 3)).astype(int)
    truth[_STUFF][cv2.dilate((owner > 0).view(np.uint8), np.ones((3, 3), np.uint8)) > 0] = _UNKNOWN
    rows, columns = np.nonzero(owner)
    stuff, line, printed = facts[owner[rows, columns] - 1].T
    truth[_STUFF, rows, columns], printed = (np.where(own < 0, _UNKNOWN, own) for own in (stuff, printed))
    unsure = np.zeros(cells, np.uint8)
    unsure[rows, columns] = stuff == UNKNOWN
    if sheet.axes:
        rows, columns, printed, line = (values[line >= 0] for values in (rows, columns, printed, line))
        (x, y), (far_x, far_y) = np.array(sheet.axes)[line].transpose(1, 2, 0)
        slope = (far_y - y) / np.maximum(far_x - x, 1e-3)
        rise = (y + slope * (CELL * (columns + 0.5) - x) - CELL * (rows + 0.5)) / SURVEY_UNIT
        sizes = np.log(np.array(sheet.sizes)[line] / SURVEY_UNIT)
        truth[_RISE:, rows, columns] = rise, sizes, np.arctan(slope), np.zeros_like(rise), printed
        band = np.zeros((2 * size[0], 2 * size[1]), np.uint8)
        draw(band, Shape.of(sheet.axes), 255, max(round(1.1 * unit), 1), 2)
        truth[_AXIS] = cv2.resize(band, cells[::-1], interpolation=cv2.INTER_AREA) / 255
        truth[_AXIS][(cv2.dilate(unsure, np.ones((3, 3), np.uint8)) > 0) & (truth[_AXIS] == 0)] = _UNKNOWN
    if not _finds_lines(unit):
        truth[[_AXIS, _RISE]] = _UNKNOWN
    return truth
