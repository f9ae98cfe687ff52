import random

import pytest

from hmmrec.features.geometry import group_boxes
from hmmrec.ink.cleaning import clean
from hmmrec.training.corpora.examples import from_aligned
from hmmrec.training.synthesis.dividers import divider
from hmmrec.training.synthesis.pen_font import write


def divided(latex):
    ink, layout = write(latex)
    example = from_aligned(clean([stroke.points for stroke in ink.strokes]), layout)
    box = group_boxes(example.paths, example.groups())
    return divider(example, box, random.Random(0)), dict(zip(example.labels, box, strict=True))


def test_a_divider_runs_down_before_the_last_column():
    line, box = divided(r"\begin{pmatrix}1&2&3\\4&5&6\end{pmatrix}")
    assert box["5"][2] < line[:, 0].mean() < box["6"][0] and line[0, 1] < box["3"][3] < box["6"][1] < line[-1, 1]


@pytest.mark.parametrize("latex", ["(1+2)", r"\begin{pmatrix}1&2\\4&5\end{pmatrix}"])
def test_other_brackets_get_none(latex):
    assert divided(latex)[0] is None
