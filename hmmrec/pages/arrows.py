"""Arrows that were drawn with the head apart from the shaft, and read as two symbols that no formula has in a row."""

from collections.abc import Sequence
from itertools import pairwise

from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.lines import join
from hmmrec.features.geometry import Group
from hmmrec.notation.layout import RIGHT

_ARROWS = {("=", ">"): r"\Rightarrow", ("=", ")"): r"\Rightarrow", ("-", ">"): r"\rightarrow"}


def arrow_pins(best: Interpretation, taken: set[int]) -> dict[Group, str]:
    """Return such arrows in an ink's first reading, as pins. Strokes that are `taken` are left alone."""
    if _ARROWS.keys().isdisjoint(pairwise(label for piece in best.pieces for label in piece.belief.labels)):
        return {}
    layout, pins = join(best.pieces, [piece.belief.first.candidate for piece in best.pieces]), {}
    with_parts = {relation.parent for relation in layout.relations if relation.kind != RIGHT}
    closing = _closing_brackets([symbol.label for symbol in layout.symbols])
    for relation in (relation for relation in layout.relations if relation.child not in closing):
        shaft, head = layout.symbols[relation.parent], layout.symbols[relation.child]
        group = tuple(sorted({*shaft.strokes, *head.strokes}))
        is_plain = relation.kind == RIGHT and not relation.gap and relation.parent not in with_parts
        if is_plain and (label := _ARROWS.get((shaft.label, head.label))) and taken.isdisjoint(group):
            pins[group], taken = label, taken | set(group)
    return pins


def _closing_brackets(labels: Sequence[str]) -> set[int]:
    """Return the places of the brackets that close an earlier one, as the last of ``(a,b,=)`` does."""
    places, depth = set(), 0
    for place, label in enumerate(labels):
        if label in (")", "]") and depth:
            places.add(place)
        depth += (label in ("(", "[")) - (place in places)
    return places
