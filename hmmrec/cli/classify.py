r"""Look up one drawn symbol, and print the LaTeX commands that it may stand for.
examples:
  hmmrec classify symbol.inkml                   the ten likeliest commands
  hmmrec classify photo.png --nbest 1            only the likeliest
  hmmrec classify symbols/ --format json         a line of JSON for each ink under a folder
  hmmrec classify digit.json --vocabulary arithmetic
  echo '[[[0,0],[10,20],[20,0]],[[4,8],[16,8]]]' | hmmrec classify -

The columns are source, rank, probability, command, Unicode character, \usepackage line and mode.
Commands that look the same stand together, the commonest first, and share their probability.
With --nbest 1 only the command is printed, after its source if there are several inputs.
"""

import argparse
import dataclasses
import itertools
import json
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import InkError

if TYPE_CHECKING:
    from hmmrec.lookup.classifier import Match


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")
    options.add_nbest(parser, default=10)
    parser.add_argument("--format", choices=("latex", "json"), default="latex", help="what to write (default: latex)")
    options.add_vocabulary(parser)
    options.add_profile(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.paths.count("-") > 1:
        arguments.parser.error("standard input can be read only once")
    processes.use_one_thread()
    from hmmrec.formats.inputs import find_files, read_inputs
    from hmmrec.lookup.classifier import Classifier

    classifier = Classifier(arguments.vocabulary, arguments.profile)
    rest = read_inputs(find_files(arguments.paths))
    first = list(itertools.islice(rest, 2))
    several = len(first) > 1
    status = 0
    for item in options.progress(itertools.chain(first, rest)) if several else first:
        try:
            if isinstance(ink := item.read(), InkError):
                raise ink
            matches = classifier.classify(ink, arguments.nbest)
        except InkError as error:
            status = 1
            options.print_error(error)
            if arguments.format == "json":
                options.print_result(json.dumps({"source": item.source, "error": error.reason}) + "\n")
            continue
        if arguments.format == "json":
            lines = [json.dumps({"source": item.source, "hypotheses": [*map(dataclasses.asdict, matches)]})]
        elif arguments.nbest == 1:
            lines = [f"{options.one_line(item.source)}\t" * several + matches[0].latex]
        else:
            lines = [_row(item.source, rank, match) for rank, match in enumerate(matches, 1)]
        options.print_result("".join(line + "\n" for line in lines))
    return status


def _row(source: str, rank: int, match: "Match") -> str:
    probability = options.rounded_down(match.probability)
    package = match.package and rf"\usepackage{{{match.package}}}"
    columns = (options.one_line(source), str(rank), probability, match.latex, match.unicode, package, match.mode)
    return "\t".join(column or "" for column in columns)
