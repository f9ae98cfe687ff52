"""Adapting a model's scores to a writer, by comparing each glyph with the samples in a profile."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from hmmrec.decoder.hand import GIVEN, Sample, Taught
from hmmrec.features.geometry import Group
from hmmrec.features.likeness import descriptions
from hmmrec.ink.arrays import Floats, log_softmax
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.language.context import latest_tokens
from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.model.averages import shipped_averages
from hmmrec.model.hands import Looks, log_ratios, shipped_hand_model, written_alone
from hmmrec.model.scores import Model, SymbolScores
from hmmrec.profiles.same_ink import SameInk
from hmmrec.profiles.self_labelling import surrounding_symbols
from hmmrec.profiles.store import Example
from hmmrec.profiles.taught_symbols import TaughtSymbols

_SAMPLES_PER_LABEL = 24  # the latest; with more the cost grows and the gain does not
_SAME_INK = 40.0  # added to the label that these very strokes were given: more than any model says against it


class _Sample(NamedTuple):
    glyph: Paths
    description: Floats
    belief: Floats  # the model's, in each of its labels
    vector: Floats
    rarities: Floats
    alone: bool
    shape: Floats | None
    given: bool  # whether the label is the writer's, and not the model's


def _labelled(model: Model, examples: Sequence[Example]) -> Iterator[tuple[Paths, list[Group], list[str], list[bool]]]:
    for example, surrounding in zip(examples, surrounding_symbols(model, examples), strict=True):
        paths, given = clean(example.strokes), set(example.separate_symbols)
        symbols = sorted([*given, *surrounding], key=lambda symbol: sorted(symbol.strokes))
        for start in range(0, len(symbols), MOST_STROKES):
            some = symbols[start : start + MOST_STROKES]
            strokes = sorted(stroke for symbol in some for stroke in symbol.strokes)
            groups = [tuple(sorted(map(strokes.index, symbol.strokes))) for symbol in some]
            yield paths[strokes], groups, [symbol.label for symbol in some], [symbol in given for symbol in some]


def _samples(model: Model, examples: Sequence[Example]) -> dict[str, list[_Sample]]:
    """Return the latest samples of each label. Those that the model labelled only fill the places left."""
    samples: dict[str, list[_Sample]] = {}
    for paths, groups, labels, given in _labelled(model, examples):
        (view,) = model.symbols(paths, [groups])
        beliefs = np.zeros((len(groups), 1)) if view.labels is None else np.exp(log_softmax(view.labels))
        glyphs = [paths[list(group)] for group in groups]
        looks = shipped_hand_model().looks(paths, groups)
        columns = glyphs, descriptions(paths, groups, view.shapes), beliefs, *looks, written_alone(paths, groups)
        shapes = [None] * len(groups) if view.shapes is None else view.shapes
        for label, *sample in zip(labels, *columns, shapes, given, strict=True):
            samples.setdefault(label, []).append(_Sample(*sample))
    return {label: sorted(own, key=attrgetter("given"))[-_SAMPLES_PER_LABEL:] for label, own in samples.items()}


class Adaptation:
    """What a profile adds to the scores of the model's labels, followed by those of the labels that it has `taught`."""

    def __init__(self, model: Model, examples: Sequence[Example]) -> None:
        self._model, known, samples = model, model.folder.labels, _samples(model, examples)
        new = {label: own for label, own in samples.items() if label not in known}
        self.taught = tuple(new)
        self.proxies = tuple(int(np.sum([s.belief for s in own], axis=0).argmax()) for own in new.values())
        """For each taught label, the known label that the model takes it for."""
        glyphs = {label: [(sample.glyph, sample.description) for sample in own] for label, own in new.items()}
        self._taught = TaughtSymbols(model, glyphs) if new else None
        labels, kept = zip(*((label, sample) for label, own in samples.items() for sample in own), strict=True)
        given = [
            Sample(label, own.shape / np.linalg.norm(own.shape), GIVEN)
            for label, own in zip(labels, kept, strict=True)
            if own.given and own.shape is not None
        ]
        self.for_pages = Taught(given, latest_tokens((own.latex for own in examples if own.latex), known))
        self._same, self._columns = SameInk(examples), {label: at for at, label in enumerate(known)}
        self._looks = Looks(np.array([s.vector for s in kept]), np.array([s.rarities for s in kept]))
        self._labelled = (np.array(labels)[:, None] == np.array(known)).astype(np.float32)
        averages = shipped_averages()
        self._departures = averages.departures(self._looks.vectors, np.array([s.alone for s in kept]), labels)
        self._averaged = (np.array(averages.labels)[:, None] == np.array(known)).astype(np.float32)

    def terms(self, paths: Paths, groups: Sequence[Group]) -> Floats:
        """Return the evidence (groups, known labels, 3) that `ProfileWeights` weighs."""
        looks = shipped_hand_model().looks(paths, groups)
        ratios = log_ratios(looks, self._looks, self._labelled)
        samples = np.broadcast_to(np.log1p(self._labelled.sum(axis=0)), ratios.shape)
        moved = shipped_averages().log_ratios(looks.vectors, written_alone(paths, groups), self._departures)
        return np.stack([ratios, samples, moved @ self._averaged], axis=-1)

    def scores(
        self, paths: Paths, segmentations: Sequence[Sequence[Group]], views: Sequence[SymbolScores]
    ) -> list[Floats]:
        """Return (groups, known and taught labels) for each segmentation: a second look that knows this hand."""
        weights = self._model.tuning.profile
        place = {group: row for row, group in enumerate(group for groups in segmentations for group in groups)}
        distinct = list(place)
        gains = self.terms(paths, distinct) @ np.array([weights.ratio, weights.samples, weights.departure], np.float32)
        for group, label in self._same.find(paths).items():
            if group in place and label in self._columns:
                gains[distinct.index(group), self._columns[label]] += _SAME_INK
        odds = np.zeros((len(distinct), 0), np.float32)
        if self._taught:
            shapes = [view.shapes for view in views if view.shapes is not None]
            own = np.concatenate(shapes)[list(place.values())] if shapes else None
            odds = weights.taught_slope * (self._taught.likeness(paths, distinct, own) - weights.taught_threshold)
        rows = [[*map(distinct.index, groups)] for groups in segmentations]
        return [_adapted(view.labels, gains[own], odds[own]) for view, own in zip(views, rows, strict=True)]

    def taught_groups(self, paths: Paths) -> list[Group]:
        """Return the groups of strokes that are plainly taught symbols, which the search is to keep whole."""
        return self._taught.groups(paths) if self._taught else []


def _adapted(before: Floats | None, gains: Floats, odds: Floats) -> Floats:
    """Return the second look's scores. `odds` are the taught labels' log odds, against all the known ones together."""
    rivals = np.logaddexp.reduce(np.hstack([odds, np.zeros_like(gains[:, :1])]), axis=1, keepdims=True)
    if before is None:  # the HMMs' scores are likelihoods, which the ratios multiply as they are
        return np.hstack([gains, odds + gains.max(axis=1, keepdims=True)]) - rivals
    total = np.minimum(np.logaddexp.reduce(before, axis=1, keepdims=True), 0)  # the rest is "not a symbol"
    return np.hstack([log_softmax(before + gains) + total, odds]) - rivals
