"""What a photograph shows beside the writing: a desk, holes, a binding, a finger, a window's frame."""

import math
import random
from collections.abc import Sequence

import cv2
import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.training.synthesis.photos.shapes import smooth_noise


def without_writing(grey: Ints) -> Ints:
    """Return a small copy of a photographed page with its light, folds and desk, but nothing thin and dark."""
    scale = 900 / max(grey.shape)
    small = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (11, 11)))
    return np.asarray(cv2.medianBlur(closed, 11))


def surround(value: Floats, unit: float, scenes: Sequence[Ints], rng: random.Random) -> Bools:
    """Add surroundings to a sheet's brightness, in place. Return where they hide the sheet."""
    size = height, width = value.shape[0], value.shape[1]
    hidden = np.zeros(size, np.uint8)
    if scenes and rng.random() < 0.3:
        scene, scale = rng.choice(scenes), rng.uniform(0.4, 1.2)
        placing = np.array([[scale, 0, rng.uniform(-500, 0)], [0, scale, rng.uniform(-500, 0)]])
        light = cv2.warpAffine(scene, placing, size[::-1], borderMode=cv2.BORDER_REFLECT).astype(np.float32)
        value *= (light / (np.quantile(light[::8, ::8], 0.8) + 1)).clip(0.25, 1.2)
    for _ in range(rng.choice((0, 0, 0, 1, 1, 2))):
        angle = rng.randrange(4) * math.pi / 2 + rng.choice((0, 1, 1)) * rng.gauss(0, 0.12)
        out = np.array([math.cos(angle), math.sin(angle)])
        along = np.array([-out[1], out[0]])
        edge = np.array([width, height]) / 2 + out * (np.abs(out) @ (width, height)) / 2 * rng.uniform(0.3, 0.97)
        area = np.zeros(size, np.uint8)
        corners = [edge + 999 * along, edge - 999 * along, edge - 999 * (along - out), edge + 999 * (along + out)]
        cv2.fillPoly(area, [np.array(corners, np.int32)], 1)
        value[:] = np.where(area, _desk(size, rng), value)
        hidden |= area
        kind, pitch = rng.random(), unit * rng.uniform(0.8, 2)
        for step in range(-25, 25) if kind < 0.25 else ():  # a spiral binding
            middle = edge + along * step * pitch
            ends = [
                tuple((middle + side * unit * out + side * pitch / 5 * along).astype(int).tolist())
                for side in (-1, 0.7)
            ]
            cv2.line(value, ends[0], ends[1], 0.2, max(int(pitch / 5), 1))
            cv2.circle(value, ends[0], max(int(pitch / 5), 1), 0.15, -1)
        if 0.25 < kind < 0.45:  # a frame
            first, last = (tuple((edge + side * along).astype(int).tolist()) for side in (999, -999))
            cv2.line(value, first, last, rng.uniform(0, 0.6), rng.randint(1, 4))
    for _ in range(rng.choice((0, 0, 0, 0, 1, 2))):  # a punched hole, a finger or a glare
        is_hole = rng.random() < 0.5
        centre = (int(width * rng.choice((0.04, 0.96, rng.random()))), rng.randrange(height))
        radii = (
            (unit * rng.uniform(0.5, 1.1),) * 2 if is_hole else (unit * rng.uniform(3, 9), unit * rng.uniform(0.4, 2.5))
        )
        area = np.zeros(size, np.uint8)
        cv2.ellipse(area, centre, (int(radii[0]), int(radii[1])), rng.uniform(0, 180), 0, 360, 1, -1)
        soft = cv2.GaussianBlur(area.astype(np.float32), (0, 0), 0.6 if is_hole else rng.uniform(0.7, 3))
        value += soft * (rng.uniform(0.05, 0.8 if is_hole else 1.5) - value)
        hidden |= area
    return hidden > 0


def _desk(size: tuple[int, int], rng: random.Random) -> Floats:
    """Return wood, cloth or a plain surface."""
    grain = smooth_noise((size[0], max(size[1] // rng.choice((1, 8, 30)), 2)), rng.uniform(1, 8), rng)
    grain = np.asarray(cv2.resize(grain, size[::-1]), np.float32)
    grain = np.asarray(cv2.resize(grain.T, size[::-1]), np.float32) if rng.random() < 0.5 else grain
    patches = np.tanh(smooth_noise(size, rng.uniform(15, 80), rng) * rng.choice((0.5, 0.5, 10)))
    return rng.uniform(0.05, 1.1) * (1 + rng.choice((0, 0.05, 0.2)) * grain + rng.uniform(0, 0.4) * patches).clip(0)
