"""The pictures of a PDF page: the scan or the paper that lies under all else, and those that were pasted in."""

from typing import NamedTuple

import cv2
import numpy as np

from hmmrec.formats.drawings.exports import SCAN
from hmmrec.formats.drawings.marks import Box, Mark, box_of
from hmmrec.formats.readers.pdf.drawing import Drawing, shapes_of
from hmmrec.formats.readers.pdf.proof import changed, window
from hmmrec.ink.arrays import Ints

_STRIP = 0.9  # of the page's width or height: a printer cuts a picture of the page into such strips
_FAINTEST = 6  # the least change of a colour's byte that a picture makes to the page
# In points:
_SMALLEST, _MARGIN = 4.0, 8.0


class Group(NamedTuple):
    """Pictures that touch, and the box of what is seen of them."""

    marks: list[Mark]
    box: Box


def backdrop_of(drawing: Drawing) -> list[Mark]:
    """Return the pictures that cover most of the page between them, if any do."""
    size = drawing.box[1]
    shares = {mark: np.ptp(mark.box.clip(0, size), axis=0) / size for mark in drawing.pictures}
    large = [mark for mark, share in shares.items() if share.prod() > SCAN or share.max() > _STRIP]
    return large if sum(shares[mark].prod() for mark in large) > SCAN else []


def seen_groups(pictures: list[Mark], drawing: Drawing, rest: Ints, without: list[int]) -> list[Group]:
    """Return the groups of some pictures that can be seen. rest: the page as it is `without` some objects."""
    if not pictures:
        return []
    scale = drawing.proof_scale
    seen = changed(rest, drawing.proof([*without, *shapes_of(pictures)])) >= _FAINTEST
    places = np.zeros(seen.shape, np.uint8)
    pictures = [mark for mark in pictures if seen[window(mark.box, scale)].any()]
    for mark in pictures:
        places[window(mark.box + np.array([[-1], [1]]), scale)] = 1
    labels, members = np.asarray(cv2.connectedComponents(places)[1]), dict[int, list[Mark]]()
    for mark in pictures:
        members.setdefault(int(labels[window(mark.box, scale)][0, 0]), []).append(mark)
    groups = []
    for marks in members.values():
        whole = box_of([mark.box for mark in marks]).clip(0, drawing.box[1])
        left, top, width, height = cv2.boundingRect(seen[window(whole, scale)].astype(np.uint8))
        box = whole[0] + np.array([(left, top), (left + width, top + height)]) / scale
        if np.ptp(box, axis=0).min() > _SMALLEST:
            groups.append(Group(marks, (box + np.array([[-_MARGIN], [_MARGIN]])).clip(*whole)))
    return groups
