"""SVG, as drawing programs and note apps export it."""

from functools import partial

from lxml import etree

from hmmrec.formats.containers.document import Document
from hmmrec.formats.parts import Format, PageContent, Part, Picture, WithText
from hmmrec.formats.strokes import RawStroke


def _parts(document: Document) -> list[Part] | None:
    root = document.root("svg")
    return None if root is None else [(1, WithText(partial(_read, root), partial(_read_with_text, root)))]


def _read(root: etree._Element) -> list[RawStroke] | Picture:
    from hmmrec.formats.readers.svg.drawing import read_svg

    return read_svg(root)


def _read_with_text(root: etree._Element) -> PageContent:
    from hmmrec.formats.readers.svg.drawing import read_svg_with_text

    return read_svg_with_text(root)


FORMAT = Format(_parts, ".svg .svgz", rb"(?:\s++|<[?!][^>]*+>)*+<(?:\w++:)?svg[\s>]")
