"""The labels that one recognizer may give, and its model's scores carried over to them."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths
from hmmrec.language.tokens import FIRST_LABEL, UNKNOWN
from hmmrec.layout.grammar import rule
from hmmrec.model.scores import Model, SymbolScores
from hmmrec.notation.symbols import Role, describe
from hmmrec.notation.vocabulary import STAND_INS


class WriterEvidence(Protocol):
    """What the search asks of a writer's profile."""

    taught: tuple[str, ...]
    """The labels that the writer has added to the model's."""
    proxies: tuple[int, ...]
    """For each taught label, the model's label that stands for it in the prior."""

    def scores(
        self, paths: Paths, segmentations: Sequence[Sequence[Group]], views: Sequence[SymbolScores]
    ) -> list[Floats]:
        """Return (groups, known and taught labels) for each segmentation, in place of the second look's scores."""

    def taught_groups(self, paths: Paths) -> list[Group]:
        """Return the groups of strokes that are plainly taught symbols, which the search is to keep whole."""


class Alphabet:
    """Labels in three runs: the model's that the vocabulary has, those a profile taught, and those only pins give."""

    def __init__(
        self,
        model: Model,
        vocabulary: frozenset[str] | None,
        adaptation: WriterEvidence | None = None,
        pinned: Sequence[str] = (),
    ) -> None:
        self.adaptation, self._vocabulary, self.is_open = adaptation, vocabulary, vocabulary is None
        known, taught = model.folder.labels, adaptation.taught if adaptation else ()
        column = {label: index for index, label in enumerate(known + taught)}
        self.known = tuple(column)
        self.offered = tuple(label for label in column if vocabulary is None or label in vocabulary)
        self.labels = tuple(dict.fromkeys([*self.offered, *pinned]))
        self.number = {label: index for index, label in enumerate(self.labels)}
        self.excluded = np.where(np.arange(len(self.labels)) < len(self.offered), 0, IMPOSSIBLE).astype(np.float32)
        self.teaches = any(label in self.offered for label in taught)
        token = dict(zip(column, [*range(len(known)), *(adaptation.proxies if adaptation else ())], strict=True))
        self.tokens = [FIRST_LABEL + token[label] if label in token else UNKNOWN for label in self.labels]
        self.frequencies = [model.frequencies[token[label]] if label in token else 0.0 for label in self.labels]
        self.rules = [rule(label) for label in self.labels]
        self.takes_limits = [describe(label).role == Role.BIG for label in self.labels]
        classes: dict[tuple, int] = {}
        self.parse_class = [
            classes.setdefault((rule(label), model.shape_aware and describe(label).shape), len(classes))
            for label in self.labels
        ]
        self._width = len(column)
        self._columns = np.array([column[label] for label in self.offered], np.int64)
        lacking = [label for label in known if label not in self.offered and STAND_INS.get(label) in self.offered]
        self._lacking = np.array([column[label] for label in lacking], np.int64)
        self._stand_ins = np.array([self.number[STAND_INS[label]] for label in lacking], np.int64)

    def including(self, model: Model, pinned: Iterable[str | None]) -> "Alphabet":
        """Return an alphabet that also has the labels of some pins."""
        lacking = [label for label in pinned if label and label not in self.number]
        return Alphabet(model, self._vocabulary, self.adaptation, lacking) if lacking else self

    def carried_over(self, scores: Floats) -> Floats:
        """Return scores over the `known` labels as (groups, these labels)."""
        if len(self.labels) == len(self.offered) == self._width:
            return scores
        result = np.empty((len(scores), len(self.labels)), scores.dtype)
        result[:, : len(self.offered)] = scores[:, self._columns]
        result[:, self._stand_ins] = np.logaddexp(result[:, self._stand_ins], scores[:, self._lacking])
        result[:, len(self.offered) :] = result[:, : len(self.offered)].min(axis=1, keepdims=True)
        return result

    def from_hmms(self, scores: Floats) -> Floats:
        """Return the lattice's scores as (groups, these labels). A taught label has no HMM, and ties with the best."""
        if missing := self._width - scores.shape[1]:
            scores = np.hstack([scores, np.repeat(scores.max(axis=1, keepdims=True), missing, axis=1)])
        return self.carried_over(scores)

    def from_second_look(
        self, paths: Paths, segmentations: Sequence[Sequence[Group]], views: Sequence[SymbolScores]
    ) -> list[Floats]:
        """Return (groups, these labels) for each segmentation: the scores of a second look at each group."""
        if self.adaptation:
            return [self.carried_over(scores) for scores in self.adaptation.scores(paths, segmentations, views)]
        return [
            np.zeros((len(own), len(self.labels)), np.float32)
            if view.labels is None
            else self.carried_over(view.labels)
            for own, view in zip(segmentations, views, strict=True)
        ]
