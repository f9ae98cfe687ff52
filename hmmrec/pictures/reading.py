"""The steps from a decoded picture to ink."""

import numpy as np

from hmmrec.errors import InkError
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.pictures.decoding import Decoded
from hmmrec.pictures.lighting import darkness_of, noise_of
from hmmrec.pictures.masking import mask_of
from hmmrec.pictures.ruling import without_ruling
from hmmrec.pictures.sheet import without_surroundings
from hmmrec.pictures.tracing import TooIntricate, trace


def read_ink(picture: Decoded, source: str) -> Ink:
    """Return a picture's strokes. Its top left corner is (0, 0), and that pixel's centre is (0.5, 0.5)."""
    darkness, reduction = darkness_of(np.asarray(picture.pixels)), picture.reduction
    noise = noise_of(darkness)
    mask = mask_of(without_surroundings(without_ruling(darkness, noise)), noise)
    if mask is None:
        raise InkError(source, "the picture is blank: no writing stands out from its ground")
    try:
        strokes = trace(mask.pixels)
    except TooIntricate:
        raise InkError(source, "the picture has too much detail to be handwriting: crop it to the formula") from None
    return Ink(tuple(Stroke(reduction * mask.in_picture(points), str(n)) for n, points in enumerate(strokes)), source)
