"""Leaving out what surrounds the writing: slivers of desk, a window's edges, and the sheet's margin line.

All come in from the picture's border and stay clear of the writing. So may a root sign or a bracket in a tight crop,
but that is close to the writing, and neither straight nor much longer than it.
"""

import cv2
import numpy as np

from hmmrec.ink.arrays import Ints
from hmmrec.pictures.lighting import ink_level

VISIBLE = 0.25  # of the ink's darkness
BORDER = 3  # pixels
SLENDER = 20  # an edge's length over its thickness
# In symbol sizes:
LONG = 3.0
CLEAR = 0.7


def without_surroundings(darkness: Ints) -> Ints:
    """Return `darkness`, (height, width), with 0 for the surroundings."""
    dark = darkness > VISIBLE * ink_level(darkness)
    rim = np.ones_like(dark)
    rim[BORDER:-BORDER, BORDER:-BORDER] = False
    if not (dark & rim).any():
        return darkness
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(dark.view(np.uint8))
    contact = np.bincount(labels[rim], minlength=count) / BORDER
    lows, sides = boxes[:, :2], boxes[:, 2:4].max(axis=1)
    highs = lows + boxes[:, 2:4]
    inner = np.flatnonzero(contact[1:] == 0) + 1
    if not len(inner) or sides[inner].max() < 10:
        return darkness
    inner = inner[sides[inner] > 0.25 * np.median(np.sort(sides[inner])[-7:])]  # without the specks
    size = float(np.median(sides[inner]))
    writing = np.union1d(inner, np.flatnonzero((sides[1:] > size / 2) & (sides[1:] <= LONG * size)) + 1)
    low, high = lows[writing].min(axis=0), highs[writing].max(axis=0)
    whole = np.array(darkness.shape[::-1])
    has_margins = min(*low, *(whole - high)) > CLEAR * size
    outer = np.flatnonzero((contact > 0) & (sides > LONG * size))
    foreign = np.zeros(count, bool)
    for piece in outer[outer > 0][:20]:
        (left, top), (right, bottom) = lows[piece], highs[piece]
        points = np.argwhere(labels[top:bottom, left:right] == piece)[:, ::-1] + lows[piece]
        if ((points >= low) & (points < high)).all(axis=1).mean() > 0.05:
            continue
        runs_past = (lows[piece] < low - CLEAR * size) & (highs[piece] > high + CLEAR * size)
        runs_across = (runs_past & (highs[piece] - lows[piece] > 0.85 * whole)).any()
        foreign[piece] = (has_margins and contact[piece] > LONG * size) or (runs_across and _is_straight(points))
    if not foreign.any():
        return darkness
    return np.where(
        cv2.dilate(foreign[np.asarray(labels, np.int32)].view(np.uint8), np.ones((7, 7), np.uint8)), 0, darkness
    )


def _is_straight(points: Ints) -> bool:
    """Return whether pixels make a straight line, or some sides of a rectangle."""
    centre, sides, degrees = cv2.minAreaRect(points.astype(np.float32))
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    within = np.abs((points - centre) @ np.array([[cos, -sin], [sin, cos]]))
    reach = 1.5 * len(points) / max(*sides, 1) + 0.005 * max(sides)
    is_slender = max(sides) ** 2 > SLENDER * len(points)
    return is_slender and bool(np.mean((np.array(sides) / 2 - within).min(axis=1) <= reach) > 0.95)
