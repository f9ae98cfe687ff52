"""Evening out the light: how much darker than its paper each pixel is."""

import cv2
import numpy as np

from hmmrec.ink.arrays import Ints

BROADEST_PEN = 31  # pixels, or a fortieth of a large picture; anything broader is a shadow or an object
DIMMEST_PAPER = 0.3  # of the brightest; anything dimmer is the desk
FADING = 0.5  # the light at the picture's edge may fall to this share of the light a pen's breadth further in
NOISY = 2.0  # grey levels; a noisier picture is smoothed


def darkness_of(colours: Ints) -> Ints:
    """Return 0 for paper and up to 255 for ink, be it light or dark.

    colours: bytes, (height, width) or (height, width, 3).
    """
    if _has_light_ink(colours):
        colours = 255 - colours
    grey = _grey(colours)
    if noise_of(grey) > NOISY:
        grey = np.asarray(cv2.GaussianBlur(grey, (3, 3), 0.6))
    paper = _paper(grey)
    darkness = cv2.divide(cv2.subtract(paper, grey), paper, scale=255)
    darkness[paper < DIMMEST_PAPER * np.percentile(_sample(paper), 90)] = 0
    # The closing follows the crests of the noise, and so makes all paper seem a little dark.
    floor = np.uint8(np.percentile(_sample(np.asarray(darkness)), 40))
    return np.asarray(np.maximum(darkness, floor) - floor)


def noise_of(values: Ints) -> float:
    """Return the standard deviation of the noise in a picture that is mostly paper."""
    apart = 3  # pixels; nearer ones share their noise after compression
    if values.shape[1] <= apart:
        return 0.0
    differences = _sample(values[:, apart:]).astype(np.int16) - _sample(values[:, :-apart])
    return float(np.median(np.abs(differences))) * 1.05  # 1 / (0.6745 * sqrt(2)), for Gaussian noise


def ink_level(darkness: Ints) -> int:
    """Return the darkness of the ink: the greatest that more pixels reach than a few specks have."""
    counts = cv2.calcHist([darkness], [0], None, [256], [0, 256]).ravel()
    return 255 - min(255, int(np.searchsorted(counts[::-1].cumsum(), 4 + max(darkness.shape) / 40)))


def _paper(grey: Ints) -> Ints:
    """Return the picture without its writing: a closing, which fills in whatever is narrow and dark."""
    side = max(BROADEST_PEN, min(max(grey.shape) // 40, min(grey.shape))) | 1
    square, half = np.ones((side, side), np.uint8), side // 2
    smooth = cv2.medianBlur(grey, 3)
    paper = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, square)
    # What darkens the edge a little is fading light. What darkens it much is the ink of a tight crop.
    continued = cv2.morphologyEx(np.pad(smooth, half, mode="edge"), cv2.MORPH_CLOSE, square)[half:-half, half:-half]
    return np.where(continued > cv2.convertScaleAbs(paper, alpha=FADING), continued, paper)


def _sample(values: Ints) -> Ints:
    step = 1 + int((values.shape[0] * values.shape[1] / 250_000) ** 0.5)
    return values[::step, ::step]


def _has_light_ink(colours: Ints) -> bool:
    """Say whether the pixels that stand out most from their surroundings are lighter than them."""
    sample = np.ascontiguousarray(_sample(colours))
    grey = sample if sample.ndim == 2 else cv2.cvtColor(sample, cv2.COLOR_RGB2GRAY)
    # Mirrored, since a repeated edge would turn the ink of a tight crop into ground.
    padded = np.pad(grey, BROADEST_PEN, mode="reflect")
    ground = cv2.medianBlur(padded, 2 * BROADEST_PEN + 1)[BROADEST_PEN:-BROADEST_PEN, BROADEST_PEN:-BROADEST_PEN]
    contrast = grey.astype(np.float32) - ground
    lighter, darker = (np.ascontiguousarray((sign * contrast).clip(0)) for sign in (1, -1))
    # Only thin things count: the corner of a white page on a dark desk stands out too.
    thin = [
        cv2.morphologyEx(grey, kind, np.ones((25, 25), np.uint8)) for kind in (cv2.MORPH_TOPHAT, cv2.MORPH_BLACKHAT)
    ]
    return bool(np.square(np.minimum(lighter, thin[0])).sum() > np.square(np.minimum(darker, thin[1])).sum())


def _grey(colours: Ints) -> Ints:
    """Return the brightness, lowered for strong colours so that a yellow or orange pen shows."""
    if colours.ndim == 2:
        return colours
    red, green, blue = cv2.split(colours)
    darkest = cv2.min(cv2.min(red, green), blue)
    return np.asarray(cv2.addWeighted(cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY), 0.7, darkest, 0.3, 0))
