"""The options that several commands share, and how a command prints results, errors and progress."""

import argparse
import decimal
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TextIO, TypeVar

from hmmrec.errors import HmmrecError
from hmmrec.words.languages import AUTO, LANGUAGES

if TYPE_CHECKING:
    from hmmrec.library.keys import Settings

Item = TypeVar("Item")

_LONGEST_WORD_LIST = 4 * 2**20  # bytes
_FOUR_DIGITS = decimal.Context(prec=4, rounding=decimal.ROUND_DOWN)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_OUTPUT_CODEC = ("utf-8", "surrogateescape")  # a file name that is not UTF-8 goes out as the bytes it came as


def positive_integer(text: str) -> int:
    """The argparse type of a count."""
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not {text!r}")
    return int(text)


def add_nbest(parser: argparse.ArgumentParser, default: int = 1) -> None:
    parser.add_argument(
        "--nbest",
        type=positive_integer,
        default=default,
        metavar="N",
        help="give up to N readings, best first (default: %(default)s)",
    )


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="NAME|DIR",
        help="neural, classic, or a folder made by 'hmmrec train' (default: the most accurate shipped model)",
    )


def add_vocabulary(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vocabulary",
        default="all",
        metavar="NAME|FILE",
        help="read only these symbols: arithmetic, school, crohme, all, or a file with one a line (default: all)",
    )


def add_profile(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--profile", metavar="NAME", help="use what 'hmmrec adapt' has learned of a writer's hand")


def add_recognizer_options(parser: argparse.ArgumentParser) -> None:
    """Add ``--model``, ``--vocabulary`` and ``--profile``, the arguments of a `Recognizer`."""
    add_model(parser)
    add_vocabulary(parser)
    add_profile(parser)


def add_words(parser: argparse.ArgumentParser) -> None:
    """Add ``--language`` and ``--words``."""
    parser.add_argument(
        "--language",
        choices=(AUTO, *LANGUAGES),
        default=AUTO,
        help="of the words (default: auto, which finds it for each document)",
    )
    parser.add_argument("--words", metavar="FILE", help="a text file of names and terms to add to the lexicon")


def settings_of(arguments: argparse.Namespace) -> "Settings":
    """Return how pages are to be read, from the recognizer's options, those of `add_words`, and any ``--pixels``."""
    from hmmrec.library.keys import Settings

    words = () if arguments.words is None else _word_list(arguments.words)
    pixels = getattr(arguments, "pixels", False)
    return Settings(arguments.model, arguments.vocabulary, arguments.profile, arguments.language, words, pixels)


def _word_list(path: str) -> tuple[str, ...]:
    try:
        with open(path, "rb") as stream:
            data = stream.read(_LONGEST_WORD_LIST + 1)
        if len(data) > _LONGEST_WORD_LIST:
            raise HmmrecError(f"{path}: a word list may have at most {_LONGEST_WORD_LIST // 2**20} MB")
        return tuple(data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").split())
    except OSError as error:
        raise HmmrecError(f"{path}: the word list cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise HmmrecError(f"{path}: a word list must be UTF-8 or UTF-16 text") from None


def add_jobs(parser: argparse.ArgumentParser, default: int = 1) -> None:
    """default: a number, or `processes.AUTOMATIC`."""
    parser.add_argument(
        "--jobs",
        type=positive_integer,
        default=default,
        metavar="N",
        help=f"work in N processes; the output is the same (default: {default or 'by the cores and the work'})",
    )


def progress(items: Iterable[Item], total: int | None = None, unit: str = "ink") -> Iterator[Item]:
    """Yield the items, with a progress bar on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield from items
        return
    from tqdm import tqdm

    with tqdm(items, total=total, unit=unit, leave=False, dynamic_ncols=True) as bar:
        yield from bar


def one_line(text: str) -> str:
    """Return text, such as a file's name, with the characters escaped that would break a line or a column."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def print_result(text: str) -> None:
    """Write text to standard output at once, in UTF-8 whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper) and (sys.stdout.encoding, sys.stdout.errors) != _OUTPUT_CODEC:
        sys.stdout.reconfigure(encoding=_OUTPUT_CODEC[0], errors=_OUTPUT_CODEC[1])
    try:
        _write(text, sys.stdout)
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would fail again
        raise HmmrecError(f"standard output cannot be written: {error.strerror}") from None


def print_error(error: object) -> None:
    """Write one line to standard error."""
    _write(one_line(str(error)) + "\n", sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    if "tqdm" in sys.modules and stream.isatty():  # there may be a bar to step around
        sys.modules["tqdm"].tqdm.write(text, stream, end="")
    else:
        stream.write(text)
    stream.flush()


def rounded_down(probability: float) -> str:
    """Return a probability to four significant digits, such that printed ones never sum to more than 1."""
    return f"{float(_FOUR_DIGITS.create_decimal(repr(float(probability)))):.4g}"
