"""Measure how many inks that read rightly still do once a writer's habit is added, and how sure it is of doodles.

    python -m tools.benchmarks.habits crohme-2013 mathwriting/valid [--most 120] [--model NAME|DIR] [--only HABIT]

The habits here are drawn with ruler and compass, by other code than those that the model is trained on. A tick may be
left out or be read as \\checkmark.
"""

import argparse
import math
import random
import sys
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import hmmrec
from hmmrec.evaluation.lenient import lenient_tokens
from hmmrec.formats.corpus import find_samples
from hmmrec.ink.arrays import Points
from hmmrec.ink.ordering import typical_size
from tools.guards import run

Strokes = list[Points]


class Case(NamedTuple):
    """An ink that reads rightly, in units of its symbols' size with its top left corner at the origin."""

    strokes: Strokes
    reading: hmmrec.Hypothesis
    width: float
    height: float

    @property
    def middle(self) -> float:
        """The height of the line's axis, near enough."""
        return float(np.median([points[:, 1].mean() for points in self.strokes]))


def line(*corners: tuple[float, float]) -> Points:
    return np.concatenate([np.linspace(a, b, 12) for a, b in pairwise(corners)])


def boxed(case: Case, rng: random.Random) -> Strokes:
    m = rng.uniform(0.25, 0.7)
    right, bottom = case.width + m, case.height + m
    return [*case.strokes, line((-m, -m), (right, -m), (right, bottom), (-m, bottom), (-m, -m))]


def circled(case: Case, rng: random.Random) -> Strokes:
    angles, half = rng.uniform(0, 7) + np.linspace(0, 6.5, 80), np.array([case.width, case.height]) / 2
    return [
        *case.strokes,
        half + (half * rng.uniform(1.2, 1.4) + 0.3) * np.column_stack([np.cos(angles), np.sin(angles)]),
    ]


def underlined(case: Case, rng: random.Random, times: int = 1) -> Strokes:
    y = case.height + rng.uniform(0.15, 0.5)
    return case.strokes + [line((-0.1, y + 0.2 * n), (case.width + 0.1, y + 0.2 * n + 0.05)) for n in range(times)]


def _extra_symbol(case: Case, rng: random.Random) -> tuple[Strokes, float, float, float, float] | None:
    """Return a copy of one of the ink's letters or digits at its end, and the copy's box."""
    letters = [symbol for symbol in case.reading.symbols if symbol.label.isalnum() and symbol.label not in "0oO1l"]
    if not letters:
        return None
    copy = [case.strokes[number] for number in rng.choice(letters).strokes]
    points = np.concatenate(copy)
    (width, height), left = np.ptp(points, axis=0), case.width + rng.uniform(0.3, 0.7)
    top = case.middle - height / 2
    return [own - points.min(axis=0) + (left, top) for own in copy], left, top, left + width, top + height


def scribbled(case: Case, rng: random.Random) -> Strokes | None:
    if not (extra := _extra_symbol(case, rng)):
        return None
    copy, left, top, right, bottom = extra
    levels = np.linspace(top, bottom, rng.randint(7, 14))
    return [*case.strokes, *copy, line(*(((left - 0.1, right + 0.1)[n % 2], y) for n, y in enumerate(levels)))]


def cancelled(case: Case, rng: random.Random) -> Strokes | None:
    if not (extra := _extra_symbol(case, rng)):
        return None
    copy, left, top, right, bottom = extra
    return [*case.strokes, *copy, line((left - 0.2, bottom + 0.2), (right + 0.2, top - 0.2))]


def ticked(case: Case, rng: random.Random) -> Strokes:
    x, y, size = case.width + rng.uniform(0.5, 1.5), case.middle + rng.uniform(-0.5, 0.5), rng.uniform(0.8, 1.6)
    return [*case.strokes, line((x, y), (x + 0.3 * size, y + 0.4 * size), (x + size, y - 0.6 * size))]


def dotted(case: Case, rng: random.Random) -> Strokes:
    away = rng.uniform(0.7, 2)
    return [*case.strokes, np.array([[rng.uniform(0, case.width), rng.choice((-away, case.height + away))]])]


def joined(case: Case, rng: random.Random) -> Strokes | None:
    symbols, strokes = case.reading.symbols, case.strokes
    pairs = [(symbols[r.parent], symbols[r.child]) for r in case.reading.relations if r.kind == "Right"]
    places = [b.strokes[0] for a, b in pairs if (a.label + b.label).isalnum() and a.strokes[-1] + 1 == b.strokes[0]]
    if not places:
        return None
    at = rng.choice(places)
    return [*strokes[: at - 1], np.concatenate(strokes[at - 1 : at + 1]), *strokes[at + 1 :]]


def _turned(strokes: Strokes, degrees: float) -> Strokes:
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return [points @ np.array([[cosine, sine], [-sine, cosine]]) for points in strokes]


def _symbols_shuffled(case: Case, rng: random.Random) -> Strokes:
    symbols = rng.sample(case.reading.symbols, len(case.reading.symbols))
    return [case.strokes[number] for number in dict.fromkeys(n for symbol in symbols for n in symbol.strokes)]


HABITS: dict[str, Callable[[Case, random.Random], Strokes | None]] = {
    "boxed": boxed,
    "circled": circled,
    "underlined": underlined,
    "underlined twice": lambda case, rng: underlined(case, rng, 2),
    "a symbol scribbled out": scribbled,
    "a symbol cancelled with a slash": cancelled,
    "ticked": ticked,
    "a stray dot": dotted,
    "two symbols joined": joined,
    "tilted by 20 to 30 degrees": lambda case, rng: _turned(case.strokes, rng.choice((1, -1)) * rng.uniform(20, 30)),
    "on its side": lambda case, rng: _turned(case.strokes, rng.choice((90, -90))),
    "symbols in any order": _symbols_shuffled,
    "strokes in any order": lambda case, rng: rng.sample(case.strokes, len(case.strokes)),
}


def doodles(rng: random.Random) -> Iterator[Strokes]:
    """Yield axes with a curve, random walks, and suns."""
    for _ in range(20):
        x, reach = np.linspace(-1, 1, 40), rng.uniform(1.1, 1.5)
        curve = np.column_stack([x, -rng.choice((x**2, x**3, np.sin(4 * x) / 2, np.abs(x)))])
        yield [line((-reach, 0), (reach, 0)), line((0, rng.uniform(0.3, 1.2)), (0, -reach)), curve]
        headings = np.cumsum([rng.gauss(0, 0.5) for _ in range(rng.randint(80, 200))])
        yield [np.column_stack([np.cos(headings), np.sin(headings)]).cumsum(axis=0)]
        disc = np.column_stack([np.cos(math.pi * x), np.sin(math.pi * x)])
        yield [disc, *(line(tuple(1.2 * at), tuple(1.5 * reach * at)) for at in disc[: -2 : rng.randint(4, 7)])]


def tokens(latex: str) -> list[str]:
    """Return the lenient tokens without ticks, and with CROHME's one kind of dot."""
    return ["." if token == r"\cdot" else token for token in lenient_tokens(latex.replace(r"\checkmark", " "))]


def cases(recognizer: hmmrec.Recognizer, corpus: str, most: int) -> list[Case]:
    """Return up to `most` inks of a corpus that read rightly, drawn at random."""
    samples, found = list(find_samples(corpus)), []
    for sample in random.Random(0).sample(samples, len(samples)):
        try:
            if isinstance(sample, hmmrec.InkError):
                raise sample
            labelled = sample.load()
        except hmmrec.InkError as error:
            print(error, file=sys.stderr)
            continue
        strokes = [stroke.points for stroke in labelled.ink.strokes]
        corner, size = np.concatenate(strokes).min(axis=0), typical_size(strokes)
        strokes = [(points - corner) / size for points in strokes]
        (reading,) = recognizer.recognize(strokes)
        if tokens(reading.latex) == tokens(labelled.latex):
            found.append(Case(strokes, reading, *np.concatenate(strokes).max(axis=0)))
        if len(found) == most:
            break
    if not found:
        raise hmmrec.HmmrecError(f"{corpus}: no labelled ink there reads rightly")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", nargs="+")
    parser.add_argument("--most", type=int, default=120, help="inks of each corpus")
    parser.add_argument("--model")
    parser.add_argument("--only", default="", help="the habits whose names hold this")
    parser.add_argument("--errors", action="store_true", help="list the readings that changed")
    arguments = parser.parse_args()
    recognizer = hmmrec.Recognizer(arguments.model)
    corpora = [cases(recognizer, corpus, arguments.most) for corpus in arguments.corpora]
    print(f"| habit | {' | '.join(arguments.corpora)} |\n|{' --- |' * (1 + len(corpora))}")
    for name, habit in ((name, habit) for name, habit in HABITS.items() if arguments.only in name):
        cells = []
        for own in corpora:
            rng, kept = random.Random(1), []
            for case in own:
                if strokes := habit(case, rng):
                    latex = recognizer.recognize(strokes)[0].latex
                    kept.append(tokens(latex) == tokens(case.reading.latex))
                    if arguments.errors and not kept[-1]:
                        print(f"{name}: {case.reading.latex} became {latex}", file=sys.stderr)
            cells.append(f"{np.mean(kept):.0%} of {len(kept)}" if kept else "")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    beliefs = [recognizer.recognize(strokes)[0].probability for strokes in doodles(random.Random(2))]
    print(f"\n{len(beliefs)} doodles: mean probability {np.mean(beliefs):.3f}, highest {max(beliefs):.3f}")


if __name__ == "__main__":
    run(main)
