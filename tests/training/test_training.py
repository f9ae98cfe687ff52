import json
import random
import subprocess
import sys
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
import torch

import hmmrec
from hmmrec.cli import main
from hmmrec.errors import HmmrecError
from hmmrec.features.inputs import stroke_inputs, symbol_inputs
from hmmrec.features.ligatures import cut_frames
from hmmrec.ink.cleaning import clean
from hmmrec.language.repeats import Context, repeat_inputs
from hmmrec.model.habits import StrokeRole
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.storage.model_folder import ModelFolder, open_network
from hmmrec.training.corpora import compiled
from hmmrec.training.corpora.compiled import compile_corpora, load_material, save_material
from hmmrec.training.corpora.examples import from_annotated
from hmmrec.training.corpora.finer_truth import refined
from hmmrec.training.corpora.material import isolated_symbols, load
from hmmrec.training.corpora.shelf import Shelf
from hmmrec.training.networks.export import load_weights, to_onnx, to_rounded_onnx
from hmmrec.training.networks.loop import fitting
from hmmrec.training.networks.loop.checkpoints import State
from hmmrec.training.networks.loop.muon import Muon
from hmmrec.training.networks.pictures.detector import Detector
from hmmrec.training.networks.recognition import SymbolNetwork
from hmmrec.training.networks.words import PixelWords
from hmmrec.training.recipes import run
from hmmrec.training.recipes.neural import NETWORKS
from hmmrec.training.synthesis.formulas import Formulas, usable
from hmmrec.training.synthesis.habits import with_habits
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.stream import Stream
from hmmrec.training.synthesis.templates import SIDE_BY_SIDE, TEMPLATES
from hmmrec.training.synthesis.typesetting import typeset

FORMULAS = ("a+b=2", "2^a-b", r"\frac{a}{3}+2", "b_3=a", "3-2=b^2", r"\frac{2+b}{a}")


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    for seed in range(48):
        (folder / f"{seed}.inkml").write_text(to_inkml(*write(FORMULAS[seed % 6], seed, mess=0.7)))
    (folder / "empty.inkml").touch()
    (folder / "bare.inkml").write_text("<ink><trace>1 1, 2 2</trace></ink>")
    return folder


def train(*arguments):
    return main(["train", *map(str, arguments), "--jobs", "1"])


def test_a_classic_model_is_trained_repeatably_and_reads_its_hand(synthetic, tmp_path, capsys):
    for name in ("first", "second"):
        assert train(synthetic, "--kind", "classic", "--tune", synthetic, "--out", tmp_path / name) == 0
    errors = capsys.readouterr().err
    assert "skipped 2 unusable inputs" in errors
    assert "empty.inkml: the file is empty" in errors
    first, second = (hmmrec.Recognizer(tmp_path / name) for name in ("first", "second"))
    assert first.checksum == second.checksum
    assert first.recognize(write(r"\frac{b}{2}=a^3", seed=99)[0])[0].latex == r"\frac{b}{2}=a^{3}"
    assert {path.suffix for path in (tmp_path / "first").iterdir()} == {".json", ".npz", ".md"}


@pytest.mark.usefixtures("small_batches")
def test_neural_training_goes_on_after_a_kill_and_after_an_error_in_loading(synthetic, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fitting, "_CHECKPOINT_SECONDS", 0)
    save = State.save

    def save_then_die(state, path):
        save(state, path)
        if (path.stem, state.step) == ("symbols", 2):
            raise KeyboardInterrupt

    def unreadable(*arguments):
        raise HmmrecError("the disk is away")

    monkeypatch.setattr(State, "save", save_then_die)
    arguments = synthetic, "--steps", 3, "--out", tmp_path / "model"
    assert train(*arguments) == 130
    assert not (tmp_path / "model" / "manifest.json").exists()
    with monkeypatch.context() as patch:
        patch.setattr(run, "compile_corpora", unreadable)
        assert train(*arguments) == 1
    assert train(*arguments) == 0
    assert "symbols: resuming at step 2" in capsys.readouterr().err
    labels = ModelFolder(tmp_path / "model").labels
    assert set(labels) == {
        *"ab23+-=",
        r"\bar",
        r"\equiv",
        r"\hline",
        r"\mp",
        r"\underline",
    }  # with those made of their parts
    assert hmmrec.Recognizer(tmp_path / "model").recognize(write("a+b")[0])[0].symbols
    assert not list((tmp_path / "model").glob("unfinished*"))


def test_training_from_the_shipped_model_keeps_what_it_knew(synthetic, tmp_path, monkeypatch):
    monkeypatch.setattr("hmmrec.training.networks.recognition_tasks._POOL", 60)
    monkeypatch.setattr("hmmrec.training.networks.recognition_tasks._ITEMS", 200)
    assert train(synthetic, "--from", "neural", "--only", "strokes", "--steps", 2, "--out", tmp_path) == 0
    before, after = ModelFolder.find("neural").digests, ModelFolder(tmp_path).digests
    assert [name for name in before if before[name] != after[name] and name.endswith("onnx")] == ["strokes.onnx"]
    assert hmmrec.Recognizer(tmp_path).recognize(write(r"\sqrt{x}=\pi")[0])[0].latex == r"\sqrt{x}=\pi"


def test_only_the_weights_can_be_tuned(synthetic, tmp_path):
    assert train(synthetic, "--from", "neural", "--only", "weights", "--tune", synthetic, "--out", tmp_path) == 0
    before, after = ModelFolder.find("neural"), ModelFolder(tmp_path)
    assert [name for name in before.digests if before.digests[name] != after.digests[name]] == ["whitening.npz"]


def test_a_network_without_the_deeper_layers_gives_the_same_with_them():
    torch.manual_seed(0)
    paths = clean([stroke.points for stroke in write("a+b")[0].strokes])
    inputs = symbol_inputs([paths], [[(stroke,) for stroke in range(len(paths))]])
    network, older = SymbolNetwork(5).eval(), SymbolNetwork(5).eval()
    for part in (older.path, older.raster):
        part.deeper = torch.nn.ModuleDict()
    older.context.deeper, older.context.deeper_bias = torch.nn.ModuleList(), None
    load_weights(network, to_onnx(older, inputs), "older")
    given = [torch.from_numpy(inputs[name]) for name in network.INPUTS]
    assert torch.allclose(network(*given)[0], older(*given)[0], atol=0.01)


@pytest.mark.parametrize("kind", ["symbols", "detector", "words"])
def test_a_rounded_network_gives_about_the_same_at_any_size_and_keeps_its_weights(kind):
    torch.manual_seed(0)
    rng = np.random.default_rng(0)

    def symbols(latex):
        paths = clean([stroke.points for stroke in write(latex)[0].strokes])
        return symbol_inputs([paths] * 2, [[(stroke,) for stroke in range(count)] for count in (len(paths), 2)])

    make, (sample, inputs) = {
        "symbols": (lambda: SymbolNetwork(5), map(symbols, ("a+b", "x=1+y"))),
        "detector": (Detector, ({"pixels": rng.random((1, 1, *size), np.float32)} for size in ((40, 88), (56, 24)))),
        "words": (PixelWords, ({"line": rng.random((1, 40, width, 1), np.float32)} for width in (96, 52))),
    }[kind]
    network, loaded = make().eval(), make()
    with torch.no_grad():
        for module in network.modules():
            if isinstance(module, torch.nn.BatchNorm2d):  # whose scales may have either sign
                for values in (module.weight, module.bias, module.running_mean):
                    values.normal_(0, 0.5)
                module.running_var.uniform_(0.1, 0.5)
        expected = network(*(torch.from_numpy(inputs[name]) for name in network.INPUTS))
    data = to_rounded_onnx(network, cycle([sample, inputs]).__next__)
    assert b"QLinearConv" in data and len(data) < 2.1 * sum(own.numel() for own in network.parameters())
    for found, theirs in zip(open_network(data).run(None, inputs), expected, strict=True):
        possible = theirs.numpy() > -1000
        assert np.abs(found - theirs.numpy())[possible].mean() < 0.15 * theirs.numpy()[possible].std()
    load_weights(loaded, data, kind)
    torch.testing.assert_close(loaded.state_dict(), network.state_dict(), atol=5e-5, rtol=1e-3)


@pytest.mark.parametrize("name", NETWORKS)
def test_the_shipped_networks_give_what_pytorch_gives(name):
    folder = ModelFolder.find("neural")
    network = NETWORKS[name][0](len(folder.labels)).eval()
    load_weights(network, folder.read(f"{name}.onnx"), name)
    written = [write(latex) for latex in (r"\frac{x^2}{4}=y", "a+b", "7")]
    inks = [clean([stroke.points for stroke in ink.strokes]) for ink, _ in written]
    tokens = np.random.default_rng(0).integers(11, 30, (3, 9))
    seen, repeats = repeat_inputs(tokens[:, 1:], Context(tokens[:1, 2:].tolist()))
    inputs = {
        "strokes": stroke_inputs(inks),
        "symbols": symbol_inputs(inks, [sorted(symbol.strokes for symbol in truth.symbols) for _, truth in written]),
        "cuts": {"frames": cut_frames([stroke.points for stroke in written[0][0].strokes])},
        "language": {"tokens": tokens, "seen": np.tile(seen, (3, 1)), "repeats": repeats},
    }[name]
    with torch.no_grad():
        expected = network(*(torch.from_numpy(inputs[key]) for key in network.INPUTS))
    exact = open_network(to_onnx(network, inputs)).run(None, inputs)
    rounded = folder.network(f"{name}.onnx").run(None, inputs)
    for output, *found, theirs in zip(
        network.OUTPUTS, exact, rounded, [expected] if len(network.OUTPUTS) == 1 else expected, strict=True
    ):
        np.testing.assert_allclose(found[0], theirs.numpy(), atol=5e-3, rtol=1e-3)
        if output == "shapes":
            np.testing.assert_allclose(found[1], theirs.numpy(), atol=0.15)
        else:  # log probabilities, in the shipped model from products in eight bits
            np.testing.assert_allclose(np.exp(found[1]), theirs.exp().numpy(), atol=0.1)


def test_the_stream_is_seeded_and_its_expressions_are_whole(synthetic):
    stream = Stream(load(synthetic))
    stream.seed(4)
    first = [stream.draw() for _ in range(80)]
    stream.seed(4)
    assert all(np.array_equal(example.paths, stream.draw().paths) for example in first)
    assert all(e.grammatical() and all(e.groups()) and np.isfinite(e.paths).all() for e in first)


def test_every_fifth_detexify_sample_is_held_out(tmp_path):
    sample = {"label": r"\omega", "package": "latex2e", "strokes": [[{"x": 0, "y": 0}, {"x": 1, "y": 1}]]}
    (tmp_path / "symbols.jsonl").write_text((json.dumps(sample) + "\n") * 10)
    assert [held for *_, held in isolated_symbols(tmp_path / "symbols.jsonl", [])] == ([False] * 4 + [True]) * 2
    assert len(load(tmp_path).glyphs[0][r"\omega"]) == 8


def test_ink_with_only_latex_is_aligned_and_counted(tmp_path, capsys):
    written = [write(FORMULAS[seed % 6], seed, mess=0.5) for seed in range(24)]
    records = [
        {"label": to_latex(truth), "strokes": [s.points.tolist() for s in ink.strokes]} for ink, truth in written
    ]
    records.append({**records[0], "label": r"\sqrt{\frac{x}{y}}"})
    (tmp_path / "ink.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    material = load(tmp_path / "ink.jsonl")
    assert (material.aligned, material.unaligned) == (24, 1)
    assert [example.layout() for example in material.expressions] == [
        replace(truth, relations=tuple(sorted(truth.relations, key=lambda r: r.child))) for _, truth in written
    ]
    assert train(tmp_path / "ink.jsonl", "--kind", "classic", "--out", tmp_path / "model") == 0
    assert "aligned 24 of 25 inks" in capsys.readouterr().err


def test_expressions_stay_on_disk_and_come_back_whole(synthetic, tmp_path):
    material = load(synthetic)
    save_material(tmp_path / "cache.npz", material)
    again = load_material(tmp_path / "cache.npz")
    assert isinstance(again.expressions, Shelf) and again.corpora() == [range(48)]
    for before, after in zip(material.expressions, again.expressions, strict=True):
        assert np.array_equal(before.paths, after.paths) and before.layout() == after.layout()


def test_a_corpus_is_compiled_once_and_again_when_a_label_changes(tmp_path, monkeypatch):
    loads, path = [], tmp_path / "one.inkml"
    monkeypatch.setattr(compiled, "load", lambda *given: loads.append(1) or load(*given))
    request, keys = run.Request([str(tmp_path)], tmp_path / "model", "neural"), set()
    for label, count in (("2", 1), ("2", 1), ("3", 2)):
        path.write_text(to_inkml(*write("a+2")).replace(">2<", f">{label}<"))
        assert compile_corpora([tmp_path]).expressions[0].labels == ("a", "+", label) and len(loads) == count
        keys.add(run._fingerprint(request, None))
    assert len(keys) == 2


def test_a_stored_network_takes_more_labels_and_keeps_the_old_ones():
    folder = ModelFolder.find("neural")
    narrow, wide = (NETWORKS["symbols"][0](len(folder.labels) + more) for more in (0, 3))
    for network in (narrow, wide):
        load_weights(network, folder.read("symbols.onnx"), "neural")
    assert torch.equal(wide.label_head.weight[:-4], narrow.label_head.weight[:-1])
    assert torch.equal(wide.label_head.weight[-1], narrow.label_head.weight[-1])  # "not a symbol" stays last


@pytest.mark.parametrize(("latex", "label"), [("6.8", "."), (r"6\cdot8", r"\cdot")])
def test_crohmes_one_dot_is_told_apart_by_its_height(latex, label):
    example = from_annotated(*write(latex))
    assert refined(replace(example, labels=("6", ".", "8"))).labels == ("6", label, "8")


def test_every_template_can_be_typeset():
    formulas = Formulas([["a+b"]], list(SYMBOLS), rng := random.Random(0))
    square = np.linspace((0, 0), (1, 1), 32, dtype=np.float32)[None]
    for template in (*TEMPLATES, *SIDE_BY_SIDE):
        assert sum(usable(formulas.fill(template), formulas.labels) for _ in range(10)) >= 6, template
    for _ in range(300):
        example = typeset(formulas.draw(), lambda label: square, rng)
        assert example.grammatical() and all(example.groups()) and np.isfinite(example.paths).all()


def test_habits_keep_the_truth_of_every_stroke(synthetic):
    stream, rng = Stream(load(synthetic)), random.Random(0)
    scenes = [with_habits(stream.draw(), stream.bank, rng) for _ in range(250)]
    assert {role for scene in scenes for role in scene.roles.tolist()} == set(StrokeRole)
    for scene in scenes:
        assert np.isfinite(scene.paths).all() and len(scene.paths) == len(scene.roles)
        assert (scene.owner[scene.roles == StrokeRole.WRITING] >= 0).all()


def test_a_corpus_without_truth_is_refused(tmp_path, capsys):
    (tmp_path / "corpus").mkdir()
    assert train(tmp_path / "corpus", "--out", tmp_path / "model") == 1
    assert "no usable labelled formulas" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["neural", "classic"])
def test_decoding_imports_no_training_library(name):
    code = (
        f"import sys, hmmrec; hmmrec.Recognizer({name!r}).recognize([[(0, 0), (0, 9)]]);"
        "print(sorted({'torch', 'hmmlearn', 'pomegranate', 'sklearn', 'scipy', 'onnx'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize("shape", [(48, 32), (32, 48)])
def test_muon_steps_as_pytorchs_does(shape):
    torch.manual_seed(0)
    ours, theirs = (start := torch.randn(shape) / 10).clone(), start.clone()
    optimisers = {
        ours: Muon([ours], 0.5, torch.float32),
        theirs: torch.optim.Muon([theirs], weight_decay=0.5, adjust_lr_fn="match_rms_adamw"),
    }
    for gradient in torch.randn(5, *shape):
        for matrix, optimiser in optimisers.items():
            matrix.grad = gradient.clone()
            optimiser.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()
