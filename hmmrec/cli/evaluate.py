"""Score a model, or any system's predictions, as CROHME does.
examples:
  hmmrec evaluate crohme-2014 --vocabulary crohme        decode the ink, and print the scores
  hmmrec evaluate crohme-2013 --nbest 10 --report e.html see each error, and the step that made it
  hmmrec evaluate photos/                                pictures, with their LaTeX in photos/labels.tsv
  hmmrec evaluate notes/ --report e.html                 pages, each with its transcription in a .md
  hmmrec evaluate truth/ --predictions output/           InkML or .lg files, paired by stem
  hmmrec evaluate truth.tsv --predictions out.tsv --json name<TAB>latex lines

An error is, for each metric:
  label_graph   a stroke or ordered pair of strokes with another label (LgEval's D_B)
  symbol_graph  a differing node or edge, symbols being named by their path from the root (CROHME 2019)
  tokens        one edit between normalised LaTeX tokens
  lenient       the same, but all spellings of one drawing are equal, such as \\cdots and three \\cdot

Pages are scored by the formulas found whole, their token errors, the words read, the surplus, and the order.

A missing or unreadable prediction counts as wrong, and an unusable truth is left out. Each is listed on
standard error. The exit status is 1 if a truth was unusable, a prediction unreadable, or no prediction
has the name of a truth.
"""

import argparse
import json
import os
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.output_files import check_extension, write_file
from hmmrec.errors import HmmrecError

if TYPE_CHECKING:
    from hmmrec.evaluation.pages.result import PageEvaluation
    from hmmrec.evaluation.result import Evaluation

_UNPAIRED_SHOWN = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "truth",
        metavar="TRUTH",
        help="a file or folder: annotated InkML, .lg files, JSON of label and strokes, or pictures or ink files "
        "with a table of names and LaTeX or with a .txt or .md each",
    )
    parser.add_argument(
        "--predictions",
        metavar="PATH",
        help="score these instead of decoding: InkML, .lg, a table, Markdown, or what 'decode' writes",
    )
    parser.add_argument(
        "--pages", action="store_true", help="score as pages (the default if most truths are .md files with words)"
    )
    parser.add_argument(
        "--answers",
        type=int,
        metavar="N",
        help="answer the first N questions of 'review' for each writer, from the truth",
    )
    parser.add_argument("--json", action="store_true", help="print the scores as one line of JSON")
    parser.add_argument("--per-file", metavar="CSV", help="write each file's errors, safe to open in a spreadsheet")
    parser.add_argument("--report", metavar="HTML", help="write a page with the confusions and each wrong file")
    options.add_nbest(parser)
    options.add_recognizer_options(parser)
    options.add_jobs(parser)


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    from hmmrec.evaluation import run as scoring
    from hmmrec.evaluation.scoring import MISSING

    settings = scoring.Settings(arguments.model, arguments.vocabulary, arguments.profile)
    if arguments.predictions is not None and settings != scoring.Settings():
        arguments.parser.error("--model, --vocabulary and --profile are for decoding, not for --predictions")
    outputs = [path for path in (arguments.per_file, arguments.report) if path is not None]
    if any(not path or os.path.isdir(path) for path in outputs):
        arguments.parser.error("--per-file and --report each take the name of a file")
    if len({os.path.realpath(path) for path in outputs}) < len(outputs):
        arguments.parser.error("--per-file and --report name the same file")
    truth = scoring.Corpus.of_truths(arguments.truth, arguments.pages)
    predictions = scoring.Corpus.of_predictions(arguments.predictions, truth.pages)
    entries = [entry for corpus in (truth, predictions) if corpus for entry in corpus.entries]
    for output in filter(os.path.isfile, outputs):
        named = [arguments.truth, arguments.predictions or "", arguments.vocabulary]
        _protect({*named, *(file for entry in entries for file in entry.files)}, output)
    check_extension(arguments.parser, arguments.per_file, "CSV", "csv")
    check_extension(arguments.parser, arguments.report, "HTML", "html", "htm")

    evaluation = scoring.run(
        truth, predictions, settings, arguments.nbest, arguments.jobs, options.progress, arguments.answers
    )
    for skipped in evaluation.skipped:
        options.print_error(f"{skipped.source}: {skipped.reason}; left out")
    problems = [result for result in evaluation.results if result.problem]
    for result in problems:
        place = f"{result.source}: " if result.problem == MISSING else ""
        options.print_error(f"{place}{result.problem}; counted as wrong")
    for source in evaluation.unpaired[:_UNPAIRED_SHOWN]:
        options.print_error(f"{source}: belongs to no one truth; not scored")
    if (more := len(evaluation.unpaired) - _UNPAIRED_SHOWN) > 0:
        options.print_error(f"and {more} more such predictions, which --json lists")
    options.print_result((json.dumps(evaluation.summary()) if arguments.json else str(evaluation)) + "\n")
    if arguments.per_file:
        write_file(arguments.per_file, _csv(evaluation))
    if arguments.report:
        write_file(arguments.report, _html(evaluation, os.path.basename(os.path.abspath(arguments.truth))))
    return int(bool(evaluation.skipped) or any(result.problem != MISSING for result in problems))


def _csv(evaluation: "Evaluation | PageEvaluation") -> str:
    from hmmrec.evaluation import per_file
    from hmmrec.evaluation.pages import result

    return result.to_csv(evaluation) if isinstance(evaluation, result.PageEvaluation) else per_file.to_csv(evaluation)


def _html(evaluation: "Evaluation | PageEvaluation", title: str) -> str:
    from hmmrec.evaluation import report
    from hmmrec.evaluation.pages import report as page_report
    from hmmrec.evaluation.pages.result import PageEvaluation

    if isinstance(evaluation, PageEvaluation):
        return page_report.to_html(evaluation, title)
    return report.to_html(evaluation, title)


def _protect(inputs: set[str], output: str) -> None:
    if any(os.path.isfile(path) and os.path.samefile(path, output) for path in inputs):
        raise HmmrecError(f"{output}: is an input, and would be overwritten")
