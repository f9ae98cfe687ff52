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
With --out, only new and changed pages are read, and a document that you have edited is not replaced.
"""

import argparse
import contextlib
import itertools
import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.decode import recognizer_loader, settings_files
from hmmrec.conversion.binding import BOUND_FORMATS, Leaf, binder
from hmmrec.errors import InkError

if TYPE_CHECKING:
    from hmmrec.cli.document_files import Destination, DocumentFile
    from hmmrec.conversion.pages import WrittenPage
    from hmmrec.conversion.reading import Sighting
    from hmmrec.formats.inputs import File
    from hmmrec.library.cache import Cache
    from hmmrec.library.keys import Settings
    from hmmrec.notation.document import Page

_FORMATS = ("markdown", "latex", "typst", "html", "json", "docx", "pdf")
_COUNTED_FILES = 20  # with more, the progress bar does not wait for their pages to be counted


class _Origin(NamedTuple):
    """Where a page is from: its number in its file, and that file. is_alone: its document has no other page."""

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


class _Document(NamedTuple):
    """recipe: the key under which the library notes that it is up to date."""

    files: list["File"]
    place: "Destination"
    recipe: str | None = None


_Result = tuple[_Origin, "WrittenPage"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")
    parser.add_argument("--to", choices=_FORMATS, default="markdown", help="what to write (default: markdown)")
    parser.add_argument("--out", metavar="DIR", help="write each document and its figures under DIR")
    parser.add_argument("--join", metavar="NAME", help="make one document of all the inputs, with this name")
    parser.add_argument("--pixels", action="store_true", help="read each page as it is drawn, and not its strokes")
    parser.add_argument("--force", action="store_true", help="with --out, replace documents that have been edited")
    options.add_words(parser)
    options.add_recognizer_options(parser)
    options.add_jobs(parser, processes.AUTOMATIC)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster, such as tcp://127.0.0.1:8786")


def run(arguments: argparse.Namespace) -> int:
    _check_call(arguments)
    processes.use_one_thread()
    from hmmrec.formats.inputs import rereadable

    if arguments.to != "pdf" and not arguments.pixels:
        return _run(arguments, _files(arguments))
    with tempfile.TemporaryDirectory() as folder:  # pages are copied from their files, or their corrections placed
        return _run(arguments, [rereadable(file, folder) for file in _files(arguments)])


def _run(arguments: argparse.Namespace, files: list["File"]) -> int:
    from hmmrec.cli.document_files import Printed, document_files, stem_of
    from hmmrec.library.cache import Cache
    from hmmrec.library.correction_store import revision
    from hmmrec.notation.documents import WRITERS

    documents, settings = [files] if arguments.join else [[file] for file in files], options.settings_of(arguments)
    if arguments.out is None:
        if len(documents) > 1 and arguments.to != "json":
            arguments.parser.error(
                f"--to {arguments.to} makes a document of each file: for several, give --out DIR or --join NAME"
            )
        return _convert(arguments, settings, None, [_Document(own, Printed()) for own in documents])
    suffix = f".{arguments.to}" if arguments.to in BOUND_FORMATS else WRITERS[arguments.to].suffix
    stems = [PurePath(arguments.join.removesuffix(suffix))] if arguments.join else [*map(stem_of, files)]
    inputs = [*settings_files(arguments), *filter(None, [arguments.words])]
    places = document_files(stems, files, arguments.out, suffix, inputs, arguments.force)
    with Cache() as cache:
        pending, basis = [], (settings.key, revision())
        for own, place in zip(documents, places, strict=True):
            recipe = _recipe(arguments, basis, cache, own, place)
            if (notes := place.notes_if_current(cache, recipe)) is None:
                pending.append(_Document(own, place, recipe))
            for note in notes or ():
                options.print_error(note)
        return _convert(arguments, settings, cache, pending) if pending else 0


def _recipe(
    arguments: argparse.Namespace, basis: object, cache: "Cache", files: list["File"], place: "DocumentFile"
) -> str | None:
    """Return a key of all that a document is made from, unless one of its inputs can be read only once."""
    from hmmrec.library.keys import file_key, key_of

    keys = [file_key(file, cache) for file in files]
    names = [(file.source, str(file.name)) for file in files]
    where = (os.path.abspath(place.path), place.figure_stem, arguments.join)
    return key_of("document", basis, keys, names, where) if all(keys) else None


def _convert(
    arguments: argparse.Namespace, settings: "Settings", cache: "Cache | None", documents: list[_Document]
) -> int:
    from hmmrec.cli.document_files import DocumentFile
    from hmmrec.conversion.pages import shows_originals
    from hmmrec.conversion.reading import Reading
    from hmmrec.library.placing import Account

    load = None if arguments.scheduler is None else recognizer_loader(arguments)
    reading, status = Reading(settings, cache, load, arguments.jobs, arguments.scheduler), 0
    sightings = reading.sightings((document.files for document in documents), shows_originals(arguments.to))
    with contextlib.closing(sightings):
        shown = options.progress(sightings, _total([file for own in documents for file in own.files]), "page")
        for number, own in itertools.groupby(shown, lambda sighting: sighting.document):
            (files, place, recipe), notes = documents[number], list[str]()
            account = Account(reading.corrections, files)
            read = ((one, account.corrected(one.page(), reading.placing(one.source))) for one in own)
            pages = (_written(*pair, count, place, arguments) for count, pair in enumerate(read, 1))
            try:
                is_whole = _write(arguments.join or files[0].source, pages, arguments.to, place, notes)
            except InkError as error:
                is_whole = False
                options.print_error(error)
            else:
                for note in account.notes():
                    notes.append(f"{arguments.join or files[0].source}: {note}")
                    options.print_error(notes[-1])
            status = status if is_whole else 1
            if is_whole and recipe and cache is not None and isinstance(place, DocumentFile):
                place.mark_current(cache, recipe, notes)
    return status


def _files(arguments: argparse.Namespace) -> list["File"]:
    """Return all the inputs, before anything is written. Those that are joined have ``2.jpg`` before ``10.jpg``."""
    from hmmrec.formats.inputs import find_files

    def by_numbers(file: "File") -> str:
        return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), str(file.name))

    found = (find_files([path], out=arguments.out) for path in arguments.paths)
    return [file for files in found for file in (sorted(files, key=by_numbers) if arguments.join else files)]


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
    if arguments.force and arguments.out is None:
        refuse("--force replaces edited documents under --out, which is not given")
    if arguments.scheduler == "":
        refuse("--scheduler needs an address")
    if arguments.out == "" or (arguments.out and os.path.exists(arguments.out) and not os.path.isdir(arguments.out)):
        refuse(f"--out takes a folder, and {arguments.out!r} is not one")


def _total(files: list["File"]) -> int | None:
    """Return the number of pages, if a progress bar will show it. A pipe cannot be read twice."""
    from hmmrec.formats.pages import count_pages

    can_count = len(files) <= _COUNTED_FILES and all(file.path != "-" and os.path.isfile(file.path) for file in files)
    return sum(map(count_pages, files)) if can_count and sys.stderr.isatty() else None


def _written(
    sighting: "Sighting", page: "Page", count: int, place: "Destination", arguments: argparse.Namespace
) -> _Result:
    """count: the page's number in a document that joins several files."""
    from hmmrec.conversion.pages import notes_on, write_page

    source = sighting.source
    if arguments.join:
        page = replace(page, number=count, source=f"{source.file.name}:{source.number}")
    written = write_page(page, source.raw, arguments.to, place.figure_stem)
    notes = (*source.notes, *notes_on(page, source.is_blank), *written.notes)
    return _Origin(source.number, source.file, sighting.is_alone), replace(written, notes=notes)


def _write(source: str, pages: Iterator[_Result], to: str, place: "Destination", notes: list[str]) -> bool:
    """Write a document, unless none of its pages was read. Return whether all were. notes: gets what is printed."""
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
    reported = _reported(itertools.chain(first, pages), errors, notes)
    if to in BOUND_FORMATS:
        with place.opened_binary(source) as stream:
            binder(to).bind((Leaf(page.prepared, at.file, at.number, at.label) for at, page in reported), stream)
    else:
        _write_text(source, reported, to, place, notes)
    return not errors


def _reported(pages: Iterator[_Result], errors: list[str], notes: list[str]) -> Iterator[_Result]:
    """Print what the user should know of each page as it passes, and add any error to `errors`."""
    for origin, page in pages:
        for note in filter(None, (page.error, *page.notes)):
            notes.append(f"{origin.name}: {note}")
            options.print_error(notes[-1])
        errors += [page.error] if page.error else []
        yield origin, page


def _write_text(source: str, pages: Iterator[_Result], to: str, place: "Destination", notes: list[str]) -> None:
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
        notes.append(f"{source}: {count} left out" + "; --out DIR keeps figures" * (place.figure_stem is None))
        options.print_error(notes[-1])
