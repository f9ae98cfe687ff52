"""The user's corrections on disk. Each belongs to a sheet: its page as that was when the correction was made.

They are one SQLite file, whose transactions keep it whole under kills and under several writers.
"""

import json
import os
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

from hmmrec.errors import HmmrecError
from hmmrec.library.corrections import Correction, checked_text, new_name
from hmmrec.library.database import folder, transaction
from hmmrec.library.surfaces import FieldError, Surface

NAME = "corrections.sqlite3"
FORMAT_VERSION = 1
VERSION_KEY = "hmmrec_corrections"
"""The key under which each line of an export gives its format's version."""

_SCHEMA = (
    """CREATE TABLE sheets (content TEXT PRIMARY KEY, path BLOB NOT NULL, number INTEGER NOT NULL,
        surface TEXT NOT NULL)""",
    """CREATE TABLE corrections (name TEXT PRIMARY KEY, sheet TEXT NOT NULL REFERENCES sheets,
        turn INTEGER NOT NULL, step TEXT NOT NULL, fields TEXT NOT NULL)""",
    "CREATE INDEX corrections_by_sheet ON corrections (sheet)",
    "CREATE TABLE state (revision TEXT NOT NULL)",
    "INSERT INTO state VALUES ('')",
)
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class Sheet(NamedTuple):
    """content: the key of all that it shows. path, number: where it was when it was last corrected."""

    content: str
    path: str
    number: int

    def __str__(self) -> str:
        return f"{self.path}:{self.number}"


class Stored(NamedTuple):
    """turn: corrections apply in this order. step: names those that one act of the user made."""

    turn: int
    sheet: str
    step: str
    correction: Correction


class Revisions(NamedTuple):
    """Before a change and after it, so that a process can tell whether another has made one too."""

    before: str
    after: str


def revision() -> str:
    """Return a text that changes whenever the corrections do."""
    with _opened() as database, _decoding():
        return database.execute("SELECT revision FROM state").fetchone()[0]


def sheets() -> dict[str, Sheet]:
    with _opened() as database, _decoding():
        rows = database.execute("SELECT content, path, number FROM sheets ORDER BY path, number, content")
        return {content: Sheet(content, os.fsdecode(path), number) for content, path, number in rows}


def surfaces() -> dict[str, Surface]:
    with _opened() as database, _decoding():
        rows = database.execute("SELECT content, surface FROM sheets")
        return {content: Surface.from_json(json.loads(surface)) for content, surface in rows}


def corrections_of(sheet: str) -> list[Stored]:
    with _opened() as database, _decoding():
        rows = database.execute("SELECT turn, step, fields FROM corrections WHERE sheet = ? ORDER BY turn", (sheet,))
        return [Stored(turn, sheet, step, Correction.from_json(json.loads(fields))) for turn, step, fields in rows]


def add(pages: Mapping[Sheet, Surface], corrections: Iterable[Stored]) -> tuple[int, Revisions]:
    """Store all or none, after those that are there. Return how many were new. pages: sheets that may be new."""
    with _opened(write=True) as database:
        database.executemany(
            "INSERT INTO sheets VALUES (?, ?, ?, ?) "
            "ON CONFLICT (content) DO UPDATE SET path = excluded.path, number = excluded.number",
            (
                (sheet.content, os.fsencode(sheet.path), sheet.number, json.dumps(surface.to_json()))
                for sheet, surface in pages.items()
            ),
        )
        (last,) = database.execute("SELECT coalesce(max(turn), 0) FROM corrections").fetchone()
        rows = [
            (own.correction.name, own.sheet, turn, own.step, json.dumps(own.correction.to_json()))
            for turn, own in enumerate(corrections, last + 1)
        ]
        count = database.executemany("INSERT OR IGNORE INTO corrections VALUES (?, ?, ?, ?, ?)", rows).rowcount
        return count, _changed(database)


def remove(names: Iterable[str]) -> Revisions:
    """Delete some corrections, and any sheet that then has none."""
    with _opened(write=True) as database:
        database.executemany("DELETE FROM corrections WHERE name = ?", ((name,) for name in names))
        return _changed(database)


def export(wanted: Collection[str]) -> str:
    """Return the corrections of some sheets as JSON Lines, a sheet to a line."""
    lines, known, drawn = [], sheets(), surfaces()
    for sheet in (known[content] for content in known if content in wanted and content in drawn):
        stored = corrections_of(sheet.content)
        corrections = [{"turn": own.turn, "step": own.step, **own.correction.to_json()} for own in stored]
        fields = {VERSION_KEY: FORMAT_VERSION, **sheet._asdict(), "corrections": corrections}
        lines.append(json.dumps(fields | {"surface": drawn[sheet.content].to_json()}) + "\n")
    return "".join(lines)


def import_lines(lines: Iterable[bytes], source: str) -> tuple[int, int]:
    """Add all of an export or none of it. Return how many corrections it has, and how many of those were new."""
    pages, stored = {}, []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                sheet, surface, corrections = _exported(json.loads(line), source)
                pages[sheet] = surface
                stored += corrections
        except _MALFORMED as error:
            raise HmmrecError(f"{source}: line {number} is not from 'hmmrec library export': {_cause(error)}") from None
    return len(stored), add(pages, sorted(stored, key=lambda own: own.turn))[0] if stored else 0


def _cause(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError | UnicodeError | RecursionError):
        return "it is not JSON"
    if isinstance(error, KeyError):
        return f"{error} is missing"
    if isinstance(error, FieldError):
        return str(error)[:100]
    return (
        "a field has an impossible value"
        if isinstance(error, ValueError | OverflowError)
        else "a field is of the wrong kind"
    )


def _exported(fields: Any, source: str) -> tuple[Sheet, Surface, list[Stored]]:
    if (version := fields[VERSION_KEY]) > FORMAT_VERSION:
        raise HmmrecError(f"{source}: is from a newer hmmrec (format {version}); upgrade to import it")
    path, number = os.fsdecode(os.fsencode(fields["path"])), min(abs(int(fields["number"])), 10**9)
    sheet = Sheet(checked_text(fields["content"]), path, number)
    stored = [
        Stored(int(own["turn"]), sheet.content, checked_text(own["step"]), Correction.from_json(own))
        for own in fields["corrections"]
    ]
    return sheet, Surface.from_json(fields["surface"]), stored


def _opened(write: bool = False) -> AbstractContextManager[sqlite3.Connection]:
    return transaction(NAME, FORMAT_VERSION, _SCHEMA, write)


def _changed(database: sqlite3.Connection) -> Revisions:
    database.execute("DELETE FROM sheets WHERE content NOT IN (SELECT sheet FROM corrections)")
    with _decoding():
        revisions = Revisions(database.execute("SELECT revision FROM state").fetchone()[0], new_name())
    database.execute("UPDATE state SET revision = ?", (revisions.after,))
    return revisions


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        yield
    except _MALFORMED as error:
        raise HmmrecError(f"{folder() / NAME}: the corrections are damaged; move the file away to go on") from error
