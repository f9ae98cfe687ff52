"""The classic model: Gaussian-mixture HMMs, mixtures over pair geometry, and a trigram prior."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hmmrec.features.frames import DIMENSIONS, jump_frames, stroke_frames
from hmmrec.features.geometry import Group, group_boxes, stroke_distances
from hmmrec.hmm.lattice import Emissions
from hmmrec.hmm.mixtures import DiagonalMixtures
from hmmrec.hmm.viterbi import SymbolModels
from hmmrec.ink.arrays import Floats, Points
from hmmrec.ink.cleaning import Paths
from hmmrec.language.ngram import TrigramPrior
from hmmrec.language.repeats import Context
from hmmrec.language.tokens import FIRST_LABEL
from hmmrec.layout.mixture_relations import MixtureRelations
from hmmrec.model.scores import SymbolScores, Tuning
from hmmrec.notation.symbols import describe
from hmmrec.storage.model_folder import ModelFolder

_JUMP_FRAMES = 6  # a jump's frame counts as this many
_NEAR = 0.45  # a stroke written later may join one that it comes this near to
_DELAY = -12.0  # what that costs


class ClassicModel:
    """Scores with arrays alone: neither hmmlearn nor pomegranate is needed to decode."""

    shape_aware = True
    finds_lines = False
    sees_habits = False

    def __init__(self, folder: ModelFolder) -> None:
        self.folder = folder
        self.tuning = Tuning.from_manifest(folder.manifest)
        self.frequencies: Sequence[float] = [0.0] * len(folder.labels)
        hmms = folder.arrays("hmms.npz")
        if len(hmms["first_model"]) != len(folder.labels):
            raise ValueError(f"the manifest has {len(folder.labels)} labels, and the HMMs {len(hmms['first_model'])}")
        self.hmms = SymbolModels(hmms["start"], hmms["transitions"], hmms["end"], hmms["first_model"], 1)
        self._states = DiagonalMixtures(hmms["log_weights"], hmms["means"], hmms["variances"])
        self._gaps = DiagonalMixtures(hmms["gap_log_weights"], hmms["gap_means"], hmms["gap_variances"])
        self._relations = MixtureRelations(folder.arrays("relations.npz"))
        self._prior = TrigramPrior(folder.arrays("language.npz")["trigrams"], FIRST_LABEL + len(folder.labels))

    def look(self, paths: Paths) -> tuple[Emissions, None]:
        frames = stroke_frames(paths)
        strokes = self._states(frames.reshape(-1, DIMENSIONS)).reshape(*frames.shape[:2], *self.hmms.start.shape)
        distances = stroke_distances(paths)
        links = [[stroke + 1] for stroke in range(len(paths) - 1)] + [[]]
        for later in range(2, len(paths)):
            earlier = int(distances[later, :later].argmin())
            if earlier < later - 1 and distances[later, earlier] < _NEAR and len(links[earlier]) < 3:
                links[earlier].append(later)

        def jumps(pairs: np.ndarray) -> Floats:
            lifted = jump_frames(paths, pairs, distances)
            delays = np.where(pairs[:, 1] > pairs[:, 0] + 1, _DELAY, 0).astype(np.float32)
            return _JUMP_FRAMES * (self._states(lifted) - self._gaps(lifted)[:, None, None]) + delays[:, None, None]

        return Emissions(strokes, links, jumps), None

    def ligatures(self, points: Points) -> Floats:
        return np.zeros((1, 1))  # it takes every stroke to lie within one symbol

    def symbols(self, paths: Paths, segmentations: Sequence[Sequence[Group]]) -> list[SymbolScores]:
        return [SymbolScores(None, partial(self._relate, group_boxes(paths, groups))) for groups in segmentations]

    def _relate(self, box: Floats, labels: Sequence[str]) -> Floats:
        return self._relations(box, [describe(label).shape for label in labels])

    def after(self, context: Context) -> "ClassicModel":
        return self

    def language(self, sequences: Sequence[Sequence[int]], context: Context | None = None) -> Floats:
        return self._prior(sequences)
