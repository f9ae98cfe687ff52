import json
import pickle
import tracemalloc
from pathlib import Path

import pytest
from formulas import inked

from hmmrec.errors import InkError
from hmmrec.formats import labelled
from hmmrec.formats.corpus import find_samples, formula_files
from hmmrec.notation.inkml_writer import to_inkml

LABELS = {1: "f(x,y);z", 2: r"\frac{é}{2}", 3: "-x"}
WANTED = list(LABELS.items())


def strokes(mark):
    """Return an ink that is known by its first coordinate."""
    return [[[mark, 0], [mark + 5, 9]]]


def inkml(mark, **notes):
    annotations = "".join(f'<annotation type="{kind}">{text}</annotation>' for kind, text in notes.items())
    return f'<ink xmlns="http://www.w3.org/2003/InkML">{annotations}<trace>{mark} 0, 9 9</trace></ink>'


def put(name, content, codec="utf-8"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(codec))
    return name


def loaded(path):
    """Return each sample's mark and LaTeX, or its error."""
    found = []
    for sample in find_samples(path):
        try:
            if isinstance(sample, InkError):
                raise sample
            each = pickle.loads(pickle.dumps(sample)).load()
            found.append((each.ink.strokes[0].points[0, 0], each.latex))
        except InkError as error:
            found.append(str(error))
    return found


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_only_crohmes_inkml_has_a_layout_and_the_normalised_label_comes_first():
    put("c/a.inkml", to_inkml(*inked("x^2")))
    put("c/b.inkml", inkml(1, label="raw", normalizedLabel="a&lt;b"))
    put("c/c.inkml", inkml(2, writer="7", truth="$y$"))
    put("c/d.inkml", inkml(3))
    put("c/e.inkml", to_inkml(*inked("dx", [(0,), (0,)])))
    *labels, error, joined = loaded("c")
    assert (labels, joined) == ([(0, "x^{2}"), (1, "a<b"), (2, "y")], (0, "dx"))
    assert "d.inkml: not annotated" in error
    layouts = [next(find_samples(f"c/{stem}.inkml")).load().layout for stem in "abe"]
    assert [layout and len(layout.symbols) for layout in layouts] == [2, None, None]


RECORDS = [{"label": label, "writer": '}"{', "strokes": strokes(mark)} for mark, label in LABELS.items()]


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "\r\n".join(json.dumps(record, ensure_ascii=False) for record in RECORDS),
        json.dumps(RECORDS, ensure_ascii=False),
        "// a { comment\n" + json.dumps(RECORDS, indent=2),
        "\n".join(json.dumps(record, indent=2) for record in RECORDS),
        f"```json\n{json.dumps(RECORDS)}\n```",
    ],
    ids=["lines", "array", "indented array", "indented objects", "pasted"],
)
def test_json_records_are_found_across_the_chunks_that_they_are_read_in(text, codec, monkeypatch):
    monkeypatch.setattr(labelled, "_CHUNK", 7)
    put("c/set.json", text, codec)
    assert loaded("c") == loaded("c/set.json") == WANTED
    (second,) = find_samples("c/set.json:2")
    assert (second.source, second.load().fields) == ("c/set.json:2", {"writer": '}"{'})


def test_a_damaged_record_costs_only_itself():
    lines = [json.dumps(record) for record in RECORDS]
    first, *rest = loaded(put("a.jsonl", "\n".join([lines[0][:-9], *lines[1:]])))
    assert first.startswith("a.jsonl:1: ") and rest == WANTED[1:]
    *rest, last = loaded(put("a.json", json.dumps(RECORDS)[:-9]))
    assert rest == WANTED[:2] and last.startswith("a.json:3: ") and "truncated" in last


def test_a_large_array_is_never_in_memory(monkeypatch):
    monkeypatch.setattr(labelled, "_CHUNK", 2**14)
    put("a.json", [{"label": "x", "strokes": strokes(1), "note": 4000 * "a"}] * 1000)
    tracemalloc.start()
    sizes = {len(pickle.dumps(sample)) for sample in find_samples("a.json")}
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(sizes) < 400 and peak < 2_000_000


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("labels.tsv", "a.json\t{0}\nb.json\t{1}\nc 1.json\t{2}\n"),
        ("caption.txt", "a\t${0}$\t\r\n\r\nb\t{1}\r\nc 1\t{2}"),
        ("labels.txt", "a.json {0}\nb {1}\nc 1.json  {2}\n"),
        ("labels.csv", "```csv\na,{0}\nb,{1}\nc 1,{2}\n```"),
        ("labels.csv", 'ink\\a.JSON,"{0}",\nb.json,"{1}\n",\n,,\nc 1.json,\'{2},\n'),
        ("labels.csv", 'sep=;\nMy corpus;;\n;LaTeX;File name\n0;"{0}";a\n1;{1};b\n2;{2};c 1\n'),
        ("labels.csv", "Datei;Formel\na;{0}\nb;{1}\nc 1;{2}\n"),
        ("labels.csv", "{0},a.json\n{1},b.json\n{2},c 1.json\n"),
        ("labels.tsv", "id\tlabel\timage\tsplit\n7\t{0}\ta\tx\n8\t{1}\tb\tx\n9\t{2}\tc 1\t\n"),
    ],
)
@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16"])
def test_a_table_labels_the_files_that_it_names(name, text, codec):
    for stem, mark in zip(("a", "b", "c 1"), LABELS, strict=True):
        put(f"c/ink/{stem}.json", strokes(mark))
    table = put(f"c/{name}", text.format(*LABELS.values()), codec)
    assert loaded("c") == loaded(table) == WANTED
    assert formula_files("c") == formula_files(table) == []


def test_a_row_is_never_given_another_folders_file_or_more_columns_as_its_latex():
    for name in ("train/1", "train/3", "tune/1", "tune/2"):
        put(f"c/{name}.json", strokes(len(name)))
    put("c/train/labels.tsv", "1\ta\n2\tb\n1\tc\n")
    put("c/tune/labels.csv", "1,a,ann\n2,b,bob\n1,a,ann\n")
    first, absent, twice, columns, unlabelled = loaded("c")
    assert first == (7, "a")
    assert "labels.tsv:2: '2' is no picture or ink file" in absent and "another label" in twice
    assert "labels.csv: every line has 3 columns" in columns and "3.json: no label" in unlabelled


@pytest.mark.parametrize(
    ("name", "text", "latex"),
    [
        ("ink/a.txt", "x+\r\n1\r\n", "x+ 1"),
        ("ink/a.json.txt", r"\(5\%\)", r"5\%"),
        ("ink/a.txt", "2x=8\nx=4\n", r"2x=8 \\ x=4"),
        ("ink/a.tex", "\\documentclass{article}\n\\begin{document}\n% by Ann\n\\[ x^2 \\]\n\\end{document}", "x^2"),
        ("ink/a.md", "# Task 1\n\n$$\na=\\$1\n$$\n\n$$b$$\n", r"a=\$1 \\ b"),
        ("labels/a.txt", "x", "x"),
    ],
)
def test_a_file_of_the_same_stem_is_the_label(name, text, latex):
    put("c/ink/a.json", strokes(1))
    put(f"c/{name}", text)
    assert loaded("c") == [(1, latex)]
    assert formula_files("c") == []


def test_a_page_of_prose_is_no_label():
    put("a.md", "Let $x$ be odd.")
    assert "a.md: has words beside its formulas" in loaded(put("a.json", strokes(1)))[0]


def test_each_ink_is_found_once_and_its_own_label_comes_first():
    put("c/a.inkml", inkml(1, label="own"))
    put("c/a.json", strokes(1))
    put("c/b.inkml", inkml(2))
    put("c/set.jsonl", {"label": "own", "strokes": strokes(3)})
    put("c/paper/blank.json", strokes(4))
    put("c/out.tsv", "a.inkml\tread\nb.inkml\tgiven\nset.jsonl:1\tread\n")
    put("c/d.json", strokes(5))
    put("c/d.txt", "beside")
    put("c/writers.csv", "file,writer\nd.json,ann\n")
    put("c/counts.csv", "file,strokes,points\na,1,2\nb,1,2\nd,1,2\n")
    put("c/errors.csv", "file,status,truth,prediction\nset:1,wrong,own,read\n")
    assert loaded("c") == [(1, "own"), (2, "given"), (5, "beside"), (3, "own")]
    assert loaded("c/out.tsv") == [(1, "read"), (2, "given"), (3, "read")]
    assert ["no label" in error for error in loaded("c/paper")] == [True]


def test_lists_of_formulas_are_told_from_other_text():
    put("c/x.json", strokes(1))
    put("c/x.txt", "x")
    put("c/README.txt", "About this corpus")
    put("c/LICENSE.txt", "MIT")
    lists = [put("c/more/school.txt", "x + 1\ny , z\n2 x\n"), put("c/formulas.txt", "a=b\nf(x,y)\n1.5\n")]
    assert formula_files("c") == sorted(map(Path, lists))
    assert [formula_files(path) for path in (lists[0], "c/x.txt", "c/README.txt")] == [[Path(lists[0])], [], []]
    assert loaded("c") == [(1, "x")] and loaded(lists[0]) == []
    assert loaded("absent") == ["absent: no such file or folder"]
