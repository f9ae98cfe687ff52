"""Where documents go, a page at a time: to standard output, or to files that appear only when they are whole."""

import contextlib
import os
import re
import secrets
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Protocol

from hmmrec.cli import options
from hmmrec.cli.output_files import file_identity
from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats.inputs import File
from hmmrec.storage.atomic_writes import put_file, rename_durably, write_atomically

_LONGEST_STEM = 80  # of a figure's name


class Destination(Protocol):
    """The place of one document. Its methods take the name of the input, and raise `InkError`."""

    @property
    def figure_stem(self) -> str | None:
        """How the names of its figures begin; None if it keeps none."""

    def opened(self, source: str) -> contextlib.AbstractContextManager[Callable[[str], object]]: ...

    def write_figure(self, name: str, content: bytes, source: str) -> None: ...


class Printed:
    """Standard output."""

    figure_stem = None

    def opened(self, source: str) -> contextlib.AbstractContextManager[Callable[[str], object]]:
        return contextlib.nullcontext(options.print_result)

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
        _check(self.path, self.inputs, source)
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise InkError(source, f"{self.path}: cannot be written: it is not an ordinary file")
        target = Path(os.path.realpath(self.path))
        draft = target.with_name(f".hmmrec-{secrets.token_hex(6)}.part")
        try:
            put_file(draft, b"", like=target)
            with open(draft, "w", encoding="utf-8", errors="replace", newline="") as stream:
                yield stream.write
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


def document_files(files: Sequence[File], folder: str, suffix: str, settings: Iterable[str]) -> list[DocumentFile]:
    """Return a place under `folder` for each file's document. settings: other files that must not be overwritten.

    If ``notes.pdf`` and ``notes.png`` are both given, the first gets ``notes.md`` and the second ``notes-2.md``.
    """
    paths = [*(0 if file.path == "-" else file.path for file in files), *settings]
    inputs = set(map(file_identity, paths)) - {None}
    wanted = [file.name.parent / (file.name.stem + ("" if file.only is None else f"-{file.only}")) for file in files]
    stems = _distinct(wanted)
    figure_stems = _distinct([stem.parent / _portable(stem.name) for stem in stems])
    return [
        DocumentFile(os.path.join(folder, f"{stem}{suffix}"), figure_stem.name, stem != own, inputs)
        for own, stem, figure_stem in zip(wanted, stems, figure_stems, strict=True)
    ]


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
