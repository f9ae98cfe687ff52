import io
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.errors import HmmrecError, HmmrecWarning
from hmmrec.formats import from_points
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.layout import Layout, Relation, Symbol
from hmmrec.profiles import store
from hmmrec.profiles.labelled_files import read_examples
from hmmrec.profiles.store import Example
from hmmrec.training.synthesis.pen_font import write

STROKES = [[[0.0, 0.0], [9.5, 10.0]], [[0.0, 10.0], [9.0, 0.1]], [[12.0, -5.0], [15.0, 0.0]]]
X_SQUARED = Layout((Symbol("x", (0, 1)), Symbol("2", (2,))), (Relation(0, 1, "Sup"),))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def example(*symbols, latex=None):
    return Example(tuple(map(np.array, STROKES)), symbols, latex)


def held(name):
    return [(sample.label, [points.tolist() for points in sample.strokes]) for sample in store.load_samples(name)]


def json_lines(path, *records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return str(path)


def test_annotated_inkml_is_stored_whole_and_gives_one_sample_a_symbol(tmp_path, capsys):
    (tmp_path / "a.inkml").write_text(to_inkml(from_points(STROKES), X_SQUARED))
    assert main(["adapt", "ann", str(tmp_path)]) == 0
    assert capsys.readouterr().out == "ann: learned 2 samples from 1 ink; it now holds 2 samples of 2 symbols\n"
    assert held("ann") == [("x", STROKES[:2]), ("2", STROKES[2:])]
    (whole,) = store.load_examples("ann")
    assert (whole.latex, whole.symbols) == ("x^{2}", X_SQUARED.symbols)


def test_bad_lines_are_named_and_the_rest_is_learned(tmp_path, capsys):
    path = json_lines(
        tmp_path / "s.jsonl",
        {"label": r"\heartsuit", "strokes": STROKES},
        {"strokes": STROKES},
        {"label": "xy", "strokes": STROKES, "symbols": [{"label": "x", "strokes": [7]}]},
        {"label": "xy", "strokes": STROKES, "symbols": [{"label": "x", "strokes": [0, 0]}]},
        {"label": "xy", "strokes": STROKES, "symbols": "xy"},
        {"label": "x", "strokes": STROKES, "hmmrec_profile": store.FORMAT_VERSION + 1},
    )
    assert main(["adapt", "ann", path, str(tmp_path / "absent")]) == 1
    errors = capsys.readouterr().err.splitlines()
    causes = ['2: "label"', "3: stroke 7", "4: stroke 0 of the symbol x is used twice", '5: "symbols"', "6: exported"]
    assert all(line.startswith(f"{path}:{cause}") for line, cause in zip(errors[:-1], causes, strict=True))
    assert "no such file" in errors[-1]
    assert held("ann") == [(r"\heartsuit", STROKES)]


def test_stroke_numbers_leave_out_empty_strokes_as_they_do_in_decodes_output(tmp_path):
    record = {"label": "2", "strokes": [[], *STROKES], "symbols": [{"label": "2", "strokes": [2]}]}
    assert main(["adapt", "ann", json_lines(tmp_path / "s.jsonl", record)]) == 0
    assert held("ann") == [("2", STROKES[2:])]


def test_a_formula_without_symbols_is_aligned_with_its_ink_or_refused(tmp_path, recognizer):
    ink, truth = write("x^2+1")
    strokes = [stroke.points.tolist() for stroke in ink.strokes]
    records = [{"label": label, "strokes": strokes} for label in ("{x}^2+1", r"\heartsuit^2+1", r"\frac{a}{\sqrt{b}}")]
    read, forced, refused = read_examples([json_lines(tmp_path / "s.jsonl", *records)], recognizer._align)
    assert (read.latex, set(read.symbols)) == ("x^{2}+1", set(truth.symbols))
    assert {symbol.label: symbol.strokes for symbol in forced.symbols}[r"\heartsuit"] == truth.symbols[0].strokes
    assert "s.jsonl:3: not aligned" in str(refused)


def test_adapt_takes_ink_files_with_a_table_of_latex(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([stroke.points.tolist() for stroke in write("a+b")[0].strokes]))
    (tmp_path / "labels.tsv").write_text("a.json\ta+b\n")
    assert main(["adapt", "ann", str(tmp_path / "labels.tsv")]) == 0
    assert [label for label, _ in held("ann")] == ["a", "+", "b"]


def test_adapt_aligns_with_the_shipped_model(tmp_path):
    ink, truth = write("2+3")
    record = {"label": "2 + 3", "strokes": [stroke.points.tolist() for stroke in ink.strokes]}
    assert main(["adapt", "ann", json_lines(tmp_path / "s.jsonl", record)]) == 0
    assert set(store.load_examples("ann")[0].symbols) == set(truth.symbols)


def test_nothing_is_made_when_nothing_is_learned(tmp_path, home):
    (tmp_path / "bare.inkml").write_text(to_inkml(from_points(STROKES), Layout((), ())))
    assert main(["adapt", "ann", str(tmp_path / "bare.inkml")]) == 1
    assert not home.exists()


@pytest.mark.parametrize("latex", ["x^{2}", None])
def test_an_export_is_taken_in_again_unchanged(latex, monkeypatch, capsys):
    store.add("ann", [example(*X_SQUARED.symbols[: 2 if latex else 1], latex=latex)])
    assert main(["profiles", "export", "ann", "-"]) == 0
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(capsys.readouterr().out.encode())))
    assert main(["adapt", "bob", "-"]) == 0
    assert held("bob") == held("ann") and store.load_examples("bob")[0].latex == latex


def test_listing_removing_and_deleting(home, capsys):
    store.add("Zoë K", [example(*X_SQUARED.symbols)])
    assert main(["profiles", "list"]) == main(["profiles", "list", "Zoë K"]) == 0
    assert capsys.readouterr().out == "Zoë K\t2\t2\n1\tx\t2\n2\t2\t1\n"
    assert main(["profiles", "remove", "Zoë K", "1", "9"]) == 1
    assert len(held("Zoë K")) == 2
    assert main(["profiles", "remove", "Zoë K", "1"]) == 0
    assert held("Zoë K") == [("2", STROKES[2:])]
    assert main(["profiles", "delete", "Zoë K"]) == 0
    assert list((home / "profiles").iterdir()) == []
    with pytest.raises(HmmrecError, match="there is no profile"):
        store.load_samples("Zoë K")


def test_the_same_strokes_take_their_newest_label_and_grouping():
    first = store.add("ann", [example(Symbol("x", (0, 1)))])
    revision = store.revision("ann")
    assert store.add("ann", [example(Symbol("×", (1, 0)))]) == first
    assert held("ann") == [(r"\times", STROKES[:2])] and store.revision("ann") != revision
    store.add("ann", [example(Symbol("1", (0,)))])
    assert held("ann") == [("1", STROKES[:1])]


@pytest.mark.parametrize("name", ["", ".", "..", "../ann", "a/b", r"a\b", "/ann", "c:ann", "ann\n", "NUL", "a" * 41])
def test_a_name_cannot_reach_outside_the_folder(name, tmp_path):
    for action in (store.load_samples, store.delete, lambda name: store.add(name, [])):
        with pytest.raises(HmmrecError, match="cannot name a profile"):
            action(name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("label", [r"\input{secret}", r"\input", r"\def", "\\\\"])
def test_a_label_that_is_no_symbol_is_not_learned(label, tmp_path, home):
    symbols = [{"label": label, "strokes": [0]}]
    records = [{"label": label, "strokes": STROKES}, {"label": "x", "strokes": STROKES, "symbols": symbols}]
    alone, listed = read_examples([json_lines(tmp_path / "s.jsonl", *records)], lambda ink: [X_SQUARED])
    assert "neither one symbol nor" in alone.reason and "not one character or LaTeX command" in listed.reason
    with pytest.raises(HmmrecError, match="not one character"):
        store.add("ann", [example(Symbol(label, (0,)))])
    assert not home.exists()


@pytest.mark.parametrize("count", [1, 2])
def test_a_stored_label_that_is_no_symbol_is_listed_and_exported_but_never_read(count, home, tmp_path, capsys):
    store.add("ann", [example(*X_SQUARED.symbols[:count])])
    with closing(sqlite3.connect(home / "profiles" / "ann.sqlite3")) as database, database:
        database.execute("UPDATE samples SET label = ? WHERE id = 1", (r"\input{secret}",))
    assert main(["profiles", "list", "ann"]) == main(["profiles", "export", "ann", "-"]) == 0
    assert capsys.readouterr().out.count("input{secret}") == 2
    with pytest.warns(HmmrecWarning, match="profile ann: .* left out: 1;"):
        assert r"\input{secret}" not in hmmrec.Recognizer(profile="ann").labels
    (tmp_path / "x.json").write_text(json.dumps(STROKES[:2]))
    assert main(["classify", str(tmp_path / "x.json"), "--profile", "ann", "--nbest", "2000"]) == 0
    out, err = capsys.readouterr()
    assert "secret" not in out.replace(str(tmp_path), "") and len(err.splitlines()) == 1


@pytest.mark.parametrize("pair", ["dx", "00"])
def test_symbols_that_share_a_stroke_are_stored_and_exported_whole(pair, tmp_path):
    symbols = (Symbol(pair[0], (0,)), Symbol(pair[1], (0,)), Symbol("2", (2,)))  # and stroke 1 is in none
    numbers = store.add("ann", [example(*symbols)])
    assert len(set(numbers)) == 3 and store.add("ann", [example(*symbols)]) == numbers
    assert main(["profiles", "export", "ann", str(tmp_path / "ann.jsonl")]) == 0
    assert main(["adapt", "bob", str(tmp_path / "ann.jsonl")]) == 0
    assert store.load_examples("bob")[0].symbols == symbols
    store.add("ann", [example(Symbol("w", (0,)))])
    assert [label for label, _ in held("ann")] == ["w", "2"]


@pytest.mark.parametrize("others", [(), (Symbol(r"\house", (2,)),)])
def test_a_shared_stroke_teaches_neither_symbol(others):
    store.add("ann", [example(Symbol(r"\one", (0,)), Symbol(r"\two", (0, 1)), *others)])
    taught = {symbol.label for symbol in others}
    assert set(hmmrec.Recognizer(profile="ann").labels) - set(hmmrec.Recognizer().labels) == taught
    found = {match.latex for match in hmmrec.Classifier(profile="ann").classify(STROKES, 2000)}
    assert found & {r"\one", r"\two", r"\house"} == taught


def test_an_export_is_not_written_under_another_formats_name(tmp_path, capsys):
    store.add("ann", [example(*X_SQUARED.symbols)])
    with pytest.raises(SystemExit, match="2"):
        main(["profiles", "export", "ann", str(tmp_path / "ann.zip")])
    assert "the output is JSON Lines, not ZIP" in capsys.readouterr().err and not (tmp_path / "ann.zip").exists()


def test_sqlite_gets_only_the_address_by_position_and_its_faults_are_not_called_damage(monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda address, **options: connect(address, **options))
    store.add("ann", [example(*X_SQUARED.symbols)])
    monkeypatch.setattr(sqlite3, "connect", lambda: None)
    with pytest.raises(TypeError):
        store.load_samples("ann")


@pytest.mark.parametrize("change", ["strokes = '['", "strokes = '[9]'", "strokes = '7'", "label = x'00'"])
def test_a_wrong_value_in_a_row_is_damage(change, home):
    store.add("ann", [example(*X_SQUARED.symbols)])
    with closing(sqlite3.connect(home / "profiles" / "ann.sqlite3")) as database, database:
        database.execute(f"UPDATE samples SET {change}")
    with pytest.raises(HmmrecError, match=r"ann\.sqlite3: the profile is damaged"):
        store.load_examples("ann")


@pytest.mark.skipif(os.name != "posix", reason="only there can a file have these paths as its name")
@pytest.mark.parametrize("path", [r"\\server\share\Zoë 100%?#.sqlite3", r"C:\Users\ann.sqlite3"])
def test_a_windows_path_reaches_the_system_unchanged(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store._connect(PureWindowsPath(path), create=True).close()
    assert os.listdir() == [path]


def test_a_damaged_or_newer_profile_is_named_and_hides_no_other(home, capsys):
    for name in ("ann", "new"):
        store.add(name, [example(*X_SQUARED.symbols)])
    (home / "profiles" / "bad.sqlite3").write_bytes(b"not a database" * 100)
    with closing(sqlite3.connect(home / "profiles" / "new.sqlite3")) as database:
        database.execute(f"PRAGMA user_version = {store.FORMAT_VERSION + 1}")
    assert main(["profiles", "list"]) == 1
    out, err = capsys.readouterr()
    assert out == "ann\t2\t2\n" and "bad.sqlite3: the profile cannot be used" in err and "from a newer hmmrec" in err


WRITER = """
import os, sys, numpy as np
from hmmrec.profiles import store
from hmmrec.notation.layout import Symbol
label, count, size = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
def sample(number):
    return store.Example((np.full((size, 2), ord(label) + number / 1000),), (Symbol(label, (0,)),))
"""


def test_two_writers_at_once_lose_nothing():
    script = WRITER + "input()\nfor number in range(count): store.add('ann', [sample(number)])"
    writers = [subprocess.Popen([sys.executable, "-c", script, c, "25", "2"], stdin=subprocess.PIPE) for c in "ab"]
    for writer in writers:
        with writer.stdin:
            writer.stdin.write(b"\n")
    assert [writer.wait() for writer in writers] == [0, 0]
    assert store.label_counts("ann") == {"a": 25, "b": 25}


def test_a_kill_in_the_middle_of_a_write_loses_nothing(home):
    store.add("ann", [example(*X_SQUARED.symbols)])
    before, size = held("ann"), (home / "profiles" / "ann.sqlite3").stat().st_size
    die_before_commit = "store.secrets.token_hex = lambda _: os._exit(9)\n"
    script = WRITER + die_before_commit + "store.add('ann', map(sample, range(count)))"
    assert subprocess.run([sys.executable, "-c", script, "a", "30", "10000"], check=False).returncode == 9
    assert (home / "profiles" / "ann.sqlite3").stat().st_size > size  # the write had reached the file
    assert held("ann") == before
