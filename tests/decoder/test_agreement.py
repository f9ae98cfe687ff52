from dataclasses import replace

import numpy as np
import pytest

import hmmrec
from hmmrec.decoder import agreement
from hmmrec.decoder.agreement import agreements, label_doubts
from hmmrec.features.hands import hand_inputs
from hmmrec.ink.arrays import softmax
from hmmrec.ink.cleaning import clean
from hmmrec.model import load_model
from hmmrec.training.synthesis.pen_font import write

FIRST, SECOND, TORN = [0, -20, -20], [-20, 0, -20], [0, 0, -20]


def line(latex, seed=0):
    ink, truth = write(latex, seed)
    return [stroke.points for stroke in ink.strokes], sorted(tuple(symbol.strokes) for symbol in truth.symbols)


def doubts(scores):
    return softmax(scores) * (1 - softmax(scores))


def agreed(latex, *scores):
    strokes, groups = line(latex)
    scores = np.array(scores, np.float32)
    return agreements(clean(strokes), [groups], [scores], [doubts(scores)])[0]


def test_a_glyph_in_doubt_leans_to_the_label_of_one_written_alike():
    *sure, torn = agreed("44", FIRST, TORN)
    assert torn[0] > 0.1
    assert torn[0] + torn[1] == pytest.approx(0, abs=1e-4)
    assert not np.any(sure)


def test_and_away_from_the_label_of_one_written_otherwise():
    torn = agreed("b4", FIRST, TORN)[1]
    assert torn[1] > torn[0] + 0.1


@pytest.mark.parametrize("scores", [(FIRST, SECOND), ([-20, -20, 0], TORN), (TORN,)])
def test_no_network_runs_where_nothing_is_at_stake(monkeypatch, scores):
    monkeypatch.setattr(agreement, "shipped_hand_model", None)
    assert agreed("4" * len(scores), *scores) is None


def test_a_segmentation_is_scored_as_it_would_be_alone():
    strokes, groups = line("4b4")
    scores = np.array([FIRST, SECOND, TORN], np.float32)
    _, together = agreements(
        clean(strokes), [groups[1:], groups], [scores[1:], scores], [doubts(scores[1:]), doubts(scores)]
    )
    np.testing.assert_allclose(together, agreed("4b4", *scores), atol=1e-4)


def test_a_label_is_in_doubt_as_far_as_the_readings_dispute_it():
    ranks = [[0, 1, 2], [1, 2, 0]]
    found = label_doubts([[0, 1], [0, 2], [0, 1]], [0.4, 0.3, 0.2], ranks, 3)
    np.testing.assert_allclose(found, [[0, 0, 0], [0, 0.18, 0.18]], atol=1e-6)
    assert label_doubts([[0, 1], [0, 2]], [0.99, 0.01], ranks, 3) is None
    assert label_doubts([[0, 1], [0, 2]], [0.5, 0.5], [[0, 3, 1], [1, 2, 0]], 4) is None
    assert label_doubts([], [], ranks, 3) is None


def test_the_symbol_networks_features_serve_the_model_of_hands():
    strokes, groups = line("x=4b")
    paths = clean(strokes)
    view, _ = load_model(None).symbols(paths, [groups[1:], groups])
    afresh, shared = (hand_inputs(paths, groups[::-2], False, drawn) for drawn in (None, view.drawn))
    for name, array in afresh.items():
        np.testing.assert_allclose(shared[name], array, atol=1e-4)


def test_a_pinned_label_sways_the_glyphs_written_alike():
    def capitals(recognizer):
        total = 0.0
        for seed in range(5):
            strokes, groups = line("c+c", seed)
            last = recognizer.recognize(strokes, pins=[hmmrec.Pin(groups[0], "C")])[0].symbols[-1]
            total += dict([(last.label, last.probability), *last.alternatives]).get("C", 0)
        return total

    shipped, heavy, without = (hmmrec.Recognizer() for _ in range(3))
    tuning = shipped._model.tuning
    for recognizer, weight in ((heavy, 2.5), (without, 0)):
        recognizer._model.tuning = replace(tuning, weights=tuning.weights._replace(agreement=weight))
    assert capitals(shipped) > capitals(without) and capitals(heavy) > 2 * capitals(without)
