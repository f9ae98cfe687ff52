"""From lines that have been read to a document's blocks."""

import numpy as np
import pytest

from hmmrec.notation.document import Kind, Span
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pages.arranging.blocks import blocks_of
from hmmrec.pages.parts import Findings, Passage


def line(text, x, y, width=8, unit=1):
    box = (x, y - unit / 2, x + width, y + unit / 2)
    spans = (
        Span(own[1:], box, to_layout(parse_latex(own[1:]))) if own[0] == "$" else Span(own, box) for own in text.split()
    )
    return Passage(box, y, unit, tuple(spans))


def blocks(*lines, rule=None):
    rules = np.linspace(*rule, 60) if rule else np.zeros((0, 2))
    return blocks_of(Findings(list(lines), [], rules))


def said(block):
    return [" ".join(span.text for span in own) for own in block.lines]


def test_large_or_underlined_words_are_a_heading():
    rest = line("some words", 0, 3), line("more words", 0, 5)
    assert blocks(line("Limits", 0, 0, unit=1.6), *rest)[0].kind == Kind.HEADING
    assert blocks(line("Limits", 0, 0), *rest, rule=((0, 0.8), (8, 0.8)))[0].kind == Kind.HEADING
    assert blocks(line("Limits", 0, 0), *rest)[0].kind == Kind.PARAGRAPH


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("The Chain Rule", Kind.HEADING),
        ("Lecture 4", Kind.HEADING),
        ("Rates of Change", Kind.HEADING),
        ("Apply the chain rule", Kind.PARAGRAPH),
        ("ALL SPRINGS HAVE", Kind.PARAGRAPH),
        ("Using Pythagoras,", Kind.PARAGRAPH),
    ],
)
def test_a_line_in_title_case_is_a_heading(text, kind):
    assert blocks(line(text, 0, 0), line("some words", 0, 3))[0].kind == kind


def test_numbers_and_bullets_make_a_list():
    found = blocks(line("1.", 0, 0, 1), line("add", 4, 0), line("2) take away", 0, 2), line("- then stop", 0, 4))
    assert [(block.kind, block.marker, said(block)) for block in found] == [
        (Kind.ITEM, "1.", ["add"]),
        (Kind.ITEM, "2)", ["take away"]),
        (Kind.ITEM, "", ["then stop"]),
    ]


def test_a_circled_number_labels_its_line_however_near_it_stands():
    def read(latex, *words):
        layout = to_layout(parse_latex(latex))
        spans = (Span(to_latex(layout), (0, 0, 8, 1), layout), *(Span(word, (9, 0, 12, 1)) for word in words))
        (block,) = blocks(Passage((0, 0, 12, 1), 0.5, 1, spans))
        return block.marker, *said(block), *block.tags

    assert read(r"\textcircled{2}3x=6") == ("(2)", "3x=6")
    assert read(r"\textcircled{2}", "next") == ("(2)", "next")
    assert read(r"3x=6\textcircled{2}") == ("", "3x=6", "2")
    assert read(r"\textcircled{1}+\textcircled{2}") == ("", r"\text{\textcircled{1}}+\text{\textcircled{2}}")


def test_working_stays_together_across_a_wide_gap_after_its_equals_signs():
    (block,) = blocks(line("$y=", 0, 0, 2), line("$a+b", 6, 0), line("$=", 1, 2, 1), line("$c", 6, 2))
    assert said(block) == ["y=a+b", "=c"]


@pytest.mark.xfail(reason="the order network reads a side note across, line by line")
def test_a_margin_note_comes_after_the_lines_beside_it():
    main, note = [line(f"$x={n}", 0, 2 * n) for n in range(4)], [line("see", 14, 2, 3), line("above", 14, 4, 3)]
    assert [said(block) for block in blocks(*note, *main)] == [[f"x={n}" for n in range(4)], ["see", "above"]]


def test_cells_beside_a_rule_are_a_table():
    cells = [line(text, 5 * (n % 2), 2 * (n // 2), 2) for n, text in enumerate("$x $y $1 $2 $3 $6".split())]
    (table,) = blocks(*cells, rule=((3.5, -1), (3.5, 5)))
    assert [[cell[0].text for cell in row] for row in table.rows] == [["x", "y"], ["1", "2"], ["3", "6"]]
