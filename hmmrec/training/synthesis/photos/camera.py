"""From ink to a photograph of it: paper, ruling, light, lens, sensor and compression."""

import math
import random
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.pictures.contrast import grey_of
from hmmrec.pictures.decoding import decode
from hmmrec.training.synthesis.photos.shapes import Shape, cover, draw, smooth_noise


def load_grey(path: Path) -> Ints:
    return grey_of(np.asarray(decode(path.read_bytes(), str(path)).pixels))


class Camera:
    """Takes grey pictures of dark writing. `papers` are photographs of blank paper, and may be none."""

    def __init__(self, papers: Sequence[Ints], rng: random.Random) -> None:
        self.papers, self.rng = papers, rng
        self._overleaf: Floats | None = None

    def shoot(
        self, shapes: Sequence[Shape], size: tuple[int, int], unit: float, plain: float = 0.12, harm: float = 1.0
    ) -> Ints:
        """Return a picture of shapes whose digits are `unit` pixels high. A share `plain` are screenshots."""
        if self.rng.random() < plain:
            ink = cover(shapes, size, unit, self.rng, plain=True)
            ruled = 1 - self.rng.uniform(0.05, 0.4) * self.ruling(size, unit) if self.rng.random() < 0.25 else 1
            return (255 * ruled * (1 - self.rng.uniform(0.6, 1) * ink)).astype(np.uint8)
        return self.develop(self.sheet(cover(shapes, size, unit, self.rng, plain=False), unit), unit, harm)

    def sheet(self, ink: Floats, unit: float, slope: float = 0.0) -> Floats:
        """Return how much light each pixel of a written sheet gives back, up to about 1."""
        rng, size = self.rng, (ink.shape[0], ink.shape[1])
        depth = rng.uniform(0.5, 0.97) if rng.random() < 0.75 else rng.uniform(0.18, 0.5)
        value = 1 - depth * ink / max(float(ink.max()), 0.3)
        if self.papers and rng.random() < 0.45:
            value *= 1 + (self._paper(size) - 1) * min(1.3 * depth, 1)
        elif rng.random() < 0.55:
            strength = rng.uniform(0.1, 0.6) if rng.random() < 0.7 else rng.uniform(0.6, 1.3)
            value *= 1 - min(depth * strength, 0.95) * self.ruling(size, unit, slope)
        if self._overleaf is not None and rng.random() < 0.25:
            behind = cv2.warpAffine(
                self._overleaf, np.array([[-1, 0, rng.uniform(0, 200)], [0, 1, rng.uniform(0, 50)]]), size[::-1],
                borderMode=cv2.BORDER_WRAP,
            )  # fmt: skip
            value *= 1 - depth * rng.uniform(0.08, 0.35) * cv2.GaussianBlur(
                behind, (0, 0), unit * rng.uniform(0.03, 0.1)
            )
        self._overleaf = ink
        for _ in range(rng.choice((0, 0, 0, 1, 3))):  # specks
            y, x = rng.randrange(size[0]), rng.randrange(size[1])
            value[y : y + 1, x : x + rng.randint(1, 2)] *= 1 - depth * rng.uniform(0.2, 0.6)
        if rng.random() < 0.06:  # a highlighter, or correction tape
            y, x = rng.uniform(-0.2, 0.6) * size[0], rng.uniform(-0.2, 0.7) * size[1]
            rows, columns = (
                slice(max(int(a), 0), max(int(a + unit * b), 0)) for a, b in ((y, 1.4), (x, rng.uniform(2, 12)))
            )
            value[rows, columns] *= rng.uniform(0.7, 1.1)
        return value

    def ruling(self, size: tuple[int, int], unit: float, slope: float = 0.0) -> Floats:
        """Return the cover of ruled, squared or dotted paper, of a line to write on, or of a margin."""
        rng, kind = self.rng, self.rng.random()
        squared = kind < 0.3
        spacing = unit * (
            rng.uniform(0.7, 2) if squared else rng.uniform(1.4, 3.5) if kind < 0.75 else rng.uniform(4, 9)
        )
        reach, angle = math.hypot(*size), slope + rng.gauss(0, 0.012)
        along = np.array([math.cos(angle), math.sin(angle)])
        across = np.array([-along[1], along[0]])
        offsets = np.arange(-reach + rng.uniform(0, spacing), reach, spacing)
        lines = [np.array([at * across - reach * along, at * across + reach * along]) for at in offsets]
        for at in offsets if squared else [rng.uniform(0, size[1])] * (rng.random() < 0.2):
            lines.append(np.array([at * along - reach * across, at * along + reach * across]))
        canvas = np.zeros((2 * size[0], 2 * size[1]), np.uint8)
        if lines:
            draw(canvas, Shape.of(lines), 255, max(1, round(unit * rng.uniform(0.03, 0.16))), 2)
        ruled = cv2.resize(canvas, size[::-1], interpolation=cv2.INTER_AREA).astype(np.float32) / 255
        if rng.random() < 0.15:
            period = unit * rng.uniform(0.15, 0.7)
            ruled *= (np.arange(size[1]) % period < period * rng.uniform(0.4, 0.75)).astype(np.float32)
        elif rng.random() < 0.2:  # broken by a scanner's threshold
            ruled *= smooth_noise(size, unit * rng.uniform(0.15, 1.5), rng) > rng.uniform(-0.8, 0.4)
        return (ruled / max(float(ruled.max()), 0.3)).astype(np.float32)

    def develop(self, value: Floats, unit: float, harm: float = 1.0) -> Ints:
        """Return the bytes of a photograph of a sheet. `harm` scales the chance of each loss."""
        rng, size = self.rng, (value.shape[0], value.shape[1])
        light = rng.uniform(120, 250) * (1 + rng.uniform(0, 0.08) * smooth_noise(size, unit * rng.uniform(3, 15), rng))
        if rng.random() < 0.15:
            shadow = np.tanh(smooth_noise(size, unit * rng.uniform(6, 25), rng) * rng.uniform(1, 12))
            light *= 1 - rng.uniform(0.08, 0.27) * (1 + shadow)
        value = value * light
        if rng.random() < 0.5 * harm:
            blur = min(unit, 20) * rng.triangular(0.015, 0.085, 0.02)
            shaken = rng.uniform(0.5, 1.5) if rng.random() < 0.3 else 1
            value = np.asarray(cv2.GaussianBlur(value, (0, 0), blur * shaken, sigmaY=blur / shaken**0.5), np.float32)
        scale = rng.uniform(min(9.5 / unit, 1), 1) if rng.random() < 0.3 * harm else 1
        if scale < 1:
            small = (max(round(size[1] * scale), 2), max(round(size[0] * scale), 2))
            value = np.asarray(cv2.resize(value, small, interpolation=cv2.INTER_AREA), np.float32)
        value += rng.triangular(0, 4.5, 0.5) * np.random.default_rng(rng.getrandbits(32)).standard_normal(
            value.shape, np.float32
        )
        if rng.random() < 0.2:
            value += rng.uniform(0.3, 1.3) * (value - cv2.GaussianBlur(value, (0, 0), rng.uniform(0.8, 2)))
        if harm == 1 and rng.random() < 0.07:  # a scanning app whitens the paper
            value = 255 * (value - value.min()) / (np.median(value) - value.min() + 1) * rng.uniform(1.05, 1.3)
        grey = value.clip(0, 255).astype(np.uint8)
        if rng.random() < 0.5 * harm:
            file = cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, rng.randint(45, 95)])[1]
            grey = np.asarray(cv2.imdecode(file, cv2.IMREAD_GRAYSCALE))
        return np.asarray(cv2.resize(grey, size[::-1], interpolation=cv2.INTER_CUBIC)) if scale < 1 else grey

    def _paper(self, size: tuple[int, int]) -> Floats:
        rng, paper = self.rng, self.rng.choice(self.papers)
        scale = rng.uniform(0.6, 1.3)
        placing = np.array([[scale, 0, rng.uniform(0, 300)], [0, scale, rng.uniform(0, 100)]])
        tiled = cv2.warpAffine(paper, placing, size[::-1], borderMode=cv2.BORDER_REFLECT).astype(np.float32)
        return tiled / (float(np.median(paper[::4, ::4])) + 1)
