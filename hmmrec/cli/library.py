"""List, export, import and forget the corrections that 'hmmrec review' has saved.
examples:
  hmmrec library list                       each corrected page, and how many corrections it has
  hmmrec library list notes.pdf             each correction of a file
  hmmrec library export mine.jsonl          all of them, for a backup or another computer
  hmmrec library import mine.jsonl
  hmmrec library forget notes.pdf:3         delete the corrections of a page
  hmmrec library forget --readings          free the disk: pages are read again, and corrections stay

The library lives in your data folder, or under HMMREC_HOME if that is set.
"""

import argparse
import os
import sys
from pathlib import PurePath

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.output_files import check_extension, file_identity, write_file
from hmmrec.errors import HmmrecError

_PATHS = "files or folders, as for convert; one that no longer exists is known by the name that it had"


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    listing = actions.add_parser("list", help="list the corrected pages, or the corrections of some files")
    listing.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS)
    export = actions.add_parser("export", help="write all corrections, or those of some files, as JSON Lines")
    export.add_argument("file", metavar="FILE", help="the file to write, or - for standard output")
    export.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS)
    taking = actions.add_parser("import", help="add the corrections of an export")
    taking.add_argument("file", metavar="FILE", help="an export, or - for standard input")
    forget = actions.add_parser("forget", help="delete corrections, or the stored readings")
    forget.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS)
    forget.add_argument("--all", action="store_true", help="delete every correction and every reading")
    forget.add_argument("--readings", action="store_true", help="delete the stored readings")


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    {"list": _list, "export": _export, "import": _import, "forget": _forget}[arguments.action](arguments)
    return 0


def _list(arguments: argparse.Namespace) -> None:
    from hmmrec.library import correction_store as store
    from hmmrec.library.database import folder

    chosen = _sheets(arguments.paths)
    if not chosen:
        options.print_error(f"there are no corrections in {folder()}; 'hmmrec review' makes them")
    for sheet in (own for own in store.sheets().values() if own.content in chosen):
        stored = store.corrections_of(sheet.content)
        for entry in [str(own.correction) for own in stored] if arguments.paths else [str(len(stored))]:
            options.print_result(f"{options.one_line(str(sheet))}\t{options.one_line(entry)}\n")


def _export(arguments: argparse.Namespace) -> None:
    from hmmrec.library import correction_store as store
    from hmmrec.library.database import folder

    if arguments.file == "-":
        return options.print_result(store.export(_sheets(arguments.paths)))
    if os.path.dirname(os.path.realpath(arguments.file)) == os.path.realpath(folder()):
        raise HmmrecError(f"{arguments.file}: is in the library's own folder; export elsewhere")
    check_extension(arguments.parser, arguments.file, "JSON Lines", "jsonl", "ndjson", "json")
    if file_identity(arguments.file) and not _is_export(arguments.file):
        raise HmmrecError(f"{arguments.file}: exists and is not an export, so it is not replaced; give another name")
    write_file(arguments.file, store.export(_sheets(arguments.paths)))


def _is_export(path: str) -> bool:
    from hmmrec.library.correction_store import VERSION_KEY

    try:
        with open(path, "rb") as stream:
            return not (start := stream.read(100)) or VERSION_KEY.encode() in start
    except OSError:
        return False


def _import(arguments: argparse.Namespace) -> None:
    from hmmrec.library.correction_store import import_lines

    try:
        with sys.stdin.buffer if arguments.file == "-" else open(arguments.file, "rb") as stream:
            count, new = import_lines(stream, arguments.file)
    except OSError as error:
        raise HmmrecError(f"{arguments.file}: cannot be read: {error.strerror}") from None
    options.print_result(f"corrections added: {new}; already there: {count - new}\n")


def _forget(arguments: argparse.Namespace) -> None:
    from hmmrec.library import cache
    from hmmrec.library import correction_store as store

    if not (arguments.paths or arguments.all or arguments.readings) or (arguments.paths and arguments.all):
        arguments.parser.error("say what to forget: the corrections of some files, --readings, or --all")
    if arguments.paths or arguments.all:
        names = [own.correction.name for sheet in _sheets(arguments.paths) for own in store.corrections_of(sheet)]
        store.remove(names)
        options.print_result(f"corrections forgotten: {len(names)}\n")
    if arguments.readings or arguments.all:
        cache.clear()


def _sheets(paths: list[str]) -> set[str]:
    """Return the sheets whose pages are in some files, or were corrected there; all of them if no file is given."""
    from hmmrec.formats.inputs import find_files
    from hmmrec.formats.pages import file_pages
    from hmmrec.library.placing import Corrections

    corrections = Corrections()
    found = set() if paths else set(corrections.sheets)
    for path in paths:
        real = os.path.realpath(path)
        sheets = corrections.sheets.values()
        own = {sheet.content for sheet in sheets if str(sheet) == real or PurePath(sheet.path).is_relative_to(real)}
        for file in find_files([path]):
            own |= corrections.made_in(file)
            own.update(sheet for raw in file_pages(file) for sheet in corrections.on_raw(raw).sheets)
        if not own:
            raise HmmrecError(f"{path}: has no corrections; 'hmmrec library list' names the pages that have")
        found |= own
    return found
