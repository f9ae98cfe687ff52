"""The recipes for pictures, pages and words, each for a few steps on synthetic data."""

import json
import re

import numpy as np
import pytest
import torch
from written_pages import LINES, save_page

import hmmrec
from hmmrec.cli import main
from hmmrec.features.neighbours import in_letters, sorter_inputs
from hmmrec.features.passages import passage_inputs
from hmmrec.ink.cleaning import clean
from hmmrec.model import load_model
from hmmrec.model.pictures import PictureModel
from hmmrec.pictures.contrast import grey_of, inkiness
from hmmrec.pictures.detection import DETECTOR, detector_input, resized
from hmmrec.pictures.peaks import UNIT, find_peaks
from hmmrec.pictures.survey import Stuff
from hmmrec.pictures.views import formula_views
from hmmrec.storage.model_folder import SHIPPED, ModelFolder
from hmmrec.training.aligning.layouts import passages_of, photo_of, sheet_of
from hmmrec.training.aligning.lessons import bands, by_writer, written_lines
from hmmrec.training.aligning.pages import Aligner, align_pages
from hmmrec.training.aligning.photographs import Photograph, aligned
from hmmrec.training.corpora.examples import from_aligned
from hmmrec.training.corpora.material import Material
from hmmrec.training.corpora.transcribed import transcribed_pages
from hmmrec.training.networks.export import load_weights
from hmmrec.training.networks.pictures.detector import Detector
from hmmrec.training.networks.pictures.survey import RealPages
from hmmrec.training.networks.words_task import RealLines
from hmmrec.training.recipes.pages import (
    Layouts,
    PageMaterial,
    lexicon_of,
    train_order,
    train_sorter,
    train_survey,
    train_words,
    write_pages,
    write_words,
)
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.photos.writing import load_writing
from hmmrec.training.synthesis.pictures import render
from hmmrec.training.synthesis.stream import Stream
from hmmrec.words.reader import WordReader
from hmmrec.words.spelling import Weights
from tools.models import build_readers

pytestmark = pytest.mark.usefixtures("small_batches")
FORMULAS = ["2x+3=17", r"\frac{a}{4}-5", "y=x^{2}+6", r"(a+b)=\sqrt{9}", r"\sum_{n=0}^{8}n"]


def picture(latex):
    return render(write(latex)[0], np.random.default_rng(0), pen=3)


def test_the_shipped_detector_gives_what_pytorch_gives():
    folder, network = ModelFolder(SHIPPED / "pictures", kinds=None), Detector().eval()
    load_weights(network, folder.read(DETECTOR), DETECTOR)
    ink = write(FORMULAS[3])[0]
    (view,) = formula_views(grey_of(np.asarray(render(ink, np.random.default_rng(0), rough=True))))
    pixels = detector_input(inkiness(resized(view.grey, UNIT / view.unit), UNIT))
    with torch.no_grad():
        expected = [own.numpy() for own in network(torch.from_numpy(pixels))]
    found = folder.network(DETECTOR).run(None, {"pixels": pixels})
    for ours, theirs in zip(found, expected, strict=True):
        assert np.abs(ours - theirs).mean() < 0.1 * theirs.std()
    (places, _), (exact, _) = (find_peaks(maps[0], 0.5) for maps, *_ in (found, expected))
    assert len(places) == 8
    apart = np.abs(np.sort(places, axis=0) - np.sort(exact, axis=0)) / UNIT
    assert apart[:, :2].max() < 0.05 and apart[:, 2:].max() < 0.1  # the anchors, and the boxes' sides


@pytest.mark.parametrize("file", ["pictures/detector", "pictures/judge", "pages/sorter", "words/pen", "words/pixels"])
def test_a_shipped_network_is_rounded_as_its_recipe_rounds_it(file):
    operator = b"DynamicQuantizeMatMul" if file == "pictures/judge" else b"QLinearConv"
    assert operator in (SHIPPED / f"{file}.onnx").read_bytes()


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
    assert (
        main(
            [
                "train",
                str(tmp_path / "photos"),
                "--steps",
                "2",
                "--rounds",
                "2",
                "--jobs",
                "1",
                "--out",
                str(tmp_path / "m"),
            ]
        )
        == 0
    )
    messages = capsys.readouterr().err
    assert len(re.findall("aligned [45] of 5 pictures", messages)) == 2 and "bad.png" in messages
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


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    for name in ("ann-1.json", "bob-1.png"):
        save_page(folder / name)
    return align_pages(transcribed_pages(folder, []), Aligner(), 1, [])


def test_the_word_recipe_learns_from_pages_and_writes_a_reader(material, pages, tmp_path, capsys):
    real = RealLines(by_writer(pages, written_lines), by_writer(pages, bands))
    assert (
        [part.text for part in real.written[0][0]]
        == [own.text for own in real.pictured[0][0].stretches]
        == ["let", None]
    )
    files = train_words(material, real, {"pages": real}, Plan(steps=1), tmp_path)
    write_words(files | lexicon_of("en", ["so $x$ and"], {}), Weights(), tmp_path / "words")
    assert capsys.readouterr().err.count("step 1 of 1") == 2
    reader = WordReader(ModelFolder(tmp_path / "words", kinds=None))
    scores = reader.from_pixels(np.zeros((40, 100), np.float32))
    assert np.exp(scores.letters).sum(axis=1) == pytest.approx(np.ones(25), abs=1e-3)
    assert "and" in reader.speller.lexicon


def test_a_page_becomes_a_sheet_with_an_axis_through_each_line(pages):
    sheet = sheet_of(pages[0])
    assert {item.stuff for item in sheet.items} == {Stuff.MATHS, Stuff.WORDS} and len(sheet.axes) == len(LINES)
    for line, ends in enumerate(sheet.axes):
        points = np.concatenate([item.shape.points for item in sheet.items if item.line == line])
        assert abs(np.median(points[:, 1]) - ends[:, 1].mean()) < 0.5


def test_the_page_recipe_goes_on_from_the_shipped_weights(material, pages, tmp_path):
    start, real = ModelFolder(SHIPPED / "pages", kinds=None), RealPages([[sheet_of(pages[0])]], [[photo_of(pages[1])]])
    plan, passages = Plan(start, steps=1), passages_of(pages[0])
    files = train_order([[passages]], [passages], plan, tmp_path)
    for train in (train_survey, train_sorter):
        files |= train(material, Layouts(real, real), plan, tmp_path)
    write_pages(start, files, {}, tmp_path / "pages")
    for name, given in {
        "survey.onnx": {"pixels": np.random.default_rng(0).random((1, 3, 64, 64), np.float32)},
        "sorter.onnx": sorter_inputs(in_letters(clean(pages[0].strokes))),
        "order.onnx": passage_inputs([[passage.placed for passage in passages]], [True]),
    }.items():
        before, after = (
            own.network(name).run(None, given)[0] for own in (start, ModelFolder(tmp_path / "pages", None))
        )
        assert not np.array_equal(before, after) and np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.8


def test_a_changed_corpus_of_ink_starts_another_run(tmp_path, monkeypatch):
    monkeypatch.setattr(build_readers, "corpus", lambda name: str(tmp_path / "empty"))
    (tmp_path / "empty").mkdir()
    keys = set()
    for label in ("a+b", "a+b", "a-b"):
        (tmp_path / "more.txt").write_text(label)
        keys.add(build_readers._Corpora([str(tmp_path / "more.txt")], [], 1).key())
    assert len(keys) == 2
