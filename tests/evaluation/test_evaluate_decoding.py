"""Evaluating a model. The truths are made from its own readings, so the facts hold whatever it has learned."""

import json
from dataclasses import replace

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.evaluation.scoring import METRICS
from hmmrec.notation.inkml_writer import to_inkml

ONE_PLUS_SEVEN = [[(0, 0), (0, 40)], [(15, 20), (39, 20)], [(27, 8), (27, 32)], [(50, 0), (74, 0), (58, 40)]]
INK = hmmrec.Ink(tuple(hmmrec.Stroke(np.array(points, float), f"t{n}") for n, points in enumerate(ONE_PLUS_SEVEN)))


@pytest.fixture(scope="module")
def truth(recognizer, tmp_path_factory):
    folder = tmp_path_factory.mktemp("truth")
    first, second = (hypothesis.layout for hypothesis in recognizer.recognize(INK, nbest=2))
    unknown = replace(first, symbols=(replace(first.symbols[0], label=r"\unheardof"), *first.symbols[1:]))
    stray = hmmrec.Layout((hmmrec.Symbol("1", (0,)),), ())
    for name, layout in {"first": first, "second": second, "stray": stray, "unknown": unknown}.items():
        (folder / f"{name}.inkml").write_text(to_inkml(INK, layout), "utf-8")
    return folder


def test_each_wrong_file_names_the_step_that_lost_it(truth, recognizer, tmp_path, capsys):
    evaluation = hmmrec.evaluate(truth, nbest=2)
    assert [result.lost_at for result in evaluation.results] == [None, "outranked", "stray", "lattice"]
    scores = evaluation.summary()["label_graph"]
    assert scores["top_n"] == {"1": 25, "2": 50}
    assert scores["calibration_error"] == pytest.approx(abs(recognizer.recognize(INK)[0].probability - 0.25), abs=1e-4)
    assert f"{recognizer.name}-{recognizer.checksum}" in scores["signature"]

    report = tmp_path / "report.html"
    assert main(["evaluate", str(truth), "--nbest", "2", "--jobs", "2", "--json", "--report", str(report)]) == 0
    assert json.loads(capsys.readouterr().out) == evaluation.summary()
    assert "not in the lattice</button>" in report.read_text("utf-8")


@pytest.mark.parametrize("form", ["inkml", "lg", "latex", "json"])
def test_what_decode_writes_scores_as_decoding_does(truth, tmp_path, form):
    assert main(["decode", str(truth), "--format", form, "--out", str(tmp_path)]) == 0
    metrics = METRICS[2:] if form == "latex" else METRICS
    direct, written = (
        [[result.errors[metric] for metric in metrics] for result in hmmrec.evaluate(truth, predictions).results]
        for predictions in (None, tmp_path)
    )
    assert written == direct


def test_json_lines_are_decoded_and_scored_without_label_graphs(recognizer, tmp_path):
    labels = [recognizer.recognize(INK)[0].latex, r"\unheardof"]
    (tmp_path / "a.jsonl").write_text("\n".join(json.dumps({"label": x, "strokes": ONE_PLUS_SEVEN}) for x in labels))
    summary = hmmrec.evaluate(tmp_path / "a.jsonl").summary()
    assert (summary["label_graph"], summary["tokens"]["exact"]) == (None, 50)


def test_pictures_are_scored_and_shown_and_a_blank_one_counts_as_wrong(recognizer, tmp_path):
    image, draw = pytest.importorskip("PIL.Image"), pytest.importorskip("PIL.ImageDraw")
    picture = image.new("L", (300, 200), 255)
    picture.save(tmp_path / "blank.png")
    for points in ONE_PLUS_SEVEN:
        draw.Draw(picture).line([(40 + 3 * x, 40 + 3 * y) for x, y in points], 0, 4)
    for stem in ("right", "wrong"):
        picture.save(tmp_path / f"{stem}.png")
    (tmp_path / "labels.csv").write_text("image,latex\nblank,x\nwrong.png,\\unheardof\n")
    (tmp_path / "right.txt").write_text(recognizer.recognize(tmp_path / "right.png")[0].latex)
    summary = hmmrec.evaluate(tmp_path).summary()
    assert (summary["files"], summary["skipped"], summary["lenient"]["counts"]["exact"]) == (3, 0, 1)
    assert [each["name"] for each in summary["unreadable"]] == ["blank"]
    main(["evaluate", str(tmp_path), "--report", str(tmp_path / "report.html")])
    assert (tmp_path / "report.html").read_text("utf-8").count('<img src="data:image/jpeg') == 2
