r"""Find words and formulas in handwritten notes.
examples:
  hmmrec search '$e^{i\theta}$' notes/                    a formula, or a part of one
  hmmrec search 'eigenvalue $A^TA$' week1.pdf week2.pdf   pages that have both
  hmmrec search entropy notes/ --to html > hits.html      with the ink of each hit

In a query, maths stands in $...$ and words outside. The first search reads the pages, and keeps them in the library.
"""

import argparse
import json
from dataclasses import asdict

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import InkError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help="words, and maths in $...$")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file or a folder")
    parser.add_argument(
        "--format", "--to", choices=("text", "json", "html"), default="text", help="what to print (default: text)"
    )
    parser.add_argument(
        "--count", type=options.positive_integer, default=20, metavar="N", help="the most hits to give (default: 20)"
    )
    options.add_words(parser)
    options.add_recognizer_options(parser)
    options.add_jobs(parser, processes.AUTOMATIC)


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    from hmmrec.formats.inputs import find_files
    from hmmrec.library.cache import Cache
    from hmmrec.retrieval.hits import best_hits
    from hmmrec.retrieval.tokens import terms_of

    errors: list[InkError] = []

    def report(error: InkError) -> None:
        options.print_error(error)
        errors.append(error)

    terms, files = terms_of(arguments.query), list(find_files(arguments.paths))
    with Cache() as cache:
        hits = best_hits(terms, files, options.settings_of(arguments), cache, arguments.count, arguments.jobs, report)
        if arguments.format == "html":
            from hmmrec.retrieval.showing import to_html

            options.print_result(to_html(arguments.query, hits))
    for hit, _ in hits if arguments.format != "html" else ():
        fields = (options.one_line(field) for field in (hit.source, f"{hit.score:.2f}", hit.text))
        options.print_result((json.dumps(asdict(hit)) if arguments.format == "json" else "\t".join(fields)) + "\n")
    if not hits:
        options.print_error("nothing was found")
    return int(bool(errors))
