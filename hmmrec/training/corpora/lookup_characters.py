"""The Unicode characters of LaTeX commands, from two tables that others keep.

Günter Milde's ``unimathsymbols.txt`` comes with the latex2mathml package. LaTeX's ``tuenc.def`` and hyperref's
``puenc.def``, which have the text and phonetic symbols, come with TeX.
"""

import re
import shutil
import subprocess
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from pathlib import Path

from hmmrec.errors import HmmrecError, require_extra
from hmmrec.notation.symbols import SYMBOLS

_COMMAND = r"\\[A-Za-z]+(?:\{\w\})?"
_UNICODE_SYMBOL = re.compile(rf'\\DeclareUnicodeSymbol\s*\{{({_COMMAND})\}}\s*\{{"([0-9A-F]+)\}}')
_ACCENTED = re.compile(r'\\DeclareUnicodeComposite\s*\{(\\[a-z])\}\s*(\{[A-Za-z]\})\s*\{"([0-9A-F]+)\}')
_PDF_SYMBOL = re.compile(rf"^%?\\DeclareTextCommand\{{({_COMMAND})\}}\{{PU\}}.*U\+([0-9A-F]+)", re.MULTILINE)
_DEFINED_AS = {r"\AA": r"\r{A}", r"\aa": r"\r{a}", "!`": r"\textexclamdown"}


def characters(commands: Iterable[str], lookalikes: Iterable[Sequence[str]]) -> dict[str, str]:
    """Return the character of each command that has one. One that no table has takes that of a look-alike."""
    latex, hyperref = _tex_file("tuenc.def"), _tex_file("puenc.def")
    table: dict[str, str] = {}
    for command, character in (
        *((label, info.unicode) for label, info in SYMBOLS.items() if len(info.unicode) == 1),
        *((name, chr(int(code, 16))) for name, code in _UNICODE_SYMBOL.findall(latex)),
        *((accent + letter, chr(int(code, 16))) for accent, letter, code in _ACCENTED.findall(latex)),
        *_mathematical(),
        *((name, chr(int(code, 16))) for name, code in _PDF_SYMBOL.findall(hyperref)),
    ):
        if unicodedata.category(character)[0] not in "CMZ":  # private, combining or blank
            table.setdefault(command, character)
    groups = {command: group for group in lookalikes for command in group}
    found = {}
    for command in commands:
        names = (name for alike in (command, *groups.get(command, ())) for name in _names(alike))
        if known := next((table[name] for name in names if name in table), None):
            found[command] = known
    return found


def _names(command: str) -> Iterator[str]:
    """Yield the names under which a table may have a command."""
    yield _DEFINED_AS.get(command, command.removesuffix("{}"))
    yield command.replace(r"\mathds", r"\mathbb").replace(r"\mathscr", r"\mathcal").replace("\\not\\", "\\n")
    if command.startswith("\\"):
        yield r"\text" + command[1:]  # hyperref's name for the symbols of wasysym and marvosym


def _mathematical() -> Iterator[tuple[str, str]]:
    require_extra("dev", "building the look-up", "latex2mathml")
    text = (files("latex2mathml") / "unimathsymbols.txt").read_text("utf-8")
    rows = [line.split("^") for line in text.splitlines() if line and not line.startswith("#")]
    # Its own command first, then unicode-math's, then those that the comments give as equal or nearly so.
    yield from ((row[2], chr(int(row[0], 16))) for row in rows)
    yield from ((row[3], chr(int(row[0], 16))) for row in rows)
    for sign in "=#":
        for row in rows:
            yield from (
                (name, chr(int(row[0], 16))) for name in re.findall(rf"{sign} ({_COMMAND})(?![\w{{\\])", row[-1])
            )


def _tex_file(name: str) -> str:
    finder = shutil.which("kpsewhich")
    path = finder and subprocess.run([finder, name], capture_output=True, text=True, check=False).stdout.strip()
    if not path:
        raise HmmrecError(f"building the look-up needs {name} from TeX Live (in Debian: texlive-latex-base)")
    return Path(path).read_text("utf-8")
