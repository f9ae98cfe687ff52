"""What a model must supply to the search, and the tuned numbers that weigh it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from hmmrec.features.geometry import Group
from hmmrec.hmm.lattice import Emissions
from hmmrec.hmm.viterbi import SymbolModels
from hmmrec.ink.arrays import Floats, Points
from hmmrec.ink.cleaning import Paths
from hmmrec.language.repeats import Context
from hmmrec.model.habits import Habits
from hmmrec.storage.model_folder import ModelFolder

_FORMAT_2_AGREEMENT = 0.3  # such a model's weight was tuned for a weaker term


class Evidence(NamedTuple):
    """The terms of a reading's score, or the weights of those terms."""

    segmentation: float  # the HMMs' score of its groups, each under its best label
    hmm_labels: float  # what its own labels lose against those
    second_look: float  # its labels' scores when each group is seen whole
    relations: float
    language: float
    symbols: float  # their number
    tokens: float  # their number
    agreement: float = 0.0  # how well its labels agree with which of its glyphs are written alike
    frequency: float = 0.0  # the log of how usual its labels were in training, which the prior should not count twice


class VersionEvidence(NamedTuple):
    """The terms of the score of one version of an ink (`hmmrec.decoder.versions`), or the weights of those terms."""

    habits: float = 1.0  # the stroke network's log probability of the version
    changes: float = -0.5  # how many changes it took
    confidence: float = 0.5  # the log probability of its first reading
    fit: float = 0.5  # that reading's weighted scores for labels and relations
    language: float = 0.15
    symbols: float = 0.5  # their number


class Limits(NamedTuple):
    """How wide the search is. Beams are in units of weighted score."""

    strokes: int  # in a symbol
    segmentations: int
    segmentation_beam: float
    labellings: int  # of each segmentation
    trees: int  # of each labelling
    readings: int  # that the prior reranks
    beam: float
    first_beam: float = 1000.0  # a narrower one, within which the first reading and its probability are settled


class Calibration(NamedTuple):
    """The log odds of "none of these" against the best reading, and the map from a symbol's raw log odds."""

    miss: float
    miss_per_doubt: float
    miss_per_size: float
    symbol_slope: float
    symbol_offset: float
    sharpness: float = 1.0  # multiplies the differences between readings' scores


class ProfileWeights(NamedTuple):
    """The weights of a profile's evidence for a label, and a taught symbol's log odds from its likeness."""

    ratio: float = 1.6  # of `hmmrec.model.hands.log_ratios`
    samples: float = -0.55  # of the log of one more than its number of samples
    departure: float = 0.55  # of `hmmrec.model.averages.Averages.log_ratios`
    taught_slope: float = 60.0
    taught_threshold: float = 0.5


class PageEvidence(NamedTuple):
    """The terms of a reading's score among the other formulas of its page, or the weights of those terms."""

    layout: float = 0.3  # the search's score for its segmentation and its tree
    labels: float = 0.45  # and for its labels, by their ink
    language: float = 0.3  # the prior, given the other formulas
    frequency: float = -0.15
    hand: float = 0.25  # how like its glyphs are to the others that have their labels
    symbols: float = 0.0  # their number
    tokens: float = 0.0  # their number
    revision: float = 0.0  # what the reviser says of its labels


class PageTuning(NamedTuple):
    """How `hmmrec.pages.lattice.settling` decides a page's formulas together.

    Two glyphs whose shapes have a cosine of `alike` say nothing about one another, and the log of their say grows with
    the cosine by `sharpness`. Writing a label in a new way counts as `novelty` samples.
    calibration: the weights of the signs that a reading is right. earlier: the weight of the glyphs of earlier pages.
    words: the weight of what the reviser says of words.
    """

    weights: PageEvidence = PageEvidence()
    sharpness: float = 6.0
    alike: float = 0.5
    novelty: float = 1.0
    calibration: Sequence[float] = (0.0, 0.1, 1.0, 0.5, 0.2, 0.0, 0.0, 0.1, 0.4)
    earlier: float = 0.3
    words: float = 0.0

    @classmethod
    def from_manifest(cls, section: Mapping[str, Any]) -> "PageTuning":
        weights = PageEvidence(**{name: float(value) for name, value in section["weights"].items()})
        sharpness, alike, novelty, earlier = (
            float(section[key]) for key in ("sharpness", "alike", "novelty", "earlier")
        )
        calibration = tuple(float(value) for value, _ in zip(section["calibration"], cls().calibration, strict=True))
        return cls(weights, sharpness, alike, novelty, calibration, earlier, float(section.get("words", 0)))

    def to_manifest(self) -> dict[str, Any]:
        weights = {name: round(value, 4) for name, value in self.weights._asdict().items()}
        return self._asdict() | {"weights": weights, "calibration": [round(value, 4) for value in self.calibration]}


@dataclass(frozen=True)
class Tuning:
    """The manifest's tuned numbers."""

    weights: Evidence
    limits: Limits
    calibration: Calibration
    profile: ProfileWeights = ProfileWeights()  # noqa: RUF009 (a tuple)
    versions: VersionEvidence = VersionEvidence()  # noqa: RUF009
    page: PageTuning | None = None  # only if it has been tuned on pages

    @classmethod
    def from_manifest(cls, manifest: Mapping[str, Any]) -> "Tuning":
        """Read them from a manifest."""

        def section(name: str, kind: Any) -> Any:
            given = kind._field_defaults | manifest.get(name, {})  # a model lacks the numbers added after it
            return kind(*(convert(given[field]) for field, convert in kind.__annotations__.items()))

        if "ratio" in manifest["profile"]:  # without a departure's weight, the other two were tuned to serve alone
            manifest = {**manifest, "profile": {"departure": 0, **manifest["profile"]}}
        if manifest.get("format_version") == 2 and (old := manifest["weights"].get("agreement")):
            manifest = {**manifest, "weights": manifest["weights"] | {"agreement": _FORMAT_2_AGREEMENT * old}}
        sections = {name: section(name, kind) for name, kind in cls.__annotations__.items() if name != "page"}
        tuning = cls(**sections, page=PageTuning.from_manifest(manifest["page"]) if "page" in manifest else None)
        if min(*tuning.limits, tuning.weights.segmentation, tuning.weights.relations) <= 0:
            raise ValueError("the limits, and the weights of segmentation and relations, must be positive")
        return tuning

    def to_manifest(self) -> dict[str, Any]:
        """Return their sections of a manifest."""
        plain = {name: section._asdict() for name, section in vars(self).items() if name != "page"}
        sections = {name: {key: round(value, 4) for key, value in section.items()} for name, section in plain.items()}
        return sections | ({"page": self.page.to_manifest()} if self.page else {})


@dataclass(frozen=True)
class SymbolScores:
    """A model's view of one segmentation into n symbols.

    labels: (n, labels), the log probabilities from a second look at each group; None if the model takes none.
    relations: from the symbols' labels to (parents, children, kinds), with the root's score at (j, j, 0).
    shapes: (n, width), a vector for each group, near to that of a group drawn alike.
    """

    labels: Floats | None
    relations: Callable[[Sequence[str]], Floats]
    shapes: Floats | None = None


class Ranker(Protocol):
    """What ranks readings, wherever their symbols come from."""

    tuning: Tuning

    def language(self, sequences: Sequence[Sequence[int]], context: Context | None = None) -> Floats:
        """Return the prior's log probability of each sequence of tree tokens, which need not be a whole formula."""


class Model(Ranker, Protocol):
    """The scores for the three steps of the search."""

    folder: ModelFolder
    hmms: SymbolModels
    frequencies: Sequence[float]
    """The log of each label's share of the training data, or zeros if that is not known."""
    shape_aware: bool
    """Whether relation scores depend on the labels' shapes."""
    finds_lines: bool
    """Whether it has learnt the relation between two lines."""
    sees_habits: bool
    """Whether it has learnt marks, tilts and joined symbols."""

    def after(self, context: Context) -> "Model":
        """Return it with a prior that has read some other formulas, if its prior can."""

    def look(self, paths: Paths) -> tuple[Emissions, Habits | None]:
        """Return the HMMs' emissions for a cleaned ink, and its habits if the model sees them."""

    def ligatures(self, points: Points) -> Floats:
        """Return (n, n) for n points along a stroke: the chance that one symbol ends at i and the next starts at j."""

    def symbols(self, paths: Paths, segmentations: Sequence[Sequence[Group]]) -> list[SymbolScores]:
        """Return the scores for each of several segmentations of one ink."""
