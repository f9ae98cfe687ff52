"""The review's routes, and what becomes of the corrections that they save."""

import json
import re
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from doubting import doubting
from fastapi.testclient import TestClient
from ink_files import pdf_of_strokes, xournal
from PIL import Image, ImageDraw
from written_pages import written_page

import hmmrec
from hmmrec.conversion.indexing import indexed_pages
from hmmrec.errors import HmmrecWarning
from hmmrec.formats.inputs import named_file
from hmmrec.library.cache import Cache
from hmmrec.library.corrections import Change
from hmmrec.library.keys import Settings
from hmmrec.pages.reader import PageReader
from hmmrec.server.app import create_app
from hmmrec.server.engines import Engines
from hmmrec.server.review.app import review_app
from hmmrec.server.review.session import Review

STORED = Path(__file__).parent.parent / "stored" / "1"


def strokes(*lines, shift=(60, 80)):
    return [(points + shift).tolist() for points in written_page(lines)[0]]


ONE, TWO = strokes("$2+3=5$", "$4+7$"), strokes("$3=2+4$", shift=(70, 90))


class Reviewer:
    def __init__(self, *paths, teach=None):
        self.review = Review([*map(named_file, paths)], Settings(), 1, print, teach)
        self.review.load()
        self.client = TestClient(review_app(self.review), "http://localhost")

    def post(self, route, **fields):
        return self.client.post(f"/v1/review/{route}", json=fields).json()

    def page(self, number=0):
        return self.client.get(f"/v1/review/pages/{number}").json()

    def lines(self, number=0):
        return [row["text"] for row in self.page(number)["rows"]]

    def edit(self, act, page=0, **fields):
        return self.post("edit", page=page, version=self.page(page)["version"], act=act, **fields)


@pytest.fixture
def notes(run, monkeypatch):
    monkeypatch.setattr(PageReader, "see", doubting(PageReader.see))
    Path("a.xopp").write_bytes(xournal(ONE, TWO))
    return Reviewer("a.xopp")


def test_an_answer_settles_all_but_what_is_struck_out_and_can_be_undone_in_a_later_run(notes):
    question = notes.post("question")["question"]
    assert [own["label"] for own in question["labels"]] == ["2", "z"] and question["count"] == 2
    assert "is not one character" in notes.post("answer", question=question["name"], label=r"\input")["error"]
    struck = [member["page"] for member in question["members"]].index(1)
    assert notes.post("answer", question=question["name"], label="z", struck_out=[struck])["settled"] == 1
    assert (notes.lines(0), notes.lines(1)) == (["z+3=5", "4+7"], ["3=2+4"])
    later = Reviewer("a.xopp")
    assert later.lines()[0] == "z+3=5" and later.post("undo")["what"] == "2 → z"
    assert later.lines()[0] == notes.lines()[0] == "2+3=5"
    assert later.post("redo")["pages"] == [0] and notes.lines()[0] == "z+3=5"


def test_a_glyph_that_is_struck_out_of_its_own_label_takes_its_next_best_for_good(notes):
    question = notes.post("question")["question"]
    struck = [member["page"] for member in question["members"]].index(1)
    notes.post("answer", question=question["name"], label="2", struck_out=[struck])
    for reviewer in (notes, Reviewer("a.xopp")):
        assert (reviewer.lines(0)[0], reviewer.lines(1)) == ("2+3=5", ["3=z+4"])
    notes.post("undo")
    assert notes.lines(1) == ["3=2+4"]


@pytest.mark.parametrize("how", [{"glyph": 0, "text": "z"}, {"text": "z+3=5"}])
def test_a_correction_is_offered_for_its_twins(notes, how):
    offer = notes.edit("type", row=0, span=0, **how)["offer"]
    assert offer["count"] == 1 and notes.lines(1) == ["3=2+4"]
    notes.post("answer", question=offer["name"], label=offer["labels"][0]["label"])
    assert notes.lines(1) == ["3=z+4"]


@pytest.mark.parametrize("typed", ["y", r"\mathbf{y}"])
def test_the_part_that_was_changed_is_offered_wherever_it_was_read_the_same(notes, typed):
    Path("b.xopp").write_bytes(xournal(strokes("$4+7=5$", "$3=4+7$", "$4+3$")))
    notes = Reviewer("b.xopp")
    offer = notes.edit("type", row=0, span=0, text=f"{typed}=5")["offer"]
    assert (offer["count"], offer["labels"]) == (1, [{"label": typed}])
    notes.post("answer", question=offer["name"], label=typed)
    assert notes.lines() == [f"{typed}=5", f"3={typed}", "4+3"]


def test_every_edit_reaches_every_format_and_python(notes, run):
    notes.edit("type", row=1, span=0, text=r"\mathbf{F}=7")
    notes.edit("split", row=0, span=0, glyph=3)
    assert notes.lines() == ["2+3", "=5", r"\mathbf{F}=7"]
    notes.edit("up", row=2)
    notes.edit("add", row=0, text="and so on")
    notes.edit("delete", row=3, span=0)
    notes.edit("figure", page=1, area=notes.page(1)["box"])
    assert notes.lines() == ["2+3", "and so on", r"\mathbf{F}=7"]
    for to in ("markdown", "latex", "json"):
        assert run("convert", "a.xopp", "--to", to, "--out", "out") == (0, "", "") and not run.seen
    assert all("and so on" in Path(f"out/a.{suffix}").read_text() for suffix in ("md", "tex", "json"))
    assert Image.open("out/a-figure-2-1.png").convert("L").getextrema()[0] < 100
    assert hmmrec.convert("a.xopp:1").markdown == "$$\n2+3\n$$\n\nand so on\n\n$$\n\\mathbf{F}=7\n$$\n"
    with Cache() as cache:
        pages = indexed_pages([named_file("a.xopp")], Settings(), cache, lambda seen: repr([*seen.spans()]).encode())
        assert b"mathbf" in next(pages).index


def test_what_is_typed_over_an_area_stays_in_its_line(notes):
    notes.edit("type", area=notes.page()["rows"][0]["spans"][0]["glyphs"][0]["box"], text="let")
    notes.edit("type", area=notes.page()["rows"][1]["box"], text="# Sums")
    assert notes.lines() == ["let $+3=5$", "# Sums"]


def test_what_is_corrected_or_confirmed_is_taught_unless_it_was_undone(notes):
    taught = []
    ann = Reviewer("a.xopp", teach=lambda raw, spans: taught.append((raw.number, [span.text for span in spans])))
    ann.edit("type", row=0, span=0, glyph=0, text="z")
    ann.edit("confirm", page=1, row=0, span=0)
    ann.edit("type", row=1, span=0, text="y+7")
    ann.post("undo")
    ann.review.close()
    ann.review.run()
    assert taught == [(1, ["z+3=5"]), (2, ["3=2+4"])]


def test_a_formula_that_is_typed_anew_is_taught_symbol_by_symbol(notes):
    taught = []
    ann = Reviewer("a.xopp", teach=lambda raw, spans: taught.extend(spans))
    ann.edit("type", row=0, span=0, text=r"\mathbf{2}+3=5")
    ann.review.close()
    ann.review.run()
    ((symbols, held),) = [(span.layout.symbols, span.strokes) for span in taught]
    assert [own.label for own in symbols] == [*"2+3=5"] and tuple(n for own in symbols for n in own.strokes) == held


def test_a_bad_edit_is_refused_and_other_sites_are_kept_out(notes):
    assert "error" in notes.edit("type", row=0, span=0, text=r"\frac{1")
    assert "no such part" in notes.edit("delete", row=9)["error"]
    assert "has changed" in notes.post("edit", page=0, version="old", act="delete", row=0)["error"]
    assert not notes.client.get("/v1/review/state").json()["can_undo"]
    assert notes.client.post("/v1/review/undo", headers={"origin": "http://example.org"}).status_code == 403
    assert TestClient(review_app(notes.review, "secret")).get("/v1/review/state").status_code == 401


def test_corrections_stay_with_their_ink_and_a_lost_one_is_reported(notes, run):
    notes.edit("type", row=0, span=0, glyph=0, text="z")
    notes.edit("type", row=1, span=0, text="y+7")
    Path("b.pdf").write_bytes(pdf_of_strokes(strokes("$2+3=5$", "$4+7$", "$3=4$", shift=(95.5, 110))[::-1]))
    for more in ([], ["--pixels"]):
        _, out, err = run("convert", "b.pdf", *more)
        assert "z+3" in out and "y+7" in out and not err
    Path("a.xopp").write_bytes(xournal(strokes("$2+3=5$")))
    status, out, err = run("convert", "a.xopp", "--out", "out")
    assert err == "a.xopp: 1 correction made on a.xopp:1 cannot be placed now (kept in the library): 4+7 → y+7\n"
    assert status == 0 and run("convert", "a.xopp", "--out", "out")[2] == err
    with pytest.warns(HmmrecWarning, match="cannot be placed"):
        assert "z+3=5" in hmmrec.convert("a.xopp").markdown


def test_a_correction_in_a_picture_holds_when_more_is_written_there(run):
    def save(name, *lines):
        picture = Image.new("L", (500, 330), 255)
        for stroke in strokes(*lines):
            ImageDraw.Draw(picture).line(np.ravel(stroke).tolist(), 0, 3, joint="curve")
        picture.save(name)

    save("a.png", "$2+3=5$")
    Reviewer("a.png").edit("type", row=0, span=0, glyph=2, text="y")
    save("b.jpg", "$2+3=5$", "$4+7$")
    save("c.png", "$4+7=5$")
    assert "2+y" in run("convert", "b.jpg")[1] and "y" not in "".join(run("convert", "c.png")[1:])


def test_corrections_are_listed_exported_forgotten_and_imported(notes, run):
    notes.edit("type", row=1, span=0, text="y+7")
    notes.edit("confirm", page=1, row=0, span=0)
    Path("a.xopp").rename("b.xopp")
    assert [line.split("/")[-1] for line in run("library", "list")[1].splitlines()] == ["a.xopp:1\t1", "a.xopp:2\t1"]
    assert run("library", "list", "b.xopp:1")[1].endswith("\t4+7 → y+7\n")
    assert run("library", "export", "mine.jsonl")[0] == 0
    Path("c.json").write_text("[]")
    assert "is not replaced" in run("library", "export", "c.json")[2]
    assert run("library", "forget", "b.xopp:1")[1] == "corrections forgotten: 1\n"
    assert "y+7" not in run("convert", "b.xopp:1")[1]
    Path("bad.jsonl").write_text(Path("mine.jsonl").read_text() + '{"hmmrec_corrections": 1}\n')
    assert run("library", "import", "bad.jsonl")[2].startswith("bad.jsonl: line 3 is not from")
    assert run("library", "import", "mine.jsonl")[1] == "corrections added: 1; already there: 1\n"
    assert run("library", "forget", "--readings")[0] == 0 and "y+7" in run("convert", "b.xopp:1")[1]


@pytest.mark.parametrize("kept", ["library", "corrections.jsonl"])
def test_the_first_format_of_corrections_is_still_read(run, kept):
    if kept == "library":
        shutil.copytree(STORED / kept, "home/library")
    else:
        assert run("library", "import", STORED / kept)[0] == 0
    blocks = json.loads(run("convert", STORED / "corrected.xopp", "--to", "json")[1])["pages"][0]["blocks"]
    assert [block["text"] for block in blocks] == ["y+7", "and so on", "z+3=5", ""]
    with sqlite3.connect("home/library/corrections.sqlite3") as database:
        database.execute("PRAGMA user_version = 2")
    database.close()
    assert "from a newer hmmrec" in run("library", "list")[2]


def test_every_kind_of_stored_correction_still_applies(run):
    lines = (STORED / "every-kind.jsonl").read_text().splitlines()
    assert {own["change"] for line in lines for own in json.loads(line)["corrections"]} == set(Change)
    assert run("library", "import", STORED / "every-kind.jsonl")[0] == 0
    first, second = json.loads(run("convert", STORED / "every-kind.xopp", "--to", "json")[1])["pages"]
    assert [(block["kind"], block["text"]) for block in first["blocks"] if block["kind"] != "mark"] == [
        ("formula", "y+7"),
        ("paragraph", "and so on"),
        ("formula", "2+3=5"),
        ("formula", "3+4"),
        ("heading", "Sums"),
        ("formula", r"5+5\qquad 7=7"),
        ("figure", ""),
    ]
    assert re.fullmatch(r"3=[^2]+\+4", second["blocks"][0]["text"])  # all that was said is that it is no 2


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"{", "it is not JSON"),
        (b"\xff\xfe\xfd", "it is not JSON"),
        (b"[]", "a field is of the wrong kind"),
        (b'{"hmmrec_corrections": "1"}', "a field is of the wrong kind"),
        (b'{"hmmrec_corrections": 1}', "'path' is missing"),
    ],
)
def test_a_damaged_export_is_refused_in_plain_words(run, line, cause):
    Path("bad.jsonl").write_bytes(line)
    assert (
        run("library", "import", "bad.jsonl")[2] == f"bad.jsonl: line 1 is not from 'hmmrec library export': {cause}\n"
    )


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ({"turn": "first"}, "a field has an impossible value"),
        ({"turn": float("inf")}, "a field has an impossible value"),
        ({"change": "paint"}, "a field has an impossible value"),
        ({"at": {"box": [0, 0, 1]}}, "a field has an impossible value"),
        ({"at": {"box": [0, 0, 1, float("nan")]}}, "a box is not finite"),
        ({"change": "text", "at": None}, "a correction has no place"),
    ],
)
def test_an_export_with_a_bad_value_is_refused_in_plain_words(run, field, cause):
    sheet = json.loads((STORED / "corrections.jsonl").read_text().splitlines()[0])
    sheet["corrections"][0] |= field
    Path("bad.jsonl").write_text(json.dumps(sheet))
    assert run("library", "import", "bad.jsonl")[2].endswith(f"'hmmrec library export': {cause}\n")


def test_calc_and_mathpix_clients_get_the_corrections_but_a_stranger_does_not(notes, run):
    pytest.importorskip("sympy")
    notes.edit("type", page=1, row=0, span=0, text="6+8")
    assert run("calc", "a.xopp:2")[1] == "6+8\n14\n"
    client, file = TestClient(create_app(Engines(), "secret")), {"file": Path("a.xopp").read_bytes()}
    token = client.post("/v3/app-tokens", headers={"app_key": "secret"}).json()["app_token"]
    for headers, is_corrected in (({"app_key": "secret"}, True), ({"app_token": token}, False)):
        assert ("6+8" in client.post("/v3/text", files=file, headers=headers).json()["text"]) == is_corrected


def test_a_formula_stays_in_doubt_when_only_a_part_of_it_is_typed_over(notes):
    shown = notes.edit("type", area=notes.page()["rows"][1]["spans"][0]["glyphs"][0]["box"], text="y")["page"]
    assert [(span["text"], span["is_doubtful"]) for span in shown["rows"][1]["spans"]] == [("y+7", True)]
