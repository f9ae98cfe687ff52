"""Telling an image that a program hands over from strokes. Both may be arrays of the shape (m, n, 3)."""

import sys
from typing import Any

import numpy as np

SMALLEST_SIDE = 8
_SAMPLE = 200  # rows and columns


def is_image(value: Any) -> bool:
    """Return whether a value is a PIL image, or an array of pixels."""
    if (module := sys.modules.get("PIL.Image")) and isinstance(value, module.Image):
        return True
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "buif" or value.ndim not in (2, 3):
        return False
    pixels = channels_last(value)
    if pixels.shape[2] > 4 or not pixels.size:
        return False
    if value.dtype.kind == "b" or (value.dtype == np.uint8 and pixels.shape[2] >= 3):
        return True
    if min(pixels.shape[:2]) < SMALLEST_SIDE:
        return False
    return value.ndim == 2 or value.shape[2] not in (2, 3, 4) or _rows_are_alike(pixels)


def channels_last(array: np.ndarray) -> np.ndarray:
    """Return an image as (height, width, channels). PyTorch has the channels first."""
    if array.ndim == 2:
        return array[:, :, None]
    return np.moveaxis(array, 0, 2) if array.shape[0] <= 4 and array.shape[2] >= SMALLEST_SIDE else array


def _rows_are_alike(array: np.ndarray) -> bool:
    """A pixel is as like the one below it as the one beside it. A point is far nearer the next of its own stroke."""
    rows, columns = (np.linspace(0, side - 2, min(side - 1, _SAMPLE)).astype(int) for side in array.shape[:2])
    here, below, beside = (
        np.nan_to_num(array[np.ix_(rows + down, columns + across)].astype(float))
        for down, across in ((0, 0), (1, 0), (0, 1))
    )
    least = here.min()  # strokes of unequal length may be padded with it
    counts = (here != least).any(axis=2) & (below != least).any(axis=2)
    if not counts.any():
        return True
    down, across = (np.abs(other - here)[counts][:, :2].sum(axis=1) for other in (below, beside))
    return bool(np.median(down) <= 2.5 * np.median(across) + 0.01 * np.ptp(here[counts][:, :2]))
