"""Parsing JSON within the limits, and telling JSON Lines from one document."""

import io
import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from hmmrec.formats.limits import (
    MAX_DEPTH,
    MAX_POINTS,
    Refusal,
    allowed,
    allowed_strokes,
    check_depth,
    check_points,
    check_strokes,
    past_limit,
)

MAX_VALUES = 9_000_000  # four for each point, and some to spare
_MAX_CONTAINERS = MAX_POINTS + 100_000  # one for each point, and some for each stroke
_SLOW_TO_PARSE = 1_000_000  # brackets and commas
WRAPPERS = ("strokes", "data", "ink", "drawing")
"""The keys under which a record may hold its strokes."""

_X_COLUMN = re.compile(rb'"x"\s*+:\s*+\[')
_NOT_STRUCTURE = bytes(byte for byte in range(256) if byte not in b'[]{},"')
_ONE_KIND = bytes.maketrans(b"{}", b"[]")
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TRAILING_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])", re.DOTALL)


def parse_json(text: bytes) -> Any:
    """Return the value of a UTF-8 document, which may have comments and trailing commas. Raises `Refusal`."""
    _check_size(text)
    source = text.decode()
    try:
        try:
            return json.loads(source, strict=False)
        except json.JSONDecodeError as error:
            if source[error.pos : error.pos + 1] not in ("/", ",", "]", "}"):
                raise
        source = _TRAILING_COMMA.sub(_blank, _COMMENT.sub(_blank, source))
        _check_size(source.encode())  # a quotation mark in a comment may have hidden brackets
        return json.loads(source, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, " * (b"\n" in text) + f"column {error.colno}"
        if error.msg != "Extra data" and _open_brackets(source.encode()) > 0 and _at_end(error):
            raise Refusal(f"{place}: the JSON breaks off, so the file is probably truncated") from None
        raise Refusal(f"{place}: not valid JSON: {error.msg.removesuffix(' at')}") from None
    except ValueError:
        raise Refusal("a number has too many digits") from None
    except RecursionError:
        check_depth(MAX_DEPTH + 1)


def _at_end(error: json.JSONDecodeError) -> bool:
    return error.msg.startswith("Unterminated") or not re.search(r"[,\]}]", error.doc[error.pos :])


def _blank(match: re.Match[str]) -> str:
    """Keep a string, and put spaces for anything else, so that places in messages stay true."""
    return match[1] or re.sub(r"[^\n]", " ", match[0])


def _skeleton(text: bytes) -> bytes:
    """Return the brackets and commas outside strings, with braces as brackets."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = text.translate(_ONE_KIND, _NOT_STRUCTURE).replace(b'""', b"")
    if b'"' not in marks:
        return marks
    codes = np.frombuffer(marks, np.uint8)
    quotes = codes == ord('"')
    return codes[~(np.logical_xor.accumulate(quotes) | quotes)].tobytes()


def _open_brackets(text: bytes) -> int:
    skeleton = _skeleton(text)
    return skeleton.count(b"[") - skeleton.count(b"]")


def _is_balanced(text: bytes) -> bool:
    return _open_brackets(text) == 0


def _check_size(text: bytes) -> None:
    """Apply the limits before parsing, because the parsed values take up to thirty times the room of their text."""
    if len(text) < MAX_VALUES and text.count(b"[") + text.count(b"{") <= MAX_DEPTH:
        return
    skeleton = _skeleton(text)
    brackets = skeleton.replace(b",", b"")
    steps = np.frombuffer(brackets[: 2 * allowed(_MAX_CONTAINERS)], np.uint8) == ord("[")
    check_depth(int(np.cumsum(steps.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0)))
    innermost = brackets.count(b"[]")
    check_points(innermost)
    if brackets.count(b"[") > allowed(_MAX_CONTAINERS):
        check_strokes(brackets.count(b"[") - innermost)
    if len(skeleton) - len(brackets) > allowed(MAX_VALUES):
        raise past_limit(f"{allowed(MAX_POINTS):,} points, or of {allowed(MAX_VALUES):,} JSON values")
    if len(skeleton) > _SLOW_TO_PARSE and not _is_mixed(text):
        check_strokes(brackets.count(b"[[]"))  # lists that begin with a point
        check_points(_column_length(text))


def _is_mixed(text: bytes) -> bool:
    """Return whether a text may hold several inks, or a scene with more in it than ink."""
    return b'"elements"' in text or any(text.count(f'"{key}"'.encode()) > 2 for key in WRAPPERS)


def _column_length(text: bytes) -> int:
    """Return how many values the lists named "x" have, or a few less."""
    total = 0
    for column in islice(_X_COLUMN.finditer(text), allowed_strokes()):
        end = text.find(b":", column.end())
        total += max(0, text.count(b",", column.end(), end) - text.count(b"[]", column.end(), end))
    return total


def numbered_lines(text: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the lines that are neither blank nor comments, with their numbers."""
    for number, line in enumerate(io.BytesIO(text if b"\n" in text else text.replace(b"\r", b"\n")), 1):
        if (line := line.strip()) and not line.startswith((b"//", b"#")):
            yield number, line


def is_json_lines(text: bytes) -> bool:
    """Return whether a text is one JSON value a line. One broken line at the start does not hide that."""
    lines = [line for _, line in islice(numbered_lines(text), 2)]
    if len(lines) < 2 or not lines[1].startswith((b"[", b"{")):
        return False
    if lines[0].startswith(b"/*"):
        return False
    if _is_balanced(lines[0]) or not lines[0].startswith((b"[", b"{")):
        return True
    if lines[0][:1] == lines[1][:1] == b"{" and lines[1].endswith(b"}"):
        return _is_balanced(lines[1]) and not _is_balanced(text)
    return lines[0].startswith(b"[[") and lines[1].startswith(b"[[[") and _is_balanced(lines[1])
