"""What the library knows things by: digests of a file, of a page's content, and of all that reads it."""

import contextlib
import hashlib
import os
import time
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from hmmrec._version import __version__
from hmmrec.formats.inputs import STANDARD_INPUT, File
from hmmrec.formats.parts import Picture, RawPage
from hmmrec.library.cache import Cache
from hmmrec.notation.vocabulary import load_vocabulary
from hmmrec.profiles import store
from hmmrec.storage.model_folder import MANIFEST, SHIPPED, ModelFolder

_SETTLED_SECONDS = 3  # a file that changed since then could change again within one tick of its disk's clock
_NOT_READING = {"__pycache__", "_models", "calculator", "cli", "evaluation", "problems", "server", "training"}


@dataclass(frozen=True)
class Settings:
    """All that the user chooses of the way in which pages are read."""

    model: str | None = None
    vocabulary: str = "all"
    profile: str | None = None
    language: str = "auto"
    words: tuple[str, ...] = ()
    pixels: bool = False

    @cached_property
    def key(self) -> str:
        """Changes with any of them, with what they name, and with any shipped model. Raises `HmmrecError`."""
        return key_of(
            program_key(),
            ModelFolder.find(self.model).checksum,
            *(path.read_bytes() for path in sorted(SHIPPED.glob(f"*/{MANIFEST}"))),
            sorted(load_vocabulary(self.vocabulary) or ()),
            self.profile and store.revision(self.profile),
            self.language,
            self.words,
            self.pixels,
        )


def key_of(*parts: object) -> str:
    """Return a digest of bytes, and of values whose `repr` says all about them."""
    digest = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else ascii(part).encode()
        digest.update(b"%d:" % len(data))
        digest.update(data)
    return digest.hexdigest()[:32]


@cache
def program_key() -> str:
    """The version, and the state of the source files, since a checkout changes without a new version."""
    states = []
    for parent, folders, names in os.walk(Path(__file__).parent.parent):
        folders[:] = sorted(set(folders) - _NOT_READING)
        for name in sorted(names):
            with contextlib.suppress(OSError):
                status = os.stat(os.path.join(parent, name))
                states.append((name, status.st_size, status.st_mtime_ns))
    return key_of(__version__, states)


def file_key(file: File, cache: Cache) -> str | None:
    """Return a digest of a file's content and of the pages that it asks for. A pipe or a missing file has none."""
    if file.fault or file.path == STANDARD_INPUT or not os.path.isfile(file.path):
        return None
    try:
        status = os.stat(file.path)
        state = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        known = key_of("file", os.path.abspath(file.path), state)
        if (digest := cache.get(known)) is None:
            is_settled = time.time() - max(status.st_mtime, status.st_ctime) > _SETTLED_SECONDS
            with open(file.path, "rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").digest()
            if is_settled:
                cache.put(known, digest)
    except OSError:
        return None
    return key_of(digest, str(file.only))


def page_key(page: RawPage) -> str:
    """Return a digest of all that a page shows. This draws its pictures, so it raises `InkError`."""
    content, parts = page.content, list[object]()
    if isinstance(content, Picture):
        parts += ["picture", content.data]
    elif content:
        parts += ["ink", *(stroke.points.tobytes() for stroke in content.strokes)]
    for pasted in page.pasted:
        parts += [pasted.box, pasted.role, pasted.picture.data]
    return key_of(*parts, page.typed, page.hints)
