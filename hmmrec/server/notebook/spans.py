"""Words and formulas, to and from the JSON that the pad holds."""

import re
from dataclasses import asdict
from typing import Any

from hmmrec.errors import NotationError
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.notation.documents.formulas import steps
from hmmrec.notation.formula import Grid, to_layout, walk
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import Layout, Relation, Symbol
from hmmrec.notation.mathml import grid_to_mathml, to_mathml
from hmmrec.notation.symbols import word_label
from hmmrec.server.notebook import schema

_WORDS = re.compile(r"\\text\s*\{((?:\s*[^\W\d_]+\b)+)\s*\}")
_PLACEHOLDER = 0xF0000  # the start of a private-use plane
_MOST_WORDS = 1000


def grid_of(latex: str) -> Grid:
    r"""Return the lines of a formula. Each word of a ``\text`` stays one symbol. Raises `NotationError`."""
    labels: dict[str, str] = {}

    def hold(word: str) -> str:
        labels[key := chr(_PLACEHOLDER + len(labels))] = word_label(word)
        return key

    grid = parse_latex(_WORDS.sub(lambda match: "".join(map(hold, match[1].split())), latex, _MOST_WORDS))
    for node in walk(grid):
        node.label = labels.get(node.label, node.label)
    return grid


def layout_of(latex: str) -> Layout:
    """Return the tree of a formula. Raises `NotationError`."""
    layout = to_layout(grid_of(latex))
    if not layout.symbols:
        raise NotationError("the formula has no symbols")
    return layout


def span_of(span: schema.Span) -> Span:
    """Raises `NotationError`."""
    layout = None
    if span.symbols:
        if any(max(own.parent, own.child) >= len(span.symbols) for own in span.relations):
            raise NotationError("a relation names a symbol that the formula lacks")
        symbols = tuple(Symbol(own.label, tuple(own.strokes), own.probability) for own in span.symbols)
        layout = Layout(symbols, tuple(Relation(**own.model_dump()) for own in span.relations))
    elif span.formula:
        layout = layout_of(span.text)
    others = tuple((own.text, own.probability) for own in span.alternatives)
    return Span(span.text, span.box, layout, tuple(span.strokes), span.probability, others)


def span_json(span: Span) -> dict[str, Any]:
    """A formula has `halves`: for each of its lines, the MathML before and from the place where lines are aligned."""
    fields = {
        "text": span.text,
        "formula": span.layout is not None,
        "box": [float(side) for side in span.box],
        "strokes": [int(stroke) for stroke in span.strokes],
        "probability": float(span.probability),
        "alternatives": [{"text": text, "probability": float(odds)} for text, odds in span.alternatives],
    }
    if span.layout is None:
        return fields
    lines = steps(Block(Kind.FORMULA, span.box, lines=((span,),)))
    return fields | {
        "mathml": to_mathml(span.layout),
        "halves": [[grid_to_mathml(half) for half in line.halves()] for line in lines],
        "symbols": [_symbol_json(symbol) for symbol in span.layout.symbols],
        "relations": [asdict(relation) for relation in span.layout.relations],
    }


def _symbol_json(symbol: Symbol) -> dict[str, Any]:
    return {
        "label": symbol.label,
        "strokes": [int(stroke) for stroke in symbol.strokes],
        "probability": float(symbol.probability),
        "alternatives": [{"label": label, "probability": float(odds)} for label, odds in symbol.alternatives],
    }
