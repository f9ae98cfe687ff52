"""A seen page as bytes, and back. Unpacking makes only the kinds of plain data that are named here.

Nothing is lost but the grain of a figure that was cut from a picture of writing.
"""

import bz2
import contextlib
import dataclasses
import io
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

_GRAINY, _QUALITY = 4000, 80  # the bytes of a PNG file that is stored as WebP, and the quality of that
_SHRINKAGE = 0.3  # a mean of few shapes is drawn towards 0, as if by so many more
_RECORDS = (SeenPage, Findings, Passage, Block, Drawing, Span, Layout, TypedLayout, Symbol, Relation, Look, Kind)
_COLLECTIONS: dict[type, str] = {tuple: "", list: "list", set: "set", frozenset: "frozenset"}
_MAKERS: dict[str, Callable[..., Any]] = {
    **{record.__name__: record for record in _RECORDS},
    "list": lambda *items: list(items),
    "set": lambda *items: set(items),
    "frozenset": lambda *items: frozenset(items),
    "dict": lambda *pairs: dict(pairs),
    "array": lambda kind, shape, data: _from_planes(data, kind).reshape(shape),
    "photographed": lambda data: Drawing(_recoded(data, "PNG", compress_level=1), ".png"),
}


@dataclasses.dataclass(frozen=True)
class _Photographed:
    """Stands for a `Drawing` while it is packed."""

    webp: bytes


class _Shapes:
    """A glyph's shape is stored as its difference from the mean of those with its label before it, which is smaller."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, int], tuple[Any, int]] = {}

    def coded(self, symbol: Symbol, is_undone: bool = False) -> Symbol:
        if not (symbol._look and symbol._look.shape):
            return symbol
        given = np.frombuffer(symbol._look.shape, np.int8)
        total, count = self._sums.get(key := (symbol.label, len(given)), (np.zeros(len(given), int), 0))
        mean = np.rint(total / (count + _SHRINKAGE)).astype(np.int8)
        other = given + mean if is_undone else given - mean
        self._sums[key] = total + (other if is_undone else given), count + 1
        return dataclasses.replace(symbol, _look=symbol._look._replace(shape=other.tobytes()))


def packed(page: SeenPage) -> bytes:
    """Return JSON, in which each object names a kind and lists its parts, and after it all the bytes that it holds."""
    tails = {"bytes": bytearray(), "shape": bytearray()}  # apart, since each compresses in its own way
    shapes = _Shapes()

    def stored(tail: str, data: bytes) -> Any:
        tails[tail].extend(data)
        return {tail: [len(data)]}

    def plain(value: Any) -> Any:
        kind: Any = type(value)
        if value is None or kind in (str, int, float, bool):
            return value
        if kind in _COLLECTIONS:
            return {_COLLECTIONS[kind]: [*map(plain, value)]}
        if kind is bytes:
            return stored("bytes", value)
        if kind is Look:
            return {"Look": [plain(value.box), stored("shape", value.shape)]}
        if kind is dict:
            return {"dict": [*map(plain, value.items())]}
        if kind is np.ndarray:
            return {"array": [value.dtype.str, value.shape, plain(_planes(value))]}
        if isinstance(value, np.generic):
            return value.item()
        if kind is _Photographed:
            return {"photographed": [plain(value.webp)]}
        if kind not in _RECORDS:
            raise TypeError(f"a {kind.__name__} cannot be stored")
        if kind in (Passage, Symbol):
            value = _without_grain(value) if kind is Passage else shapes.coded(value)
        return {kind.__name__: [str(value)] if kind is Kind else [plain(getattr(value, n)) for n in _fields(kind)]}

    text, coder = json.dumps(plain(page), separators=(",", ":")), zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
    return coder.compress(tails["shape"]) + coder.flush() + zlib.compress(tails["bytes"]) + bz2.compress(text.encode())


def unpacked(data: bytes) -> SeenPage | None:
    """Return None for anything that `packed` did not make."""

    def made(entry: dict[str, list[Any]]) -> Any:
        ((kind, parts),) = entry.items()
        if not kind:
            return tuple(parts)
        if kind == "Symbol":
            return shapes.coded(Symbol(*parts), is_undone=True)
        return tails[kind].read(*parts) if kind in tails else _MAKERS[kind](*parts)

    tails, shapes = dict[str, io.BytesIO](), _Shapes()
    try:
        for name in ("shape", "bytes"):
            tails[name] = io.BytesIO((stream := zlib.decompressobj()).decompress(data))
            data = stream.unused_data
        page = json.loads(bz2.decompress(data), object_hook=made)
    except (zlib.error, OSError, ValueError, TypeError, LookupError, RecursionError):
        return None
    return page if isinstance(page, SeenPage) else None


def _without_grain(passage: Passage) -> Passage:
    """A picture that was pasted as a figure has no unit, and is kept as it is."""
    block = passage.block
    if not (passage.unit and block and block.drawing and block.drawing.suffix == ".png"):
        return passage
    if len(block.drawing.content) > _GRAINY:
        with contextlib.suppress(OSError, ValueError):  # WebP has a largest size
            small: Any = _Photographed(_recoded(block.drawing.content, "WEBP", quality=_QUALITY))
            return dataclasses.replace(passage, block=dataclasses.replace(block, drawing=small))
    return passage


def _recoded(picture: bytes, to: str, **options: Any) -> bytes:
    from PIL import Image

    Image.open(io.BytesIO(picture), formats=("PNG", "WEBP")).save(file := io.BytesIO(), to, **options)
    return file.getvalue()


def _planes(array: np.ndarray) -> bytes:
    """Return the first byte of each number, then the second, and so on, since those are alike."""
    return np.frombuffer(array.tobytes(), np.uint8).reshape(-1, array.itemsize).tobytes("F")


def _from_planes(data: bytes, kind: str) -> np.ndarray:
    return np.frombuffer(np.frombuffer(data, np.uint8).reshape(np.dtype(kind).itemsize, -1).tobytes("F"), kind)


@cache
def _fields(kind: Any) -> tuple[str, ...]:
    return kind._fields if issubclass(kind, tuple) else tuple(field.name for field in dataclasses.fields(kind))
