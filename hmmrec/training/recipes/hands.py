"""Training the model that compares a writer's glyphs."""

import gc
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import torch

from hmmrec.errors import InkError
from hmmrec.model.averages import AVERAGES
from hmmrec.model.hands import NETWORK
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import joined, load
from hmmrec.training.corpora.writers import expressions_by_writer, glyphs_by_writer
from hmmrec.training.networks.export import to_onnx
from hmmrec.training.networks.hands import Hand, HandCommittee, HandNetwork, HandTask, Lab
from hmmrec.training.networks.loop.fitting import Schedule, fit
from hmmrec.training.recipes.hand_averages import fit_averages
from hmmrec.training.synthesis.stream import Stream

STEPS = 3000  # of each network
_MEMBERS = 2
_FEWEST_GLYPHS, _FEWEST_HANDS = 60, 6
_ISOLATED_SHARE = 0.4  # of the batches
_AVERAGED = 30000  # expressions, so that the rarest labels have some dozens of glyphs
_AVERAGED_CORPORA = ("crohme-train", "crohme-train-extra", "formulas", "unipen", "detexify", "canvas/symbols.jsonl")


def _hands(writers: Iterable[list[Example]]) -> list[Hand]:
    def glyphs(example: Example) -> list:
        own = (example.paths[list(group)] for group in example.groups())
        return [(label, glyph - glyph.mean(axis=(0, 1))) for label, glyph in zip(example.labels, own, strict=True)]

    return _full([*map(glyphs, examples)] for examples in writers)


def _full(hands: Iterable[Hand]) -> list[Hand]:
    return [hand for hand in hands if sum(map(len, hand)) >= _FEWEST_GLYPHS]


def load_labs(data: Path, skipped: list[InkError]) -> list[Lab]:
    """Return the hands of CROHME's labs and of UNIPEN's donors."""
    folders = [*sorted((data / "crohme-train").iterdir()), data / "crohme-train-extra"]
    written = [_hands(expressions_by_writer(folder, skipped)) for folder in folders]
    donors = defaultdict(list)
    for writer, own in glyphs_by_writer(data / "unipen/symbols.jsonl", skipped).items():
        donors[writer.partition("-")[0]].append([[(label, glyph)] for label in own for glyph in own[label]])
    labs = []
    for kind, share in ((written, 1 - _ISOLATED_SHARE), ([*map(_full, donors.values())], _ISOLATED_SHARE)):
        large = [hands for hands in kind if len(hands) >= _FEWEST_HANDS]
        labs += [Lab(hands, share * len(hands) / sum(map(len, large))) for hands in large]
    return labs


def _train(data: Path, work: Path, steps: int, skipped: list[InkError]) -> bytes:
    labs = load_labs(data, skipped)
    task = HandTask(labs, _hands(expressions_by_writer(data / "crohme-2013", skipped)))
    gc.freeze()  # or each collection would walk the whole corpus
    members = []
    for seed in range(_MEMBERS):
        torch.manual_seed(seed)
        schedule = Schedule(steps, rate=4e-3, decay=0.15, seed=seed)
        members.append(fit(HandNetwork(len(task.labels)), task, schedule, work / f"hands{seed}.npz", task.report))
    return to_onnx(HandCommittee(members), next(task.batches(0)))


def build(data: Path, work: Path, out: Path, steps: int = STEPS, keep_network: bool = False) -> list[InkError]:
    """Write the model to the folder `out`, and return the inputs that were skipped.

    data: the folder of unpacked corpora. work: where the checkpoints are kept, so that a run can resume.
    keep_network: fit only the averages, to the network that is in `out`.
    """
    material = joined([load(data / corpus) for corpus in _AVERAGED_CORPORA])
    if keep_network:
        folder = ModelFolder(out, kinds=("hands",))
        network, steps = folder.read(NETWORK), folder.manifest["steps"]
    else:
        network = _train(data, work, steps, material.skipped)
    stream = Stream(material)
    labels, arrays = fit_averages(network, (stream.draw() for _ in range(_AVERAGED)))
    files = {NETWORK: network, AVERAGES: array_file(arrays)}
    write_model(out, {"kind": "hands", "labels": labels, "steps": steps}, files)
    return [*{str(error): error for error in material.skipped}.values()]  # some corpora are read twice
