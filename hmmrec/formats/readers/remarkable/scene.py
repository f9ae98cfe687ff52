"""reMarkable's pages of version 6: blocks of tagged fields, which describe a tree of groups with lines in them.

The format is as the rmscene project describes it. That package is not used, because it holds ``packaging`` below
version 24, with which pytest and hatchling cannot be installed.
"""

import struct
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hmmrec.formats.drawings.marks import Mark
from hmmrec.formats.limits import Refusal, check_depth, check_points, check_shapes
from hmmrec.formats.readers.remarkable.lines import WIDE_POINT, Reader, line_mark

Id: TypeAlias = tuple[int, int]
"""An author, and a count of that author's edits."""

_ROOT: Id = (0, 1)
_GROUP_BLOCK, _GROUP_ITEM_BLOCK, _LINE_BLOCK, _TEXT_BLOCK = 2, 4, 5, 7
_ID, _NESTED, _SIZES = 0xF, 0xC, (1, 4, 8)  # the types of fields; that of a number is its size
_NARROW_POINT = np.dtype([("place", "<f4", 2), ("speed", "<u2"), ("width", "<u2"), ("angle_and_pressure", "u1", 2)])
# Typed text is not laid out, so the height of the line that ink is anchored to is an estimate.
_TEXT_TOP, _WITHOUT_TEXT, _PLAIN_LINE = -88, 100, 70
_LINE_HEIGHTS = {2: 150, 4: 35, 5: 35, 6: 35, 7: 35}  # a heading, and items of lists
_MOST_RUNS = 50_000


class _Run(NamedTuple):
    """Some typed characters with consecutive ids, and where their line is."""

    first: Id
    length: int
    y: float


def scene_marks(reader: Reader) -> list[Mark]:
    """Return the lines of the visible layers, where the page shows them."""
    scene, count = _Scene(), 0
    try:
        while reader:
            check_shapes(count := count + 1)
            length, version, kind = reader.unpack("I2xBB")
            scene.add(kind, version, reader.take(length))
        return list(scene.marks(_ROOT, np.zeros(2), None, 1))
    except (AttributeError, IndexError, KeyError, TypeError, ValueError, struct.error):
        raise Refusal(f"block {count} of the reMarkable page is damaged, or of a newer kind") from None


def _count(reader: Reader) -> int:
    """Take a number that has seven bits in each byte, the lowest first."""
    value = 0
    for shift in range(0, 70, 7):
        byte = reader.take(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError


def _id(reader: Reader) -> Id:
    return reader.take(1)[0], _count(reader)


def _field(reader: Reader) -> tuple[int, Any]:
    """Take a field's number, and its value as an `Id` or as bytes."""
    number, kind = divmod(_count(reader), 16)
    if kind not in (_ID, _NESTED, *_SIZES):
        raise ValueError
    return number, _id(reader) if kind == _ID else reader.take(reader.unpack("I")[0] if kind == _NESTED else kind)


def _fields(data: bytes, last: int) -> dict[int, Any]:
    """Return the fields up to number `last`. Newer firmware adds others after them."""
    reader, found = Reader(data), {}
    for _ in range(last):
        if not reader or last in found:
            break
        number, found[number] = _field(reader)
    return found


def _latest(data: bytes) -> Any:
    """Return a value that is stored with the time of its last change."""
    return _fields(data, 2)[2]


class _Scene:
    def __init__(self) -> None:
        self._children: dict[Id, dict[Id, Id | Mark]] = defaultdict(dict)
        self._groups: dict[Id, dict[int, Any]] = {}
        self._text = b""
        self._lines = self._points = 0

    def add(self, kind: int, version: int, block: bytes) -> None:
        if kind == _GROUP_BLOCK:
            fields = _fields(block, 10)
            self._groups[fields[1]] = fields
        elif kind == _TEXT_BLOCK:
            self._text = block
        elif kind in (_GROUP_ITEM_BLOCK, _LINE_BLOCK):
            fields = _fields(block, 6)
            siblings = self._children[fields[1]]
            if 6 not in fields:  # it was deleted
                siblings.pop(fields[2], None)
            elif kind == _GROUP_ITEM_BLOCK:
                siblings[fields[2]] = _fields(fields[6][1:], 2)[2]
            elif mark := self._line(_fields(fields[6][1:], 5), version):
                siblings[fields[2]] = mark

    def _line(self, fields: dict[int, Any], version: int) -> Mark | None:
        points = np.frombuffer(fields[5], {1: WIDE_POINT, 2: _NARROW_POINT}[version])
        self._lines, self._points = self._lines + 1, self._points + len(points)
        check_points(self._points)
        pen, colour = struct.unpack("<II", fields[1] + fields[2])
        widths = points["width"] / (4 if version == 2 else 1)
        return line_mark(pen, colour, points["place"], widths, 0, self._lines) if len(points) else None

    def marks(self, group: Id, offset: np.ndarray, layer: int | None, depth: int) -> Iterator[Mark]:
        """Yield the marks of a group, and forget its children, so that none comes twice."""
        check_depth(depth)
        fields = self._groups.get(group, {})
        if 3 in fields and _latest(fields[3]) == b"\0":  # it is hidden
            return
        if 7 in fields and 10 in fields:
            offset = offset + np.array([*struct.unpack("<f", _latest(fields[10])), self._height(_latest(fields[7]))])
        for number, child in enumerate(self._children.pop(group, {}).values()):
            if isinstance(child, Mark):
                yield replace(child, paths=[child.paths[0] + offset], layer=layer)
            else:
                yield from self.marks(child, offset, number if layer is None else layer, depth + 1)

    @cached_property
    def _runs(self) -> list[_Run]:
        return sorted(islice(_text_runs(_fields(self._text, 3)), _MOST_RUNS)) if self._text else []

    def _height(self, anchor: Id) -> float:
        if at := bisect_right(self._runs, anchor, key=lambda run: run.first):
            (author, first), length, y = self._runs[at - 1]
            if author == anchor[0] and anchor[1] < first + length:
                return y
        return _WITHOUT_TEXT


def _text_runs(block: dict[int, Any]) -> Iterator[_Run]:
    lists = _fields(block[2], 2)
    items, styles = (Reader(_fields(lists[number], 1)[1]) for number in (1, 2))
    heights = {}
    for _ in range(min(_count(styles), _MOST_RUNS)):
        start, _, (_, style) = _id(styles), _field(styles), _field(styles)
        heights[start] = _LINE_HEIGHTS.get(style[1], _PLAIN_LINE)
    y = struct.unpack("<dd", block[3])[1] + _TEXT_TOP
    height = heights.get((0, 0), _PLAIN_LINE)
    for _ in range(_count(items)):
        fields = _fields(_field(items)[1], 6)
        author, count = fields[2]
        text = ""
        if 6 in fields:
            string = Reader(fields[6])
            text = string.take(1 + _count(string))[1:].decode()
        for number, line in enumerate(text.split("\n", _MOST_RUNS)):
            if number:  # a paragraph begins with its line break
                y, height = y + height, heights.get((author, count), _PLAIN_LINE)
            length = len(line) + (number > 0) if text else max(1, int.from_bytes(fields[5], "little"))
            yield _Run((author, count), length, y)
            count += length
