"""The steps from a decoded picture to ink."""

import numpy as np

from hmmrec.errors import InkError
from hmmrec.ink.ink import Stroke
from hmmrec.pictures.contrast import grey_of
from hmmrec.pictures.decoding import Decoded
from hmmrec.pictures.pictured_ink import PicturedInk
from hmmrec.pictures.tracing import MAX_STROKES, TooIntricate
from hmmrec.pictures.views import formula_views


def read_ink(picture: Decoded, source: str) -> PicturedInk:
    """Return a picture's strokes. Its top left corner is (0, 0), and that pixel's centre is (0.5, 0.5)."""
    try:
        views = [view for view in formula_views(grey_of(np.asarray(picture.pixels))) if view.strokes]
        strokes = [picture.reduction * view.frame.outward(points) for view in views for points in view.strokes]
        if len(strokes) > MAX_STROKES:
            raise TooIntricate
    except TooIntricate:
        raise InkError(source, "the picture has too much detail to be handwriting: crop it to the formula") from None
    if not strokes:
        raise InkError(source, "the picture is blank: no writing stands out from its ground")
    traced = tuple(Stroke(points, str(number)) for number, points in enumerate(strokes))
    return PicturedInk(traced, source, tuple(views), traced, picture.reduction)
