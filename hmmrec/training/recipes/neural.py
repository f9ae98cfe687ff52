"""Training a neural model: its networks, one after another."""

import gc
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from hmmrec.model import load_model
from hmmrec.model.neural import CUTS
from hmmrec.model.scores import Calibration, Evidence, Limits, Tuning
from hmmrec.storage.model_folder import write_model
from hmmrec.training.corpora.examples import TuningSet
from hmmrec.training.networks.cuts import CutNetwork, CutTask
from hmmrec.training.networks.export import load_weights, to_onnx, to_rounded_onnx
from hmmrec.training.networks.language import LanguageNetwork, LanguageTask
from hmmrec.training.networks.loop.fitting import Schedule, fit, keep_state
from hmmrec.training.networks.recognition import StrokeNetwork, SymbolNetwork
from hmmrec.training.networks.recognition_tasks import StrokeTask, SymbolTask
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.synthesis.stream import Stream

NETWORKS: dict[str, tuple[Any, Any, Schedule]] = {
    "strokes": (StrokeNetwork, StrokeTask, Schedule(4400)),
    "cuts": (CutNetwork, CutTask, Schedule(1400, rate=4e-3)),
    "symbols": (SymbolNetwork, SymbolTask, Schedule(4800)),
    "language": (LanguageNetwork, LanguageTask, Schedule(3500, rate=6e-3)),
}
FURTHER_STEPS = {"strokes": 3600, "cuts": 600, "symbols": 5000, "language": 3300}  # from trained weights
_COUNTED, _LEAST_SHARE = 10000, 5e-5
_CONTINUED = 0.6  # the share of the rate at which trained weights go on
START = Tuning(
    Evidence(
        segmentation=0.7,
        hmm_labels=0.5,
        second_look=0.7,
        relations=0.9,
        language=0.3,
        symbols=0,
        tokens=0,
        agreement=0.6,
    ),
    Limits(
        strokes=8, segmentations=4, segmentation_beam=1.1, labellings=20, trees=6, readings=14, beam=10, first_beam=3.0
    ),
    Calibration(miss=-4, miss_per_doubt=1, miss_per_size=0.5, symbol_slope=1, symbol_offset=0),
)


def train_neural(stream: Stream, tune: TuningSet, plan: Plan, checkpoints: Path, out: Path, share: float = 1.0) -> None:
    """Write an untuned neural model to `out`, with the labels that it starts with and then any others of the stream.

    share: of each network's steps, at which to pause.
    """
    start, only = plan.start, plan.only or [*NETWORKS]
    known = start.labels if start else ()
    labels = (*known, *(label for label in stream.labels if label not in known))
    gc.freeze()  # or each collection would walk the whole corpus
    files: dict[str, bytes] = {}
    has_crohme_style = start is not None and "crohme" in start.manifest
    for name, (network_class, task_class, schedule) in NETWORKS.items():
        file, checkpoint = f"{name}.onnx", checkpoints / f"{name}.npz"
        stored = start.read(file) if start and file in start.digests and name not in plan.afresh else None
        if name not in only and (stored is None or labels == known):
            files |= {file: stored} if stored else {}
            continue
        torch.manual_seed(plan.seed)
        network, task = network_class(len(labels)), task_class(stream, labels, tune if name in only else TuningSet())
        schedule = plan.scheduled(replace(schedule, steps=FURTHER_STEPS[name]) if stored else schedule)
        if start and stored:
            load_weights(network, stored, str(start.path))
            schedule = replace(schedule, rate=_CONTINUED * schedule.rate)
        if start and isinstance(task, SymbolTask):
            task.searcher = load_model(start.path)
        if name in only:
            until = max(round(share * schedule.steps), 1)
            network = fit(network, task, schedule, checkpoint, task.report if task.tune else None, until, stored)
            has_crohme_style = task.crohme is not None if name == "language" else has_crohme_style
        files[file] = to_onnx(network, task.sample()) if name == "cuts" else to_rounded_onnx(network, task.sample)
        if name in only:
            keep_state(checkpoint, files[file])
    if start and CUTS not in start.digests and "strokes" not in only:
        files.pop(CUTS, None)  # its stroke network has not learnt which strokes to cut
    tuning = Tuning.from_manifest(start.manifest) if start else START
    sections: dict[str, Any] = {"crohme": start.manifest.get("crohme", {}) if start else {}} if has_crohme_style else {}
    kept = start.manifest.get("log_frequencies") if start and "symbols" not in only and labels == known else None
    sections["log_frequencies"] = kept or log_frequencies(stream, labels)
    write_model(out, {"kind": "neural", "labels": labels, **tuning.to_manifest(), **sections}, files)


def log_frequencies(stream: Stream, labels: Sequence[str]) -> list[float]:
    """Return the log of each label's share of what the networks are trained on."""
    stream.seed(0)
    drawn = min(10 * (len(stream.material.expressions) + sum(map(len, stream.material.writers))), _COUNTED)
    counts = Counter(label for _ in range(drawn) for label in stream.written().labels)
    return [round(math.log(counts[label] / counts.total() + _LEAST_SHARE), 2) for label in labels]
