"""Which step of the search lost the right answer."""

from collections.abc import Sequence

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.candidates import Candidate, lattice_paths
from hmmrec.decoder.confidence import Reading
from hmmrec.ink.cleaning import clean
from hmmrec.ink.ink import Ink
from hmmrec.model.scores import Model
from hmmrec.notation.layout import KINDS, Layout


def facts(layout: Layout) -> frozenset[tuple]:
    """Return a layout's symbols and relations, each naming its strokes, so that numbering does not matter."""
    groups = [tuple(sorted(symbol.strokes)) for symbol in layout.symbols]
    symbols = [(group, symbol.label) for group, symbol in zip(groups, layout.symbols, strict=True)]
    return frozenset([*symbols, *((groups[r.parent], groups[r.child], r.kind) for r in layout.relations)])


def candidate_facts(candidate: Candidate, alphabet: Alphabet) -> frozenset[tuple]:
    """Return the `facts` of a candidate."""
    groups = candidate.path.groups
    symbols = [(group, alphabet.labels[label]) for group, label in zip(groups, candidate.labels, strict=True)]
    return frozenset([*symbols, *((groups[p], groups[c], KINDS[kind]) for p, c, kind in candidate.tree if p != c)])


def lost_at(
    model: Model, alphabet: Alphabet, ink: Ink, truth: Layout, pieces: Sequence[tuple[list[int], list[Reading]]]
) -> str | None:
    """Return the earliest step at which any piece, given as its strokes and its readings, lost its share of the truth.

    "lattice": no path had the right groups, with the right labels within the beam.
    "trees": there was one, but no candidate had the right tree over it. "outranked": one had, and was not first.
    """
    steps = set()
    for strokes, readings in pieces:
        number = {stroke: index for index, stroke in enumerate(strokes)}
        wanted: frozenset[tuple] = frozenset(
            (*(tuple(number[stroke] for stroke in group) for group in fact[:-1]), fact[-1])
            for fact in facts(truth)
            if all(stroke in number for group in fact[:-1] for stroke in group)
        )
        found = [candidate_facts(reading.candidate, alphabet) for reading in readings]
        if wanted in found:
            steps.add("outranked" if wanted != found[0] else None)
            continue
        labels = {fact[0]: alphabet.number.get(fact[1]) for fact in wanted if len(fact) == 2}
        step = "lattice"
        for path in lattice_paths(model, alphabet, clean([ink.strokes[stroke].points for stroke in strokes]), {}):
            if set(path.groups) == set(labels) and None not in labels.values():
                scores = zip(path.label_scores, path.groups, strict=True)
                if sum(row.max() - row[labels[group]] for row, group in scores) <= model.tuning.limits.beam:
                    step = "trees"
        steps.add(step)
    return next((step for step in ("lattice", "trees", "outranked") if step in steps), None)
