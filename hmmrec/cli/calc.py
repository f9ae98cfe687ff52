r"""Work out a formula, or check lines of working, from ink, a picture or LaTeX.
It prints what it read, then the answer, both in LaTeX. When there is no answer, it says why and where, and exits
with 1. Work is stopped after 5 s.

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
import json
import os
import re
import shlex
from dataclasses import asdict
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import HmmrecError, InkError, NotationError

if TYPE_CHECKING:
    from hmmrec.calculator.answer import Answer, Step

_FORMULA = re.compile(r"[-+*=^<>{}()!%,×÷√²³]|^\\[a-z]|^[\d./: ]+$")
_FILE_NAME = re.compile(r"\.[A-Za-z][A-Za-z0-9]+(:\d+)?$|^[.~]*/|^[A-Za-z]:\\|^[A-Za-z_]{2,}[\w-]*[\w/ -]*$")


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
    from hmmrec.calculator.process import READINGS, Calculator, plausible_readings, typed_formula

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

        from hmmrec.formats import read_paths

        status = 0
        for ink in read_paths([path]):
            if isinstance(ink, InkError):
                options.print_error(ink)
                status = 1
                continue
            recognizer = processes.shared_recognizer(arguments.model, arguments.vocabulary, arguments.profile)
            label = ink.source if ink.source != path else ""
            try:
                hypotheses = recognizer.recognize(ink, nbest=READINGS)
                if arguments.check:
                    _report_steps(calculator.check_ink(hypotheses), label, as_json)
                else:
                    status |= _report(calculator.calculate(plausible_readings(hypotheses)), ink.source, label, as_json)
            except (InkError, NotationError) as error:
                options.print_error(error if isinstance(error, InkError) else f"{ink.source}: {error}")
                status = 1
        return status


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
        _print_json({"steps": [asdict(step) for step in steps]}, label)
    else:
        for step in steps:
            _print_row(label, step.verdict, step.latex, step.reason)
    return 0
