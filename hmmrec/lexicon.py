"""The labels that one recognizer may give, and its model's scores carried over to them."""

from collections.abc import Sequence

import numpy as np

from hmmrec.arrays import Floats
from hmmrec.features.geometry import Group
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.cleaning import Paths
from hmmrec.language.tokens import FIRST_LABEL, UNKNOWN
from hmmrec.layout.grammar import rule
from hmmrec.model.scores import Model, SymbolScores
from hmmrec.notation.symbols import Role, describe
from hmmrec.notation.vocabulary import STAND_INS


class Lexicon:
    """A vocabulary's share of a model's labels, then any `pinned` ones that only a pin may give."""

    def __init__(self, model: Model, vocabulary: frozenset[str] | None, pinned: Sequence[str] = ()) -> None:
        known = {label: index for index, label in enumerate(model.folder.labels)}
        self.offered = tuple(label for label in known if vocabulary is None or label in vocabulary)
        self.labels = tuple(dict.fromkeys([*self.offered, *pinned]))
        self.number = {label: index for index, label in enumerate(self.labels)}
        self.excluded = np.where(np.arange(len(self.labels)) < len(self.offered), 0, IMPOSSIBLE).astype(np.float32)
        self.tokens = [FIRST_LABEL + known[label] if label in known else UNKNOWN for label in self.labels]
        self.rules = [rule(label) for label in self.labels]
        self.takes_limits = [describe(label).role == Role.BIG for label in self.labels]
        classes: dict[tuple, int] = {}
        self.parse_class = [
            classes.setdefault((rule(label), model.shape_aware and describe(label).shape), len(classes))
            for label in self.labels
        ]
        self._columns = np.array([known[label] for label in self.offered], np.int64)
        folded = {STAND_INS[label]: label for label in STAND_INS if label in known and label not in self.offered}
        folded = {stand_in: label for stand_in, label in folded.items() if stand_in in self.offered}
        self._stand_ins = np.array([self.number[stand_in] for stand_in in folded], np.int64)
        self._lacking = np.array([known[label] for label in folded.values()], np.int64)

    def _carried_over(self, scores: Floats) -> Floats:
        result = np.empty((len(scores), len(self.labels)), scores.dtype)
        result[:, : len(self.offered)] = scores[:, self._columns]
        result[:, self._stand_ins] = np.logaddexp(result[:, self._stand_ins], scores[:, self._lacking])
        result[:, len(self.offered) :] = result[:, : len(self.offered)].min(axis=1, keepdims=True)
        return result

    def from_hmms(self, scores: Floats) -> Floats:
        """Return the lattice's scores (groups, the model's labels) as (groups, these labels)."""
        return self._carried_over(scores)

    def from_second_look(self, view: SymbolScores, paths: Paths, groups: Sequence[Group]) -> Floats:
        """Return (groups, these labels): the scores of a second look at each group of one segmentation."""
        if view.labels is None:
            return np.zeros((len(groups), len(self.labels)), np.float32)
        return self._carried_over(view.labels)
