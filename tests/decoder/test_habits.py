"""The way people write. The files in cases/ are synthetic, in the project's pen font."""

import json
from pathlib import Path

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.ink.editing import turned
from hmmrec.training.synthesis.pen_font import write

CASES = Path(__file__).parent / "cases"
INTEGRAL = r"\int_{0}^{\pi}\sin xdx"


def strokes_of(latex):
    return [stroke.points for stroke in write(latex)[0].strokes]


def box_around(strokes, margin=15):
    (left, top), (right, bottom) = np.concatenate(strokes).min(0) - margin, np.concatenate(strokes).max(0) + margin
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        *((name, INTEGRAL) for name in ("boxed", "circled", "underlined", "scribbled", "sideways", "joined")),
        ("ticked", INTEGRAL + r"\checkmark"),
        ("tilted", r"x=\frac{-b\pm\sqrt{b^{2}-4ac}}{2a}"),
        ("shuffled", r"\sum_{k=1}^{n}k=\frac{n(n+1)}{2}"),
        ("equation-number", r"y=2x+1\qquad(3)"),
        ("two-formulas-one-line", r"x=3\qquad y=5"),
        ("raised-dot-between-digits", r"6\cdot 8"),
        ("slanted-parallel-sign", r"AB\parallel DE"),
        ("triangle-sign", r"\triangle ABD"),
    ],
)
def test_a_habit_does_not_change_the_formula(recognizer, name, latex):
    assert recognizer.recognize(CASES / f"{name}.json")[0].latex == latex


@pytest.mark.parametrize(
    "latex",
    [
        r"\begin{array}{r} 123 \\ +45 \\ \hline 168 \end{array}",
        r"4\overset{31}{\overline{)124}}",
        r"\underbrace{a+b}_{n}=2",
        r"\overbrace{x+x+x}^{3}",
        r"\ddot{x}=a",
        r"x^{2}|_{0}^{1}",
        r"\text{\textcircled{1}}+\text{\textcircled{2}}",
        "6.8",
    ],
)
def test_school_structures_are_read(recognizer, latex):
    assert recognizer.recognize(strokes_of(latex))[0].latex == latex


def test_a_mark_is_in_no_symbol_and_a_joined_stroke_is_in_both(recognizer):
    two, a, *rest = strokes_of("2a+3")
    strokes = [np.concatenate([two, a]), *rest]
    (reading,) = recognizer.recognize([*strokes, box_around(strokes)])
    assert [(s.label, s.strokes) for s in reading.symbols] == [("2", (0,)), ("a", (0,)), ("+", (1, 2)), ("3", (3,))]


def test_a_pin_keeps_a_mark_in_and_holds_in_turned_and_shuffled_ink(recognizer):
    strokes = strokes_of("2+3=5")
    (kept,) = recognizer.recognize([*strokes, box_around(strokes)], pins=[hmmrec.Pin((len(strokes),))])
    assert (len(strokes),) in [symbol.strokes for symbol in kept.symbols]
    for changed, first in ((turned(strokes, np.pi / 2), 0), (strokes[::-1], len(strokes) - 1)):
        assert recognizer.recognize(changed, pins=[hmmrec.Pin((first,), "z")])[0].latex == "z+3=5"


def test_a_crossed_out_term_leaves_no_gap(recognizer):
    ink, truth = write("y=2abc+1")
    struck = np.concatenate([ink.strokes[n].points for s in truth.symbols if s.label in "abc" for n in s.strokes])
    (left, top), (right, bottom) = struck.min(0) - 3, struck.max(0) + 3
    zigzag = np.column_stack([np.linspace(left, right, 16), [top, bottom] * 8])
    assert recognizer.recognize([*(s.points for s in ink.strokes), zigzag])[0].latex == "y=2+1"


def test_a_long_page_on_its_side_with_a_boxed_line_is_read(recognizer):
    line = strokes_of("2x+3=11-4x")
    page = [points + np.array([0, 110 * row]) for row in range(8) for points in line]
    page.append(box_around(page[-len(line) :]))
    assert len(page) > 90
    assert recognizer.recognize(turned(page, np.pi / 2))[0].latex.count("2x+3 & =11-4x") == 8


def test_axes_and_a_scribble_get_a_low_probability(recognizer):
    x = np.linspace(-90, 90, 30)
    axes = [[(-100, 0), (100, 0)], [(0, 40), (0, -120)], np.column_stack([x, -(x**2) / 80])]
    scribble = [[(8 * step, 60 * (step % 2)) for step in range(14)]]
    assert max(recognizer.recognize(ink)[0].probability for ink in (axes, scribble)) < 0.3


def test_the_first_reading_of_a_doubtful_version_does_not_depend_on_how_many_are_asked_for(recognizer):
    (alone,), several = (recognizer.recognize(CASES / "joined.json", nbest) for nbest in (1, 8))
    probabilities = [reading.probability for reading in several]
    assert alone == several[0] and probabilities == sorted(probabilities, reverse=True) and sum(probabilities) <= 1


def test_a_gap_is_a_right_relation_with_a_flag(capsys):
    assert main(["decode", str(CASES / "two-formulas-one-line.json"), "--format", "json"]) == 0
    relations = json.loads(capsys.readouterr().out)["hypotheses"][0]["relations"]
    assert [(own["kind"], own.get("gap", False)) for own in relations] == [("Right", n == 2) for n in range(5)]
