"""Training what reads whole pages: the survey, sorter, order and reviser, and the word reader with its lexicons."""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from hmmrec.features.passages import Ordered
from hmmrec.ink.arrays import Ints
from hmmrec.language.revising import REVISER, SECTION, Tokens
from hmmrec.model.scores import Model
from hmmrec.pages.arranging.order import ORDER
from hmmrec.pages.finding.sorting import SORTER
from hmmrec.pages.lattice.choosing import INK, PICTURES
from hmmrec.pictures.survey import SURVEY
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.corpora.cache import array_file
from hmmrec.training.corpora.page_tokens import common_words, page_tokens
from hmmrec.training.networks.export import load_weights, to_onnx, to_rounded_onnx
from hmmrec.training.networks.loop.fitting import Schedule, fit, keep_state
from hmmrec.training.networks.order import OrderNetwork, OrderTask
from hmmrec.training.networks.pictures.survey import RealPages, SurveyNetwork, SurveyTask
from hmmrec.training.networks.reviser import ReviserNetwork, ReviserTask
from hmmrec.training.networks.sorter import Sorter, SorterTask
from hmmrec.training.networks.words import PenWords, PixelWords
from hmmrec.training.networks.words_task import RealLines, WordTask
from hmmrec.training.recipes.cover_tuning import START
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.synthesis.doubts import Doubts
from hmmrec.training.synthesis.photos.camera import Camera
from hmmrec.training.synthesis.photos.crops import Crop
from hmmrec.training.synthesis.photos.lines import Lines, ReusedLines
from hmmrec.training.synthesis.photos.writing import Writing
from hmmrec.training.synthesis.stream import Stream
from hmmrec.words import lexicon
from hmmrec.words.frames import LETTERS
from hmmrec.words.reader import PEN, PIXELS, lexicon_file
from hmmrec.words.spelling import Weights

_FIRST = {
    SURVEY: Schedule(9000, 4e-3),
    SORTER: Schedule(3000, 5e-3),
    ORDER: Schedule(2500, 4e-3),
    REVISER: Schedule(20000, 3e-3),
    PEN: Schedule(6000, 4e-3),
    PIXELS: Schedule(6000, 4e-3),
}
_FURTHER = {
    SURVEY: Schedule(2000, 2.5e-3, steady=0.2),
    SORTER: Schedule(2000, 3e-3, steady=0.2),
    ORDER: Schedule(1000, 2e-3, steady=0.2),
    REVISER: Schedule(4000, 1.5e-3, steady=0.2),
    PEN: Schedule(2000, 2e-3, steady=0.2),
    PIXELS: Schedule(2000, 2.2e-3, steady=0.2),
}
_IN_FONTS = 0.12  # of pictured lines
_REVISED_WORDS, _DOUBTED = 3000, 6000  # that the reviser knows; formulas from which it learns what is confused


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
    network, schedule = network_class(), plan.scheduled((_FURTHER if stored else _FIRST)[file])
    if plan.start and stored:
        load_weights(network, stored, str(plan.start.path))
    task = make_task()
    if is_trained := plan.trains(checkpoint.stem):
        gc.freeze()  # or each collection would walk the whole corpus
        network = fit(network, task, schedule, checkpoint, task.report if task.tune else None, exported=stored)
    exported = to_onnx(network, task.sample()) if file in (SURVEY, ORDER) else to_rounded_onnx(network, task.sample)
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


def train_survey(material: PageMaterial, real: Layouts, plan: Plan, work: Path) -> dict[str, bytes]:
    def task() -> SurveyTask:
        return SurveyTask(material.lines(True), material.camera(), real.scenes, real.crops, real.pages, real.tune)

    return {SURVEY: _trained(plan, work, SURVEY, SurveyNetwork, task)}


def train_sorter(material: PageMaterial, real: Layouts, plan: Plan, work: Path) -> dict[str, bytes]:
    tune = [sheet for sheets in real.tune.sheets for sheet in sheets]

    def task() -> SorterTask:
        return SorterTask(ReusedLines(material.lines(False), real.pages.lines), real.pages.sheets, tune)

    return {SORTER: _trained(plan, work, SORTER, Sorter, task)}


def train_order(
    real: Sequence[Sequence[list[Ordered]]], tune: Sequence[list[Ordered]], plan: Plan, work: Path
) -> dict[str, bytes]:
    """real: the pages of each writer."""
    return {ORDER: _trained(plan, work, ORDER, OrderNetwork, lambda: OrderTask(real, tune))}


def train_reviser(
    stream: Stream, model: Model, texts: Sequence[Sequence[str]], plan: Plan, work: Path
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Return its file and its section of the manifest. It learns to mend the doubts of `model` about `stream`.

    texts: the Markdown of typed notes, of transcribed pages, and of those to tune on.
    """
    goes_on = plan.start and SECTION in plan.start.manifest and "reviser" not in plan.afresh
    section = (
        plan.start.manifest[SECTION]
        if plan.start and goes_on
        else {"labels": model.folder.labels, "words": common_words(texts[:2], _REVISED_WORDS)}
    )
    tokens = Tokens(**section)
    typed, written, tune = (page_tokens(own, tokens, not place, plan.jobs) for place, own in enumerate(texts))
    doubts = Doubts.of(stream, model, tokens, np.bincount(typed[: 10**7], minlength=len(tokens)), _DOUBTED)
    task = ReviserTask(tokens, doubts, typed, written, tune)
    return {REVISER: _trained(plan, work, REVISER, lambda: ReviserNetwork(len(tokens)), lambda: task)}, {
        SECTION: section
    }


def write_pages(start: ModelFolder | None, files: Mapping[str, bytes], sections: Mapping[str, Any], out: Path) -> None:
    """Write a model with some new files and sections of its manifest. The others are those of `start`."""
    kept = {name: start.read(name) for name in start.digests} if start else {}
    manifest = (
        start.manifest
        if start
        else {"kind": "pages", "labels": [], **dict.fromkeys((INK, PICTURES), START.to_manifest())}
    )
    write_model(out, {**manifest, **sections}, {**kept, **files})


def train_words(
    material: PageMaterial, real: RealLines, tune: dict[str, RealLines], plan: Plan, work: Path
) -> dict[str, bytes]:
    """Return the files of the networks."""
    return {
        PEN: _trained(plan, work, PEN, PenWords, lambda: WordTask(material.lines(False), None, real, tune)),
        PIXELS: _trained(
            plan, work, PIXELS, PixelWords, lambda: WordTask(material.lines(True), material.camera(), real, tune)
        ),
    }


def lexicon_of(language: str, prose: Sequence[str], listed: Mapping[str, int]) -> dict[str, bytes]:
    """Return the file of a lexicon. prose: lines of Markdown. listed: the counts of further words."""
    spelt = {word: count for word, count in listed.items() if lexicon.WORD.fullmatch(word) and {*word} <= {*LETTERS}}
    return {lexicon_file(language): array_file(lexicon.build(prose, spelt), compress=True)}


def write_words(files: Mapping[str, bytes], weights: Weights, out: Path) -> None:
    write_model(out, {"kind": "words", "labels": list(LETTERS), "weights": weights._asdict()}, files)
