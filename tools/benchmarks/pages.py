"""Measure `convert` on single words, and on lone formulas beside `decode`.

    python -m tools.benchmarks.pages [words] [formulas] [--every N]

Whole pages are scored by `hmmrec evaluate note-pages`. The corpora are found as for tools/models/build_recognizer.py.
"""

import argparse
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

import hmmrec
from hmmrec.evaluation.lenient import lenient_tokens
from hmmrec.evaluation.statistics import wilson_interval
from hmmrec.formats import read_labelled
from hmmrec.formats.corpus import Sample, find_samples
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Kind, Span
from hmmrec.training.synthesis.pictures import render
from tools.guards import run
from tools.models.build_recognizer import corpus

_X_HEIGHT, _SHOWN = 77, (16, 40)  # in the corpus, and the range of pixels that it is drawn at


def spans(source: object) -> list[Span]:
    try:
        blocks = hmmrec.convert(source).pages[0].blocks
    except hmmrec.InkError:
        return []
    return [span for block in blocks if block.kind != Kind.TABLE for line in block.lines for span in line]


def rate(hits: list[bool]) -> str:
    low, high = wilson_interval(sum(hits), len(hits)) or (0, 100)
    return f"{100 * np.mean(hits):.1f} ({low:.1f}–{high:.1f})"


def tune_words(every: int) -> Iterator[tuple[Ink, str]]:
    """Yield the samples that are one word of two letters or more."""
    records = (own for own in read_labelled(corpus("unipen-words/tune.jsonl")) if not isinstance(own, hmmrec.InkError))
    words = ((ink, fields["label"]) for ink, fields in records if re.fullmatch("[A-Za-z]{2,}", fields["label"]))
    return islice(words, 0, None, every)


def words(every: int) -> None:
    print("| unipen-words/tune | words | right | right but for case |\n| --- | --- | --- | --- |")
    for kind in ("strokes", "rendered photographs"):
        pairs = []
        for number, (ink, label) in enumerate(tune_words(every)):
            rng = np.random.default_rng(number)
            scale = rng.uniform(*_SHOWN) / _X_HEIGHT
            source = (
                ink
                if kind == "strokes"
                else render(ink, rng, True, int(rng.integers(2, 5)), scale, 1.4 * _X_HEIGHT * scale)
            )
            pairs.append((" ".join(span.text if span.layout is None else "$" for span in spans(source)), label))
        exact, folded = [a == b for a, b in pairs], [a.lower() == b.lower() for a, b in pairs]
        print(f"| from {kind} | {len(pairs)} | {rate(exact)} | {rate(folded)} |", flush=True)


def formulas(every: int) -> None:
    print("| lone formulas | files | right by `decode` | right by `convert` |\n| --- | --- | --- | --- |")
    for name, step in (("crohme-2013", every), ("mathwriting/valid", 1)):
        decoded, converted = [], []
        for sample in islice(find_samples(corpus(name)), 0, None, step):
            try:
                labelled = sample.load() if isinstance(sample, Sample) else None
            except hmmrec.InkError:
                continue
            if labelled:
                truth, found = lenient_tokens(labelled.latex), spans(labelled.ink)
                decoded.append(lenient_tokens(hmmrec.recognize(labelled.ink)[0].latex) == truth)
                converted.append(
                    all(span.layout for span in found)
                    and lenient_tokens(r" \\ ".join(own.text for own in found)) == truth
                )
        print(f"| {name} | {len(decoded)} | {rate(decoded)} | {rate(converted)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="words|formulas")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth word and CROHME file")
    arguments = parser.parse_args()
    for table in (words, formulas):
        if table.__name__ in (arguments.tables or [table.__name__]):
            table(arguments.every)


if __name__ == "__main__":
    run(main)
