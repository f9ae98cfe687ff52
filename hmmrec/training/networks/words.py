"""The networks that score letters along a line, from its strokes or its pixels, and how they are trained by CTC."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.ink.arrays import Floats
from hmmrec.pictures.contrast import inkiness
from hmmrec.training.networks.fitting import to_tensors
from hmmrec.training.networks.recognition import Convolution
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.lines import Lines, Part
from hmmrec.training.synthesis.photos.shapes import Shape, extent
from hmmrec.training.synthesis.photos.writing import Writing
from hmmrec.words.frames import BAND_HEIGHT, BAND_UNIT, FEATURES, LETTERS, PEN_ZOOM, STRIDE, left_to_right, pen_frames

_WIDTH = 128
_POOL, _FRAMES, _LONGEST = 900, 3000, 260
_MATHS = 0.13  # of lines


class _LineNetwork(nn.Module):
    """From lines (batch, rows, columns, channels) to each frame's log probabilities of letters and odds of maths."""

    INPUTS = ("line",)
    OUTPUTS = ("letters", "maths")

    def __init__(self, layers: list[Convolution], rows: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)
        self.narrow = nn.Linear(rows * layers[-1].shape[0], _WIDTH)
        self.first = nn.LSTM(_WIDTH, _WIDTH, bidirectional=True)
        self.second = nn.LSTM(2 * _WIDTH, _WIDTH, bidirectional=True)
        self.skip = nn.Linear(_WIDTH, 2 * _WIDTH)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for width in (_WIDTH, 2 * _WIDTH, 2 * _WIDTH))
        self.head = nn.Linear(2 * _WIDTH, len(LETTERS) + 2)

    def forward(self, line: Tensor) -> tuple[Tensor, Tensor]:
        local = self.norms[0](self.narrow(self.layers(line.permute(0, 3, 1, 2)).permute(3, 0, 2, 1).flatten(2)))
        states = self.first(local)[0] + 0.3 * self.skip(local)
        states = states + self.second(self.norms[1](states))[0]
        scores = self.head(self.norms[2](states)).float().transpose(0, 1)
        return scores[..., :-1].log_softmax(-1), scores[..., -1]


class PenWords(_LineNetwork):
    def __init__(self) -> None:
        sizes = (FEATURES, 64, 6, 2), (64, 64, 3, 1), (64, 128, 4, 2), (128, 128, 3, 1)
        super().__init__([Convolution(a, b, (1, kernel), stride) for a, b, kernel, stride in sizes], 1)


class PixelWords(_LineNetwork):
    def __init__(self) -> None:
        layers = [Convolution(1, 24, (6, 6), 2), Convolution(24, 48, (4, 4), 2), Convolution(48, 48, (3, 3))]
        layers += [Convolution(48, 80, (4, 3), 2), Convolution(80, 80, (3, 3))]
        layers[3].stride = (2, 1)
        super().__init__(layers, BAND_HEIGHT // 8)


class _Seen(NamedTuple):
    """A network's input (rows, columns, channels), and the first column and the one after the last of each part."""

    line: Floats
    parts: Sequence[Part]
    spans: list[tuple[float, float]]


class WordTask:
    """Spelling each word within its own frames, and telling the frames of words from those of formulas.

    camera: takes the pictures of the lines; without one the task is for strokes.
    """

    def __init__(self, lines: Lines, camera: Camera | None, tune: Sequence[Writing]) -> None:
        self.lines, self.rng, self.camera = lines, lines.rng, camera
        self._neighbours: list[Shape] = []
        self._tune = sorted((self._see([Part(own.shape, own.text)]) for own in tune), key=lambda own: own.line.shape[1])

    def sample(self) -> dict[str, np.ndarray]:
        return self._batch([self._see(self.lines.line(0))])

    def _see(self, parts: Sequence[Part]) -> _Seen:
        if self.camera:
            return self._pictured(parts, math.exp(self.rng.gauss(0, 0.14)), self.camera)
        spread = 0.3 if len(parts) < 3 else 0.16  # the size of a word or two is hard to judge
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
        return _Seen(frames[None], parts, list(pairwise(edges)))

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
        spans = [(margin + unit * own.box[0], margin + unit * own.box[2]) for own in shapes]
        return _Seen(inkiness(grey, BAND_UNIT)[..., None], parts, spans)

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.lines.stream.seed(seed)
        while True:
            pool = sorted((self._see(self.lines.line(_MATHS)) for _ in range(_POOL)), key=lambda own: own.line.shape[1])
            cut: list[list[_Seen]] = [[]]
            for seen in pool:
                if (frames := seen.line.shape[1] / STRIDE) <= _LONGEST:
                    cut += [[]] if frames * (len(cut[-1]) + 1) > _FRAMES else []
                    cut[-1].append(seen)
            del cut[-1]
            self.rng.shuffle(cut)
            yield from map(self._batch, cut)

    def _batch(self, lines: Sequence[_Seen]) -> dict[str, np.ndarray]:
        columns = max(own.line.shape[1] for own in lines)
        columns += -columns % (4 * STRIDE)
        line = np.zeros((len(lines), len(lines[0].line), columns, lines[0].line.shape[2]), np.float32)
        maths = np.full((len(lines), columns // STRIDE), -1, np.float32)
        words, letters = [], []
        for row, seen in enumerate(lines):
            line[row, :, : seen.line.shape[1]] = seen.line
            cuts = [0, *(round(start / STRIDE - 0.3) for start, _ in seen.spans[1:]), -(-seen.line.shape[1] // STRIDE)]
            for place, (part, (start, end)) in enumerate(zip(seen.parts, seen.spans, strict=True)):
                if part.text is None or any(letter.isalpha() for letter in part.text):  # a number may be either
                    maths[row, round(start / STRIDE) : round(end / STRIDE)] = part.text is None
                if part.text and set(part.text) <= set(LETTERS) and cuts[place + 1] > cuts[place]:
                    text = part.text + " " * (part.spaced and place < len(seen.parts) - 1)
                    words.append((row, cuts[place], cuts[place + 1] - cuts[place], len(text)))
                    letters += [LETTERS.index(letter) + 1 for letter in text]
        return {
            "line": line,
            "maths": maths,
            "words": np.array(words, int).reshape(-1, 4),
            "letters": np.array(letters, int),
        }

    def loss(self, network: _LineNetwork, batch: dict[str, Tensor]) -> Tensor:
        letters, maths = network(batch["line"])
        known = (batch["maths"] >= 0).float()
        loss = 0.25 * functional.binary_cross_entropy_with_logits(maths, batch["maths"] * known, known, reduction="sum")
        rows, starts, frames, lengths = batch["words"].T
        if len(rows):
            at = (starts + torch.arange(int(frames.max()), device=rows.device)[:, None]).clamp(max=letters.shape[1] - 1)
            own = functional.embedding(rows * letters.shape[1] + at, letters.flatten(0, 1))
            loss = loss + functional.ctc_loss(
                own, batch["letters"], frames, lengths, reduction="sum", zero_infinity=True
            )
        return loss / (_FRAMES / 4)

    def report(self, network: _LineNetwork) -> str:
        """Return the share of tuning words that the best letter of each frame spells rightly."""
        right = 0
        for start in range(0, len(self._tune), 50):
            some = self._tune[start : start + 50]
            best = network(to_tensors(self._batch(some), network)["line"])[0].argmax(-1).tolist()
            for seen, path in zip(some, best, strict=True):
                path = path[: -(-seen.line.shape[1] // STRIDE)]
                right += "".join(LETTERS[n - 1] for n, _ in groupby(path) if n).strip() == seen.parts[0].text
        return f"{right / max(len(self._tune), 1):.1%} of words spelt without a lexicon"
