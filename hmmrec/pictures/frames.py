"""A turned and scaled window on a page, and the way between its pixels and the page's coordinates."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints, Points


def corners_of(left: float, top: float, right: float, bottom: float) -> Points:
    return np.array([(left, top), (right, top), (left, bottom), (right, bottom)], float)


def box_of(points: np.ndarray) -> tuple[float, float, float, float]:
    (left, top), (right, bottom) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return left, top, right, bottom


def rotation(angle: float) -> Floats:
    """Return the matrix that levels a direction `angle` clockwise of the x axis: ``points @ rotation(angle)``."""
    cos, sin = round(math.cos(angle), 12), round(math.sin(angle), 12)
    return np.array([[cos, -sin], [sin, cos]])


@dataclass(frozen=True)
class Frame:
    """angle: of its x axis on the page. corner: its top left, on the page once that is levelled.

    pixel: the side of one of its pixels on the page. size: its width and height in pixels.
    """

    angle: float
    corner: tuple[float, float]
    pixel: float
    size: tuple[int, int]

    @classmethod
    def around(cls, points: Points, angle: float, pixel: float, margin: float = 0) -> "Frame":
        left, top, right, bottom = box_of(points @ rotation(angle))
        width, height = (max(round((side + 2 * margin) / pixel), 2) for side in (right - left, bottom - top))
        return cls(angle, (left - margin, top - margin), pixel, (width, height))

    def scaled(self, factor: float) -> "Frame":
        width, height = (max(math.ceil(side * factor), 1) for side in self.size)
        return replace(self, pixel=self.pixel / factor, size=(width, height))

    def inward(self, points: Points) -> Points:
        return (points @ rotation(self.angle) - self.corner) / self.pixel

    def outward(self, points: Points) -> Points:
        return (points * self.pixel + self.corner) @ rotation(self.angle).T

    @property
    def corners(self) -> Points:
        return self.outward(corners_of(0, 0, *self.size))

    def cut(self, picture: np.ndarray) -> Ints:
        """Return what it shows of a picture of the page, whose edge is continued where it reaches beyond."""
        last = np.array(picture.shape[1::-1])
        low = (self.corners.min(axis=0) - self.pixel).astype(int).clip(0, last - 1)
        high = (self.corners.max(axis=0) + self.pixel + 2).astype(int).clip(low + 1, last)
        part = picture[low[1] : high[1], low[0] : high[0]]
        if (whole := int(self.pixel / 2)) > 1 and min(part.shape[:2]) > whole:  # whole factors are several times faster
            high = low + (high - low) // whole * whole
            part = picture[low[1] : high[1], low[0] : high[0]]
            part = cv2.resize(part, ((high - low) // whole).tolist(), interpolation=cv2.INTER_AREA)
        if self.pixel > 1:
            part = cv2.resize(
                part,
                np.maximum((high - low) / self.pixel, 1).round().astype(int).tolist(),
                interpolation=cv2.INTER_AREA,
            )
        scale = np.array(part.shape[1::-1]) / (high - low)
        return _warped(part, (self.outward(_CENTRES) - low) * scale - 0.5, self.size, cv2.INTER_CUBIC)

    def carried(self, values: np.ndarray, source: "Frame") -> np.ndarray:
        """Return a map over the pixels of another frame as one over its own."""
        return _warped(values, source.inward(self.outward(_CENTRES)) - 0.5, self.size, cv2.INTER_LINEAR)


_CENTRES = np.array([(0.5, 0.5), (1.5, 0.5), (0.5, 1.5)])


def _warped(values: np.ndarray, sources: Points, size: tuple[int, int], method: int) -> np.ndarray:
    """sources: where the first pixel, the one to its right and the one below it come from."""
    matrix = np.column_stack([sources[1] - sources[0], sources[2] - sources[0], sources[0]])
    return np.asarray(
        cv2.warpAffine(values, matrix, size, flags=method | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE)
    )
