r"""Work out a formula, or check lines of working, from ink, a picture or LaTeX.
It prints what it read, then the answer, both in LaTeX. When there is no answer, it says why and where, and exits
with 1. Work is stopped after 5 s. A page is read as by convert, and each of its problems has its own letters.

With --check it prints a verdict for each line (given, follows, wrong or unknown), the line, and the reason. It exits
with 0 whatever the verdicts are.

examples:
  hmmrec calc sum.inkml
  hmmrec calc photo.jpg
  hmmrec calc --latex '\int_0^1 x^2 dx'
  hmmrec calc --latex 'x + y = 3 \\ x - y = 1'      a system
  hmmrec calc --latex 'a = 3 \\ a^2 + 1'            a definition holds for later lines
  hmmrec calc --latex='-2^2'                        use = when the formula begins with a minus
  hmmrec calc --check homework.jpg
  hmmrec calc --check --latex '2x + 3 = 11 \\ 2x = 14 \\ x = 7'
"""

import argparse
import itertools
import json
import os
import re
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import HmmrecError, InkError, NotationError

if TYPE_CHECKING:
    from hmmrec.calculator.answer import Answer, Step
    from hmmrec.calculator.process import Calculator
    from hmmrec.notation.document import Page

_FORMULA = re.compile(r"[-+*=^<>{}()!%,×÷√²³]|^\\[a-z]|^[\d./: ]+$")
_FILE_NAME = re.compile(r"\.[A-Za-z][A-Za-z0-9]+(:[\d,-]+)?$|^[.~]*/|^[A-Za-z]:\\|^[A-Za-z_]{2,}[\w-]*[\w/ -]*$")


def configure(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "path", nargs="?", metavar="PATH", help="an ink file, a picture, a folder, or - for standard input"
    )
    source.add_argument("--latex", metavar="TEXT", help="a formula in LaTeX")
    parser.add_argument("--check", action="store_true", help="say of each line whether it follows from those above")
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="json is a line for each input (default: text)"
    )
    options.add_recognizer_options(parser)


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    from hmmrec.calculator.process import Calculator, typed_formula

    path, as_json = arguments.path, arguments.format == "json"
    if path not in (None, "-") and not os.path.lexists(path) and _FORMULA.search(path) and not _FILE_NAME.search(path):
        command = f"hmmrec calc {'--check ' * arguments.check}--latex {shlex.quote(path)}"
        raise HmmrecError(f"{options.one_line(path)}: no such file; for a formula, use {options.one_line(command)}")
    with Calculator() as calculator:
        calculator.warm_up()
        if arguments.latex is not None:
            grid = typed_formula(arguments.latex, breaks_at_newlines=arguments.check)
            if arguments.check:
                return _report_steps(calculator.check([grid]), "", as_json)
            return _report(calculator.calculate([grid]), "", "", as_json)
        return _run_on_pages(calculator, arguments)


def _run_on_pages(calculator: "Calculator", arguments: argparse.Namespace) -> int:
    from hmmrec.problems.answering import answer_page
    from hmmrec.problems.checking import check_page
    from hmmrec.problems.cutting import problems

    status, as_json = 0, arguments.format == "json"
    for source, page in _pages(arguments):
        label = source if source != arguments.path else ""
        try:
            if not (found := problems([page])):
                raise InkError(source, page.error or ("no formula was found" if page.blocks else "no strokes"))
            if arguments.check:
                _report_steps(check_page(calculator, found), label, as_json)
            else:
                status |= _report(answer_page(calculator, found)[0], source, label, as_json)
        except (InkError, NotationError) as error:
            options.print_error(error if isinstance(error, InkError) else f"{source}: {error}")
            status = 1
    return status


def _pages(arguments: argparse.Namespace) -> Iterator[tuple[str, "Page"]]:
    """Yield each page as `convert` reads it, and its name, which has its number if that is needed."""
    from hmmrec.conversion.pages import read_pages
    from hmmrec.formats.inputs import find_files
    from hmmrec.formats.pages import file_pages
    from hmmrec.library.placing import Account, Corrections
    from hmmrec.recognizer import page_reader

    corrections = Corrections()
    for file in find_files([arguments.path]):
        first, account = list(itertools.islice(raws := file_pages(file), 2)), Account(corrections, [file])
        reader = page_reader(processes.shared_recognizer(arguments.model, arguments.vocabulary, arguments.profile))
        for raw, page, _ in read_pages(reader, itertools.chain(first, raws)):
            name = f"{file.path}:{raw.number}" if first[1:] or file.only else file.path
            yield name, account.corrected(page, corrections.on_raw(raw))
        for note in account.notes():
            options.print_error(f"{file.source}: {note}")


def _print_json(fields: dict[str, object], label: str) -> None:
    options.print_result(json.dumps(({"source": label} if label else {}) | fields, ensure_ascii=False) + "\n")


def _print_row(label: str, *columns: str) -> None:
    options.print_result("\t".join(map(options.one_line, (label, *columns) if label else columns)) + "\n")


def _report(answer: "Answer", source: str, label: str, as_json: bool) -> int:
    """Print an answer, and return the exit status that it earns. `label` names it, if it is one of several."""
    prefix = f"{source}: " if source else ""
    if as_json:
        _print_json({name: getattr(answer, name) for name in ("read", "rank", "results", "notes", "error")}, label)
    else:
        leading = answer.notes[: answer.rank > 1]  # that another reading was used is said first
        for note in leading:
            options.print_error(f"{prefix}note: {note}")
        for line in (answer.read, *answer.results):
            _print_row(label, line)
        for note in answer.notes[len(leading) :]:
            options.print_error(f"{prefix}note: {note}")
    if answer.error:
        options.print_error(prefix + answer.error)
    return 1 if answer.error else 0


def _report_steps(steps: "list[Step]", label: str, as_json: bool) -> int:
    if as_json:
        _print_json(
            {"steps": [{"latex": one.latex, "verdict": one.verdict, "reason": one.reason} for one in steps]}, label
        )
    else:
        for step in steps:
            _print_row(label, step.verdict, step.latex, step.reason)
    return 0
