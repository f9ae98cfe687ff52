"""An evaluation as CSV, one row for each truth."""

import csv
import io

from hmmrec.evaluation.result import Evaluation
from hmmrec.evaluation.scoring import LABEL_GRAPH, LENIENT, MISSING, SYMBOL_GRAPH, TOKENS
from hmmrec.evaluation.stroke_graph import Counts

_COLUMNS = (
    *("file", "status", LABEL_GRAPH, SYMBOL_GRAPH, TOKENS),
    *("truth", "prediction", "probability", "rank", "lost_at", "reason", "source"),
    *Counts._fields,
    LENIENT,  # new columns go last, for scripts that count them
)
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def to_csv(evaluation: Evaluation) -> str:
    """Return the rows of the scored files, then those of the unusable truths."""
    metric = evaluation._metrics[0]
    rows: list[dict[str, object]] = []
    for result in evaluation.results:
        if result.problem:
            status = "missing" if result.problem == MISSING else "unreadable"
        else:
            status = "wrong" if result.errors[metric] else "right"
        rows.append(
            {
                "file": result.name,
                "status": status,
                **result.errors,
                "truth": result.truth,
                "prediction": result.prediction,
                "probability": result.probability,
                "rank": result.ranks.get(metric),
                "lost_at": result.lost_at,
                "reason": result.problem,
                "source": result.source,
                **(result._strokes.counts._asdict() if result._strokes and not result.problem else {}),
            }
        )
    rows += [{"file": s.name, "status": "skipped", "reason": s.reason, "source": s.source} for s in evaluation.skipped]
    return csv_text(_COLUMNS, rows)


def csv_text(columns: tuple[str, ...], rows: list[dict[str, object]]) -> str:
    """Return rows as CSV that is safe to open in a spreadsheet."""
    text = io.StringIO()
    text.write(",".join(columns) + "\r\n")
    # All text is quoted, so that a spreadsheet that splits at semicolons does not start a cell within it.
    writer = csv.DictWriter(text, columns, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows({column: _inert(value) for column, value in row.items()} for row in rows)
    return text.getvalue()


def _inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r", "\n"))):
        return "'" + value
    return value
