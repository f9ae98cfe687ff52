"""The writing in an SVG document: its strokes, or else the pictures that it embeds."""

from functools import partial

import numpy as np
from lxml import etree

from hmmrec import pictures
from hmmrec.formats.drawings.exports import exported_writing, is_outline
from hmmrec.formats.drawings.marks import box_of
from hmmrec.formats.drawings.pasted import from_data_url, pasted
from hmmrec.formats.limits import Refusal
from hmmrec.formats.parts import Blank, PageContent, Pasted, Picture
from hmmrec.formats.readers.svg.painting import Painting, href
from hmmrec.formats.strokes import RawStroke
from hmmrec.notation.document import TypedText


def read_svg(root: etree._Element) -> list[RawStroke] | Picture:
    """Return the strokes of a drawing, in the order painted."""
    return _writing(Painting(root))


def read_svg_with_text(root: etree._Element) -> PageContent:
    """Return the writing of a drawing, its typed text, and the pictures that lie among its strokes."""
    painting = Painting(root, with_text=True)
    images = [
        pasted(_embedded(element), mark.paths[0], mark.place, _keeps_shape(element))
        for mark in painting.marks
        if (element := painting.images.get(mark)) is not None
    ]
    shown, notes = [own for own in images if isinstance(own, Pasted)], [own for own in images if isinstance(own, str)]
    try:
        content = _writing(painting)
    except Blank:
        if not painting.typed:
            raise
        content = []
    if isinstance(content, Picture):
        return PageContent(content, _in_pixels(painting, content) if painting.typed else [], notes=notes)
    return PageContent(content, painting.typed, shown, notes=notes)


def _keeps_shape(image: etree._Element) -> bool:
    return "none" not in image.get("preserveAspectRatio", "")


def _in_pixels(painting: Painting, picture: Picture) -> list[TypedText]:
    """Return the typed text in the pixels of the picture, which is centred on the elements that show it."""
    shown = [mark for mark in painting.marks if mark in painting.images and _embedded(painting.images[mark])]
    box, size = box_of([mark.paths[0] for mark in shown]), np.array(pictures.backdrop(picture.data, "")[1:])
    scale = (size / (box[1] - box[0])).max()
    moved = ((np.reshape(own.box, (2, 2)) - box.mean(axis=0)) * scale + size / 2 for own in painting.typed)
    return [TypedText(own.text, tuple(new.ravel().tolist())) for own, new in zip(painting.typed, moved, strict=True)]


def _writing(painting: Painting) -> list[RawStroke] | Picture:
    # Without a style, a path is a line if its page styles it, and black outline if not. Its shape tells which.
    if sum(map(is_outline, painting.bare)) > len(painting.bare) / 2:
        for mark in painting.bare:
            mark.is_filled, mark.width = True, 0.0
    marks, page = painting.marks, painting.page
    images = {mark: painting.images[mark] for mark in marks if mark in painting.images}
    files = {element: _embedded(element) for element in set(images.values())}
    marks = [mark for mark in marks if mark not in images or files[images[mark]]]
    if (strokes := exported_writing(marks, painting.paper, page, painting.is_cropped)) is None:
        layers = [
            (files[element], mark.paths[0][[0, 1, 3]], _keeps_shape(element))
            for mark, element in images.items()
            if files[element]
        ]
        data, (corner, across, down), keeps_shape = layers[0]
        is_upright = across[1] == corner[1] < down[1] and down[0] == corner[0] < across[0]
        return Picture(data if len(layers) == 1 and is_upright and keeps_shape else partial(pictures.collage, layers))
    if not strokes and images:
        raise Refusal("no strokes: the SVG links to a picture or a drawing, which is never opened; give that file")
    if not strokes:
        raise Blank("no strokes: the SVG has no lines, filled outlines of a pen, or pictures")
    return strokes


def _embedded(image: etree._Element) -> bytes:
    return from_data_url(href(image), f"line {image.sourceline}, image")
