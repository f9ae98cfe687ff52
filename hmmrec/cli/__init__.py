"""The command line. Each command is a module with ``configure(parser)`` and ``run(arguments) -> exit status``.

The first line of a module's docstring is its summary, and the rest follows its options in ``--help``.
"""

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from hmmrec._version import __version__
from hmmrec.cli.options import print_error
from hmmrec.errors import HmmrecError, warnings_to

_COMMANDS: tuple[str, ...] = (
    "convert",
    "review",
    "search",
    "decode",
    "evaluate",
    "train",
    "classify",
    "calc",
    "adapt",
    "profiles",
    "library",
    "show",
    "serve",
)
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # what a shell reports for SIGINT and SIGPIPE


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Return a parser for the command that `argv` names, so that no other is imported; or else for all."""
    parser = argparse.ArgumentParser(
        prog="hmmrec",
        description="Turn handwritten mathematics into LaTeX.",
        epilog="'hmmrec COMMAND --help' has options and examples. Exit status: 0, "
        "1 if some input was refused (the rest is done), or 2 for a wrong call.",
    )
    parser.add_argument("--version", action="version", version=f"hmmrec {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in argv[:1] if argv and argv[0] in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f"{__name__}.{name}")
        summary, _, examples = (module.__doc__ or "").partition("\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.configure(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    atexit.register(gc.freeze)  # or looking for garbage at exit would take a tenth of a short run
    argv = sys.argv[1:] if argv is None else argv
    try:
        arguments = _parser(argv).parse_args(argv)
        with warnings_to(print_error):
            status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except HmmrecError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would complain
        return _PIPE_CLOSED
