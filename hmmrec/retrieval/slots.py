"""The form in which indexes are kept and searched: a row of slots, each with the tokens that may stand there."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmrec.errors import HmmrecError
from hmmrec.ink.arrays import Ints

WHOLE, BARRIER = 100, 255  # the cost of a wrong token, and of passing from one line to the next
_LARGEST = 2**24  # bytes of an index, unpacked


class Slot(NamedTuple):
    """options: tokens with their costs. wrong: the cost of any other token there, or of passing it over.

    is_start: a word or a formula begins with it. line, place: those of its span.
    """

    options: Sequence[tuple[int, int]]
    wrong: int
    is_start: bool
    line: int = 0
    place: int = 0


class Slots(NamedTuple):
    """Many slots, by column. counts: how many of `tokens` and `costs` belong to each."""

    lines: Ints
    places: Ints
    tokens: Ints
    costs: Ints
    counts: Ints
    wrong: Ints
    is_start: Ints


OF_OPTIONS = ("tokens", "costs")
_KINDS = tuple(map(np.dtype, ("<u2", "<u2", "<u2", "u1", "u1", "u1", "u1")))


def packed(slots: Sequence[Slot]) -> bytes:
    options, wrong, is_start, lines, places = zip(*slots, strict=True)
    tokens, costs = np.reshape([option for own in options for option in own], (-1, 2)).T
    columns = lines, places, tokens, costs, [*map(len, options)], wrong, is_start
    data = (np.minimum(own, np.iinfo(kind).max).astype(kind) for own, kind in zip(columns, _KINDS, strict=True))
    return zlib.compress(np.array([len(slots), len(tokens)], "<u4").tobytes() + b"".join(map(bytes, data)))


def unpacked(index: bytes) -> tuple[Slots, bytes]:
    """Return the slots with which an index begins, and whatever follows them. Raises `HmmrecError`."""
    try:
        data, columns, start = (stream := zlib.decompressobj()).decompress(index, _LARGEST), [], 8
        slots, options = np.frombuffer(data, "<u4", 2).tolist()
        for name, kind in zip(Slots._fields, _KINDS, strict=True):
            columns.append(np.frombuffer(data, kind, options if name in OF_OPTIONS else slots, start))
            start += columns[-1].nbytes
        if not slots or (found := Slots(*columns)).counts.sum() != options or found.wrong[0] != BARRIER:
            raise ValueError
    except (zlib.error, ValueError):
        raise HmmrecError("a page's index is damaged") from None
    return found, stream.unused_data


def joined(pages: Sequence[Slots]) -> Slots:
    return Slots(*map(np.concatenate, zip(*pages, strict=True)))
