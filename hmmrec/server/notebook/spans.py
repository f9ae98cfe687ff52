"""Words and formulas, to and from the JSON that the pad holds."""

from dataclasses import asdict
from typing import Any

from hmmrec.errors import NotationError
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.notation.documents.formulas import steps
from hmmrec.notation.layout import Layout, Relation, Symbol, TypedLayout
from hmmrec.notation.mathml import grid_to_mathml, to_mathml
from hmmrec.notation.typed.formulas import typed_formula
from hmmrec.server.notebook import schema


def span_of(span: schema.Span) -> Span:
    """Raises `NotationError`."""
    layout = None
    if span.symbols and span.relations is not None:
        if any(max(own.parent, own.child) >= len(span.symbols) for own in span.relations):
            raise NotationError("a relation names a symbol that the formula lacks")
        symbols = tuple(map(_symbol_of, span.symbols))
        layout = Layout(symbols, tuple(Relation(**own.model_dump()) for own in span.relations))
    elif span.formula:
        layout = typed_formula(span.text).layout
    others = tuple((own.text, own.probability) for own in span.alternatives)
    return Span(span.text, span.box, layout, tuple(span.strokes), span.probability, others, span.attached)


def span_json(span: Span) -> dict[str, Any]:
    """A formula has `halves`: for each of its lines, the MathML before and from the place where lines are aligned.

    One that keeps its typed LaTeX has no `relations`, so that `span_of` takes it from its text again.
    """
    fields = {
        "text": span.text,
        "formula": span.layout is not None,
        "box": [float(side) for side in span.box],
        "strokes": [int(stroke) for stroke in span.strokes],
        "probability": float(span.probability),
        "attached": span.is_attached,
        "alternatives": [{"text": text, "probability": float(odds)} for text, odds in span.alternatives],
    }
    if span.layout is None:
        return fields
    lines = steps(Block(Kind.FORMULA, span.box, lines=((span,),)))
    if not isinstance(span.layout, TypedLayout):
        fields["relations"] = [asdict(relation) for relation in span.layout.relations]
    return fields | {
        "mathml": to_mathml(span.layout),
        "halves": [[grid_to_mathml(half) for half in line.halves()] for line in lines],
        "symbols": [_symbol_json(symbol) for symbol in span.layout.symbols],
    }


def _symbol_of(symbol: schema.Symbol) -> Symbol:
    others = tuple((own.label, own.probability) for own in symbol.alternatives)
    return Symbol(symbol.label, tuple(symbol.strokes), symbol.probability, others)


def _symbol_json(symbol: Symbol) -> dict[str, Any]:
    return {
        "label": symbol.label,
        "strokes": [int(stroke) for stroke in symbol.strokes],
        "probability": float(symbol.probability),
        "alternatives": [{"label": label, "probability": float(odds)} for label, odds in symbol.alternatives],
    }
