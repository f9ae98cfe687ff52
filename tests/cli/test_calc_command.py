import json

import pytest

pytest.importorskip("sympy")

import hmmrec
from hmmrec.calculator.process import Calculator, plausible_readings
from hmmrec.cli import main
from hmmrec.notation.formula import to_layout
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


def test_a_line_that_runs_away_costs_only_its_own_verdict():
    with Calculator(seconds=2) as calculator:
        steps = calculator.check([parse_latex(r"1+1=3 \\ 9^{9^{9^9}}=1 \\ 2+2=4")])
    assert [step.verdict for step in steps] == ["wrong", "unknown", "follows"]


def test_a_worker_that_cannot_start_is_not_said_to_lack_memory(tmp_path, monkeypatch):
    (tmp_path / "sympy.py").write_text("raise ImportError('SymPy is broken')")
    monkeypatch.syspath_prepend(tmp_path)
    with Calculator() as calculator:
        assert calculator.calculate([parse_latex("1")]).error == "the calculation failed: ImportError: SymPy is broken"


@pytest.mark.parametrize("formula", ["2+2", "1/2", "x^2=4", r"\sqrt2", "3*4", "2.5-1"])
def test_a_formula_in_place_of_a_path_gets_a_hint(formula, capsys):
    assert main(["calc", formula]) == 1
    assert "for a formula, use hmmrec calc --latex " in capsys.readouterr().err


@pytest.mark.parametrize("name", ["my-sum.inkml", "scans/page-1", "photo (2).jpg"])
def test_a_missing_file_gets_none(name, capsys):
    assert main(["calc", name]) == 1
    assert "--latex" not in capsys.readouterr().err


def test_a_check_prints_a_step_for_each_line_and_exits_with_0(capsys):
    assert main(["calc", "--check", "--format", "json", "--latex", "2x+3=11\n2x=14\nx=7"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "steps": [
            {"latex": "2x+3=11", "verdict": "given", "reason": "an equation that begins a problem"},
            {"latex": "2x=14", "verdict": "wrong", "reason": "x = 4 solves line 1, but not this line"},
            {"latex": "x=7", "verdict": "follows", "reason": "it has the same solutions as line 2"},
        ]
    }


def test_ink_is_checked(tmp_path, capsys):
    from hmmrec.training.synthesis.pen_font import write

    path = tmp_path / "working.json"
    path.write_text(json.dumps([stroke.points.tolist() for stroke in write(r"2+3=5 \\ 2+4=7")[0].strokes]))
    assert main(["calc", "--check", str(path)]) == 0
    first, second = (line.split("\t") for line in capsys.readouterr().out.splitlines())
    assert first[:2] == ["follows", "2+3=5"]
    assert second[0] in ("wrong", "unknown") and second[2].endswith("2+4 is 6, not 7")


def reading(latex, probability=1.0):
    layout = to_layout(parse_latex(latex))
    return hmmrec.Hypothesis(latex, probability, layout.symbols, layout.relations)


def test_only_readings_that_are_about_as_probable_may_stand_in_for_the_best():
    assert len(plausible_readings([reading("(1", 0.5), reading("11", 0.3), reading("17", 0.1)])) == 2


def test_a_program_gets_the_answer_to_latex_or_to_a_reading():
    answer = hmmrec.calculate(r"\frac{1}{2}+\frac{1}{3}")
    assert (answer.results, answer.notes) == ((r"\frac{5}{6} \approx 0.8333333333",), ())
    assert answer._repr_latex_() == rf"$\displaystyle {answer.latex}$" and answer._repr_markdown_() is None
    assert hmmrec.calculate(reading(r"x=3\qquad y=2x\qquad(3)")).results == ("x = 3", "y = 6")
    assert "$$92$$\n\nNote: + 15% raises" in hmmrec.calculate(r"80+15\%")._repr_markdown_()


@pytest.mark.parametrize(
    ("latex", "message"), [("1/0", "division by zero, at /0"), (r"\frac{1}{2", "the LaTeX is malformed: missing }")]
)
def test_a_program_gets_the_errors_of_the_command(latex, message):
    with pytest.raises(hmmrec.HmmrecError) as caught:
        hmmrec.calculate(latex)
    assert str(caught.value) == message


def test_a_page_is_read_as_convert_reads_it_and_a_wide_gap_ends_its_letters(tmp_path, capsys):
    from tools.docs.screenshot_pad import written

    lines = {"a=3": 0, "a+4=": 70, "a+a=": 500}
    path = tmp_path / "page.json"
    path.write_text(json.dumps([stroke.tolist() for latex, top in lines.items() for stroke in written(latex, 0, top)]))
    assert main(["calc", "--format", "json", str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["results"] == ["a = 3", "7", "2 a"]


def test_a_range_of_pages_is_not_taken_for_a_formula(capsys):
    assert main(["calc", "missing.pdf:2-3,5"]) == 1
    assert capsys.readouterr().err == "missing.pdf:2-3,5: no such file or folder\n"
