"""Compare the look-up's networks with classical methods, by k-fold cross-validation on a subset of Detexify.

    python -m tools.benchmarks.compare_lookup DATA --plot docs/lookup-confusions.png

Every method is trained afresh on each fold, the networks too: the shipped weights have seen these drawings.
The subset is a seeded choice of commands of distinct shapes, without Detexify's held-out fifth.
"""

import argparse
import random
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from matplotlib.figure import Figure
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import StratifiedKFold

from hmmrec.batch.processes import use_one_thread
from hmmrec.features.drawings import network_inputs
from hmmrec.ink.arrays import Ints
from hmmrec.model.shapes import score_shapes
from hmmrec.storage.model_folder import open_network
from hmmrec.training.corpora.lookup_glyphs import load_detexify, read_lookalikes
from hmmrec.training.networks.export import to_onnx
from hmmrec.training.networks.lookup import Committee
from hmmrec.training.networks.lookup_task import LookupTask, Pool
from hmmrec.training.networks.loop.fitting import fit
from hmmrec.training.recipes.lookup import MEMBERS, shape_numbers
from hmmrec.training.synthesis.glyph_bank import boxed
from tools.benchmarks import lookup_baselines as baselines
from tools.benchmarks.lookup_baselines import Glyphs, Scorer
from tools.guards import run

ROOT = Path(__file__).resolve().parents[2]
_NETWORK = "the look-up's networks"
_TIMED = 10  # symbols of each fold, one at a time
_PLOTTED = 24


def network(glyphs: Glyphs, classes: Ints, steps: int) -> Scorer:
    """Train the shipped design from nothing, and run it as `hmmrec.Classifier` does."""
    count = int(classes.max()) + 1
    task = LookupTask([Pool(glyphs, classes, np.ones(len(glyphs)), 128)], count)
    trained = []
    for design, schedule, _ in MEMBERS:
        torch.manual_seed(schedule.seed)
        with tempfile.TemporaryDirectory() as folder:
            trained.append(fit(design(count), task, replace(schedule, steps=steps), Path(folder, "fold.npz")))
    session = open_network(to_onnx(Committee(trained), network_inputs(glyphs[:2])))
    return lambda queries: score_shapes(session, queries)[0]


def cross_validate(
    train: Callable[[Glyphs, Ints], Scorer], glyphs: Glyphs, classes: Ints, folds: int, every: int
) -> tuple[Ints, Ints, float]:
    """Return the tested glyphs' classes, the ten best for each, and the median CPU seconds for one symbol."""
    truths, rankings, seconds = [], [], []
    for known, tested in StratifiedKFold(folds, shuffle=True, random_state=0).split(classes, classes):
        score = train([glyphs[index] for index in known], classes[known])
        queries = [glyphs[index] for index in tested[::every]]
        truths.append(classes[tested[::every]])
        rankings.append(np.argsort(-score(queries), axis=1)[:, :10])
        for glyph in queries[:: max(len(queries) // _TIMED, 1)]:
            start = time.process_time()
            score([glyph])
            seconds.append(time.process_time() - start)
    return np.concatenate(truths), np.concatenate(rankings), float(np.median(seconds))


def plot(confusions: dict[str, Ints], commands: list[str], path: Path) -> None:
    """Draw each method's confusions among the commands that are confused most."""
    errors = sum(confusions.values()) * (1 - np.eye(len(commands), dtype=int))
    pairs = np.column_stack(np.unravel_index(np.argsort(-(errors + errors.T), axis=None, kind="stable"), errors.shape))
    shown = list(dict.fromkeys(pairs.ravel().tolist()))[:_PLOTTED]
    names = [commands[number].replace("$", r"\$") for number in shown]
    figure = Figure((6.5 * len(confusions), 6.8), layout="constrained")
    for axes, (method, counts) in zip(figure.subplots(1, len(confusions)), confusions.items(), strict=True):
        part = counts[np.ix_(shown, shown)]
        axes.imshow(np.sqrt(part), cmap="Blues", vmin=0, vmax=np.sqrt(counts.sum(axis=1).max()))
        for row, column in np.argwhere(part):
            colour = "white" if part[row, column] > 0.4 * counts[shown[row]].sum() else "black"
            axes.text(column, row, part[row, column], ha="center", va="center", size=7, color=colour)
        axes.set_xticks(range(len(shown)), names, rotation=90, size=8)
        axes.set_yticks(range(len(shown)), names, size=8)
        axes.set(title=method.partition(" on ")[0], xlabel="read as", ylabel="drawn")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of unpacked corpora")
    parser.add_argument("--lookalikes", type=Path, metavar="FILE", help="default: DATA/lookalikes.txt")
    parser.add_argument("--work", type=Path, default=ROOT / "runs/lookup", help="for cleaned ink")
    parser.add_argument("--commands", type=int, default=100)
    parser.add_argument("--samples", type=int, default=30, help="of each command")
    parser.add_argument("--folds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=150, help="of each network's training on each fold")
    parser.add_argument("--plot", type=Path, metavar="PNG")
    given = parser.parse_args()
    use_one_thread()
    warnings.simplefilter("ignore", ConvergenceWarning)  # the numbers of iterations are fixed

    drawn = load_detexify(given.data, given.work).training
    shapes = shape_numbers(list(drawn), read_lookalikes(given.lookalikes or given.data / "lookalikes.txt"))
    distinct = sorted({shapes[label]: label for label in shapes if len(drawn[label]) >= given.samples}.values())
    commands = random.Random(0).sample(distinct, min(given.commands, len(distinct)))
    glyphs = [boxed(glyph) for command in commands for glyph in drawn[command][: given.samples]]
    classes = np.repeat(np.arange(len(commands)), given.samples)
    methods = {  # the slow ones are tested on every third or fifth drawing of a fold
        "greedy point matching": (baselines.greedy_matching, 3),
        "dynamic time warping": (baselines.time_warping, 3),
        "weighted-feature templates": (baselines.weighted_templates, 1),
        "an HMM for each symbol": (baselines.hmms, 5),
        "perceptron network on resampled points": (baselines.perceptron, 1),
        "softmax regression on orientation histograms": (baselines.softmax_regression, 1),
        "RBF support vector machine on orientation histograms": (baselines.support_vectors, 1),
        "small convolutional network on rasters": (baselines.small_convolutional, 1),
        _NETWORK: (partial(network, steps=given.steps), 1),
    }
    print(f"{len(commands)} commands, {given.samples} drawings of each, {given.folds} folds\n")
    print("| method | tested | top-1 | top-10 | ms a symbol |\n| --- | --- | --- | --- | --- |")
    confusions = {}
    for name, (train, every) in methods.items():
        truth, ranking, seconds = cross_validate(train, glyphs, classes, given.folds, every)
        hits = ranking == truth[:, None]
        rates = f"{hits[:, 0].mean():.1%} | {hits.any(axis=1).mean():.1%}"
        print(f"| {name} | {len(truth):,} | {rates} | {seconds * 1000:.1f} |", flush=True)
        if every == 1:
            confusions[name] = np.zeros((len(commands), len(commands)), int)
            np.add.at(confusions[name], (truth, ranking[:, 0]), 1)
    if given.plot:
        rival = max((name for name in confusions if name != _NETWORK), key=lambda name: confusions[name].trace())
        plot({name: confusions[name] for name in (rival, _NETWORK)}, commands, given.plot)


if __name__ == "__main__":
    run(main)
