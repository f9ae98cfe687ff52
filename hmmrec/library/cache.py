"""The part of the library that can be made again: values by key, of bounded size, and rebuilt if it is damaged."""

import contextlib
import os
import sqlite3
import time
import zlib
from collections.abc import Callable
from typing import Self, TypeVar

from hmmrec.errors import HmmrecError, warn
from hmmrec.library.database import connect, folder

Result = TypeVar("Result")

NAME = "readings.sqlite3"
_MEGABYTES = 1000
_DAY = 86_400  # seconds: a use is noted no more often, so that reading writes little
_SCHEMA = """
    PRAGMA auto_vacuum = FULL;
    PRAGMA synchronous = OFF;
    CREATE TABLE IF NOT EXISTS entries (
        key TEXT PRIMARY KEY, used REAL NOT NULL, checksum INTEGER NOT NULL, value BLOB NOT NULL);
    CREATE INDEX IF NOT EXISTS entries_by_use ON entries (used);
"""
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class Cache:
    """For one thread at a time, and any number of processes. If it cannot be used, it warns and then holds nothing."""

    def __init__(self) -> None:
        self._path, self._limit = folder() / NAME, _limit()
        self._database: sqlite3.Connection | None = None
        self._is_usable = True
        self._used: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._used:
            self._attempt(self._note_uses)
        self._close()

    def __contains__(self, key: str) -> bool:
        return bool(self._attempt(lambda db: db.execute("SELECT 1 FROM entries WHERE key = ?", (key,)).fetchone()))

    def get(self, key: str) -> bytes | None:
        query = "SELECT used, checksum, value FROM entries WHERE key = ?"
        if row := self._attempt(lambda database: database.execute(query, (key,)).fetchone()):
            used, checksum, value = row
            if isinstance(value, bytes) and isinstance(used, float) and zlib.crc32(value) == checksum:
                self._used += [key] * (used < time.time() - _DAY)
                return value
        return None

    def put(self, key: str, value: bytes) -> None:
        """Store a value at once. Those that were used longest ago make room for it."""

        def store(database: sqlite3.Connection) -> None:
            self._note_uses(database)
            database.execute("REPLACE INTO entries VALUES (?, ?, ?, ?)", (key, time.time(), zlib.crc32(value), value))
            size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            oldest = "DELETE FROM entries WHERE rowid IN (SELECT rowid FROM entries ORDER BY used LIMIT 4)"
            while database.execute(size).fetchone()[0] > self._limit and database.execute(oldest).rowcount:
                pass

        self._attempt(store)

    def _note_uses(self, database: sqlite3.Connection) -> None:
        used, self._used = self._used, []
        if used:
            with database:
                database.execute("BEGIN IMMEDIATE")
                database.executemany("UPDATE entries SET used = ? WHERE key = ?", ((time.time(), key) for key in used))

    def _attempt(self, action: Callable[[sqlite3.Connection], Result], may_rebuild: bool = True) -> Result | None:
        if not self._is_usable:
            return None
        try:
            if self._database is None:
                self._database = connect(self._path)
                self._database.executescript(_SCHEMA)
            return action(self._database)
        except (OSError, sqlite3.Error) as error:
            self._close()
            if may_rebuild and getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
                warn(f"{self._path}: the stored readings are damaged, so pages are read again; corrections are kept")
                with contextlib.suppress(HmmrecError):
                    clear()
                return self._attempt(action, may_rebuild=False)
            self._is_usable = False
            warn(f"{self._path}: readings cannot be stored: {getattr(error, 'strerror', error)}")
            return None

    def _close(self) -> None:
        database, self._database = self._database, None
        if database:
            database.close()


def clear() -> None:
    """Delete all stored readings."""
    try:
        for name in (f"{NAME}-journal", NAME):
            (folder() / name).unlink(missing_ok=True)
    except OSError as error:
        raise HmmrecError(f"{error.filename}: cannot be deleted: {error.strerror}") from None


def _limit() -> int:
    text = os.environ.get("HMMREC_LIBRARY_MB") or str(_MEGABYTES)
    if not text.isdecimal() or len(text) > 9:
        raise HmmrecError(f"HMMREC_LIBRARY_MB must be a whole number of megabytes, not {text[:40]!r}")
    return int(text) * 10**6
