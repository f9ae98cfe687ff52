"""Formats that are known but not read. Each is refused by name, with the export that works."""

import re
from typing import NamedTuple

from hmmrec.formats.containers.document import Document
from hmmrec.formats.limits import Refusal
from hmmrec.formats.parts import Format


class _Unread(NamedTuple):
    """start and member: what its files begin with, or hold if they are ZIP archives, where that is known."""

    name: str
    export: str
    extensions: str
    start: bytes | None = None
    member: str | None = None

    @property
    def advice(self) -> str:
        return f"{self.name} cannot be read: {self.export}"


_AS_PDF = "export it from the app as a PDF"
_KNOWN = (
    _Unread(
        "a OneNote file",
        "export the page as a PDF, or copy the ink into a Word document",
        ".one .onetoc2 .onepkg",
        rb"\xe4\x52\x5c\x7b\x8c\xd8\xa7\x4d|\xa1\x2f\xff\x43\xd9\xef\x76\x4c",
    ),
    _Unread("a GoodNotes notebook", _AS_PDF, ".goodnotes", member=r"(?:^|/)index\.notes\.pb$"),
    _Unread("a Notability note", _AS_PDF, ".ntb", member=r"(?:^|/)Session\.plist$"),
    _Unread("a Supernote note", _AS_PDF, "", rb"(?:note|mark)?SN_FILE_"),
    _Unread("a Boox note", _AS_PDF, "", member=r"(?:^|/)note/pb/note_info$"),
    _Unread("a note of Notability, Supernote or Boox", _AS_PDF, ".note"),
    _Unread("a Samsung Notes file", _AS_PDF, ".sdocx .sdoc", member=r"(?:^|/)pageIdInfo\.dat$"),
    _Unread("a Nebo notebook", _AS_PDF, ".nebo"),
    _Unread("a Noteshelf notebook", _AS_PDF, ".noteshelf"),
    _Unread("a Windows Journal note", "export it as a PDF or a TIFF picture", ".jnt"),
    _Unread("Microsoft's Ink Serialized Format", "save the ink as InkML or as a picture", ".isf"),
)
_OLE = b"\xd0\xcf\x11\xe0"


def advice_for_name(name: str) -> str | None:
    """Return the refusal that a file's extension suggests, for when its content tells nothing."""
    return next((known.advice for known in _KNOWN if name.lower().endswith(tuple(known.extensions.split()))), None)


def _refuse(document: Document) -> None:
    if document.data.startswith(_OLE):
        raise Refusal("an Office file that is encrypted or in the old binary format; save it as .docx, .pptx or .xlsx")
    for known in _KNOWN:
        if known.start and re.match(known.start, document.data):
            raise Refusal(known.advice)
        if known.member and document.archive and document.archive.find(known.member):
            raise Refusal(known.advice)


FORMAT = Format(
    _refuse,
    " ".join(known.extensions for known in _KNOWN),
    b"|".join(known.start for known in _KNOWN if known.start),
    "|".join(known.member for known in _KNOWN if known.member),
)
