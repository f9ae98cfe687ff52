"""Compile every reading of a corpus with pdflatex, and list those that fail.

    python -m tools.benchmarks.check_latex crohme-2014 [--nbest 10] [--model NAME|DIR] [--vocabulary NAME] [--jobs N]

Needs pdflatex with amsmath and amssymb. The exit status is 1 if a reading fails or an input is refused.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hmmrec.batch.processes import ordered_map, shared_recognizer, use_one_thread
from hmmrec.cli import options
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats import read_paths
from hmmrec.ink.ink import Ink

_PREAMBLE = r"\documentclass{article}\usepackage{amsmath,amssymb}\tracinglostchars=2 \begin{document}"
# amsmath keeps this from one formula with nested accents to the next, which would hide the failure of a later one.
_FORGET = r"\expandafter\let\csname macc@kerna\endcsname\undefined"
_COMMAND = ("pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "all.tex")
_COMPLAINT = re.compile(r"^(! .*|Missing character.*|.*invalid in math mode.*)$", re.MULTILINE)
_STARTED = re.compile(r"^@(\d+)$", re.MULTILINE)


def failures(formulas: Sequence[str]) -> dict[str, str]:
    """Return TeX's complaint about each formula that does not compile. One run checks all up to the next failure."""
    failed, start = {}, 0
    with tempfile.TemporaryDirectory() as folder:
        while start < len(formulas):
            lines = [
                rf"\typeout{{@{number}}}{_FORGET}\sbox0{{$\displaystyle {formulas[number]} $}}"
                for number in range(start, len(formulas))
            ]
            Path(folder, "all.tex").write_text("\n".join([_PREAMBLE, *lines, r"\end{document}"]), "utf-8")
            done = subprocess.run(_COMMAND, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
            log = done.stdout.decode("utf-8", "replace")
            complaint = _COMPLAINT.search(log)
            started = [int(number) for number in _STARTED.findall(log, 0, complaint.start() if complaint else len(log))]
            if not complaint and not done.returncode and len(started) == len(lines):
                break
            if not started:
                raise HmmrecError(f"pdflatex does not work: {complaint[0] if complaint else log[-200:]}")
            failed[formulas[started[-1]]] = complaint[0] if complaint else "TeX stopped here"
            start = started[-1] + 1
    return failed


def _readings(arguments: argparse.Namespace, ink: Ink | InkError) -> tuple[str, list[str]] | InkError:
    if isinstance(ink, InkError):
        return ink
    recognizer = shared_recognizer(arguments.model, arguments.vocabulary, arguments.profile)
    try:
        return ink.source, [hypothesis.latex for hypothesis in recognizer.recognize(ink, arguments.nbest)]
    except InkError as error:
        return error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="+", metavar="PATH")
    options.add_nbest(parser, default=10)
    options.add_recognizer_options(parser)
    options.add_jobs(parser)
    arguments = parser.parse_args()
    if not shutil.which(_COMMAND[0]):
        raise HmmrecError("pdflatex is not on PATH")
    use_one_thread()
    sources: dict[str, str] = {}
    inks = refused = readings = 0
    for result in options.progress(
        ordered_map(partial(_readings, arguments), read_paths(arguments.paths), arguments.jobs)
    ):
        if isinstance(result, InkError):
            refused += 1
            options.print_error(result)
        else:
            inks, readings = inks + 1, readings + len(result[1])
            sources.update(dict.fromkeys(result[1], result[0]))
    failed = failures(list(sources))
    for latex, complaint in failed.items():
        print(sources[latex], latex, complaint, sep="\t")
    print(f"{inks} inks, {readings} readings, {len(sources)} distinct: {len(failed)} do not compile")
    return int(bool(failed or refused))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except HmmrecError as error:
        sys.exit(str(error))
