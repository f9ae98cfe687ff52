"""Text in whatever encoding it was saved, as UTF-8."""

import codecs
import contextlib
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Every format begins with ASCII, so where the zero bytes fall gives away a wide encoding that has no mark.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_DECLARED = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_PADDING = b"\0\x1a \t\r\n"  # DOS ends a text with Ctrl-Z, and C with a zero


def wide_encoding(head: bytes) -> str | None:
    """Return the codec of UTF-16 or UTF-32 text from its first four bytes, and None for anything else."""
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    return _ZERO_PATTERNS.get(tuple(byte == 0 for byte in head[:4]))  # type: ignore[arg-type]


def to_utf8(data: bytes) -> bytes:
    """Return valid UTF-8, without a byte-order mark or trailing padding.

    The bytes are trusted over an XML declaration, which editors leave unchanged when they convert a file. An
    undeclared code page is read as Windows-1252: coordinates are ASCII, so a wrong guess cannot change the ink.
    """
    if codec := wide_encoding(data):
        data = data.decode(codec, "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8).rstrip(_PADDING)
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError:
        return data.decode(_code_page(data), "replace").encode("utf-8", "replace")
    return data


def _code_page(data: bytes) -> str:
    if declared := _DECLARED.search(data, 0, 1024):
        codec = declared[1].decode()
        with contextlib.suppress(LookupError, UnicodeError):
            is_code_page = b"<?xml \\n".decode(codec, "replace") == "<?xml \\n"
            if is_code_page and not codecs.lookup(codec).name.startswith(("utf", "ascii")):
                return codec
    return "cp1252"
