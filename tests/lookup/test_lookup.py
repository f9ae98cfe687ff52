import dataclasses
import itertools
import json
import random
import shutil
import string
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmmrec
from hmmrec.errors import HmmrecWarning
from hmmrec.lookup import classifier as classifier_module
from hmmrec.notation.vocabulary import NAMED
from hmmrec.profiles import store
from hmmrec.storage.model_folder import SHIPPED
from hmmrec.training.synthesis.pen_font import write

SIGMA = [[(80, 0), (0, 0), (45, 50), (0, 100), (80, 100)]]
FOR_ALL = [[(0, 0), (40, 100), (80, 0)], [(16, 40), (64, 40)]]
EXISTS = [[(0, 0), (60, 0), (60, 100), (0, 100)], [(5, 50), (60, 50)]]
BOX_TIMES = [[(0, 0), (0, 90), (90, 90), (90, 0), (0, 0)], [(0, 0), (90, 90)], [(90, 0), (0, 90)]]
THEREFORE = [[(50, 0)], [(0, 80)], [(100, 80)]]
SEVEN = [[(0, 0), (60, 0), (22, 100)], [(18, 52), (62, 52)]]
UPRIGHT = [[(0, 0), (0, 100)]]
ROOT = [[(0, 60), (15, 52), (32, 100), (55, 0), (150, 0)]]
HOUSE = [[(0, 100), (0, 45), (50, 0), (100, 45), (100, 100), (0, 100)], [(38, 100), (38, 62), (62, 62), (62, 100)]]


@pytest.fixture(scope="module")
def classifier():
    return hmmrec.Classifier()


@pytest.fixture(scope="module")
def everything(classifier):
    return {match.latex: match for match in classifier.classify(SIGMA, nbest=10_000)}


@pytest.fixture
def teach(tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))

    def add(label, strokes):
        symbols = (hmmrec.Symbol(label, tuple(range(len(strokes)))),)
        store.add("ada", [store.Example(tuple(shaken(strokes, seed)), symbols) for seed in range(3)])

    return add


def shaken(strokes, seed):
    rng = np.random.default_rng(seed)
    return [np.array(points) + rng.normal(0, 2.5, (len(points), 2)) for points in strokes]


def commands(classifier, strokes, nbest=10):
    return [match.latex for match in classifier.classify(strokes, nbest)]


@pytest.mark.parametrize(
    ("strokes", "command"),
    [(FOR_ALL, r"\forall"), (EXISTS, r"\exists"), (BOX_TIMES, r"\boxtimes"), (THEREFORE, r"\therefore"), (SEVEN, "7")],
)
def test_a_symbol_is_named_in_any_stroke_order_and_direction(classifier, strokes, command):
    chance = random.Random(0)
    assert commands(classifier, strokes, 1) == [command]
    for _ in range(6):
        mixed = [points[:: chance.choice((1, -1))] for points in chance.sample(strokes, len(strokes))]
        assert commands(classifier, mixed, 1) == [command]


def test_lookalikes_stand_together_with_the_commoner_first(classifier):
    matches = classifier.classify(SIGMA)
    assert [match.latex for match in matches[:3]] == [r"\sum", r"\Sigma", r"\Upsigma"]
    assert matches[0].probability == matches[2].probability > 0.25
    assert len(matches) == 10


@pytest.mark.parametrize(
    ("latex", "unicode", "package", "mode"),
    [
        (r"\alpha", "α", None, "math"),
        (r"\boxtimes", "⊠", "amssymb", "math"),
        (r"\leq", "≤", None, "math"),
        (r"\hbar", "ℏ", None, "math"),
        (r"\mathcal{L}", "ℒ", None, "math"),
        (r"\mathbb{R}", "ℝ", "amssymb", "math"),
        (r"\mathds{R}", "ℝ", "dsfont", "math"),
        (r"\textschwa", "ə", "tipa", "text"),
        (r"\Upsigma", "Σ", "upgreek", "math"),
        (r"\AA", "Å", None, "text"),
        (r"\Bat", None, "marvosym", "text"),
        ("7", "7", None, "both"),
    ],
)
def test_a_match_has_its_character_package_and_mode(everything, latex, unicode, package, mode):
    match = everything[latex]
    assert (match.unicode, match.package, match.mode) == (unicode, package, mode)


def test_a_match_is_frozen(everything):
    with pytest.raises(dataclasses.FrozenInstanceError):
        everything["7"].latex = "1"


def test_every_command_of_detexify_is_known_with_digits_and_letters(everything, corpus):
    with open(corpus("detexify") / "symbols.jsonl") as lines:
        labels = {json.loads(line.partition(',"strokes"')[0] + "}")["label"] for line in lines}
    assert labels - set(everything) == {"\\\\", r"\--", r"\---", r"\----"}
    assert set(string.digits + string.ascii_letters) <= set(everything)


@given(
    st.lists(
        st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9)), min_size=1, max_size=8), min_size=1, max_size=5
    )
)
def test_any_strokes_give_distinct_commands_with_falling_probabilities(classifier, strokes):
    matches = classifier.classify(strokes, nbest=2000)
    probabilities = [match.probability for match in matches]
    assert len({match.latex for match in matches}) == len(matches)
    assert probabilities == sorted(probabilities, reverse=True)
    assert 0 < sum(probabilities) <= 1
    assert classifier.classify(strokes, nbest=3) == matches[:3]


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_place_and_size_do_not_matter(classifier, scale):
    moved = [(np.array(points) - 300) * scale for points in EXISTS]
    assert classifier.classify(moved) == classifier.classify(EXISTS)


def test_threads_get_the_same_answers(classifier):
    drawings = [SIGMA, FOR_ALL, EXISTS, SEVEN] * 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(classifier.classify, drawings)) == [classifier.classify(d) for d in drawings]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["crohme", "arithmetic", "school"])
def test_a_named_vocabulary_is_offered_in_its_own_spelling_but_for_the_symbols_with_no_shape(name):
    shapeless = {r"\longdiv", r"\overbrace", r"\underbrace", *(rf"\textcircled{{{n}}}" for n in range(1, 10))}
    limited = hmmrec.Classifier(name)
    assert sorted(commands(limited, ROOT, 1000)) == sorted(NAMED[name] - shapeless)
    assert commands(limited, ROOT, 1) == [r"\sqrt"]


def test_a_plain_digit_is_first_in_arithmetic_and_among_the_first_three_of_all(classifier):
    arithmetic = hmmrec.Classifier("arithmetic")
    drawings = [(digit, [stroke.points for stroke in write(digit)[0].strokes]) for digit in string.digits]
    for digit, strokes in [*drawings, ("1", UPRIGHT)]:
        assert commands(arithmetic, strokes, 1) == [digit]
        assert digit in commands(classifier, strokes, 3)


def test_the_signs_of_arithmetic_are_not_taken_for_digits():
    arithmetic = hmmrec.Classifier("arithmetic")
    for sign in ["(", ")", "/", "+", "-", "=", "<", ">", r"\times"]:
        assert commands(arithmetic, write(sign)[0], 1) == [sign]


def test_a_digit_that_moves_up_is_listed_once_and_displaces_no_command(classifier, everything):
    matches = classifier.classify(UPRIGHT, 10_000)
    assert (matches[0].latex, matches[2].latex) == (r"\mid", "1")
    assert sorted(match.latex for match in matches) == sorted(everything)
    assert all(before.probability >= after.probability for before, after in itertools.pairwise(matches))


def test_a_vocabulary_file_keeps_commands_apart_that_expressions_merge(tmp_path):
    path = tmp_path / "mine.txt"
    path.write_text("\\varnothing\r\n\\le\r\n\r\n\\Sigma\r\n\\nosuchthing\r\n", "utf-16")
    with pytest.warns(HmmrecWarning, match=r"mine\.txt: .* left out: \\nosuchthing$"):
        found = commands(hmmrec.Classifier(path), SIGMA)
    assert found[0] == r"\Sigma"
    assert sorted(found) == [r"\Sigma", r"\le", r"\varnothing"]


@pytest.mark.parametrize(("text", "cause"), [("\\nosuchthing", "knows none"), ("\n", "is empty"), (None, "No such")])
def test_a_useless_vocabulary_is_refused(tmp_path, text, cause):
    if text:
        (tmp_path / "v.txt").write_text(text)
    with pytest.raises(hmmrec.HmmrecError, match=rf"v\.txt: .*{cause}"):
        hmmrec.Classifier(tmp_path / "v.txt")


def test_what_is_not_one_symbol_is_refused(classifier):
    with pytest.raises(hmmrec.InkError, match="no strokes"):
        classifier.classify([])
    with pytest.raises(hmmrec.InkError, match="101 strokes are too many"):
        classifier.classify([[(x, 0), (x, 9)] for x in range(101)])
    with pytest.raises(ValueError, match="nbest"):
        classifier.classify(SIGMA, nbest=0)


def test_a_damaged_model_is_reported(tmp_path, monkeypatch):
    shutil.copytree(SHIPPED / "lookup", tmp_path / "lookup")
    manifest = tmp_path / "lookup/manifest.json"
    manifest.write_text(manifest.read_text().replace('"weights"', '"other"'))
    monkeypatch.setattr(classifier_module, "SHIPPED", tmp_path)
    with pytest.raises(hmmrec.ModelError, match="damaged: 'weights' is missing"):
        hmmrec.Classifier()


def test_a_profile_teaches_a_new_command_and_leaves_the_others(teach):
    teach(r"\house", HOUSE)
    taught = hmmrec.Classifier(profile="ada")
    best = taught.classify(shaken(HOUSE, 9))[0]
    assert (best.latex, best.unicode, best.package, best.mode) == (r"\house", None, None, None)
    assert commands(taught, FOR_ALL, 1) == [r"\forall"]
    assert r"\house" not in commands(hmmrec.Classifier("crohme", "ada"), HOUSE, 1000)


def test_a_profile_gives_a_known_command_the_writers_shape(teach):
    teach(r"\aleph", HOUSE)
    best = hmmrec.Classifier(profile="ada").classify(shaken(HOUSE, 9))[0]
    assert (best.latex, best.unicode) == (r"\aleph", "ℵ")


def test_a_taught_command_leads_its_lookalikes(teach):
    teach(r"\Sigma", SIGMA)
    teach(r"\sqrt", ROOT)
    taught = hmmrec.Classifier(profile="ada")
    assert commands(taught, SIGMA, 2) == [r"\Sigma", r"\sum"]
    assert commands(taught, ROOT, 2) == [r"\sqrt{}", r"\surd"]


@pytest.mark.filterwarnings("error")
def test_a_vocabulary_may_hold_only_taught_commands(teach, tmp_path):
    teach(r"\house", HOUSE)
    (tmp_path / "v.txt").write_text(r"\house")
    assert commands(hmmrec.Classifier(tmp_path / "v.txt", "ada"), SIGMA) == [r"\house"]


def test_an_unknown_profile_is_refused(teach):
    with pytest.raises(hmmrec.HmmrecError, match="no profile nobody"):
        hmmrec.Classifier(profile="nobody")
