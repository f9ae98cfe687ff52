"""InkML's mappings, as far as they move X and Y: identities, affine maps, and products of those."""

from collections.abc import Callable

import numpy as np
from lxml import etree

from hmmrec.formats.limits import Refusal
from hmmrec.formats.strokes import to_number
from hmmrec.ink.arrays import Floats

_AXES = ("X", "Y")
_LONGEST_MATRIX = 2**18  # characters
_MOST_FACTORS = 64

Rows = dict[str, list[float]]
"""For X, Y or both on the canvas: the factor of the trace's X, that of its Y, and an offset."""


def canvas_matrix(
    mapping: etree._Element, channels: tuple[str, ...], resolve: Callable[[etree._Element], etree._Element]
) -> Floats:
    """Return the (2, 3) matrix from a trace's X and Y to the canvas.

    resolve: gives the mapping that one stands for, which is another if it has a ``mappingRef``.
    """
    rows: Rows = {"X": [1, 0, 0], "Y": [0, 1, 0]}
    pending, count = [mapping], 0
    while pending:
        written = pending.pop()
        mapping = resolve(written)
        if (count := count + 1) > _MOST_FACTORS:
            raise Refusal(f"line {written.sourceline}: a product of mappings is circular, or has too many parts")
        binds = written.findall("{*}bind") or mapping.findall("{*}bind")
        kind = mapping.get("type", "unknown")
        if kind == "product":  # each factor gives some of the channels
            pending += mapping.iterchildren("{*}mapping")
        elif kind == "identity":
            rows |= _renamed(binds, mapping)
        elif kind != "unknown" and not (binds and set(_AXES).isdisjoint(_bound(binds, "target") or _AXES)):
            rows |= _affine(mapping, binds, channels)
    return np.array([rows[axis] for axis in _AXES], dtype=float)


def _bound(binds: list[etree._Element], role: str) -> list[str]:
    """Return the channels that are bound as sources or as targets, by their ``column`` or else in order."""
    own = [bind for bind in binds if bind.get(role)]
    if all(bind.get("column") for bind in own):
        own.sort(key=lambda bind: to_number(bind.get("column"), f"line {bind.sourceline}, column"))
    return [bind.get(role, "").strip().removeprefix("#").upper() for bind in own]


def _unsupported(mapping: etree._Element) -> Refusal:
    return Refusal(f"line {mapping.sourceline}: only identity and affine canvas transforms of X and Y are supported")


def _renamed(binds: list[etree._Element], mapping: etree._Element) -> Rows:
    pairs = zip(_bound(binds, "source"), _bound(binds, "target"), strict=False)
    rows: Rows = {target: [source == "X", source == "Y", 0] for source, target in pairs if target in _AXES}
    if not all(map(any, rows.values())):
        raise _unsupported(mapping)
    return rows


def _affine(mapping: etree._Element, binds: list[etree._Element], channels: tuple[str, ...]) -> Rows:
    text = mapping.findtext("{*}affine") or mapping.findtext("{*}matrix") or ""
    table = [row.split() for row in text[:_LONGEST_MATRIX].split(",") if row.strip()]
    unbound = _AXES if len(table) == 2 and len(table[0]) == 3 else channels
    sources = _bound(binds, "source") or list(unbound)
    targets = _bound(binds, "target") or sources
    rows: Rows = {}
    for target, row in zip(targets, table, strict=False):
        if target in _AXES:
            *factors, offset = (to_number(word, f"line {mapping.sourceline}") for word in row)
            by_source = dict(zip(sources, factors, strict=False))
            if any(axis in sources and axis not in by_source for axis in _AXES) or by_source.keys().isdisjoint(_AXES):
                raise _unsupported(mapping)
            rows[target] = [by_source.get("X", 0), by_source.get("Y", 0), offset]
    if not rows or any(axis in targets and axis not in rows for axis in _AXES):
        raise _unsupported(mapping)
    return rows
