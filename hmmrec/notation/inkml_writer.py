"""Writing ink with its reading as CROHME's annotated InkML: traces, a trace group a symbol, and MathML."""

from decimal import Decimal
from typing import TYPE_CHECKING

from hmmrec.notation.formula import Grid, Node, Row, to_grid
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, Layout
from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import NAMESPACE, attach, token_name
from hmmrec.notation.symbols import Role, describe

if TYPE_CHECKING:  # the command line loads this module before it has set up NumPy's threads
    from hmmrec.ink.ink import Ink

CROHME_SPELLINGS = {"<": r"\lt", ">": r"\gt"}
_CHAIN_DEPTH = 100  # past this, rows are halved, so that a long line stays within an XML parser's depth


def to_inkml(ink: "Ink", layout: Layout) -> str:
    """Return an InkML document that keeps the ink's trace ids. A layout without symbols gives the bare ink.

    A stroke that is in no symbol is a trace that no group names. One that is in two symbols is named by both groups.
    """
    traces = [
        f'<trace id="{escape(stroke.id)}">'
        + ", ".join(f"{_decimal(x)} {_decimal(y)}" for x, y in stroke.points.tolist())
        + "</trace>"
        for stroke in ink.strokes
    ]
    lines = [
        '<ink xmlns="http://www.w3.org/2003/InkML">',
        '<traceFormat><channel name="X" type="decimal"/><channel name="Y" type="decimal"/></traceFormat>',
        *(_formula(to_grid(layout)) if layout.symbols else ()),
        *traces,
        *(_groups(ink, layout) if layout.symbols else ()),
        "</ink>",
    ]
    return "\n".join(lines) + "\n"


def _decimal(value: float) -> str:
    text = repr(float(value))
    return format(Decimal(text), "f") if "e" in text else text.removesuffix(".0")


def _formula(grid: Grid) -> list[str]:
    body = _row(grid[0][0], 0) if len(grid) == len(grid[0]) == 1 else _table(grid, 0)
    return [
        f'<annotation type="truth">${escape(grid_to_latex(grid))}$</annotation>',
        '<annotationXML type="truth" encoding="Content-MathML">',  # CROHME's name for it, though it is Presentation
        element("math", body, attributes=f' xmlns="{NAMESPACE}"'),
        "</annotationXML>",
    ]


def _groups(ink: "Ink", layout: Layout) -> list[str]:
    lines = ['<traceGroup xml:id="symbols">', '  <annotation type="truth">Segmentation</annotation>']
    for index, symbol in enumerate(layout.symbols):
        lines += [
            f'  <traceGroup xml:id="group_{index}">',
            f'    <annotation type="truth">{_spelling(symbol.label)}</annotation>',
            *(f'    <traceView traceDataRef="{escape(ink.strokes[stroke].id)}"/>' for stroke in symbol.strokes),
            f'    <annotationXML href="symbol_{index}"/>',
            "  </traceGroup>",
        ]
    return [*lines, "</traceGroup>"]


def _spelling(label: str) -> str:
    return escape(CROHME_SPELLINGS.get(label, label))


def _row(row: Row, depth: int) -> str:
    """Return one element. As in CROHME's files, an ``mrow`` has two children: a symbol, and the rest."""
    if len(row) < 2:
        return _node(row[0], depth) if row else "<mrow/>"
    cut = 1 if depth + len(row) < _CHAIN_DEPTH else len(row) // 2
    return element("mrow", _row(row[:cut], depth + 1), _row(row[cut:], depth + 1))


def _node(node: Node, depth: int) -> str:
    role, name = describe(node.label).role, f' xml:id="symbol_{node.symbol}"'
    rows, depth = dict(node.parts), depth + 3
    base = element(token_name(node.label), _spelling(node.label), attributes=name)
    if role == Role.BAR and ABOVE in rows and BELOW in rows:
        base = element("mfrac", _row(rows.pop(ABOVE), depth), _row(rows.pop(BELOW), depth), attributes=name)
    elif role == Role.ROOT and INSIDE in rows and ABOVE in rows:
        base = element("mroot", _row(rows.pop(INSIDE), depth), _row(rows.pop(ABOVE), depth), attributes=name)
    elif role == Role.ROOT and INSIDE in rows:
        first, *rest = rows.pop(INSIDE)
        base = element("msqrt", _node(first, depth), _row(rest, depth) if rest else "", attributes=name)
    elif role == Role.ACCENT and BELOW in rows:
        base = element("mover", _row(rows.pop(BELOW), depth), base, attributes=' accent="true"')
    elif role == Role.UNDER and ABOVE in rows:
        base = element("munder", _row(rows.pop(ABOVE), depth), base, attributes=' accentunder="true"')
    parts = {}
    for kind, row in rows.items():
        parts[kind] = _row(row, depth)
    base = attach(base, parts)
    return base if node.cells is None else element("mrow", base, _table(node.cells, depth))


def _table(grid: Grid, depth: int) -> str:
    lines = []
    for line in grid:
        lines.append(element("mtr", *[element("mtd", _row(cell, depth + 3)) for cell in line]))
    return element("mtable", *lines)
