"""Pages that are built by hand, with every kind of block."""

import io

from PIL import Image

from hmmrec.notation.document import Block, Drawing, Kind, Page, Span
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex

BOX = (0.0, 0.0, 100.0, 20.0)
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 30"><path d="M0 30L20 0 40 30z" fill="#ccc"/></svg>'


def png():
    Image.new("L", (40, 10), 200).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def formula(latex, box=BOX, probability=1.0):
    return Span(latex, box, to_layout(parse_latex(latex)), probability=probability)


def line(text, box=BOX):
    """Return the spans of text with formulas between dollar signs. A word that ends in ?? is doubtful."""
    spans = []
    for number, part in enumerate(text.split("$")):
        words = (Span(word.removesuffix("??"), box, probability=0.2 if "??" in word else 1) for word in part.split())
        spans += [formula(part, box)] if number % 2 else words
    return tuple(spans)


def block(kind, *lines, box=BOX, **fields):
    return Block(kind, box, lines=tuple(line(text, box) for text in lines), **fields)


def page(*blocks, number=1):
    return Page(number, (0.0, 0.0, 400.0, 600.0), blocks)


def every_kind():
    def at(row, rows=1, width=300.0):
        return (20.0, 40.0 * row, 20 + width, 40.0 * (row + rows) - 10)

    rows = ((line("$x$"), line("$|x|$"), line("a|b")), (line("$-1$"), line("one")))
    return page(
        block(Kind.HEADING, "Roots of $x^2$", box=at(0)),
        block(Kind.PARAGRAPH, "so $x>0$ for all $n$ ,", "and thus??", box=at(1, 2)),
        block(
            Kind.FORMULA, r"$y=(\frac{a}{b}+1)^2$", "$=c$", r"$\Rightarrow z=[2]$", tags=("1", "", "2*"), box=at(3, 2)
        ),
        block(Kind.FORMULA, "$E=mc^2$", tags=("3",), box=at(5)),
        block(Kind.ITEM, "first", "goes on", marker="1.", box=at(6)),
        block(Kind.ITEM, "third", marker="3.", box=at(7)),
        block(Kind.ITEM, "[part]", marker="(a)", box=at(8)),
        block(Kind.ITEM, "[bullet]", box=at(9)),
        Block(Kind.TABLE, at(10), rows=rows),
        Block(Kind.FIGURE, at(11, 2, 100), (0,), drawing=Drawing(SVG, ".svg")),
        Block(Kind.UNREAD, at(13), probability=0.1, drawing=Drawing(png(), ".png")),
        Block(Kind.MARK, at(14, width=100), (1,)),
        block(Kind.CROSSED_OUT, "blunder", box=at(15)),
        block(Kind.PARAGRAPH, "Name: Ann", "Class: 7b", typed=True, box=at(16, 2)),
    )
