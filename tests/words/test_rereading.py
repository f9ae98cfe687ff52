"""Reading a doubtful word again at other sizes."""

from itertools import groupby, product

import numpy as np
import pytest
from letter_scores import view

from hmmrec.words import lexicon
from hmmrec.words.frames import LETTERS
from hmmrec.words.rereading import ctc_scores, reread
from hmmrec.words.spelling import Speller, Weights

SPELLER = Speller(lexicon.Lexicon(lexicon.build(["the sum", "the sun", "so"] * 3, [])), LETTERS, Weights())


def test_ctc_scores_add_up_every_alignment():
    rng = np.random.default_rng(0)
    views, spellings = [rng.dirichlet(np.ones(3), frames) for frames in (5, 3)], [[1], [1, 1], [2, 1, 2], [1, 1, 2]]
    expected = [
        [
            sum(
                own[range(len(own)), path].prod()
                for path in product(range(3), repeat=len(own))
                if [column for column, _ in groupby(path) if column] == spelling
            )
            for spelling in spellings
        ]
        for own in views
    ]
    assert np.exp(ctc_scores([np.log(own) for own in views], spellings)) == pytest.approx(np.array(expected))


def test_other_sizes_outvote_a_doubtful_letter_and_its_case():
    views = [view({"S": 0.9, "s": 0.1}, "u", {"n": 0.7, "m": 0.3}, " "), view(*"sum"), view(*"sum ")]
    (first,) = SPELLER.read(views[0], lexicon.START)
    second = reread(SPELLER, first, views, lexicon.START)
    assert (first.text, second.text) == ("Sun", "sum") and second.probability > first.probability


def test_a_word_that_the_first_size_lacks_can_win():
    views = [view("s", {"o": 0.9, "u": 0.01}, {"m": 0.001, " ": 0.99}), view(*"sum"), view(*"sum"), view(*"sum")]
    (first,) = SPELLER.read(views[0], "the")
    assert (first.text, reread(SPELLER, first, views, "the").text) == ("so", "sum")


def test_a_word_that_no_view_has_a_frame_for_stays_as_it_is():
    (first,) = SPELLER.read(view(*"so"), "the")
    assert reread(SPELLER, first, [view(), view()], "the") == first
