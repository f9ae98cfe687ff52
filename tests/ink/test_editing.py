import math

import numpy as np

from hmmrec.ink.editing import closed_up, cut, turned


def bar(left, right):
    return np.array([[left, 0.0], [right, 1.0]])


def test_a_cut_drops_what_lies_between_its_two_places():
    first, second = cut(np.array([[0.0, 0], [4, 0], [4, 6]]), 0.2, 0.7)
    np.testing.assert_allclose(first, [[0, 0], [2, 0]])
    np.testing.assert_allclose(second, [[4, 3], [4, 6]])


def test_a_clockwise_turn_takes_right_to_down():
    np.testing.assert_allclose(turned([np.array([[2.0, 0]])], math.pi / 2)[0], [[0, 1]], atol=1e-12)


def test_the_place_of_crossed_out_ink_closes_to_an_ordinary_gap():
    kept = closed_up([bar(0, 1), bar(5, 6), bar(7, 8)], [bar(2, 4)])
    assert [points[0, 0] for points in kept] == [0, 2, 4]


def test_nothing_moves_where_other_ink_shares_the_columns():
    kept = closed_up([bar(0, 1), bar(0, 6), bar(5, 6)], [bar(2, 4)])
    assert [points[0, 0] for points in kept] == [0, 0, 5]
