"""List, export and delete writer profiles, or remove a bad sample from one.
examples:
  hmmrec profiles list                    name, samples and symbols of each profile
  hmmrec profiles list ann                id, label and strokes of each of its samples
  hmmrec profiles remove ann 17 18        remove samples by id
  hmmrec profiles export ann ann.jsonl    'hmmrec adapt' takes the file in again
  hmmrec profiles delete ann

Profiles live in your data folder, or under HMMREC_HOME if that is set. 'hmmrec adapt' makes them.
"""

import argparse
import os

from hmmrec.cli import options
from hmmrec.cli.output_files import check_extension, write_file
from hmmrec.errors import HmmrecError


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)
    listing = actions.add_parser("list", help="list the profiles, or the samples of one")
    listing.add_argument("name", nargs="?", metavar="NAME")
    export = actions.add_parser("export", help="write a profile's ink and labels as JSON Lines")
    export.add_argument("name", metavar="NAME")
    export.add_argument("file", metavar="FILE", help="the file to write, or - for standard output")
    actions.add_parser("delete", help="delete a profile with all its ink").add_argument("name", metavar="NAME")
    remove = actions.add_parser("remove", help="remove samples from a profile")
    remove.add_argument("name", metavar="NAME")
    remove.add_argument("ids", nargs="+", type=options.positive_integer, metavar="ID", help="as 'list NAME' gives it")


def run(arguments: argparse.Namespace) -> int:
    from hmmrec.profiles import store

    if arguments.action == "delete":
        store.delete(arguments.name)
    elif arguments.action == "remove":
        store.remove_samples(arguments.name, arguments.ids)
    elif arguments.action == "export" and arguments.file == "-":
        options.print_result(store.export(arguments.name))
    elif arguments.action == "export":
        if os.path.dirname(os.path.realpath(arguments.file)) == os.path.realpath(store.folder()):
            raise HmmrecError(f"{arguments.file}: is in the folder of the profiles themselves; export elsewhere")
        check_extension(arguments.parser, arguments.file, "JSON Lines", "jsonl", "ndjson", "json")
        write_file(arguments.file, store.export(arguments.name))
    elif arguments.name is not None:
        for sample in store.load_samples(arguments.name):
            options.print_result(f"{sample.id}\t{sample.label}\t{len(sample.strokes)}\n")
    else:
        return _list_profiles()
    return 0


def _list_profiles() -> int:
    from hmmrec.profiles import store

    status = 0
    if not (names := store.names()):
        options.print_error(f"there are no profiles in {store.folder()}; 'hmmrec adapt' makes one")
    for name in names:
        try:
            counts = store.label_counts(name)
        except HmmrecError as error:
            options.print_error(error)
            status = 1
        else:
            options.print_result(f"{name}\t{sum(counts.values())}\t{len(counts)}\n")
    return status
