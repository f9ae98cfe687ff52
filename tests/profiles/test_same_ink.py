"""A sample that was taught reads as it was taught."""

import numpy as np
import pytest

import hmmrec
from hmmrec.ink.cleaning import clean
from hmmrec.notation.layout import Symbol
from hmmrec.profiles import store
from hmmrec.profiles.same_ink import SameInk
from hmmrec.profiles.store import Example
from hmmrec.training.synthesis.pen_font import write

STROKES = tuple(stroke.points for stroke in write("2+3=5")[0].strokes)


@pytest.mark.parametrize("label", ["z", "k", r"\alpha"])
def test_the_ink_of_a_sample_keeps_its_label_when_it_is_moved_and_scaled(label, tmp_path, monkeypatch):
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    store.add("ann", [Example(STROKES, (Symbol(label, (0,)),), None)])
    moved = [(3 * stroke + 70).tolist() for stroke in STROKES]
    assert hmmrec.Recognizer(profile="ann").recognize(moved)[0].latex == f"{label}+3=5"


def test_a_glyph_that_is_only_alike_is_not_the_same_ink():
    same = SameInk([Example(STROKES, (Symbol("z", (0,)),), None)])
    assert same.find(clean(STROKES)) == {(0,): "z"}
    assert same.find(clean([stroke * (1.03, 1) for stroke in STROKES])) == {}


def test_a_dot_or_a_straight_stroke_is_never_the_same_ink():
    strokes = (*STROKES, np.array([[0.0, 0.0], [9.0, 0.0]]), np.array([[4.0, 4.0]]))
    symbols = Symbol("-", (len(STROKES),)), Symbol(".", (len(STROKES) + 1,))
    assert SameInk([Example(strokes, symbols, None)]).find(clean(strokes)) == {}
