import numpy as np
import pytest

from hmmrec.ink.cleaning import clean
from hmmrec.training.synthesis.pen_font import write


@pytest.fixture
def strokes():
    return [stroke.points for stroke in write(r"\frac{a+2}{x^3}")[0].strokes]


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (0.003, -5), (7000, 1e7), (1e300, 0)])
def test_units_and_origin_do_not_matter(strokes, scale, shift):
    assert clean([stroke * scale + shift for stroke in strokes]) == pytest.approx(clean(strokes), abs=2e-4)


def test_repeated_points_do_not_matter(strokes):
    assert clean([np.repeat(stroke, 3, axis=0) for stroke in strokes]) == pytest.approx(clean(strokes), abs=2e-4)


def test_points_are_evenly_spaced_whatever_the_pens_speed():
    (path,) = clean([np.linspace(0, 1, 50)[:, None] ** 3 * [3, 4]])
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    assert steps == pytest.approx(steps.mean(), rel=0.02)


def test_a_hook_is_cut_off():
    (path,) = clean([np.array([[2.0, 3], [0, 0], [0, 100]])])
    assert np.ptp(path[:, 0]) < 0.005


def test_jitter_is_smoothed():
    line = np.column_stack([np.arange(200.0), np.arange(200) % 2])
    (path,) = clean([line])
    assert np.ptp(path[1:-1, 1]) < 0.3 / 200


@pytest.mark.parametrize("dots", [[[5, 5]], [[0, 0], [0, 0]], [[0, 0], [10, 0], [20, 0]]])
def test_dots_alone_stay_finite(dots):
    assert np.abs(clean([np.array([dot], float) for dot in dots])).max() <= 1


def test_many_dots_do_not_shrink_the_unit():
    letters = [np.array([[x, 0.0], [x, 10]]) for x in range(0, 80, 20)]
    dots = [np.array([[x, 20.0], [x + 0.2, 20]]) for x in range(0, 75, 5)]
    assert np.ptp(clean(letters + dots)[0, :, 1]) == pytest.approx(1)
