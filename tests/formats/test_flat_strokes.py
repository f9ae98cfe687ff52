import json

import pytest

from hmmrec.errors import InkError
from hmmrec.formats import as_ink


@pytest.mark.parametrize(
    "strokes",
    [
        [[0, 50, 1, 52, 3, 55, 4, 59], [7, 7]],
        [[0, 50, 1, 52, 3, 55, 4, 59], [9, 50, 9, 52, 9, 55, 9, 59.5]],
        [[0, 50, 1, 52, 3, 55, 4, 59, 5, 60, 6, 64]],
    ],
)
def test_flat_strokes_are_pairs(strokes):
    ink = as_ink(json.dumps({"label": "a", "strokes": strokes}).encode())
    assert [stroke.points.ravel().tolist() for stroke in ink.strokes] == strokes


@pytest.mark.parametrize(
    "strokes",
    [
        [[1, 2, 100, 0], [3, 4, 108, 0]],  # the points of one stroke
        [list(range(8)), list(range(50, 58))],  # its columns
        [[0, 50, 900, 1, 52, 908, 3, 55, 916, 4, 59, 924]],  # with times
        [[0, 50, 900, 1, 1, 52, 908, 1, 3, 55, 916, 1]],  # and pressures
        [[0, 50, 1, 52, 3, 55, 4, 59, 5]],
    ],
)
def test_lists_that_may_be_something_else_are_refused(strokes):
    with pytest.raises(InkError, match="is not an \\(x, y\\) pair"):
        as_ink(strokes)
