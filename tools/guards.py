"""What the tools do about bad input: a line that names the file and the cause."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, TypeVar

from hmmrec.errors import HmmrecError, InkError
from hmmrec.training.corpora.cache import corpus_files

T = TypeVar("T")


def run(main: Callable[[], int | None]) -> NoReturn:
    """Run a tool, and exit with its status or its error."""
    try:
        sys.exit(main())
    except (HmmrecError, OSError) as error:
        sys.exit(str(error))


def read_corpus(corpus: Path, read: Callable[[Path], T], every: int = 1) -> dict[Path, T]:
    """Read every so many InkML files of a corpus, in name order. Bad ones are named and left out."""
    found = {}
    for path in [path for path in corpus_files([corpus]) if path.suffix == ".inkml"][::every]:
        try:
            found[path] = read(path)
        except InkError as error:
            print(f"left out: {error}", file=sys.stderr)
    if not found:
        raise HmmrecError(f"{corpus}: holds no usable InkML")
    return found
