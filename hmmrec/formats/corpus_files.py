"""The files of a corpus: reading one as a stream, walking its folders, and finding the ink that a name stands for."""

import contextlib
import io
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import IO, NamedTuple

from hmmrec import pictures
from hmmrec.errors import InkError
from hmmrec.formats.encoding import to_utf8, wide_encoding
from hmmrec.formats.inputs import EXTENSIONS, STANDARD_INPUT, load
from hmmrec.formats.limits import MAX_BYTES, Refusal, check_bytes

INKML_EXTENSIONS = (".inkml", ".xml")
BYTES_AS_TEXT = "latin-1"  # passes bytes through, so that a place in the text is a place in the file
_LITTER = (".", "~$", "__MACOSX")
_NAME = re.compile(r"(.*?)(\.\w+)?(:\d+)?", re.DOTALL)
_INKML = re.compile(rb"<(?:[\w.-]+:)?ink[\s>/]")
_HEAD = 2**16


@dataclass(frozen=True, slots=True)
class CorpusFile:
    """A file that can be opened again and again. data: the content of a pipe, which can be read only once."""

    path: str
    data: bytes | None = None

    @classmethod
    def at(cls, path: str) -> "CorpusFile":
        """Raises `InkError` if there is no such file."""
        if path != STANDARD_INPUT and os.path.isfile(path):
            return cls(path)
        return cls(path, cls(path).content())

    @property
    def extension(self) -> str:
        return os.path.splitext(self.path)[1].lower()

    @contextlib.contextmanager
    def refusing(self) -> Iterator[None]:
        """Turn what goes wrong in reading the file into an `InkError` that names it."""
        try:
            yield
        except OSError as error:
            raise InkError(self.path, f"cannot be read: {error.strerror}") from None
        except Refusal as refusal:
            raise InkError(self.path, str(refusal)) from None

    def content(self) -> bytes:
        """Return all of it, within the size limit. Raises `InkError`."""
        data = load(self.path) if self.data is None else self.data
        with self.refusing():
            check_bytes(len(data))
        return data

    def head(self) -> bytes:
        """Return its start in UTF-8, or nothing if it cannot be read."""
        try:
            with self._open() as stream:
                return to_utf8(stream.read(_HEAD)).lstrip()
        except OSError:
            return b""

    def is_inkml(self) -> bool:
        if self.extension in INKML_EXTENSIONS:
            return True
        return (head := self.head()).startswith(b"<") and _INKML.search(head) is not None

    def is_picture(self) -> bool:
        with contextlib.suppress(OSError), self._open() as stream:
            return pictures.is_picture(stream.read(_HEAD))
        return False

    def text(self) -> io.TextIOWrapper:
        """Open it as UTF-16 or UTF-32 if it is that, and else as `BYTES_AS_TEXT`. Line ends stay as they are."""
        stream = self._open()
        codec = wide_encoding(stream.read(4))
        stream.seek(0)
        return io.TextIOWrapper(stream, codec or BYTES_AS_TEXT, "replace", newline="")

    def _open(self) -> IO[bytes]:
        return open(self.path, "rb") if self.data is None else io.BytesIO(self.data)


def numbered_lines(stream: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    """Yield the lines of `CorpusFile.text`. The size limit applies to each, and not to the file. Raises `Refusal`."""
    for number, line in enumerate(iter(lambda: stream.readline(MAX_BYTES + 1), ""), 1):
        check_bytes(len(line), f"in line {number}")
        yield number, line


def utf8(piece: str, stream: io.TextIOWrapper) -> bytes:
    """Return a piece of `CorpusFile.text` in UTF-8. Each piece's code page is judged alone."""
    return to_utf8(piece.encode(BYTES_AS_TEXT if stream.encoding == BYTES_AS_TEXT else "utf-8", "replace"))


def walk(root: str, levels: int | None = None) -> Iterator[tuple[str, list[str]] | InkError]:
    """Yield each folder with the names of its files, in name order, down to so many levels below the root."""
    pending, seen = [(root, 0)], set()
    while pending:
        folder, level = pending.pop()
        if (real := os.path.realpath(folder)) in seen:  # a link may lead back up
            continue
        seen.add(real)
        files, folders = [], []
        try:
            with os.scandir(folder or os.curdir) as entries:
                for entry in (entry for entry in entries if not entry.name.startswith(_LITTER)):
                    if entry.is_dir():
                        folders.append(os.path.join(folder, entry.name))
                    elif entry.is_file() or not os.path.exists(entry.path):  # a broken link is worth an error
                        files.append(entry.name)
        except OSError as error:
            yield InkError(folder, f"cannot be read: {error.strerror}")
            continue
        if level != levels:
            pending += [(path, level + 1) for path in sorted(folders, reverse=True)]
        files.sort()
        yield folder, files


class Name(NamedTuple):
    """A name as a table gives it, such as ``scans/a.png``, ``a`` or ``notes.xopp:3``. `number` has its colon."""

    folders: tuple[str, ...]
    stem: str
    extension: str
    number: str

    @classmethod
    def of(cls, text: str) -> "Name":
        *folders, last = re.split(r"[/\\]", unicodedata.normalize("NFC", text))
        match = _NAME.fullmatch(last)
        stem, extension, number = match.groups("") if match else (last, "", "")
        if extension.lower() not in EXTENSIONS:
            stem, extension = stem + extension, ""
        return cls(tuple(folder for folder in folders if folder not in ("", ".")), stem, extension.lower(), number)


def preference(name: str) -> tuple[bool, str]:
    """The key by which to choose among files that differ only in their extension."""
    return not name.lower().endswith(".inkml"), name


class InkFinder:
    """Finds the ink files under a root by the names that label them. It lists them only when a name is no path."""

    def __init__(self, root: str, levels: int | None = None) -> None:
        self._root, self._levels = root, levels

    @cached_property
    def _by_stem(self) -> dict[str, tuple[tuple[str, str], ...]]:
        found: dict[str, tuple[tuple[str, str], ...]] = {}
        for listing in walk(self._root, self._levels):
            if not isinstance(listing, InkError):
                folder, files = listing
                for file in files:
                    if (name := Name.of(file)).extension:
                        found[name.stem] = (*found.get(name.stem, ()), (folder, file))
        return found

    @cached_property
    def _folders(self) -> set[str]:
        return {folder for places in self._by_stem.values() for folder, _ in places}

    def find(self, text: str, home: str) -> list[str]:
        """Return the paths that fit a name best: none, one, or several between which it does not decide.

        home: the folder of the file that gives the name. If there is ink in or under it, no other folder counts.
        """
        name = Name.of(text)
        for path in (os.path.join(home, text), *([text] if name.folders else [])):  # 'decode' prints the latter
            if os.path.isfile(path.removesuffix(name.number)):
                return [path]
        places = [
            place for place in self._by_stem.get(name.stem, ()) if _ends_alike(name.folders, self._parts(place[0]))
        ]
        if not places:
            return []
        inside = os.path.join(home, "")
        if any(os.path.join(folder, "").startswith(inside) for folder in self._folders):
            places = [place for place in places if os.path.join(place[0], "").startswith(inside)]
        own = set(self._parts(home)).union(name.folders)

        def fit(place: tuple[str, str]) -> tuple[int, bool, bool]:
            folder, file = place
            return len(own.intersection(self._parts(folder))), folder == home, Name.of(file).extension == name.extension

        best = max(map(fit, places), default=None)
        files: dict[str, str] = {}
        for folder, file in sorted(places, key=lambda place: preference(place[1])):
            if fit((folder, file)) == best:
                files.setdefault(folder, file)
        return sorted(os.path.join(folder, file) + name.number for folder, file in files.items())

    def _parts(self, folder: str) -> tuple[str, ...]:
        return Name.of(folder.removeprefix(self._root) + "/").folders


def _ends_alike(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    return all(one == other for one, other in zip(reversed(first), reversed(second), strict=False))
