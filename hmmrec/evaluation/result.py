"""The result of an evaluation: every file's errors, and the rates that they add up to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from hmmrec._version import __version__
from hmmrec.evaluation.scoring import LABEL_GRAPH, METRICS, MISSING, SYMBOL_GRAPH, FileResult, Skipped
from hmmrec.evaluation.statistics import calibration_error, percent, wilson_interval
from hmmrec.evaluation.table import score_table

_TOLERANCES = {"exact": 0, "within_1": 1, "within_2": 2, "within_3": 3}
_OBJECTS = {  # LgEval's counts of those that are right, those in the truth, and those predicted
    "segments": ("CorrectSegments", "nSeg", "detectedSeg"),
    "symbols": ("CorrectSegmentsAndClass", "nSeg", "detectedSeg"),
    "relations": ("CorrectSegRels", "nSegRelEdges", "dSegRelEdges"),
}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Every file's result. `summary` gives the rates, and ``str`` a table of them.

    results: one for each usable truth, in name order.
    skipped: the unusable truths, which no rate counts.
    unpaired: the sources of predictions that belong to no one truth.
    """

    results: tuple[FileResult, ...]
    skipped: tuple[Skipped, ...]
    unpaired: tuple[str, ...]
    _metrics: tuple[str, ...] = METRICS  # those that every file allows; the first decides which files are wrong
    _nbest: int = 1
    _provenance: dict[str, str] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Return what ``hmmrec evaluate --json`` prints."""
        matrices = [result._same_matrices for result in self.results if result._same_matrices is not None]
        lost = Counter(result.lost_at for result in self.results if result.lost_at)
        return {
            "files": len(self.results),
            "skipped": len(self.skipped),
            **{metric: self._scores(metric) if metric in self._metrics else None for metric in METRICS},
            "matrices": {"files": len(matrices), "right_shape": percent(sum(matrices), len(matrices))},
            "lost_at": dict(lost.most_common()),
            **files_amiss(self.results, self.skipped, self.unpaired),
        }

    def __str__(self) -> str:
        return score_table(self.summary())

    def __repr__(self) -> str:
        metric = self._metrics[0]
        return f"<Evaluation of {len(self.results)} files: {self._scores(metric)['exact']}% exact by {metric}>"

    def _scores(self, metric: str) -> dict[str, Any]:
        results, files = self.results, len(self.results)
        errors = [result.errors[metric] for result in results if result.errors]
        counts = {name: sum(count <= most for count in errors) for name, most in _TOLERANCES.items()}
        scores: dict[str, Any] = {name: percent(count, files) for name, count in counts.items()}
        scores["counts"] = counts
        scores["intervals"] = {name: wilson_interval(count, files) for name, count in counts.items()}
        if metric == LABEL_GRAPH:
            totals: Counter[str] = Counter()
            for result in results:
                totals.update(result._strokes.counts._asdict() if result._strokes else {})
            scores["structure"] = percent(totals["hasCorrectStructure"], files)
            for name, keys in _OBJECTS.items():
                right, true, predicted = (totals[key] for key in keys)
                scores[name] = {"recall": percent(right, true), "precision": percent(right, predicted)}
        elif metric == SYMBOL_GRAPH:
            scores["structure"] = percent(sum(result._same_paths for result in results), files)
        else:
            edits = sum(result.errors.get(metric, result._lengths[metric]) for result in results)
            scores["error_rate"] = percent(edits, sum(result._lengths[metric] for result in results))
        ranks = [result.ranks[metric] for result in results if metric in result.ranks]
        scores["top_n"] = {str(n): percent(sum(rank <= n for rank in ranks), files) for n in _depths(self._nbest)}
        scores["calibration_error"] = calibration_error(
            [(result.probability, not result.errors[metric]) for result in results if result.probability is not None]
        )
        scores["mean_probability"] = self._mean_probability()
        scores["signature"] = signature(metric, self._provenance)
        return scores

    def _mean_probability(self) -> float | None:
        """Return that of the first readings, in percent. As in the rates, a file without a reading counts as 0."""
        given = [result.probability for result in self.results if result.probability is not None]
        unread = sum(result.prediction is None for result in self.results)
        return percent(sum(given), len(given) + unread) if given else None


class _Result(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def problem(self) -> str | None: ...


def files_amiss(results: Sequence[_Result], skipped: Sequence[Skipped], unpaired: Sequence[str]) -> dict[str, Any]:
    """Return the lists that end a summary."""
    return {
        "skipped_files": [{"source": truth.source, "reason": truth.reason} for truth in skipped],
        "missing": [result.name for result in results if result.problem == MISSING],
        "unreadable": [{"name": r.name, "reason": r.problem} for r in results if r.problem not in (None, MISSING)],
        "unpaired": list(unpaired),
    }


def signature(metric: str, provenance: dict[str, str]) -> str:
    fields = {"metric": metric, **provenance, "version": __version__}
    return "|".join(f"{name}:{value}" for name, value in fields.items())


def _depths(nbest: int) -> list[int]:
    return [n for n in (1, 2, 3, 5, 10, 20, 50) if n < nbest] + [nbest]
