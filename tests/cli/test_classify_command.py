import json

import pytest

from hmmrec.cli import main

BOX_TIMES = [[(0, 0), (0, 90), (90, 90), (90, 0), (0, 0)], [(0, 0), (90, 90)], [(90, 0), (0, 90)]]
FOR_ALL = [[(0, 0), (40, 100), (80, 0)], [(16, 40), (64, 40)]]


@pytest.fixture
def classify(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "box.json").write_text(json.dumps(BOX_TIMES))
    (tmp_path / "all.json").write_text(json.dumps(FOR_ALL))

    def run(*arguments):
        status = main(["classify", *arguments])
        captured = capsys.readouterr()
        return status, captured.out.splitlines(), captured.err.splitlines()

    return run


def test_ten_commands_are_printed_with_character_package_and_mode(classify):
    status, lines, errors = classify("box.json")
    rows = [line.split("\t") for line in lines]
    assert (status, errors) == (0, [])
    assert [row[:2] for row in rows] == [["box.json", str(rank)] for rank in range(1, 11)]
    assert rows[0][3:] == [r"\boxtimes", "⊠", r"\usepackage{amssymb}", "math"]
    assert {len(row) for row in rows} == {7}
    assert 0.5 < sum(float(row[2]) for row in rows) <= 1


def test_one_best_is_only_the_command(classify):
    assert classify("all.json", "--nbest", "1")[1] == [r"\forall"]
    assert classify("all.json", "box.json", "--nbest", "1")[1] == ["all.json\t\\forall", "box.json\t\\boxtimes"]


def test_a_bad_file_does_not_stop_the_batch(classify, tmp_path):
    (tmp_path / "bad.json").write_text("")
    status, lines, errors = classify("bad.json", "all.json", "--format", "json", "--vocabulary", "crohme")
    refused, found = map(json.loads, lines)
    assert (status, errors) == (1, [f"bad.json: {refused['error']}"])
    assert found["source"] == "all.json"
    assert found["hypotheses"][0] == {
        "latex": r"\forall",
        "probability": pytest.approx(1, abs=0.3),
        "unicode": "∀",
        "package": None,
        "mode": "math",
    }


def test_unknown_entries_of_a_vocabulary_get_one_line_and_the_rest_is_used(classify, tmp_path):
    (tmp_path / "v.txt").write_text("\\forall\n\\alpah\n\\boxtimes\nxy\n")
    status, lines, errors = classify("all.json", "box.json", "--nbest", "1", "--vocabulary", "v.txt")
    assert (status, len(lines)) == (0, 2)
    assert errors == [r"v.txt: entries that the look-up does not know are left out: \alpah xy"]


def test_a_picture_is_looked_up(classify, tmp_path):
    drawing = pytest.importorskip("PIL.ImageDraw")
    picture = drawing.Image.new("L", (160, 180), 255)
    for points in FOR_ALL:
        drawing.Draw(picture).line([(x + 40, y + 40) for x, y in points], 0, 4)
    picture.save(tmp_path / "all.png")
    assert classify("all.png", "--nbest", "1") == (0, [r"\forall"], [])
