import html
import re

import pytest
from formulas import random_layout

from hmmrec.evaluation.lenient import drawn_tokens, lenient_tokens
from hmmrec.evaluation.tokens import edit_distance, normalize, to_tokens
from hmmrec.notation.formula import to_grid
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex


def table(name, body, columns=""):
    return rf"\begin{{{name}}}{columns}{body}\end{{{name}}}"


@pytest.mark.parametrize(
    "spellings",
    [
        (r"\bar x", r"\overline{x}", r"\overset{-}{x}"),
        (r"\vec a\hat b\tilde c\check d", r"\overrightarrow a\widehat b\widetilde c\widecheck d"),
        (r"\bar{x_1}^2", r"\overline{\mathbf x}_1^2"),
        (r"\dot{\vec{x_i}}", r"\dot{\vec x_i}", r"\dot{\vec x}_i"),
        (r"\binom nk", table("pmatrix", r"n\\k"), "(" + table("matrix", r"n\\k") + ")"),
        (
            table("cases", r"x&=1\\y&=2"),
            r"\left\{" + table("matrix", r"x=1\\y=2") + r"\right.",
            r"\{" + table("aligned", r"x&=1\\y\quad&=2"),
        ),
        (r"a=b\\c=d", table("aligned", r"a&=b\\&c=d"), table("array", r"a&=&b\\c&=&d", "{rcl}")),
        (r"a\\b\\c", table("matrix", table("matrix", r"a\\b") + r"\\c")),
        (table("array", r"12\\+3\\\hline15", "{r}"), table("matrix", r"12\\\underline{+3}\\15")),
        ("(a)", table("pmatrix", "a"), r"\boxed{(a)}", r"(\,\mathrm a\qquad)", r"(\text{a})"),
        (r"\sin^2x\lim_ny", r"sin^2x\underset{n}{lim}y", r"\operatorname{sin}^2x\mathrm{lim}_ny"),
        (r"1\cdots n", r"1\cdot\cdot\cdot n"),
        (r"1,\ldots,n", "1,...,n", r"1,\dots,n"),
        (r"\|x\|^2", "||x||^2", r"\parallel x\parallel^2"),
        (table("Vmatrix", "a&b"), r"\parallel" + table("matrix", "a&b") + r"\parallel"),
        (r"a\to b\iff c", r"a\longrightarrow b\Leftrightarrow c"),
        (r"\varepsilon\ell\mathcal{H}\mathfrak{u}", r"\epsilon lHu"),
        (r"\triangle ABC", r"\Delta ABC"),
        (r"a\triangleq b", r"a\overset{\Delta}{=}b"),
    ],
)
def test_spellings_of_one_drawing_are_equal(spellings):
    for spelling in spellings:
        parse_latex(spelling)
        assert lenient_tokens(spelling) == lenient_tokens(spellings[0]), spelling


@pytest.mark.parametrize(
    ("first", "second", "edits"),
    [
        ("x", "X", 1),
        ("w", r"\omega", 1),
        ("v", r"\nu", 1),
        ("6.8", r"6\cdot8", 1),
        (r"\ldots", r"\cdots", 3),
        (r"\phi", r"\varphi", 1),
        (r"\mathbb{R}", "R", 1),
        (r"\sum", r"\Sigma", 1),
        (r"\to", r"\Rightarrow", 1),
        (r"\sin x", "simx", 1),
        (r"\bar x", r"\hat x", 1),
        (r"\underline x", "x", 3),
        (r"\overline{x^2}", r"\bar x^2", 2),
        (r"\overline{ab}", r"\bar ab", 2),
        ("x_1", "x^1", 1),
        (r"a\\b", "ab", 1),
        (table("pmatrix", "1&2"), "(12)", 3),
        (table("Bmatrix", r"1&2\\3&4"), table("Bmatrix", r"12\\34"), 2),
        (table("pmatrix", r"1\\2"), table("bmatrix", r"1\\2"), 2),
    ],
)
def test_different_drawings_differ(first, second, edits):
    assert edit_distance(lenient_tokens(first), lenient_tokens(second)) == edits


def test_a_layout_and_its_latex_have_the_same_tokens_and_the_formula_is_left_as_it_was():
    for seed in range(200):
        layout = random_layout(seed)
        formula = normalize(to_grid(layout))
        before = to_tokens(formula)
        assert drawn_tokens(formula) == lenient_tokens(to_latex(layout))
        assert to_tokens(formula) == before


def test_mathwritings_labels_parse_and_equal_their_normalised_forms(corpus):
    paths = [path for part in ("train", "synthetic", "symbols") for path in (corpus("mathwriting") / part).iterdir()]
    assert len(paths) >= 300
    for path in paths:
        labels = list(map(html.unescape, re.findall('type="(?:label|normalizedLabel)">([^<]*)', path.read_text())))
        assert all(map(parse_latex, labels))
        assert lenient_tokens(labels[0]) == lenient_tokens(labels[-1]), labels
