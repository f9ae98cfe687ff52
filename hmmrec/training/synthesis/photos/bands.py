"""Real pictures of lines of writing, and the varied copies of them that the word network for pixels learns from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from hmmrec.errors import HmmrecError
from hmmrec.ink.arrays import Ints
from hmmrec.training.synthesis.photos.camera import Camera, load_grey
from hmmrec.training.synthesis.photos.shapes import smooth_noise
from hmmrec.words.frames import measure_line


class Stretch(NamedTuple):
    """Words, or a formula if `text` is None, between two columns of a picture. spaced: a space follows."""

    text: str | None
    left: float
    right: float
    spaced: bool = True


@dataclass(frozen=True)
class Band:
    """Dark writing whose digits are `unit` pixels high, and whose axis is ``y = level + slope * x``.

    bare: its paper was whitened, so it needs some.
    """

    grey: Ints
    unit: float
    level: float
    slope: float
    stretches: Sequence[Stretch]
    bare: bool = False


def load_scans(folder: Path) -> list[Band]:
    """Read pictures of one line each on white, whose ``labels.tsv`` has a file's name and its text in each row."""
    bands = []
    for number, row in enumerate((folder / "labels.tsv").read_text("utf-8").splitlines(), 1):
        name, text, *_ = (*row.split("\t"), "")
        if not text.strip():
            raise HmmrecError(f"{folder / 'labels.tsv'}:{number}: expected a file's name, a tab and its text")
        grey = load_grey(folder / name)
        ink = np.argwhere(grey < (int(grey.min()) + 255) / 2)[:, ::-1]
        if len(ink) > len(text):
            stretch = Stretch(" ".join(text.split()), float(ink[:, 0].min()), float(ink[:, 0].max()))
            bands.append(Band(grey, *measure_line(ink.astype(float), text), [stretch], bare=True))
    return bands


def varied(
    band: Band, stretches: Sequence[Stretch], unit: float, height: int, camera: Camera
) -> tuple[Ints, list[Stretch]]:
    """Return some stretches of a band about its axis, with digits about `unit` pixels high: slanted, bent and worn."""
    rng, down = camera.rng, band.unit / unit
    across, slant = down * math.exp(rng.gauss(0, 0.13)), rng.gauss(0, 0.17)
    first, last = band.stretches.index(stretches[0]), band.stretches.index(stretches[-1])
    left, right = (
        min(band.unit * rng.uniform(0.3, 0.9), max(room / 2, 0))
        for room in (
            stretches[0].left - band.stretches[first - 1].right if first else math.inf,
            band.stretches[last + 1].left - stretches[-1].right if last + 1 < len(band.stretches) else math.inf,
        )
    )
    start = stretches[0].left - left
    size = height, max(int((stretches[-1].right + right - start) / across), 8)
    x, y = np.meshgrid(np.arange(size[1], dtype=np.float32), np.arange(height, dtype=np.float32) - height / 2)
    bend, lift = rng.uniform(0, 0.8), rng.gauss(0, 0.1) * unit
    columns = start + across * (x + slant * y + bend * smooth_noise(size, 9, rng))
    rows = band.level + band.slope * columns + down * (y + lift + bend * smooth_noise(size, 9, rng))
    grey = cv2.GaussianBlur(band.grey, (0, 0), 0.35 * down) if down > 1.3 else band.grey
    if rng.random() < 0.3:  # a broader or a finer pen
        other = (cv2.erode if rng.random() < 0.5 else cv2.dilate)(grey, np.ones((2, 2), np.uint8))
        grey = cv2.addWeighted(grey, 0.4, other, 0.6, 0)
    paper = float(np.quantile(band.grey[::3, ::3], 0.7)) + 1
    grey = cv2.remap(grey, columns.astype(np.float32), rows.astype(np.float32), cv2.INTER_LINEAR, borderValue=paper)
    value = grey.astype(np.float32) / paper
    if band.bare and rng.random() < 0.8:
        grey = camera.develop(camera.sheet((1 - value).clip(0), unit), unit, harm=0.3)
    elif rng.random() < 0.4:
        grey = camera.develop(value, unit, harm=0.3)
    moved = [own._replace(left=(own.left - start) / across, right=(own.right - start) / across) for own in stretches]
    return np.asarray(grey, np.uint8), moved
