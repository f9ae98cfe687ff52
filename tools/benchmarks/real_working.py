"""Measure `calc --check` on real pages, each with a transcription in Markdown of the same stem.

    python -m tools.benchmarks.real_working PATH... [--show]
    python -m tools.benchmarks.real_working PATH... --recognize [--cache DIR] [--show]

The first form checks the transcriptions. Most real working is right, but a step that is called wrong may be a true
slip, so read each with --show. The second form checks the pages as `convert` reads them. A red mark counts as due to
a misreading unless the transcription has the same line, and that is called wrong too.

--cache keeps each page's conversion in DIR, as FOLDER-FOLDER-STEM.json, and uses those that are there. Empty DIR when a
model changes. The output of `hmmrec convert --to json` will do too, but it lacks the probabilities of single symbols.
"""

import argparse
import json
import re
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import hmmrec
from hmmrec.calculator.answer import Step
from hmmrec.calculator.process import Calculator
from hmmrec.cli import options
from hmmrec.errors import InkError, NotationError
from hmmrec.evaluation.lenient import lenient_tokens
from hmmrec.notation.document import Block, Kind, Page, Span
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.typed.formulas import typed_formula
from hmmrec.pages.arranging.labels import marker_of_text
from hmmrec.problems.checking import check_page
from hmmrec.problems.cutting import problems
from hmmrec.server.notebook import schema
from hmmrec.server.notebook.spans import span_json, span_of
from hmmrec.storage.atomic_writes import write_atomically

_NOWHERE = (0.0, 0.0, 0.0, 0.0)
_PIECE = re.compile(r"\$\$?((?:[^\\$]|\\.)+)\$\$?|[^\s$]+|\n", re.DOTALL)


def transcribed(markdown: str) -> Page:
    """Return a transcription as a page. It has no boxes, so no rule or gap begins a problem."""
    lines: list[list[Span]] = [[]]
    for piece in _PIECE.finditer(re.sub(r"!\[[^\]]*\]\([^)]*\)", "", markdown)):
        if piece[0] == "\n":
            lines.append([])
            continue
        try:
            lines[-1].append(Span(piece[1] or piece[0], _NOWHERE, typed_formula(piece[1]).layout if piece[1] else None))
        except NotationError:
            lines[-1].append(Span("unread", _NOWHERE))
    blocks = []
    for first, *rest in filter(None, lines):
        if first.text.startswith("#") and not first.layout:
            blocks.append(Block(Kind.HEADING, _NOWHERE, lines=(tuple(rest),)))
        elif (marker := marker_of_text(first.text)) is not None:
            blocks.append(Block(Kind.ITEM, _NOWHERE, lines=(tuple(rest),), marker=marker))
        else:
            blocks.append(Block(Kind.TABLE if first.text == "|" else Kind.PARAGRAPH, _NOWHERE, lines=((first, *rest),)))
    return Page(1, _NOWHERE, tuple(blocks))


def converted(path: Path, cache: Path | None) -> list[Page]:
    """Return a file's pages as `convert` reads them."""
    kept = cache and cache / ("-".join([*path.resolve().parts[-3:-1], path.stem]) + ".json")
    if kept and kept.exists():
        return [_page(fields) for fields in json.loads(kept.read_bytes())["pages"]]
    pages = hmmrec.convert(path).pages
    if kept:
        document = json.loads(WRITERS["json"].whole(pages, str(path)))
        for page, fields in zip(pages, document["pages"], strict=True):
            for block, own in zip(page.blocks, fields["blocks"], strict=True):
                own["lines"] = [[span_json(span) for span in line] for line in block.lines]
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(kept, json.dumps(document).encode())
    return list(pages)


def _page(fields: dict) -> Page:
    def block(own: dict) -> Block:
        lines = tuple(tuple(span_of(schema.Span.model_validate(span)) for span in line) for line in own["lines"])
        return Block(Kind(own["kind"]), tuple(own["box"]), lines=lines, marker=own.get("marker", ""))

    return Page(fields["number"], tuple(fields["box"]), tuple(map(block, fields["blocks"])))


def _pairs(paths: list[Path]) -> Iterator[tuple[Path, Path | None]]:
    for truth in (own for path in paths for own in (sorted(path.rglob("*.md")) if path.is_dir() else [path])):
        yield truth, next((own for own in sorted(truth.parent.glob(truth.stem + ".*")) if own != truth), None)


def _steps(calculator: Calculator, pages: list[Page]) -> list[Step]:
    return check_page(calculator, problems(pages))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="folders of pages, or transcriptions")
    parser.add_argument("--recognize", action="store_true", help="check what the recognizer reads")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="where conversions are kept")
    parser.add_argument("--show", action="store_true", help="print each step that is called wrong, and those before it")
    arguments = parser.parse_args()
    pairs, counts, start = list(_pairs(arguments.paths)), Counter[str](), time.perf_counter()
    with Calculator() as calculator:
        for truth, source in options.progress(pairs, len(pairs), "page"):
            written = [transcribed(truth.read_text("utf-8"))]
            try:
                steps = _steps(calculator, converted(source, arguments.cache) if arguments.recognize else written)
            except InkError as error:
                options.print_error(error)
                continue
            counts.update(step.verdict for step in steps)
            wrong = [at for at, step in enumerate(steps) if step.verdict == "wrong"]
            if wrong and arguments.recognize:
                slips = [lenient_tokens(one.latex) for one in _steps(calculator, written) if one.verdict == "wrong"]
                counts["misread"] += sum(lenient_tokens(steps[at].latex) not in slips for at in wrong)
            for at in wrong if arguments.show else ():
                lines = "".join(f"  {step.verdict:8}{step.latex}\n" for step in steps[max(at - 3, 0) : at + 1])
                print(f"{truth}, step {at + 1}: {steps[at].reason}\n{lines}", flush=True)
    misread, total = counts.pop("misread", 0), counts.total()
    rows = {verdict: counts[verdict] for verdict in ("given", "follows", "unknown", "wrong")}
    rows |= {"wrong, due to a misreading": misread} if arguments.recognize else {}
    print(f"{len(pairs)} pages, {total} steps, {time.perf_counter() - start:.0f} s\n")
    print("| verdict | steps | share |\n| --- | --- | --- |")
    for name, number in rows.items():
        print(f"| {name} | {number} | {100 * number / max(total, 1):.2f}% |")


if __name__ == "__main__":
    main()
