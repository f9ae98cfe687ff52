"""From the paths that a user gives to inputs: files, folders, standard input, and one ink of a file that has many."""

import contextlib
import os
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import IO

from hmmrec.errors import InkError
from hmmrec.formats.catalogue import EXTENSIONS
from hmmrec.formats.containers.document import Document
from hmmrec.formats.content import looks_like_ink, split
from hmmrec.formats.limits import MAX_BYTES, Refusal, allowed, check_bytes, with_room_for_pages
from hmmrec.formats.page_numbers import PATTERN, PageNumbers
from hmmrec.formats.parts import Picture
from hmmrec.formats.readers.pdf import is_pdf
from hmmrec.ink.ink import Ink

STANDARD_INPUT = "-"
_LITTER = (".", "~$", "__MACOSX")  # hidden files, Office's lock files, and what macOS adds to archives
_NUMBERED = re.compile(rf"(.+):({PATTERN})", re.DOTALL)
_FIGURE = re.compile(r"[\w-]+-(?:figure|unread)-\d+-\d+\.(?:svg|png)")  # as `convert` names one
_CHUNK = 2**18
_KINDS_LISTED = 5


@dataclass(frozen=True)
class File:
    """A file to read.

    name: its path below the folder that was given, or its bare name if it was given itself.
    only: the pages or inks that were asked for.
    fault: why it cannot be read, if that is known already.
    copy: where its content is kept, if it is a pipe that will be read twice.
    """

    path: str
    name: PurePath
    only: PageNumbers | None = None
    fault: str | None = None
    copy: str | None = None

    @property
    def source(self) -> str:
        """Its path, with the pages that were asked for."""
        return f"{self.path}:{self.only}" if self.only else self.path


@dataclass(frozen=True)
class Input:
    """One ink to recognize, or the reason why not. `name` is its file's, and `number` its place among several."""

    content: Ink | InkError | Picture
    name: PurePath
    number: int | None = None

    @property
    def source(self) -> str:
        return self.content.source

    def read(self) -> Ink | InkError:
        return self.content.trace() if isinstance(self.content, Picture) else self.content


def named_file(path: str) -> File:
    """Return the file that a path names. ``notes.pdf:2-5,9`` is some pages of ``notes.pdf``, unless it is a file."""
    numbered = _NUMBERED.fullmatch(path)
    if numbered and not os.path.lexists(path) and os.path.isfile(numbered[1]):
        name = PurePath(PurePath(numbered[1]).name)
        try:
            return File(numbered[1], name, PageNumbers.parse(numbered[2]))
        except Refusal as refusal:
            return File(path, name, fault=str(refusal))
    return File(path, PurePath("stdin" if path == STANDARD_INPUT else PurePath(path).name))


def _print_note(note: str) -> None:
    if sys.stderr is not None:
        print("".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in note), file=sys.stderr)


def find_files(
    paths: Iterable[str | os.PathLike[str]], notify: Callable[[str], object] = _print_note, out: str | None = None
) -> Iterator[File]:
    """Yield each file that is given, and the ink files under each folder, in name order.

    notify: is told how many of a folder's files were passed over. By default that goes to standard error.
    out: the folder for outputs, which is not searched. If it is given itself, the figures in it are passed over.
    """
    for path in map(os.fsdecode, paths):
        if path == STANDARD_INPUT or not os.path.isdir(path):
            yield named_file(path)
            continue
        found = False
        passed_over: Counter[str] = Counter()
        for file in _walk(path, passed_over, out and os.path.realpath(out)):
            found = True
            yield file
        if passed_over:
            notify(f"{path}: {_count_phrase(passed_over)}")
        if not found:
            yield File(path, PurePath(), fault="the folder has no ink files")


def _count_phrase(extensions: Counter[str]) -> str:
    total, commonest = extensions.total(), extensions.most_common(_KINDS_LISTED)
    kinds = [f"{count:,} {extension or 'without an extension'}" for extension, count in commonest]
    kinds += ["..."] * (len(extensions) > _KINDS_LISTED)
    return f"passed over {total:,} {'file that is' if total == 1 else 'files that are'} not ink ({', '.join(kinds)})"


def _walk(folder: str, passed_over: Counter[str], out: str | None) -> Iterator[File]:
    """Yield the ink files under a folder, and count the others by their extensions."""
    pending: list[tuple[str, tuple[str, ...], tuple[str, ...]]] = [(folder, (), ())]
    while pending:
        path, names, ancestors = pending.pop()
        if not os.path.isdir(path):
            if out and _FIGURE.fullmatch(names[-1]) and PurePath(os.path.realpath(path)).is_relative_to(out):
                continue
            if _is_ink_file(path):
                yield File(path, PurePath(*names))
            else:
                passed_over[os.path.splitext(path)[1].lower()] += 1
        elif (real := os.path.realpath(path)) not in ancestors and not (names and real == out):  # links may loop
            try:
                entries = sorted((name for name in os.listdir(path) if not name.startswith(_LITTER)), reverse=True)
            except OSError as error:
                yield File(path, PurePath(*names), fault=_cause(error))
            else:
                ancestors = (*ancestors, real)
                pending += [(os.path.join(path, name), (*names, name), ancestors) for name in entries]


def _is_ink_file(path: str) -> bool:
    if not os.path.isfile(path) and os.path.exists(path):  # opening a pipe or a device could wait for ever
        return False
    if os.path.splitext(path)[1].lower() in EXTENSIONS:
        return True
    try:
        with open(path, "rb") as stream:
            return looks_like_ink(stream)
    except OSError:
        return False


def opened(file: File) -> Document:
    """Return a file's content. A PDF stays on disk, whatever its size. Raises `InkError`."""
    if file.fault:
        raise InkError(file.path, file.fault)
    if file.copy:
        return opened(File(file.copy, file.name))
    with contextlib.suppress(OSError, ValueError):  # `load` will say why
        if file.path != STANDARD_INPUT and os.path.isfile(file.path) and (size := os.path.getsize(file.path)) > _CHUNK:
            with open(file.path, "rb") as stream:
                if is_pdf(head := stream.read(_CHUNK)):
                    return Document(head, os.path.abspath(file.path))
            try:
                check_bytes(size)
            except Refusal as refusal:
                raise InkError(file.path, str(refusal)) from None
    return Document(load(file.path))


def rereadable(file: File, folder: str) -> File:
    """Return a file that can be opened again. What comes from a pipe is kept in a folder."""
    if file.fault or (file.path != STANDARD_INPUT and (os.path.isfile(file.path) or not os.path.exists(file.path))):
        return file
    try:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as copy:
            copy.write(next(with_room_for_pages(load(path) for path in [file.path])))
    except InkError as error:
        return replace(file, fault=error.reason)
    except OSError as error:
        return replace(file, fault=f"cannot be kept in {folder}: {error.strerror}")
    return replace(file, copy=copy.name)


def load(path: str) -> bytes:
    """Return a file's content, or one byte more than the size limit of it. Raises `InkError`."""
    try:
        if path != STANDARD_INPUT:
            with open(path, "rb") as stream:
                return _bounded(stream)
        if sys.stdin is None:
            raise InkError(path, "standard input is closed")
        return _bounded(sys.stdin.buffer)
    except OSError as error:
        raise InkError(path, _cause(error)) from None
    except ValueError:
        raise InkError(path, "not a possible file name") from None


def _bounded(stream: IO[bytes]) -> bytes:
    head = stream.read(_CHUNK)  # asking for the limit at once would reserve that much for every small file
    return head if len(head) < _CHUNK else head + stream.read(allowed(MAX_BYTES) + 1 - _CHUNK)


def _cause(error: OSError) -> str:
    if isinstance(error, FileNotFoundError):
        return "no such file or folder"
    return "a folder, not a file" if isinstance(error, IsADirectoryError) else f"cannot be read: {error.strerror}"


def read_inputs(files: Iterable[File]) -> Iterator[Input]:
    """Yield at least one input for each file, reading no further ahead than is asked for."""
    for file in files:
        try:
            contents = split(opened(file), file.path, file.only)
        except InkError as error:
            contents = iter([error])
        for content in contents:
            number = content.source.removeprefix(file.path)[1:]
            yield Input(content, file.name, int(number) if number else None)


def read_input(path: str) -> Input:
    """Return the only input that a path names. Raises `InkError` if there are several."""
    first = next(read_inputs([file := named_file(path)]))
    if first.number is not None and not (file.only and file.only.is_one):
        raise InkError(path, f"holds several inks; name one of them, as in {first.source}")
    return first
