"""Where documents go, a page at a time: to standard output, or to files that appear only when they are whole."""

import contextlib
import hashlib
import io
import itertools
import json
import os
import re
import shutil
import sys
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePath
from typing import BinaryIO, Protocol

from hmmrec.cli import options
from hmmrec.cli.output_files import file_identity
from hmmrec.errors import InkError
from hmmrec.formats.inputs import File
from hmmrec.library import written
from hmmrec.library.cache import Cache
from hmmrec.library.written import State
from hmmrec.notation.documents import WRITERS
from hmmrec.storage.atomic_writes import put_file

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


@dataclass
class DocumentFile:
    """A file, with its figures beside it. Nothing appears until all is ready, and nothing that was edited is lost.

    plain_stem: how its figures' names begin. is_renamed: another input has the name that it would have had.
    force: what was edited is replaced.
    """

    path: str
    plain_stem: str
    is_renamed: bool
    inputs: Set[Hashable]
    force: bool = False
    _figures: dict[str, bytes] = field(default_factory=dict)
    _digests: dict[str, str] = field(default_factory=dict)  # of what has been written under the plain name

    @cached_property
    def figure_stem(self) -> str:
        """An edited document keeps its figures too, so the one beside it has others."""
        return self.plain_stem + self._free_name()[1].replace(".", "-")

    @contextlib.contextmanager
    def opened(self, source: str) -> Iterator[Callable[[str], object]]:
        with self.opened_binary(source) as stream:
            yield lambda text: stream.write(text.encode(errors="replace"))

    @contextlib.contextmanager
    def opened_binary(self, source: str) -> Iterator[BinaryIO]:
        _check(self.path, self.inputs, source)
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise InkError(source, f"{self.path}: cannot be written: it is not an ordinary file")
        try:
            (folder := Path(os.path.realpath(self.path)).parent).mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as stream:  # it has no name, so not even a kill leaves it behind
                yield stream
                self._publish(stream, source)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InkError(source, f"{self.path}: cannot be written: {error.strerror}") from None
        finally:
            self._figures.clear()
        if self.is_renamed:
            options.print_error(f"{source}: written to {self.path}, since another input has the same name")

    def write_figure(self, name: str, content: bytes, source: str) -> None:
        _check(path := os.path.join(os.path.dirname(self.path), name), self.inputs, source)
        self._figures[path] = content

    def notes_if_current(self, cache: Cache, recipe: str | None) -> list[str] | None:
        """Return the notes of the run that wrote it from this recipe, if it and its figures are still as they were."""
        if not recipe or self.is_renamed or (entry := cache.get(recipe)) is None:
            return None
        digests, notes = json.loads(entry)
        return notes if all(written.digest_of(path) == digest for path, digest in digests.items()) else None

    def mark_current(self, cache: Cache, recipe: str, notes: list[str]) -> None:
        if self._digests:
            cache.put(recipe, json.dumps([self._digests, notes]).encode())

    def _free_name(self) -> tuple[str, str]:
        """Return the path to write to, and what it has before its extension: nothing, ``.new``, ``.new2`` and so on."""
        if self.force or written.state_of(self.path) is not State.EDITED:
            return self.path, ""
        stem, suffix = os.path.splitext(self.path)
        names = ((f"{stem}{mark}{suffix}", mark) for mark in _numbered(".new"))
        return next(name for name in names if not os.path.lexists(name[0]) or self._is_own(name[0]))

    def _is_own(self, path: str) -> bool:
        return written.state_of(path) is State.AS_WRITTEN and file_identity(path) not in self.inputs

    def _publish(self, stream: BinaryIO, source: str) -> None:
        path, mark = self._free_name()  # it may have been edited while its pages were read
        contents = {**{name: io.BytesIO(content) for name, content in self._figures.items()}, path: stream}
        digests = {name: _digest(content) for name, content in contents.items()}
        changed = [name for name in contents if written.digest_of(name) != digests[name]]
        for name in changed:
            state = written.state_of(name)
            if state is State.UNKNOWN or (state is State.EDITED and not self.force):
                copy = next(name + end for end in _numbered(".bak") if not os.path.lexists(name + end))
                with open(name, "rb") as old:
                    _put(copy, old, like=name)
                options.print_error(f"{source}: the earlier {name} is kept as {copy}")
        written.record(digests)
        for name in changed:
            _put(name, contents[name], like=name)
        if mark:
            options.print_error(f"{source}: written to {path}, since {self.path} has been edited; --force replaces it")
        else:
            self._digests = {os.path.abspath(name): digest for name, digest in digests.items()}


def _numbered(mark: str) -> Iterator[str]:
    yield mark
    yield from (f"{mark}{count}" for count in itertools.count(2))


def _digest(content: BinaryIO) -> str:
    content.seek(0)
    return hashlib.file_digest(content, "sha256").hexdigest()  # type: ignore[call-overload]


def _put(path: str, content: BinaryIO, like: str) -> None:
    content.seek(0)
    put_file(Path(os.path.realpath(path)), content, Path(like))


def _check(path: str, inputs: Set[Hashable], source: str) -> None:
    if file_identity(path) in inputs:
        raise InkError(source, f"its output would overwrite the input {path}; choose another --out")


def stem_of(file: File) -> PurePath:
    """Return the name of a file's document, without its extension: ``notes-2-5_9`` for ``notes.pdf:2-5,9``."""
    return file.name.parent / (file.name.stem + (f"-{file.only}".replace(",", "_") if file.only else ""))


def document_files(
    wanted: list[PurePath], files: Sequence[File], folder: str, suffix: str, settings: Iterable[str], force: bool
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
        DocumentFile(os.path.join(folder, f"{stem}{suffix}"), figure_stem(stem), stem != own, inputs, force)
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
