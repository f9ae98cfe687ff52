"""The counts by which the prior copies, against a naive count."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hmmrec.language.repeats import Context, repeat_inputs
from hmmrec.language.tokens import END, FIRST_LABEL

formulas = st.lists(st.integers(FIRST_LABEL, FIRST_LABEL + 2), min_size=1, max_size=9).map(lambda own: [*own, END])


def before(formula, place, length):
    return ([END, *formula[:place]][::-1] + [None] * length)[:length]


@given(formulas, st.lists(formulas, max_size=4))
def test_counts_are_those_of_earlier_places_and_of_the_page(formula, page):
    seen, counts = repeat_inputs(np.array([formula]), Context(page))
    for place in range(len(formula)):
        earlier = [(formula, at) for at in range(place)]
        elsewhere = [(other, at) for other in page for at in range(len(other))]
        kinds = [(earlier, length) for length in (0, 1, 2)] + [(elsewhere, length) for length in (0, 1, 2, 3, 5)]
        naive = [
            [
                sum(other[at] == token and before(other, at, n) == before(formula, place, n) for other, at in sources)
                for sources, n in kinds
            ]
            for token in seen
        ]
        assert counts[0, place].tolist() == naive


def test_the_shipped_prior_expects_what_the_page_has_said(recognizer):
    alphabet = recognizer._alphabet
    usual, odd = ([*(alphabet.tokens[alphabet.number[label]] for label in text), END] for text in ("2x+1", "2Q+7"))
    alone, on_page = (recognizer._model.language([usual, odd], context) for context in (None, Context([odd, odd])))
    assert alone[0] > alone[1] and on_page[0] < on_page[1]
