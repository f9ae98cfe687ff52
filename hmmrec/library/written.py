"""The record of the files that conversions wrote, by which one that has been edited since is told."""

import hashlib
import os
from collections.abc import Mapping
from enum import Enum, auto

from hmmrec.errors import HmmrecError, warn
from hmmrec.library.database import transaction

_FILE = ("documents.sqlite3", 1, ["CREATE TABLE written (path BLOB, digest TEXT, PRIMARY KEY (path, digest))"])


class State(Enum):
    MISSING = auto()
    UNKNOWN = auto()  # there is no record of it
    AS_WRITTEN = auto()
    EDITED = auto()


def digest_of(path: str) -> str | None:
    """Return None unless it is an ordinary file that can be read."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        pass
    return None


def state_of(path: str) -> State:
    if not os.path.isfile(path):
        return State.MISSING
    try:
        with transaction(*_FILE) as database:
            rows = database.execute("SELECT digest FROM written WHERE path = ?", (_name(path),)).fetchall()
    except HmmrecError as error:
        warn(f"{error}; edited documents cannot be told from others")
        return State.UNKNOWN
    return State.UNKNOWN if not rows else State.AS_WRITTEN if (digest_of(path),) in rows else State.EDITED


def record(digests: Mapping[str, str]) -> None:
    """Note what some paths are about to hold. What was last written there stays known, in case of a kill meanwhile."""
    try:
        with transaction(*_FILE, write=True) as database:
            for path, digest in digests.items():
                database.execute(
                    "DELETE FROM written WHERE path = ? AND digest IS NOT ?", (_name(path), digest_of(path))
                )
                database.execute("REPLACE INTO written VALUES (?, ?)", (_name(path), digest))
    except HmmrecError as error:
        warn(f"{error}; edited documents cannot be told from others")


def _name(path: str) -> bytes:
    return os.fsencode(os.path.realpath(path))
