"""Where documents go, a page at a time: to standard output, or to files that appear only when they are whole."""

import contextlib
import hashlib
import os
import re
import secrets
import shutil
import sys
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import BinaryIO, Protocol

from hmmrec.cli import options
from hmmrec.cli.output_files import file_identity
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.inputs import File
from hmmrec.notation.documents import WRITERS
from hmmrec.storage.atomic_writes import put_file, rename_durably, write_atomically

_LONGEST_STEM = 80  # of a figure's name


class Destination(Protocol):
    """The place of one document. Its methods take the name of the input, and raise `InkError`."""

    @property
    def figure_stem(self) -> str | None:
        """How the names of its figures begin; None if it keeps none."""

    def opened(self, source: str) -> contextlib.AbstractContextManager[Callable[[str], object]]: ...

    def opened_binary(self, source: str) -> contextlib.AbstractContextManager[BinaryIO]: ...

    def write_figure(self, name: str, content: bytes, source: str) -> None: ...


class Printed:
    """Standard output."""

    figure_stem = None

    def opened(self, source: str) -> contextlib.AbstractContextManager[Callable[[str], object]]:
        return contextlib.nullcontext(options.print_result)

    @contextlib.contextmanager
    def opened_binary(self, source: str) -> Iterator[BinaryIO]:
        """A binder may seek, which a pipe cannot."""
        try:
            with tempfile.TemporaryFile() as stream:
                yield stream
                stream.seek(0)
                shutil.copyfileobj(stream, sys.stdout.buffer)
                sys.stdout.buffer.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InkError(source, f"the document cannot be written: {error.strerror}") from None

    def write_figure(self, name: str, content: bytes, source: str) -> None:
        raise InkError(source, "a figure cannot go to standard output")


@dataclass(frozen=True)
class DocumentFile:
    """A file, with its figures beside it. is_renamed: another input has the name that it would have had."""

    path: str
    figure_stem: str
    is_renamed: bool
    inputs: Set[Hashable]

    @contextlib.contextmanager
    def opened(self, source: str) -> Iterator[Callable[[str], object]]:
        with self.opened_binary(source) as stream:
            yield lambda text: stream.write(text.encode(errors="replace"))

    @contextlib.contextmanager
    def opened_binary(self, source: str) -> Iterator[BinaryIO]:
        _check(self.path, self.inputs, source)
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise InkError(source, f"{self.path}: cannot be written: it is not an ordinary file")
        target = Path(os.path.realpath(self.path))
        draft = target.with_name(f".hmmrec-{secrets.token_hex(6)}.part")
        try:
            put_file(draft, b"", like=target)
            with open(draft, "wb") as stream:
                yield stream
                stream.flush()
                with contextlib.suppress(OSError):  # not every file system can
                    os.fsync(stream.fileno())
            rename_durably(draft, target)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InkError(source, f"{self.path}: cannot be written: {error.strerror}") from None
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        if self.is_renamed:
            options.print_error(f"{source}: written to {self.path}, since another input has the same name")

    def write_figure(self, name: str, content: bytes, source: str) -> None:
        _check(path := os.path.join(os.path.dirname(self.path), name), self.inputs, source)
        try:
            write_atomically(path, content)
        except HmmrecError as error:
            raise InkError(source, str(error)) from None


def _check(path: str, inputs: Set[Hashable], source: str) -> None:
    if file_identity(path) in inputs:
        raise InkError(source, f"its output would overwrite the input {path}; choose another --out")


def stem_of(file: File) -> PurePath:
    """Return the name of a file's document, without its extension: ``notes-2-5_9`` for ``notes.pdf:2-5,9``."""
    return file.name.parent / (file.name.stem + (f"-{file.only}".replace(",", "_") if file.only else ""))


def document_files(
    wanted: list[PurePath], files: Sequence[File], folder: str, suffix: str, settings: Iterable[str]
) -> list[DocumentFile]:
    """Return a place under `folder` for each document. Neither the `files` nor the `settings` may be overwritten.

    If ``notes`` is wanted twice, the first gets ``notes.md`` and the second ``notes-2.md``.
    """
    paths = [*(0 if file.path == "-" else file.path for file in files), *settings]
    inputs, stems = set(map(file_identity, paths)) - {None}, _distinct(wanted)
    neighbours: dict[tuple[PurePath, str], set[str]] = defaultdict(set)  # documents by the names of their figures
    earlier = (stem for parent in {stem.parent for stem in stems} for stem in _documents_in(folder, parent))
    for stem in (*stems, *earlier):
        neighbours[stem.parent, _portable(stem.name).lower()].add(unicodedata.normalize("NFC", stem.name))

    def figure_stem(stem: PurePath) -> str:
        plain = _portable(stem.name)
        loses_letters = any(sign.isalpha() and not sign.isascii() for sign in unicodedata.normalize("NFKD", stem.name))
        if not loses_letters and len(neighbours[stem.parent, plain.lower()]) == 1:
            return plain
        return f"{plain}-{hashlib.sha256(os.fsencode(unicodedata.normalize('NFC', stem.name))).hexdigest()[:8]}"

    return [
        DocumentFile(os.path.join(folder, f"{stem}{suffix}"), figure_stem(stem), stem != own, inputs)
        for own, stem in zip(wanted, stems, strict=True)
    ]


def _documents_in(folder: str, below: PurePath) -> list[PurePath]:
    """Return the stems of the documents that earlier runs may have left in a folder."""
    with contextlib.suppress(OSError, ValueError):
        names = map(os.path.splitext, os.listdir(os.path.join(folder, below)))
        return [below / stem for stem, suffix in names if suffix in {writer.suffix for writer in WRITERS.values()}]
    return []


def _distinct(names: list[PurePath]) -> list[PurePath]:
    """Number each name that came before, so that all differ even on a disk that ignores case."""

    def key(name: PurePath) -> str:
        return unicodedata.normalize("NFC", str(name)).casefold()

    reserved, found = set(map(key, names)), []
    counts: dict[str, int] = {}
    for name in names:
        own, is_taken = name, key(name) in counts
        counts.setdefault(key(name), 1)
        while is_taken:
            counts[key(name)] += 1
            own = name.parent / f"{name.name}-{counts[key(name)]}"
            is_taken = key(own) in reserved
        reserved.add(key(own))
        found.append(own)
    return found


def _portable(stem: str) -> str:
    """Return a name that Markdown, LaTeX and Typst all take without escaping."""
    letters = "".join(sign for sign in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(sign))
    return "-".join(re.findall(r"[A-Za-z0-9_]+", letters))[:_LONGEST_STEM] or "page"
