"""SVG, as drawing programs and note apps export it."""

from functools import partial

from lxml import etree

from hmmrec.formats.containers.document import Document
from hmmrec.formats.parts import Format, Part, Picture
from hmmrec.formats.strokes import RawStroke


def _parts(document: Document) -> list[Part] | None:
    root = document.root("svg")
    return None if root is None else [(1, partial(_read, root))]


def _read(root: etree._Element) -> list[RawStroke] | Picture:
    from hmmrec.formats.readers.svg.drawing import read_svg

    return read_svg(root)


FORMAT = Format(_parts, ".svg .svgz", rb"(?:\s++|<[?!][^>]*+>)*+<(?:\w++:)?svg[\s>]")
