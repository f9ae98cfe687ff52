"""Measure, or tune, what writer profiles gain.

    python -m tools.benchmarks.profiles crohme-2016 detexify/symbols.jsonl
    python -m tools.benchmarks.profiles crohme-2013 detexify/symbols.jsonl --tune models/neural

Each writer with at least ten expressions gets a profile of every second one, and the others are read with and
without it. A symbol is wrong unless the first reading has its strokes and its label. A second profile is of the same
expressions, with labels only for the symbols that a guest gets wrong, as corrections on the pad would leave it.

Then commands that the model lacks are each taught with ten samples from Detexify, and other samples of them are set
in the place of a letter in the corpus's expressions. The samples that are set are held-out ones, and tuning uses other
commands than measuring. The look-up's networks have been trained on all these commands, so the trials are repeated
with every sample turned by 60 degrees, which makes shapes that no network has seen.
"""

import argparse
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from hmmrec import HmmrecError, InkError
from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.candidates import lattice_paths, search
from hmmrec.features.geometry import group_boxes
from hmmrec.ink.arrays import log_softmax
from hmmrec.ink.cleaning import clean, normalise
from hmmrec.model import load_model
from hmmrec.model.scores import Model
from hmmrec.notation.layout import Symbol
from hmmrec.notation.vocabulary import CROHME
from hmmrec.profiles import store
from hmmrec.profiles.adaptation import Adaptation
from hmmrec.storage.model_folder import write_model
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.glyph_labels import glyph_label
from hmmrec.training.corpora.material import isolated_symbols
from hmmrec.training.corpora.writers import expressions_by_writer
from hmmrec.training.synthesis.glyph_bank import boxed
from tools.guards import run

TAUGHT_COMMANDS = 40
TRIALS_PER_COMMAND = 5
HOPELESS = -12.0  # no label scores less, or the mistakes in a corpus's labels would sway the tuning
TURN = np.array([[0.5, 0.75**0.5], [-(0.75**0.5), 0.5]], np.float32)


def writers(corpus: Path) -> list[list[Example]]:
    skipped: list[InkError] = []
    found = [own for own in expressions_by_writer(corpus, skipped) if len(own) >= 10]
    for error in skipped:
        print(f"left out: {error}")
    if not found:
        raise HmmrecError(f"{corpus}: no writer has ten expressions")
    return found


def adapted(model: Model, examples: list[Example]) -> Adaptation:
    return Adaptation(model, [store.Example(tuple(e.paths), e.layout().symbols) for e in examples])


def missed(model: Model, alphabet: Alphabet, example: Example) -> set[tuple]:
    best = search(model, alphabet, example.paths, {})[0]
    read = zip(best.path.groups, (alphabet.labels[label] for label in best.labels), strict=True)
    return set(zip(example.groups(), example.labels, strict=True)) - set(read)


def corrected(model: Model, examples: list[Example]) -> Adaptation | None:
    guest, corrections = Alphabet(model, CROHME), []
    for example in examples:
        if wrong := sorted(missed(model, guest, example)):
            corrections.append(store.Example(tuple(example.paths), tuple(Symbol(to, group) for group, to in wrong)))
    return Adaptation(model, corrections) if corrections else None


def writer_errors(model: Model, hands: list[list[Example]]) -> None:
    def errors(own: list[Example], adaptation: Adaptation | None) -> int:
        alphabet = Alphabet(model, CROHME, adaptation)
        return sum(len(missed(model, alphabet, example)) for example in own[1::2])

    before = np.array([errors(own, None) for own in hands])
    total = sum(len(example.labels) for own in hands for example in own[1::2])
    print(f"{len(hands)} writers, {total} symbols: {before.sum()} errors as a guest")
    for name, profile in (("every label", adapted), ("corrections only", corrected)) if before.any() else ():
        after = np.array([errors(own, profile(model, own[::2])) for own in hands])
        left = after.sum() / before.sum()
        error = np.linalg.norm(after - left * before) / before.sum()
        print(f"{name}: {after.sum()} errors, {1 - left:.1%} fewer, with a standard error over writers of {error:.1%}")


def taught_trials(
    hands: list[list[Example]], detexify: Path, tuning: bool, turned: bool = False
) -> Iterator[tuple[str, list, list]]:
    """Yield a command, ten samples to teach it with, and expressions that hold held-out samples of it."""
    samples = defaultdict(lambda: ([], []))
    for ink, fields, is_held_out in isolated_symbols(detexify, []):
        if fields["mode"] == "math" and glyph_label(fields["label"]) is None:
            strokes = tuple(stroke.points @ TURN if turned else stroke.points for stroke in ink.strokes)
            samples[fields["label"]][is_held_out].append(strokes)
    hosts = [e for own in hands for e in own if any(label in "ABdkbh" for label in e.labels) and len(e.labels) < 16]
    rng, common = random.Random(1), sorted(key for key, own in samples.items() if len(own[0]) >= 20)
    if len(common) < TAUGHT_COMMANDS * (3 if tuning else 1):
        raise HmmrecError(f"{detexify}: too few commands have twenty samples")
    commands = rng.sample(common, TAUGHT_COMMANDS)
    if tuning:
        commands = rng.sample([label for label in common if label not in commands], 2 * TAUGHT_COMMANDS)
    for label in commands:
        trials = [set_into(rng.choice(hosts), label, strokes) for strokes in samples[label][1][:TRIALS_PER_COMMAND]]
        lessons = [store.Example(own, (Symbol(label, tuple(range(len(own)))),)) for own in samples[label][0][:10]]
        yield label, lessons, trials


def set_into(host: Example, label: str, strokes: tuple) -> Example:
    """Return an expression with a glyph in the place of its first tall letter."""
    index = next(index for index, own in enumerate(host.labels) if own in "ABdkbh")
    group, glyph = host.groups()[index], boxed(clean(strokes))
    left, top, right, bottom = group_boxes(host.paths, [group])[0]
    glyph = glyph * (bottom - top)
    width, height = glyph.max(axis=(0, 1))
    paths = host.paths.copy()
    paths[paths[..., 0].mean(axis=1) > (left + right) / 2, :, 0] += width - (right - left)
    before, after = np.arange(group[0]), np.setdiff1d(np.arange(group[0], len(paths)), group)
    paths = np.concatenate([paths[before], glyph + np.array([left, (top + bottom - height) / 2]), paths[after]])
    owner = np.concatenate([host.owner[before], [index] * len(glyph), host.owner[after]])
    labels = (*host.labels[:index], label, *host.labels[index + 1 :])
    return replace(host, paths=normalise(paths).astype(np.float32), owner=owner, labels=labels)


def taught_errors(model: Model, lessons: list[tuple[str, Adaptation, list]]) -> tuple[int, int, int, int]:
    """Return the taught symbols read rightly, their number, the other symbols missed, and their number."""
    right = trials = others = total = 0
    for label, adaptation, examples in lessons:
        alphabet = Alphabet(model, None, adaptation)
        for example in examples:
            wrong = [own for _, own in missed(model, alphabet, example)]
            right, trials = right + (label not in wrong), trials + 1
            others, total = others + len(wrong) - (label in wrong), total + len(example.labels) - 1
    return right, trials, others, total


def tune_weights(model: Model, hands: list[list[Example]]) -> None:
    """Fit the weights of a profile's evidence by softmax regression, given the true segmentations."""
    rows, terms, truths = [], [], []
    guest = Alphabet(model, CROHME)
    columns = [*map(model.folder.labels.index, guest.labels)]
    for own in hands:
        for half in (0, 1):
            adaptation = adapted(model, own[half::2])
            for example in own[1 - half :: 2]:
                groups, labels = zip(*sorted(zip(example.groups(), example.labels, strict=True)), strict=True)
                (path,) = lattice_paths(model, guest, example.paths, dict.fromkeys(groups))
                rows.append(path.label_scores[[*map(path.groups.index, groups)]].clip(HOPELESS))
                terms.append(adaptation.terms(example.paths, groups)[:, columns])
                truths += [guest.number[label] for label in labels]
    before, evidence, at = np.concatenate(rows), np.concatenate(terms), (np.arange(len(truths)), truths)
    # The labels' frequencies stand in for the language prior, or a label's number of samples would take its place.
    frequencies = np.log1p(np.bincount(truths, minlength=len(columns)))
    evidence = np.dstack([evidence, np.broadcast_to(frequencies, before.shape)])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = log_softmax(before + evidence @ weights)
        return -scores[at].sum(), np.einsum("nl,nlf->f", np.exp(scores), evidence) - evidence[at].sum(axis=0)

    # The evidence is added to the second look, which has a weight of its own.
    ratio, samples, departure, _ = (minimize(loss, np.zeros(4), jac=True).x / model.tuning.weights.second_look).tolist()
    weights = model.tuning.profile._replace(ratio=ratio, samples=samples, departure=departure)
    model.tuning = replace(model.tuning, profile=weights)


def tune_threshold(model: Model, lessons: list[tuple[str, Adaptation, list]]) -> None:
    """Take the threshold with the fewest errors. Other symbols' count thrice: most expressions hold no taught one."""
    costs = {}
    for threshold in (0.55, 0.5, 0.45, 0.4):
        model.tuning = replace(model.tuning, profile=model.tuning.profile._replace(taught_threshold=threshold))
        right, trials, others, _ = taught_errors(model, lessons)
        print(f"threshold {threshold}: {right} of {trials} taught symbols right, {others} other errors")
        costs[model.tuning] = trials - right + 3 * others
    model.tuning = min(costs, key=costs.__getitem__)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("detexify", type=Path)
    parser.add_argument("--tune", type=Path, metavar="MODEL", help="write tuned numbers to this neural model")
    parser.add_argument("--model")
    arguments = parser.parse_args()
    model, hands = load_model(arguments.tune or arguments.model), writers(arguments.corpus)
    lessons = {
        name: [
            (label, Adaptation(model, own), examples)
            for label, own, examples in taught_trials(hands, arguments.detexify, bool(arguments.tune), turned)
        ]
        for name, turned in (("taught symbols", False), ("the same, turned", True))
    }
    if arguments.tune:
        tune_weights(model, hands)
        tune_threshold(model, [lesson for own in lessons.values() for lesson in own])
        write_model(arguments.tune, model.folder.manifest | {"profile": model.tuning.to_manifest()["profile"]}, {})
    writer_errors(load_model(arguments.tune or arguments.model, crohme=True), hands)
    for name, own in lessons.items():
        right, count, others, total = taught_errors(model, own)
        print(f"{name}: {right} of {count} right, {right / count:.1%}; {others} of the {total} other symbols wrong")


if __name__ == "__main__":
    run(main)
