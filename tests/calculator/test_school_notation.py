import pytest

pytest.importorskip("sympy")

from hmmrec.calculator.process import typed_formula
from hmmrec.calculator.readings import answer_readings
from hmmrec.notation.formula import to_grid, to_layout
from hmmrec.notation.latex_parser import parse_latex


def table(text):
    """Return the rows of a table whose columns are separated by two spaces or more."""
    return [[cell.strip() for cell in line.split("  ") if cell.strip()] for line in text.strip().splitlines()]


def calculate(latex):
    return answer_readings([parse_latex(latex)])


def columns(body):
    return rf"\begin{{array}}{{r}}{body}\end{{array}}"


# What is written, and the results, with ¦ between them.
ANSWERS = table(r"""
2,500\times4=                             10000
1,234,567.5+1,00,000                      1334567.5
3,5+1,25                                  4,75
\lg1000+\lg(10)                           4
HCF(12,18)+LCM(2,3)                       12
£1+50p                                    \text{£}1.50
f(x)=2x\\g(x)=x+1\\fg(2)\\gf(2)           f(x) = 2 x ¦ g(x) = x + 1 ¦ 6 ¦ 5
2,500+1,5                                 4
1.000+2,5                                 1002,5
(-1,5)\cdot(-2,5)                         3,75
\max(1,5;2)                               2
\gcd(12,18)+lcm(4,6)                      18
f(x,y)=x+y\\f(1,5)                        f(x, y) = x + y ¦ 6
x=1,2y=4                                  x = 1 ¦ y = 2
2,5x=7,5                                  x = 3
6\cdot8+6.8                               54.8
0.\dot14285\dot7\cdot7                    1
x+65^{\circ}=180^{\circ}                  x = 115^{\circ}
2x+30=180^\circ                           x = 75^{\circ}
x^\circ+65^\circ=180^\circ                x = 115
30^\circ15'+10^\circ45'                   41^{\circ}
30^\circ+\frac\pi6                        60^{\circ}
\angle ABC=180^\circ-65^\circ             \angle ABC = 115^{\circ}
\sin x=\frac12,0^\circ\le x\le90^\circ    x = 30^{\circ}
\sin(180^\circ-x)                         \sin{\left(x \right)}
\int_0^{90^\circ}\cos xdx                 1
\sin30=0.5                                \text{false} \text{ (in degrees: } \text{true} \text{)}
5km+300m                                  5.3\,\text{km}
2h30min+45\text{ min}                     3.25\,\text{h}
100km/2h                                  50\,\text{km}/\text{h}
3cm\times4cm                              12\,\text{cm}^{2}
1/2km+1m                                  501\,\text{m}
5km=?m                                    ? = 5000
x+300m=5km                                x = 4.7\,\text{km}
m=5kg\\a=2m/s^2\\ma                       m = 5\,\text{kg} ¦ a = 2\,\text{m}/\text{s}^{2} ¦ 10\,\text{N}
3km+2k                                    3 k m + 2 k = k \left(3 m + 2\right)
3m=12                                     m = 4
20^\circ C+5^\circ C                      25^{\circ}\text{C}
\$5+\$2.50                                \$7.50
\$10\div3                                 \approx \$3.33
80+15\%                                   92
80-15\%                                   68
200(1+5\%)                                210
120\%+80\%                                2
15\%\text{ of }80                         12
\binom12+\binom34                         \begin{pmatrix}4\\6\end{pmatrix}
\binom52+\binom53                         20
\binom52+\binom73                         45 \text{ (as vectors: } \begin{pmatrix}12\\5\end{pmatrix} \text{)}
2x+3=7\\3x-1=14                           x = 2 ¦ x = 5
x^2=4\\x^2=2x                             x = -2 \text{ or } x = 2 ¦ x = 0 \text{ or } x = 2
2x+3=11\\2x=8\\x=4                        x = 4
x=4\\3x=9                                 x = 4 ¦ x = 3
\begin{cases}2x=4\\3x=9\end{cases}        \text{no solution}
x+y=3\\x-y=1\\x+y=10\\x-y=2               x = 2,\ y = 1 ¦ x = 6,\ y = 4
y=2x+1\qquad(3)                           y = 2 x + 1
y=2x+1\tag{3}                             y = 2 x + 1
x+y=3\textcircled1\\x-y=1\cdots(2)        x = 2,\ y = 1
\begin{cases}x+y=3(1)\\x-y=1(2)\end{cases}  x = 2,\ y = 1
x=3\qquad y=5                             x = 3 ¦ y = 5
(a)\quad2+\quad3                          5
2x+3=7\quad|-3                            x = 2
y=|x|-3                                   y = \left|{x}\right| - 3
2x=8\checkmark                            x = 4
\underline{x=42}                          x = 42
\boxed{x=42}                              x = 42
\underbrace{2+3}_{5}+\overbrace{1+1}^{2}  7
3+\square=7                               \square = 4
x-2=0\text{ or }x+3=0                     x = 2 \text{ or } x = -3
x^2+1\text{ when }x=2                     x = 2 ¦ 5
v=u+at                                    v = a t + u
Area=3\times4                             \text{Area} = 12
\pi\approx3.14                            \text{true}
\pi\approx3.15                            \text{false}
\int xdx=\frac{x^2}{2}+C                  \text{true}
\left.x^3+x\right|_{1}^{2}                8
5-[x^2]_1^2                               2
\left[-e^{-t}\right]_0^\infty             1
x\ln x|_1^e-\int_1^e1dx                   1
\frac{d}{dx}x^2|_{x=3}                    6
4\overline{)125}                          31 \text{ remainder } 1 = 31.25
4\overset{31}{\overline{)124}}            31 ¦ \text{the written result is right}
4\overset{32}{\overline{)124}}            31 ¦ \text{the written result, 32, is wrong}
""")
RIGHT = r" ¦ \text{the written result is right}"
ANSWERS += [
    (columns(r"123\\+45"), "168"),
    (columns(r"123\\+45\\\hline168"), "168" + RIGHT),
    (columns(r"123\\-45\\\hline88"), r"78 ¦ \text{the written result, 88, is wrong}"),
    (columns(r"123\\\times45\\\hline615\\492\\\hline5535"), "5535" + RIGHT),
    (columns(r"123\\\times45\\\hline615\\4920"), "5535"),
    (columns(r"1,5\\2\\+4,25\\\hline"), "7,75"),
    (columns(r"12\\+5\\\hline17\\-3\\\hline"), "17" + RIGHT + " ¦ 14"),
]

NOTES = table(r"""
12:4               colon is taken for a division sign
2:30+1:45          write a time as 2h30min
5.+2               taken for a multiplication sign
6\div2\times10^2   to divide by all of it
2,500\times4       thousands mark
3,5+1,25           decimal comma
\sin30             taken in radians
\tan^{-1}1         in degrees, the answer is 45°
5km+300m           km and m are taken for units
5m+3m              m is taken for a variable
80+15\%            raises what stands before it by 15%
\frac12+25\%       so many hundredths
\binom12+\binom34  taken for a vector
6x^2\div2x         from left to right
2x=4\\3x=9         solved separately
""")


@pytest.mark.parametrize(("latex", "expected"), ANSWERS)
def test_the_answer(latex, expected):
    answer = calculate(latex)
    assert (answer.error, " ¦ ".join(answer.results)) == (None, expected)


@pytest.mark.parametrize(("latex", "words"), NOTES)
def test_the_meaning_that_was_taken_is_said(latex, words):
    assert any(words in note for note in calculate(latex).notes)


@pytest.mark.parametrize(
    ("typed", "meant"), [("1 1/2+2", r"1\frac12+2"), ("1 000/2", "1000/2"), (r"\log_2 1/8", r"\log_2{1}/8")]
)
def test_a_typed_space_before_a_proper_fraction_makes_a_mixed_number(typed, meant):
    assert answer_readings([typed_formula(typed)]).results == calculate(meant).results


def test_the_value_in_degrees_stands_beside_that_in_radians():
    (result,) = calculate(r"\sin 30").results
    assert result.endswith(r"\approx -0.9880316241 \text{ (in degrees: } \frac{1}{2} = 0.5 \text{)}")


def test_drawn_columns_that_are_added_are_vectors():
    drawn = to_grid(to_layout(parse_latex(r"\binom52+\binom73")))
    assert drawn[0][0][0].binomial
    assert answer_readings([drawn]).results[0].startswith(r"\begin{pmatrix}12\\5\end{pmatrix}")


@pytest.mark.parametrize(
    ("latex", "reason"),
    [
        ("5km+3kg", "a length and a mass cannot be added"),
        (r"0\overline{)5}", "division by zero"),
        (columns(r"2x+1\\x+3\\\hline"), "line 2: a sum in columns is worked out for numbers only"),
    ],
)
def test_what_has_no_answer_gets_none(latex, reason):
    assert calculate(latex).error.startswith(reason)
