"""Which checks a picture's first reading gets. The thresholds are set here, so that the weights do not decide."""

import numpy as np
import pytest

from hmmrec.decoder import picture_readings
from hmmrec.pictures.detection import Detector, shipped_detector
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


@pytest.fixture
def checks(monkeypatch, recognizer):
    """Return a function that reads a view as if it were in doubt, and lists the checks that it got."""
    made, interpret, sight_again = [], picture_readings.interpret, Detector.sight_again
    monkeypatch.setattr(picture_readings, "interpret", lambda *own: made.append("traced") or interpret(*own))
    monkeypatch.setattr(Detector, "sight_again", lambda *own: made.append("scale") or sight_again(*own))

    def read(view, **thresholds):
        doubting = {"_SURE": 9, "_LIKELY": 9, "_LEAST_SHARE": 0, "_ILLEGIBLE": 0, "_OTHER_SCALES": (1.3, 1.4)}
        for name, value in (doubting | thresholds).items():
            monkeypatch.setattr(picture_readings, name, value)
        picture_readings.interpret_view(recognizer._model, recognizer._pixels, recognizer._alphabet, view, {})
        return made

    return read


@pytest.mark.parametrize(
    ("latex", "noise", "traced_at"), [(LONG, 0, [0]), (SHORT, 5, [-1]), (LONG, 5, []), (SHORT, 14, [])]
)
def test_the_grain_of_the_paper_decides_when_traced_strokes_are_read(checks, latex, noise, traced_at):
    made = checks(view_of(latex, noise))
    assert "scale" in made and made.count("traced") == len(traced_at)
    assert all(made[place] == "traced" for place in traced_at)


def test_a_sure_reading_is_not_checked(checks):
    assert checks(view_of(SHORT), _SURE=0, _LIKELY=0) == []


def test_two_scales_that_agree_need_no_third(checks):
    assert checks(view_of("2+3")).count("scale") == 1


def test_an_illegible_reading_is_not_tried_at_every_scale(checks):
    assert checks(view_of(SHORT), _ILLEGIBLE=1, _OTHER_SCALES=None).count("scale") <= 1


def test_a_second_sighting_leaves_out_blank_paper_and_keeps_the_pictures_coordinates():
    view = view_of(SHORT, margin=150)
    first = view.sighting
    again = shipped_detector().sight_again(view.grey, view.unit, first)
    assert again.lines.size < first.lines.size / 2
    assert again.places[again.odds > 0, :2] == pytest.approx(first.places[first.odds > 0, :2], abs=0.2 * view.unit)
