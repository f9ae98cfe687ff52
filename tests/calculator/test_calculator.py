import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("sympy")

from hmmrec.calculator.readings import answer_readings
from hmmrec.notation.formula import to_grid, to_layout
from hmmrec.notation.latex_parser import parse_latex


def calculate(*readings, plot=False):
    return answer_readings([parse_latex(latex) for latex in readings], plot)


def matrix(body):
    return rf"\begin{{pmatrix}}{body}\end{{pmatrix}}"


def table(text):
    """Return the rows of a table whose columns are separated by two spaces or more."""
    return [[cell.strip() for cell in line.split("  ") if cell.strip()] for line in text.strip().splitlines()]


ANSWERS = table(r"""
1+2\times3                            7
\frac12+\frac13=                      \frac{5}{6} \approx 0.8333333333
0.1+0.2                               0.3
3.14r^2                               3.14 r^{2}
-2^2                                  -4
6\div2(1+2)                           9
2^{100}                               1267650600228229401496703205376
2^{100000}                            \approx 9.99002093 \cdot 10^{30102}
2\frac12+1                            \frac{7}{2} = 3.5
0.1\overline{6}                       \frac{1}{6} \approx 0.1666666667
20\%\cdot50                           10
\sqrt{8}                              2 \sqrt{2} \approx 2.828427125
\sqrt[3]{-8}                          -2
\frac{1}{1+i}                         \frac{1}{2} - \frac{i}{2} \approx 0.5 - 0.5 i
5!+5!!                                135
\binom{5}{2}                          10
|-3|+||2-5|-7|                        7
\lfloor2.5\rfloor+\max(1,3)           5
\sin30^\circ                          \frac{1}{2} = 0.5
\sin^{-1}1                            \frac{\pi}{2} \approx 1.570796327
\sin^2x+\cos^2x                       1
\log_28+\log1000+\ln e^2              8
(x+1)^2                               x^{2} + 2 x + 1
x^2-1                                 x^{2} - 1 = \left(x - 1\right) \left(x + 1\right)
\frac{x^2-1}{x-1}                     x + 1
x_1+2x_1                              3 x_{1}
2x+3=7                                x = 2
x^2-5x+6=0                            x = 2 \text{ or } x = 3
x^2+1=0                               x = - i \text{ or } x = i
\frac{(x-1)^2}{x-1}=0                 \text{no solution}
\sqrt{x+2}=x                          x = 2
\sqrt[3]{x}=-2                        x = -8
|x-1|=3                               x = -2 \text{ or } x = 4
\ln x+\ln(x-1)=\ln6                   x = 3
\tan x=1                              x = \pi n + \frac{\pi}{4},\ n \in \mathbb{Z}
\cos x=x                              x \approx 0.7390851332
x=\frac{-1\pm\sqrt9}{2}               x = 1 \text{ or } x = -2
(x+1)^2=x^2+2x+1                      \text{true for all } x
0.1+0.2=0.3                           \text{true}
1>2                                   \text{false}
1<2x+1\leq5                           0 < x \leq 2
\frac{x-1}{x+2}\geq0                  x < -2 \text{ or } x \geq 1
x^3-3x+1>0                            -1.879385242 < x < 0.3472963553 \text{ or } x > 1.532088886
\sqrt2x>1                             x > \frac{\sqrt{2}}{2}
|x|>x                                 x < 0
\frac{x^2-1}{x-1}>0                   -1 < x < 1 \text{ or } x > 1
a=2\\x=a\text{ or }x=2a               x = 2 \text{ or } x = 4
\int_0^1x^xdx                         \approx 0.7834305107
\sqrt[3]{x}>-1                        x > -1
\frac1{x^3-x-1}>0                     x > 1.324717957
\pi\approx\frac{22}7                  \text{true}
\sqrt2\approx\sqrt3                   \text{false}
\sqrt{x}<2                            0 \leq x < 4
\sin x>0                              0 < x < \pi
x+y=3\\x-y=1                          x = 2,\ y = 1
\begin{cases}xy=6\\x=y+1\end{cases}   x = -2,\ y = -3 \text{ or } x = 3,\ y = 2
x+y=1,x+y=2                           \text{no solution}
x^2=4\\x>0                            x = 2
x+y=3\\x-y=1\\xy                      2
a=3\\a^2+1                            10
a=3\\a=a+1\\2a                        8
a=2\\ax=6                             x = 3
y=x^2\\x=3\\y                         9
y=x^2\\\frac{dy}{dx}                  2 x
f(x)=x^2+1\\f(3)+f'(1)                12
x=3\\f(x)=x^2\\f(2)                   4
x=2\\\frac{d}{dx}x^3                  12
\frac{d^2}{dx^2}\sin x                - \sin{\left(x \right)}
\frac{d}{dt}(3t^2)+t                  7 t
\frac{\partial}{\partial y}x^2y^3     3 x^{2} y^{2}
\int x^2dx                            \frac{x^{3}}{3} + C
\int\frac{dx}{x}                      \ln{\left(\left|{x}\right| \right)} + C
\int_0^\pi\sin\theta d\theta+1        3
\int_0^1\int_0^xxy\,dy\,dx            \frac{1}{8} = 0.125
\int_{-1}^1\frac1{x^2}dx              \infty
\lim_{x\to0}\frac{\sin x}{x}          1
\lim_{x\to0^-}\frac1x                 -\infty
\lim_{x\to2}x^2+3x                    10
\sum_{i=1}^{100}i                     5050
\sum_{k=1}^{10}k+1                    56
\sum_{k=1}^nk                         \frac{n \left(n + 1\right)}{2}
\sum_{n=0}^\infty\frac1{2^n}          2
\prod_{k=1}^5k                        120
\begin{vmatrix}a&b\\c&d\end{vmatrix}  a d - b c
""")
SQUARE = matrix(r"1&2\\3&4")
ANSWERS += [
    (SQUARE + matrix(r"0\\1"), matrix(r"2\\4")),
    (SQUARE + "^2", matrix(r"7 & 10\\15 & 22")),
    (SQUARE + "^T", matrix(r"1 & 3\\2 & 4")),
    (matrix(r"2&1\\1&1") + "^{-1}", matrix(r"1 & -1\\-1 & 2")),
    (r"\det" + SQUARE, "-2"),
    ("A=" + matrix(r"2&1\\1&2") + r"\\\det(A-\lambda I)=0", r"\lambda = 1 \text{ or } \lambda = 3"),
    (SQUARE + matrix(r"x\\y") + "=" + matrix(r"3\\7"), r"x = 1,\ y = 1"),
]

REFUSALS = table(r"""
2(3+4                      the bracket ( is never closed, at (3+4
[1+2)                      the bracket [ is closed by ), at [1+2)
|x+1                       the bracket | is never closed, at |x+1
1+\int x^2                 the integral has no dx, at ∫x²
1+\frac{1}{2-2}            division by zero, at 1/(2−2)
a=0\\1/a                   line 2: division by zero, at /a
0^{-1}                     division by zero
f(x)=|x|\\f'(0)            line 2: division by zero
\sum_{k=0}^3\frac1k        division by zero where k = 0
1+                         nothing follows +
\frac{}{2}                 the numerator is missing
1,2,3+4                    the commas between the digits are neither
1.2.3                      1.2.3 is not a number
2_3                        2 cannot have a subscript
1+2+\ldots+n               dots cannot be filled in
f(2)                       the function f is not defined
\frac{dy}{dx}              y is not defined
\sum_{i=1}^3a_i            the terms aᵢ are not known
\tan\frac\pi2              tan is undefined there
\ln0                       the logarithm of 0 is undefined
(-1)!                      a negative integer has no factorial
\int_{-1}^1\frac1xdx       the integral does not converge
\int_0^2\frac{x^x}{x-1}dx  the integral has no closed form, and does not converge
\sum_{n=0}^\infty(-1)^n    the sum does not converge
\lim_{x\to0}\frac{|x|}{x}  the limit does not exist: it is −1 from the left and 1 from the right
x+y<1                      an inequality can be solved for one unknown only
1\oplus2                   the calculator does not know ⊕
""")
REFUSALS += [
    (matrix(r"1&2\\2&4") + "^{-1}", "the matrix has no inverse"),
    (matrix("1&2") * 2, "a 1 by 2 matrix cannot be multiplied by a 1 by 2 matrix"),
    (matrix(r"1&2\\3"), "the rows of the matrix differ in length"),
]


@pytest.mark.parametrize(("latex", "expected"), ANSWERS)
def test_the_answer(latex, expected):
    answer = calculate(latex)
    assert (answer.error, answer.results[-1]) == (None, expected)


@pytest.mark.parametrize(("latex", "reason"), REFUSALS)
def test_why_and_where_there_is_no_answer(latex, reason):
    assert calculate(latex).error.startswith(reason)


def test_the_lines_before_a_fault_keep_their_results():
    assert calculate(r"1+1\\2+").results == ["2"]


def test_an_error_points_at_a_symbol_of_the_layout():
    layout = to_layout(parse_latex(r"1+\sqrt{2(3}"))
    assert layout.symbols[answer_readings([to_grid(layout)]).error_symbol].label == "("


def test_a_lower_reading_is_used_if_only_it_makes_sense_and_that_is_said():
    answer = calculate("(2+3", "12+)", "12+3", "12+8")
    assert (answer.read, answer.rank, answer.results) == ("12+3", 3, ["15"])
    assert answer.notes[0].startswith("this is the answer to 12+3.") and "never closed" in answer.notes[0]


def test_a_second_reading_that_is_about_as_probable_is_named():
    answer = calculate("6.8", r"6\cdot8")
    assert (answer.results, answer.notes) == (["6.8"], ["the writing is unclear: it may also be 6⋅8"])


def test_a_fault_of_ours_is_not_blamed_on_sympy(monkeypatch):
    monkeypatch.setattr("hmmrec.calculator.values.arithmetic.INVERSES", None)
    assert calculate(r"\sin x").error.startswith("the calculator has a fault: TypeError in hmmrec.calculator")


def test_division_by_zero_is_not_explained_away_by_a_lower_reading():
    assert calculate(r"\frac10", r"\frac16").error.startswith("division by zero")


def test_a_plot_holds_the_function_and_lifts_the_pen_at_a_pole():
    (curve,) = calculate(r"y=\frac{1}{x-0.01}", plot=True).plot.curves
    left, right = curve.pieces
    assert max(x for x, _ in left) < 0.01 < min(x for x, _ in right)
    assert all(math.isclose(y, 1 / (x - 0.01), rel_tol=1e-4) for x, y in left + right if abs(x) > 1)


def test_a_plot_closes_in_on_where_the_function_is_real():
    plot = calculate("x^2+y^2=1", plot=True).plot
    assert len(plot.curves) == 2 and -1.5 < plot.x_range[0] < -1 and 1 < plot.x_range[1] < 1.5


def test_a_function_that_numpy_lacks_is_plotted_around_its_poles():
    points = [point for piece in calculate("y=x!", plot=True).plot.curves[0].pieces for point in piece]
    assert [y for x, y in points if x == 2] == [2]


def test_no_text_is_parsed_by_sympy(monkeypatch):
    from sympy.parsing import sympy_parser

    parsed = []
    monkeypatch.setattr(sympy_parser, "parse_expr", lambda text, *_, **__: parsed.append(text))
    assert calculate(r"f(x)=x_{ab}+2.5x\\f(2)\\\int_0^1f(t)dt\\\sum_{k=1}^3k\\x^2=4\\y=t", plot=True).error is None
    assert parsed == []


ARITHMETIC = st.recursive(
    st.integers(1, 99).map(lambda number: (str(number), number)),
    lambda inner: st.tuples(inner, inner).flatmap(
        lambda pair: st.sampled_from(
            [
                (f"{pair[0][0]}+{pair[1][0]}", pair[0][1] + pair[1][1]),
                (f"{pair[0][0]}-({pair[1][0]})", pair[0][1] - pair[1][1]),
                (f"({pair[0][0]})[{pair[1][0]}]", pair[0][1] * pair[1][1]),
                (f"|{pair[0][0]}|^2", pair[0][1] ** 2),
            ]
        )
    ),
    max_leaves=6,
)


@given(ARITHMETIC)
def test_whole_number_arithmetic_agrees_with_pythons(case):
    assert calculate(case[0]).results == [str(case[1])]


PIECES = r"1 2 x d . , + - / = < ( ) | ! ^2 _1 ' \\ \int \sum \lim \sin \log \sqrt{x} \frac{d}{dx} \frac12 \infty"
PIECES += r" \theta \times \leq \approx \% ^\circ km \$ \qquad \Rightarrow or \textcircled{1} \underline{} \{ \pm"


@given(st.lists(st.sampled_from(PIECES.split()), min_size=1, max_size=6))
def test_any_row_of_symbols_gets_an_answer_or_a_reason_of_our_own(pieces):
    answer = calculate(" ".join(pieces))
    assert not re.search("SymPy|has a fault", answer.error) if answer.error else answer.results
    assert "\\" not in "".join([answer.error or "", *answer.notes])
