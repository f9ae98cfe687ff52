"""Training the picture networks: synthetic photographs first, then rounds of forced alignment on real ones."""

import gc
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from hmmrec.errors import HmmrecError
from hmmrec.features.inputs import box_inputs
from hmmrec.ink.arrays import Ints
from hmmrec.model.pictures import JUDGE, SECTION, PictureModel
from hmmrec.model.scores import Calibration, Evidence, Limits, Model, Tuning
from hmmrec.pictures.detection import DETECTOR
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material
from hmmrec.training.networks.export import load_weights, to_onnx
from hmmrec.training.networks.fitting import Schedule, checkpoint_section, fit
from hmmrec.training.networks.pictures.detector import LOOKS, PictureNetworks
from hmmrec.training.networks.pictures.detector_task import DetectorTask
from hmmrec.training.synthesis.formulas import Formulas
from hmmrec.training.synthesis.photos.aligning import Photograph, aligned, traced
from hmmrec.training.synthesis.photos.crops import Crops
from hmmrec.training.synthesis.stream import Stream

STEPS = 5200
# The share of the steps at which each round ends, and the share of its crops that are real.
_ROUNDS = ((0.145, 0.0), (0.33, 0.3), (0.56, 0.36), (0.79, 0.4), (1.0, 0.42))
_FURTHER_ROUNDS = ((1.0, 0.3),)
_RATE, _CONTINUED = 3e-3, 0.3
# How many expressions of another corpus each traced photograph, and each formula from notes, counts as.
_TRACED_WEIGHT, _NOTES_WEIGHT = 6, 16
_FAVOURED = 1.5
START = Tuning(
    Evidence(0.7, 0.2, 0.6, relations=0.5, language=0.3, symbols=0, tokens=0, agreement=0.2, frequency=-0.2),
    Limits(strokes=1, segmentations=8, segmentation_beam=4, labellings=20, trees=6, readings=20, beam=10, first_beam=5),
    Calibration(miss=-3.5, miss_per_doubt=2.5, miss_per_size=0, symbol_slope=1, symbol_offset=0),
)


@dataclass(frozen=True)
class PictureMaterial:
    """papers: pictures of blank paper. favoured: the list of formulas in `ink` most like those photographed.

    notes: formulas from real pages of ink.
    """

    ink: Material
    photographs: Sequence[Photograph]
    papers: Sequence[Ints] = ()
    favoured: int | None = None
    notes: Sequence[Example] = ()


def train_pictures(
    material: PictureMaterial, model: Model, start: ModelFolder | None, work: Path, seed: int, steps: int | None
) -> ModelFolder:
    """Return a folder under `work` with untuned picture networks. Without `start`, the judge starts from `model`'s."""
    section = start.manifest[SECTION] if start else {"labels": model.folder.labels, **START.to_manifest()}
    torch.manual_seed(seed)
    network, checkpoint = PictureNetworks(len(section["labels"])), work / "pictures.npz"
    load_weights(network.judge, start.read(JUDGE) if start else model.folder.read("symbols.onnx"), model.folder.name)
    if start:
        load_weights(network.detector, start.read(DETECTOR), start.name)
    steps = steps or STEPS // (5 if start else 1)
    share = min(max(1.3 * steps / STEPS, _CONTINUED), 1) if start else 1  # a long run has time to settle again
    schedule = Schedule(steps, _RATE * share, seed=seed)
    average: Any = network
    for share, real_share in _FURTHER_ROUNDS if start else _ROUNDS:
        until, done = round(share * schedule.steps), 0
        if checkpoint.exists():
            average, done = PictureNetworks(len(section["labels"])), int(checkpoint_section(checkpoint, "step")[""])
            average.load_state_dict(checkpoint_section(checkpoint, "average"))
        if until > done:
            pixels = PictureModel(model, _written(average, section, work / "pictures")) if real_share else None
            task = _task(material, section["labels"], pixels, real_share, warm=bool(start or done))
            average = fit(network, task, schedule, checkpoint, until=until)
    return _written(average, section, work / "pictures")


def _task(
    material: PictureMaterial, labels: Sequence[str], pixels: PictureModel | None, share: float, warm: bool
) -> DetectorTask:
    ink, real = _with(material.ink, [*material.notes] * _NOTES_WEIGHT), []
    if pixels:
        real = [
            crop
            for own in tqdm(material.photographs, "aligning", leave=False, disable=None)
            if (crop := aligned(pixels, own))
        ]
        print(f"aligned {len(real)} of {len(material.photographs)} pictures with their LaTeX", file=sys.stderr)
        ink = _with(ink, [example for crop in real[:5000] if (example := traced(pixels, crop))] * _TRACED_WEIGHT)
    if not ink.expressions:
        raise HmmrecError("too few pictures could be matched with their LaTeX: add more, or a corpus of labelled ink")
    if not (ink.formulas or ink.written_formulas):
        ink = replace(ink, written_formulas=[[own.latex for own in material.photographs]])
    stream, sources = Stream(ink, labels), [*ink.formulas, *ink.written_formulas]
    weights = [
        len(own) ** 0.5 * (_FAVOURED if number == material.favoured else 1) for number, own in enumerate(sources)
    ]
    stream.formulas = Formulas(sources, stream.labels, stream.rng, weights)
    task = DetectorTask(Crops(stream, material.papers), labels, warm)
    task.real, task.real_share = real, share * bool(real)
    gc.freeze()  # or each collection would walk the whole corpus
    return task


def _with(ink: Material, corpus: Sequence[Example]) -> Material:
    expressions = _Joined(ink.expressions, corpus)
    return replace(ink, expressions=expressions, ends=[*ink.ends, len(expressions)])


class _Joined(Sequence):
    """Two sequences as one, of which the first may lie on disk."""

    def __init__(self, first: Sequence, second: Sequence) -> None:
        self.first, self.second = first, second

    def __len__(self) -> int:
        return len(self.first) + len(self.second)

    def __getitem__(self, index: Any) -> Any:
        return self.first[index] if index < len(self.first) else self.second[index - len(self.first)]


def _written(network: PictureNetworks, section: dict, folder: Path) -> ModelFolder:
    boxes = np.arange(20, dtype=np.float32).reshape(5, 4)
    files = {
        DETECTOR: to_onnx(network.detector.cpu(), {"pixels": np.zeros((1, 1, 40, 88), np.float32)}),
        JUDGE: to_onnx(
            network.judge.cpu(), box_inputs([boxes]) | {"looks": np.zeros((1, 5, LOOKS), np.float32)}, rounded=True
        ),
    }
    write_model(folder, {"kind": "pictures", "labels": [], SECTION: section}, files)
    return ModelFolder(folder, kinds=None)
