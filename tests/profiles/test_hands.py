import json
import shutil

import numpy as np
import pytest

from hmmrec.errors import ModelError
from hmmrec.ink.cleaning import clean
from hmmrec.model import load_model
from hmmrec.model.averages import Averages, shipped_averages
from hmmrec.model.hands import NETWORK, Looks, log_ratios, shipped_hand_model
from hmmrec.model.scores import ProfileWeights, Tuning
from hmmrec.notation.layout import Symbol
from hmmrec.profiles.adaptation import Adaptation
from hmmrec.profiles.store import Example
from hmmrec.storage.model_folder import SHIPPED, ModelFolder, open_network
from hmmrec.training.corpora.examples import from_annotated
from hmmrec.training.recipes.hand_averages import fit_averages
from hmmrec.training.synthesis.pen_font import write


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


def three_labels():
    """a and b look alike, and c does not. Written alone, each lies 5 further along the second axis."""
    means = np.array([[0, 0, 0], [1, 0, 0], [9, 0, 0]])
    return Averages("abc", {"whitening": np.eye(3), "means": np.stack([means, means + np.array([0, 5, 0])])})


def test_samples_move_their_label_and_those_like_it():
    averages, line = three_labels(), np.zeros(5, bool)
    one, five = (averages.departures(np.tile([0.0, 0, 2], (n, 1)), line[:n], ["a"] * n) for n in (1, 5))
    assert one[:, 2] == pytest.approx([2 / 11, 2 / 11 * np.exp(-1.25), 0], abs=1e-6)
    assert five[:, 2] == pytest.approx(one[:, 2] * 11 / 7, abs=1e-6)
    their_way, other_way = averages.log_ratios(np.array([[1.0, 0, 2], [1, 0, -2]]), line[:2], five)[:, 1]
    assert their_way > 0 > other_way


def test_a_glyph_written_alone_is_held_against_others_written_alone():
    averages, both = three_labels(), np.array([False, True])
    assert not averages.departures(np.array([[0.0, 0, 0], [0, 5, 0]]), both, ["a", "a"]).any()
    in_line, alone = averages.log_ratios(np.array([[0.0, 0, 2], [0, 5, 2]]), both, np.ones((3, 3)))
    assert alone == pytest.approx(in_line)


def test_samples_of_a_label_without_an_average_move_nothing():
    assert three_labels().departures(np.ones((1, 3)), np.array([True]), [r"\heartsuit"]).tolist() == [[0] * 3] * 3


@pytest.mark.parametrize("kind", ["neural", "classic"])
def test_a_profile_speaks_for_a_label_that_it_has_no_sample_of(kind):
    model = load_model(kind)
    assert set(model.folder.labels) <= set(shipped_averages().labels)

    def whole(paths):
        return tuple(range(len(paths)))

    def score(taught_backwards, paths):
        samples = [(label, glyph(label, seed, taught_backwards)) for label in "abdq069" for seed in range(3)]
        adaptation = Adaptation(model, [Example(tuple(own), (Symbol(label, whole(own)),)) for label, own in samples])
        (view,) = model.symbols(paths, [[whole(paths)]])
        return adaptation.scores(paths, [[whole(paths)]], [view])[0][0]

    paths, g = glyph("g", 9, backwards=True), model.folder.labels.index("g")
    plus = model.folder.labels.index("+")  # it has no sample either, and looks like none of them
    same, other = score(True, paths), score(False, paths)
    assert same[g] - same[plus] > other[g] - other[plus] + 0.1


def test_fitted_averages_lie_amid_their_glyphs():
    network = ModelFolder(SHIPPED / "hands", ("hands",)).read(NETWORK)
    labels, arrays = fit_averages(network, [from_annotated(*write("4+b", seed)) for seed in range(20)])
    assert labels == ["+", "4", "b"]
    whitened = looks([glyph(label, 99) for label in labels]).vectors @ arrays["whitening"]
    in_line, alone = np.linalg.norm(whitened[:, None] - arrays["means"][:, None], axis=-1)
    assert alone.argmin(axis=1).tolist() == [0, 1, 2]
    assert alone.trace() < in_line.trace()


def test_averages_of_other_labels_are_refused(tmp_path, monkeypatch):
    copy = shutil.copytree(SHIPPED / "hands", tmp_path / "hands")
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps(manifest | {"labels": ["x"]}))
    monkeypatch.setattr("hmmrec.model.averages.SHIPPED", tmp_path)
    with pytest.raises(ModelError, match="the manifest has 1 labels"):
        shipped_averages.__wrapped__()


def test_a_model_tuned_without_departures_keeps_its_weights():
    manifest = ModelFolder.find("neural").manifest
    assert Tuning.from_manifest(manifest | {"profile": {"ratio": 2.6, "samples": -0.4}}).profile[:3] == (2.6, -0.4, 0)
    assert Tuning.from_manifest(manifest | {"profile": {}}).profile == ProfileWeights()


def test_the_network_learns_which_hand_wrote_a_glyph(tmp_path):
    torch = pytest.importorskip("torch")
    from hmmrec.training.networks.export import to_onnx
    from hmmrec.training.networks.hands import HandCommittee, HandNetwork, HandTask, Lab
    from hmmrec.training.networks.loop.fitting import Schedule, fit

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
