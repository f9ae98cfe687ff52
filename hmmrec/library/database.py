"""The library's folder, and opening its SQLite files."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from hmmrec.errors import HmmrecError
from hmmrec.profiles import store

_LOCK_WAIT_SECONDS = 60


def folder() -> Path:
    """Return the library's folder, which lies beside that of the profiles. It need not exist."""
    return store.folder().parent / "library"


def connect(path: Path) -> sqlite3.Connection:
    """Open a file, or make it. Raises `OSError` or `sqlite3.Error`."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    return sqlite3.connect(path.absolute(), _LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False)


@contextmanager
def transaction(name: str, version: int, schema: Sequence[str], write: bool = False) -> Iterator[sqlite3.Connection]:
    """Yield one of the library's files within a transaction. To a reader, a missing file is empty, and stays missing.

    Raises `HmmrecError`.
    """
    path = folder() / name
    try:
        is_there = write or os.path.lexists(path)
        with closing(connect(path) if is_there else sqlite3.connect(":memory:", isolation_level=None)) as database:
            database.execute("PRAGMA secure_delete = ON")
            database.execute("BEGIN IMMEDIATE" if write or not _version(database) else "BEGIN")
            if (found := _version(database)) > version:
                raise HmmrecError(f"{path}: is from a newer hmmrec (format {found}); upgrade to use it")
            for statement in () if found else (*schema, f"PRAGMA user_version = {version}"):
                database.execute(statement)
            yield database
            database.execute("COMMIT")
    except OSError as error:
        raise HmmrecError(f"{path}: cannot be written: {error.strerror}") from None
    except sqlite3.Error as error:
        raise HmmrecError(f"{path}: cannot be used: {error}") from None


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]
