"""Deciding the labels of a page's symbols together."""

import numpy as np
import pytest

import hmmrec
from hmmrec.model.hands import Looks
from hmmrec.notation.document import Span
from hmmrec.notation.layout import RIGHT, Layout, Relation, Symbol
from hmmrec.pages import one_hand
from hmmrec.training.synthesis.pen_font import write


def decided(*glyphs, frequencies=None):
    """Each glyph is the number of its shape, and its labels' probabilities, best first."""
    symbols = [Symbol(next(iter(own)), (), next(iter(own.values())), tuple(own.items())[1:]) for _, own in glyphs]
    looks = Looks(np.eye(4)[[shape for shape, _ in glyphs]], np.full((len(glyphs), 2), -3.0))
    return one_hand.relabelled(symbols, looks, frequencies or {})


def labels(*glyphs, **options):
    return "".join(symbol.label for symbol in decided(*glyphs, **options))


N, DOUBTFUL = (0, {"n": 0.99, "m": 0.01}), (1, {"n": 0.65, "m": 0.35})


def test_a_second_way_of_writing_n_is_an_m():
    assert labels(*[N] * 5, *[DOUBTFUL] * 4) == "nnnnnmmmm"


def test_without_another_n_it_stays_one():
    assert labels(*[DOUBTFUL] * 4, (2, {"x": 0.9, "y": 0.1})) == "nnnnx"


def test_a_writer_may_have_two_plain_ways_of_writing_a_letter():
    assert labels(*[N] * 5, *[(1, {"n": 0.995, "m": 0.005})] * 4) == "n" * 9


def test_a_doubtful_glyph_follows_those_drawn_like_it():
    *_, last = decided(*[(0, {"k": 0.9, "K": 0.1})] * 4, (0, {"K": 0.55, "k": 0.45}))
    assert last.label == "k" and last.alternatives[0][0] == "K"
    assert last.probability + last.alternatives[0][1] == pytest.approx(1)


def test_a_rare_label_needs_more_evidence():
    glyphs = [(0, {r"\kappa": 0.6, "k": 0.4})] * 3
    assert labels(*glyphs) == r"\kappa" * 3
    assert labels(*glyphs, frequencies={r"\kappa": -8.5, "k": -5}) == "kkk"


def test_no_label_is_given_that_would_change_the_tree():
    assert labels(*[(0, {r"\sum": 0.9, "E": 0.1})] * 4, (0, {"E": 0.55, r"\sum": 0.45})).endswith("E")


def test_the_earlier_reading_becomes_an_alternative():
    layout = Layout((Symbol("2", (0,)), Symbol("n", (1,), 0.6, (("m", 0.4),))), (Relation(0, 1, RIGHT),))
    span = Span("2n", (0, 0, 1, 1), layout, (0, 1), 0.5, (("2m", 0.3),))
    new = one_hand._with_symbols(span, {1: Symbol("m", (1,), 0.8, (("n", 0.2),))})
    assert (new.text, [text for text, _ in new.alternatives]) == ("2m", ["2n"])
    assert new.alternatives[0][1] < new.probability <= span.probability


def test_a_plain_page_keeps_its_reading(monkeypatch):
    lines, counts = ["2x+3y=17", "4x-5y=6", "a+b=8+x", "y=2x+9", "3a-b=4y", "7x=6+2b", "b=5a-3"], []
    relabelled = one_hand.relabelled
    monkeypatch.setattr(one_hand, "relabelled", lambda own, *rest: counts.append(len(own)) or relabelled(own, *rest))
    strokes = [s.points + np.array([0, 110 * n]) for n, line in enumerate(lines) for s in write(line)[0].strokes]
    blocks = hmmrec.convert(strokes).pages[0].blocks
    assert [span.text for block in blocks for line in block.lines for span in line] == lines
    assert counts[0] > 30
