import csv
import json
import shutil
from pathlib import Path

import pytest

import hmmrec
from hmmrec.cli import main

SAMPLE = Path(__file__).parents[2] / "corpora/samples/quadratic.inkml"
STROKES = "[[[0, 0], [0, 9]]]"


@pytest.fixture(autouse=True)
def put(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)

    return write


def test_markdown_is_scored_against_markdown(put, capsys):
    put({"t/a.md": "Let $x+y=1$ hold", "t/b.md": "so $a+b=c$", "t/README.md": "Pages", "t/=c.md": "gone"})
    put({"p/a.md": "Let $x+y=2$ \\<script> hold", "p/b.md": "$$a+b=c$$"})
    assert main("evaluate t --predictions p --json --per-file f.csv --report r.html".split()) == 0
    summary = json.loads(capsys.readouterr().out)
    scores = summary["pages"]
    assert [scores[key] for key in ("formulas_whole", "error_rate", "words_read", "surplus")] == [50, 10, 50, 21.43]
    assert scores["intervals"]["formulas_whole"] == [0, 100] and scores["signature"].startswith("metric:pages|")
    assert (summary["files"], summary["missing"]) == (3, ["=c"])
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert [(row["file"], row["errors"]) for row in rows] == [("'=c", "0"), ("a", "1"), ("b", "0")]
    report = Path("r.html").read_text()
    assert "<script" not in report and 'title="not found">so<' in report and 'with errors">2<' in report
    assert hmmrec.evaluate("t/a.md", "p/b.md").results[0].score.whole == 0


def test_a_corpus_is_pages_if_most_of_its_labels_have_words(put):
    put({f"t/{name}.json": STROKES for name in "abc"} | {"t/a.md": "$x+y=1$", "t/b.md": "x", "t/c.md": "so $x$"})
    put({"p/a.md": "$$x+y=1$$", "p/b.md": "so $x$"})
    formulas = hmmrec.evaluate("t", "p")
    assert [result.errors["tokens"] for result in formulas.results] == [0, 2]
    assert "--pages" in formulas.skipped[0].reason
    assert len(hmmrec.evaluate("t", "p", pages=True).results) == 3
    put({"t/b.md": "Only a sentence here."})
    assert hmmrec.evaluate("t", "p").summary()["pages"]["formulas_whole"] == 100
    with pytest.raises(hmmrec.HmmrecError, match="nbest"):
        hmmrec.evaluate("t", "p", nbest=2)


def test_notes_beside_annotated_inkml_do_not_make_it_a_page(put):
    put({"t/a.md": "A note on $x$."})
    shutil.copy(SAMPLE, "t/a.inkml")
    assert hmmrec.evaluate("t", "t").summary()["tokens"]["exact"] == 100


def test_files_are_converted_and_a_damaged_one_counts_as_empty(put):
    strokes = [stroke.points.tolist() for stroke in hmmrec.read(SAMPLE).strokes]
    put({"t/a.json": json.dumps(strokes), "t/b.json": "{", "t/b.md": "so $x+y=1$"})
    put({"t/a.md": "unwritten\n\n" + hmmrec.convert("t/a.json").markdown})
    good, bad = hmmrec.evaluate("t").results
    assert good.score.whole == good.score.formulas > 0 and good.score.words - good.score.read == 1
    assert "b.json" in bad.problem and bad.score.errors == 5
