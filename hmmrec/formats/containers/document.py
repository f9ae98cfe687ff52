"""A file's content as bytes, text, XML, JSON or an archive. Each is worked out once, when a reader first asks."""

import re
from functools import cached_property
from typing import Any

from lxml import etree

from hmmrec.formats.containers import archives
from hmmrec.formats.containers.json_document import is_json_lines, parse_json
from hmmrec.formats.containers.xml_document import local_name, parse_document
from hmmrec.formats.encoding import to_utf8

COMMENTS = rb"(?:\s++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+"
"""The pattern of what may come before JSON or SCG ink."""
JSON_START = COMMENTS + rb"(?=[\[{])"

_LEADING_COMMENTS = re.compile(COMMENTS, re.DOTALL)
_CODE_FENCE = re.compile(rb"\s*+```\w*+")


class Document:
    """The content of one file. A view raises `Refusal` if the file is of its kind, but damaged or too large.

    path: of a PDF that is left on disk, whose `data` are then only its start.
    """

    def __init__(self, data: bytes, path: str | None = None) -> None:
        self.data, self.path = data, path

    @cached_property
    def archive(self) -> archives.Archive | None:
        return archives.Archive(self.data) if self.data.startswith(archives.ZIP) else None

    @cached_property
    def text(self) -> bytes:
        """The content in UTF-8, after decompression. An archive has none."""
        if self.data.startswith(archives.ZIP):
            return b""
        text = to_utf8(archives.gunzip(self.data) if self.data.startswith(archives.GZIP) else self.data)
        if fence := _CODE_FENCE.match(text):  # pasted from Markdown
            text = b"\n" * fence[0].count(b"\n") + text[fence.end() :].removesuffix(b"```").rstrip()
        return text

    @cached_property
    def start(self) -> bytes:
        """The first few bytes of the text that are neither space nor comment."""
        skipped = _LEADING_COMMENTS.match(self.text)
        at = skipped.end() if skipped else 0
        return self.text[at : at + 16]

    @cached_property
    def xml(self) -> etree._Element | None:
        return parse_document(self.text) if self.start.startswith(b"<") else None

    def root(self, name: str) -> etree._Element | None:
        """Return the root element, if the file is XML and the element has this name."""
        return self.xml if self.xml is not None and local_name(self.xml) == name else None

    @cached_property
    def is_json_lines(self) -> bool:
        return self.start.startswith((b"[", b"{")) and is_json_lines(self.text)

    @cached_property
    def json(self) -> Any:
        """The list or object that the file is, or else None."""
        return parse_json(self.text) if self.start.startswith((b"[", b"{")) and not self.is_json_lines else None

    @property
    def record(self) -> dict[str, Any]:
        """The JSON object that the file is, or else an empty one."""
        return self.json if isinstance(self.json, dict) else {}
