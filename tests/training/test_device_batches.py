"""What training works out on its device must agree with what reading works out in NumPy."""

import numpy as np
import pytest
import torch

from hmmrec.features.inputs import symbol_inputs
from hmmrec.ink.cleaning import clean
from hmmrec.pictures.contrast import OUTSIDE
from hmmrec.pictures.peaks import STRIDE, UNIT, find_peaks, taps
from hmmrec.training.networks.loop.varying import Warp, reinked, varied_glyphs, varied_pen_line
from hmmrec.training.networks.pictures.detector_task import _looks, map_truths
from hmmrec.training.synthesis.pen_font import write
from hmmrec.words.frames import pen_frames

PLACES = np.array([[10, 11, 6, 2, 14, 20], [17, 11, 15, 2, 19, 20], [40, 14, 30, 9, 47, 23]], np.float32)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_peaks_give_back_the_places_that_the_maps_are_taught():
    heat, told, _ = map_truths((6, 12), torch.from_numpy(PLACES[None]), torch.ones(1, 3))
    found, _ = find_peaks(torch.cat([12 * heat[..., None] - 9, told], -1)[0].numpy(), 0.1)
    assert found[found[:, 0].argsort()] == pytest.approx(PLACES, abs=1e-3)


def test_the_judge_is_trained_on_the_features_that_it_is_later_given():
    fine, coarse = torch.randn(1, 4, 6, 12), torch.randn(1, 3, 3, 6)
    expected = []
    for planes, stride in ((fine, STRIDE), (coarse, 2 * STRIDE)):
        cells, weights = taps(PLACES, planes.shape[2:], stride, spread=planes is fine)
        expected.append((weights[:, :, None] @ planes[0].flatten(1).T.numpy()[cells]).reshape(3, -1))
    assert _looks(fine, coarse, torch.from_numpy(PLACES[None])).numpy() == pytest.approx(np.hstack(expected), abs=1e-4)


def test_a_warp_says_where_it_has_moved_a_dot():
    y, x = torch.meshgrid(torch.arange(48) + 0.5, torch.arange(200) + 0.5, indexing="ij")
    pixels = (-((x - 90) ** 2 + (y - 14) ** 2) / 4).exp().expand(20, -1, -1)
    warp = Warp(pixels, torch.ones(20), UNIT, drift=0.3)
    moved, said = warp.pictures(pixels), warp.points(torch.tensor([90.0, 14]).expand(20, 1, 1, 2))[:, 0, 0]
    centres = torch.stack([(moved * axis).sum((1, 2)) for axis in (x, y)], 1) / moved.sum((1, 2))[:, None]
    assert (centres - said).abs().mean() < 0.2 and (said[:, 0] - 90).abs().mean() > 2


def test_another_pen_leaves_what_lies_outside_a_picture():
    pixels = torch.rand(2, 40, 80)
    pixels[..., 50:] = OUTSIDE
    changed = reinked(pixels, UNIT)
    assert torch.equal(changed[..., 50:], pixels[..., 50:]) and 0.01 < (changed - pixels).abs().mean() < 0.2


def test_varied_writing_is_changed_but_still_nearest_to_itself():
    strokes = [stroke.points for stroke in write("2+3ca")[0].strokes]
    paths = clean(strokes)
    inputs = symbol_inputs([paths], [[(stroke,) for stroke in range(len(paths))]])
    batch = {name: torch.from_numpy(own) for name, own in inputs.items()}
    varied = varied_glyphs(batch)
    for name in ("frames", "rasters"):
        distances, shown = torch.cdist(varied[name].flatten(1), batch[name].flatten(1)), varied[name].flatten(1).any(1)
        assert (distances.argmin(1) == torch.arange(len(paths)))[shown].all() and distances.diagonal().mean() > 0.3
    line = torch.from_numpy(np.pad(pen_frames([points / 40 for points in strokes])[0], ((0, 8), (0, 0))))[None, None]
    changed = varied_pen_line(line)
    assert 0.5 < np.corrcoef(line.ravel(), changed.ravel())[0, 1] < 0.999 and not changed[..., -8:, :].any()
