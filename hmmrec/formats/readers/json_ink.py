"""Ink in JSON and JSON Lines: bare strokes, or strokes wrapped in a record."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from hmmrec.formats.containers.json_document import WRAPPERS, is_json_lines, numbered_lines, parse_json
from hmmrec.formats.limits import Refusal
from hmmrec.formats.readers.excalidraw import is_excalidraw, read_excalidraw
from hmmrec.formats.readers.point_lists import read_point_lists
from hmmrec.formats.strokes import Part, RawStroke


def json_parts(text: bytes) -> Iterator[Part]:
    """Yield the inks of a text: one for each line of JSON Lines or record of a list, or else just one."""
    if is_json_lines(text):
        for number, line in numbered_lines(text):
            yield number, partial(_read_line, line)
        return
    value = parse_json(text)
    if isinstance(value, list) and value and _wrapper(value[0]):
        for number, record in enumerate(value, 1):
            yield number, partial(read_json_value, record)
    else:
        yield 1, partial(read_json_value, value)


def _read_line(line: bytes) -> list[RawStroke]:
    return read_json_value(parse_json(line))


def _wrapper(value: Any) -> str | None:
    return next((key for key in WRAPPERS if key in value), None) if isinstance(value, dict) else None


def read_json_value(value: Any) -> list[RawStroke]:
    """Return the strokes in a parsed JSON value."""
    if is_excalidraw(value):
        return read_excalidraw(value)
    while key := _wrapper(value):
        value = value[key]
    if isinstance(value, str) and value.startswith("["):  # the dumps of write-math and Detexify hold JSON as text
        value = parse_json(value.encode("utf-8", "replace"))
    if not isinstance(value, list) and not (isinstance(value, dict) and {"x", "y", "X", "Y"} & value.keys()):
        raise Refusal('JSON, but not ink: expected a list of strokes, "strokes", or "x" and "y"')
    return read_point_lists(value)
