"""Putting a ground behind the transparent parts of a picture, and taking translucent highlights out of it."""

import cv2
import numpy as np
from PIL import Image, ImageStat

from hmmrec.pictures.tracing import pen_width

PAPER = 0.6  # a picture of which this share is covered has paper of its own
SOLID = 0.85  # of the greatest opacity
HIGHLIGHT = 2.0  # translucent paint that is this many pens broad is no ink
LIGHT_INK = 160  # of 255


def opaque(picture: Image.Image) -> Image.Image:
    """Return an RGBA picture in RGB: on more of its paper if it has paper, and else on a ground that shows the ink."""
    alpha = np.array(picture.getchannel("A"))
    solid = alpha > SOLID * alpha.max()
    has_paper = solid.mean() > PAPER
    if not has_paper and solid.any():
        side = min(99, round(HIGHLIGHT * pen_width(solid)) + 3) | 1
        kernel = np.ones((side, side), np.uint8)
        broad = cv2.dilate(cv2.erode((alpha > 0).view(np.uint8), kernel), kernel, iterations=2)
        alpha[(broad > 0) & ~solid] = 0
    usual = ImageStat.Stat(picture, Image.fromarray(solid)).median[:3] if solid.any() else [255] * 3
    is_light = solid.any() and sum(usual) > 3 * LIGHT_INK
    ground = Image.new("RGB", picture.size, tuple(usual) if has_paper else "black" if is_light else "white")
    ground.paste(picture, mask=Image.fromarray(alpha))
    return ground
