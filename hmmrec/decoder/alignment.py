"""Forced alignment: the search held to a known formula, which finds the strokes of each of its symbols."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmrec.errors import NotationError
from hmmrec.features.geometry import Group
from hmmrec.hmm.lattice import Lattice, best_segmentations, build_lattice
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Floats, log_softmax
from hmmrec.ink.cleaning import Paths
from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.layout.edges import edges, on_main_line, relations
from hmmrec.layout.grammar import Edge, rule
from hmmrec.model.scores import Model
from hmmrec.notation.formula import to_layout
from hmmrec.notation.handwritten import as_handwritten
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import ABOVE, BELOW, KINDS, NEXT_CELL, RIGHT, SUB, SUP, Layout
from hmmrec.notation.symbols import Role, describe

_SEGMENTATIONS = 4  # with as many groups as the formula has symbols
_SEARCHED, _SEGMENTATION_BEAM = 40, 20.0
_GROUP_BONUSES = (0, 3, 7)  # draw the search toward the right number of groups
_ASSIGNMENTS = 120  # kept at each symbol
_UNKNOWN_LABEL = -2.5  # the score of any group under a label that the model lacks
_WORST_LABEL = -11.0  # a lower score says no more than this one
_LEAST_MEAN = -2.6  # of a symbol's label and relation together, in an alignment that is trusted
_LEAST_RELATION = -9.0
_LEAST_SEGMENTATION = -14.0
_OR_LIMIT = {KINDS.index(SUB): KINDS.index(BELOW), KINDS.index(SUP): KINDS.index(ABOVE)}


class AlignmentError(NotationError):
    """A formula cannot be matched with an ink."""


def align(model: Model, paths: Paths, latex: str) -> Layout:
    """Return a formula's layout with the strokes of each symbol. Raises `NotationError` unless it is confident."""
    if len(paths) > MOST_STROKES:
        raise AlignmentError(f"only inks of up to {MOST_STROKES} strokes are aligned with their LaTeX")
    spellings = [to_layout(as_handwritten(parse_latex(latex), merge)) for merge in (True, False)]
    if not spellings[0].symbols or len(spellings[0].relations) != len(spellings[0].symbols) - 1:
        raise AlignmentError("the label is not one formula")
    lattice = build_lattice(model.look(paths)[0], model.hmms, model.tuning.limits.strokes)
    found = [result for layout in dict.fromkeys(spellings) for result in _alignments(model, paths, lattice, layout)]
    if not found:
        raise AlignmentError("not aligned: the strokes cannot be grouped into as many symbols as the label has")
    _, trusted, layout = max(found, key=lambda result: result[0])
    if not trusted:
        raise AlignmentError("not aligned: the ink does not look enough like its label")
    return layout


def _alignments(model: Model, paths: Paths, lattice: Lattice, layout: Layout) -> list[tuple[float, bool, Layout]]:
    """Return, for each likely segmentation, its best alignment's score, whether to trust it, and its layout."""
    labels, known = [symbol.label for symbol in layout.symbols], model.folder.labels
    columns = np.array([known.index(label) if label in known else -1 for label in labels])
    segmentations = _segmentations(lattice, columns)
    if not segmentations:
        return []
    groups = [[lattice.groups[index] for index in indices] for _, indices in segmentations]
    results = []
    for (fit, indices), own, view in zip(segmentations, groups, model.symbols(paths, groups), strict=True):
        beliefs = log_softmax(lattice.scores[indices]) if view.labels is None else view.labels
        label_scores = np.where(columns < 0, _UNKNOWN_LABEL, np.maximum(beliefs[:, columns], _WORST_LABEL))
        pair_scores = against_the_best(view.relations([known[best] for best in beliefs.argmax(axis=1)]))
        score, places, tree = assign(label_scores, pair_scores, edges(layout), labels)
        weakest = min(pair_scores[places[parent], places[child], kind] for parent, child, kind in tree)
        trusted = score > _LEAST_MEAN * (len(labels) + 1) and weakest > _LEAST_RELATION and fit > _LEAST_SEGMENTATION
        results.append((score + fit, bool(trusted), _with_strokes(layout, [own[place] for place in places], tree)))
    return results


def against_the_best(scores: Floats) -> Floats:
    """Return what each edge loses against the best into its child, and each root against the best root."""
    nodes, result = np.arange(len(scores)), scores.copy()
    result[nodes, nodes] = IMPOSSIBLE
    result -= result.max(axis=(0, 2), keepdims=True)
    result[nodes, nodes, 0] = scores[nodes, nodes, 0] - scores[nodes, nodes, 0].max()
    return result


def _segmentations(lattice: Lattice, columns: np.ndarray) -> list[tuple[float, list[int]]]:
    """Return the best ways to cut the ink into as many groups as `columns`, each with its loss against the best way."""
    scores = lattice.scores.max(axis=1)
    if (columns >= 0).all():
        scores = np.maximum(lattice.scores[:, columns].max(axis=1), scores - 3)
    ((best, indices),) = best_segmentations(lattice.groups, scores.tolist(), 1, 0.0)
    direction = np.sign(len(columns) - len(indices))
    for bonus in _GROUP_BONUSES:
        found = best_segmentations(lattice.groups, (scores + direction * bonus).tolist(), _SEARCHED, _SEGMENTATION_BEAM)
        if fitting := [own for _, own in found if len(own) == len(columns)]:
            return [(float(scores[own].sum()) - best, own) for own in fitting[:_SEGMENTATIONS]]
    return []


def assign(
    label_scores: Floats, pair_scores: Floats, tree: Sequence[Edge], labels: Sequence[str]
) -> tuple[float, list[int], list[Edge]]:
    """Give each symbol a group, by a beam search down the tree. Return the score, the groups, and the tree as written.

    label_scores: (groups, symbols). pair_scores: (groups, groups, kinds).
    """
    count = len(label_scores)
    order = [child for parent, child, _ in tree if parent == child]
    for symbol in order:
        order += [child for parent, child, _ in tree if parent == symbol != child]
    places, totals, used = np.zeros((1, len(tree)), int), np.zeros(1), np.zeros((1, count), bool)
    for symbol in order:
        parent = tree[symbol][0]
        if parent == symbol:
            related = pair_scores[..., 0].diagonal()[None]
        else:
            related = pair_scores[places[:, parent]][..., written_kinds(tree, symbol, labels)].max(axis=2)
        scores = np.where(used, IMPOSSIBLE, totals[:, None] + label_scores[:, symbol] + related)
        rows, groups = np.divmod(np.argsort(-scores, axis=None)[: min(_ASSIGNMENTS, (~used).sum())], count)
        places, totals, used = places[rows], scores[rows, groups], used[rows]
        places[:, symbol], used[np.arange(len(rows)), groups] = groups, True
    best = places[0].tolist()
    written = [
        (parent, child, max(written_kinds(tree, child, labels), key=pair_scores[best[parent], best[child]].__getitem__))
        for parent, child, _ in tree
    ]
    return float(totals[0]), best, written


def written_kinds(tree: Sequence[Edge], symbol: int, labels: Sequence[str]) -> list[int]:
    """Return the relations that LaTeX does not tell from a symbol's own: a limit beside or under, a gap or none."""
    parent, _, kind = tree[symbol]
    if parent != symbol and KINDS[kind] in (RIGHT, NEXT_CELL) and on_main_line(tree, parent):
        return [KINDS.index(RIGHT), KINDS.index(NEXT_CELL)]
    takes_limits = describe(labels[parent]).role in (Role.BIG, Role.OPERAND)
    if kind in _OR_LIMIT and takes_limits and rule(labels[parent]).allowed[_OR_LIMIT[kind]]:
        return [kind, _OR_LIMIT[kind]]
    return [kind]


def _with_strokes(layout: Layout, groups: Sequence[Group], tree: Sequence[Edge]) -> Layout:
    symbols = tuple(replace(symbol, strokes=group) for symbol, group in zip(layout.symbols, groups, strict=True))
    return Layout(symbols, tuple(relations(tree)))
