"""Print the look-up's accuracy and speed, measured through `hmmrec.Classifier`.

python -m tools.benchmarks.lookup DATA
"""

import argparse
import os
import random
import statistics
import string
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from hmmrec import Classifier
from hmmrec.batch.processes import use_one_thread
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.arrays import Points
from hmmrec.lookup.catalogue import DIGITS
from hmmrec.notation.layout import Symbol
from hmmrec.notation.vocabulary import CROHME
from hmmrec.profiles import store
from hmmrec.training.corpora.lookup_glyphs import detexify_samples, read_lookalikes
from tools.guards import read_corpus, run

Sample = tuple[str, list[Points]]

_TAUGHT, _TAUGHT_SAMPLES = 40, 5


def crohme_symbols(folder: Path) -> Iterator[Sample]:
    """Yield every symbol of a corpus's expressions, alone."""
    for ink, layout in read_corpus(folder, read_annotated).values():
        for symbol in layout.symbols:
            if symbol.strokes and symbol.label in CROHME:
                yield symbol.label, [ink.strokes[number].points for number in symbol.strokes]


def shuffled(samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples with their strokes in random order and direction."""
    chance = random.Random(0)
    return [
        (label, [points[:: chance.choice((1, -1))] for points in chance.sample(strokes, len(strokes))])
        for label, strokes in samples
    ]


def measure(name: str, classifier: Classifier, samples: Sequence[Sample], alike: dict[str, str]) -> None:
    """Print a row of the table. alike: a common name for commands that count as one in first place."""
    first = early = listed = 0
    seconds = []
    for label, strokes in samples:
        start = time.process_time()
        commands = [match.latex for match in classifier.classify(strokes)]
        seconds.append(time.process_time() - start)
        first += alike.get(commands[0], commands[0]) == alike.get(label, label)
        early += label in commands[:3]
        listed += label in commands
    times = f"{statistics.median(seconds) * 1000:.1f} | {statistics.quantiles(seconds, n=20)[-1] * 1000:.1f}"
    rates = " | ".join(f"{count / len(samples):.2%}" for count in (first, early, listed))
    print(f"| {name} | {len(samples):,} | {rates} | {times} |", flush=True)


def measure_profile(held_out: Sequence[Sample], alike: dict[str, str], folder: Path) -> None:
    """Teach some commands under new names, with the model's own names for them left out of the vocabulary."""
    by_label: dict[str, list[list[Points]]] = {}
    for label, strokes in held_out:
        by_label.setdefault(label, []).append(strokes)
    fit = [label for label, own in by_label.items() if len(own) > _TAUGHT_SAMPLES + 2 and label not in alike]
    chosen = random.Random(0).sample(fit, _TAUGHT)
    renamed = {label: rf"\taught{letter}" for label, letter in zip(chosen, string.ascii_letters, strict=False)}
    os.environ["HMMREC_HOME"] = str(folder)
    taught = [(new, strokes) for label, new in renamed.items() for strokes in by_label[label][:_TAUGHT_SAMPLES]]
    store.add("new", [store.Example(tuple(s), (Symbol(new, tuple(range(len(s)))),)) for new, s in taught])
    vocabulary = folder / "vocabulary.txt"
    vocabulary.write_text("\n".join(renamed.get(label, label) for label in by_label))
    classifier = Classifier(vocabulary, "new")
    rest = [(new, strokes) for label, new in renamed.items() for strokes in by_label[label][_TAUGHT_SAMPLES:]]
    others = [sample for sample in held_out if sample[0] not in renamed][::10]
    measure(f"{_TAUGHT} commands taught to a profile, {_TAUGHT_SAMPLES} samples each", classifier, rest, alike)
    measure("every tenth drawing of the other commands, with that profile", classifier, others, alike)
    vocabulary.write_text("\n".join(label for label in by_label if label not in renamed))
    measure("the same without it", Classifier(vocabulary), others, alike)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of unpacked corpora")
    parser.add_argument("--lookalikes", type=Path, metavar="FILE", help="default: DATA/lookalikes.txt")
    parser.add_argument("--crohme", default="crohme-2014", metavar="CORPUS", help="default: %(default)s")
    parser.add_argument("--only", choices=("detexify", "crohme"))
    given = parser.parse_args()
    use_one_thread()
    print("| test | drawings | first | in the first three | in the first ten | median ms | 95th percentile |")
    print("| --- " * 7 + "|")
    if given.only != "detexify":
        symbols = list(crohme_symbols(given.data / given.crohme))
        measure(f"symbols of {given.crohme}, `--vocabulary crohme`", Classifier("crohme"), symbols, {})
        plain = [sample for sample in symbols if len(sample[0]) == 1 and sample[0].isalnum()]
        measure("its digits and Latin letters, among all commands", Classifier(), plain, {})
        digits = [sample for sample in symbols if sample[0] in DIGITS]
        measure("its digits, among all commands", Classifier(), digits, {})
        measure("its digits, `--vocabulary arithmetic`", Classifier("arithmetic"), digits, {})
    if given.only == "crohme":
        return
    groups = read_lookalikes(given.lookalikes or given.data / "lookalikes.txt")
    alike = {command: group[0] for group in groups for command in group}
    held_out = [
        (fields["label"], [stroke.points for stroke in ink.strokes])
        for ink, fields, is_held_out in detexify_samples(given.data)
        if is_held_out
    ]
    measure("Detexify, held-out fifth", Classifier(), held_out, alike)
    measure("the same, strokes in random order and direction", Classifier(), shuffled(held_out), alike)
    with tempfile.TemporaryDirectory() as folder:
        measure_profile(held_out, alike, Path(folder))


if __name__ == "__main__":
    run(main)
