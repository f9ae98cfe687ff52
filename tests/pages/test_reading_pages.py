"""Pages of synthetic ink, through the shipped models."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from written_pages import written_page

import hmmrec
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.notation.document import Kind
from hmmrec.notation.documents import WRITERS
from hmmrec.pages.lattice import proposals
from hmmrec.pages.threads import using_cores
from hmmrec.training.synthesis import doodles
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.pictures import render

SAVED = Path(__file__).parent / "saved"
UNIT = 40


def formula(latex, x, y):
    return [stroke.points + UNIT * np.array([x, y]) for stroke in write(latex)[0].strokes]


def texts(page, kind=None):
    return [span.text for block in page.blocks if kind in (None, block.kind) for line in block.lines for span in line]


def photographed(strokes):
    return render(
        Ink(tuple(Stroke(points, str(n)) for n, points in enumerate(strokes))), np.random.default_rng(2), True, 3
    )


@pytest.mark.parametrize("pictured", [False, True])
def test_words_stand_among_the_maths(pictured):
    path = SAVED / "words-and-formula.xopp"
    source = photographed([stroke.points for stroke in hmmrec.read(path).strokes]) if pictured else path
    assert hmmrec.convert(source).markdown.strip().lower() == "let $x=3$ and $y=2x+1$"


def test_columns_are_read_one_after_the_other():
    assert texts(hmmrec.convert(SAVED / "two-columns.json").pages[0]) == "2x+3=11 2x=8 x=4 3y-1=14 3y=15 y=5".split()


def test_an_equation_number_becomes_a_tag():
    (block,) = hmmrec.convert(SAVED / "equation-number.json").pages[0].blocks
    assert (block.lines[0][0].text, block.tags) == ("y=2x+1", ("3",))


def worked_page():
    sketch = [UNIT * (1.6 * points + (2, 7)) for points in doodles._axes(random.Random(3))]
    box = [UNIT * points for points in doodles.rectangle((0, 19.9, 4.6, 22.1), random.Random(0))]
    return [*formula("2x+3=7", 0, 0), *formula("2x=4", 0, 2.5), *sketch, *formula("x=2", 0, 20), *box]


@pytest.mark.parametrize("pictured", [False, True])
def test_a_sketch_is_kept_as_a_figure_and_a_box_is_left_out(pictured):
    page = hmmrec.convert(photographed(worked_page()) if pictured else worked_page()).pages[0]
    assert texts(page) == ["2x+3=7", "2x=4", "x=2"]
    assert [block.kind for block in page.blocks][:3] == [Kind.FORMULA, Kind.FIGURE, Kind.FORMULA]
    assert page.blocks[1].drawing.suffix == (".png" if pictured else ".svg")


@pytest.mark.parametrize("seed", range(6))
def test_every_stroke_is_in_exactly_one_block(seed):
    rng = random.Random(seed)
    strokes = worked_page()[:: 1 + seed % 2]
    for _ in range(seed):
        strokes += [rng.uniform(5, 60) * points + rng.uniform(-300, 900) for points in doodles.sketch(rng)]
    strokes += [np.array([[1e5 * seed, 7.0]])]
    blocks = hmmrec.convert(strokes).pages[0].blocks
    assert sorted(stroke for block in blocks for stroke in block.strokes) == list(range(len(strokes)))


@pytest.mark.parametrize(
    "latex", ["abc", "pqr", r"\frac{a+b+c+d}{n}", r"\begin{pmatrix}1&2\\3&4\end{pmatrix}", r"\sin x", "7"]
)
def test_a_lone_formula_converts_as_it_decodes(recognizer, latex):
    ink = write(latex)[0]
    assert texts(hmmrec.convert(ink).pages[0], Kind.FORMULA) == [recognizer.recognize(ink)[0].latex]


def test_decode_keeps_words_and_units_together(recognizer):
    assert r"\text{km}" in recognizer.recognize(write("5km+3")[0])[0].latex
    spaced = [*formula("y=2", 0, 0), *formula("if", 4.6, 0), *formula("x>0", 7.2, 0)]
    assert r"\text{if}" in recognizer.recognize(spaced)[0].latex
    assert r"\text" not in recognizer.recognize(write("x=or+1")[0])[0].latex
    assert r"\text" not in hmmrec.Recognizer(vocabulary="crohme").recognize(spaced)[0].latex


@pytest.mark.parametrize(
    ("drawn", "arrow"),
    [("=>", r"\Rightarrow"), ("->", r"\rightarrow")],
)
def test_a_shaft_with_a_head_set_apart_is_an_arrow(recognizer, drawn, arrow):
    assert recognizer.recognize(write(f"2x=6{drawn}x=3")[0])[0].latex == f"2x=6{arrow} x=3"


def test_a_sign_in_a_superscript_is_no_shaft_of_an_arrow(recognizer):
    assert recognizer.recognize(write("a^{-}>3")[0])[0].latex == "a^{-}>3"


@pytest.mark.parametrize("latex", ["(a,b,=)", "(2,+,=)", "f(x)+(1,=)"])
def test_a_bracket_that_closes_another_is_no_head_of_an_arrow(recognizer, latex):
    ink = write(latex)[0]
    assert recognizer.recognize(ink)[0].latex.endswith("=)")
    assert texts(hmmrec.convert(ink).pages[0])[-1].endswith("=)")


def column_sum():
    rule = UNIT * np.array([(x, 4.1) for x in np.linspace(-0.3, 4.2, 20)])
    return [*formula("347", 1, 0), *formula("+285", 0, 1.9), rule, *formula("632", 1, 4.4)]


def sum_and_sketch(seed):
    return [*column_sum(), *(UNIT * (1.6 * points + (8, 0)) for points in doodles._axes(random.Random(seed)))]


@pytest.mark.parametrize("seed", range(6))
def test_a_sum_in_columns_takes_no_stroke_of_the_sketch_beside_it(seed):
    page = hmmrec.convert(sum_and_sketch(seed)).pages[0]
    read = {stroke for block in page.blocks for line in block.lines for span in line for stroke in span.strokes}
    assert all(number in " ".join(texts(page)) for number in ("347", "285", "632"))
    assert max(read) < len(column_sum())


@pytest.mark.parametrize("pictured", [False, True])
def test_the_sketch_beside_a_sum_in_columns_is_a_figure(pictured):
    page = hmmrec.convert(photographed(sum_and_sketch(3)) if pictured else sum_and_sketch(3)).pages[0]
    (figure,) = (block for block in page.blocks if block.kind == Kind.FIGURE)
    assert all(number in " ".join(texts(page)) for number in ("347", "285", "632"))
    assert all(span.box[2] < figure.box[0] for block in page.blocks for line in block.lines for span in line)


def blocks_shown(document):
    """Return the blocks of a page's JSON, each of which its proof page must have too."""
    (page,) = json.loads(WRITERS["json"].whole(document.pages, ""))["pages"]
    kinds, proof = [block["kind"] for block in page["blocks"]], WRITERS["html"].whole(document.pages, "")
    assert all(proof.count(f'aria-label="{kind}"') == kinds.count(kind) for kind in kinds)
    return page["blocks"]


def test_the_marks_and_crossings_out_of_a_photo_are_in_its_json_and_proof_page():
    scribble = [UNIT * points for points in doodles.scribble((0, 5, 4, 6.4), random.Random(0))]
    box = [UNIT * points for points in doodles.rectangle((0, 10.9, 4.6, 13.1), random.Random(0))]
    lines = [*formula("2x+3=7", 0, 0), *formula("2x=4", 0, 2.5), *formula("x=9", 0, 5), *formula("x=2", 0, 11)]
    picture = photographed([*lines, *scribble, *box])
    blocks = blocks_shown(hmmrec.convert(picture))
    left_out = [block["box"] for block in blocks if block["kind"] in (Kind.MARK, Kind.CROSSED_OUT)]
    levels = [(top + bottom) / 2 / picture.height for _, top, _, bottom in left_out]
    assert any(0.35 < level < 0.55 for level in levels), "the scribble"
    assert any(level > 0.7 for level in levels), "the box"


def test_the_lines_of_a_photo_that_gave_nothing_are_in_its_json_and_proof_page(monkeypatch):
    monkeypatch.setattr("hmmrec.pages.finding.picture.PicturedPage.formula", lambda *_: None)
    monkeypatch.setattr(proposals.LineWords, "spans", lambda *_: ())
    lines = [*formula("2x+3=7", 0, 0), *formula("5y-1=14", 0, 3), *formula("a+b=c", 0, 6)]
    kinds = [block["kind"] for block in blocks_shown(hmmrec.convert(photographed(lines)))]
    assert len(kinds) >= 3 and set(kinds) <= {Kind.UNREAD, Kind.MARK}


@pytest.mark.parametrize("pictured", [False, True])
def test_a_page_says_the_same_on_two_cores(pictured):
    source = photographed(written_page()[0]) if pictured else written_page()[0]
    with using_cores(2):
        on_two = WRITERS["json"].whole(hmmrec.convert(source).pages, "")
    assert on_two == WRITERS["json"].whole(hmmrec.convert(source).pages, "")
