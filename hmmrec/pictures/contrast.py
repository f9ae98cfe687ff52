"""Evening out the light and the ink, so that pencil in a shadow and chalk on a board look alike to the networks."""

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints

OUTSIDE = -0.3
"""What a network sees beyond the edge of a picture, so that it can tell writing that the edge cuts off."""

_BROADEST_PEN = 0.75  # in units, the height of a digit
_FAINTEST = 0.03  # of the paper's brightness; fainter marks are not brought up to full ink


def grey_of(colours: Ints) -> Ints:
    """Return the brightness, lowered for strong colours so that a yellow or orange pen shows."""
    if colours.ndim == 2:
        return colours
    red, green, blue = cv2.split(colours)
    darkest = cv2.min(cv2.min(red, green), blue)
    return np.asarray(cv2.addWeighted(cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY), 0.8, darkest, 0.2, 0))


def inkiness(grey: Ints, unit: float) -> Floats:
    """Return about 0 for paper and 1 for ink. grey: bytes of dark writing whose digits are `unit` pixels high."""
    side = int(_BROADEST_PEN * unit) | 1
    paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    level = cv2.blur(paper, (3, 3)).astype(np.float32)
    dark = (level - grey) / (level + 12)
    dark -= np.median(dark[::2, ::2]).clip(0, 0.1)  # the closing follows the crests of the noise
    weights = np.square(dark.clip(0)) * dark.clip(0)
    ink = float((weights * dark).sum() / (weights.sum() + 1e-9))
    return np.asarray((dark / max(ink, _FAINTEST)).clip(-0.2, 1.5), np.float32)


def dark_on_light(grey: Ints) -> Ints:
    """Return a crop of writing, inverted if its ink is lighter than its ground."""
    values = grey[::2, ::2].astype(np.float32)
    ground = cv2.medianBlur(np.pad(np.ascontiguousarray(grey[::2, ::2]), 10, mode="reflect"), 21)[10:-10, 10:-10]
    contrast = values - ground
    # Only thin things count: a corner of white margin around a dark screen stands out too.
    lighter, darker = (
        np.minimum((sign * contrast).clip(0), cv2.morphologyEx(values, kind, np.ones((7, 7), np.uint8)))
        for sign, kind in ((1, cv2.MORPH_TOPHAT), (-1, cv2.MORPH_BLACKHAT))
    )
    return 255 - grey if np.square(lighter).sum() > 1.2 * np.square(darker).sum() else grey
