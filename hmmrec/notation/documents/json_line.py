"""A document as one line of JSON: its pages, their blocks, and the words and formulas of each."""

import json
from typing import Any

from hmmrec.notation.document import Block, Box, Kind, Line, Page, Span
from hmmrec.notation.documents.formulas import inline_latex, steps, working_latex
from hmmrec.notation.documents.markdown import block_markdown
from hmmrec.notation.documents.writer import Figures, Writer, shown, spelt, spelt_lines
from hmmrec.notation.mathml import to_mathml

_DIGITS = 6


def _page(page: Page, figures: Figures) -> str:
    in_document = {number for number, _ in shown(page)}
    blocks = [
        _block(block)
        | {"markdown": block_markdown(block, figures.get(number, "")) if number in in_document else ""}
        | ({"figure": figures[number]} if number in figures else {})
        for number, block in enumerate(page.blocks)
    ]
    fields = {"number": page.number, "box": _box(page.box), "blocks": blocks}
    optional = {"error": page.error, "source": page.source, "language": page.language}
    return json.dumps(fields | {name: value for name, value in optional.items() if value})


def _block(block: Block) -> dict[str, Any]:
    fields = {
        "kind": block.kind.value,
        **_place(block),
        "text": _text(block),
        "lines": [[*map(_span, line)] for line in block.lines],
    }
    optional = {
        "rows": [[[*map(_span, cell)] for cell in row] for row in block.rows],
        "marker": block.marker,
        "tags": list(block.tags),
        "typed": block.typed,
        "level": block.level,
    }
    return fields | {name: value for name, value in optional.items() if value}


def _text(block: Block) -> str:
    """Return a displayed formula's LaTeX, or else the words as they are, with formulas between dollar signs."""
    if working := steps(block):
        return working_latex(working)
    if block.kind == Kind.TABLE:
        return "\n".join("\t".join(map(_line, row)) for row in block.rows)
    return "\n".join(spelt_lines(block, _line))


def _line(line: Line) -> str:
    return spelt(line, str, lambda span: f"${inline_latex(span.layout)}$" if span.layout else "")


def _span(span: Span) -> dict[str, Any]:
    spellings = {"latex": inline_latex(span.layout), "mathml": to_mathml(span.layout)} if span.layout else {}
    others = [{"text": text, "probability": round(float(odds), _DIGITS)} for text, odds in span.alternatives]
    return {"text": span.text, "formula": span.layout is not None, **spellings, **_place(span), "alternatives": others}


def _place(part: Block | Span) -> dict[str, Any]:
    return {
        "box": _box(part.box),
        "strokes": [int(stroke) for stroke in part.strokes],
        "probability": round(float(part.probability), _DIGITS),
    }


def _box(box: Box) -> list[float]:
    return [float(side) for side in box]


def _opening(source: str) -> str:
    return f'{{"source": {json.dumps(source)}, "pages": ['


WRITER = Writer(".json", "application/json", _opening, _page, ", ", "]}\n")
