"""Blocks as Mathpix writes them in `text`: plain words, formulas between delimiters, and LaTeX for the rest."""

from typing import NamedTuple

from hmmrec.notation.document import Block, Kind, Line, Span
from hmmrec.notation.documents.formulas import steps
from hmmrec.notation.documents.latex_text import escape_ascii
from hmmrec.notation.documents.writer import cells, plain, spelt, spelt_lines, written
from hmmrec.notation.formula import Node, to_grid, to_layout
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout
from hmmrec.server.mathpix.schema import Options

_INLINE_DELIMITERS = [r"\( ", r" \)"]
_DISPLAY_DELIMITERS = [r"\[", r"\]"]
_READ = (Kind.HEADING, Kind.PARAGRAPH, Kind.ITEM, Kind.FORMULA, Kind.TABLE)


class Formula(NamedTuple):
    """A formula with its LaTeX as `decode` spells it."""

    latex: str
    layout: Layout


def has_text(block: Block) -> bool:
    return block.kind in _READ and bool(spans(block))


def spans(block: Block) -> list[Span]:
    return [span for line in (*block.lines, *(cell for row in block.rows for cell in row)) for span in written(line)]


def displayed(block: Block) -> Formula | None:
    """Return a displayed formula as a whole, with its equation numbers."""
    if not (working := steps(block)):
        return None
    if len(own := spans(block)) == 1 and own[0].layout and not any(block.tags):
        return Formula(own[0].text, own[0].layout)
    for grid, tag, _ in working:
        grid[-1][-1] += [Node("(", apart=True), *map(Node, filter(_is_plain, tag)), Node(")")] if tag else []
    layout = to_layout([line for step in working for line in step.grid])
    return Formula(to_latex(layout), layout)


def _is_plain(sign: str) -> bool:
    return sign.isascii() and (sign.isalnum() or sign in ".,*-+")


def formulas(block: Block) -> list[Formula]:
    whole = displayed(block)
    return [whole] if whole else [Formula(span.text, span.layout) for span in spans(block) if span.layout]


def block_lines(block: Block, options: Options, is_alone: bool) -> list[str]:
    """Return a text for each written line of words, or one for all of a displayed formula or a table.

    is_alone: the block is all that a picture holds. Mathpix gives such a formula inline, if it has one line.
    """

    def inline(latex: str) -> str:
        return latex.join(options.math_inline_delimiters or _INLINE_DELIMITERS)

    def line(own: Line) -> str:
        return spelt(own, escape_ascii, lambda span: inline(span.text))

    if whole := displayed(block):
        if is_alone and len(to_grid(whole.layout)) == 1:
            return [inline(whole.latex)]
        return [f"\n{whole.latex}\n".join(options.math_display_delimiters or _DISPLAY_DELIMITERS)]
    if block.kind == Kind.TABLE and any(block.rows):
        rows = cells(block, line)
        body = "".join(f"\\hline {' & '.join(row)} \\\\\n" for row in rows)
        return [f"\\begin{{tabular}}{{|{'l|' * len(rows[0])}}}\n{body}\\hline\n\\end{{tabular}}"]
    marker = (escape_ascii(plain(block.marker)) or "-") + " " if block.kind == Kind.ITEM else ""
    first, *rest = spelt_lines(block, line)
    return [marker + first, *rest]
