import numpy as np
import pytest

from hmmrec.ink.cleaning import clean
from hmmrec.model.folder import open_network
from hmmrec.model.hands import Looks, log_ratios, shipped_hand_model
from hmmrec.training.samples import write


def glyph(label, seed, backwards=False):
    paths = clean([stroke.points for stroke in write(label, seed)[0].strokes])
    return paths[::-1, ::-1].copy() if backwards else paths


def looks(glyphs):
    each = [shipped_hand_model().looks(paths, [tuple(range(len(paths)))]) for paths in glyphs]
    return Looks(*map(np.concatenate, zip(*each, strict=True)))


def test_samples_favour_a_glyph_written_their_way():
    samples, labelled = looks([glyph("4", seed) for seed in range(6)]), np.tile([1.0, 0.0], (6, 1))
    ratios = log_ratios(looks([glyph("4", 9), glyph("4", 9, backwards=True), glyph("b", 9)]), samples, labelled)
    same_way, backwards, other_shape = ratios[:, 0]
    assert same_way > max(backwards + 1, 0)
    assert other_shape < 0
    assert not ratios[:, 1].any()  # a label without samples is left alone


def test_the_network_learns_which_hand_wrote_a_glyph(tmp_path):
    torch = pytest.importorskip("torch")
    from hmmrec.training.export import to_onnx
    from hmmrec.training.fitting import Schedule, fit
    from hmmrec.training.hands_network import HandCommittee, HandNetwork, HandTask, Lab

    def hands(seeds):  # two people who write the same shapes in opposite directions
        return [[[(label, glyph(label, seed, back))] for label in "4b" for seed in seeds] for back in (False, True)]

    class TwoHands(HandTask):
        def batches(self, seed):
            rng, known = np.random.default_rng(seed), hands(range(4))
            while True:
                yield self.batch(known, rng)

    torch.manual_seed(0)
    task = TwoHands([Lab(hands([0]), 1.0)], [])
    network = fit(HandNetwork(2), task, Schedule(60), tmp_path / "hands.npz")
    batch = task.batch(hands([7, 8]), None)
    session = open_network(to_onnx(HandCommittee([network]), batch))
    found = Looks(*(out[:8] for out in session.run(None, {name: batch[name] for name in HandNetwork.INPUTS})))
    glyphs, samples = (Looks(found.vectors[half::2], found.rarities[half::2]) for half in (0, 1))
    assert log_ratios(glyphs, samples, np.eye(4)).argmax(axis=1).tolist() == [0, 1, 2, 3]
