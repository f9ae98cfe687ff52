import numpy as np
import pytest

from hmmrec.features.glyphs import path_frames, rasters
from hmmrec.ink.cleaning import clean

GROUPS = [(0, 3), (1,), (2, 4, 5)]


@pytest.fixture
def paths():
    return clean(list(np.random.default_rng(0).normal(size=(6, 20, 2)).cumsum(axis=1)))


def test_a_glyph_has_the_same_features_alone_as_among_others(paths):
    for group, frames, image in zip(GROUPS, path_frames(paths, GROUPS, 32), rasters(paths, GROUPS), strict=True):
        np.testing.assert_allclose(path_frames(paths, [group], 32)[0], frames, atol=1e-4)
        np.testing.assert_allclose(rasters(paths, [group])[0], image, atol=1e-4)


def test_only_a_glyph_of_several_strokes_has_frames_with_the_pen_up(paths):
    assert (path_frames(paths, GROUPS, 32)[..., 6].max(axis=1) > 0.1).tolist() == [True, False, True]


def test_a_stroke_drawn_three_times_leaves_three_times_the_ink(paths):
    once, thrice = rasters(paths[[0, 0, 0, 0]], [(0,), (1, 2, 3)])
    np.testing.assert_allclose(thrice**2, 3 * once**2, atol=1e-4)
