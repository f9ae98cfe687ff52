"""A picture whose first reading is in doubt is read again, at other scales and from its traced strokes."""

from dataclasses import replace

import numpy as np
import pytest

from hmmrec.decoder.picture_readings import interpret_view
from hmmrec.decoder.pictured import believe_pixels
from hmmrec.decoder.ranking import ranked_readings
from hmmrec.pictures.detection import shipped_detector
from hmmrec.pictures.frames import Frame
from hmmrec.pictures.views import View
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.pictures import render

SHORT, LONG = "2x+3=7", "2x+3=7+45-6x+23"


def view_of(latex, noise=0, margin=0):
    grey = np.pad(np.asarray(render(write(latex)[0], np.random.default_rng(1), pen=3)), margin, constant_values=255)
    inked = np.flatnonzero((grey < 128).any(axis=1))
    grey = (40 + 0.7 * grey + np.random.default_rng(0).normal(0, noise, grey.shape)).clip(0, 255).astype(np.uint8)
    return View(grey, Frame(0, (0, 0), 1, grey.shape[::-1]), float(np.ptp(inked)))


def read(recognizer, view):
    found = interpret_view(recognizer._model, recognizer._pixels, recognizer._alphabet, view, {})
    return ranked_readings(found, 1)[0].latex


@pytest.mark.parametrize("noise", [0, 5, 14])
@pytest.mark.parametrize("latex", [SHORT, LONG])
def test_a_formula_is_read_on_clean_and_on_grainy_paper(recognizer, latex, noise):
    assert read(recognizer, view_of(latex, noise)) == latex


def test_reading_again_mends_a_wrong_guess_at_the_size_of_the_writing(recognizer):
    """The paper is too grainy for tracing, so only another scale can help."""
    first = final = 0
    for latex in (SHORT, LONG, "a+b=9", "5y-4=8"):
        for error in (0.36, 0.42, 2.2, 2.6):
            view = view_of(latex, noise=14)
            view = replace(view, unit=error * view.unit)
            belief = believe_pixels(recognizer._pixels, recognizer._alphabet, view.sighting, view.strokes, {})
            first += bool(belief) and "".join(belief.labels) == latex
            final += read(recognizer, view) == latex
    assert final > first


def test_a_second_sighting_leaves_out_blank_paper_and_keeps_the_pictures_coordinates():
    view = view_of(SHORT, margin=150)
    first = view.sighting
    again = shipped_detector().sight_again(view.grey, view.unit, first)
    assert again.lines.size < first.lines.size / 2
    assert again.places[again.odds > 0, :2] == pytest.approx(first.places[first.odds > 0, :2], abs=0.2 * view.unit)
