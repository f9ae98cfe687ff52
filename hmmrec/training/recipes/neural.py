"""Training a neural model: its three networks, one after another."""

import gc
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from hmmrec.model.folder import ModelFolder, write_model
from hmmrec.model.scores import Calibration, Evidence, Limits, Tuning
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material
from hmmrec.training.networks.export import load_weights, to_onnx
from hmmrec.training.networks.fitting import Schedule, fit
from hmmrec.training.networks.language import LanguageNetwork, LanguageTask
from hmmrec.training.networks.recognition import StrokeNetwork, SymbolNetwork
from hmmrec.training.networks.recognition_tasks import StrokeTask, SymbolTask
from hmmrec.training.synthesis.stream import Stream

NETWORKS: dict[str, tuple[Any, Any, Schedule]] = {
    "strokes": (StrokeNetwork, StrokeTask, Schedule(4000)),
    "symbols": (SymbolNetwork, SymbolTask, Schedule(6000)),
    "language": (LanguageNetwork, LanguageTask, Schedule(2000, rate=6e-3)),
}
_CONTINUED = 0.6  # the share of the rate at which trained weights go on
_START = Tuning(
    Evidence(
        segmentation=0.7, hmm_labels=0.5, second_look=0.7, relations=0.9, language=0.3, symbols=0, tokens=0, agreement=2
    ),
    Limits(
        strokes=8, segmentations=4, segmentation_beam=2.5, labellings=20, trees=6, readings=14, beam=10, first_beam=3.5
    ),
    Calibration(miss=-4, miss_per_doubt=1, miss_per_size=0.5, symbol_slope=1, symbol_offset=0),
)


def train_neural(
    material: Material,
    out: Path,
    checkpoints: Path,
    tuning_set: Sequence[Example],
    seed: int,
    steps: int | None = None,
    start: ModelFolder | None = None,
    only: Sequence[str] = tuple(NETWORKS),
) -> None:
    """Write an untuned neural model to `out`. The networks that are not in `only` are copied from `start`."""
    stream = Stream(material, start.labels if start else None)
    labels = start.labels if start else stream.labels
    gc.freeze()  # or each collection would walk the whole corpus
    files = {f"{name}.onnx": start.read(f"{name}.onnx") for name in NETWORKS} if start else {}
    for name in only:
        network_class, task_class, schedule = NETWORKS[name]
        torch.manual_seed(seed)
        network, task = network_class(len(labels)), task_class(stream, labels, tuning_set)
        schedule = replace(schedule, steps=steps or schedule.steps, seed=seed)
        if start:
            load_weights(network, files[f"{name}.onnx"], str(start.path))
            schedule = replace(schedule, rate=_CONTINUED * schedule.rate)
        trained = fit(network, task, schedule, checkpoints / f"{name}.npz", task.report if tuning_set else None)
        files[f"{name}.onnx"] = to_onnx(trained, task.batch([stream.draw(), stream.draw()], None), rounded=True)
    tuning = Tuning.from_manifest(start.manifest) if start else _START
    if tuning_set:  # tuning holds the weights near those it is given, so they would drift from run to run
        tuning = replace(tuning, weights=_START.weights)
    write_model(out, {"kind": "neural", "labels": labels, **tuning.to_manifest()}, files)
