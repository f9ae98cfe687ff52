"""`hmmrec.convert` and `hmmrec convert`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from ink_files import xournal
from made_pages import every_kind
from PIL import Image, ImageDraw

import hmmrec
from hmmrec.cli import main
from hmmrec.errors import HmmrecWarning
from hmmrec.formats import read_paths
from hmmrec.training.synthesis.pen_font import write

SUM = [stroke.points.tolist() for stroke in write("2+3")[0].strokes]
DAMAGED = [[[1, "x"]]]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.xopp").write_bytes(xournal(SUM, [], DAMAGED, SUM))
    Path("a.json").write_text(json.dumps(SUM))

    def call(*arguments):
        return main(["convert", *arguments]), *capsys.readouterr()

    return call


@pytest.fixture
def reads_every_kind(monkeypatch):
    monkeypatch.setattr("hmmrec.pages.seen.SeenPage.arranged", lambda *_: every_kind())


def test_every_kind_of_source_is_converted(run):
    points, image = np.concatenate(SUM), Image.new("L", (400, 200), 255)
    for stroke in SUM:
        placed = (stroke - points.min(axis=0)) * 70 / np.ptp(points[:, 1]) + 60
        ImageDraw.Draw(image).line(list(map(tuple, placed)), fill=0, width=3, joint="curve")
    path = Path("a.json")
    for source in (path, "a.xopp:4", path.read_bytes(), SUM, hmmrec.read(path), image, np.asarray(image)):
        assert hmmrec.convert(source).markdown == "$$\n2+3\n$$\n"
    document = hmmrec.convert("a.xopp:4", vocabulary="arithmetic")
    assert document.pages[0].number == 4 and "\\[\n2+3\n\\]" in document.latex and "$ 2 + 3 $" in document.typst


def test_a_bad_page_warns_and_a_bad_file_raises(run):
    with pytest.warns(HmmrecWarning, match="a.xopp:3: "):
        document = hmmrec.convert("a.xopp")
    assert [(len(page.blocks), bool(page.error)) for page in document.pages] == [(1, 0), (0, 0), (0, 1), (1, 0)]
    with pytest.raises(hmmrec.InkError, match=r"b\.pdf: no such file"):
        hmmrec.convert("b.pdf")


def test_a_bad_page_is_a_note_and_jobs_change_nothing(run):
    status, out, err = run("a.xopp")
    assert status == 1 and out.count("2+3") == 2 and "*Page 3 could not be read: " in out
    assert err.startswith("a.xopp:3: ") and err.count("\n") == 1
    assert run("a.xopp", "--jobs", "2") == (status, out, err)


def test_pages_spread_over_a_cluster(run):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        assert run("a.xopp", "--scheduler", cluster.scheduler_address)[:2] == run("a.xopp")[:2]


def test_json_is_a_line_for_each_file_and_other_formats_need_a_folder(run):
    status, out, _ = run("a.json", "b.pdf", "a.xopp:4", "--to", "json")
    first, missing, last = map(json.loads, out.splitlines())
    assert status == 1 and missing == {"source": "b.pdf", "error": "no such file or folder"}
    assert first["pages"][0]["blocks"][0]["text"] == "2+3" and (last["source"], last["pages"][0]["number"]) == (
        "a.xopp:4",
        4,
    )
    with pytest.raises(SystemExit, match="2"):
        run("a.json", "a.xopp")


def test_inputs_of_one_name_all_get_a_document_and_none_is_overwritten(run):
    Path("a-2.json").write_text(json.dumps(SUM))
    status, _, err = run("a.json", "a.xopp", "a-2.json", "a.xopp:4", "b.pdf", "--out", "out")
    assert status == 1 and {path.name for path in Path("out").iterdir()} == {"a.md", "a-2.md", "a-3.md", "a-4.md"}
    assert "Page 3" in Path("out/a-3.md").read_text() and "a.xopp: written to out/a-3.md" in err
    status, _, err = run("a.json", "--to", "json", "--out", ".")
    assert status == 1 and "would overwrite the input" in err and json.loads(Path("a.json").read_text()) == SUM


def test_an_interrupted_run_leaves_the_old_document(run, monkeypatch):
    pages = iter([every_kind()])

    def read_one(*_):
        for page in pages:
            return page
        raise KeyboardInterrupt

    monkeypatch.setattr("hmmrec.pages.seen.SeenPage.arranged", read_one)
    Path("a.md").write_text("old")
    assert run("a.xopp", "--out", ".")[0] == 130
    assert Path("a.md").read_text() == "old" and not list(Path().glob(".*"))


def test_a_fault_in_reading_one_page_costs_only_that_page(run, monkeypatch):
    sizes = iter([0, 1])
    monkeypatch.setattr("hmmrec.pages.seen.SeenPage.arranged", lambda *_: 1 / next(sizes) and every_kind())
    status, out, err = run("a.xopp")
    assert status == 1 and "a.xopp:1: internal error" in err and "# Roots" in out


@pytest.mark.parametrize(("to", "suffix", "kind"), [("markdown", "md", "svg"), ("latex", "tex", "png")])
def test_figures_are_files_beside_the_document(run, reads_every_kind, to, suffix, kind):
    Path("a.json").rename("Zoë's #1.json")
    assert run("Zoë's #1.json", "--to", to, "--out", "out") == (0, "", "")
    text = Path(f"out/Zoë's #1.{suffix}").read_text()
    for name in (f"Zoe-s-1-figure-1-1.{kind}", "Zoe-s-1-unread-1-2.png"):
        assert name in text and Path("out", name).read_bytes()[1:4].lower() == name[-3:].encode()


def test_on_standard_output_figures_are_left_out_with_a_note(run, reads_every_kind):
    status, out, err = run("a.json")
    assert status == 0 and "![figure]()" in out and err == "a.json: 2 figures are left out; --out DIR keeps figures\n"
    status, out, err = run("a.json", "--to", "html")
    assert (status, err) == (0, "") and out.count("data:image/") == 3


def test_pages_are_chosen_by_ranges_and_named_in_comments(run):
    Path("b.xopp").write_bytes(xournal(*[SUM] * 5))
    status, out, err = run("b.xopp:2-3,5-")
    assert (status, err) == (0, "") and out == hmmrec.convert("b.xopp:2-3,5-").markdown
    assert out == "\n---\n\n".join(f"<!-- b.xopp:{number} -->\n\n$$\n2+3\n$$\n" for number in (2, 3, 5))
    document = hmmrec.convert("b.xopp:2,5")
    for to, text, comment in (("latex", document.latex, "%"), ("typst", document.typst, "//")):
        assert run("b.xopp:2,5", "--to", to)[1] == text and f"\n{comment} b.xopp:5\n" in text
    assert run("b.xopp:1,9")[::2] == (1, "b.xopp:9: no page has the number 9\n")
    assert "as in notes.pdf:3 or notes.pdf:2-5,9" in run("b.xopp:4-2")[2]
    assert run("b.xopp:1-2,4", "--out", "out")[0] == 0 and Path("out/b-1-2_4.md").is_file()
    assert [ink.source for ink in read_paths(["b.xopp:2,4-5"])] == ["b.xopp:2", "b.xopp:4", "b.xopp:5"]


def test_inputs_are_joined_in_the_order_of_their_numbers(run, reads_every_kind):
    Path("scans").mkdir()
    for name in ("10", "2"):
        Path("scans", f"{name}.json").write_text(json.dumps(SUM))
    status, _, err = run("a.xopp:4", "b.pdf", "scans", "--join", "week", "--out", "out")
    text = Path("out/week.md").read_text()
    assert (status, err) == (1, "b.pdf:1: no such file or folder\n")
    assert re.findall("<!-- (.+) -->", text) == ["a.xopp:4", "b.pdf:1", "2.json:1", "10.json:1"]
    figures = re.findall(r"\]\((.+?)\)", text)
    assert len(set(figures)) == 6 and all(Path("out", name).is_file() for name in figures)
    pages = json.loads(run("a.xopp:4", "a.json", "--join", "week", "--to", "json")[1])["pages"]
    assert [(page["number"], page["source"]) for page in pages] == [(1, "a.xopp:4"), (2, "a.json:1")]
    with pytest.raises(SystemExit, match="2"):
        run("a.json", "--join", "../week")


@pytest.mark.parametrize("out", ["out", "."])
def test_outputs_are_never_taken_for_inputs(run, reads_every_kind, out):
    Path("a.xopp").unlink()
    assert run(".", "--out", out)[0] == 0
    written = set(Path().rglob("*"))
    assert run(".", "--out", out)[0] == 0 and set(Path().rglob("*")) == written


@pytest.mark.parametrize("names", [("Лекция 1", "Семинар 1"), ("a b", "a-b"), ("Zoë", "Zoe")])
def test_documents_of_separate_runs_keep_their_own_figures(run, reads_every_kind, names):
    for name in (*names, names[0]):
        Path(f"{name}.json").write_text(json.dumps(SUM))
        assert run(f"{name}.json", "--out", "out")[0] == 0
    one, other = (set(re.findall(r"\]\((.+?)\)", Path("out", f"{name}.md").read_text())) for name in names)
    assert one.isdisjoint(other) and all(Path("out", name).is_file() for name in one | other)


def test_strokes_can_be_read_as_pixels(run):
    (block,) = json.loads(run("a.json", "--pixels", "--to", "json")[1])["pages"][0]["blocks"]
    points = np.concatenate(SUM)
    assert (block["text"], block["strokes"]) == ("2+3", [])
    assert block["box"] == pytest.approx([*points.min(axis=0), *points.max(axis=0)], abs=0.3 * np.ptp(points[:, 1]))


def test_a_blank_picture_says_so(run):
    Image.new("L", (300, 200), 255).save("blank.png")
    assert run("blank.png") == (0, "", "blank.png: no writing was found\n")
