"""Telling the number of a list item or of an equation from what it labels."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hmmrec.notation.document import Span
from hmmrec.notation.formula import to_grid
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout
from hmmrec.notation.symbols import Role, describe

_NAME = r"(?:\d{1,2}|[a-h]|i{1,3}|iv|vi{0,3})"
_CIRCLED = r"(?:\\text\{)?\\textcircled\{(\d)\}\}?"
_MARKER = re.compile(rf"\({_NAME}\)|{_NAME}\)|\d{{1,2}}\.|{_CIRCLED}")
_BULLETS = ("-", ".", "*", r"\cdot", r"\bullet", r"\circ", r"\ast", r"\star")
_SIGNS = (Role.BINARY, Role.RELATION, Role.BAR)
_TAG = re.compile(rf"-*(?:\((\d{{1,2}}(?:\.\d{{1,2}})?[a-z]?|i{{1,3}}|iv)\)|{_CIRCLED})")


def marker_of(spans: Sequence[Span]) -> str | None:
    """Return an item's number as written, or nothing for a bullet, if that is all that the spans say."""
    return marker_of_text("".join(span.text for span in spans))


def marker_of_text(text: str) -> str | None:
    if match := _MARKER.fullmatch(text):
        return f"({match[1]})" if match[1] else text
    return "" if text in _BULLETS else None


def tag_of(spans: Sequence[Span]) -> str:
    """Return an equation's number without its brackets, if that is all that the spans say."""
    match = _TAG.fullmatch("".join(span.text for span in spans))
    return match[1] or match[2] if match else ""


def _with_numbers_apart(layout: Layout) -> Layout:
    """A circled number at either end is no factor. Beside a sign it stands for an equation, as in a sum of two."""
    if not any(re.fullmatch(_CIRCLED, symbol.label) for symbol in layout.symbols):
        return layout
    row = to_grid(layout)[0][0]
    ends = [(row[0], row[1]), (row[-1], row[-2])] if row[1:] else []
    apart = [
        {number.symbol, other.symbol}
        for number, other in ends
        if re.fullmatch(_CIRCLED, number.label) and (other.parts or describe(other.label).role not in _SIGNS)
    ]
    gapped = (replace(own, gap=True) if {own.parent, own.child} in apart else own for own in layout.relations)
    return replace(layout, relations=(*gapped,))


def split_at_gaps(span: Span) -> list[Span]:
    """Return a formula of one line as the parts that wide gaps divide it into. They keep its box."""
    layout = span.layout and _with_numbers_apart(span.layout)
    if layout is None or not any(relation.gap for relation in layout.relations) or len(to_grid(layout)) > 1:
        return [span]
    parent = {relation.child: relation.parent for relation in layout.relations if not relation.gap}
    heads = [node.symbol for node in to_grid(layout)[0][0] if node.symbol not in parent]
    members: dict[int | None, list[int]] = {head: [] for head in heads}
    for symbol in range(len(layout.symbols)):
        head = symbol
        while head in parent:
            head = parent[head]
        members[head].append(symbol)
    parts = []
    for own in members.values():
        kept = [r for r in layout.relations if r.child in own and not r.gap]
        relations = tuple(replace(r, parent=own.index(r.parent), child=own.index(r.child)) for r in kept)
        part = Layout(tuple(layout.symbols[symbol] for symbol in own), relations)
        strokes = tuple(sorted({stroke for symbol in part.symbols for stroke in symbol.strokes}))
        parts.append(replace(span, text=to_latex(part), layout=part, strokes=strokes, alternatives=()))
    return parts
