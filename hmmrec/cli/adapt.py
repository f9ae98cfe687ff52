r"""Teach a profile how one writer draws symbols, from labelled ink.
examples:
  hmmrec adapt ann ann-inkml/             annotated InkML, as in CROHME
  hmmrec adapt ann samples.jsonl          lines of {"label": "\\aleph", "strokes": [[[x, y], ...], ...]}
  hmmrec adapt ann labels.tsv             ink files with their LaTeX, or any other labelled corpus
  hmmrec adapt ann exported.jsonl         a file from 'hmmrec profiles export'
  hmmrec decode --profile ann new.inkml   read with what it has learned

The profile is made if it does not exist. A label is one symbol: a character, or a LaTeX command that draws one,
even if the model lacks it. Giving the same ink again changes nothing but its label.
"""

import argparse

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import InkError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("profile", metavar="PROFILE", help="the profile's name")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    from hmmrec.ink.ink import Ink
    from hmmrec.notation.layout import Layout
    from hmmrec.profiles import store
    from hmmrec.profiles.labelled_files import read_examples

    name = arguments.profile
    store.check_name(name)
    before = sum(store.label_counts(name).values()) if name in store.names() else 0

    def align(ink: Ink, latex: str) -> Layout:
        return processes.shared_recognizer(None, "all", name if before else None)._align(ink, latex)

    examples, refused = [], 0
    for result in options.progress(read_examples(arguments.paths, align)):
        if isinstance(result, InkError):
            options.print_error(result)
            refused += 1
        else:
            examples.append(result)
    if examples:
        learned = len(set(store.add(name, examples)))
        counts = store.label_counts(name)
        options.print_result(
            f"{name}: learned {_counted(learned, 'sample')} from {_counted(len(examples), 'ink')}"
            f"{f', refused {refused}' if refused else ''}; "
            f"it now holds {_counted(sum(counts.values()), 'sample')} of {_counted(len(counts), 'symbol')}\n"
        )
    return 1 if refused else 0


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
