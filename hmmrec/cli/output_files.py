"""Writing a command's output files, never over an input or each other, nor under another format's extension."""

import argparse
import contextlib
import os
import stat
from collections.abc import Hashable, Iterable

from hmmrec.errors import HmmrecError, InkError

_STANDARD_INPUT = 0
_FORMATS = frozenset(  # the extensions by which programs take a file for a certain format
    """png jpg jpeg gif bmp tif tiff webp avif heic ico svg svgz emf wmf pdf ps eps html htm xhtml xml inkml mml json
    jsonl ndjson yaml yml csv tsv xls xlsx ods parquet doc docx odt rtf pptx tex typ md lg xopp zip gz tgz bz2 xz tar
    sqlite sqlite3 db npz""".split()
)


def write_file(path: str, content: str | bytes) -> None:
    """Write a file atomically. The import is late because it loads NumPy, whose threads are set up first."""
    from hmmrec.storage.atomic_writes import write_atomically

    write_atomically(path, content)


def check_extension(parser: argparse.ArgumentParser, path: str | None, content: str, *extensions: str) -> None:
    """Refuse the call if an output's name promises another format than `content`, which may have these `extensions`.

    A name with no extension, or with one that names no format, is accepted.
    """
    stem, extension = os.path.splitext(path or "")
    if extension[1:].lower() in _FORMATS.difference(extensions):
        parser.error(f"{path}: the output is {content}, not {extension[1:].upper()}; name it {stem}.{extensions[0]}")


def file_identity(path: str | int) -> Hashable | None:
    """Return what all names of one file share, through links and on disks that ignore case; None if there is none."""
    with contextlib.suppress(OSError, ValueError):
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(str(path))
    return None


class OutputFiles:
    """The files that one run writes. `inputs` are the paths that it reads, with ``-`` for standard input."""

    def __init__(self, inputs: Iterable[str]) -> None:
        self._inputs = {file_identity(_STANDARD_INPUT if path == "-" else path) for path in inputs} - {None}
        self._written: dict[Hashable, str] = {}

    def write(self, path: str, content: str, source: str) -> None:
        """Write the output of the input named `source`. Raises `InkError` if it may not or cannot be written."""
        identity = file_identity(path)
        if identity in self._inputs:
            raise InkError(source, f"its output would overwrite the input {path}; choose another --out")
        if identity is not None and identity in self._written:
            raise InkError(source, f"its output name {path} is already taken by {self._written[identity]}")
        try:
            write_file(path, content)
        except HmmrecError as error:
            raise InkError(source, str(error)) from None
        self._written[file_identity(path)] = source
