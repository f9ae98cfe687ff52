"""Adapting a model's scores to a writer, by kernel regression on the samples in a profile."""

from collections.abc import Iterator, Sequence

import numpy as np

from hmmrec.arrays import Floats, log_softmax
from hmmrec.features.geometry import Group
from hmmrec.features.likeness import descriptions, unit, whitened
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.layout.pages import MOST_STROKES
from hmmrec.model.scores import Model, SymbolScores
from hmmrec.symbols.profiles import Example

_SAMPLES_PER_LABEL = 24  # the latest; with more the cost grows and the gain does not
_KERNEL_WIDTH = 0.3
_RIDGE = 0.3
_FAR = np.exp(-0.6 / _KERNEL_WIDTH)  # the kernel's value beyond which samples count as unlike
_WHOLE = 0.03  # added to a run's likeness for each stroke, or part of a taught symbol might be taken for all of it
_MOST_TAUGHT_STROKES = 8


def _labelled(examples: Sequence[Example]) -> Iterator[tuple[Paths, list[Group], list[str]]]:
    for example in examples:
        paths = clean(example.strokes)
        symbols = sorted(example.symbols, key=lambda symbol: sorted(symbol.strokes))
        for start in range(0, len(symbols), MOST_STROKES):
            some = symbols[start : start + MOST_STROKES]
            strokes = sorted(stroke for symbol in some for stroke in symbol.strokes)
            groups = [tuple(sorted(map(strokes.index, symbol.strokes))) for symbol in some]
            yield paths[strokes], groups, [symbol.label for symbol in some]


class Adaptation:
    """What a profile adds to the scores of the model's labels, followed by those of the labels that it has `taught`."""

    def __init__(self, model: Model, examples: Sequence[Example]) -> None:
        self._model, self._whitening = model, model.folder.checked(lambda folder: folder.arrays("whitening.npz"))
        known = model.folder.labels
        samples: dict[str, list[tuple]] = {}  # each a vector, the model's belief, and a number of strokes
        for paths, groups, labels in _labelled(examples):
            (view,) = model.symbols(paths, [groups])
            beliefs = np.zeros((len(groups), len(known))) if view.labels is None else np.exp(log_softmax(view.labels))
            for label, *sample in zip(
                labels, self._vectors(paths, groups, view.shapes), beliefs, map(len, groups), strict=True
            ):
                samples.setdefault(label, []).append(tuple(sample))
        self.taught = tuple(label for label in samples if label not in known)
        number = {label: index for index, label in enumerate(known + self.taught)}
        kept = [(number[label], *sample) for label, own in samples.items() for sample in own[-_SAMPLES_PER_LABEL:]]
        self._labels, self._samples, beliefs, strokes = (np.array(column) for column in zip(*kept, strict=True))
        self._truth = np.eye(len(number), dtype=np.float32)[self._labels, : len(known)]
        kernel = np.exp((self._samples @ self._samples.T - 1) / _KERNEL_WIDTH) + _RIDGE * np.eye(len(kept))
        # Two regressions: of the labels themselves, and of the mistakes that the model makes on this hand.
        self._coefficients = np.linalg.solve(kernel, np.hstack([self._truth, self._truth - beliefs])).astype(np.float32)
        self._most_strokes = min(int(strokes[self._labels >= len(known)].max(initial=0)) + 1, _MOST_TAUGHT_STROKES)
        members = self._labels == np.arange(len(known), len(number))[:, None]
        self._prototypes = unit(members.astype(np.float32) @ self._samples)
        self.proxies = tuple(int(beliefs[self._labels == number[label]].sum(axis=0).argmax()) for label in self.taught)
        """For each taught label, the known label that the model takes it for."""

    def _vectors(self, paths: Paths, groups: Sequence[Group], shapes: Floats | None) -> Floats:
        return whitened(descriptions(paths, groups, shapes), self._whitening)

    def terms(self, paths: Paths, groups: Sequence[Group], view: SymbolScores) -> tuple[Floats, Floats]:
        """Return the evidence (groups, known labels, 4) for known labels, and the likeness (groups, taught labels)."""
        vectors = self._vectors(paths, groups, view.shapes)
        kernel = np.exp((vectors @ self._samples.T - 1) / _KERNEL_WIDTH)
        labels, mistakes = np.hsplit(kernel @ self._coefficients, 2)
        sampled = np.broadcast_to(self._truth.max(axis=0), labels.shape)
        evidence = np.stack([np.log1p(kernel @ self._truth / _FAR), labels, mistakes, sampled], axis=-1)
        return evidence, vectors @ self._prototypes.T

    def scores(self, paths: Paths, groups: Sequence[Group], view: SymbolScores) -> Floats:
        """Return (groups, known and taught labels): the log probabilities of a second look that knows this hand."""
        weights = self._model.tuning.profile
        terms, likeness = self.terms(paths, groups, view)
        before = np.zeros(terms.shape[:2], np.float32) if view.labels is None else view.labels
        total = np.minimum(np.logaddexp.reduce(before, axis=1, keepdims=True), 0)  # the rest is "not a symbol"
        known = log_softmax(before + terms @ np.array(weights[:4], np.float32)) + total
        taught = weights.taught_slope * (likeness - weights.taught_threshold)
        # A taught symbol's log odds are against all the known ones together.
        rivals = np.logaddexp.reduce(np.hstack([taught, np.zeros_like(total)]), axis=1, keepdims=True)
        return np.hstack([known, taught]) - rivals

    def taught_groups(self, paths: Paths) -> list[Group]:
        """Return runs of strokes that are plainly a taught symbol. No HMM knows those, so it might split them."""
        runs = [
            tuple(range(start, start + count))
            for count in range(1, self._most_strokes + 1)
            for start in range(len(paths) - count + 1)
        ]
        shapes = [
            view.shapes for view in self._model.symbols(paths, [[run] for run in runs]) if view.shapes is not None
        ]
        vectors = self._vectors(paths, runs, np.concatenate(shapes) if shapes else None)
        likeness = (vectors @ self._prototypes.T).max(axis=1)
        chosen: list[Group] = []
        for index in np.argsort(-likeness - _WHOLE * np.array([*map(len, runs)]), kind="stable"):
            alike = likeness[index] > self._model.tuning.profile.taught_threshold
            if alike and not any(set(runs[index]) & set(group) for group in chosen):
                chosen.append(runs[index])
        return [group for group in chosen if len(group) > 1]
