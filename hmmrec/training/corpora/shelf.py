"""Examples kept on disk, so that a corpus of any size trains in bounded memory."""

import json
import mmap
import struct
import tempfile
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, overload

import numpy as np

from hmmrec.ink.cleaning import POINTS
from hmmrec.training.corpora.examples import Example

_HEADER = struct.Struct("<II")  # the lengths of the truth and of the points


class Shelf(Sequence[Example]):
    """A list that can only grow, in the file `path` or else in a temporary one. Memory holds 8 bytes an example."""

    def __init__(self, path: Path | None = None) -> None:
        self._file = tempfile.TemporaryFile() if path is None else path.open("rb")  # noqa: SIM115 (it lives as long)
        self._starts, self._end = array("q"), 0
        self._view: mmap.mmap | None = None
        while header := self._file.read(_HEADER.size):
            self._starts.append(self._end)
            self._end = self._file.seek(sum(_HEADER.unpack(header)), 1)

    def __del__(self) -> None:
        self._file.close()

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, index: int) -> Example: ...
    @overload
    def __getitem__(self, index: slice) -> list[Example]: ...
    def __getitem__(self, index: int | slice) -> Example | list[Example]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        header = self._starts[index]
        if self._view is None:  # a map has no position, which forked processes would share
            self._file.flush()
            self._view = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        start = header + _HEADER.size
        truth_size, points_size = _HEADER.unpack_from(self._view, header)
        truth, points = (
            self._view[start : start + truth_size],
            self._view[start + truth_size : start + truth_size + points_size],
        )
        owner, labels, tree, coarse = json.loads(truth)
        paths = np.frombuffer(points, "<f4").reshape(-1, POINTS, 2).copy()
        return Example(paths, np.array(owner), tuple(labels), tuple(map(tuple, tree)), coarse)

    def append(self, example: Example) -> None:
        """Add an example to a temporary shelf."""
        self._view = None
        self._starts.append(self._end)
        self._file.seek(self._end)
        self._end += self._file.write(record(example))


def record(example: Example) -> bytes:
    """Return an example as a shelf's file holds it."""
    truth = json.dumps([example.owner.tolist(), example.labels, example.tree, example.coarse]).encode()
    points = example.paths.astype("<f4").tobytes()
    return _HEADER.pack(len(truth), len(points)) + truth + points


class Joined(Sequence[Example]):
    """Several sequences as one, any of which may lie on disk."""

    def __init__(self, parts: Sequence[Sequence[Example]]) -> None:
        self._parts, self._starts = parts, [0, *accumulate(map(len, parts))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        index = range(len(self))[index]
        part = bisect_right(self._starts, index) - 1
        return self._parts[part][index - self._starts[part]]
