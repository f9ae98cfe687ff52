"""What users stored with an earlier release must open whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.profiles import store
from hmmrec.storage import model_folder as folder
from hmmrec.training.synthesis.pictures import render

STORED = Path(__file__).parent / "stored"
HEART = [[[5, 10], [0, 4], [1, 1], [3, 0], [5, 3], [7, 0], [9, 1], [10, 4], [5, 10]]]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    copy = shutil.copytree(STORED / "1", tmp_path / "stored")
    monkeypatch.setenv("HMMREC_HOME", str(copy))
    return copy


def test_the_current_versions_have_a_folder():
    assert (STORED / str(folder.FORMAT_VERSION) / "neural").is_dir()
    assert (STORED / str(store.FORMAT_VERSION) / "profiles").is_dir()


@pytest.mark.parametrize(("kind", "probability"), [("classic", 0.997), ("neural", 0.545)])
def test_a_stored_model_reads_as_it_did(stored, kind, probability):
    (reading,) = hmmrec.Recognizer(stored / kind).recognize(stored / "ink.json")
    assert (reading.latex, reading.probability) == (r"\frac{b}{2}=a^{3}", pytest.approx(probability, abs=0.01))


@pytest.mark.parametrize("kind", ["classic", "neural"])
def test_a_stored_model_reads_a_picture(stored, kind):
    render(hmmrec.read(stored / "ink.json"), np.random.default_rng(0), pen=3, size=60).save(stored / "ink.png")
    (reading,) = hmmrec.Recognizer(stored / kind).recognize(stored / "ink.png")
    swapped = [r"\frac{a}{2}=b^{3}"] if kind == "classic" else []  # as release 0.1.0 read it with this tiny model
    assert reading.latex in [r"\frac{b}{2}=a^{3}", *swapped]


def test_a_model_of_version_3_and_a_profile_of_version_2_read_as_they_did(stored):
    (reading,) = hmmrec.Recognizer(STORED / "3" / "neural").recognize(stored / "ink.json", context=["b=a"])
    assert (reading.latex, reading.probability) == (r"\frac{b}{2}=a^{3}", pytest.approx(0.996, abs=0.01))
    shutil.copy(STORED / "2" / "profiles" / "bob.sqlite3", stored / "profiles")
    assert main(["adapt", "again", str(STORED / "2" / "bob.jsonl")]) == 0
    assert store.export("bob") == store.export("again") == (STORED / "2" / "bob.jsonl").read_text()
    kinds = {(bool(lesson.strokes), bool(lesson.symbols)) for lesson in store.load_lessons("bob")}
    assert kinds == {(True, False), (False, True), (False, False)}


def test_a_model_of_version_2_reads_as_it_did(stored):
    for profile in (None, "ann"):
        (reading,) = hmmrec.Recognizer(STORED / "2" / "neural", profile=profile).recognize(stored / "ink.json")
        assert (reading.latex, reading.probability) == (r"\frac{b}{2}=a^{3}", pytest.approx(0.996, abs=0.01))


@pytest.mark.parametrize("kind", ["classic", "neural"])
def test_a_stored_profile_teaches_stored_and_shipped_models(stored, kind):
    for model in (stored / kind, kind):
        recognizer = hmmrec.Recognizer(model, profile="ann")
        assert recognizer.recognize(HEART)[0].latex == r"\heartsuit"
        assert recognizer.recognize(stored / "ink.json")[0].latex == r"\frac{b}{2}=a^{3}"


def test_a_stored_profile_and_its_export_hold_the_same_ink(stored):
    def inks(text):
        return [{key: json.loads(line)[key] for key in ("label", "symbols", "strokes")} for line in text.splitlines()]

    assert main(["adapt", "again", str(stored / "ann.jsonl")]) == 0
    exported = inks((stored / "ann.jsonl").read_text())
    assert len(exported) == 2
    assert inks(store.export("ann")) == inks(store.export("again")) == exported
