"""An evaluation's summary as rows to show, and as plain text."""

from typing import Any

from hmmrec.evaluation.scoring import LABEL_GRAPH, LENIENT, METRICS, STRAY_STROKES, TOKENS

Rows = list[list[str]]
STEPS = {
    "lattice": "not in the lattice",
    "trees": "not among the trees",
    "outranked": "outranked",
    STRAY_STROKES: "truth leaves strokes out",
}


def figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


def _scored(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {metric: summary[metric] for metric in METRICS if summary[metric]}


def headline(summary: dict[str, Any]) -> str:
    """Return how many files were scored, and how many had something amiss."""
    notes = {
        "unusable truths left out": summary["skipped"],
        "missing predictions counted wrong": len(summary["missing"]),
        "unreadable predictions counted wrong": len(summary["unreadable"]),
        "predictions without a truth": len(summary["unpaired"]),
    }
    counted = [f"{what}: {count}" for what, count in notes.items() if count]
    return "; ".join([f"Files scored: {summary['files']}", *counted])


def signatures(summary: dict[str, Any]) -> list[str]:
    return [scores["signature"] for scores in _scored(summary).values()]


def tables(summary: dict[str, Any]) -> list[Rows]:
    """Return the tables that a summary fills. The first row of each is its heading."""
    scored = _scored(summary)
    rates = [["expressions, %", "exact", "95% interval", "<=1 error", "<=2", "<=3", "structure"]]
    for metric in METRICS:
        scores = scored.get(metric, {})
        interval = "-".join(map(figure, scores.get("intervals", {}).get("exact") or [None]))
        rest = [figure(scores.get(name)) for name in ("within_1", "within_2", "within_3", "structure")]
        rates.append([metric, figure(scores.get("exact")), interval, *rest])
    found = [rates]
    depths = list(scored[TOKENS]["top_n"])
    if len(depths) > 1:
        rows = [[metric, *map(figure, scores["top_n"].values())] for metric, scores in scored.items()]
        found.append([["right among the first, %", *depths], *rows])
    if LABEL_GRAPH in scored:
        names = {"segments": "segments", "symbols": "labelled symbols", "relations": "relations"}
        rows = [[name, *map(figure, scored[LABEL_GRAPH][key].values())] for key, name in names.items()]
        found.append([["objects, %", "recall", "precision"], *rows])
    if scored[TOKENS]["mean_probability"] is not None:
        rows = [
            [
                metric,
                figure(scores["exact"]),
                figure(scores["mean_probability"]),
                figure(scores["calibration_error"], 4),
            ]
            for metric, scores in scored.items()
        ]
        found.append([["first reading", "right, %", "mean probability, %", "expected calibration error"], *rows])
    others = [["other figures", ""]]
    others += [[f"token error rate, %, {metric}", figure(scored[metric]["error_rate"])] for metric in (TOKENS, LENIENT)]
    if files := summary["matrices"]["files"]:
        shapes = figure(summary["matrices"]["right_shape"])
        others.append([f"right rows and columns, % of {files} files with matrices", shapes])
    found.append(others)
    if lost := summary["lost_at"]:
        rows = [[name, str(lost[step])] for step, name in STEPS.items() if step in lost]
        found.append([["the right answer was", "files"], *rows])
    return found


def aligned(rows: Rows) -> str:
    """Return one table as text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (row[0].ljust(widths[0]) + "".join(map(str.rjust, row[1:], [w + 3 for w in widths[1:]])) for row in rows)
    return "\n".join(line.rstrip() for line in lines)


def score_table(summary: dict[str, Any]) -> str:
    """Return a summary as aligned text."""
    return "\n\n".join([headline(summary), *map(aligned, tables(summary)), "\n".join(signatures(summary))])
