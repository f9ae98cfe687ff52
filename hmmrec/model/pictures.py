"""The scores that a picture's pixels give the search: which candidates are symbols, their labels and relations."""

from collections.abc import Sequence
from dataclasses import dataclass

from hmmrec.features.inputs import box_inputs
from hmmrec.ink.arrays import Floats, Ints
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
        self.folder.checked(self._load)

    def _load(self, folder: ModelFolder) -> None:
        section = folder.manifest[SECTION]
        self.labels: tuple[str, ...] = tuple(section["labels"])
        self.tuning = Tuning.from_manifest(section)
        self.blend: dict[str, float] = dict(section.get("blend", {}))
        self._judge = folder.network(JUDGE)

    def judge(self, sighting: Sighting) -> Judgement:
        inputs = box_inputs([sighting.places[:, 2:] * (sighting.scale / UNIT)])
        labels, parents, children, alone, *shapes = (
            own[0] for own in self._judge.run(None, inputs | {"looks": sighting.looks[None]})
        )
        return Judgement(labels, alone, parents, children, *shapes)

    def language(self, sequences: Sequence[Sequence[int]], context: Context | None = None) -> Floats:
        return self._ink.language(sequences, context)
