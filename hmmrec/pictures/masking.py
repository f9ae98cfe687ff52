"""The mask that strokes are traced in: the detector's centre lines, or the picture's own ink where that is crisp."""

from typing import NamedTuple

import cv2
import numpy as np

from hmmrec.ink.arrays import Bools, Floats, Ints, Points
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.detection import MASK_ZOOM, Sighting, resized
from hmmrec.pictures.tracing import pen_width

_PEN = 3.5  # pixels of the mask
_EDGE = 0.47  # of the darkest ink nearby
_FAINTEST = 0.27  # of the usual ink
_MOST_NOISE = 0.06
_MOST_DOTS = 7  # that the detector does not see
_SCRIBBLE = 6  # times its own size; no symbol has so long a line
_COVERED = 0.93  # of the detector's lines must lie on crisp ink


class Mask(NamedTuple):
    """inked: the writing. zoom: how many times larger than the picture it is.

    is_crisp: it is the picture's own ink. grain: how much the paper varies, where the ink is 1.
    """

    inked: Bools
    zoom: float
    is_crisp: bool
    grain: float


def ink_mask(grey: Ints, unit: float, sighting: Sighting, plain: bool) -> Mask:
    """Return a mask of the writing.

    The detector sees too coarsely for small loops and dots, but it tells which ink is writing.
    plain: the picture has nothing else on it.
    """
    ink = inkiness(grey, unit)
    grain = float(np.quantile(np.abs(ink[::2, ::2]), 0.6))
    if grain < _MOST_NOISE and (inked := ink > 0.5).any():
        zoom = min(max(_PEN / pen_width(inked), 25 / unit), 90 / unit)
        if (mask := _crisp(resized(ink, zoom), unit * zoom, None if plain else _within_symbols(sighting))) is not None:
            return Mask(mask, zoom, True, grain)
    inked = sighting.lines > -0.7
    count, blots = cv2.connectedComponents(inked.view(np.uint8))
    sure = np.bincount(blots[sighting.lines > 0.5].astype(np.intp), minlength=count) > 1
    return Mask(sure[np.asarray(blots, np.intp)] & inked, MASK_ZOOM * sighting.scale, False, grain)


def _within_symbols(sighting: Sighting) -> Floats:
    """Return the odds of a centre line, lowered outside the boxes of likely symbols."""
    inside = np.zeros(sighting.lines.shape, bool)
    boxes = sighting.places[sighting.odds > -1.5, 2:] * MASK_ZOOM * sighting.scale
    reach = 2 + 0.12 * (boxes[:, 2:] - boxes[:, :2])  # the ends of a long bar are vague
    for left, top, right, bottom in (
        np.hstack([boxes[:, :2] - reach, boxes[:, 2:] + reach + 1]).clip(0).astype(int).tolist()
    ):
        inside[top:bottom, left:right] = True
    return np.where(inside, sighting.lines, sighting.lines - 4)


def _crisp(ink: Floats, unit: float, lines: Floats | None) -> Bools | None:
    ink = np.asarray(cv2.GaussianBlur(ink, (0, 0), 0.7), np.float32)
    mask = (ink > _EDGE * cv2.dilate(ink, np.ones((7, 7), np.uint8))) & (ink > _FAINTEST)
    odds = np.where(mask, np.int8(9), np.int8(-9)) if lines is None else cv2.resize(lines, ink.shape[::-1])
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
    is_dot &= (share > 0.3) | (np.count_nonzero(is_dot & (share <= 0.3)) <= _MOST_DOTS)  # more are a dotted line's
    runs_across = boxes[:, 2] > ink.shape[1] - 2  # as ruling does
    whole = is_dot | ((share > 0.6) & (areas > 0.4 * pen**2) & ~runs_across)
    is_dense = (areas > 0.3 * boxes[:, 2] * boxes[:, 3]) & (boxes[:, 2:4].min(axis=1) > 0.7 * unit)
    is_scribble = is_dense & (areas > _SCRIBBLE * pen * np.sqrt(boxes[:, 2] * boxes[:, 3]))
    whole, share = whole & ~is_scribble, share * ~is_scribble
    mask[mask] = whole[blot] | (near[mask] & ((share * areas > 3 * pen**2) & (share > 0.03))[blot])
    return mask


def without_ruling(strokes: list[Points], unit: float, sighting: Sighting) -> list[Points]:
    """Drop the bits of ruling that lie under letters: flat strokes at one level, where the detector sees no symbol."""
    anchors = sighting.places[sighting.odds > 0, :2]
    if not len(anchors) or not strokes:
        return strokes
    joined, counts = np.concatenate(strokes), np.array([len(points) for points in strokes])
    sums, highs, lows = (own.reduceat(joined, counts.cumsum() - counts) for own in (np.add, np.maximum, np.minimum))
    middles, sides = sums / counts[:, None], highs - lows
    is_bit = (sides[:, 1] < 0.09 * unit) & (sides[:, 0] < unit)
    is_bit &= np.abs(middles[:, None] - anchors).max(axis=2).min(axis=1) > 0.28 * unit
    in_line = (np.abs(middles[:, None, 1] - middles[is_bit, 1]) < 0.06 * unit).sum(axis=1) > 1
    return (
        [points for points, drop in zip(strokes, is_bit & in_line, strict=True) if not drop]
        if is_bit.sum() > 3
        else strokes
    )
