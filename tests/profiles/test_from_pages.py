"""Teaching a profile from pages, in ink and in pictures."""

import copy
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from written_pages import save_page

import hmmrec
from hmmrec.cli import main
from hmmrec.formats.pages import pages_of
from hmmrec.ink.arrays import log_softmax
from hmmrec.pages.across.questions import with_labels
from hmmrec.profiles import store
from hmmrec.profiles.adapted_readers import KERNEL, frame_truths, kernel_of
from hmmrec.profiles.from_pages import teach
from hmmrec.profiles.mistakes import Kernel, Mistakes
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.pictures import render
from hmmrec.words.reader import shipped_word_reader

TESTS = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


def test_a_mistake_moves_only_what_looks_like_it():
    features = np.random.default_rng(0).normal(size=(3, 64)).astype(np.float32)
    scores = log_softmax(np.tile(np.float32([3, 0, 0]), (3, 1)))
    mistakes = Mistakes(features[:2], scores[:2], np.eye(3, dtype=np.float32)[[1, 0]], Kernel(5, 2, 12))
    assert mistakes.mended(features, scores).argmax(axis=1).tolist() == [1, 0, 0]


def test_the_frames_of_a_word_spell_it():
    truths = frame_truths(np.log(np.full((3, 3), 1 / 3, np.float32)), [1, 1])
    assert truths.argmax(axis=1).tolist() == [1, 0, 1] and truths.max(axis=1) == pytest.approx(1)


def test_a_symbol_corrected_in_a_picture_reads_rightly_afterwards_and_after_an_export():
    render(write("2x+3=x")[0], np.random.default_rng(0), True, 3).save("a.png")
    (span,) = hmmrec.convert("a.png").pages[0].blocks[0].lines[0]
    places = {at: r"\chi" for at, symbol in enumerate(span.layout.symbols) if symbol.label == "x"}
    assert teach("ann", next(pages_of("a.png")), [with_labels(span, places)]) == 1
    assert main(["profiles", "export", "ann", "ann.jsonl"]) == main(["adapt", "again", "ann.jsonl"]) == 0
    assert store.export("again") == store.export("ann")
    assert hmmrec.convert("a.png", profile="again").markdown.count(r"\chi") == 2


def test_adapt_takes_a_page_with_its_markdown(capsys):
    shutil.copy(TESTS / "pages/saved/words-and-formula.xopp", "a.xopp")
    Path("a.md").write_text("Let $x=3$ and $y=2x+1$\n")
    assert main(["adapt", "ann", "a.xopp"]) == 0
    assert "2 formulas and 2 words" in capsys.readouterr().out
    assert [lesson.text for lesson in store.load_lessons("ann")] == ["Let", "and"]
    assert store.label_counts("ann")["x"] == 2
    assert "$y=2x+1$" in hmmrec.convert("a.xopp", profile="ann").markdown


def test_adapt_takes_a_page_that_has_no_words_line_by_line(capsys):
    save_page(Path("notes/a.json"), ["$2x+3=17$", "$x=7$"], "$2x+3=17$\n$x=7$\n$a^2+b^2=c^2$")
    assert main(["adapt", "ann", "notes/a.json"]) == 0 and "2 formulas and 0 words" in capsys.readouterr().out


def test_a_model_may_bring_its_own_kernel():
    folder = shipped_word_reader().folder
    own = copy.copy(folder)
    own.manifest = {KERNEL: {"strength": 7}}
    assert kernel_of(own, Kernel(5, 1, 4)) == Kernel(5, 7, 4)
    own.manifest = {KERNEL: {"strength": "much"}}
    with pytest.raises(hmmrec.ModelError):
        kernel_of(own, Kernel(5, 1, 4))


def test_a_profile_of_format_1_keeps_its_samples_when_it_is_taught_a_word():
    shutil.copytree(TESTS / "stored/1/profiles", "profiles")
    before = store.export("ann")
    Path("word.jsonl").write_text('{"text": " io", "pen": [[[0, 0], [0, 1]]], "hmmrec_profile": 2}\n')
    assert main(["adapt", "ann", "word.jsonl"]) == 0
    assert store.export("ann").startswith(before) and json.loads(store.export("ann")[len(before) :])["text"] == "io"


def test_a_damaged_lesson_is_refused_by_its_line(capsys):
    Path("bad.jsonl").write_text('{"hmmrec_profile":2,"text":"x","boxes":[],"width":0,"grey":"!"}\n')
    assert main(["adapt", "ann", "bad.jsonl"]) == 1
    assert "bad.jsonl:1: not a word or a picture" in capsys.readouterr().err
