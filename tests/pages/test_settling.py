"""Deciding the formulas of a page together, by the shipped prior and its tuned weights."""

import numpy as np
import pytest

import hmmrec
from hmmrec.decoder.rivals import Glyph, Option, Rival, Rivals
from hmmrec.language.tokens import outline
from hmmrec.layout.edges import edges
from hmmrec.notation.document import Span
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.pages.lattice.open_spans import OpenSpan
from hmmrec.pages.lattice.settling import settled
from hmmrec.pages.parts import Passage
from hmmrec.training.synthesis.pen_font import write


def shape(name):
    vector = np.random.default_rng(list(name.encode())).normal(size=192)
    return vector / np.linalg.norm(vector)


@pytest.fixture
def decide(recognizer):
    """Return a function that settles formulas. Each is its LaTeX, or that with the doubts about some of its labels.

    A doubt is the name of the glyph's shape, another label, and what that one loses by its ink.
    """
    alphabet = recognizer._alphabet

    def option(label, score):
        return Option(
            label, score, alphabet.tokens[alphabet.number[label]], alphabet.frequencies[alphabet.number[label]]
        )

    def span(latex, doubts=None):
        layout, glyphs = to_layout(parse_latex(latex)), []
        for number, symbol in enumerate(layout.symbols):
            name, *other = (doubts or {}).get(symbol.label, (symbol.label,))
            options = option(symbol.label, 0), *([option(other[0], -other[1])] if other else [])
            glyphs.append(Glyph((number,), options, shape(name), (0, 0, 1, 1)))
        tree, allowed = edges(layout), tuple(tuple(range(len(glyph.options))) for glyph in glyphs)
        rival = Rival(tuple(glyphs), tree, tuple(outline(tree, [False] * len(tree))), (0,) * len(tree), allowed, 0.0)
        return OpenSpan(latex, (0, 0, 1, 1), layout, rivals=Rivals((rival,), 0.99), numbers=range(len(tree)))

    def decided(*formulas):
        passages = [Passage((0, 0, 1, 1), 0, 1, (span(*([own] if isinstance(own, str) else own)),)) for own in formulas]
        return [passage.spans[0] for passage in settled(passages, recognizer._model)]

    return decided


OTHERS = ("a+b=17", "3a-b=4", "b=5a-3", "7a=6+2b", "a=2b+9")


def test_the_letters_of_the_page_settle_a_doubtful_one(decide):
    doubtful = "2w+1=5", {"w": ("w", r"\omega", 0.3)}
    greek, latin = ([f"{letter} =2", f"a={letter} +3", f"b=4{letter} "] for letter in (r"\omega", "w"))
    assert decide(*OTHERS, *greek, ("2w+1=5", {"w": (r"\omega", r"\omega", 0.3)}))[-1].text == r"2\omega+1=5"
    assert decide(*OTHERS, *latin, doubtful)[-1].text == "2w+1=5"


def test_two_doubtful_symbols_are_overturned_at_once(decide):
    kets = r"|0\rangle+|b\rangle", r"a|0\rangle=|a\rangle", r"b|b\rangle"
    last = decide(*OTHERS, *kets, ("a107=b", {"1": ("|", "|", 0.5), "7": (r"\rangle", r"\rangle", 0.5)}))[-1]
    assert last.text == r"a|0\rangle=b"


def test_a_glyph_follows_those_drawn_like_it(decide):
    both = "k=a+2", "K=b+2", "a=3k", "b=3K", "k+K=1", "K+k=2"
    for label, other in ("kK", "Kk"):
        last = decide(*OTHERS, *both, (f"5{other}=8", {other: (label, label, 0.1)}))[-1]
        assert last.text == f"5{label}=8" and last.layout.symbols[1].alternatives[0][0] == other


def test_the_reading_that_lost_becomes_an_alternative(decide):
    last = decide(*OTHERS, ("x+y=4", {"x": ("x", "X", 0.0)}))[-1]
    assert type(last) is Span and {last.text, last.alternatives[0][0]} == {"x+y=4", "X+y=4"}
    assert last.alternatives[0][1] <= last.probability < 1 - last.alternatives[0][1] + 1e-9


def test_a_formula_or_two_stay_as_they_were_read(decide):
    assert [span.text for span in decide(r"\omega=1", ("w=1", {"w": (r"\omega", r"\omega", 0.0)}))] == [
        r"\omega=1",
        "w=1",
    ]


def converted(lines, mess=0.0):
    strokes = [
        s.points + np.array([0, 110 * n]) for n, line in enumerate(lines) for s in write(line, n, mess)[0].strokes
    ]
    return [span.text for block in hmmrec.convert(strokes).pages[0].blocks for line in block.lines for span in line]


def test_a_plain_page_keeps_its_reading():
    lines = ["2x+3y=17", "4x-5y=6", "a+b=8+x", "y=2x+9", "3a-b=4y", "7x=6+2b", "b=5a-3"]
    assert converted(lines) == lines


@pytest.mark.parametrize(
    "slip",
    [
        "3x^{2}+5x-8=2y+4",
        "3x^{2}-5x-7=2y+4",
        "3x^{3}+5x-7=2y+4",
        "3x^{2}+5y-7=2y+4",
        "3x+5x-7=2y+4",
        "3x^{2}+5x-1=2y+4",
    ],
)
def test_a_slip_in_copying_a_line_comes_out_as_it_was_written(slip):
    lines = ["3x^{2}+5x-7=2y+4"] * 3 + [slip, "3x^{2}+5x-7=2y+4"]
    assert converted(lines, mess=0.5) == lines


def test_the_reviser_lets_the_words_around_a_word_settle_it(recognizer):
    def word(text, *other):
        return Span(
            text, (0, 0, 1, 1), probability=0.55 if other else 1, alternatives=tuple((own, 0.4) for own in other)
        )

    lines = ["we must show that the limit exists", "so the sum of the series is finite", "this proves the first claim"]
    spans = [[*map(word, line.split())] for line in lines] + [
        [*map(word, ("if", "and")), word("any", "only"), word("if")]
    ]
    last = settled([Passage((0, 0, 1, 1), 0, 1, tuple(line)) for line in spans], recognizer._model)[-1].spans[2]
    assert last.text == "only" and last.alternatives[0][0] == "any"
    assert last.probability + last.alternatives[0][1] == pytest.approx(0.95)
