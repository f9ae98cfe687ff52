"""Print the accuracy tables of docs/results.md.

    python -m tools.benchmarks.results [--jobs N] [ROW...]

Each ROW is part of a row's name, such as "classic" or "2016"; without any, all are run. The corpora are found as for
tools/models/build_recognizer.py.
"""

import argparse
import json
from pathlib import Path

import hmmrec
from hmmrec.notation.formula import walk
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.vocabulary import CROHME
from tools.guards import run
from tools.models.build_recognizer import corpus

CROHME_ROWS = [
    *((f"crohme-{year}", "neural", vocabulary) for vocabulary in ("crohme", "all") for year in (2013, 2014, 2016)),
    ("crohme-2014", "classic", "crohme"),
]


def crohme_row(name: str, model: str, vocabulary: str, jobs: int) -> str:
    summary = hmmrec.evaluate(corpus(name), nbest=10, model=model, vocabulary=vocabulary, jobs=jobs).summary()
    graph = summary["label_graph"]
    low, high = graph["intervals"]["exact"]
    cells = [
        f"{graph['exact']:.2f} ({low:.1f}–{high:.1f})",
        *(f"{graph[key]:.2f}" for key in ("within_1", "within_2", "within_3")),
        *(f"{graph['top_n'][depth]:.2f}" for depth in ("5", "10")),
        *(f"{graph[key]['recall']:.2f}" for key in ("segments", "symbols", "relations")),
        f"{summary['tokens']['exact']:.2f}",
        f"{graph['calibration_error']:.3f}",
    ]
    return f"| {name} | {model}, `{vocabulary}` | " + " | ".join(cells) + " |"


def real_input(jobs: int) -> str:
    rows = []
    for name in ("mathwriting/valid", "school-photos/tune"):
        summary = hmmrec.evaluate(corpus(name), nbest=5, jobs=jobs).summary()
        scores = summary["lenient"]
        low, high = scores["intervals"]["exact"]
        cells = [
            f"{scores['exact']:.1f} ({low:.1f}–{high:.1f})",
            *(f"{value:.1f}" for value in (scores["top_n"]["5"], scores["error_rate"], scores["mean_probability"])),
        ]
        rows.append(f"| {name} | {summary['files']} | " + " | ".join(cells) + " |")
    return "\n".join(rows)


def matrices(jobs: int) -> str:
    summary = hmmrec.evaluate(corpus("matrices-test"), jobs=jobs).summary()
    return (
        f"| matrices-test, right rows and columns | {summary['files']} | {summary['matrices']['right_shape']:.2f} |\n"
        f"| matrices-test, fully right | {summary['files']} | {summary['tokens']['exact']:.2f} |"
    )


def canvas(jobs: int) -> str:
    path = corpus("canvas/expressions.jsonl")
    right = {result.source: result.errors.get("tokens") == 0 for result in hmmrec.evaluate(path, jobs=jobs).results}
    beyond = [
        right[f"{path}:{number}"]
        for number, line in enumerate(Path(path).read_text().splitlines(), 1)
        if any(node.label and node.label not in CROHME for node in walk(parse_latex(json.loads(line)["label"])))
    ]
    parts = (("canvas, fully right", list(right.values())), ("canvas, those with symbols that CROHME lacks", beyond))
    return "\n".join(f"| {name} | {len(hits)} | {100 * sum(hits) / len(hits):.2f} |" for name, hits in parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", default=[""], metavar="ROW")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    names = [*map(" ".join, CROHME_ROWS), real_input.__name__, matrices.__name__, canvas.__name__]
    for part in arguments.rows:
        if not any(part in name for name in names):
            parser.error(f"no row has {part!r} in its name; the rows are {', '.join(names)}")
    for row in CROHME_ROWS:
        if any(part in " ".join(row) for part in arguments.rows):
            print(crohme_row(*row, arguments.jobs), flush=True)
    for table in (real_input, matrices, canvas):
        if any(part in table.__name__ for part in arguments.rows):
            print(table(arguments.jobs), flush=True)


if __name__ == "__main__":
    run(main)
