import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("sympy")

from hmmrec.calculator.answer import Certainty
from hmmrec.calculator.checking.verdicts import check_readings
from hmmrec.notation.formula import to_grid, to_layout
from hmmrec.notation.latex_parser import parse_latex
from tools.benchmarks.checking import score
from tools.benchmarks.derivations import FAMILIES, Derivation, derivations

LINES = Path(__file__).with_name("working.txt").read_text("utf-8").splitlines()
CASES = [line.split("  ", 1) for line in LINES if not line.startswith("#")]


def check(*readings):
    return check_readings([parse_latex(latex) for latex in readings])


def is_plain(reason):
    return reason and not re.search(r"\\|SymPy|has a fault", reason)


@pytest.mark.parametrize(("verdicts", "working"), CASES)
def test_the_verdicts(verdicts, working):
    steps = check(working)
    assert "".join(step.verdict[0] for step in steps) == verdicts
    assert all(is_plain(step.reason) for step in steps)


@pytest.mark.parametrize(
    ("working", "reason"),
    [
        (r"(x+1)^2\\=x^2+1", "for x = 2, (x+1)² is 9, but x²+1 is 5"),
        (r"20x=16.8\\x=0.94", "x = 0.94 does not solve line 1, which gives x = 0.84"),
        (r"x^2=5x\\x=5", "x = 0 solves line 1 too, and is left out"),
        ("3,5+1,25=4,3", "3,5+1,25 is 4,75, not 4,3"),
        (r"\sin30=0.5", "the two are equal, if angles are in degrees"),
    ],
)
def test_the_reason(working, reason):
    assert check(working)[-1].reason == reason


def test_a_line_is_not_wrong_if_another_reading_makes_it_right():
    assert check(r"2x=8\\x=9", r"2x=8\\x=7")[1].verdict == "wrong"
    step = check(r"2x=8\\x=9", r"2x=8\\x=4")[1]
    assert step.verdict == "unknown" and "x = 9 may be x = 4" in step.reason


@pytest.mark.parametrize(
    ("doubtful", "whole", "verdict"),
    [("", 0.9, "wrong"), ("9", 0.9, "unknown"), ("8", 0.9, "unknown"), ("5", 0.9, "wrong"), ("", 0.1, "unknown")],
)
def test_doubt_counts_in_the_lines_that_are_compared(doubtful, whole, verdict):
    layout = to_layout(parse_latex(r"1+4=5\\2x=8\\x=9"))
    certainty = Certainty(whole, [0.6 if symbol.label == doubtful else 0.99 for symbol in layout.symbols])
    assert check_readings([to_grid(layout)], certainty)[2].verdict == verdict


@pytest.mark.parametrize("number", range(len(FAMILIES)))
def test_a_made_up_slip_is_found_and_no_right_step_is_called_wrong(number):
    derivation = derivations(0, number)[-1]
    counts = score(derivation, [step.verdict for step in check(derivation.latex)])
    assert (counts["wrong"], counts["found"]) == (0, counts["slips"])


def test_the_benchmark_counts_a_slip_only_if_it_is_the_first_to_be_called_wrong():
    derivation = Derivation("any", ["a", "b", "c"], 2)
    assert score(derivation, ["given", "follows", "wrong"])["found"] == 1
    assert score(derivation, ["given", "wrong", "wrong"])["found"] == 0
    assert score(replace(derivation, slip=None), ["given", "follows", "wrong"])["wrong"] == 1


PIECES = r"1 2 0.5 x y , + - / = = = < \approx ( ) | ^2 _1 ' \\ \\ \pm \sqrt{x} \frac12 \% km \qquad or \Rightarrow \in"


@given(st.lists(st.sampled_from(PIECES.split()), min_size=1, max_size=9))
def test_any_lines_of_symbols_get_verdicts_with_reasons_of_our_own(pieces):
    assert all(is_plain(step.reason) for step in check(" ".join(pieces)))
