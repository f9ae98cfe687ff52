"""What the word networks learn from, and their loss: CTC within each word's frames, and the odds of maths."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.ink.arrays import Floats
from hmmrec.pictures.contrast import inkiness
from hmmrec.training.networks.loop.device import training_device
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.loop.varying import Warp, reinked, varied_pen_line
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.photos.bands import Band, Stretch, varied
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.lines import Lines, Part
from hmmrec.training.synthesis.photos.shapes import Shape, extent
from hmmrec.words.frames import BAND_HEIGHT, BAND_UNIT, LETTERS, PEN_ZOOM, STRIDE, left_to_right, pen_frames

_POOL, _FRAMES, _LONGEST = 900, 3000, 260
_MATHS = 0.13  # of made-up lines
_BAND_ZOOM = 1.1
_WIDEST = 30  # units of a real line that are seen at once
_KNOWN = frozenset(LETTERS)
_Item = TypeVar("_Item", Part, Stretch)


@dataclass(frozen=True)
class RealLines:
    """Lines of pages, a list for each writer, as strokes and as pictures; and scanned lines of prose."""

    written: Sequence[Sequence[Sequence[Part]]] = field(default_factory=list)
    pictured: Sequence[Sequence[Band]] = field(default_factory=list)
    scanned: Sequence[Band] = field(default_factory=list)


class _Seen(NamedTuple):
    """A network's input (rows, columns, channels), and the columns of its words and formulas."""

    line: Floats
    stretches: Sequence[Stretch]


def _padded(columns: int) -> int:
    return columns + -columns % (4 * STRIDE)


class WordTask:
    """Spelling each word within its own frames, and telling the frames of words from those of formulas.

    camera: takes the pictures of the lines; without one the task is for strokes. tune: by the name of each set.
    """

    def __init__(self, lines: Lines, camera: Camera | None, real: RealLines, tune: dict[str, RealLines]) -> None:
        self.lines, self.rng, self.camera, self.real = lines, lines.rng, camera, real
        self._neighbours: list[Shape] = []
        self._scale = training_device().scale
        lines.stream.seed(0)
        seen = {name: sorted(self._all(own), key=lambda own: own.line.shape[1]) for name, own in tune.items()}
        self.tune = {name: own for name, own in seen.items() if own}

    def sample(self) -> dict[str, np.ndarray]:
        return self._batch([self._see(self.lines.line(0))])

    def _all(self, real: RealLines) -> list[_Seen]:
        bands = [*real.scanned, *(band for own in real.pictured for band in own)] if self.camera else []
        written = [parts for own in real.written for parts in own if any(part.text for part in parts)]
        return [self._band(band, band.stretches) for band in bands if any(own.text for own in band.stretches)] or [
            *map(self._see, written)
        ]

    def _draw(self) -> _Seen:
        """A writer with many lines is drawn from by the root of their number."""
        rng, real = self.rng, self.real
        shares = (
            (5, 4 * bool(real.written), 0, 0)
            if not self.camera
            else (3.5, 2.5 * bool(real.written), 3.5 * bool(real.pictured), 2 * bool(real.scanned))
        )
        (kind,) = rng.choices(range(4), shares)
        if kind == 1:
            parts = rng.choice(rng.choices(real.written, [len(own) ** 0.5 for own in real.written])[0])
            return self._see(self.lines.varied(self._some(parts, [part.shape.box[::2] for part in parts], _WIDEST)))
        if kind == 2:
            band = rng.choice(rng.choices(real.pictured, [len(own) ** 0.5 for own in real.pictured])[0])
            spans = [(own.left, own.right) for own in band.stretches]
            return self._band(band, self._some(band.stretches, spans, _WIDEST * band.unit))
        if kind == 3:
            return self._band(band := rng.choice(real.scanned), band.stretches)
        return self._see(self.lines.line(_MATHS))

    def _some(self, items: Sequence[_Item], spans: Sequence[tuple[float, ...]], widest: float) -> Sequence[_Item]:
        """Return a run of a line's items, around a word if it has any."""
        words = [place for place, item in enumerate(items) if item.text]
        first = last = self.rng.choice(words or range(len(items)))
        widest *= self.rng.uniform(0.2, 1.3)
        for _ in items:
            wider = (max(first - 1, 0), last) if self.rng.random() < 0.5 else (first, min(last + 1, len(items) - 1))
            first, last = wider if spans[wider[1]][1] - spans[wider[0]][0] < widest else (first, last)
        return items[first : last + 1]

    def _band(self, band: Band, stretches: Sequence[Stretch]) -> _Seen:
        assert self.camera
        unit = BAND_UNIT * _BAND_ZOOM * math.exp(self.rng.gauss(0, 0.14))
        grey, moved = varied(band, stretches, unit, BAND_HEIGHT, self.camera)
        return _Seen(inkiness(grey, BAND_UNIT)[..., None], moved)

    def _see(self, parts: Sequence[Part]) -> _Seen:
        if self.camera:
            return self._pictured(parts, _BAND_ZOOM * math.exp(self.rng.gauss(0, 0.14)), self.camera)
        spread = 0.38 if len(parts) < 3 else 0.2  # the size of a word or two is hard to judge
        return self._penned(parts, PEN_ZOOM * math.exp(self.rng.gauss(0, spread)))

    def _penned(self, parts: Sequence[Part], scale: float) -> _Seen:
        rng, firsts = self.rng, []
        strokes: list[Floats] = []
        turn = rng.gauss(0, 0.015)
        matrix, reversing = scale * np.array([[1, -turn, 0], [turn, 1, 0]]), rng.choice((0,) * 9 + (0.3,))
        for part in parts:
            own = part.shape.mapped(matrix).strokes()
            firsts.append(len(strokes))
            strokes += [own[n][:: -1 if rng.random() < reversing else 1] for n in left_to_right(own)]
        frames, owner = pen_frames(strokes)
        edges = np.searchsorted(owner, [*firsts, len(strokes)]).tolist()
        return _Seen(
            frames[None],
            [Stretch(part.text, *span, part.spaced) for part, span in zip(parts, pairwise(edges), strict=True)],
        )

    def _pictured(self, parts: Sequence[Part], scale: float, camera: Camera) -> _Seen:
        rng, unit = self.rng, BAND_UNIT * scale
        shapes = [part.shape for part in parts]
        box = extent(shapes)
        extras = [
            rng.choice(self._neighbours).moved(rng.uniform(-3, box[2] / 2), side * rng.uniform(1.6, 2.6))
            for side in (-1, 1)
            if self._neighbours and rng.random() < 0.3
        ]
        self._neighbours = [*self._neighbours[-20:], shapes[0]]
        if rng.random() < 0.08:
            extras.append(Shape.of(doodles.underlines((box[0], 0, box[2], 0.4), rng)))
        margin, tilt = unit * rng.uniform(0.3, 1), rng.gauss(0, 0.12) / max(box[2], 5)
        level = BAND_HEIGHT / 2 + unit * (rng.gauss(0, 0.12) - tilt * box[2] / 2)
        matrix = np.array([[unit, 0, margin], [unit * tilt, unit, level]])
        width = int(unit * box[2] + 2 * margin)
        placed = [shape.mapped(matrix) for shape in shapes + extras]
        grey = camera.shoot(
            placed, (BAND_HEIGHT, width), unit, plain=0.3, harm=0.4
        )  # a band is cut from a larger picture
        spans = [(margin + unit * shape.box[0], margin + unit * shape.box[2]) for shape in shapes]
        stretches = [Stretch(part.text, *span, part.spaced) for part, span in zip(parts, spans, strict=True)]
        return _Seen(inkiness(grey, BAND_UNIT)[..., None], stretches)

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.lines.stream.seed(seed)
        while True:
            pool = sorted((self._draw() for _ in range(self._scale * _POOL)), key=lambda own: own.line.shape[1])
            cut: list[list[_Seen]] = [[]]
            for seen in pool:
                if (frames := _padded(seen.line.shape[1]) / STRIDE) <= _LONGEST:
                    cut += [[]] if frames * (len(cut[-1]) + 1) > self._scale * _FRAMES else []
                    cut[-1].append(seen)
            del cut[-1]
            self.rng.shuffle(cut)
            yield from map(self._batch, cut)

    def _batch(self, lines: Sequence[_Seen]) -> dict[str, np.ndarray]:
        columns = _padded(max(own.line.shape[1] for own in lines))
        line = np.zeros((len(lines), len(lines[0].line), columns, lines[0].line.shape[2]), np.float32)
        maths = np.full((len(lines), columns // STRIDE), -1, np.float32)
        words, letters = [], []
        for row, seen in enumerate(lines):
            line[row, :, : seen.line.shape[1]] = seen.line
            cuts = [
                0,
                *(round(own.left / STRIDE - 0.3) for own in seen.stretches[1:]),
                -(-seen.line.shape[1] // STRIDE),
            ]
            for place, part in enumerate(seen.stretches):
                if part.text is None or any(letter.isalpha() for letter in part.text):  # a number may be either
                    maths[row, max(round(part.left / STRIDE), 0) : round(part.right / STRIDE)] = part.text is None
                if part.text and _KNOWN.issuperset(part.text) and cuts[place + 1] > cuts[place] >= 0:
                    text = part.text + " " * (part.spaced and place < len(seen.stretches) - 1)
                    words.append((row, cuts[place], cuts[place + 1] - cuts[place], len(text)))
                    letters += [LETTERS.index(letter) + 1 for letter in text]
        return {
            "line": line,
            "maths": maths,
            "words": np.array(words, int).reshape(-1, 4),
            "letters": np.array(letters, int),
        }

    def varied(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        if not self.camera:
            return batch | {"line": varied_pen_line(batch["line"])}
        pixels = batch["line"][..., 0]
        warp = Warp(pixels, 1.5 * torch.rand(len(pixels), device=pixels.device), BAND_UNIT, drift=0.08)
        return batch | {"line": reinked(warp.pictures(pixels), BAND_UNIT)[..., None]}

    def loss(self, network: nn.Module, batch: dict[str, Tensor]) -> Tensor:
        letters, maths, _ = network(batch["line"])
        known = (batch["maths"] >= 0).float()
        loss = 0.25 * functional.binary_cross_entropy_with_logits(maths, batch["maths"] * known, known, reduction="sum")
        rows, starts, frames, lengths = batch["words"].T
        if len(rows):
            at = (starts + torch.arange(int(frames.max()), device=rows.device)[:, None]).clamp(max=letters.shape[1] - 1)
            own = functional.embedding(rows * letters.shape[1] + at, letters.flatten(0, 1))
            loss = loss + functional.ctc_loss(
                own, batch["letters"], frames, lengths, reduction="sum", zero_infinity=True
            )
        return loss / (self._scale * _FRAMES / 4)

    def report(self, network: nn.Module) -> Score:
        """Count the edits per hundred letters, when each frame's best letter is taken without a lexicon."""
        rates = {}
        for name, lines in self.tune.items():
            edits = letters = 0
            for start in range(0, len(lines), 25):
                batch = self._batch(lines[start : start + 25])
                best = network(to_tensors(batch, network)["line"])[0].argmax(-1).tolist()
                truths = np.split(batch["letters"], batch["words"][:, 3].cumsum())
                for (row, first, frames, _), truth in zip(batch["words"].tolist(), truths, strict=False):
                    read = [letter for letter, _ in groupby(best[row][first : first + frames]) if letter]
                    edits, letters = edits + Levenshtein.distance(read, truth.tolist()), letters + len(truth)
            rates[name] = 100 * edits / max(letters, 1)
        return Score(sum(rates.values()) / len(rates), ", ".join(f"{name} {rate:.1f}" for name, rate in rates.items()))
