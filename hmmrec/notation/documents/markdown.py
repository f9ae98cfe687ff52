"""Markdown with ``$…$`` and ``$$…$$``, as pandoc, Obsidian and Jupyter read it."""

import re
import textwrap
from functools import partial

from hmmrec.notation.document import Block, Kind, Line, Page, Span
from hmmrec.notation.documents.formulas import Step, aligned_latex, inline_latex, steps
from hmmrec.notation.documents.latex_text import escape_ascii, with_circled_characters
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
)

# Besides CommonMark's: pandoc's scripts, attributes, citations and dashes; Obsidian's tags, highlights and comments.
_SYNTAX = re.compile(r"[\\`*_\[\]<>$|~^#{]|&(?=#?\w+;)|(?<!\w)@|(?<=-)-|(?<==)=|(?<=%)%")
# Jupyter has MathJax search the finished page, where escapes are gone. It finds no formula that crosses an element.
_OPENS_MATHS = re.compile(r"\$|\\(?=[(\[]|begin|(?:eq)?ref)")
_OPENS_HTML = re.compile(r"<(?=[!?]|/?[A-Za-z][^<]*>)|^<(?=[A-Za-z/])", re.MULTILINE)
_COUNTER = r"\(?(?:\d+|[A-Za-z]|[ivxlcdm]+|[IVXLCDM]+)"
_BLOCK_START = re.compile(rf"^(?:(?=[-+:=%])|{_COUNTER}(?=[.)](?: |$))|[Tt]able(?=:))")
_NUMBERED = re.compile(r"\d{1,9}[.)]")
_LETTERED = re.compile(r"\((?:\d{1,9}|[a-z]|[ivx]+)\)|(?:[a-z]|[ivx]+)[.)]")  # a list for pandoc, and else a paragraph
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii".split()
_BARS = re.compile(r"\\text\{[^{}]*\}|\\.|\|")


def escape(text: str) -> str:
    """Return text that stays text within a line."""

    def escaped(sign: re.Match[str]) -> str:
        return f"<span>&#{ord(sign[0])};</span>" if _OPENS_MATHS.match(text, sign.start()) else "\\" + sign[0]

    return _SYNTAX.sub(escaped, text)


def block_markdown(block: Block, figure: str = "") -> str:
    """Return one block. figure: the file that shows it."""
    if block.kind in CAPTIONS:
        return f"![{CAPTIONS[block.kind]}]({figure})" + " *(not read)*" * (block.kind == Kind.UNREAD)
    if block.kind == Kind.TABLE and any(block.rows):
        head, *body = cells(block, partial(_line, in_table=True))
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))
    if working := steps(block):
        return f"$$\n{_portable(_display(working))}\n$$"
    if block.kind == Kind.HEADING:
        return "# " + " ".join(spelt_lines(block, _line))
    lines, line_break = [*map(_kept_text, spelt_lines(block, _line))], "  \n" if block.typed else "\n"
    if block.kind != Kind.ITEM:
        return line_break.join(lines)
    marker = plain(block.marker) or "-"
    if marker == "-" or _NUMBERED.fullmatch(marker):
        line_break += " " * (len(marker) + 1)
    elif not _LETTERED.fullmatch(marker):
        marker = _kept_text(escape(marker))
    return f"{marker} {line_break.join(lines)}".rstrip()


def _page(page: Page, figures: Figures) -> str:
    parts, blocks = [f"*{escape(failure(page))}*"] if page.error else [], shown(page)
    markers: list[str] = []  # of the last item, and of those that it lies under
    for (number, block), level in zip(blocks, nesting([block for _, block in blocks]), strict=True):
        marker = markers[level] if level < len(markers) else ""
        # What is no list for CommonMark can have nothing under it: four spaces would begin code.
        indent = " " * sum(len(own or "-") + 1 for own in markers[:level] if not own or _NUMBERED.fullmatch(own))
        if marker and block.marker and _is_renumbered(marker, block.marker):
            parts.append(indent + "<!-- -->")  # ends the list
        parts.append(textwrap.indent(block_markdown(block, figures.get(number, "")), indent))
        markers[level:] = [block.marker]
    return "\n\n".join(parts) + "\n" if parts else ""


def _label(name: str) -> str:
    """Return a comment, which two hyphens would end."""
    return f"<!-- {re.sub('-(?=-)', '- ', plain(name))} -->\n\n"


def _is_renumbered(before: str, marker: str) -> bool:
    """Say whether a reader of Markdown would give an item another number, by counting on from the one before."""
    one, other = before.strip("(.)"), marker.strip("(.)")
    if one.isdecimal() and other.isdecimal():
        return len(one + other) < 20 and int(other) != int(one) + 1
    if not (one.isalpha() and other.isalpha()):
        return False
    follows = len(one) == len(other) == 1 and ord(other) == ord(one) + 1
    return not (follows or (one in _ROMAN[:-1] and other == _ROMAN[_ROMAN.index(one) + 1]))


def _kept_text(line: str) -> str:
    """Return a line that does not begin a list, a rule or the like."""
    return _BLOCK_START.sub(r"\g<0>\\", line)


def _line(line: Line, in_table: bool = False) -> str:
    def formula(span: Span) -> str:
        latex = _portable(inline_latex(span.layout)) if span.layout else ""
        return f"${(_BARS.sub(_named_bar, latex) if in_table else latex).strip()}$"

    return spelt(line, escape, formula)


def _portable(latex: str) -> str:
    """Return a formula in which a reader that knows no dollar signs finds no HTML."""
    return _OPENS_HTML.sub("< ", with_circled_characters(latex))


def _named_bar(match: re.Match[str]) -> str:
    """Spell a bar by its name, since in a table it would end the cell."""
    return {"|": r"\vert ", r"\|": r"\Vert "}.get(match[0]) or match[0].replace("|", r"\textbar ")


def _display(working: list[Step]) -> str:
    if len(working) == 1:
        (step,) = working
        return step.latex + (rf" \tag{{{escape_ascii(step.tag)}}}" if step.tag else "")
    # Within "aligned" there can be no \tag, and "align" cannot stand between dollar signs in LaTeX.
    lines = (
        aligned_latex(step) + (rf" && \text{{({escape_ascii(step.tag)})}}" if step.tag else "") for step in working
    )
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


WRITER = Writer(".md", "text/markdown", lambda _: "", _page, "\n---\n\n", "", label=_label)
