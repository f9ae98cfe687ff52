"""`convert --out` reads only what has changed, and destroys no edit."""

import io
import json
import os
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from ink_files import xournal
from made_pages import every_kind
from PIL import Image

from hmmrec.conversion.indexing import indexed_pages
from hmmrec.errors import InkError
from hmmrec.formats.inputs import named_file
from hmmrec.library.cache import Cache
from hmmrec.library.keys import Settings
from hmmrec.library.packing import packed, unpacked
from hmmrec.library.surfaces import InkMap, Surface
from hmmrec.library.trimming import trimmed
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.notation.layout import Layout, Look, Symbol
from hmmrec.notation.typed.lines import typed_line
from hmmrec.pages.finding.figures import as_png
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pages.seen import SeenPage
from hmmrec.training.synthesis.pen_font import write

ONE, TWO, THREE = ([stroke.points.tolist() for stroke in write(text)[0].strokes] for text in ("2+3", "4+7", "3=2"))
CONVERT = ("convert", "a.xopp", "--out", "out")


def test_only_new_pages_are_read_and_an_unchanged_file_is_not_parsed(run, monkeypatch):
    Path("b.xopp").write_bytes(xournal(ONE, [], TWO))
    assert run("convert", "b.xopp", "--out", "out")[0] == 0 and run.seen == [1, 3]
    Path("a.xopp").write_bytes(xournal(THREE, ONE, TWO))
    assert run(*CONVERT, "--to", "json") == (0, "", "") and run.seen == [1]
    assert run("convert", "a.xopp", "--to", "json")[1] == Path("out/a.json").read_text()
    monkeypatch.setattr("hmmrec.conversion.reading.file_pages", None)
    assert run(*CONVERT) == (0, "", "") and not run.seen and "4+7" in Path("out/a.md").read_text()
    monkeypatch.setattr("hmmrec.conversion.reading.Reading", None)
    assert run(*CONVERT) == (0, "", "")


def test_a_reading_depends_on_all_that_reads_it(run):
    Path("a.xopp").write_bytes(xournal(ONE))
    Path("words.txt").write_text("Noether")
    for more in ([], ["--language", "it"], ["--words", "words.txt"], ["--vocabulary", "school"]):
        assert run(*CONVERT, *more)[0] == 0 and run.seen == [1]
    Path("words.txt").write_text("Hilbert")
    assert run(*CONVERT, "--words", "words.txt")[0] == 0 and run.seen == [1]
    assert Settings().key != Settings(model="classic").key != Settings(pixels=True).key
    assert run(*CONVERT, "--words", "none.txt")[2].startswith("none.txt: the word list cannot be read")


def test_an_interrupted_run_leaves_nothing_and_goes_on(run, monkeypatch):
    def arranged(_):
        if len(run.seen) == 2:
            raise KeyboardInterrupt
        return every_kind()

    monkeypatch.setattr(SeenPage, "arranged", arranged)
    Path("a.xopp").write_bytes(xournal(ONE, TWO, THREE))
    assert run(*CONVERT)[0] == 130 and not os.listdir("out")
    assert run(*CONVERT)[0] == 0 and run.seen == [3]


def test_a_damaged_cache_is_rebuilt(run):
    Path("a.xopp").write_bytes(xournal(ONE))
    run(*CONVERT)
    with sqlite3.connect(cache := Path("home/library/readings.sqlite3")) as database:
        database.execute("UPDATE entries SET value = x'00'")
    database.close()
    assert run(*CONVERT) == (0, "", "") and run.seen == [1]
    cache.write_bytes(b"no database" * 100)
    assert "are damaged" in run(*CONVERT)[2] and run.seen == [1]
    assert run(*CONVERT, "--to", "latex") == (0, "", "") and not run.seen


def test_the_cache_drops_what_was_used_longest_ago(run, monkeypatch):
    monkeypatch.setenv("HMMREC_LIBRARY_MB", "1")
    with Cache() as cache:
        for key in range(30):
            cache.put(str(key), bytes(100_000))
        assert "0" not in cache and "29" in cache and os.path.getsize("home/library/readings.sqlite3") <= 10**6


def test_a_page_is_packed_without_loss():
    blocks = [*every_kind().blocks, typed_line(r"\mathbf{F}=ma", True).block]
    passages = [Passage(block.box, 0.1, 1 / 3, block=block) for block in blocks]
    page = SeenPage((0, 0, 1, 1), [Findings(passages, [], np.eye(2), {"en": 0.1}, {"en"})])
    assert repr(again := unpacked(packed(page))) == repr(page)
    assert [passage.block for passage in again.sections[0].passages] == blocks
    assert unpacked(packed(page)[:-5]) is None


def test_the_shapes_of_glyphs_are_packed_without_loss():
    shapes = [own.tobytes() for own in np.random.default_rng(0).integers(-128, 128, (9, 16), np.int8)] + [b"", b"a"]
    symbols = tuple(Symbol("xy"[at % 2], _look=Look((0, 0, 1, 1), shape)) for at, shape in enumerate(shapes))
    line = Passage((0, 0, 1, 1), 0, 1, (Span("", (0, 0, 1, 1), Layout(symbols, ())),))
    (span,) = unpacked(packed(SeenPage(line.box, [Findings([line])]))).spans()
    assert [symbol._look.shape for symbol in span.layout.symbols] == shapes


def test_a_figure_from_a_photograph_loses_its_grain_but_a_pasted_one_nothing():
    smooth = np.add.outer(np.arange(200), np.arange(300))[..., None] // 3 + np.array([40, 30, 20])
    pixels = (smooth + np.random.default_rng(0).integers(0, 4, smooth.shape)).astype(np.uint8)
    block = Block(Kind.FIGURE, (0, 0, 300, 200), drawing=as_png(pixels))
    cut, pasted = (packed(SeenPage(block.box, [Findings([Passage(block.box, 0, u, block=block)])])) for u in (20, 0))
    assert len(cut) < len(pasted) / 10 and unpacked(pasted).sections[0].passages[0].block == block
    figure = Image.open(io.BytesIO(unpacked(cut).sections[0].passages[0].block.drawing.content))
    assert figure.format == "PNG" and np.abs(np.asarray(figure) - smooth).mean() < 3


@pytest.mark.parametrize("size", [0.003, 30])
def test_trimming_settles_no_symbol_and_keeps_its_place_at_any_scale(size):
    box = tuple((np.array([7, 9, 8, 10]) * size * 1.0123456789).tolist())
    symbols = tuple(Symbol("x", (0,), chance, (("y", 1e-7),), Look(box, b"a")) for chance in (0.999999, 1.0))
    page = SeenPage(box, [Findings([Passage(box, 0, 1, (Span("xx", box, Layout(symbols, ())),))])])
    likely, settled = next(trimmed(page).spans()).layout.symbols
    assert likely.probability < settled.probability == 1 and likely.alternatives == (("y", 1e-7),)
    assert likely._look.box != box == pytest.approx(likely._look.box, abs=size / 100)


def test_the_surface_of_a_page_is_packed_without_loss():
    ink = np.random.default_rng(0).random((13, 21)) < 0.3
    for surface in (
        Surface(np.eye(3, 5, dtype=np.float32)),
        Surface(np.zeros((0, 5)), (InkMap((0, 0, 4, 3), ink),) * 2),
    ):
        assert Surface.unpacked(surface.packed()).to_json() == surface.to_json()


def test_an_index_is_made_once_and_fetched_without_its_page(run, monkeypatch):
    Path("a.xopp").write_bytes(xournal(ONE, [], TWO))
    files = [named_file("a.xopp"), named_file("none.pdf")]
    with Cache() as cache:
        *first, error = indexed_pages(files, Settings(), cache, lambda seen: next(seen.spans()).text.encode())
        with monkeypatch.context() as patch:
            patch.setattr("hmmrec.conversion.reading.unpacked", None)
            again = list(indexed_pages(files[:1], Settings(), cache, None))
        for pages in (first, again):
            assert [(page.source, page.index) for page in pages] == [("a.xopp:1", b"2+3"), ("a.xopp:3", b"4+7")]
        assert next(again[1].seen().spans()).text == "4+7" and len(again[1].raw().content.strokes) == len(TWO)
    assert isinstance(error, InkError) and run.seen == [1, 3]


def test_json_names_the_language_of_a_page(run, monkeypatch):
    monkeypatch.setattr(SeenPage, "language", "it")
    Path("a.xopp").write_bytes(xournal(ONE))
    assert json.loads(run("convert", "a.xopp", "--to", "json", "--language", "it")[1])["pages"][0]["language"] == "it"


@pytest.fixture
def document(run, monkeypatch):
    monkeypatch.setattr(SeenPage, "arranged", lambda _: every_kind())
    Path("a.xopp").write_bytes(xournal(ONE))
    run(*CONVERT)
    return Path("out/a.md")


def test_an_edited_document_is_replaced_only_by_force(run, document):
    first = document.read_text()
    document.write_text("mine")
    note = "a.xopp: written to out/a.new.md, since out/a.md has been edited; --force replaces it\n"
    assert run(*CONVERT) == run(*CONVERT) == (0, "", note)
    assert document.read_text() == "mine" and "a-new-figure-1-1.svg" in Path("out/a.new.md").read_text()
    Path("out/a.new.md").write_text("mine too")
    assert "out/a.new2.md" in run(*CONVERT)[2] and Path("out/a.new.md").read_text() == "mine too"
    assert run(*CONVERT, "--force") == (0, "", "") and document.read_text() == first


def test_a_file_without_a_record_and_an_edited_figure_are_kept(run, document):
    Path("out/a.typ").write_text("mine")
    Path("out/a.typ.bak").write_text("older")
    Path("out/a-figure-1-1.svg").write_text("redrawn")
    assert run(*CONVERT, "--to", "typst")[0] == 0 and "Roots" in Path("out/a.typ").read_text()
    kept = {path.name: path.read_text() for path in Path("out").glob("*.bak*")}
    assert kept == {"a.typ.bak": "older", "a.typ.bak2": "mine", "a-figure-1-1.svg.bak": "redrawn"}
