"""The survey network, and the tiles of synthetic pages and real crops that it learns from."""

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.layout.edges import on_main_line
from hmmrec.notation.layout import KINDS, NEXT_ROW
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.survey import CELL, SURVEY_UNIT, Stuff, survey_input
from hmmrec.training.networks.pictures.layers import Merge, Residual
from hmmrec.training.networks.recognition import Convolution
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.crops import Crop, unit_of
from hmmrec.training.synthesis.photos.lines import Lines, ReusedLines
from hmmrec.training.synthesis.photos.pages import Composer, Sheet
from hmmrec.training.synthesis.photos.real_pages import window
from hmmrec.training.synthesis.photos.shapes import Shape, cover, draw, extent
from hmmrec.training.synthesis.photos.surroundings import surround

_HEIGHT, _WIDTH, _TILES = 192, 288, 6
_STUFF, _AXIS, _RISE, _SIZE, _SLOPE, _TURN, _PRINT = range(7)  # the planes of the truth
_UNKNOWN = -99.0
_FROM_NOTES = 0.3  # of the pages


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
        self.up16, self.up8, self.up4 = Merge(96, 96), Merge(96, 64), Merge(64, 40)
        self.cell_head, self.style_head = nn.Conv2d(40, 4 * (len(Stuff) + 2), 1), nn.Conv2d(64, 7, 1)

    def forward(self, pixels: Tensor) -> tuple[Tensor, Tensor]:
        by4 = self.by4(pixels)
        by8 = self.by8(by4)
        by16 = self.by16(by8)
        coarse = self.up8(self.up16(self.by32(by16), by16), by8)
        cells = functional.pixel_shuffle(self.cell_head(self.up4(coarse, by4)), 2)
        return cells.float(), functional.interpolate(self.style_head(coarse), scale_factor=2.0).float()


class SurveyTask:
    """scenes: photographed pages without their writing. real: aligned crops, which show real sizes and paper.

    notes: real pages of ink, which show real layouts.
    """

    def __init__(
        self, lines: Lines, camera: Camera, scenes: Sequence[Ints], real: Sequence[Crop], notes: Sequence[Sheet] = ()
    ) -> None:
        self.notes = [sheet for sheet in notes if sheet.axes]
        self.lines, self.rng, self.camera, self.scenes, self.real = ReusedLines(lines), lines.rng, camera, scenes, real

    def sample(self) -> dict[str, np.ndarray]:
        return {"pixels": np.zeros((1, 3, 64, 96), np.float32)}

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.lines.source.stream.seed(seed)
        while True:
            pixels, truth = zip(*(self._page() if tile else self._crops() for tile in range(_TILES)), strict=True)
            yield {"pixels": np.stack(pixels), "truth": np.stack(truth)}

    def _unit(self) -> float:
        if self.rng.random() < 0.7:
            return SURVEY_UNIT * math.exp(self.rng.gauss(0, 0.17))
        return math.exp(self.rng.uniform(math.log(4), math.log(36)))

    def _page(self) -> tuple[Floats, Floats]:
        rng, unit = self.rng, self._unit()
        turns = rng.choice((1, 2, 3)) if rng.random() < 0.15 else 0
        size = height, width = (_WIDTH, _HEIGHT) if turns % 2 else (_HEIGHT, _WIDTH)
        composer = Composer(self.lines, width / unit, height / unit)
        if self.notes and rng.random() < _FROM_NOTES:
            (page,) = rng.choices(self.notes, [len(own.axes) for own in self.notes])
            sheet = window(page, width / unit, height / unit, rng)
        else:
            sheet = composer.full() if rng.random() < 0.8 else composer.sparse(rng.choice((1, 1, 2, 3)))
        slope = rng.uniform(-0.6, 0.6) if rng.random() < 0.08 else rng.gauss(0, 0.03)
        cos, sin = math.cos(slope), math.sin(slope)
        turn = np.array([[cos, -sin], [sin, cos]]) @ [[math.exp(rng.gauss(0, 0.08)), rng.gauss(0, 0.04)], [0, 1]]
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
        if turns:
            grey, truth = np.ascontiguousarray(np.rot90(grey, turns)), np.rot90(truth, turns, (1, 2))
            truth[[_AXIS, _RISE, _SLOPE]] = _UNKNOWN
            truth[_STUFF][truth[_STUFF] > 0] = _UNKNOWN
            truth[_TURN][truth[_TURN] == 0] = turns
        return survey_input(grey), truth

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
        weights = torch.tensor([0.4, 1, 1, 1.5, 1.5, 1.5], device=stuff.device)
        loss = functional.cross_entropy(cells[..., :-2].flatten(0, 2), stuff, weights, reduction="sum")
        on_axis = known[_AXIS].float()
        loss = loss + functional.binary_cross_entropy_with_logits(
            cells[..., -2], truth[_AXIS] * on_axis, on_axis, reduction="sum"
        )
        loss = loss + 1.2 * (cells[..., -1] - truth[_RISE])[known[_RISE]].abs().sum()
        tile, row, column = known[_SIZE].nonzero().T
        own, truth = style[tile, :, row // 2, column // 2], truth[:, tile, row, column]
        known = truth != _UNKNOWN
        loss = (
            loss
            + 1.5 * (own[:, 0] - truth[_SIZE]).abs().sum()
            + 3 * (own[:, 1] - truth[_SLOPE])[known[_SLOPE]].abs().sum()
        )
        loss = loss + 0.4 * functional.cross_entropy(own[:, 2:6], truth[_TURN].long(), reduction="sum")
        printed = own[:, 6][known[_PRINT]], truth[_PRINT][known[_PRINT]]
        return (loss + 0.2 * functional.binary_cross_entropy_with_logits(*printed, reduction="sum")) / (1200 * _TILES)


def _finds_lines(unit: float) -> bool:
    return 0.62 < unit / SURVEY_UNIT < 1.7


def _blank(cells: tuple[int, int]) -> Floats:
    truth = np.full((7, *cells), _UNKNOWN, np.float32)
    truth[[_STUFF, _AXIS]] = 0
    return truth


def _truth(sheet: Sheet, size: tuple[int, int], unit: float) -> Floats:
    cells = size[0] // CELL, size[1] // CELL
    truth, fine = _blank(cells), np.zeros(size, np.uint16)
    for number, item in sorted(enumerate(sheet.items, 1), key=lambda own: own[1].line):
        draw(fine, item.shape, number, 1)
    owner = fine.reshape(cells[0], CELL, cells[1], CELL).max(axis=(1, 3)).astype(int)
    truth[_STUFF][cv2.dilate((owner > 0).view(np.uint8), np.ones((3, 3), np.uint8)) > 0] = _UNKNOWN
    rows, columns = np.nonzero(owner)
    facts = np.array([(item.stuff, item.line, item.shape.filled) for item in sheet.items], int).reshape(-1, 3)
    stuff, line, printed = facts[owner[rows, columns] - 1].T
    truth[_STUFF, rows, columns] = stuff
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
    if not _finds_lines(unit):
        truth[[_AXIS, _RISE]] = _UNKNOWN
    return truth
