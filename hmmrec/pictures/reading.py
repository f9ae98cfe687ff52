"""The steps from a picture file to ink."""

import numpy as np

from hmmrec.errors import InkError
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.pictures.decoding import decode
from hmmrec.pictures.lighting import darkness_of, noise_of
from hmmrec.pictures.masking import mask_of
from hmmrec.pictures.ruling import without_ruling
from hmmrec.pictures.tracing import TooIntricate, trace

FULL_SIZE_PIXELS = 13_000_000  # a larger picture is read at half its width and height


def read_ink(data: bytes, source: str) -> Ink:
    """Return a picture's strokes. Its top left corner is (0, 0), and that pixel's centre is (0.5, 0.5)."""
    picture = decode(data, source)
    reduction = 1 if picture.width * picture.height <= FULL_SIZE_PIXELS else 2
    darkness = darkness_of(np.asarray(picture.reduce(reduction) if reduction > 1 else picture))
    noise = noise_of(darkness)
    mask = mask_of(without_ruling(darkness, noise), noise)
    if mask is None:
        raise InkError(source, "the picture is blank: no writing stands out from its ground")
    try:
        strokes = trace(mask.pixels)
    except TooIntricate:
        raise InkError(source, "the picture has too much detail to be handwriting: crop it to the formula") from None
    return Ink(tuple(Stroke(reduction * mask.in_picture(points), str(n)) for n, points in enumerate(strokes)), source)
