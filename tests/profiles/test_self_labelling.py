from dataclasses import replace

import pytest

import hmmrec
from hmmrec.model import load_model
from hmmrec.notation.layout import Symbol
from hmmrec.profiles import store
from hmmrec.profiles.adaptation import _samples
from hmmrec.profiles.self_labelling import surrounding_symbols
from hmmrec.training.synthesis.pen_font import write


@pytest.fixture(scope="module")
def model():
    return load_model(None)


def corrected(latex, corrections, seed=0):
    """Return a formula's ink with labels for the symbols at some places only."""
    ink, layout = write(latex, seed)
    symbols = tuple(Symbol(label, layout.symbols[place].strokes) for place, label in corrections.items())
    return store.Example(tuple(stroke.points for stroke in ink.strokes), symbols)


def labels(model, *examples):
    return ["".join(symbol.label for symbol in own) for own in surrounding_symbols(model, examples)]


@pytest.mark.parametrize("label", ["q", r"\heartsuit"])
def test_the_ink_around_a_correction_is_read(model, label):
    assert labels(model, corrected("2+3=4", {4: label})) == ["2+3="]


def test_strokes_that_two_symbols_share_are_no_samples_and_the_rest_is_read(model):
    example = corrected("2+3=4", {0: "q", 4: "d"})
    joined = replace(example, symbols=(*example.symbols, Symbol("x", example.symbols[1].strokes)))
    assert set(_samples(model, [joined])) == set("q+3=")


def test_the_classic_model_reads_it_too():
    (read,) = labels(load_model("classic"), corrected("2+3=4", {4: "q"}))
    assert set("+=") <= set(read) <= set("2+3=")


def test_a_fully_labelled_ink_is_not_read(model, monkeypatch):
    monkeypatch.delattr("hmmrec.profiles.self_labelling.search_page")
    assert labels(model, corrected("2+3", dict(enumerate("2+3")))) == [""]


def test_a_mistake_left_uncorrected_is_not_learned(model):
    assert labels(model, corrected("2+3=3", {2: "3"})) == ["2+=3"]
    assert labels(model, corrected("2+3=3", {2: "z"})) == ["2+="]
    assert labels(model, corrected("2+3=4", {0: "2"}, seed=1), corrected("2+3=3", {2: "z"})) == ["+=4", "2+="]


def test_the_strokes_of_a_growing_sheet_count_once(model):
    later = corrected("2+3=4", {2: "3"})
    earlier = store.Example(later.strokes[:4], (Symbol("2", (0,)),))
    assert labels(model, earlier, later) == ["", "+=4"]


def test_a_mistake_corrected_before_the_sheet_grew_is_not_learned(model):
    earlier, later = corrected("2+3=3", {2: "z"}), corrected("2+3=3", {0: "2"})
    assert labels(model, replace(earlier, strokes=earlier.strokes[:4]), later) == ["", "+="]


def test_only_the_latest_inks_are_read(model, monkeypatch):
    examples = [corrected("2+3=4", {0: "2"}, seed) for seed in range(3)]
    monkeypatch.setattr("hmmrec.profiles.self_labelling._STROKES_READ", 2 * len(examples[0].strokes))
    assert labels(model, *examples) == ["", "+3=4", "+3=4"]


def test_a_doubtful_symbol_is_no_sample():
    model, example = load_model(None), corrected("2+x", {0: "2"})
    assert labels(model, example) == ["+x"]
    model.tuning = replace(model.tuning, calibration=model.tuning.calibration._replace(symbol_offset=-20))
    assert labels(model, example) == [""]


def test_the_models_labels_never_displace_the_writers(model, monkeypatch):
    monkeypatch.setattr("hmmrec.profiles.adaptation._SAMPLES_PER_LABEL", 2)
    samples = _samples(model, [corrected("3", {0: "3"}, seed=1), corrected("2+3=3", {0: "2"})])
    assert [sample.given for sample in samples["3"]] == [False, True]


def test_a_correction_teaches_how_its_neighbours_are_written(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    lesson = corrected("2+9=9", {0: "2"})
    store.add("around", [lesson])
    store.add("alone", [replace(lesson, strokes=lesson.strokes[:1])])
    nine = corrected("9", {}, seed=5).strokes
    around, alone = (hmmrec.Recognizer(profile=name).recognize(nine)[0] for name in ("around", "alone"))
    assert around.latex == "9"
    assert 1 - around.probability < 0.7 * (1 - alone.probability)
    assert store.label_counts("around") == {"2": 1}
