"""Training a neural model: its networks, one after another."""

import gc
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from hmmrec.model.neural import CUTS
from hmmrec.model.scores import Calibration, Evidence, Limits, Tuning
from hmmrec.storage.model_folder import ModelFolder, write_model
from hmmrec.training.corpora.examples import Example
from hmmrec.training.networks.cuts import CutNetwork, CutTask
from hmmrec.training.networks.export import load_weights, to_onnx
from hmmrec.training.networks.fitting import Schedule, fit
from hmmrec.training.networks.language import LanguageNetwork, LanguageTask
from hmmrec.training.networks.recognition import StrokeNetwork, SymbolNetwork
from hmmrec.training.networks.recognition_tasks import StrokeTask, SymbolTask
from hmmrec.training.synthesis.stream import Stream

NETWORKS: dict[str, tuple[Any, Any, Schedule]] = {
    "strokes": (StrokeNetwork, StrokeTask, Schedule(4400)),
    "cuts": (CutNetwork, CutTask, Schedule(1400, rate=4e-3)),
    "symbols": (SymbolNetwork, SymbolTask, Schedule(4800)),
    "language": (LanguageNetwork, LanguageTask, Schedule(3500, rate=6e-3)),
}
_COUNTED, _LEAST_SHARE = 10000, 5e-5
_CONTINUED = 0.6  # the share of the rate at which trained weights go on
_START = Tuning(
    Evidence(
        segmentation=0.7, hmm_labels=0.5, second_look=0.7, relations=0.9, language=0.3, symbols=0, tokens=0, agreement=2
    ),
    Limits(
        strokes=8, segmentations=4, segmentation_beam=1.1, labellings=20, trees=6, readings=14, beam=10, first_beam=3.0
    ),
    Calibration(miss=-4, miss_per_doubt=1, miss_per_size=0.5, symbol_slope=1, symbol_offset=0),
)


def train_neural(
    stream: Stream,
    out: Path,
    checkpoints: Path,
    tuning_set: Sequence[Example],
    seed: int,
    steps: int | None = None,
    start: ModelFolder | None = None,
    only: Sequence[str] = tuple(NETWORKS),
    afresh: Sequence[str] = (),
) -> None:
    """Write an untuned neural model to `out`, with the labels of `start` and then any others that the stream has.

    The networks that are not in `only` are kept from `start`. Those in `afresh` do not go on from its weights.
    """
    known = start.labels if start else ()
    labels = (*known, *(label for label in stream.labels if label not in known))
    gc.freeze()  # or each collection would walk the whole corpus
    files: dict[str, bytes] = {}
    has_crohme_style = start is not None and "crohme" in start.manifest
    for name, (network_class, task_class, schedule) in NETWORKS.items():
        file = f"{name}.onnx"
        stored = start.read(file) if start and file in start.digests and name not in afresh else None
        if name not in only and (stored is None or labels == known):
            files |= {file: stored} if stored else {}
            continue
        torch.manual_seed(seed)
        network, task = network_class(len(labels)), task_class(stream, labels, tuning_set)
        schedule = replace(schedule, steps=steps or schedule.steps, seed=seed)
        if start and stored:
            load_weights(network, stored, str(start.path))
            schedule = replace(schedule, rate=_CONTINUED * schedule.rate)
        if name in only:
            network = fit(network, task, schedule, checkpoints / f"{name}.npz", task.report if tuning_set else None)
            has_crohme_style = task.crohme is not None if name == "language" else has_crohme_style
        files[file] = to_onnx(network, task.sample(), rounded=name != "cuts")
    if start and CUTS not in start.digests and "strokes" not in only:
        files.pop(CUTS, None)  # its stroke network has not learnt which strokes to cut
    tuning = Tuning.from_manifest(start.manifest) if start else _START
    own: dict[str, Any] = (
        {"crohme": start.manifest.get("crohme", {}) if start and not tuning_set else {}} if has_crohme_style else {}
    )
    if tuning_set:  # tuning holds the weights near those it is given, so they would drift from run to run
        tuning = replace(tuning, weights=_START.weights)
    kept = start.manifest.get("log_frequencies") if start and "symbols" not in only and labels == known else None
    own["log_frequencies"] = kept or log_frequencies(stream, labels)
    write_model(out, {"kind": "neural", "labels": labels, **tuning.to_manifest(), **own}, files)


def log_frequencies(stream: Stream, labels: Sequence[str]) -> list[float]:
    """Return the log of each label's share of what the networks are trained on."""
    stream.seed(0)
    drawn = min(10 * len(stream.material.expressions), _COUNTED)
    counts = Counter(label for _ in range(drawn) for label in stream.written().labels)
    return [round(math.log(counts[label] / counts.total() + _LEAST_SHARE), 2) for label in labels]
