"""Print what each part of the neural model contributes, and what worse ink costs it.

    python -m tools.benchmarks.ablation crohme-2013

Each row is the share of expressions fully right, with CROHME's vocabulary. Parts are switched off without retuning.
"""

import argparse
import math
import random
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import hmmrec
from hmmrec.decoder.diagnosis import facts
from hmmrec.formats.annotated_inkml import read_annotated
from tools.guards import read_corpus, run

Strokes = list[np.ndarray]
Change = Callable[[Strokes, hmmrec.Layout], tuple[Strokes, hmmrec.Layout]]

PARTS = {
    "the shipped model": ({}, {}),
    "without the language prior": ({"language": 0, "symbols": 0, "tokens": 0, "frequency": 0}, {}),
    "without the second look at each symbol": ({"second_look": 0}, {}),
    "without the HMMs' label scores": ({"hmm_labels": 0}, {}),
    "without the agreement between glyphs": ({"agreement": 0}, {}),
    "with only the best segmentation": ({}, {"segmentations": 1}),
    "with only the best tree of each labelling": ({}, {"trees": 1}),
}


def tilted(degrees: float) -> Change:
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return lambda strokes, truth: ([stroke @ np.array([[cosine, sine], [-sine, cosine]]) for stroke in strokes], truth)


def sparse(strokes: Strokes, truth: hmmrec.Layout) -> tuple[Strokes, hmmrec.Layout]:
    return [np.vstack([stroke[::3], stroke[-1:]]) for stroke in strokes], truth


def delayed(strokes: Strokes, truth: hmmrec.Layout) -> tuple[Strokes, hmmrec.Layout]:
    """Write the last stroke of one symbol of several strokes, or else one bracket, after all the rest."""
    late = [max(s.strokes) for s in truth.symbols if len(s.strokes) > 1 or s.label in ("(", ")")] or [len(strokes) - 1]
    moved = random.Random(len(strokes)).choice(late)
    order = [stroke for stroke in range(len(strokes)) if stroke != moved] + [moved]
    symbols = tuple(replace(symbol, strokes=tuple(map(order.index, symbol.strokes))) for symbol in truth.symbols)
    return [strokes[stroke] for stroke in order], replace(truth, symbols=symbols)


CHANGES: dict[str, Change] = {
    "tilted 5 degrees up": tilted(-5),
    "tilted 5 degrees down": tilted(5),
    "sampled a third as often": sparse,
    "a stroke or a bracket added last": delayed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--model")
    parser.add_argument("--ink-only", action="store_true", help="switch no part off")
    arguments = parser.parse_args()
    annotated = read_corpus(arguments.corpus, read_annotated).values()
    examples = [([stroke.points for stroke in ink.strokes], truth) for ink, truth in annotated]
    recognizer = hmmrec.Recognizer(arguments.model, "crohme")
    model, shipped = recognizer._model, recognizer._model.tuning

    def row(name: str, cases: list[tuple[Strokes, hmmrec.Layout]]) -> None:
        right = sum(facts(recognizer.recognize(strokes)[0].layout) == facts(truth) for strokes, truth in cases)
        print(f"| {name} | {100 * right / len(cases):.2f} |", flush=True)

    print("| | fully right, % |\n| --- | --- |")
    for name, (weights, limits) in list(PARTS.items())[: 1 if arguments.ink_only else None]:
        model.tuning = replace(
            shipped, weights=shipped.weights._replace(**weights), limits=shipped.limits._replace(**limits)
        )
        row(name, examples)
    model.tuning = shipped
    for name, change in CHANGES.items():
        row(name, [change(*example) for example in examples])


if __name__ == "__main__":
    run(main)
