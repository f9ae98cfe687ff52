"""What the lines of a problem say of the letters in a question, and what a plot shows."""

import pytest

from hmmrec.calculator.readings import answer_readings
from hmmrec.notation.latex_parser import parse_latex

# The lines, and the answer to the last of them.
QUESTIONS = r"""
1/2\div1/4=                                   2
6\div1/2=                                     12
1/2/1/4=                                      2
100/2/5=                                      10
y=2x+1\\x=3\\y=                               7
x=3\\y=2x+1\\y=                               7
y=2x+1\\x=1\\x=2\\y=                          5
y=2x+1\\x=3\\y=11\\x=                         5
y=2x+1\\y=x^2\\x=3\\y=                        9
r=5\\A=\pi r^2\\r=10\\A=                      100 \pi \approx 314.1592654
A=\pi r^2\\r=5\\A=78.5\\C=2\pi r\\C=          10 \pi \approx 31.41592654
V=IR\\V=12\\R=4\\I=                           3
V=12\\R=4\\V=IR\\I=\\I=2\\R=                  6
a^2+b^2=c^2\\a=3\\b=4\\c=                     \pm 5
a^2+b^2=c^2\\a=3\\b=4\\c>0\\c=                5
V=\frac43\pi r^3\\V=36\pi\\r=                 3
x^2=-4\\x=                                    \pm 2 i
p+q=10\\p-q=2\\p=\\q=                         4
x+y=3\\y=3-x\\x-y=1\\x=                       2
x^2-5x+6=0\\x=                                2 \text{ or } 3
v=u+at\\u=2\\a=                               \frac{v - 2}{t}
d=vt\\d=100km\\t=2h\\v=                       50\,\text{km}/\text{h}
y=\sin x\\x=30^\circ\\y=                      \frac{1}{2} = 0.5
f(x)=ax\\a=2\\f(x)=x+a\\f(3)=                 5
u_n=3n+1\\u_5=                                16
u_n=3n+1\\u_{n+1}-u_n=                        3
u_n=3n+1\\n=4\\u_{n+1}=                       16
u_n=3n+1\\\sum_{k=1}^4u_k=                    34
u_n=3n+1\\u_n=31\\n=                          10
u_n=3n+1\\u_n=n^2\\u_5=                       25
a_n=a_1+(n-1)d\\a_1=3\\d=2\\a_{10}=           21
v_x=3x\\2v_y=                                 2 v_{y}
x=3\\y=x^2\\\frac{dy}{dx}=                    6
2x+3=11\\x=4\\\frac{d}{dx}x^3=                3 x^{2}
x=4\\\text{Question 2}\\3x+2x=                5 x
1)x=4\\2)3x+2x=                               5 x
f(x)=x+c\\(a)\quad c=1\\(b)\quad f(4)=        c + 4
(1)\quad x+y=3\\(2)\quad x-y=1\\y=            1
"""


@pytest.mark.parametrize(("latex", "expected"), [line.split("  ", 1) for line in QUESTIONS.strip().splitlines()])
def test_a_question_has_one_answer_among_all_the_results_and_by_itself(latex, expected):
    grid = parse_latex(latex)
    assert answer_readings([grid]).results[-1] == expected.strip()
    assert answer_readings([grid], focus=range(len(grid) - 1, len(grid))).results == [expected.strip()]


@pytest.mark.parametrize(
    ("latex", "first"),
    [(r"a^2+1=\\a=3", "10"), (r"3x+2x=\\2x=8\\x=4", "5 x"), (r"3x+2x=\\x=4\\x+1=", "5 x")],
)
def test_values_below_a_question_count_unless_they_belong_to_other_work(latex, first):
    assert answer_readings([parse_latex(latex)]).results[0] == first


@pytest.mark.parametrize(
    ("latex", "words"),
    [
        (r"6\div1/2=", "division by a fraction"),
        ("2^12=", "needs braces"),
        (r"v=u+2\\v=", "no value for u"),
        (r"x=2\\\frac{d}{dx}x^3=", "taken there"),
    ],
)
def test_what_is_assumed_or_missing_is_said(latex, words):
    assert any(words in note for note in answer_readings([parse_latex(latex)]).notes)


@pytest.mark.parametrize(
    ("latex", "points", "widest", "highest"),
    [
        ("y=(x-1)(x-2)(x-3)", [(1, 0), (1.42, 0.385), (2.58, -0.385), (3, 0)], 5, 4),
        ("y=(x-20)^2", [(20, 0)], 30, 100),
        (r"y=\sin x^\circ", [(0, 0), (90, 1), (270, -1), (360, 0)], 2000, 3),
        ("y=x^2-10000", [(-100, 0), (0, -10_000), (100, 0)], 400, 40_000),
        ("y=(x-200)(x-201)", [(200, 0), (200.5, -0.25), (201, 0)], 5, 5),
        (r"y=\ln x", [(1, 0), (4, 1.39)], 20, 20),
        ("y=e^x", [(0, 1)], 20, 100),
    ],
)
def test_a_plot_shows_the_roots_and_the_turning_points(latex, points, widest, highest):
    plot = answer_readings([parse_latex(latex)], True).plot
    (left, right), (bottom, top) = plot.x_range, plot.y_range
    assert all(left < x < right and bottom < y < top for x, y in points)
    assert right - left < widest and top - bottom < highest


def test_a_plot_is_drawn_anew_in_the_window_that_is_asked_for():
    plot = answer_readings([parse_latex("y=2x")], (100, 101, 190, 210)).plot
    ((first, *_, last),) = plot.curves[0].pieces
    assert (first, last, plot.y_range) == ([100, 200], [101, 202], [190, 210])
