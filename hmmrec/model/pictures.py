"""The scores that a picture's pixels give the search: which candidates are symbols, their labels and relations."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hmmrec.features.inputs import box_inputs
from hmmrec.ink.arrays import Floats, Ints, log_softmax
from hmmrec.language.repeats import Context
from hmmrec.model.neural import edge_scores
from hmmrec.model.scores import Model, Tuning
from hmmrec.pictures.detection import DETECTOR, Detector, Sighting, shipped_detector, shipped_folder
from hmmrec.pictures.peaks import UNIT
from hmmrec.storage.model_folder import ModelFolder

JUDGE = "judge.onnx"
SECTION = "pictures"  # of a manifest


@dataclass(frozen=True)
class Judgement:
    """Log probabilities for the candidates of a sighting.

    labels, alone: (n, labels + 1), with and without context; the last is for "no symbol".
    parents, children: (n, n, kinds), as the symbol network gives them.
    """

    labels: Floats
    alone: Floats
    parents: Floats
    children: Floats
    shapes: Floats | None = None  # as it gives them too; judges of format 2 do not

    def relations(self, kept: Ints) -> Floats:
        """Return the scores of edges among some of the candidates, with each root's at (j, j, 0)."""
        return edge_scores(self.parents[kept][:, kept], self.children[kept][:, kept])


class PictureModel:
    """The picture networks of a model's own folder, or else the shipped ones, with that model's prior."""

    def __init__(self, ink: Model, folder: ModelFolder | None = None) -> None:
        self.folder = folder or (ink.folder if DETECTOR in ink.folder.digests else shipped_folder())
        self.is_shipped = folder is None and self.folder is not ink.folder
        self.detector = shipped_detector() if self.is_shipped else Detector(self.folder)
        self._ink = ink
        self._mending: Callable[[Floats, Floats], Floats] | None = None
        self.folder.checked(self._load)

    def _load(self, folder: ModelFolder) -> None:
        section = folder.manifest[SECTION]
        self.labels: tuple[str, ...] = tuple(section["labels"])
        self.tuning = Tuning.from_manifest(section)
        self.blend: dict[str, float] = dict(section.get("blend", {}))
        self._judge = folder.network(JUDGE)

    def mended_by(self, mending: Callable[[Floats, Floats], Floats]) -> "PictureModel":
        """Return it for one hand. mending: from the judge's shapes and labels to better labels."""
        model = copy.copy(self)
        model._mending = mending
        return model

    def with_prior_of(self, ink: Model) -> "PictureModel":
        model = copy.copy(self)
        model._ink = ink
        return model

    def judge(self, sighting: Sighting) -> Judgement:
        inputs = box_inputs([sighting.places[:, 2:] * (sighting.scale / UNIT)])
        labels, parents, children, alone, *shapes = (
            own[0] for own in self._judge.run(None, inputs | {"looks": sighting.looks[None]})
        )
        if self._mending and shapes:
            mended = self._mending(shapes[0], labels)
            labels, alone = mended, log_softmax(alone + mended - labels)
        return Judgement(labels, alone, parents, children, *shapes)

    def language(self, sequences: Sequence[Sequence[int]], context: Context | None = None) -> Floats:
        return self._ink.language(sequences, context)
