"""Choosing the best cover of a page, under the weights that were fitted on real pages."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from hmmrec.notation.document import Span
from hmmrec.pages.lattice.cover import CoverEvidence, Proposal, best_covers, regions
from hmmrec.pages.lattice.words import WordSpan
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

INK, PICTURES = "ink", "pictures"  # sections of the manifest


class CoverTuning(NamedTuple):
    """words: the weights of the signs that a word is right."""

    weights: CoverEvidence
    words: Sequence[float]

    @classmethod
    def from_manifest(cls, section: Mapping[str, Any]) -> "CoverTuning":
        return cls(CoverEvidence(**section["weights"]), section["words"])

    def to_manifest(self) -> dict[str, Any]:
        weights = {name: round(value, 4) for name, value in self.weights._asdict().items()}
        return {"weights": weights, "words": [round(value, 4) for value in self.words]}


class Chosen(NamedTuple):
    """Some lines and what they say, which is nothing if they are left unread. unchosen: what else they might."""

    lines: tuple[int, ...]
    spans: tuple[Span, ...]
    unchosen: tuple[Span, ...]


@cache
def shipped_tuning(section: str) -> CoverTuning:
    folder = ModelFolder(SHIPPED / "pages", kinds=("pages",))
    return folder.checked(lambda folder: CoverTuning.from_manifest(folder.manifest[section]))


def choose(proposals: Sequence[Proposal], tuning: CoverTuning) -> list[Chosen]:
    """Return each line of the best cover, or each group of lines that is one formula."""
    chosen = []
    for region in regions(proposals):
        (cover,) = best_covers(region, tuning.weights)
        for lines in dict.fromkeys(proposal.lines for proposal in cover):
            spans = [span for proposal in cover if proposal.lines == lines for span in proposal.spans]
            rivals = (other for other in region if other.lines[0] in lines and other not in cover)
            others = {(span.text, span.box): span for other in rivals for span in other.spans}
            unchosen = (others[key] for key in sorted(others.keys() - {(span.text, span.box) for span in spans}))
            chosen.append(
                Chosen(
                    lines,
                    tuple(span.calibrated(tuning.words) if isinstance(span, WordSpan) else span for span in spans),
                    tuple(unchosen),
                )
            )
    return chosen
