"""SCG ink, the format of MathBrush and Seshat: a header, the number of strokes, then each one's length and points."""

import itertools
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from hmmrec.formats.containers.document import COMMENTS, Document
from hmmrec.formats.limits import Refusal, check_points, check_strokes, count_numbers
from hmmrec.formats.parts import Format, Part
from hmmrec.formats.strokes import RawStroke, quoted, to_number, values_phrase

_HEADER = b"SCG_INK"
_LINE = re.compile(rb"^[ \t]*+([^\s#][^\n]*)", re.MULTILINE)


def _parts(document: Document) -> list[Part] | None:
    return [(1, partial(_read, document.text))] if document.start.upper().startswith(_HEADER) else None


def _read(text: bytes) -> list[RawStroke]:
    """Return the strokes of an SCG ink file. Its annotations are not read."""
    text = text.partition(b"ANNOTATIONS")[0]
    if b"\n" not in text:
        text = text.replace(b"\r", b"\n")
    lines = _LINE.finditer(text)
    next(lines)
    strokes = _count(lines, "the number of strokes")
    check_strokes(strokes)
    check_points((count_numbers(text) - strokes - 1) // 2)
    result = []
    for number in range(1, strokes + 1):
        length = _count(lines, f"the length of stroke {number}")
        check_points(length)
        block = list(itertools.islice(lines, length))
        if len(block) < length:
            raise Refusal(f"stroke {number} breaks off after {len(block)} of {length} points: the file is truncated")
        points = [_point(line, number, index) for index, line in enumerate(block, 1)]
        result.append(RawStroke(np.array(points).reshape(-1, 2), f"stroke {number}"))
    if (rest := next(lines, None)) and rest[1][:1] in b"-0123456789":
        raise Refusal(f"{_place(rest)}: more strokes follow the {strokes} that the file declares")
    return result


def _place(line: re.Match[bytes]) -> str:
    number = line.string.count(b"\n", 0, line.start()) + 1
    return f"line {number}"


def _count(lines: Iterator[re.Match[bytes]], what: str) -> int:
    if (line := next(lines, None)) is None:
        raise Refusal(f"the file ends before {what}: it is truncated")
    word = line[1].strip()
    if not word.isdigit() or len(word) > 12:
        raise Refusal(f"{_place(line)}: expected {what}, but found {quoted(word.decode(errors='replace'))}")
    return int(word)


def _point(line: re.Match[bytes], stroke: int, index: int) -> tuple[float, float]:
    try:
        x, y = line[1].split(None, 3)[:2]
        return float(x), float(y)
    except ValueError:
        words = line[1].decode(errors="replace").split(None, 3)
    place = f"stroke {stroke}, point {index}"
    try:
        if len(words) < 2:
            raise Refusal(f"{place} has {values_phrase(len(words))}, but needs 2 (x, y)")
        return to_number(words[0], place), to_number(words[1], place)
    except Refusal as fault:
        raise Refusal(f"{_place(line)}, {fault}") from None


FORMAT = Format(_parts, ".ink .scgink", COMMENTS + b"(?i:%s)" % _HEADER)
