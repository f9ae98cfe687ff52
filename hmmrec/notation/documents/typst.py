"""A whole Typst document."""

import re
import textwrap

from hmmrec.notation.document import Block, Kind, Line, Page, Span
from hmmrec.notation.documents.formulas import Step, steps
from hmmrec.notation.documents.writer import (
    CAPTIONS,
    Figures,
    Writer,
    cells,
    failure,
    nesting,
    plain,
    shown,
    spelt,
    spelt_lines,
    width_share,
)
from hmmrec.notation.formula import Grid, to_layout
from hmmrec.notation.typst_writer import to_typst

_OPENING = "#set smartquote(enabled: false)\n\n"
_SYNTAX = re.compile(r"[\\#$*_`<>@\[\]~]|/(?=/)|-(?=[-?\d])|\.(?=\.\.)")
_BLOCK_START = re.compile(r"^(?:(?=[-+=/])|\d+(?=\.(?: |$)))")
_NUMBERED = re.compile(r"[1-9][0-9]{0,8}\.")


def escape(text: str) -> str:
    """Return text that stays text within a line."""
    return _SYNTAX.sub(r"\\\g<0>", text)


def _page(page: Page, figures: Figures) -> str:
    parts = [f"#emph[{escape(failure(page))}]"] if page.error else []
    blocks = shown(page)
    for (number, block), level in zip(blocks, nesting([block for _, block in blocks]), strict=True):
        parts.append(textwrap.indent(_block(block, page, figures.get(number)), "  " * level))
    return f"// page {page.number}\n" + "\n\n".join(parts) + "\n" if parts else ""


def _block(block: Block, page: Page, figure: str | None) -> str:
    if block.kind in CAPTIONS:
        picture = f'image("{figure}", width: {width_share(block, page):.0%})' if figure else ""
        caption = ", caption: [(not read)], numbering: none" * (block.kind == Kind.UNREAD)
        return f"#figure({picture or f'rect[{CAPTIONS[block.kind]}]'}{caption})"
    if block.kind == Kind.TABLE and any(block.rows):
        rows = cells(block, _line)
        body = "".join("  " + " ".join(f"[{cell}]," for cell in row) + "\n" for row in rows)
        return f"#table(\n  columns: {len(rows[0])},\n{body})"
    if working := steps(block):
        return _display(working)
    lines, line_break = spelt_lines(block, _line), " \\\n" if block.typed else "\n"
    if block.kind == Kind.HEADING:
        return "= " + " ".join(lines)
    if block.kind != Kind.ITEM:
        return line_break.join(lines)
    marker, text = plain(block.marker), (line_break + "  ").join(lines)
    if not marker or _NUMBERED.fullmatch(marker):
        return f"{marker or '-'} {text}"
    return f"#list(marker: {_string(marker)})[{text}]"


def _line(line: Line) -> str:
    return _BLOCK_START.sub(r"\g<0>\\", spelt(line, escape, _formula))


def _formula(span: Span) -> str:
    return f"${to_typst(span.layout)}$" if span.layout else ""


def _string(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


def _math(grid: Grid) -> str:
    return to_typst(to_layout(grid))


def _display(working: list[Step]) -> str:
    if len(working) == 1:
        ((grid, tag, _),) = working
        formula = f"$ {_math(grid)} $"
        return f"#[#set math.equation(numbering: _ => {_string(f'({tag})')})\n{formula}]" if tag else formula
    lines = (
        " & ".join(map(_math, step.halves())).strip() + (f" && wide {_string(f'({step.tag})')}" if step.tag else "")
        for step in working
    )
    return "$ " + " \\\n  ".join(lines) + " $"


WRITER = Writer(".typ", "text/vnd.typst", lambda _: _OPENING, _page, "\n", "", label=lambda name: f"// {plain(name)}\n")
