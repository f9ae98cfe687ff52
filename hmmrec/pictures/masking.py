"""Deciding which pixels are writing, on a grid where every pen is equally broad."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints, Points
from hmmrec.pictures.lighting import ink_level
from hmmrec.pictures.tracing import pen_width

PEN = 4.0  # pixels of the mask
MAX_PIXELS = 12_000_000  # a mask is not enlarged beyond this
FAINTEST_INK = 20  # of 255
CLEAR_OF_NOISE = 11  # times the noise; blank paper reaches about 7
# Shares of the ink's darkness:
EDGE = 0.45  # of the darkest ink nearby
FAINTEST_PART = 0.2
FAINTEST_LINE = 0.33
FAINTEST_DOT = 0.45
# In pen widths:
SYMBOL = 3.5  # paper is blank if its pieces of this size have less ink than its dots
DOT = 2.5
SMALLEST_DOT = 0.65
# In symbol sizes, from the nearest writing:
FARTHEST_DOT = 1.6
FARTHEST_AT_EDGE = 2.0


@dataclass(frozen=True)
class Mask:
    """The writing in a part of a picture. `corner` and `scale` are (x, y), in the picture's pixels."""

    pixels: Bools
    corner: Floats
    scale: Floats

    def in_picture(self, points: Points) -> Points:
        return self.corner + (points + 0.5) * self.scale


def mask_of(darkness: Ints, noise: float) -> Mask | None:
    """Return the writing in `darkness`, (height, width), without specks. Return None if there is none."""
    level = ink_level(darkness)
    if level < max(FAINTEST_INK, CLEAR_OF_NOISE * noise):
        return None
    pen = pen_width(darkness > EDGE * level)
    left, top, width, height = cv2.boundingRect((darkness > FAINTEST_LINE * level).view(np.uint8))
    margin = math.ceil(2 * pen)
    left, top, right, bottom = max(0, left - margin), max(0, top - margin), left + width + margin, top + height + margin
    part = darkness[top:bottom, left:right]
    zoom = min(PEN / pen, max(1.0, math.sqrt(MAX_PIXELS / part.size)))
    size = (max(1, round(part.shape[1] * zoom)), max(1, round(part.shape[0] * zoom)))
    scaled = cv2.resize(part, size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    scaled = cv2.GaussianBlur(scaled, (0, 0), max(0.6, 0.35 * zoom))
    level = min(level, ink_level(np.asarray(scaled)))

    nearby = cv2.dilate(scaled, np.ones((7, 7), np.uint8))
    pixels = (scaled > cv2.convertScaleAbs(nearby, alpha=EDGE)) & (scaled > max(FAINTEST_PART * level, 3 * noise))
    at_edge = (left == 0, top == 0, right >= darkness.shape[1], bottom >= darkness.shape[0])
    pixels = _writing(pixels, np.asarray(scaled), level, at_edge)
    if not pixels.any():
        return None
    return Mask(pixels, np.array([left, top], float), np.array(part.shape[::-1]) / size)


def _writing(pixels: Bools, darkness: Ints, level: int, at_edge: tuple[bool, bool, bool, bool]) -> Bools:
    """Drop the pieces that are too faint, too small, or too far from the rest to be writing.

    at_edge: whether the left, top, right and bottom sides of `pixels` are the picture's own.
    """
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(pixels.view(np.uint8))
    inked = np.flatnonzero(pixels)
    piece = labels.ravel()[inked].astype(np.intp)
    peak = np.zeros(count, np.uint8)
    np.maximum.at(peak, piece, darkness.ravel()[inked])
    pen = pen_width(pixels)
    side, area = boxes[:, 2:4].max(axis=1), boxes[:, 4]
    is_line = (side > DOT * pen) & (peak > FAINTEST_LINE * level)
    is_dot = (side <= DOT * pen) & (peak > FAINTEST_DOT * level) & (area > math.pi / 4 * (SMALLEST_DOT * pen) ** 2)
    touches = np.zeros(count, bool)
    for is_own, border in zip(at_edge, (labels[:, 0], labels[0], labels[:, -1], labels[-1]), strict=True):
        touches[border.astype(np.intp)] |= is_own
    is_sure = is_line & ~touches if (is_line & ~touches).any() else is_line
    kept = np.zeros_like(pixels)
    if area[is_line & (side > SYMBOL * pen)].sum() <= area[is_dot].sum():
        return kept

    coarse = 4  # distances are measured on a grid this much coarser
    y, x = (axis // coarse for axis in np.divmod(inked, pixels.shape[1]))
    elsewhere = np.ones((pixels.shape[0] // coarse + 1, pixels.shape[1] // coarse + 1), np.uint8)
    elsewhere[y[is_sure[piece]], x[is_sure[piece]]] = 0
    distance = np.full(count, np.inf, np.float32)
    np.minimum.at(distance, piece, coarse * cv2.distanceTransform(elsewhere, cv2.DIST_L2, 3)[y, x])
    distance /= np.median(side[is_sure])
    keep = (is_line & (distance < FARTHEST_AT_EDGE)) | (is_dot & (distance < FARTHEST_DOT))
    kept.ravel()[inked] = keep[piece]
    return kept
