"""The neural model: hybrid HMMs whose emissions come from a network, learned relations and a learned prior."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.features.inputs import stroke_inputs, symbol_inputs
from hmmrec.features.ligatures import cut_frames
from hmmrec.hmm.lattice import Emissions
from hmmrec.hmm.viterbi import IMPOSSIBLE, SymbolModels
from hmmrec.ink.arrays import Floats, Points
from hmmrec.ink.cleaning import Paths
from hmmrec.language.repeats import Context, repeat_inputs
from hmmrec.language.tokens import CROHME_STYLE, END
from hmmrec.model.habits import Habits
from hmmrec.model.scores import SymbolScores, Tuning
from hmmrec.storage.model_folder import ModelFolder

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

CUTS = "cuts.onnx"

_BEGIN, _MIDDLE, _END = range(3)
_LINKS_PER_STROKE = 3
_LINK_FLOOR = -9.0
_LABEL_SHARE = 0.5  # of a stroke's label score: the strokes of a symbol repeat one another
_CHILD_SHARE = 0.5  # of a relation's score comes from the parent's choice of child, the rest from the child's choice


def _three_state_model() -> SymbolModels:
    """Return the HMM that all labels share. It begins in one state, ends in another, and may loop in a third."""

    def allowed(pattern: list) -> Floats:
        return np.where(pattern, 0, IMPOSSIBLE)[..., None].astype(np.float32)

    transitions = allowed([[0, 1, 1], [0, 1, 1], [0, 0, 0]])
    return SymbolModels(allowed([1, 0, 0]), transitions, allowed([0, 0, 1]), np.arange(1), 2)


def edge_scores(parents: Floats, children: Floats) -> Floats:
    """Return (n, n, kinds) from each symbol's choice of parent and of children, with each root's score at (j, j, 0)."""
    count = len(parents)
    # An edge fills a slot that would otherwise be empty. Each tree has one root, which carries the rest.
    empty = children.diagonal().T
    gained = np.subtract(children, empty[:, None], order="C")
    gained.reshape(count * count, -1)[:: count + 1, 0] = empty.sum()
    return (1 - _CHILD_SHARE) * parents + _CHILD_SHARE * gained


class NeuralModel:
    """Runs the networks in ONNX Runtime. With `crohme`, it takes any weights that it has for that vocabulary."""

    shape_aware = False
    finds_lines = True
    _context: Context | None = None

    def __init__(self, folder: ModelFolder, crohme: bool = False) -> None:
        self.folder = folder
        own = folder.manifest.get("crohme") if crohme else None
        self.tuning = Tuning.from_manifest(folder.manifest | (own or {}))
        self._style = END if own is None else CROHME_STYLE
        self.hmms = _three_state_model()
        self._strokes, self._symbols, self._language = (
            folder.network(f"{name}.onnx") for name in ("strokes", "symbols", "language")
        )
        self.sees_habits = CUTS in folder.digests and len(self._strokes.get_outputs()) > 3
        self._copies = len(self._language.get_inputs()) > 1  # the priors of formats 1 and 2 see no context
        known = self._strokes.run(None, stroke_inputs([np.zeros((1, 32, 2), np.float32)]))[0].shape[-1]
        if known != len(folder.labels):
            raise ValueError(f"the manifest has {len(folder.labels)} labels, and the networks {known}")
        stored = folder.manifest.get("log_frequencies") or [0] * len(folder.labels)
        self.frequencies: Sequence[float] = [float(value) for value, _ in zip(stored, folder.labels, strict=True)]

    @cached_property
    def _cuts(self) -> "InferenceSession":
        return self.folder.checked(lambda folder: folder.network(CUTS))

    def ligatures(self, points: Points) -> Floats:
        return np.exp(self._cuts.run(None, {"frames": cut_frames([points])})[0][0])

    def look(self, paths: Paths) -> tuple[Emissions, Habits | None]:
        labels, following, preceding, *rest = (output[0] for output in self._strokes.run(None, stroke_inputs([paths])))
        habits = Habits(np.exp(rest[0]), np.exp(rest[1]), math.exp(rest[2][1])) if self.sees_habits else None
        return self._emissions(labels, following, preceding), habits

    def _emissions(self, labels: Floats, following: Floats, preceding: Floats) -> Emissions:
        """Each stroke gives two frames, its start and its end; each jump within a symbol gives one."""
        states = np.full((len(labels), 2, 3), IMPOSSIBLE, np.float32)
        states[:, :, _MIDDLE] = 0
        states[:, 0, _BEGIN], states[:, 1, _END] = preceding.diagonal() / 2, following.diagonal() / 2
        joined = (following + preceding) / 2
        links: list[list[int]] = [[] for _ in range(len(labels))]
        likely = (joined > _LINK_FLOOR).nonzero()
        for _, stroke, later in sorted(zip(*(own.tolist() for own in (-joined[likely], *likely)), strict=True)):
            if later > stroke and len(links[stroke]) < _LINKS_PER_STROKE:
                links[stroke].append(later)

        def jumps(pairs: np.ndarray) -> Floats:
            scores = np.full((len(pairs), 3, 1), IMPOSSIBLE, np.float32)
            scores[:, _MIDDLE, 0] = joined[pairs[:, 0], pairs[:, 1]]
            return scores

        return Emissions(states[..., None], links, jumps, _LABEL_SHARE * labels)

    def symbols(self, paths: Paths, segmentations: Sequence[Sequence[Group]]) -> list[SymbolScores]:
        inputs = symbol_inputs([paths] * len(segmentations), segmentations)
        labels, parents, children, _, shapes = self._symbols.run(None, inputs)
        results = []
        for index, groups in enumerate(segmentations):
            count = len(groups)
            items = inputs["items"][index, :count]
            scores = edge_scores(parents[index, :count, :count], children[index, :count, :count])
            relations = partial(_whatever_the_labels, scores)
            results.append(SymbolScores(labels[index, :count, :-1], relations, shapes.take(items, 0)))
        return results

    def after(self, context: Context) -> "NeuralModel":
        model = copy.copy(self)
        model._context = context
        return model

    def language(self, sequences: Sequence[Sequence[int]], context: Context | None = None) -> Floats:
        longest = max(map(len, sequences))
        padded = np.array([(self._style, *own, *(END,) * (longest - len(own))) for own in sequences], np.int64)
        inputs: dict[str, np.ndarray] = {"tokens": padded}
        if self._copies:
            context = self._context.then(context) if self._context and context else context or self._context
            seen, inputs["repeats"] = repeat_inputs(padded[:, 1:], context)
            inputs["seen"] = np.tile(seen, (len(padded), 1))
        (scores,) = self._language.run(None, inputs)
        return np.array([sum(row[: len(own)]) for row, own in zip(scores.tolist(), sequences, strict=True)])


def _whatever_the_labels(scores: Floats, labels: Sequence[str]) -> Floats:
    return scores
