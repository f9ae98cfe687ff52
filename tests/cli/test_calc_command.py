import json

import pytest

pytest.importorskip("sympy")

from hmmrec.calculator.process import Calculator
from hmmrec.cli import main
from hmmrec.notation.latex_parser import parse_latex


def test_it_prints_what_it_read_and_then_the_answers(capsys):
    assert main(["calc", "--latex", r"a=3 \\ a^2"]) == 0
    assert capsys.readouterr().out.splitlines() == [r"\begin{aligned} a & =3 \\ & a^{2} \end{aligned}", "a = 3", "9"]


def test_without_an_answer_it_says_why_and_exits_with_1(capsys):
    assert main(["calc", "--latex", "1/0"]) == 1
    assert capsys.readouterr() == ("1/0\n", "division by zero, at /0\n")


def test_malformed_latex_is_refused(capsys):
    assert main(["calc", "--latex", r"\frac{1}{2"]) == 1
    assert capsys.readouterr().err == "the LaTeX is malformed: missing }\n"


@pytest.mark.parametrize("arguments", [[], ["a.inkml", "--latex", "1"]])
def test_it_takes_a_path_or_latex(arguments):
    with pytest.raises(SystemExit) as stop:
        main(["calc", *arguments])
    assert stop.value.code == 2


def test_it_answers_each_ink_of_a_file_and_goes_on_past_a_bad_one(tmp_path, capsys):
    from hmmrec.training.synthesis.pen_font import write

    path = tmp_path / "sums.jsonl"
    strokes = [stroke.points.tolist() for stroke in write("2+3")[0].strokes]
    path.write_text("\n".join(json.dumps({"strokes": one}) for one in ([], strokes)))
    assert main(["calc", str(path)]) == 1
    assert capsys.readouterr() == (f"{path}:2\t2+3\n{path}:2\t5\n", f"{path}:1: no strokes\n")


def test_work_that_runs_away_is_stopped_and_the_next_is_answered():
    with Calculator(seconds=1) as calculator:
        assert calculator.calculate([parse_latex("9^{9^{9^9}}")]).error == "the calculation was stopped after 1 s"
        assert calculator.calculate([parse_latex("9^2")]).results == ["81"]
