"""Turn pages of handwritten notes into a Markdown, LaTeX, Typst or Word document, or a searchable PDF.
examples:
  hmmrec convert notes.pdf                        print its Markdown
  hmmrec convert notes.pdf:2-5,9 --to latex       some pages, as a LaTeX document
  hmmrec convert notes.pdf --out out --jobs 4     write out/notes.md, with its figures beside it
  hmmrec convert photo.jpg --to html > proof.html the page beside its transcription, for proof-reading
  hmmrec convert notes.pdf --to docx --out out    write out/notes.docx, with Word's own equations
  hmmrec convert notes.pdf --to pdf --out out     the same pages, in which a viewer now finds words and LaTeX
  hmmrec convert scans/ --join week1 --out out    one document of many files: out/week1.md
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
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.decode import recognizer_loader, settings_files
from hmmrec.conversion.binding import BOUND_FORMATS, Leaf, binder
from hmmrec.errors import InkError

if TYPE_CHECKING:
    from hmmrec import Recognizer
    from hmmrec.cli.document_files import Destination
    from hmmrec.conversion.pages import WrittenPage
    from hmmrec.formats.inputs import File
    from hmmrec.formats.pages import RawPage

_FORMATS = ("markdown", "latex", "typst", "html", "json", "docx", "pdf")
_COUNTED_FILES = 20  # with more, the progress bar does not wait for their pages to be counted


class _Origin(NamedTuple):
    """Where a page is from: the numbers of its document and of the page in its file, and that file.

    is_alone: its document has no other page.
    """

    document: int
    number: int
    file: "File"
    is_alone: bool

    @property
    def name(self) -> str:
        return self.file.source if self.is_alone else f"{self.file.path}:{self.number}"

    @property
    def label(self) -> str:
        """What its document calls it."""
        return "" if self.is_alone else f"{self.file.name.name}:{self.number}"


class _Task(NamedTuple):
    """A page, how the names of its figures begin, and its name if its document joins several files."""

    origin: _Origin
    page: "RawPage"
    figure_stem: str | None
    source: str


_Result = tuple[_Origin, "WrittenPage"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")
    parser.add_argument("--to", choices=_FORMATS, default="markdown", help="what to write (default: markdown)")
    parser.add_argument("--out", metavar="DIR", help="write each document and its figures under DIR")
    parser.add_argument("--join", metavar="NAME", help="make one document of all the inputs, with this name")
    parser.add_argument("--pixels", action="store_true", help="read each page as it is drawn, and not its strokes")
    options.add_recognizer_options(parser)
    options.add_jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster, such as tcp://127.0.0.1:8786")


def run(arguments: argparse.Namespace) -> int:
    _check_call(arguments)
    processes.use_one_thread()
    from hmmrec.formats.inputs import rereadable

    if arguments.to != "pdf":
        return _run(arguments, _files(arguments))
    with tempfile.TemporaryDirectory() as folder:  # the pages are copied from their files once they have been read
        return _run(arguments, [rereadable(file, folder) for file in _files(arguments)])


def _run(arguments: argparse.Namespace, files: list["File"]) -> int:
    from hmmrec.cli.document_files import Destination, Printed, document_files, stem_of
    from hmmrec.notation.documents import WRITERS

    suffix = f".{arguments.to}" if arguments.to in BOUND_FORMATS else WRITERS[arguments.to].suffix
    documents = [files] if arguments.join else [[file] for file in files]
    places: list[Destination] = [Printed()] * len(documents)
    if arguments.out is not None:
        stems = [PurePath(arguments.join.removesuffix(suffix))] if arguments.join else [*map(stem_of, files)]
        places = [*document_files(stems, files, arguments.out, suffix, settings_files(arguments))]
    elif len(documents) > 1 and arguments.to != "json":
        arguments.parser.error(
            f"--to {arguments.to} makes a document of each file: for several, give --out DIR or --join NAME"
        )

    convert = functools.partial(_convert, recognizer_loader(arguments), arguments.to)
    tasks = _tasks(documents, places, arguments)
    results = processes.ordered_map(convert, tasks, arguments.jobs, arguments.scheduler, slow=True)
    status = 0
    with contextlib.closing(results):
        shown = options.progress(results, _total(files), "page")
        for number, pages in itertools.groupby(shown, lambda result: result[0].document):
            try:
                is_whole = _write(arguments.join or documents[number][0].source, pages, arguments.to, places[number])
            except InkError as error:
                is_whole = False
                options.print_error(error)
            status = status if is_whole else 1
    return status


def _files(arguments: argparse.Namespace) -> list["File"]:
    """Return all the inputs, before anything is written. Those that are joined have ``2.jpg`` before ``10.jpg``."""
    from hmmrec.formats.inputs import find_files

    def by_numbers(file: "File") -> str:
        return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), str(file.name))

    found = (find_files([path], out=arguments.out) for path in arguments.paths)
    return [file for files in found for file in (sorted(files, key=by_numbers) if arguments.join else files)]


def _tasks(
    documents: list[list["File"]], places: list["Destination"], arguments: argparse.Namespace
) -> Iterator[_Task]:
    from hmmrec.formats.pages import file_pages

    for document, (files, place) in enumerate(zip(documents, places, strict=True)):
        pages = ((file, page) for file in files for page in file_pages(file, arguments.pixels))
        first = list(itertools.islice(pages, 2))
        for count, (file, page) in enumerate(itertools.chain(first, pages), 1):
            origin = _Origin(document, page.number, file, is_alone=len(first) == 1)
            if arguments.join:
                yield _Task(origin, replace(page, number=count), place.figure_stem, f"{file.name}:{page.number}")
            else:
                yield _Task(origin, page, place.figure_stem, "")


def _check_call(arguments: argparse.Namespace) -> None:
    refuse = arguments.parser.error
    if arguments.scheduler is not None and arguments.jobs > 1:
        refuse("--jobs is for this machine: with --scheduler, every worker of the cluster is used")
    if arguments.paths.count("-") > 1:
        refuse("standard input can be read only once")
    if arguments.join is not None and (arguments.join in ("", ".", "..") or re.search(r"[/\\\0]", arguments.join)):
        refuse(f"--join takes a name for the document, and {arguments.join!r} is not one; its folder is --out")
    if arguments.to in BOUND_FORMATS and arguments.out is None and (sys.stdout is None or sys.stdout.isatty()):
        refuse(f"--to {arguments.to} is not text: give --out DIR, or send the output to a file")
    if arguments.scheduler == "":
        refuse("--scheduler needs an address")
    if arguments.out == "" or (arguments.out and os.path.exists(arguments.out) and not os.path.isdir(arguments.out)):
        refuse(f"--out takes a folder, and {arguments.out!r} is not one")


def _total(files: list["File"]) -> int | None:
    """Return the number of pages, if a progress bar will show it. A pipe cannot be read twice."""
    from hmmrec.formats.pages import count_pages

    can_count = len(files) <= _COUNTED_FILES and all(file.path != "-" and os.path.isfile(file.path) for file in files)
    return sum(map(count_pages, files)) if can_count and sys.stderr.isatty() else None


def _convert(load: Callable[[], "Recognizer"], to: str, task: _Task) -> _Result:
    from hmmrec.conversion.pages import write_page

    return task.origin, write_page(load(), task.page, to, task.figure_stem, task.source)


def _write(source: str, pages: Iterator[_Result], to: str, place: "Destination") -> bool:
    """Write a document, unless none of its pages was read. Return whether all were."""
    first = []  # up to the first that was read
    for origin, page in pages:
        first.append((origin, page))
        if not page.error:
            break
    else:
        for origin, page in first:
            options.print_error(f"{origin.name}: {page.error}")
        if to == "json" and place.figure_stem is None:
            options.print_result(json.dumps({"source": source, "error": first[0][1].error}) + "\n")
        return False
    errors: list[str] = []
    reported = _reported(itertools.chain(first, pages), errors)
    if to in BOUND_FORMATS:
        with place.opened_binary(source) as stream:
            binder(to).bind((Leaf(page.prepared, at.file, at.number, at.label) for at, page in reported), stream)
    else:
        _write_text(source, reported, to, place)
    return not errors


def _reported(pages: Iterator[_Result], errors: list[str]) -> Iterator[_Result]:
    """Print what the user should know of each page as it passes, and add any error to `errors`."""
    for origin, page in pages:
        for note in filter(None, (page.error, *page.notes)):
            options.print_error(f"{origin.name}: {note}")
        errors += [page.error] if page.error else []
        yield origin, page


def _write_text(source: str, pages: Iterator[_Result], to: str, place: "Destination") -> None:
    from hmmrec.notation.documents import WRITERS

    writer, between, left_out = WRITERS[to], "", 0
    with place.opened(source) as write:
        write(writer.opening(source))
        for origin, page in pages:
            for name, content in page.files.items():
                place.write_figure(name, content, source)
            if page.text:
                write(between + (origin.label and writer.label(origin.label)) + page.text)
                between = writer.between
            left_out += page.figures_left_out
        write(writer.closing)
    if left_out and to != "json":
        count = "1 figure is" if left_out == 1 else f"{left_out} figures are"
        options.print_error(f"{source}: {count} left out" + "; --out DIR keeps figures" * (place.figure_stem is None))
