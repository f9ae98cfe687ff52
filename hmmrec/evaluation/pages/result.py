"""The result of evaluating pages: every file's counts, the rates that they add up to, and their table and CSV."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from hmmrec.evaluation.pages.matching import PageScore
from hmmrec.evaluation.pages.scoring import PageResult
from hmmrec.evaluation.per_file import csv_text
from hmmrec.evaluation.result import files_amiss, signature
from hmmrec.evaluation.scoring import MISSING, Skipped
from hmmrec.evaluation.statistics import bootstrap_interval, percent
from hmmrec.evaluation.table import Rows, aligned, figure, headline

_RATES = {  # each one's name in the table, and the counts that it is the ratio of
    "formulas_whole": ("formulas found whole", "whole", "formulas"),
    "error_rate": ("token errors in formulas", "errors", "tokens"),
    "words_read": ("words read", "read", "words"),
    "surplus": ("surplus", "surplus", "size"),
    "reading_order": ("lines in reading order", "in_order", "lines"),
}


@dataclass(frozen=True, repr=False)
class PageEvaluation:
    """Every file's result. `summary` gives the rates, and ``str`` a table of them. The fields are `Evaluation`'s."""

    results: tuple[PageResult, ...]
    skipped: tuple[Skipped, ...]
    unpaired: tuple[str, ...]
    _provenance: dict[str, str] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Return what ``hmmrec evaluate --json`` prints."""
        counts = [asdict(result.score) for result in self.results]
        total = asdict(sum((result.score for result in self.results), PageScore()))
        scores: dict[str, Any] = {key: percent(total[part], total[whole]) for key, (_, part, whole) in _RATES.items()}
        scores["counts"] = total
        scores["intervals"] = {
            key: bootstrap_interval([(own[part], own[whole]) for own in counts])
            for key, (_, part, whole) in _RATES.items()
        }
        scores["signature"] = signature("pages", self._provenance)
        return {
            "files": len(self.results),
            "skipped": len(self.skipped),
            "pages": scores,
            **files_amiss(self.results, self.skipped, self.unpaired),
        }

    def __str__(self) -> str:
        summary = self.summary()
        return "\n\n".join([headline(summary), aligned(rates_table(summary)), summary["pages"]["signature"]])

    def __repr__(self) -> str:
        whole = self.summary()["pages"]["formulas_whole"]
        return f"<Evaluation of {len(self.results)} files as pages: {figure(whole)}% of formulas whole>"


def rates_table(summary: dict[str, Any]) -> Rows:
    scores, rows = summary["pages"], [["pages", "%", "95% interval", "count", "of"]]
    for key, (name, *counts) in _RATES.items():
        interval = "-".join(map(figure, scores["intervals"][key] or [None]))
        rows.append([name, figure(scores[key]), interval, *(str(scores["counts"][count]) for count in counts)])
    return rows


def to_csv(evaluation: PageEvaluation) -> str:
    """Return the rows of the scored files, then those of the unusable truths."""
    rows: list[dict[str, object]] = []
    for result in evaluation.results:
        status = "scored" if not result.problem else "missing" if result.problem == MISSING else "unreadable"
        about = {"file": result.name, "status": status, "reason": result.problem, "source": result.source}
        rows.append(about | asdict(result.score))
    rows += [{"file": s.name, "status": "skipped", "reason": s.reason, "source": s.source} for s in evaluation.skipped]
    *counts, lines, in_order = (count.name for count in fields(PageScore))
    return csv_text(("file", "status", *counts, "reason", "source", lines, in_order), rows)
