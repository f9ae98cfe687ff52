"""Pages are cut into problems, whose letters and slips are their own."""

from dataclasses import replace

import numpy as np
import pytest

import hmmrec
from hmmrec.calculator.process import Calculator
from hmmrec.notation.document import Block, Kind, Page
from hmmrec.problems.answering import answer_page
from hmmrec.problems.checking import check_page
from hmmrec.problems.cutting import problems
from hmmrec.training.synthesis.pen_font import write
from tools.benchmarks.real_working import transcribed


@pytest.fixture(scope="module")
def calculator():
    with Calculator(seconds=30) as calculator:
        yield calculator


def page(text, tops=None):
    """Return lines, parted by " / ", that are 100 wide and 20 high."""
    blocks = transcribed(text.replace(" / ", "\n")).blocks
    boxes = [(0, top, 100, top + 20) for top in tops or range(0, 30 * len(blocks), 30)]
    placed = (
        replace(block, box=box, lines=tuple(tuple(replace(span, box=box) for span in line) for line in block.lines))
        for block, box in zip(blocks, boxes, strict=True)
    )
    return Page(1, (0, 0, 500, 500), tuple(placed))


def sizes(*pages):
    return [len(problem) for problem in problems(pages)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("$x=4$ / # Slopes of curves / $x+1=$", [1, 1]),
        ("$x=4$ / Question 2 / $x+1=$", [1, 1]),
        ("$x=4$ / Derivatives / $x+1=$", [1, 1]),
        ("$x=4$ / Aufgabe 3: $x=1$ / $x+1=$", [1, 2]),
        ("1. $x=4$ / 2. Simplify / $x+x=$", [1, 1]),
        ("$x=4$ / Solution / $x+1=$", [2]),
        ("$x=4$ / now add one / $x+1=$", [2]),
        ("- $a=4$ / - $b=1$ / $a+b=$", [3]),
        ("(1) $x+y=3$ / (2) $x-y=1$ / $x=$", [3]),
    ],
)
def test_headings_titles_and_numbers_begin_problems(text, expected):
    assert sizes(page(text)) == expected


def test_a_wide_gap_a_rule_and_a_new_page_begin_problems_but_an_underline_does_not():
    near = page("$x=4$ / $x+1=$", [0, 60])
    assert (sizes(near), sizes(near, near), sizes(page("$x=4$ / $x+1=$", [0, 200]))) == ([2], [2, 2], [1, 1])
    ruled, underlined = (
        replace(near, blocks=(*near.blocks, Block(Kind.MARK, (0, 35, right, 38)))) for right in (400, 110)
    )
    assert (sizes(ruled), sizes(underlined)) == ([1, 1], [2])


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (r"$2x+3=11$ / $x=4$ / # Next part / $\frac{d}{dx}x^3=$ / $3x+2x=$", ["3 x^{2}", "5 x"]),
        ("$f(x)=x+c$ / a) $c=1$ / $f(1)=$ / b) $f(2)=$", ["2", "c + 2"]),
        ("the two sides are $a=3$ and $b=4$ / $ab=$", ["12"]),
        ("$a=3$ / $(1+$ / $a+1=$", ["4"]),
    ],
)
def test_the_questions_of_a_page_are_answered(calculator, text, last):
    assert answer_page(calculator, problems([page(text)]))[0].results[-len(last) :] == last


@pytest.mark.parametrize(
    ("text", "verdicts"),
    [
        ("$2x=6$ / $x=3$ / Question 2 / $x=4$", "gfg"),
        ("Solve $2x=6$ / so $x=4$", "gw"),
        ("$2x=6$ / a common mistake is / $x=4$", "gu"),
        ("$2x=6$ / $x=4$ too big", "gu"),
        ("$x^2=4$ / $x=2$ or $x=-2$", "gf"),
        ("$x^2=4$ / $x=2$ or $x=-3$", "gw"),
        ("$2x=6$ / try $x=4$", "gg"),
    ],
)
def test_the_steps_of_a_page_are_checked(calculator, text, verdicts):
    assert "".join(step.verdict[0] for step in check_page(calculator, problems([page(text)]))) == verdicts


@pytest.mark.parametrize(("right", "expected"), [(500, [2, 1]), (180, [3])])
def test_a_rule_between_close_lines_of_ink_begins_a_problem(right, expected):
    lines = (("x=4", 0), ("y=3", 110), ("x+2=", 260))
    strokes = [stroke.points + np.array([0, top]) for latex, top in lines for stroke in write(latex)[0].strokes]
    rule = np.array([(x, 215.0) for x in range(-20, right + 1, 20)])
    assert sizes(hmmrec.convert([*strokes[:10], rule, *strokes[10:]]).pages[0]) == expected
