"""Correct the transcription of your notes in the browser. Every later convert has the corrections.
examples:
  hmmrec review notes.pdf                   each page beside its transcription
  hmmrec review scans/ --profile ann        a folder; what you correct also teaches the profile
  hmmrec review notes.pdf --host 0.0.0.0    for a tablet on the same network; prints an address with a token

Each correction is saved at once; see 'hmmrec library'. Stop with Ctrl-C, and run 'hmmrec convert' for the document.
"""

import argparse
import os
import sys
from functools import partial
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.cli.serve import add_address
from hmmrec.errors import InkError

if TYPE_CHECKING:
    from hmmrec.formats.parts import RawPage
    from hmmrec.notation.document import Span


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file or a folder, as for convert")
    options.add_words(parser)
    options.add_recognizer_options(parser)
    options.add_jobs(parser, processes.AUTOMATIC)
    add_address(parser, port=0)
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(arguments: argparse.Namespace) -> int:
    if "-" in arguments.paths:
        arguments.parser.error("standard input cannot be reviewed; save it as a file")
    processes.use_one_thread()
    from hmmrec.formats.inputs import find_files
    from hmmrec.profiles import store
    from hmmrec.server.listening import listen, serve
    from hmmrec.server.review.app import review_app
    from hmmrec.server.review.session import Review

    files, status = [], 0
    for file in dict.fromkeys(find_files(arguments.paths)):
        if file.fault or not os.path.isfile(file.path):
            cause = "not an ordinary file" if os.path.exists(file.path) else "no such file or folder"
            options.print_error(InkError(file.path, file.fault or cause))
            status = 1
        else:
            files.append(file)
    if not files:
        return 1
    if arguments.profile is not None and arguments.profile not in store.names():
        store.add(arguments.profile, [])
    lessons = None if arguments.profile is None else partial(_teach, arguments.profile)
    review = Review(files, options.settings_of(arguments), arguments.jobs, options.print_error, lessons)
    opens = _open_in_browser if _has_screen() and not arguments.no_browser else None
    with listen(arguments.host, arguments.port) as listener:
        serve(listener, lambda token: review_app(review, token, arguments.host), "review", options.print_result, opens)
    return status


def _teach(profile: str, page: "RawPage", spans: "list[Span]") -> None:
    from hmmrec.profiles.from_pages import teach

    options.print_result(f"{profile}: learned {teach(profile, page, spans)} of {len(spans)} words and formulas\n")


def _has_screen() -> bool:
    """Without one, a browser would take over the terminal."""
    has_desktop = sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return has_desktop and sys.stdout.isatty()


def _open_in_browser(address: str) -> None:
    import threading
    import webbrowser

    threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
