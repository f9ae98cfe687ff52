import csv
import json
import os
import re
import shutil
from pathlib import Path

import pytest
from formulas import inked

from hmmrec.cli import main
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.errors import HmmrecError
from hmmrec.evaluation import evaluate
from hmmrec.evaluation.scoring import METRICS
from hmmrec.evaluation.statistics import calibration_error, wilson_interval
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.json_writer import hypothesis_json
from hmmrec.notation.label_graph import to_lg

WRITERS = {".inkml": to_inkml, ".lg": to_lg}
MATRIX = r"\begin{pmatrix}1&2\\3&4\end{pmatrix}"
NEWER_STRUCTURES = [
    r"\begin{array}{r}12\\+3\\\hline15\end{array}",
    r"4\overset{3}{\overline{)12}}",
    r"\underbrace{a+b}_{n}\overbrace{cd}^{m}\underline{x}",
    r"x=3\qquad(1)",
]


@pytest.fixture(autouse=True)
def put(tmp_path, monkeypatch):
    """Work in an empty folder, and return a function that writes a file there."""
    monkeypatch.chdir(tmp_path)

    def write(name, content, strokes=None, raw=False):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        writer = None if raw else WRITERS.get(path.suffix)
        path.write_text(writer(*inked(content, strokes)) if writer else content, "utf-8")
        return name

    return write


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return {row["file"]: row for row in csv.DictReader(stream)}


@pytest.mark.parametrize("forms", [(".inkml", ".inkml"), (".lg", ".lg"), (".inkml", ".lg")])
@pytest.mark.parametrize(
    ("truth", "prediction", "errors"),
    [
        (("x", [(0, 1)]), ("y", [(0, 1)]), [4, 1, 1, 1]),
        (("x^2", [(0, 1), (2,)]), ("x2", [(0, 1), (2,)]), [2, 4, 3, 3]),
        (("-a+b=c", [(n,) for n in range(6)]), ("a+b=c", [(n,) for n in range(1, 6)]), [2, 7, 1, 1]),
    ],
)
def test_the_worked_examples(put, forms, truth, prediction, errors):
    (result,) = evaluate(put("a" + forms[0], *truth), put("b" + forms[1], *prediction)).results
    assert result.errors == dict(zip(METRICS, errors, strict=True))


def test_label_graph_files_give_every_count_of_lgeval(corpus):
    oracle = corpus("lgeval-oracle")
    assert (
        main(["evaluate", str(oracle / "truth"), "--predictions", str(oracle / "output"), "--per-file", "a.csv"]) == 0
    )
    expected, found = rows(oracle / "expected.csv"), rows("a.csv")
    assert len(expected) == 222
    assert {name: {column: row[column] for column in expected[name]} for name, row in found.items()} == expected


def test_inkml_files_are_compared_as_trees(corpus):
    oracle = corpus("lgeval-oracle")
    os.mkdir("truth")
    for path in (oracle / "output-inkml").iterdir():
        shutil.copy(corpus("crohme-2014") / path.name, "truth")
    scores = evaluate("truth", oracle / "output-inkml").summary()["label_graph"]
    assert list(scores["counts"].values()) == [104, 119, 124, 130]
    assert evaluate("truth", oracle / "truth").summary()["label_graph"]["exact"] == 100


@pytest.mark.parametrize(("name", "file", "files"), [("matrices-test", "", 122), ("canvas", "expressions.jsonl", 143)])
def test_a_corpus_scores_fully_against_itself(corpus, name, file, files):
    summary = evaluate(corpus(name) / file, corpus(name) / file).summary()
    assert (summary["files"], summary["skipped"]) == (files, 0)
    assert {summary[metric]["exact"] for metric in METRICS if summary[metric]} == {100}


def test_a_raised_dot_passes_for_crohmes_only_dot_except_between_label_graph_files(put):
    def errors(truth, prediction, form):
        return list(evaluate(put("a" + form, truth), put("b" + form, prediction)).results[0].errors.values())

    assert errors("2.3", r"2\cdot3", ".inkml") == [0, 0, 1, 1]
    assert errors("2.3", r"2\cdot3", ".lg") == errors(r"2\cdot3", "2.3", ".inkml") == [1, 1, 1, 1]


def test_no_file_leaves_the_denominator_silently(put, capsys):
    for name in ("right", "wrong", "missing", "unreadable"):
        put(f"truth/{name}.inkml", "a+b")
    put("truth/unusable.inkml", "<ink>", raw=True)
    put("truth/README", "Not a truth.")
    put("out/right.inkml", "a+b")
    put("out/wrong.lg", "a-b")
    put("out/unreadable.lg", "O, a", raw=True)
    put("out/extra.lg", "c")
    assert main(["evaluate", "truth", "--predictions", "out", "--json", "--per-file", "a.csv"]) == 1
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert (summary["files"], summary["skipped"], summary["missing"]) == (4, 1, ["missing"])
    assert [(summary[metric]["exact"], summary[metric]["within_3"]) for metric in METRICS] == [(25, 50)] * 4
    assert summary["label_graph"]["symbols"] == {"recall": 41.67, "precision": 83.33}
    assert summary["label_graph"]["structure"] == 50
    assert summary["tokens"]["error_rate"] == 58.33
    listed = [os.path.basename(line.split(":")[0]) for line in printed.err.splitlines()]
    assert listed == ["unusable.inkml", "missing.inkml", "unreadable.lg", "extra.lg"]
    statuses = {name: row["status"] for name, row in rows("a.csv").items()}
    assert statuses == {**{name: name for name in ("right", "wrong", "missing", "unreadable")}, "unusable": "skipped"}


def test_latex_predictions_allow_no_label_graph_and_any_placing_of_limits(put):
    put("truth/a.b.inkml", r"\underset{i}{\sum}x")
    put("truth/é c.inkml", "x^2")
    put("out.txt", "\ufeffname\tlatex\r\na.b\t\\sum_i x\r\n\r\nC:\\scans\\é c.PNG\tx2\r\n")
    evaluation = evaluate("truth", "out.txt")
    assert evaluation.summary()["label_graph"] is None
    assert [list(result.errors.values()) for result in evaluation.results] == [[0, 0, 0], [4, 3, 3]]


def test_a_stem_that_recurs_is_paired_by_its_folder(put):
    for name, latex in {"p/x": "a", "q/x": "b", "r/x": "c", "r/y": "d", "r/z": "e"}.items():
        put(f"truth/{name}.inkml", latex)
    put("truth/p/x.lg", "a")
    put("out.tsv", "data/q/x.inkml\tb\ndata/p/x.inkml\ta\nx\tc\ny\td\nz\te\nz\tf\n")
    evaluation = evaluate("truth", "out.tsv")
    assert [result.prediction for result in evaluation.results] == ["a", "b", None, "d", None]
    assert evaluation.unpaired == ("out.tsv:3",)
    assert "another prediction" in evaluation.results[-1].problem


def test_json_lines_pair_with_what_decode_prints_and_writes(put):
    lines = [json.dumps({"label": label, "strokes": [[[0, 0], [1, 1]]]}) for label in ("a", "b", "")]
    put("set.jsonl", "\n".join(lines))
    put("out/set-1.inkml", "a")
    put("out/set-2.tex", "b\n")
    put("out.tsv", "data/set.jsonl:2\tb\ndata/set.jsonl:1\ta\n")
    for predictions in ("out", "out.tsv"):
        summary = evaluate("set.jsonl", predictions).summary()
        assert (summary["files"], summary["skipped"], summary["tokens"]["exact"]) == (2, 1, 100)


def test_unusable_lines_of_a_table_are_counted(put):
    evaluation = evaluate(put("t.tsv", "a\tx\na\ty\nb\t\\,\nc x\n"), put("p.tsv", "a\tx\n"))
    assert [truth.source for truth in evaluation.skipped] == ["t.tsv:2", "t.tsv:3", "t.tsv:4"]
    assert evaluation.summary()["tokens"]["exact"] == 100


def test_a_table_may_be_quoted_but_not_have_more_columns(put):
    summary = evaluate(put("t.tsv", "a\tx^2\nb\ty\n"), put("p.tsv", '"a"\t"x^2"\nb\ty\tchecked\n')).summary()
    assert summary["tokens"]["exact"] == 50
    assert "more columns" in summary["unreadable"][0]["reason"]


def test_ranked_predictions_give_top_n_rates_and_calibration(put):
    put("p.tsv", "a\t1\t0.9\tx\na\t2\t0.1\ty\nb\t1\t0.65\tx\nb\t2\t0.2\tz\nb\t3\t1e-05\ty\n")
    scores = evaluate(put("t.tsv", "a\tx\nb\ty\n"), "p.tsv", nbest=3).summary()["tokens"]
    assert scores["top_n"] == {"1": 50, "2": 50, "3": 100}
    assert scores["calibration_error"] == (0.1 + 0.65) / 2
    assert (scores["exact"], scores["mean_probability"]) == (50, 77.5)


def test_the_lenient_metric_is_in_every_output(put, capsys):
    put("t.tsv", "a\t1\\cdots n\nb\tw+1\nc\tx\n")
    put("p.tsv", "a\t1\t0.9\t1\\cdot\\cdot\\cdot n\nb\t1\t0.6\t\\omega+1\n")
    main(["evaluate", "t.tsv", "--predictions", "p.tsv", "--per-file", "a.csv", "--report", "a.html"])
    table = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"token error rate, %, tokens 71.43", "token error rate, %, lenient 22.22"} <= set(table)
    assert "lenient 33.33 50.00 0.3500" in table
    assert table[-1].startswith("metric:lenient|")
    assert [(row["tokens"], row["lenient"]) for row in rows("a.csv").values()] == [("3", "0"), ("1", "1"), ("", "")]
    assert re.findall("<h3>(.*?)</h3>", Path("a.html").read_text("utf-8")) == ["b", "c"]


def test_a_matrix_has_the_right_shape_whatever_its_cells_hold(put):
    for name, latex in {"a": MATRIX, "b": MATRIX, "c": 2 * MATRIX, "d": MATRIX, "e": "x"}.items():
        put(f"truth/{name}.inkml", latex)
    lines = [MATRIX, MATRIX.replace("4", "y"), MATRIX + MATRIX.replace("&", ""), "(1234)", "x"]
    put("p.tsv", "".join(f"{name}\t{latex}\n" for name, latex in zip("abcde", lines, strict=True)))
    summary = evaluate("truth", "p.tsv").summary()
    assert (summary["tokens"]["exact"], summary["matrices"]) == (40, {"files": 4, "right_shape": 50})


def test_intervals_and_calibration_match_worked_values():
    assert [wilson_interval(*counts) for counts in ((0, 10), (5, 10))] == [[0, 27.75], [23.66, 76.34]]
    assert calibration_error([(0.75, True)] * 3 + [(0.75, False)]) == 0
    assert calibration_error([(1.0, False), (0.0, True)]) == 1


def test_the_signature_follows_the_corpus_and_not_its_place(put):
    def signature(folder, latex):
        put(f"{folder}/a.inkml", latex)
        return evaluate(folder, put("p.tsv", "a\tx")).summary()["tokens"]["signature"]

    assert signature("one", "x") == signature("two", "x") != signature("three", "y")


def test_no_cell_of_the_csv_is_a_spreadsheet_formula(put):
    put("t.tsv", "@a\t=1+1\nb\t-x\n")
    main(["evaluate", "t.tsv", "--predictions", put("p.tsv", '@a\t+cmd|"x",\nb\t-x\n'), "--per-file", "a.csv"])
    found = [(name, row["truth"], row["prediction"]) for name, row in rows("a.csv").items()]
    assert found == [("'@a", "'=1+1", '\'+cmd|"x",'), ("b", "'-x", "'-x")]


def test_an_output_never_replaces_an_input(put, capsys):
    put("truth/a.lg", "x")
    assert main(["evaluate", "truth", "--predictions", put("p.tsv", "a\tx"), "--report", "truth/a.lg"]) == 1
    assert capsys.readouterr().err == "truth/a.lg: is an input, and would be overwritten\n"


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["absent"], "absent: no such file"),
        (["a.lg", "absent.lg"], "absent.lg: no such file"),
        (["empty"], "empty: no truths"),
        (["a.lg"], "a.lg: holds no ink"),
        (["a.lg", "a.csv"], "a.csv: no line has a name and LaTeX"),
        (["a.lg", "empty"], "empty: no predictions"),
        (["a.lg", "p.tsv"], "p.tsv: no prediction has the name of a truth: .* 'b', and the first truth 'a'"),
    ],
)
def test_a_call_that_can_score_nothing_is_refused(put, arguments, reason):
    put("a.lg", "x")
    put("a.csv", "x+1")
    put("p.tsv", "b\tx\n")
    os.mkdir("empty")
    with pytest.raises(HmmrecError, match=reason):
        evaluate(*arguments)


@pytest.mark.parametrize("kind", ["Sup", "Inside", "Above"])
@pytest.mark.parametrize("depth", [120, 160, 199, 3000])
def test_a_deep_prediction_is_scored_or_listed_without_overflowing_the_stack(put, kind, depth):
    graph = "N,0,(\n" + "".join(f"N,{n + 1},(\nE,{n},{n + 1},{kind}\n" for n in range(depth))
    main(["evaluate", put("a.lg", "x"), "--predictions", put("b.lg", graph, raw=True), "--per-file", "a.csv"])
    row = rows("a.csv")["a"]
    assert row["D_C"] == str(depth + 1) or "nests" in row["reason"]


def test_inkml_with_only_latex_is_scored_unless_it_is_a_flawed_file_among_trees(put):
    whole = to_inkml(*inked("x+1"))
    put("flawed/b.inkml", re.sub("<annotationXML type.*?</annotationXML>", "", whole, flags=re.DOTALL), raw=True)
    put("plain/b.inkml", '<ink><annotation type="label">x+1</annotation><trace>0 0</trace></ink>', raw=True)
    put("p.tsv", "a\tx+1\nb\tx+1\n")

    def scored(folder):
        summary = evaluate(folder, "p.tsv").summary()
        return summary["tokens"]["counts"]["exact"], summary["skipped"]

    assert scored("flawed") == scored("plain") == (1, 0)
    put("flawed/a.inkml", "x+1")
    put("plain/a.inkml", "x+1")
    assert (scored("flawed"), scored("plain")) == ((1, 1), (2, 0))


def decoded(source, latex, strokes=None):
    layout = inked(latex, strokes)[1]
    hypothesis = Hypothesis(latex, 0.5, layout.symbols, layout.relations)
    return json.dumps({"source": source, "hypotheses": [hypothesis_json(hypothesis)]})


@pytest.mark.parametrize(
    ("truth", "prediction", "errors"),
    [
        (("dx", [(0,), (0, 1)]), ("dx", [(0,), (0, 1)]), 0),
        (("dx", [(0,), (0,)]), ("ax", [(0,), (0,)]), 1),
        (("dx", [(0,), (0,)]), ("d", [(0,)]), 2),
        (("d", [(0,)]), ("dx", [(0,), (0,)]), 2),
        (("ab", [(0,), (2,)]), ("ab", [(0,), (2,)]), 0),
        (("a-b", [(0,), (1,), (2,)]), ("ab", [(0,), (2,)]), 4),
        *((2 * [(latex, None)] + [0]) for latex in NEWER_STRUCTURES),
    ],
)
def test_joined_strokes_marks_and_newer_structures_have_label_graphs(put, truth, prediction, errors):
    put("a.inkml", *truth)
    for predictions in (put("b.inkml", *prediction), put("b.json", decoded("a.inkml", *prediction))):
        (result,) = evaluate("a.inkml", predictions).results
        assert result.errors["label_graph"] == errors
        assert bool(result.errors["lenient"]) == bool(errors)
    assert evaluate(put("a.lg", *truth), put("b.lg", *prediction)).results[0].errors["label_graph"] == errors
    (result,) = evaluate("a.inkml", put("b.tex", prediction[0])).results
    assert bool(result.errors["tokens"]) == bool(errors)
    assert main(["evaluate", "a.inkml", "--predictions", "b.json", "--report", "a.html"]) == 0
    assert ('<path class="misread"' in Path("a.html").read_text("utf-8")) == bool(errors)


def test_decoded_json_may_hold_refusals_and_damage(put):
    for name in "abcde":
        put(f"truth/{name}.inkml", "x")
    lines = [
        json.dumps({"source": "truth/a.inkml", "error": "no strokes"}),
        decoded("truth/b.inkml", "x"),
        decoded("truth/c.inkml", "x", [(7,)]),
        decoded("truth/d.inkml", "x").replace('"strokes"', '"other"'),
        decoded("truth/e.inkml", "x")[:-5],
    ]
    summary = evaluate("truth", put("out.json", "\n".join(lines))).summary()
    assert (summary["label_graph"]["exact"], summary["missing"]) == (20, ["e"])
    assert [each["name"] for each in summary["unreadable"]] == ["a", "c", "d"]


def test_the_strokes_traced_from_a_picture_are_not_taken_for_the_truths(put):
    summary = evaluate(put("a.inkml", "x"), put("out.json", decoded("a.png", "x", [(0, 1)]))).summary()
    assert (summary["label_graph"], summary["tokens"]["exact"]) == (None, 100)
