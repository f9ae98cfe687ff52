"""Training what reads whole pages: the survey, the sorter, and the word reader with its lexicon."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch

from hmmrec.ink.arrays import Ints
from hmmrec.pages.sorting import SORTER
from hmmrec.pictures.survey import SURVEY
from hmmrec.storage.model_folder import write_model
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.networks.export import load_weights, to_onnx
from hmmrec.training.networks.fitting import Schedule, fit, keep_state
from hmmrec.training.networks.pictures.survey import RealPages, SurveyNetwork, SurveyTask
from hmmrec.training.networks.sorter import Sorter, SorterTask
from hmmrec.training.networks.words import PenWords, PixelWords
from hmmrec.training.networks.words_task import RealLines, WordTask
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.crops import Crop
from hmmrec.training.synthesis.photos.lines import Lines
from hmmrec.training.synthesis.photos.writing import Writing
from hmmrec.training.synthesis.stream import Stream
from hmmrec.words import lexicon
from hmmrec.words.frames import LETTERS
from hmmrec.words.reader import LEXICON, PEN, PIXELS
from hmmrec.words.spelling import Weights

_FIRST = {
    SURVEY: Schedule(9000, 4e-3),
    SORTER: Schedule(3000, 5e-3),
    PEN: Schedule(6000, 4e-3),
    PIXELS: Schedule(6000, 4e-3),
}
_FURTHER = {
    SURVEY: Schedule(2000, 2.5e-3, steady=0.2),
    SORTER: Schedule(2000, 3e-3, steady=0.2),
    PEN: Schedule(2000, 2e-3, steady=0.2),
    PIXELS: Schedule(2000, 2.2e-3, steady=0.2),
}
_IN_FONTS = 0.12  # of pictured lines


@dataclass(frozen=True)
class PageMaterial:
    """What lines are made up from. stream: of formulas. sentences: each as its words and formulas. papers: blank."""

    stream: Stream
    writing: Sequence[Writing]
    sentences: Sequence[list[str]]
    papers: Sequence[Ints] = ()

    def lines(self, pictured: bool) -> Lines:
        return Lines(self.stream, self.writing, self.sentences, _IN_FONTS * pictured)

    def camera(self) -> Camera:
        return Camera(self.papers, self.stream.rng)


def _trained(plan: Plan, work: Path, file: str, network_class: Any, make_task: Callable[[], Any]) -> bytes:
    """Return a network's file. One that the plan leaves out is still exported anew, since it may have more letters."""
    torch.manual_seed(plan.seed)
    checkpoint = (work / file).with_suffix(".npz")
    stored = (
        plan.start.read(file)
        if plan.start and file in plan.start.digests and checkpoint.stem not in plan.afresh
        else None
    )
    network, schedule = network_class(), (_FURTHER if stored else _FIRST)[file]
    schedule = replace(schedule, steps=plan.steps or schedule.steps, seed=plan.seed, jobs=plan.jobs)
    if plan.start and stored:
        load_weights(network, stored, str(plan.start.path))
    task = make_task()
    if is_trained := plan.trains(checkpoint.stem):
        gc.freeze()  # or each collection would walk the whole corpus
        network = fit(network, task, schedule, checkpoint, task.report if task.tune else None, exported=stored)
    exported = to_onnx(network, task.sample(), rounded=file != SURVEY)
    if is_trained:
        keep_state(checkpoint, exported)
    return exported


@dataclass(frozen=True)
class Layouts:
    """scenes: photographed pages without their writing. crops: aligned photographs of formulas."""

    pages: RealPages
    tune: RealPages
    scenes: Sequence[Ints] = ()
    crops: Sequence[Crop] = ()


def train_pages(material: PageMaterial, real: Layouts, plan: Plan, work: Path, out: Path) -> None:
    tasks: dict[str, tuple[Any, Callable[[], Any]]] = {
        SURVEY: (
            SurveyNetwork,
            lambda: SurveyTask(material.lines(True), material.camera(), real.scenes, real.crops, real.pages, real.tune),
        ),
        SORTER: (
            Sorter,
            lambda: SorterTask(
                material.lines(False), real.pages.sheets, [sheet for own in real.tune.sheets for sheet in own]
            ),
        ),
    }
    files = {file: plan.start.read(file) for file in plan.start.digests} if plan.start else {}
    files |= {file: _trained(plan, work, file, *own) for file, own in tasks.items() if plan.trains(Path(file).stem)}
    write_model(out, {"kind": "pages", "labels": []}, files)


def train_words(
    material: PageMaterial,
    real: RealLines,
    tune: dict[str, RealLines],
    prose: Sequence[str],
    plan: Plan,
    work: Path,
    out: Path,
) -> None:
    """prose: lines of Markdown, for the lexicon."""
    files = {
        PEN: _trained(plan, work, PEN, PenWords, lambda: WordTask(material.lines(False), None, real, tune)),
        PIXELS: _trained(
            plan, work, PIXELS, PixelWords, lambda: WordTask(material.lines(True), material.camera(), real, tune)
        ),
        LEXICON: array_file(lexicon.build(prose, [own.text for own in material.writing]), compress=True),
    }
    write_model(out, {"kind": "words", "labels": list(LETTERS), "weights": Weights()._asdict()}, files)
