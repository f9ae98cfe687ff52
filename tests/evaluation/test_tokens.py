import contextlib

import pytest
from formulas import random_layout
from hypothesis import given
from hypothesis import strategies as st

from hmmrec.errors import NotationError
from hmmrec.evaluation.lenient import lenient_tokens
from hmmrec.evaluation.tokens import edit_distance, normalize, read_latex, to_tokens
from hmmrec.notation.formula import to_grid, to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.mathml import grid_to_mathml

PIECES = r"""{ } { } ^ _ ' x 2 & \\ [ ] ( | \frac \sqrt \left \right . \over \choose \hat \overset \binom \not \mathbb
\begin{pmatrix} \end{pmatrix} \begin{array} \end{array} \begin{aligned} \end{aligned} \xrightarrow \ln \text
\substack \atop \buildrel \hline \underline \underbrace \cases ² °""".split()


def tokens(latex):
    return to_tokens(read_latex(latex))


@pytest.mark.parametrize(
    "spellings",
    [
        ("x^2", "x^{2}", "{x}^{{2}}", "$x ^ 2$", "x{}^2"),
        ("x_1^2", "x^2_1", "{x_1}^2"),
        (r"a\le b", r"a\leq b", "a≤b"),
        ("a<b", r"a\lt b", r"a\ltb"),
        (r"a\ne b", "a≠b", "a=\u0338b"),
        ("a,b", "a COMMA b"),
        (r"\{a\}", r"\lbrace a\rbrace", r"\left\{a\right\}"),
        (r"\frac12", r"\frac{1}{2}", r"\dfrac 1 2", r"{1\over2}"),
        ("(a)", r"\left(a\right)", r"\bigl( a \bigr)"),
        (r"\langle a\rangle", r"\left<a\right>"),
        ("||a||", r"\|a\|", r"\left\Vert a\right\Vert"),
        ("ab", r"a\,b", r"a\quad b", r"a\ b", "a~b", r"a\!b", r"a\hspace*{1em}b", r"a\kern-2.5pt b", r"a\mbox{b}"),
        (r"\ln x", "l n x", r"\operatorname { l n } x", r"\mathrm{ln}x"),
        (r"\sin^2x", "s i n^2 x", r"\operatorname{sin}^2x"),
        (r"\lg x", "lgx"),
        ("f'", r"f^\prime", r"f^{'}", r"f\prime"),
        ("f''_1", r"f_1^{\prime\prime}", "f_1^{''}", r"f_1\prime\prime"),
        (r"\sum_i^n", r"\sum\limits_{i}^{n}", r"\underset{i}{\overset{n}{\sum}}"),
        (r"\max_x", r"\underset{x}{max}"),
        (r"\binom nk", r"{n\choose k}", r"\begin{pmatrix}n\\k\end{pmatrix}"),
        (r"\begin{bmatrix}1&2\\3&4\\\end{bmatrix}", r"\left[\begin{array}{cc}1&2\\[2pt]3&4\end{array}\right]"),
        (r"\vec", r"\vec{}", r"\overrightarrow"),
        (r"\sqrt", r"\sqrt{}", "√"),
        ("-", r"\frac"),
        (r"Q^T", r"Q^\textsf{T}", r"Q^{\color{red}T}", r"Q\sp\textcolor{red}{T}"),
        (r"x_1^{-12}=(30^\circ)", "x₁⁻¹²＝（30°）", r"x\sb1^{-12}=(30\degree)"),
        (r"\sum_{\substack{i<n\\j}}", r"\sum_{i<n\atop j}", r"\sum_{\begin{subarray}{l}i<n\\j\end{subarray}}"),
        (r"\overset{a}{=}", r"\buildrel a\over=", r"\xlongequal{a}"),
        (r"\begin{cases}a&b\\c\end{cases}", r"\cases{a&b\cr c}", r"\begin { d c a s e s }a&b\\c\end{dcases}"),
        (r"\underbrace{ab}_n", r"\underset{n}{\underbrace{ab}}"),
        (r"\textcircled{v}_1", r"\textcircled{v_1}"),
        (r"a=b\\c=d", r"\begin{aligned}a&=b\\c&=d\end{aligned}", r"\begin{array}{l}a=b\\c=d\end{array}"),
    ],
)
def test_spellings_of_one_formula_are_equal(spellings):
    for spelling in spellings:
        parse_latex(spelling)
        assert tokens(spelling) == tokens(spellings[0]), spelling


@pytest.mark.parametrize(
    ("first", "second", "edits"),
    [
        ("x^{ab}", "x^ab", 2),
        ("x^{a^b}", "x^{ab}", 3),
        (r"\sin x", r"\cos x", 1),
        (r"\frac12", r"\frac21", 2),
        (r"\sqrt[3]x", r"\sqrt x", 3),
        (r"1.5", r"1\cdot5", 1),
        (r"\begin{pmatrix}1&2\end{pmatrix}", r"\begin{pmatrix}1\\2\end{pmatrix}", 1),
        (r"x^2\le\ln y", r"x^2\leq l n y}", 1),
        (r"\frac{a}{b}", r"\frac{a}{b", 1),
    ],
)
def test_different_formulas_differ_by_their_edits_even_if_one_does_not_parse(first, second, edits):
    assert edit_distance(tokens(first), tokens(second)) == edits


def test_a_layout_and_its_latex_have_the_same_tokens():
    for seed in range(400):
        layout = random_layout(seed)
        assert tokens(to_latex(layout)) == to_tokens(normalize(to_grid(layout))), to_latex(layout)


@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=14))
def test_any_text_can_be_scored_and_shown(pieces):
    latex = " ".join(pieces)
    assert len(to_layout(read_latex(latex)).symbols) <= len(tokens(latex))
    assert all(lenient_tokens(latex))
    with contextlib.suppress(NotationError):
        assert grid_to_mathml(parse_latex(latex)).endswith("</math>")


@pytest.mark.parametrize("opening", ["{", "x^{", r"\sqrt{", r"\frac1{"])
@pytest.mark.parametrize("depth", [70, 145, 5000])
def test_deep_nesting_does_not_overflow_the_stack(opening, depth):
    latex = opening * depth + "y" + "}" * depth
    assert tokens(latex).count("y") == lenient_tokens(latex).count("y") == 1
