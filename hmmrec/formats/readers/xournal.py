"""Notebooks of Xournal++ and Xournal."""

import contextlib
from collections.abc import Iterable, Iterator
from functools import partial

from lxml import etree

from hmmrec.formats.containers.archives import Archive
from hmmrec.formats.containers.document import Document
from hmmrec.formats.drawings.geometry import rectangle, translation
from hmmrec.formats.drawings.marks import Mark, Tool, hex_colour
from hmmrec.formats.drawings.pasted import from_base64, pasted
from hmmrec.formats.drawings.typed import typed_text
from hmmrec.formats.drawings.writing import writing
from hmmrec.formats.limits import check_points, check_strokes, count_numbers
from hmmrec.formats.parts import Blank, Format, Part, Pasted, with_text
from hmmrec.formats.strokes import RawStroke, coordinate_pairs, to_number
from hmmrec.notation.document import TypedText

_TOOLS = {"pen": Tool.PEN, "highlighter": Tool.HIGHLIGHTER, "eraser": Tool.ERASER}  # the eraser paints white
_VERSION = r"^META-INF/version$"


def _parts(document: Document) -> Iterable[Part] | None:
    if (archive := document.archive) and archive.find(_VERSION) and "content.xml" in archive.names:
        document = Document(archive.read("content.xml"))
    if (root := document.root("xournal")) is None:
        return None
    pages = enumerate(root.iterchildren("{*}page"), 1)
    return (
        (number, with_text(partial(_read_page, page), partial(_typed, page), partial(_images, page, archive)))
        for number, page in pages
    )


def _images(page: etree._Element, archive: Archive | None) -> Iterator[Pasted | str]:
    for background in page.iterfind("{*}background"):
        if background.get("type") in ("pdf", "pixmap"):
            yield "the page's background is another file, which is not opened; export a PDF to have it read"
    for image in page.iter("{*}image"):
        place = f"line {image.sourceline}, image"
        left, top, right, bottom = (to_number(image.get(key), place) for key in ("left", "top", "right", "bottom"))
        name = next((own.get("path", "") for own in image.iterfind("{*}attachment")), "")
        data = archive.read(name) if archive and name in archive.names else from_base64(image.text or "", place)
        yield pasted(data, rectangle(left, top, right - left, bottom - top), place)


def _typed(page: etree._Element) -> list[TypedText]:
    """Return the text boxes, and the source of each formula that was typed in LaTeX."""
    typed = []
    for element in page.iter("{*}text", "{*}teximage"):
        is_formula = "left" in element.attrib
        keys = ("left", "top", "right", "bottom") if is_formula else ("x", "y", "size")
        x, y, *rest = (to_number(element.get(key, 12), f"line {element.sourceline}, text") for key in keys)
        if is_formula:
            typed += typed_text(element.get("text", ""), translation(x, y), 0, rest[0] - x, rest[1] - y)
        else:
            typed += typed_text(element.text or "", translation(x, y), rest[0])
    return typed


def _read_page(page: etree._Element) -> list[RawStroke]:
    elements = [stroke for stroke in page.iter("{*}stroke") if stroke.get("tool", "pen") in _TOOLS]
    check_strokes(sum(stroke.get("tool", "pen") == "pen" for stroke in elements))
    check_points(sum(count_numbers(stroke.text or "") for stroke in elements) // 2)
    marks = [_mark(stroke, f"line {stroke.sourceline}, stroke {number}") for number, stroke in enumerate(elements, 1)]
    background = page.find("{*}background[@type='solid']")
    if not (strokes := writing(marks, None if background is None else hex_colour(background.get("color")))):
        raise Blank("no strokes")
    return strokes


def _mark(stroke: etree._Element, place: str) -> Mark:
    points, width = coordinate_pairs(stroke.text or "", place), 1.0
    with contextlib.suppress(IndexError, ValueError):
        width = float(stroke.get("width", "").split(None, 1)[0])  # the widths at each point may follow
    tool = _TOOLS[stroke.get("tool", "pen")]
    return Mark([points] if len(points) else [], place, tool, width, hex_colour(stroke.get("color")))


FORMAT = Format(_parts, ".xopp .xoj", rb"(?=<).*?<xournal[\s>]", _VERSION)
