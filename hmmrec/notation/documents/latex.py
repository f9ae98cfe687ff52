"""A whole LaTeX document, for pdfLaTeX."""

import itertools
import re

from hmmrec.notation.characters import text_of
from hmmrec.notation.document import Block, Kind, Line, Page, Span
from hmmrec.notation.documents.formulas import Step, aligned_latex, inline_latex, steps
from hmmrec.notation.documents.latex_text import DEFINITIONS, escape, with_known_characters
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
from hmmrec.notation.layout import TypedLayout
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.notation.typed.commands import STAND_INS

_OPENING = rf"""\documentclass{{article}}
\usepackage[T1]{{fontenc}}
\IfFileExists{{lmodern.sty}}{{\usepackage{{lmodern}}}}{{}}
\usepackage{{amsmath,amssymb,graphicx}}
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{0.7em}}
\allowdisplaybreaks
{DEFINITIONS}
\begin{{document}}

"""
_CLOSING = "\n\\leavevmode % so that even an empty document has a page\n\\end{document}\n"
_DEEPEST_LIST = 4  # that LaTeX sets
_COMMAND = re.compile(r"\\(?!end)[A-Za-z]+")  # LaTeX lets no name begin with "end"


def _page(page: Page, figures: Figures) -> str:
    parts = [rf"\emph{{{escape(failure(page))}}}"] if page.error else []
    parts += _stand_ins(page)
    for is_list, group in itertools.groupby(shown(page), lambda pair: pair[1].kind == Kind.ITEM):
        pairs = [*group]
        texts = [block_latex(block, page, figures.get(number)) for number, block in pairs]
        parts += [_list(texts, nesting([block for _, block in pairs]))] if is_list else texts
    # An empty line before a displayed formula would leave one in print.
    text = re.sub(r"\n(?=\n\\\[\n|\n\\begin\{align\*\})", "", "\n\n".join(parts))
    return f"% page {page.number}\n{text}\n" if parts else ""


def _list(items: list[str], levels: list[int]) -> str:
    lines, depth = [], 0
    for item, level in zip(items, levels, strict=True):
        wanted = min(level + 1, _DEEPEST_LIST)
        lines += [r"\begin{itemize}"] * (wanted - depth) + [r"\end{itemize}"] * (depth - wanted) + [item]
        depth = wanted
    return "\n".join(lines + [r"\end{itemize}"] * depth)


def _stand_ins(page: Page) -> list[str]:
    """Define each command that a writer has taught or typed, unless a package does."""
    lines = [line for block in page.blocks for line in itertools.chain(block.lines, *block.rows)]
    layouts = [span.layout for line in lines for span in line if span.layout]
    labels = {symbol.label for layout in layouts for symbol in layout.symbols}
    taught = sorted(filter(_COMMAND.fullmatch, labels - SYMBOLS.keys()))
    typed = {name for own in layouts if isinstance(own, TypedLayout) for name in _COMMAND.findall(own.latex)}
    definitions = {label: rf"{{\text{{{escape(text_of(label))}}}}}" for label in taught}
    definitions |= {name: STAND_INS[name] for name in sorted(typed & STAND_INS.keys())}
    return [rf"\providecommand{{{name}}}{definition}" for name, definition in definitions.items()]


def block_latex(block: Block, page: Page, figure: str | None = None) -> str:
    """Return one block. figure: the file that shows it."""
    if block.kind in CAPTIONS:
        size = rf"width={width_share(block, page):.2f}\linewidth,height=0.8\textheight,keepaspectratio"
        picture = rf"\includegraphics[{size}]{{{figure}}}" if figure else rf"\fbox{{{CAPTIONS[block.kind]}}}"
        return _centred(picture + r" \emph{(not read)}" * (block.kind == Kind.UNREAD))
    if block.kind == Kind.TABLE and any(block.rows):
        rows = cells(block, _line)
        body = "".join(" & ".join(row) + " \\\\ \\hline\n" for row in rows)
        return _centred(f"\\begin{{tabular}}{{|{'c|' * len(rows[0])}}} \\hline\n{body}\\end{{tabular}}")
    if working := steps(block):
        return _display(working)
    lines = spelt_lines(block, _line)
    if block.kind == Kind.HEADING:
        return rf"\section*{{{' '.join(lines)}}}"
    text = ("\\newline\n" if block.typed else "\n").join(lines)
    if block.kind != Kind.ITEM:
        return text
    label = f"[{{{escape(plain(block.marker))}}}]" if block.marker else "{}" * text.startswith("[")
    return rf"\item{label} {text}"


def _centred(text: str) -> str:
    return f"\\begin{{center}}\n{text}\n\\end{{center}}"


def _line(line: Line) -> str:
    return spelt(line, escape, _formula)


def _formula(span: Span) -> str:
    return f"${with_known_characters(inline_latex(span.layout))}$" if span.layout else ""


def _display(working: list[Step]) -> str:
    def tagged(latex: str, step: Step) -> str:
        return with_known_characters(latex) + (rf" \tag{{{escape(step.tag)}}}" if step.tag else "")

    if len(working) == 1:
        return f"\\[\n{tagged(working[0].latex, working[0])}\n\\]"
    lines = " \\\\\n".join(tagged(aligned_latex(step), step) for step in working)
    return f"\\begin{{align*}}\n{lines}\n\\end{{align*}}"


def _label(name: str) -> str:
    return f"% {plain(name)}\n"


WRITER = Writer(".tex", "application/x-tex", lambda _: _OPENING, _page, "\n", _CLOSING, (".png",), label=_label)
