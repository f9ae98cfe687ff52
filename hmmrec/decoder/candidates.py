"""From one cleaned line of ink to scored candidate readings: lattice, trees, prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter, mul

import numpy as np

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.hand import agreement
from hmmrec.features.geometry import Group, group_boxes
from hmmrec.hmm.choices import best_choices
from hmmrec.hmm.lattice import Emissions, best_segmentations, build_lattice
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Floats, largest
from hmmrec.ink.cleaning import Paths
from hmmrec.language.tokens import fill, outline
from hmmrec.layout.arborescence import Budget
from hmmrec.layout.trees import Tree, best_trees, some_tree
from hmmrec.model.scores import Evidence, Model, Ranker, SymbolScores

_LABELS_PER_SYMBOL = 6
_BUDGET = 12000  # steps of tree search, for each segmentation
# A search within a narrower beam than the model's has only to settle the first reading, and is held to less.
_NARROW_READINGS = 8
_NARROW_BUDGET = 120  # for each symbol
_UNGRAMMATICAL = -6.0  # added to the score of a tree that the search had to settle for


@dataclass
class Path:
    """A path through the lattice: its groups, and for each (groups, labels) the terms of each label's score."""

    groups: list[Group]
    score: float
    hmm_labels: Floats
    second_look: Floats
    agreement: Floats
    label_scores: Floats
    view: SymbolScores
    options: list[list[float]]  # for each group, the scores of its best labels, falling
    ranks: list[list[int]]  # and those labels


@dataclass
class Candidate:
    """A labelled path with a tree. Labels index the alphabet."""

    path: Path
    labels: list[int]
    tree: Tree
    outline: list[int]
    relations: float
    score: float
    tokens: tuple[int, ...] = ()
    language: float = 0.0
    frequency: float = 0.0

    def evidence(self) -> Evidence:
        """Return the terms whose weighted sum is the score."""
        at = [*enumerate(self.labels)]
        path, sizes = self.path, (len(self.labels), len(self.tokens))
        hmm_labels, second_look, agreement = (
            sum(map(term.item, at)) for term in (path.hmm_labels, path.second_look, path.agreement)
        )
        return Evidence(
            path.score, hmm_labels, second_look, self.relations, self.language, *sizes, agreement, self.frequency
        )


def search(model: Model, alphabet: Alphabet, paths: Paths, pins: Mapping[Group, int | None]) -> list[Candidate]:
    """Return the candidate readings, best first. `pins` maps groups to their label's number, if that is fixed."""
    return rank(model, alphabet, paths, lattice_paths(model, alphabet, paths, pins), model.tuning.limits.beam)


def rank(model: Ranker, alphabet: Alphabet, paths: Paths, found: Sequence[Path], beam: float) -> list[Candidate]:
    """Return the candidates over some lattice paths, best first: those within `beam` of the best before the prior."""
    weights, limits = model.tuning.weights, model.tuning.limits
    count = min(limits.readings, _NARROW_READINGS) if beam < limits.beam else limits.readings
    candidates: list[Candidate] = []
    for path in found:
        _add_trees(model, alphabet, paths, path, candidates, count, beam)
        candidates.sort(key=attrgetter("score"), reverse=True)
        candidates = [c for c in candidates[:count] if c.score >= candidates[0].score - beam]
    for candidate in candidates:
        candidate.tokens = fill(candidate.outline, [alphabet.tokens[label] for label in candidate.labels])
    distinct = list(dict.fromkeys(candidate.tokens for candidate in candidates))
    logs = model.language(distinct).tolist() if len(distinct) > 1 else [0.0]  # only their differences count
    priors = dict(zip(distinct, logs, strict=True))
    for candidate in candidates:
        candidate.language = priors[candidate.tokens]
        candidate.frequency = sum([alphabet.frequencies[label] for label in candidate.labels])
        terms = (candidate.language, len(candidate.labels), len(candidate.tokens), candidate.frequency)
        candidate.score += sum(map(mul, terms, (weights.language, weights.symbols, weights.tokens, weights.frequency)))
    return sorted(candidates, key=attrgetter("score"), reverse=True)


def lattice_paths(
    model: Model, alphabet: Alphabet, paths: Paths, pins: Mapping[Group, int | None], emissions: Emissions | None = None
) -> list[Path]:
    """Return the best segmentations, each with the scores of its symbols' labels."""
    weights, limits = model.tuning.weights, model.tuning.limits
    if alphabet.adaptation and alphabet.teaches:
        taken = {stroke for group in pins for stroke in group}
        taught = alphabet.adaptation.taught_groups(paths)
        pins = {**{group: None for group in taught if len(group) > 1 and taken.isdisjoint(group)}, **pins}
    lattice = build_lattice(emissions or model.look(paths)[0], model.hmms, limits.strokes, list(pins))
    scores = alphabet.from_hmms(lattice.scores)
    best = scores.max(axis=1)
    if pins:  # no HMM need fit a pinned group, and all paths share it
        pinned = np.array([group in pins for group in lattice.groups])
        scores[pinned] = np.maximum(scores[pinned] - best[pinned, None], -100)
        best[pinned] = 0
    beam = limits.segmentation_beam / weights.segmentation
    found = best_segmentations(lattice.groups, best.tolist(), limits.segmentations, beam)
    segmentations = [[lattice.groups[index] for index in indices] for _, indices in found]
    views = model.symbols(paths, segmentations)
    scores -= best[:, None]
    second_looks = alphabet.from_second_look(paths, segmentations, views)
    results = []
    for (score, indices), groups, view, second in zip(found, segmentations, views, second_looks, strict=True):
        first = scores.take(indices, axis=0)
        both = _pinned(weights.hmm_labels * first + weights.second_look * second + alphabet.excluded, groups, pins)
        agreed = np.zeros_like(both) if view.shapes is None or not weights.agreement else agreement(view.shapes, both)
        both += weights.agreement * agreed
        terms = first, second, agreed, both
        results.append(Path(groups, score - found[0][0], *terms, view, *largest(both, _LABELS_PER_SYMBOL)))
    return results


def _pinned(scores: Floats, groups: Sequence[Group], pins: Mapping[Group, int | None]) -> Floats:
    """Leave a group whose label is pinned no other, in place."""
    for index, group in enumerate(groups if pins else ()):
        if (label := pins.get(group)) is not None:
            scores[index] = np.where(np.arange(scores.shape[1]) == label, 0, IMPOSSIBLE)
    return scores


def _add_trees(
    model: Ranker, alphabet: Alphabet, paths: Paths, path: Path, candidates: list[Candidate], count: int, beam: float
) -> None:
    """Add the best labellings of a path, each with its best trees. Labellings that parse alike share their trees."""
    weights, limits = model.tuning.weights, model.tuning.limits
    parses: dict[tuple, list[tuple[float, Tree, list[int]]]] = {}
    budget = Budget(min(_NARROW_BUDGET * len(path.groups), _BUDGET) if beam < limits.beam else _BUDGET)
    floor = _floor(candidates, count, beam)
    for label_score, changes in best_choices(path.options, limits.labellings, limits.beam):
        score = weights.segmentation * path.score + label_score
        if score < floor:  # relation scores are log probabilities, and can only lower it
            break
        labels = [row[0] for row in path.ranks]
        for symbol, place in changes.items():
            labels[symbol] = path.ranks[symbol][place]
        key = tuple([alphabet.parse_class[label] for label in labels])
        if key not in parses:
            if budget.steps <= 0:
                continue
            budget.steps -= len(labels) ** 2 // 8
            rules = [alphabet.rules[label] for label in labels]
            scores = path.view.relations([alphabet.labels[label] for label in labels])
            least = (floor - score) / weights.relations
            trees = best_trees(scores, rules, limits.trees, beam / weights.relations, budget, least)
            if not trees and not candidates:
                tree_score, tree = some_tree(scores, rules, _left_to_right(paths, path.groups), Budget(_BUDGET))
                trees = [(tree_score + _UNGRAMMATICAL, tree)]
            takes_limits = [alphabet.takes_limits[label] for label in labels]
            parses[key] = [(value, tree, outline(tree, takes_limits)) for value, tree in trees]
        for value, tree, tokens in parses[key]:
            if (total := score + weights.relations * value) >= floor:
                candidates.append(Candidate(path, labels, tree, tokens, value, total))
        floor = _floor(candidates, count, beam)


def _floor(candidates: Sequence[Candidate], count: int, beam: float) -> float:
    """Return the score that a new candidate needs to be kept."""
    scores = sorted([candidate.score for candidate in candidates], reverse=True)
    return max([scores[0] - beam, *scores[count - 1 : count]]) if scores else -np.inf


def _left_to_right(paths: Paths, groups: list[Group]) -> list[int]:
    return np.argsort(group_boxes(paths, groups)[:, 0], kind="stable").tolist()
