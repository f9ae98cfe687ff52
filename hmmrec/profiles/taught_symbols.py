"""Finding the symbols that a profile has taught, and that the model lacks."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from hmmrec.features.geometry import Group
from hmmrec.features.likeness import descriptions, unit, whitened
from hmmrec.ink.arrays import Floats
from hmmrec.ink.cleaning import Paths
from hmmrec.model.scores import Model
from hmmrec.model.shapes import NETWORK, score_shapes
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

_ROUGH_SHARE = 0.3  # of a likeness is by the recognizer's own vectors, and the rest by the look-up's
_PROMISING = 0.15  # the look-up is slow, and sees only groups whose rough likeness is above this
_CHECKED = 6  # and of those, this many, and one more for every second stroke of the ink
_WHOLE = 0.03  # added to a run's likeness for each stroke, or part of a taught symbol might be taken for all of it
_MOST_STROKES = 8


@cache
def _lookup_network() -> "InferenceSession":
    return ModelFolder(SHIPPED / "lookup", kinds=("lookup",)).checked(lambda folder: folder.network(NETWORK))


class TaughtSymbols:
    """Compares groups of strokes with the mean of each taught label's samples.

    samples: for each label, its glyphs, each with its row of `descriptions`.
    """

    def __init__(self, model: Model, samples: Mapping[str, Sequence[tuple[Paths, Floats]]]) -> None:
        self._model, self._whitening = model, model.folder.checked(lambda folder: folder.arrays("whitening.npz"))
        rough, fine, strokes = [], [], 0
        for own in samples.values():
            glyphs, described = zip(*own, strict=True)
            rough.append(whitened(np.array(described), self._whitening).mean(axis=0))
            fine.append(score_shapes(_lookup_network(), glyphs)[1].mean(axis=0))
            strokes = max(strokes, *map(len, glyphs))
        self._rough, self._fine = unit(np.array(rough)), unit(np.array(fine))
        self._most_strokes = min(strokes + 1, _MOST_STROKES)

    def likeness(self, paths: Paths, groups: Sequence[Group], shapes: Floats | None) -> Floats:
        """Return (groups, labels): near 1 for a group drawn like a label's samples, and near 0 for one unlike them."""
        rough = whitened(descriptions(paths, groups, shapes), self._whitening) @ self._rough.T
        best, likeness = rough.max(axis=1), _ROUGH_SHARE * rough
        ranked = np.argsort(-best, kind="stable")[: _CHECKED + len(paths) // 2]
        if checked := [index for index in ranked if best[index] > _PROMISING]:
            _, vectors = score_shapes(_lookup_network(), [paths[list(groups[index])] for index in checked])
            likeness[checked] += (1 - _ROUGH_SHARE) * vectors @ self._fine.T
        return likeness

    def groups(self, paths: Paths) -> list[Group]:
        """Return runs of strokes that are plainly a taught symbol. No HMM knows those, so it might split them."""
        runs = [
            tuple(range(start, start + count))
            for count in range(1, self._most_strokes + 1)
            for start in range(len(paths) - count + 1)
        ]
        shapes = [
            view.shapes for view in self._model.symbols(paths, [[run] for run in runs]) if view.shapes is not None
        ]
        likeness = self.likeness(paths, runs, np.concatenate(shapes) if shapes else None).max(axis=1)
        chosen: list[Group] = []
        for index in np.argsort(-likeness - _WHOLE * np.array([*map(len, runs)]), kind="stable"):
            alike = likeness[index] > self._model.tuning.profile.taught_threshold
            if alike and not any(set(runs[index]) & set(group) for group in chosen):
                chosen.append(runs[index])
        return chosen
