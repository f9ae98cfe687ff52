"""InkML, alone or inside other XML."""

from functools import partial

from lxml import etree

from hmmrec.formats.containers.document import Document
from hmmrec.formats.parts import Format, Part
from hmmrec.formats.readers.inkml.document import find_inks, read_inkml


def ink_parts(root: etree._Element, in_office: bool = False) -> list[Part]:
    """Return a part for each ``ink`` element of a document."""
    return [(number, partial(read_inkml, ink, in_office)) for number, ink in enumerate(find_inks(root), 1)]


def _parts(document: Document) -> list[Part] | None:
    return None if document.xml is None else ink_parts(document.xml) or None


FORMAT = Format(_parts, ".inkml .xml", rb"(?=<).*?<(?:[\w.-]++:)?ink[\s>]")
