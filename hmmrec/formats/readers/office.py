"""The InkML inside Word, PowerPoint and Excel documents, and inside the reply of OneNote's Graph API."""

from collections.abc import Iterable
from functools import partial

from hmmrec.formats.containers import multipart
from hmmrec.formats.containers.document import Document
from hmmrec.formats.containers.xml_document import local_name, parse_document
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import Refusal
from hmmrec.formats.parts import Format, Part
from hmmrec.formats.readers.inkml import ink_parts
from hmmrec.formats.readers.inkml.document import find_inks, read_inkml
from hmmrec.formats.strokes import RawStroke, quoted

_INK_PART = r"(?i:(?:^|/)ink/[^/]+\.xml$|\.inkml$)"


def _parts(document: Document) -> Iterable[Part] | None:
    if archive := document.archive:
        if not (names := archive.find(_INK_PART)):
            return None
        archive.check_size(names)
        return _numbered([archive.read(name) for name in names], in_office=True)
    bodies = multipart.bodies(document.text, b"inkml")
    if bodies == []:
        raise Refusal("no strokes: the multipart reply has no InkML; ask OneNote for the page with includeInkML=true")
    return _numbered(bodies, in_office=False) if bodies else None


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
