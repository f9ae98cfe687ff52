"""Training the picture networks, in rounds. Each begins by aligning the real pictures with the networks as they are."""

import gc
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import torch

from hmmrec.errors import HmmrecError, InkError
from hmmrec.features.inputs import box_inputs
from hmmrec.ink.arrays import Ints
from hmmrec.model.pictures import JUDGE, SECTION, PictureModel
from hmmrec.model.scores import Calibration, Evidence, Limits, Model, Tuning
from hmmrec.pictures.detection import DETECTOR
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.aligning.lessons import by_writer, crops
from hmmrec.training.aligning.pages import Aligner, align_pages
from hmmrec.training.aligning.photographs import Photograph, align_photographs, traced_all
from hmmrec.training.corpora.material import Material, joined, print_skipped
from hmmrec.training.corpora.transcribed import Transcribed
from hmmrec.training.networks.export import load_weights, to_rounded_onnx
from hmmrec.training.networks.loop.fitting import Schedule, fit, keep_state
from hmmrec.training.networks.pictures.detector import LOOKS, PictureNetworks
from hmmrec.training.networks.pictures.detector_task import DetectorTask, RealCrops
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.synthesis.photos.crops import Crop, Crops
from hmmrec.training.synthesis.stream import Stream

STEPS = 5200
_ROUNDS, _FURTHER_ROUNDS = 5, 3  # from random weights, where the first has no real pictures; and from trained ones
_RATE, _CONTINUED = 3e-3, 0.3
_REAL_SHARE, _WITH_PAGES = 0.4, 0.6  # of the crops
_TRACED_WEIGHT, _MOST_TRACED = 6, 5000  # how many expressions of another corpus each traced photograph counts as

START = Tuning(
    Evidence(0.7, 0.2, 0.6, relations=0.5, language=0.3, symbols=0, tokens=0, agreement=0.2, frequency=-0.2),
    Limits(strokes=1, segmentations=8, segmentation_beam=4, labellings=20, trees=6, readings=20, beam=10, first_beam=5),
    Calibration(miss=-3.5, miss_per_doubt=2.5, miss_per_size=0, symbol_slope=1, symbol_offset=0),
)


@dataclass(frozen=True)
class Pictures:
    """Labelled pictures: a list of lone formulas for each corpus, and pages."""

    photographs: Sequence[Sequence[Photograph]] = ()
    pages: Sequence[Transcribed] = ()

    def aligned(self, model: Model, folder: ModelFolder, jobs: int) -> tuple[list[Crop], list[list[Crop]]]:
        """Return the lone formulas that the networks in `folder` align, and those of the pages by their writer."""
        skipped: list[InkError] = []
        alone = [crop for own in self.photographs for crop in align_photographs(PictureModel(model, folder), own)]
        if total := sum(map(len, self.photographs)):
            print(f"aligned {len(alone)} of {total} pictures with their LaTeX", file=sys.stderr)
        pages = align_pages(self.pages, Aligner(str(model.folder.path), folder.path), jobs, skipped, ink=False)
        print_skipped(skipped)
        return alone, by_writer(pages, crops)


@dataclass(frozen=True)
class PictureMaterial:
    """ink: what synthetic photographs are made of. papers: pictures of blank paper."""

    ink: Material
    real: Pictures
    tune: Pictures = field(default_factory=Pictures)
    papers: Sequence[Ints] = ()


def train_pictures(material: PictureMaterial, model: Model, plan: Plan, work: Path) -> ModelFolder:
    """Return a folder under `work` with untuned picture networks, for their own labels and then the others of `model`.

    Without a start, the judge starts from the symbol network of `model`.
    """
    start, checkpoint = plan.start, work / "pictures.npz"
    section = start.manifest[SECTION] if start else {"labels": [], **START.to_manifest()}
    section = section | {"labels": list(dict.fromkeys([*section["labels"], *model.folder.labels]))}
    labels, stored = section["labels"], start.read(DETECTOR) if start else None
    torch.manual_seed(plan.seed)
    network = PictureNetworks(len(labels))
    load_weights(network.judge, start.read(JUDGE) if start else model.folder.read("symbols.onnx"), model.folder.name)
    if start and stored:
        load_weights(network.detector, stored, start.name)
    steps = plan.steps_or(STEPS // (5 if start else 1))
    share = min(max(1.3 * steps / STEPS, _CONTINUED), 1) if start else 1  # a long run has time to settle again
    schedule, last = plan.scheduled(Schedule(steps, _RATE * share)), start
    tune = material.tune.aligned(model, start, plan.jobs) if start else ([], [])  # once, so that reports compare
    for until, folder in plan.rounds_of(steps, _FURTHER_ROUNDS if start else _ROUNDS, work / "pictures"):
        if not (folder / "manifest.json").exists():
            task = _task(material, labels, model, last, plan.jobs, tune)
            best = fit(network, task, schedule, checkpoint, task.report if task.tune else None, until, stored)
            _write(best, task, section, folder)
        last = ModelFolder(folder, kinds=None)
    assert last
    keep_state(checkpoint, last.read(DETECTOR))
    return last


def _task(
    material: PictureMaterial,
    labels: Sequence[str],
    model: Model,
    aligner: ModelFolder | None,
    jobs: int,
    tune: tuple[list[Crop], list[list[Crop]]],
) -> DetectorTask:
    ink, (alone, writers) = material.ink, material.real.aligned(model, aligner, jobs) if aligner else ([], [])
    if aligner and not ink.writers:  # without pages of ink, these are the only glyphs in a natural hand
        some = [*alone, *(crop for own in writers for crop in own)][:_MOST_TRACED]
        traced = traced_all(PictureModel(model, aligner), some) * _TRACED_WEIGHT
        ink = joined([ink, Material(traced, [len(traced)])])
    if not (ink.expressions or ink.writers):
        raise HmmrecError("too few pictures could be matched with their LaTeX: add more, or a corpus of labelled ink")
    if not (ink.formulas or ink.written_formulas or ink.documents):
        ink = replace(
            ink, written_formulas=[[photograph.latex for photograph in own] for own in material.real.photographs]
        )
    real = RealCrops(alone, writers, _WITH_PAGES if writers else _REAL_SHARE)
    sets: dict[str, Sequence[Crop]] = {"formulas": tune[0], "pages": [crop for own in tune[1] for crop in own]}
    task = DetectorTask(Crops(Stream(ink, labels), material.papers), labels, aligner is not None, real, sets)
    gc.freeze()  # or each collection would walk the whole corpus
    return task


def _write(network: torch.nn.Module, task: DetectorTask, section: dict, folder: Path) -> None:
    boxes = np.arange(20, dtype=np.float32).reshape(5, 4)
    judged = box_inputs([boxes]) | {"looks": np.zeros((1, 5, LOOKS), np.float32)}
    files = {
        DETECTOR: to_rounded_onnx(network.detector, task.sample),
        JUDGE: to_rounded_onnx(network.judge, lambda: judged),
    }
    write_model(folder, {"kind": "pictures", "labels": [], SECTION: section}, files)
