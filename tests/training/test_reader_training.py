"""The recipes for pictures, pages and words, each for a few steps on synthetic data."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.ink.cleaning import clean
from hmmrec.model import load_model
from hmmrec.model.pictures import PictureModel
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures.survey import Stuff
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.corpora.examples import from_aligned
from hmmrec.training.corpora.material import Material
from hmmrec.training.corpora.notes import read_notes, sure_formulas
from hmmrec.training.recipes.pages import PageMaterial, Run, train_survey, train_words
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.photos.aligning import Photograph, aligned
from hmmrec.training.synthesis.photos.real_pages import sheet_of
from hmmrec.training.synthesis.photos.writing import load_writing
from hmmrec.training.synthesis.pictures import render
from hmmrec.training.synthesis.stream import Stream
from hmmrec.words.reader import WordReader

FORMULAS = ["2x+3=17", r"\frac{a}{4}-5", "y=x^{2}+6", r"(a+b)=\sqrt{9}", r"\sum_{n=0}^{8}n"]


def picture(latex):
    return render(write(latex)[0], np.random.default_rng(0), pen=3)


def test_alignment_finds_each_symbol_and_refuses_a_wrong_label():
    pixels, grey = PictureModel(load_model(None)), np.asarray(picture(r"\frac{2}{2+2}"))
    crop = aligned(pixels, Photograph(grey, r"\frac{2}{2+2}"))
    bar, top, left, plus, right = crop.places[:, :2]
    assert top[1] < bar[1] < plus[1] and left[0] < plus[0] < right[0]
    assert aligned(pixels, Photograph(grey, "a-b=c")) is None


def test_train_on_labelled_pictures_gives_a_model_that_reads_with_its_own_networks(tmp_path, capsys):
    (tmp_path / "photos").mkdir()
    for number, latex in enumerate(FORMULAS):
        picture(latex).save(tmp_path / "photos" / f"{number}.png")
    (tmp_path / "photos" / "bad.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    rows = [f"{number}.png\t{latex}" for number, latex in enumerate(FORMULAS)]
    (tmp_path / "photos" / "labels.tsv").write_text("\n".join([*rows, "bad.png\tx"]))
    assert main(["train", str(tmp_path / "photos"), "--steps", "1", "--jobs", "1", "--out", str(tmp_path / "m")]) == 0
    messages = capsys.readouterr().err
    assert re.search("aligned [45] of 5 pictures", messages) and "bad.png" in messages
    recognizer = hmmrec.Recognizer(tmp_path / "m")
    assert recognizer.recognize(picture("2x+3=6"))[0].latex == "2x+3=6" and not recognizer._pixels.is_shipped


@pytest.fixture(scope="module")
def material(tmp_path_factory):
    path = tmp_path_factory.mktemp("words") / "words.jsonl"
    strokes = {word: [(2.7 * own.points).ravel().tolist() for own in write(word)[0].strokes] for word in ("so", "and")}
    path.write_text("\n".join(json.dumps({"label": word, "strokes": own}) for word, own in strokes.items()))
    inks = map(write, FORMULAS)
    examples = [from_aligned(clean([stroke.points for stroke in ink.strokes]), layout) for ink, layout in inks]
    stream = Stream(Material(examples, [len(examples)], formulas=[FORMULAS]))
    return PageMaterial(stream, load_writing(path), [["so", "$x=2$", "and", "$y$", "."]] * 2)


def test_the_word_recipe_writes_a_reader(material, tmp_path):
    train_words(material, material.writing, Run(tmp_path, steps=1), tmp_path / "words")
    reader = WordReader(ModelFolder(tmp_path / "words", kinds=None))
    scores = reader.from_pixels(np.zeros((40, 100), np.float32))
    assert np.exp(scores.letters).sum(axis=1) == pytest.approx(np.ones(25), abs=1e-3)
    assert "and" in reader.speller.lexicon


@pytest.fixture(scope="module")
def notes():
    return read_notes([Path(__file__).parents[2] / "corpora" / "sample-page.svg"])


def test_sure_formulas_of_a_page_become_examples(notes):
    found = [to_latex(example.layout()) for example in sure_formulas(notes, load_model(None).folder.labels)]
    assert "(x-2)^{2}=3" in found and not list(sure_formulas(notes, ["x", "="]))


def test_a_page_becomes_a_sheet_with_an_axis_through_each_line(notes):
    sheet = sheet_of(notes[0])
    assert {item.stuff for item in sheet.items} >= {Stuff.MATHS, Stuff.WORDS, Stuff.FIGURE}
    for item in (own for own in sheet.items if own.line >= 0):
        assert abs(np.median(item.shape.points[:, 1]) - sheet.axes[item.line][:, 1].mean()) < 0.6


def test_the_survey_recipe_goes_on_from_the_shipped_weights(material, notes, tmp_path):
    from hmmrec.storage.model_folder import SHIPPED

    start = ModelFolder(SHIPPED / "pages", kinds=None)
    train_survey(material, [], [], Run(tmp_path, start, steps=1), tmp_path / "pages", notes)
    given = {"pixels": np.random.default_rng(0).random((1, 3, 64, 64), np.float32)}
    before, after = (
        own.network("survey.onnx").run(None, given)[0] for own in (start, ModelFolder(tmp_path / "pages", None))
    )
    assert not np.array_equal(before, after) and np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.8
