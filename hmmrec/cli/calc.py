r"""Work out a formula, from ink, a picture or LaTeX. Prints what it read, then the answer, both in LaTeX.
examples:
  hmmrec calc sum.inkml
  hmmrec calc photo.jpg
  hmmrec calc --latex '\int_0^1 x^2 dx'
  hmmrec calc --latex 'x + y = 3 \\ x - y = 1'      a system
  hmmrec calc --latex 'a = 3 \\ a^2 + 1'            a definition holds for later lines
  hmmrec calc --latex='-2^2'                        use = when the formula begins with a minus

When there is no answer, it says why and where, and exits with 1. Work is stopped after 5 s.
"""

import argparse
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import HmmrecError, InkError, NotationError

if TYPE_CHECKING:
    from hmmrec.calculator.answer import Answer


def configure(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "path", nargs="?", metavar="PATH", help="an ink file, a picture, a folder, or - for standard input"
    )
    source.add_argument("--latex", metavar="TEXT", help="a formula in LaTeX")
    options.add_recognizer_options(parser)


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    from hmmrec.calculator.process import READINGS, Calculator, plausible_readings
    from hmmrec.notation.latex_parser import parse_latex

    with Calculator() as calculator:
        calculator.warm_up()
        if arguments.latex is not None:
            try:
                return _report(calculator.calculate([parse_latex(arguments.latex)]), "")
            except NotationError as error:
                raise HmmrecError(f"the LaTeX is malformed: {error}") from None

        from hmmrec.formats import read_paths

        status = 0
        for ink in read_paths([arguments.path]):
            if isinstance(ink, InkError):
                options.print_error(ink)
                status = 1
                continue
            recognizer = processes.shared_recognizer(arguments.model, arguments.vocabulary, arguments.profile)
            try:
                answer = calculator.calculate(plausible_readings(recognizer.recognize(ink, nbest=READINGS)))
            except (InkError, NotationError) as error:
                options.print_error(error if isinstance(error, InkError) else f"{ink.source}: {error}")
                status = 1
            else:
                status |= _report(answer, ink.source, is_one_of_several=ink.source != arguments.path)
        return status


def _report(answer: "Answer", source: str, is_one_of_several: bool = False) -> int:
    """Print an answer, and return the exit status that it earns."""
    column = options.one_line(source) + "\t" if is_one_of_several else ""
    for line in (answer.read, *answer.results):
        options.print_result(column + options.one_line(line) + "\n")
    prefix = f"{source}: " if source else ""
    for note in answer.notes:
        options.print_error(f"{prefix}note: {note}")
    if answer.error:
        options.print_error(prefix + answer.error)
    return 1 if answer.error else 0
