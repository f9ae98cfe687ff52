"""Turn pages of handwritten notes into a Markdown, LaTeX or Typst document.
examples:
  hmmrec convert notes.pdf                        print its Markdown
  hmmrec convert notes.pdf:3 --to latex           page 3 alone, as a LaTeX document
  hmmrec convert notes.pdf --out out --jobs 4     write out/notes.md, with its figures beside it
  hmmrec convert photo.jpg --to html > proof.html the page beside its transcription, for proof-reading
  hmmrec convert homework/ --to json              a line for each file, with each block's place and probability

Inputs may be PDFs, pictures, SVG, InkML, JSON strokes or the files of note apps. A page or a file
that cannot be read gets one line on standard error, and exit status 1. The rest is converted.
"""

import argparse
import contextlib
import functools
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.decode import recognizer_loader, settings_files
from hmmrec.errors import InkError

if TYPE_CHECKING:
    from hmmrec import Recognizer
    from hmmrec.cli.document_files import Destination
    from hmmrec.conversion.pages import WrittenPage
    from hmmrec.formats.inputs import File
    from hmmrec.formats.pages import RawPage

_FORMATS = ("markdown", "latex", "typst", "html", "json")
_COUNTED_FILES = 20  # with more, the progress bar does not wait for their pages to be counted


class _Task(NamedTuple):
    """A page, the number of its file, and how the names of its figures begin."""

    file: int
    page: "RawPage"
    figure_stem: str | None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")
    parser.add_argument("--to", choices=_FORMATS, default="markdown", help="what to write (default: markdown)")
    parser.add_argument("--out", metavar="DIR", help="write each document and its figures under DIR")
    options.add_recognizer_options(parser)
    options.add_jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster, such as tcp://127.0.0.1:8786")


def run(arguments: argparse.Namespace) -> int:
    _check_call(arguments)
    processes.use_one_thread()
    from hmmrec.cli.document_files import Destination, Printed, document_files
    from hmmrec.formats.inputs import find_files
    from hmmrec.formats.pages import file_pages
    from hmmrec.notation.documents import WRITERS

    files = list(find_files(arguments.paths))  # before anything is written, or an output could be found as an input
    places: list[Destination] = [Printed()] * len(files)
    if arguments.out is not None:
        places = [*document_files(files, arguments.out, WRITERS[arguments.to].suffix, settings_files(arguments))]
    elif len(files) > 1 and arguments.to != "json":
        arguments.parser.error(f"--to {arguments.to} makes a document of each file: for several, give --out DIR")

    tasks = (
        _Task(number, page, places[number].figure_stem)
        for number, file in enumerate(files)
        for page in file_pages(file)
    )
    convert = functools.partial(_convert, recognizer_loader(arguments), arguments.to)
    results = processes.ordered_map(convert, tasks, arguments.jobs, arguments.scheduler, slow=True)
    status = 0
    with contextlib.closing(results):
        shown = options.progress(results, _total(files), "page")
        for number, group in itertools.groupby(shown, lambda result: result[0]):
            try:
                is_whole = _write(files[number], (page for _, page in group), arguments.to, places[number])
            except InkError as error:
                is_whole = False
                options.print_error(error)
            status = status if is_whole else 1
    return status


def _check_call(arguments: argparse.Namespace) -> None:
    refuse = arguments.parser.error
    if arguments.scheduler is not None and arguments.jobs > 1:
        refuse("--jobs is for this machine: with --scheduler, every worker of the cluster is used")
    if arguments.paths.count("-") > 1:
        refuse("standard input can be read only once")
    if arguments.scheduler == "":
        refuse("--scheduler needs an address")
    if arguments.out == "" or (arguments.out and os.path.exists(arguments.out) and not os.path.isdir(arguments.out)):
        refuse(f"--out takes a folder, and {arguments.out!r} is not one")


def _total(files: list["File"]) -> int | None:
    """Return the number of pages, if a progress bar will show it. A pipe cannot be read twice."""
    from hmmrec.formats.pages import count_pages

    can_count = len(files) <= _COUNTED_FILES and all(file.path != "-" and os.path.isfile(file.path) for file in files)
    return sum(map(count_pages, files)) if can_count and sys.stderr.isatty() else None


def _convert(load: Callable[[], "Recognizer"], to: str, task: _Task) -> tuple[int, "WrittenPage"]:
    from hmmrec.conversion.pages import write_page

    return task.file, write_page(load(), task.page, to, task.figure_stem)


def _write(file: "File", pages: Iterator["WrittenPage"], to: str, place: "Destination") -> bool:
    """Write a file's document, unless none of its pages was read. Return whether all were."""
    from hmmrec.notation.documents import WRITERS

    writer, source = WRITERS[to], file.path if file.only is None else f"{file.path}:{file.only}"
    first = []  # up to the first that was read
    for page in pages:
        first.append(page)
        if not page.error:
            break
    else:
        _refuse(file, source, first, prints_json=to == "json" and place.figure_stem is None)
        return False
    is_whole, between, left_out = True, "", 0
    with place.opened(source) as write:
        write(writer.opening(source))
        for page in itertools.chain(first, pages):
            if page.error:
                is_whole = False
                options.print_error(f"{file.path}:{page.number}: {page.error}")
            for name, content in page.files.items():
                place.write_figure(name, content, source)
            if page.text:
                write(between + page.text)
                between = writer.between
            left_out += page.figures_left_out
        write(writer.closing)
    if left_out and to != "json":
        count = "1 figure is" if left_out == 1 else f"{left_out} figures are"
        options.print_error(f"{source}: {count} left out" + "; --out DIR keeps figures" * (place.figure_stem is None))
    return is_whole


def _refuse(file: "File", source: str, pages: Iterable["WrittenPage"], prints_json: bool) -> None:
    first, *others = pages
    for page in (first, *others):
        options.print_error(f"{file.path}:{page.number}: {page.error}" if others else f"{source}: {page.error}")
    if prints_json:
        options.print_result(json.dumps({"source": source, "error": first.error}) + "\n")
