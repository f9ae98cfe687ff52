"""A page that is read stroke by stroke, beside the finished page."""

import numpy as np
import pytest

import hmmrec
from hmmrec.notation.document import Kind, Span
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pictures.frames import box_of
from hmmrec.recognizer import page_reader
from hmmrec.training.synthesis.pen_font import write


def ink(latex, top):
    return [np.add(stroke.points, (0, top)) for stroke in write(latex)[0].strokes]


def lines(page):
    blocks = (block for block in page.blocks if block.kind not in (Kind.MARK, Kind.CROSSED_OUT))
    return [(block.kind, block.strokes, [[span.text for span in line] for line in block.lines]) for block in blocks]


def written(strokes, start, step=1):
    """Return a notebook after these strokes, which come `step` at a time after the first `start`, and its page."""
    notebook = page_reader(hmmrec.Recognizer()).notebook()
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


@pytest.mark.parametrize(
    ("corner", "expected"),
    [((300, 0), {"line 0", "scrap"}), ((300, 15), {"line 1"}), ((300, 22), {"line 1", "line 2"})],
)
def test_a_stroke_has_its_own_line_read_again_with_any_scraps_or_else_the_lines_around(monkeypatch, corner, expected):
    def by_level(readers, strokes, *_, **__):
        levels = [points[0, 1] for points in strokes.values()]
        seen[:] = levels
        groups = (tuple(n for n, own in zip(strokes, levels, strict=True) if own == level) for level in set(levels))
        boxes = ((box_of(np.concatenate([strokes[n] for n in group])), group) for group in groups)
        return Findings([Passage(box, box[1], 10, (Span("word", box, strokes=group),)) for box, group in boxes])

    seen, names = [], {-15: "scrap"} | {15 * row: f"line {row}" for row in range(5)}
    monkeypatch.setattr("hmmrec.pages.notebook.read_ink", by_level)
    corners = [(0, -15), *((left, 15 * row) for row in range(5) for left in range(0, 300, 30)), corner]
    strokes = [np.add(own, [(0, 0), (10, 10)]) for own in corners]
    written(strokes, len(strokes) - 1)
    assert {names[level] for level in seen[:-1]} == expected


@pytest.mark.parametrize("name", ["geophysicslibrary-notes-p08", "max-wickham-interpolation-p01"])
def test_after_a_review_a_real_page_reads_as_it_does_when_finished(corpus, name):
    strokes = [stroke.points for stroke in hmmrec.read(corpus("note-pages") / f"{name}.xopp").strokes]
    notebook, _ = written(strokes, 5, step=9)
    assert notebook.needs_review
    assert lines(notebook.read(dict(enumerate(strokes)), review=True)) == lines(finished(strokes))
    assert not notebook.needs_review
