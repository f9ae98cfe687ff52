"""Training the look-up model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from hmmrec.features.drawings import network_inputs
from hmmrec.ink.arrays import log_softmax
from hmmrec.ink.cleaning import Paths
from hmmrec.lookup.catalogue import RENAMED
from hmmrec.model.shapes import NETWORK, score_shapes
from hmmrec.storage.model_folder import open_network, write_model
from hmmrec.training.corpora.lookup_commands import command_columns
from hmmrec.training.corpora.lookup_glyphs import (
    Detexify,
    Glyphs,
    cached,
    crohme_glyphs,
    load_detexify,
    read_lookalikes,
)
from hmmrec.training.corpora.material import joined, load
from hmmrec.training.networks.export import to_onnx
from hmmrec.training.networks.lookup import Committee, ConvolutionalNetwork, LookupNetwork, PieceNetwork
from hmmrec.training.networks.lookup_task import LookupTask, Pool
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Schedule, Score, fit
from hmmrec.training.synthesis.glyph_bank import boxed


class Member(NamedTuple):
    """How one network of the committee is trained."""

    design: Callable[[int], LookupNetwork]
    schedule: Schedule
    crohme_per_batch: int


MEMBERS = (
    Member(ConvolutionalNetwork, Schedule(2100, 4e-3, decay=0.15), 80),
    *(Member(PieceNetwork, Schedule(3000, 4e-3, decay=0.2, seed=seed), 48) for seed in (1, 2, 3)),
)
_OTHER_CORPORA = ("crohme-train", "crohme-train-extra", "matrices-train", "unipen", "canvas/symbols.jsonl", "formulas")
_PER_BATCH = 240
_EVENING = 0.7  # a command is drawn as often as this power of its number of samples
_PLAIN_SAMPLES = 70  # a character that Detexify lacks is drawn like a command with so many samples
_BORROWED = 0.4  # other corpora's glyphs of a command are drawn this often, against Detexify's
SETTINGS = {  # tools/benchmarks/lookup.py measures their effect
    "profile_sharpness": 20.0,
    "profile_even_at": 0.68,
    "likely_digit": 0.01,
    "school_prior": {"least_count": 100, "power": 0.75, "digits": 2},
}


def build(data: Path, lookalikes_file: Path, work: Path, out: Path, steps: int | None = None) -> None:
    """Write the model to the folder `out`.

    data: the folder of unpacked corpora. work: where cleaned ink and checkpoints are kept, so that a run can resume.
    steps: for each member, in place of its own.
    """
    lookalikes = read_lookalikes(lookalikes_file)
    detexify = load_detexify(data, work)
    material = cached(work / "others.npz", lambda: joined([load(data / name) for name in _OTHER_CORPORA]))
    written = crohme_glyphs(material.expressions)
    crohme, *others = map(renamed, (written, *material.glyphs))
    shapes = shape_numbers([*set(detexify.training).union(crohme, *others)], lookalikes)
    columns = command_columns(shapes, detexify, lookalikes, [line for lines in material.formulas for line in lines])
    network = train_committee(detexify, crohme, others, shapes, work, steps)
    exported = to_onnx(network, network_inputs(crohme["x"][:2]))
    manifest = {
        "kind": "lookup",
        "steps": sum(steps or member.schedule.steps for member in MEMBERS),
        "temperature": _temperature(exported, detexify.held_out, shapes, columns),
        **SETTINGS,
        **columns,
        "crohme_counts": {label: len(written[label]) for label in sorted(written)},
    }
    write_model(out, manifest, {NETWORK: exported})


def _temperature(network: bytes, held_out: Glyphs, shapes: dict[str, int], columns: dict[str, list]) -> float:
    """Return the divisor of the scores under which held-out drawings are likeliest."""
    samples = [(glyph, shapes[label]) for label, glyphs in held_out.items() for glyph in glyphs]
    scores, _ = score_shapes(open_network(network), [glyph for glyph, _ in samples])
    prior = np.log(np.bincount(columns["shapes"], columns["weights"]))
    truth = np.arange(len(samples)), np.array([shape for _, shape in samples])
    return max(range(50, 155, 5), key=lambda percent: log_softmax(scores * 100 / percent + prior)[truth].sum()) / 100


def renamed(glyphs: Glyphs) -> Glyphs:
    """Return another corpus's glyphs under the look-up's labels."""
    return {RENAMED.get(label, label): drawn for label, drawn in glyphs.items()}


def shape_numbers(labels: Sequence[str], lookalikes: Sequence[Sequence[str]]) -> dict[str, int]:
    """Number the shapes: each label has its own, but look-alikes have one between them."""
    first = {label: group[0] for group in lookalikes for label in group}
    numbers: dict[str, int] = {}
    return {label: numbers.setdefault(first.get(label, label), len(numbers)) for label in sorted(labels)}


def _pool(parts: Sequence[tuple[Sequence[Paths], int, float]], per_batch: int) -> Pool:
    """Return a pool of parts, each of them glyphs, their shape, and their weight in all."""
    counts = [len(glyphs) for glyphs, _, _ in parts]
    return Pool(
        [boxed(glyph) for glyphs, _, _ in parts for glyph in glyphs],
        np.repeat([shape for _, shape, _ in parts], counts),
        np.repeat([weight / len(glyphs) for glyphs, _, weight in parts], counts),
        per_batch,
    )


def general_pool(detexify: Glyphs, others: Sequence[Glyphs], shapes: dict[str, int]) -> Pool:
    """Return a pool of every label, which draws on each other corpus by the root of how many glyphs it has."""
    parts = []
    for label, shape in shapes.items():
        own = detexify.get(label, [])
        weight = (len(own) or _PLAIN_SAMPLES) ** _EVENING
        lent = [source[label] for source in others if label in source]
        roots = sum(len(glyphs) ** 0.5 for glyphs in lent)
        parts += [(own, shape, weight)] if own else []
        parts += [(g, shape, weight * (_BORROWED if own else 1) * len(g) ** 0.5 / roots) for g in lent]
    return _pool(parts, _PER_BATCH)


def train_committee(
    detexify: Detexify,
    crohme: Glyphs,
    others: Sequence[Glyphs],
    shapes: dict[str, int],
    work: Path,
    steps: int | None = None,
) -> Committee:
    """Return the trained networks, going on from the checkpoints in the folder `work` if there are any."""
    count = max(shapes.values()) + 1
    general = general_pool(detexify.training, [crohme, *others], shapes)
    written = _pool([(glyphs, shapes[label], len(glyphs) ** _EVENING) for label, glyphs in crohme.items()], 0)
    held_out = [(glyph, shapes[label]) for label, glyphs in detexify.held_out.items() for glyph in glyphs][::5]
    inputs, truth = network_inputs([glyph for glyph, _ in held_out]), np.array([shape for _, shape in held_out])
    prior = np.log(np.bincount(general.shapes, general.weights))

    def report(network: Any) -> Score:
        scores = network(**to_tensors(inputs, network))[0].cpu().numpy()
        right = float(np.mean((scores + prior).argmax(axis=1) == truth))
        return Score(100 * (1 - right), f"shapes {right:.2%}")

    trained = []
    for number, (design, schedule, crohme_per_batch) in enumerate(MEMBERS):
        torch.manual_seed(schedule.seed)
        task = LookupTask([general, replace(written, per_batch=crohme_per_batch)], count)
        schedule = replace(schedule, steps=steps or schedule.steps)
        trained.append(fit(design(count), task, schedule, work / f"member{number}.npz", report))
    return Committee(trained)
