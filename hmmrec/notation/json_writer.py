"""A reading as the JSON that the command line and the server give."""

from typing import Any, Protocol

from hmmrec.notation.layout import Layout

_DIGITS = 6


class _Hypothesis(Protocol):
    @property
    def latex(self) -> str: ...
    @property
    def probability(self) -> float: ...
    @property
    def layout(self) -> Layout: ...


def hypothesis_json(hypothesis: _Hypothesis) -> dict[str, Any]:
    """Return one reading in plain types. ``parent`` and ``child`` index ``symbols``.

    The reading's probability is not rounded, or those of several readings could sum to more than 1.
    """
    layout = hypothesis.layout
    return {
        "latex": hypothesis.latex,
        "probability": float(hypothesis.probability),
        "symbols": [
            {
                "label": symbol.label,
                "strokes": [int(stroke) for stroke in symbol.strokes],
                "probability": round(float(symbol.probability), _DIGITS),
            }
            for symbol in layout.symbols
        ],
        "relations": [
            {"parent": int(relation.parent), "child": int(relation.child), "kind": relation.kind}
            | ({"gap": True} if relation.gap else {})
            for relation in layout.relations
        ],
    }
