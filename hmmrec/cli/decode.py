"""Read handwritten mathematics from files, and print it as LaTeX or in another notation.
examples:
  hmmrec decode formula.inkml                    print its LaTeX
  hmmrec decode formula.inkml --nbest 5          source, rank, probability and LaTeX of five readings
  hmmrec decode formula.inkml --format typst     print it in Typst; also mathml, for Word
  hmmrec decode notes/ --jobs 4 > notes.tsv      source and LaTeX of every ink under a folder
  hmmrec decode notes/ --format inkml --out out  CROHME's annotated InkML, one file for each input
  hmmrec decode samples.jsonl:3                  only the ink on line 3
  echo '[[[5,0],[5,30]]]' | hmmrec decode - --format json

Inputs may be PDFs, pictures, SVG, InkML, JSON strokes or the files of note apps, whatever their
extension. A refused input gets one line on standard error, and exit status 1.
"""

import argparse
import contextlib
import functools
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.output_files import OutputFiles
from hmmrec.cli.output_formats import FORMATS, Columns, Document
from hmmrec.errors import HmmrecError, InkError

if TYPE_CHECKING:
    from hmmrec import Recognizer
    from hmmrec.formats.inputs import Input


class _Style(NamedTuple):
    """How to spell a result."""

    format: str
    nbest: int
    columns: Columns


class _Outcome(NamedTuple):
    """An input's text or refusal, and the name of its file under ``--out``."""

    source: str
    name: PurePath
    result: str | InkError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")
    options.add_nbest(parser)
    parser.add_argument("--format", choices=FORMATS, default="latex", help="what to write (default: latex)")
    parser.add_argument("--out", metavar="DIR", help="write a file for each input under DIR, instead of printing")
    options.add_recognizer_options(parser)
    options.add_jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster, such as tcp://127.0.0.1:8786")


def run(arguments: argparse.Namespace) -> int:
    _check_call(arguments)
    processes.use_one_thread()
    from hmmrec.formats.inputs import File, find_files, read_inputs

    files: Iterable[File] = find_files(arguments.paths, out=arguments.out)
    total = outputs = None
    if arguments.out is not None or sys.stderr.isatty():
        files = list(files)  # before anything is written, or an output could be found as an input
        total = len(files)
    if arguments.out is not None:
        outputs = OutputFiles([*(file.path for file in files), *settings_files(arguments)])
    inputs = read_inputs(files)
    first = list(itertools.islice(inputs, 2))
    several = len(first) > 1
    if several and not outputs and isinstance(FORMATS[arguments.format], Document):
        arguments.parser.error(f"--format {arguments.format} makes a file of each input: for several, give --out DIR")

    ranked = arguments.nbest > 1
    style = _Style(arguments.format, arguments.nbest, Columns(source=ranked or (several and not outputs), rank=ranked))
    decode = functools.partial(_decode, recognizer_loader(arguments), style)
    outcomes = processes.ordered_map(decode, itertools.chain(first, inputs), arguments.jobs, arguments.scheduler)
    status = 0
    with contextlib.closing(outcomes):
        for outcome in options.progress(outcomes, total) if several else outcomes:
            try:
                if isinstance(outcome.result, InkError):
                    raise outcome.result
                if outputs:
                    outputs.write(os.path.join(arguments.out, outcome.name), outcome.result, outcome.source)
                else:
                    options.print_result(outcome.result)
            except InkError as error:
                status = 1
                options.print_error(error)
                if style.format == "json" and not outputs:
                    options.print_result(json.dumps({"source": outcome.source, "error": error.reason}) + "\n")
    return status


def _check_call(arguments: argparse.Namespace) -> None:
    refuse = arguments.parser.error
    if arguments.nbest > 1 and isinstance(FORMATS[arguments.format], Document):
        others = ", ".join(name for name, form in FORMATS.items() if not isinstance(form, Document))
        refuse(f"--format {arguments.format} holds one reading: use --nbest with {others}")
    if arguments.scheduler is not None and arguments.jobs > 1:
        refuse("--jobs is for this machine: with --scheduler, every worker of the cluster is used")
    if arguments.paths.count("-") > 1:
        refuse("standard input can be read only once")
    if arguments.scheduler == "":
        refuse("--scheduler needs an address")
    if arguments.out == "" or (arguments.out and os.path.exists(arguments.out) and not os.path.isdir(arguments.out)):
        refuse(f"--out takes a folder, and {arguments.out!r} is not one")


def settings_files(arguments: argparse.Namespace) -> list[str]:
    """Return the paths that the options may make this run read."""
    model: list[str] = []
    with contextlib.suppress(OSError):
        model = [entry.path for entry in os.scandir(arguments.model)] if arguments.model else []
    return [arguments.vocabulary, *model]


def recognizer_loader(arguments: argparse.Namespace) -> Callable[[], "Recognizer"]:
    """Return a function that gives the recognizer in whichever process calls it."""
    settings = (arguments.model, arguments.vocabulary, arguments.profile)
    if arguments.scheduler is None:
        return functools.partial(processes.shared_recognizer, *settings)
    from hmmrec.batch.packed_recognizer import pack

    return pack(*settings)


def _decode(load: Callable[[], "Recognizer"], style: _Style, item: "Input") -> _Outcome:
    form = FORMATS[style.format]
    result: str | InkError
    try:
        ink = item.read()
        result = (
            ink if isinstance(ink, InkError) else form.write(ink, load().recognize(ink, style.nbest), style.columns)
        )
    except InkError as error:
        result = InkError(item.source, error.reason)
    except HmmrecError:
        raise  # a fault of the model or the options, which every input would meet
    except Exception as error:  # a fault of ours, which must not cost the rest of an archive
        result = InkError(item.source, f"internal error, please report it: {error!r}")
    stem = item.name.stem + ("" if item.number is None else f"-{item.number}")
    keeps_name = item.number is None and item.name.suffix.lower() == form.suffix
    return _Outcome(item.source, item.name if keeps_name else item.name.parent / (stem + form.suffix), result)
