"""Reading pictures from their pixels. Those in `saved` are synthetic."""

import dataclasses
import random
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

import hmmrec
from hmmrec.cli import main
from hmmrec.pictures.frames import Frame
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.fonts import printed_formula
from hmmrec.training.synthesis.photos.shapes import Shape
from hmmrec.training.synthesis.pictures import render

SAVED = Path(__file__).parent / "saved"
QUADRATIC = r"x=\frac{-b\pm\sqrt{b^{2}-4ac}}{2a}"
WORKING = r"\begin{aligned} 2x+3 & =11 \\ 2x & =8 \\ x & =4 \end{aligned}"


def picture(latex, rough=False):
    return render(write(latex)[0], np.random.default_rng(1), rough, pen=3)


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        *((name, QUADRATIC) for name in ("sideways.jpg", "dark-desk.jpg", "red-margin.jpg", "window-edge.png")),
        ("colour-picture.png", "2x+3=7"),
        ("crop-with-cut-neighbours.png", "2x=8"),
        ("printed-question-written-answer.jpg", "x=4"),
        ("scribbled-out-number.jpg", "x=14"),
    ],
)
def test_a_picture_is_taken_as_it_comes(recognizer, name, latex):
    assert recognizer.recognize(SAVED / name)[0].latex == latex


@pytest.mark.parametrize("name", ["scan-with-broken-ruling.png", "scan-with-dark-ruling.png"])
def test_the_ruling_of_a_scan_adds_nothing_to_its_working(recognizer, name):
    assert recognizer.recognize(SAVED / name)[0].latex == WORKING


@pytest.mark.parametrize("degrees", [90, 180, 270, 15])
def test_a_turned_picture_is_read_and_keeps_its_own_coordinates(recognizer, degrees):
    turned = picture(QUADRATIC).rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    ink = hmmrec.formats.as_ink(turned)
    assert recognizer.recognize(ink)[0].latex == QUADRATIC
    x, y = np.concatenate([stroke.points for stroke in ink.strokes]).astype(int).T
    assert np.mean(np.asarray(turned)[y, x] < 160) > 0.9


@pytest.mark.parametrize("latex", [r"\sqrt{2x+3y-15}", "|x-3|", r"\frac{a+b+c}{3}"])
def test_a_drawing_that_is_cropped_to_its_ink_keeps_the_bars_along_its_edges(recognizer, latex):
    whole = picture(latex)
    assert recognizer.recognize(whole.crop(ImageOps.invert(whole).getbbox()))[0].latex == latex


def test_dark_mode_inside_a_white_margin(recognizer):
    dark = ImageOps.expand(ImageOps.invert(picture("2x+3=7")).point(lambda value: 30 + 0.8 * value), 40, 255)
    assert recognizer.recognize(dark)[0].latex == "2x+3=7"


def test_writing_too_blurred_to_trace_is_read(recognizer):
    large = picture("3x+5=26", rough=True)
    assert recognizer.recognize(large.reduce(3))[0].latex == "3x+5=26"


def test_print_is_read(recognizer):
    from hmmrec.notation.latex_parser import parse_latex

    paths = printed_formula(parse_latex(r"y=\frac{3x}{4}+7"), random.Random(0)).paths * 30
    shape = Shape.of(paths - paths.min(axis=(0, 1)) + 20, filled=True)
    grey = Camera([], random.Random(0)).shoot([shape], (int(shape.box[3]) + 20, int(shape.box[2]) + 20), 30, plain=1)
    assert recognizer.recognize(grey)[0].latex == r"y=\frac{3x}{4}+7"


def test_a_picture_has_ranked_readings_pins_and_vocabularies(recognizer):
    ink = hmmrec.formats.as_ink(picture("2x+3=7", rough=True))
    readings = recognizer.recognize(ink, nbest=5)
    chances = [reading.probability for reading in readings]
    assert len({reading.latex for reading in readings}) > 1 and chances == sorted(chances, reverse=True)
    assert sum(chances) <= 1.001 and all(symbol.strokes for symbol in readings[0].symbols)
    seven = next(symbol for symbol in readings[0].symbols if symbol.label == "7")
    assert recognizer.recognize(ink, pins=[hmmrec.Pin(seven.strokes, "y")])[0].latex == "2x+3=y"
    arithmetic = hmmrec.Recognizer(vocabulary="arithmetic")
    assert {symbol.label for symbol in arithmetic.recognize(ink)[0].symbols} <= set(arithmetic.labels)


def test_a_traced_ink_with_other_strokes_is_read_as_those_strokes(recognizer):
    ink = hmmrec.formats.as_ink(picture("2x+3=7"))
    assert recognizer.recognize(dataclasses.replace(ink, strokes=write("5+4")[0].strokes))[0].latex == "5+4"


def test_show_draws_the_candidates(tmp_path):
    assert main(["show", str(SAVED / "colour-picture.png"), "--out", str(tmp_path / "a.svg")]) == 0
    assert (tmp_path / "a.svg").read_text().count('class="seen"') >= 6


@pytest.mark.parametrize(("angle", "pixel"), [(0, 1), (0.4, 0.5), (-np.pi / 2, 5)])
def test_a_frame_shows_each_point_where_it_says(angle, pixel):
    page = np.zeros((200, 300), np.uint8)
    page[60:80, 210:230] = 255
    frame = Frame.around(np.array([(150.0, 20), (290, 150)]), angle, pixel, margin=40)
    shown = frame.cut(page)
    y, x = np.mgrid[: len(shown), : shown.shape[1]] + 0.5
    centre = np.array([(x * shown).sum(), (y * shown).sum()]) / shown.sum()
    assert frame.outward(centre) == pytest.approx((220, 70), abs=0.6)
