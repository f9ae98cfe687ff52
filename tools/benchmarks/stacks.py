"""Stack a corpus's expressions into pages of 2 to 8 lines, and measure how well the lines are found and read.

    python -m tools.benchmarks.stacks crohme-2013

Lines are brought to one size, and set half a symbol to two symbols apart, with an indent of up to two.
"""

import argparse
import random
from pathlib import Path

import numpy as np

import hmmrec
from hmmrec.evaluation.tokens import to_tokens
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.cleaning import clean
from hmmrec.notation.formula import to_grid, walk
from tools.guards import read_corpus, run


def in_symbol_sizes(ink: hmmrec.Ink) -> list[np.ndarray]:
    strokes = [stroke.points for stroke in ink.strokes]
    points = np.concatenate(strokes)
    scale = clean(strokes).max() / (np.ptp(points, axis=0).max() or 1)
    return [(stroke - points.min(axis=0)) * scale for stroke in strokes]


def stack(inks: list[hmmrec.Ink], rng: random.Random) -> tuple[list[np.ndarray], list[set[int]]]:
    """Return a page's strokes, and the numbers of those on each line."""
    page, lines, top = [], [], 0.0
    for ink in inks:
        strokes = in_symbol_sizes(ink)
        lines.append(set(range(len(page), len(page) + len(strokes))))
        corner = np.array([rng.uniform(0, 2), top])
        page += [stroke + corner for stroke in strokes]
        top += np.concatenate(strokes)[:, 1].max() + rng.uniform(0.5, 2)
    return page, lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    recognizer, rng = hmmrec.Recognizer(vocabulary="crohme"), random.Random(0)
    corpus = parser.parse_args().corpus
    remaining = [(ink, to_grid(layout)) for ink, layout in read_corpus(corpus, read_annotated).values()]
    if len(remaining) < 2:
        raise hmmrec.HmmrecError(f"{corpus}: a page needs two expressions")
    rng.shuffle(remaining)
    pages = right_pages = total = on_page = alone = 0
    while len(remaining) >= 2:
        some = [remaining.pop() for _ in range(min(rng.randint(2, 8), len(remaining)))]
        page, lines = stack([ink for ink, _ in some], rng)
        (best,) = recognizer.recognize(page)
        found = {
            frozenset(stroke for node in walk([line]) for stroke in best.symbols[node.symbol].strokes): line
            for line in to_grid(best.layout)
        }
        pages, right_pages = pages + 1, right_pages + (list(found) == lines)
        for (ink, truth), strokes in zip(some, map(frozenset, lines), strict=True):
            total += 1
            on_page += strokes in found and to_tokens([found[strokes]]) == to_tokens(truth)
            alone += to_tokens(to_grid(recognizer.recognize(ink)[0].layout)) == to_tokens(truth)
    print(f"pages with the right lines: {right_pages} of {pages}, {right_pages / pages:.1%}")
    print(f"lines right by tokens: {on_page / total:.1%} on the page, {alone / total:.1%} alone")


if __name__ == "__main__":
    run(main)
