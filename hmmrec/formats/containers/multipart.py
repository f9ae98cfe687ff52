"""The parts of a multipart body, saved with or without the headers of the reply that carried it."""

import re

from hmmrec.formats.limits import Refusal, check_pages

START = rb"\s*+(?:(?:HTTP/|[\w-]++:)[^\r\n]*+\s++){0,100}+(--[^\s<>]{1,70}+)[ \t]*+[\r\n]++(?i:content-)"
_HEADERS = re.compile(rb"((?:\s*+[\w-]++:[^\r\n]*+)*+)(.*)", re.DOTALL)


def bodies(text: bytes, content_type: bytes) -> list[bytes] | None:
    """Return the body of each part whose headers name a type, or None if the text is not multipart."""
    if not (start := re.match(START, text[: 2**16])):
        return None
    check_pages(text.count(start[1]))
    _, *parts, end = text.split(start[1])
    if not end.startswith(b"--"):
        raise Refusal("the multipart reply breaks off, so the file is probably truncated")
    return [match[2].strip() for match in map(_HEADERS.match, parts) if match and content_type in match[1].lower()]
