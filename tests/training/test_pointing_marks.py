"""The marks that are drawn on writing for training, and the sorter's batches that have them."""

import random
from itertools import islice

import numpy as np
import pytest

from hmmrec.ink.cleaning import clean
from hmmrec.pictures.survey import Stuff
from hmmrec.training.corpora.examples import from_aligned
from hmmrec.training.corpora.material import Material
from hmmrec.training.networks.sorter import SorterTask
from hmmrec.training.synthesis.annotations import annotation
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.photos.lines import Lines, Part, ReusedLines
from hmmrec.training.synthesis.photos.shapes import Shape
from hmmrec.training.synthesis.stream import Stream


@pytest.fixture(scope="module")
def example():
    ink, layout = write("2x+3=17-x")
    return from_aligned(clean([stroke.points for stroke in ink.strokes]), layout)


def test_a_mark_lies_near_its_line(example):
    rng, low, high = random.Random(0), example.paths.min(axis=(0, 1)), example.paths.max(axis=(0, 1))
    marks = [np.concatenate(mark) for _ in range(400) if (mark := annotation(list(example.paths), rng))]
    assert len(marks) > 250
    assert all(((points > low - 9) & (points < high + 9)).all() for points in marks)


@pytest.mark.usefixtures("small_batches")
def test_each_stroke_of_a_batch_of_marked_pages_has_its_own_neighbours(example, monkeypatch):
    monkeypatch.setattr(ReusedLines, "line", lambda *_: [Part(Shape.of(example.paths), None)])
    lines = Lines(Stream(Material([example], [1], formulas=[["x=3"]])), [], [], 0)
    batches = list(islice(SorterTask(ReusedLines(lines), [], []).batches(0), 8))
    assert any((batch["kinds"] == Stuff.MARK).any() for batch in batches)
    for batch in batches:
        is_itself = batch["near"] == np.arange(len(batch["near"]))[:, None]
        assert (is_itself == batch["between"][..., -2]).all()
