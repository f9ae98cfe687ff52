"""Training what reads whole pages: the survey network, and the word reader with its lexicon."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch

from hmmrec.ink.arrays import Ints
from hmmrec.pictures.survey import SURVEY
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.corpora.notes import Notes
from hmmrec.training.networks.export import load_weights, to_onnx
from hmmrec.training.networks.fitting import Schedule, fit
from hmmrec.training.networks.pictures.survey import SurveyNetwork, SurveyTask
from hmmrec.training.networks.words import PenWords, PixelWords, WordTask
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.crops import Crop
from hmmrec.training.synthesis.photos.lines import Lines
from hmmrec.training.synthesis.photos.real_pages import sheet_of
from hmmrec.training.synthesis.photos.writing import Writing
from hmmrec.training.synthesis.stream import Stream
from hmmrec.words import lexicon
from hmmrec.words.frames import LETTERS
from hmmrec.words.reader import LEXICON, PEN, PIXELS
from hmmrec.words.spelling import Weights

_FIRST = {SURVEY: Schedule(7200, 4e-3), PEN: Schedule(3000, 4e-3), PIXELS: Schedule(2150, 4e-3)}
_FURTHER = {SURVEY: Schedule(2000, 2e-3, steady=0.2), PEN: Schedule(2400, 2.5e-3), PIXELS: Schedule(3000, 3e-3)}
_IN_FONTS = 0.12  # of pictured lines


@dataclass(frozen=True)
class PageMaterial:
    """stream: of formulas. sentences: each as its words and formulas. papers: pictures of blank paper."""

    stream: Stream
    writing: Sequence[Writing]
    sentences: Sequence[list[str]]
    papers: Sequence[Ints] = ()

    def lines(self, pictured: bool) -> Lines:
        return Lines(self.stream, self.writing, self.sentences, _IN_FONTS * pictured)

    def camera(self) -> Camera:
        return Camera(self.papers, self.stream.rng)


@dataclass(frozen=True)
class Run:
    """work: the folder for checkpoints. start: a model to go on from."""

    work: Path
    start: ModelFolder | None = None
    steps: int | None = None
    seed: int = 0

    def trained(self, file: str, network_class: Any, task: Any) -> bytes:
        torch.manual_seed(self.seed)
        network, schedule = network_class(), (_FURTHER if self.start else _FIRST)[file]
        schedule = replace(schedule, steps=self.steps or schedule.steps, seed=self.seed)
        if self.start:
            load_weights(network, self.start.read(file), str(self.start.path))
        gc.freeze()  # or each collection would walk the whole corpus
        network = fit(network, task, schedule, (self.work / file).with_suffix(".npz"), getattr(task, "report", None))
        return to_onnx(network, task.sample(), rounded=file != SURVEY)


def train_survey(
    material: PageMaterial,
    scenes: Sequence[Ints],
    real: Sequence[Crop],
    run: Run,
    out: Path,
    notes: Sequence[Notes] = (),
) -> None:
    """scenes: photographed pages without their writing. real: aligned photographs of formulas."""
    task = SurveyTask(material.lines(True), material.camera(), scenes, real, [sheet_of(own) for own in notes])
    write_model(out, {"kind": "pages", "labels": []}, {SURVEY: run.trained(SURVEY, SurveyNetwork, task)})


def train_words(material: PageMaterial, tune: Sequence[Writing], run: Run, out: Path) -> None:
    arrays = lexicon.build(map(" ".join, material.sentences), [own.text for own in material.writing])
    files = {
        PEN: run.trained(PEN, PenWords, WordTask(material.lines(False), None, tune)),
        PIXELS: run.trained(PIXELS, PixelWords, WordTask(material.lines(True), material.camera(), tune)),
        LEXICON: array_file(arrays, compress=True),
    }
    write_model(out, {"kind": "words", "labels": list(LETTERS), "weights": Weights()._asdict()}, files)
