"""A page that is read stroke by stroke, beside the finished page."""

import numpy as np
import pytest

import hmmrec
from hmmrec.notation.document import Kind, Span
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pictures.frames import box_of
from hmmrec.training.synthesis.pen_font import write


def ink(latex, top):
    return [np.add(stroke.points, (0, top)) for stroke in write(latex)[0].strokes]


def lines(page):
    blocks = (block for block in page.blocks if block.kind not in (Kind.MARK, Kind.CROSSED_OUT))
    return [(block.kind, block.strokes, [[span.text for span in line] for line in block.lines]) for block in blocks]


def written(strokes, start, step=1):
    """Return a notebook after these strokes, which come `step` at a time after the first `start`, and its page."""
    notebook = hmmrec.Recognizer()._notebook()
    for count in (*range(start, len(strokes), step), len(strokes)):
        page = notebook.read(dict(enumerate(strokes[:count])))
    return notebook, page


def finished(strokes):
    return hmmrec.convert([points.tolist() for points in strokes]).pages[0]


def test_a_fraction_is_one_formula_although_its_numerator_was_written_before_its_bar():
    above = [points for row in range(6) for points in ink("2+3=5", 100 * row)]
    strokes = above + ink(r"\sum_{i=1}^n i=\frac{n(n+1)}{2}", 700)
    _, page = written(strokes, len(above))
    assert lines(page) == lines(finished(strokes))
    assert page.blocks[-1].lines[-1][0].strokes == tuple(range(len(above), len(strokes)))


def test_a_scrap_beside_a_line_is_read_again_with_it_however_far_from_the_pen(monkeypatch):
    def a_line_for_each(readers, strokes, *_, **__):
        seen.append(len(strokes))
        boxes = enumerate(map(box_of, strokes))
        return Findings([Passage(box, box[1], 10, (Span("word", box, strokes=(n,)),)) for n, box in boxes])

    seen = []
    monkeypatch.setattr("hmmrec.pages.notebook.find_in_ink", a_line_for_each)
    scrap, at_the_end = np.array([(0, -15), (10, -5)]), np.array([(310, 0), (320, 10)])
    written([*(np.array([(0, top), (300, top + 10)]) for top in range(0, 5000, 100)), scrap, at_the_end], 51)
    assert seen == [51, 3]


@pytest.mark.parametrize("name", ["geophysicslibrary-notes-p08", "max-wickham-interpolation-p01"])
def test_after_a_review_a_real_page_reads_as_it_does_when_finished(corpus, name):
    strokes = [stroke.points for stroke in hmmrec.read(corpus("note-pages") / f"{name}.xopp").strokes]
    notebook, _ = written(strokes, 5, step=9)
    assert notebook.needs_review
    assert lines(notebook.read(dict(enumerate(strokes)), review=True)) == lines(finished(strokes))
    assert not notebook.needs_review
