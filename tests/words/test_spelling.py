"""The lexicon, and the search for words through a network's scores."""

import math

import numpy as np
import pytest
from letter_scores import view

from hmmrec.words import lexicon
from hmmrec.words.frames import LETTERS, pen_frames
from hmmrec.words.spelling import Speller, Weights

WORDS = lexicon.Lexicon(lexicon.build(["so $x$ is even"] * 5 + ["the sum is odd", "the sun"] * 3, ["théorème"]))


def read(*frames):
    return Speller(WORDS, LETTERS, Weights()).read(view(*frames), lexicon.START)


def test_the_lexicon_settles_a_doubtful_letter():
    (word,) = read("e", {"u": 0.7, "v": 0.3}, "e", "n")
    assert (word.text, word.known) == ("even", True)


def test_a_word_outside_the_lexicon_is_spelt_and_less_probable():
    known, unknown = read(*"odd Zyxx.")
    assert (known.text, unknown.text, unknown.known) == ("odd", "Zyxx.", False)
    assert unknown.probability < known.probability


def test_a_rival_word_is_an_alternative():
    (word,) = read("s", "u", {"m": 0.6, "n": 0.4})
    assert (word.text, word.alternatives[0][0]) == ("sum", "sun")


def test_no_alternative_of_a_word_holds_its_neighbour_too():
    scores = view("-", {" ": 0.7}, *"sum")
    scores[2, 0] = math.log(0.3)  # there may be no space
    first, second = Speller(WORDS, LETTERS, Weights()).read(scores, lexicon.START)
    assert (first.text, second.text) == ("-", "sum")
    assert "-sum" not in dict(first.alternatives) | dict(second.alternatives)


def test_one_capital_in_the_middle_of_a_word_is_not_believed():
    assert read("T", "h", {"E": 0.8, "e": 0.2})[0].text == "The"


def test_the_prior_knows_which_words_follow_a_formula():
    assert WORDS.after(lexicon.FORMULA, "is") > WORDS.after("odd", "is") > WORDS.after("odd", "xyz") == -math.inf
    assert "theoreme" in WORDS


@pytest.mark.parametrize("far", [0.1, 1e6])
def test_every_stroke_gets_frames_however_small_or_long(far):
    frames, owner = pen_frames([np.zeros((1, 2)), np.array([(1, 0), (1, far)]), np.ones((3, 2))])
    assert set(owner) == {0, 1, 2} and len(frames) < 500 and np.isfinite(frames).all()
