from dataclasses import replace

import numpy as np
import pytest

import hmmrec
from hmmrec.decoder.hand import agreement
from hmmrec.ink.cleaning import clean
from hmmrec.model import load_model
from hmmrec.training.synthesis.pen_font import write

FIRST, SECOND, TORN = [0, -20, -20], [-20, 0, -20], [0, 0, -20]


def line(latex, seed=0):
    ink, truth = write(latex, seed)
    return [stroke.points for stroke in ink.strokes], sorted(tuple(symbol.strokes) for symbol in truth.symbols)


def agreed(latex, *scores):
    strokes, groups = line(latex)
    (view,) = load_model(None).symbols(clean(strokes), [groups])
    return agreement(view.shapes, np.array(scores, np.float32))


def test_a_glyph_in_doubt_leans_to_the_label_of_one_written_alike():
    *sure, torn = agreed("44", FIRST, TORN)
    assert torn[0] > 0.1
    assert torn[0] + torn[1] == pytest.approx(0, abs=1e-4)
    assert sure[0][0] == pytest.approx(0, abs=1e-4)


def test_and_away_from_the_label_of_one_written_otherwise():
    torn = agreed("b4", FIRST, TORN)[1]
    assert torn[1] > torn[0] + 0.1


def test_a_glyph_is_no_evidence_for_itself():
    assert not agreed("4", TORN).any()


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
