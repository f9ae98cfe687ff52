"""The mask that strokes are traced in: the detector's centre lines, or the picture's own ink where that is crisp."""

import cv2
import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.detection import MASK_ZOOM, Sighting, resized
from hmmrec.pictures.tracing import pen_width

_PEN = 3.5  # pixels of the mask
_EDGE = 0.47  # of the darkest ink nearby
_FAINTEST = 0.27  # of the usual ink
_MOST_NOISE = 0.06
_COVERED = 0.93  # of the detector's lines must lie on crisp ink


def ink_mask(grey: Ints, unit: float, sighting: Sighting, plain: bool) -> tuple[Bools, float, bool]:
    """Return a mask of the writing, how many times larger than the picture it is, and whether the ink was crisp.

    The detector sees too coarsely for small loops and dots, but it tells which ink is writing.
    plain: the picture has nothing else on it.
    """
    ink = inkiness(grey, unit)
    if (inked := ink > 0.5).any() and np.quantile(np.abs(ink[::2, ::2]), 0.6) < _MOST_NOISE:
        zoom = float(np.clip(_PEN / pen_width(inked), 25 / unit, 90 / unit))
        if (mask := _crisp(resized(ink, zoom), unit * zoom, None if plain else sighting.lines)) is not None:
            return mask, zoom, True
    inked = sighting.lines > -0.7
    count, blots = cv2.connectedComponents(inked.view(np.uint8))
    sure = np.bincount(blots[sighting.lines > 0.5].astype(np.intp), minlength=count) > 1
    return sure[np.asarray(blots, np.intp)] & inked, MASK_ZOOM * sighting.scale, False


def _crisp(ink: Floats, unit: float, lines: Floats | None) -> Bools | None:
    ink = np.asarray(cv2.GaussianBlur(ink, (0, 0), 0.7), np.float32)
    mask = (ink > _EDGE * cv2.dilate(ink, np.ones((7, 7), np.uint8))) & (ink > _FAINTEST)
    odds = np.where(mask, 9, -9) if lines is None else cv2.resize(lines, ink.shape[::-1])
    sure, around = odds > 1, np.ones((3, 3), np.uint8)
    if np.count_nonzero(cv2.dilate(mask.view(np.uint8), around, iterations=2)[sure]) < _COVERED * np.count_nonzero(
        sure
    ):
        return None
    near = cv2.dilate((odds > -1.5).view(np.uint8), around) > 0
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    blot, areas = labels[mask].astype(np.intp), boxes[:, 4]
    share = np.bincount(blot, near[mask], count) / np.maximum(areas, 1)
    darkest = np.zeros(count, np.float32)
    np.maximum.at(darkest, blot, ink[mask])
    pen, sides = pen_width(mask & near), boxes[:, 2:4].max(axis=1)
    is_inside = (boxes[:, :2] > 0).all(axis=1) & (boxes[:, :2] + boxes[:, 2:4] < ink.shape[::-1]).all(axis=1)
    is_dot = (sides < max(0.3 * unit, 2.5 * pen)) & (areas > 0.4 * pen**2) & (darkest > 0.5) & is_inside
    whole = is_dot | ((share > 0.6) & (areas > 0.4 * pen**2))
    mask[mask] = whole[blot] | (near[mask] & ((share * areas > 3 * pen**2) & (share > 0.03))[blot])
    return mask
