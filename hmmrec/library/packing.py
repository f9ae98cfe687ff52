"""A seen page as bytes, and back, without loss. Unpacking makes only the kinds of plain data that are named here."""

import dataclasses
import json
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from hmmrec.notation.document import Block, Drawing, Kind, Span
from hmmrec.notation.layout import Layout, Look, Relation, Symbol, TypedLayout
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pages.seen import SeenPage

_RECORDS = (SeenPage, Findings, Passage, Block, Drawing, Span, Layout, TypedLayout, Symbol, Relation, Look, Kind)
_COLLECTIONS: dict[type, str] = {tuple: "", list: "list", set: "set", frozenset: "frozenset"}
_MAKERS: dict[str, Callable[..., Any]] = {
    **{record.__name__: record for record in _RECORDS},
    "list": lambda *items: list(items),
    "set": lambda *items: set(items),
    "frozenset": lambda *items: frozenset(items),
    "dict": lambda *pairs: dict(pairs),
    "array": lambda kind, shape, data: np.frombuffer(data, kind).reshape(shape),
}


def packed(page: SeenPage) -> bytes:
    """Return JSON, in which each object names a kind and lists its parts, and after it all the bytes that it holds."""
    tail, places = bytearray(), dict[bytes, int]()

    def plain(value: Any) -> Any:
        kind: Any = type(value)
        if value is None or kind in (str, int, float, bool):
            return value
        if kind in _COLLECTIONS:
            return {_COLLECTIONS[kind]: [*map(plain, value)]}
        if kind is bytes:
            if value not in places:
                places[value] = len(tail)
                tail.extend(value)
            return {"bytes": [places[value], len(value)]}
        if kind is dict:
            return {"dict": [*map(plain, value.items())]}
        if kind is np.ndarray:
            return {"array": [value.dtype.str, value.shape, plain(value.tobytes())]}
        if isinstance(value, np.generic):
            return value.item()
        if kind not in _RECORDS:
            raise TypeError(f"a {kind.__name__} cannot be stored")
        return {kind.__name__: [str(value)] if kind is Kind else [plain(getattr(value, n)) for n in _fields(kind)]}

    text = json.dumps(plain(page), separators=(",", ":"))
    return zlib.compress(text.encode() + b"\n" + tail)


def unpacked(data: bytes) -> SeenPage | None:
    """Return None for anything that `packed` did not make."""

    def made(entry: dict[str, list[Any]]) -> Any:
        ((kind, parts),) = entry.items()
        if not kind:
            return tuple(parts)
        return tail[parts[0] : parts[0] + parts[1]] if kind == "bytes" else _MAKERS[kind](*parts)

    try:
        text, _, tail = zlib.decompress(data).partition(b"\n")
        page = json.loads(text, object_hook=made)
    except (zlib.error, ValueError, TypeError, LookupError, RecursionError):
        return None
    return page if isinstance(page, SeenPage) else None


@cache
def _fields(kind: Any) -> tuple[str, ...]:
    return kind._fields if issubclass(kind, tuple) else tuple(field.name for field in dataclasses.fields(kind))
