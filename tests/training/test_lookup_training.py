import shutil
import sys

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from hmmrec.features.drawings import network_inputs  # noqa: E402
from hmmrec.ink.cleaning import clean  # noqa: E402
from hmmrec.storage.model_folder import SHIPPED, ModelFolder, open_network  # noqa: E402
from hmmrec.training.corpora import lookup_characters, lookup_commands  # noqa: E402
from hmmrec.training.corpora.lookup_glyphs import Detexify  # noqa: E402
from hmmrec.training.networks.export import to_onnx  # noqa: E402
from hmmrec.training.networks.lookup import Committee, ConvolutionalNetwork, PieceNetwork  # noqa: E402
from hmmrec.training.networks.lookup_task import LookupTask, Pool  # noqa: E402
from hmmrec.training.networks.loop.feeding import to_tensors  # noqa: E402
from hmmrec.training.networks.loop.fitting import Schedule, fit  # noqa: E402
from hmmrec.training.recipes.lookup import SETTINGS, shape_numbers  # noqa: E402
from hmmrec.training.synthesis.glyph_bank import boxed  # noqa: E402
from hmmrec.training.synthesis.pen_font import write  # noqa: E402


def glyph(latex, seed=0):
    return boxed(clean([stroke.points for stroke in write(latex, seed)[0].strokes]))


def test_the_networks_learn_and_are_exported_faithfully(tmp_path):
    torch.manual_seed(0)
    task = LookupTask([Pool([glyph(label) for label in "0A4"], np.arange(3), np.ones(3), 12)], 3)
    designs = ConvolutionalNetwork, PieceNetwork
    network = Committee([fit(own(3), task, Schedule(15), tmp_path / f"{own.__name__}.npz") for own in designs])
    assert sys.float_info.min / 2 > 0  # training leaves the process's arithmetic as it found it
    inputs = network_inputs([glyph(label, 1) for label in "0A4"])
    scores, _ = open_network(to_onnx(network, network_inputs([glyph("x")] * 2))).run(None, inputs)
    for member in network.members:
        assert member(**to_tensors(inputs, network))[0].argmax(1).tolist() == [0, 1, 2]
    np.testing.assert_allclose(scores, network(**to_tensors(inputs, network))[0].detach(), atol=0.02)


def test_the_picture_and_proportions_ignore_stroke_order_and_direction():
    inputs = network_inputs([glyph("A"), glyph("A")[::-1, ::-1]])
    np.testing.assert_allclose(*inputs["rasters"], atol=0.01)
    np.testing.assert_allclose(*inputs["sizes"], atol=1e-4)
    assert not np.allclose(*inputs["frames"], atol=0.1)


def test_lookalikes_share_a_shape():
    numbers = shape_numbers([r"\sum", "x", r"\Sigma"], [[r"\Upsigma", r"\Sigma", r"\sum"]])
    assert numbers == {r"\Sigma": 0, r"\sum": 0, "x": 1}


def test_the_recipe_gives_the_shipped_settings_and_weights_of_plain_characters(monkeypatch):
    shipped = ModelFolder(SHIPPED / "lookup", ("lookup",)).manifest
    assert SETTINGS.items() <= shipped.items()
    monkeypatch.setattr(lookup_commands, "characters", lambda *_: {})
    made = lookup_commands.command_columns({c: n for n, c in enumerate("0123456789x=")}, Detexify({}, {}, {}), [], [])
    assert made["weights"] == [shipped["weights"][shipped["labels"].index(label)] for label in made["labels"]]


def test_commands_are_counted_as_formulas_spell_them():
    counts = lookup_commands.formula_counts([r"{ \cal L } + \mathcal { L } \not \equiv \sqrt { \sum \sum }"])
    assert [counts[c] for c in (r"\mathcal{L}", "L", r"\not\equiv", r"\sqrt{}", r"\sum")] == [2, 0, 1, 1, 2]


@pytest.mark.skipif(not shutil.which("kpsewhich"), reason="the tables of characters come with TeX")
def test_characters_come_from_the_tables_or_a_lookalike():
    pytest.importorskip("latex2mathml")
    found = lookup_characters.characters([r"\nleq", r"\c{c}", r"\EUR", r"\Bat"], [[r"\EUR", r"\texteuro"]])
    assert found == {r"\nleq": "≰", r"\c{c}": "ç", r"\EUR": "€"}
