"""The InkML inside Word, PowerPoint and Excel documents, and inside the reply of OneNote's Graph API."""

import re
from collections.abc import Iterable
from functools import partial

from lxml import etree

from hmmrec.formats.containers import multipart
from hmmrec.formats.containers.document import Document
from hmmrec.formats.containers.xml_document import local_name, parse_document
from hmmrec.formats.drawings.geometry import translation
from hmmrec.formats.drawings.typed import typed_text
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import Refusal
from hmmrec.formats.parts import Format, Part, with_text
from hmmrec.formats.readers.inkml import ink_parts
from hmmrec.formats.readers.inkml.document import find_inks, read_inkml
from hmmrec.formats.strokes import RawStroke, quoted
from hmmrec.notation.document import TypedText

_INK_PART = r"(?i:(?:^|/)ink/[^/]+\.xml$|\.inkml$)"
_HIMETRIC = 2540 / 96  # OneNote's unit of ink, in a pixel of its page
_FONT_SIZE = 11 * 96 / 72
_PIXELS = re.compile(r"(?<![\w-])(left|top|width)\s*:\s*(-?\d{1,9}(?:\.\d+)?)px")


def _parts(document: Document) -> Iterable[Part] | None:
    if archive := document.archive:
        if not (names := archive.find(_INK_PART)):
            return None
        archive.check_size(names)
        return _numbered([archive.read(name) for name in names], in_office=True)
    bodies = multipart.bodies(document.text, b"inkml")
    if bodies == []:
        raise Refusal("no strokes: the multipart reply has no InkML; ask OneNote for the page with includeInkML=true")
    if not bodies:
        return None
    parts = list(_numbered(bodies, in_office=False))
    return parts if len(parts) > 1 else [(parts[0][0], with_text(parts[0][1], partial(_typed, document.text)))]


def _typed(reply: bytes) -> list[TypedText]:
    """Return the text of each box that a OneNote page places."""
    typed = []
    for body in multipart.bodies(reply, b"text/html") or []:
        root = etree.fromstring(body or b"<html/>", etree.HTMLParser(encoding="utf-8", remove_comments=True))
        for box in root.iterfind("body/div") if root is not None else ():
            for element in box.iter():
                is_line = element.tag in ("p", "li", "br", "tr", "div", "h1", "h2", "h3", "h4", "h5", "h6")
                element.text, element.tail = (re.sub(r"\s+", " ", own or "") for own in (element.text, element.tail))
                element.tail = ("\n" if is_line else " " * (element.tag == "td")) + element.tail
            text = "\n".join(filter(None, map(str.strip, "".join(map(str, box.itertext())).splitlines())))
            sides = {key: float(value) * _HIMETRIC for key, value in _PIXELS.findall(box.get("style", ""))}
            corner = translation(sides.get("left", 0), sides.get("top", 0))
            typed += typed_text(text, corner, _FONT_SIZE * _HIMETRIC, sides.get("width"))
    return typed


def _numbered(members: list[bytes], in_office: bool) -> Iterable[Part]:
    if len(members) == 1:
        return _inks(members[0], in_office)
    return ((number, partial(_read_member, member, in_office)) for number, member in enumerate(members, 1))


def _inks(member: bytes, in_office: bool) -> list[Part]:
    root = parse_document(to_utf8(member))
    if not (parts := ink_parts(root, in_office)):
        raise Refusal(f"an ink part has no InkML: its root element is {quoted(local_name(root))}")
    return parts


def _read_member(member: bytes, in_office: bool) -> list[RawStroke]:
    root = parse_document(to_utf8(member))
    return [stroke for ink in find_inks(root) for stroke in read_inkml(ink, in_office)]


FORMAT = Format(_parts, ".docx .pptx .xlsx", multipart.START + rb".*?inkml", _INK_PART)
