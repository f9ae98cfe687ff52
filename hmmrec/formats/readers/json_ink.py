"""Ink in JSON and JSON Lines: bare strokes, or strokes wrapped in a record."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from hmmrec.formats.containers.document import JSON_START, Document
from hmmrec.formats.containers.json_document import WRAPPERS, numbered_lines, parse_json
from hmmrec.formats.limits import Refusal
from hmmrec.formats.parts import Format, Part
from hmmrec.formats.readers.excalidraw import is_excalidraw, read_excalidraw
from hmmrec.formats.readers.point_lists import read_point_lists
from hmmrec.formats.strokes import RawStroke

_RECORD = re.compile(rb'\{[^\n]*"(?:strokes|drawing)"')
_QUICKDRAW = "drawing"
_CLUE = rb"""(?:(?:\[[\s,\]]*+){3,}+"?[-\d]
    | .*?(?:"(?:strokes|points|drawing|ink)"\s*+:\s*+[\[{] | "x"\s*+:\s*+[-\d\["]))"""


def _parts(document: Document) -> Iterable[Part] | None:
    text = document.text
    if document.is_json_lines or (document.json is None and _RECORD.match(text, text.find(b"\n") + 1)):
        return ((number, partial(_read_line, line)) for number, line in numbered_lines(text))
    if (value := document.json) is None:
        return None
    requests = document.record.get("requests")  # of Google Input Tools
    records = requests if isinstance(requests, list) else value
    if isinstance(records, list) and records and _wrapper(records[0]):
        read = partial(read_json_value, in_columns=records is requests)
        return ((number, partial(read, record)) for number, record in enumerate(records, 1))
    return [(1, partial(read_json_value, value))]


def _read_line(line: bytes) -> list[RawStroke]:
    return read_json_value(parse_json(line))


def _wrapper(value: Any) -> str | None:
    return next((key for key in WRAPPERS if key in value), None) if isinstance(value, dict) else None


def read_json_value(value: Any, in_columns: bool = False) -> list[RawStroke]:
    """Return the strokes in a parsed JSON value. in_columns: its strokes are known to be ``[[xs], [ys], [ts]]``."""
    if is_excalidraw(value):
        return read_excalidraw(value)
    while key := _wrapper(value):
        value, in_columns = value[key], in_columns or key == _QUICKDRAW
    if isinstance(value, str) and value.startswith("["):  # the dumps of write-math and Detexify hold JSON as text
        value = parse_json(value.encode("utf-8", "replace"))
    if not isinstance(value, list) and not (isinstance(value, dict) and {"x", "y", "X", "Y"} & value.keys()):
        raise Refusal('JSON, but not ink: expected a list of strokes, "strokes", or "x" and "y"')
    return read_point_lists(value, in_columns)


FORMAT = Format(_parts, ".json .jsonl .ndjson", JSON_START + b"(?x:%s)" % _CLUE)
