"""The store of writer profiles: raw ink with labels, which no change of model makes stale.

A profile is one SQLite file, whose transactions keep it whole under kills and under several writers.
"""

import hashlib
import json
import os
import re
import secrets
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path, PurePath
from urllib.parse import quote

import numpy as np

from hmmrec.errors import HmmrecError, warn
from hmmrec.ink.arrays import Points
from hmmrec.notation.labels import checked_label, symbol_label
from hmmrec.notation.layout import Symbol
from hmmrec.profiles.lessons import Lesson

FORMAT_VERSION = 2  # 2 added the lessons
VERSION_KEY = "hmmrec_profile"
"""The key under which each line of an export gives its format's version."""
PARTLY_LABELLED = "(partly labelled)"
"""The label, in an export, of an ink whose whole formula is not known."""

_SUFFIX = ".sqlite3"
_NAME = re.compile(r"\w(?:[\w .-]{0,38}\w)?")
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # reserved on Windows
_LOCK_WAIT_SECONDS = 60
_FIRST_SCHEMA = (
    "CREATE TABLE inks (digest TEXT PRIMARY KEY, strokes TEXT NOT NULL, latex TEXT)",
    """CREATE TABLE samples (id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL UNIQUE,
        ink TEXT NOT NULL REFERENCES inks, label TEXT NOT NULL, strokes TEXT NOT NULL)""",
    "CREATE INDEX samples_by_ink ON samples (ink)",
    "CREATE TABLE state (revision TEXT NOT NULL)",
    "INSERT INTO state VALUES ('')",
)
_MIGRATIONS = (  # from each version to the next
    _FIRST_SCHEMA,
    ("CREATE TABLE lessons (id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL UNIQUE, lesson TEXT NOT NULL)",),
)


class UnknownProfileError(HmmrecError):
    """There is no such profile, or no such sample in it."""


@dataclass(frozen=True, eq=False)
class Sample:
    """One symbol as its writer drew it. The id is never used again within the profile."""

    id: int
    label: str
    strokes: tuple[Points, ...]


@dataclass(frozen=True, eq=False)
class Example:
    """A whole ink, and those of its symbols whose labels are known. `latex` is the whole formula, if known."""

    strokes: tuple[Points, ...]
    symbols: tuple[Symbol, ...]
    latex: str | None = None

    @property
    def separate_symbols(self) -> tuple[Symbol, ...]:
        """The symbols that share no stroke. The strokes of a joined pair show how neither symbol is drawn."""
        return separate(self.symbols)


def separate(symbols: Sequence[Symbol]) -> tuple[Symbol, ...]:
    """Return those of an ink's symbols that share no stroke with another."""
    uses = Counter(stroke for symbol in symbols for stroke in symbol.strokes)
    return tuple(symbol for symbol in symbols if all(uses[stroke] == 1 for stroke in symbol.strokes))


def folder() -> Path:
    """Return the folder that holds the profiles. It need not exist."""
    if home := os.environ.get("HMMREC_HOME"):
        return Path(home).expanduser() / "profiles"
    from platformdirs import user_data_path

    return user_data_path("hmmrec", appauthor=False) / "profiles"


def check_name(name: str) -> None:
    """Raise unless `name` can name a profile, which keeps its file inside the folder."""
    if not _is_name(name):
        raise HmmrecError(
            f"{name[:60]!r} cannot name a profile: use up to 40 letters and digits, with spaces, dots or dashes between"
        )


def names() -> list[str]:
    """Return the names of all profiles, in order."""
    return sorted(path.stem for path in folder().glob("*" + _SUFFIX) if _is_name(path.stem))


def revision(name: str) -> str:
    """Return a text that changes whenever the profile does."""
    with _open(name) as database, _decoding(name):
        return database.execute("SELECT revision FROM state").fetchone()[0]


def label_counts(name: str) -> dict[str, int]:
    """Return how many samples each label has."""
    with _open(name) as database:
        return dict(database.execute("SELECT label, count(*) FROM samples GROUP BY label ORDER BY label"))


def load_samples(name: str) -> list[Sample]:
    """Return one sample for each labelled symbol, oldest first, in the units of the ink that it came from."""
    samples = [
        Sample(number, symbol.label, tuple(example.strokes[index] for index in symbol.strokes))
        for numbers, example in _load(name)
        for number, symbol in zip(numbers, example.symbols, strict=True)
    ]
    return sorted(samples, key=lambda sample: sample.id)


def load_examples(name: str) -> list[Example]:
    """Return the inks that there is something to learn from, oldest first.

    A stored label that is not one symbol is left out, with a warning, so that it never reaches a reading.
    """
    examples, refused = [], []
    for numbers, example in _load(name):
        labels = [symbol_label(symbol.label) for symbol in example.symbols]
        refused += [number for number, label in zip(numbers, labels, strict=True) if label is None]
        symbols = tuple(Symbol(label, s.strokes) for s, label in zip(example.symbols, labels, strict=True) if label)
        if separate(symbols):
            examples.append(replace(example, symbols=symbols))
    if refused:
        ids = " ".join(map(str, sorted(refused)))
        warn(f"profile {name}: samples whose label is not one symbol are left out: {ids}; see 'hmmrec profiles list'")
    return examples


def load_lessons(name: str) -> list[Lesson]:
    """Return the words and the pictured formulas, oldest first."""
    with _open(name) as database, _decoding(name):
        rows = database.execute("SELECT lesson FROM lessons ORDER BY id") if _version(database) > 1 else ()
        return [Lesson.from_json(json.loads(text)) for (text,) in rows]


def is_empty(name: str) -> bool:
    with _open(name) as database:
        tables = ("samples", "lessons")[: _version(database)]
        return not any(database.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchone() for table in tables)


def add(name: str, examples: Iterable[Example], lessons: Sequence[Lesson] = ()) -> list[int]:
    """Store all or none, making the profile if need be, and return the ids of the examples' samples.

    Strokes that the profile has already keep their id and take the new label, so learning twice changes nothing.
    """
    checked = [(example, checked_symbols(example)) for example in examples]
    numbers = []
    with _open(name, write=True, create=True, lessons=bool(lessons)) as database:
        for lesson in lessons:
            row = _digest(json.dumps(lesson.drawn())), json.dumps(lesson.to_json(), separators=(",", ":"))
            database.execute("INSERT OR REPLACE INTO lessons (digest, lesson) VALUES (?, ?)", row)
        for example, symbols in checked:
            strokes = _points_json(example.strokes)
            ink = _digest(strokes)
            database.execute(
                "INSERT INTO inks VALUES (?, ?, ?) ON CONFLICT (digest) DO UPDATE SET latex = excluded.latex",
                (ink, strokes, example.latex),
            )
            digests = _sample_digests(example.strokes, symbols)
            claimed = {index for symbol in symbols for index in symbol.strokes}
            for digest, old in database.execute("SELECT digest, strokes FROM samples WHERE ink = ?", (ink,)).fetchall():
                with _decoding(name):
                    regrouped = digest not in digests and claimed.intersection(json.loads(old))
                if regrouped:
                    database.execute("DELETE FROM samples WHERE digest = ?", (digest,))
            for digest, symbol in zip(digests, symbols, strict=True):
                values = (ink, symbol.label, json.dumps(symbol.strokes), digest)
                update = "UPDATE samples SET ink = ?, label = ?, strokes = ? WHERE digest = ?"
                if not database.execute(update, values).rowcount:
                    database.execute("INSERT INTO samples (ink, label, strokes, digest) VALUES (?, ?, ?, ?)", values)
                numbers.append(database.execute("SELECT id FROM samples WHERE digest = ?", (digest,)).fetchone()[0])
    return numbers


def remove_samples(name: str, numbers: Iterable[int]) -> None:
    """Remove the samples with these ids, or none if one is unknown."""
    with _open(name, write=True) as database:
        inks = dict(database.execute("SELECT id, ink FROM samples"))
        for number in numbers:
            if number not in inks:
                raise UnknownProfileError(f"profile {name} has no sample {number}")
            database.execute("DELETE FROM samples WHERE id = ?", (number,))
            database.execute("UPDATE inks SET latex = NULL WHERE digest = ?", (inks[number],))


def delete(name: str) -> None:
    """Delete a profile with all its ink, even if it is damaged."""
    path = _path(name, must_exist=True)
    try:
        path.unlink()
        Path(f"{path}-journal").unlink(missing_ok=True)
    except OSError as error:
        raise HmmrecError(f"{path}: cannot be deleted: {error.strerror}") from None


def export(name: str) -> str:
    """Return a profile as JSON Lines, one ink or lesson to a line, which ``hmmrec adapt`` takes in again."""
    records = []
    for _, example in _load(name):
        alone = [len(symbol.strokes) for symbol in example.symbols] == [len(example.strokes)]
        record = {
            VERSION_KEY: 1,  # an ink is written as it was then
            "label": example.symbols[0].label if alone else example.latex or PARTLY_LABELLED,
            "symbols": [{"label": symbol.label, "strokes": symbol.strokes} for symbol in example.symbols],
            "strokes": [[{"x": x, "y": y} for x, y in points.tolist()] for points in example.strokes],
        }
        records.append(record)
    records += [{VERSION_KEY: FORMAT_VERSION, **lesson.to_json()} for lesson in load_lessons(name)]
    return "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in records)


def _is_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and not _DEVICE_NAME.fullmatch(name)


def _path(name: str, must_exist: bool) -> Path:
    check_name(name)
    path = folder() / (name + _SUFFIX)
    if must_exist and not os.path.isfile(path):
        raise UnknownProfileError(f"there is no profile {name}; 'hmmrec profiles list' names those that exist")
    return path


@contextmanager
def _open(name: str, write: bool = False, create: bool = False, lessons: bool = False) -> Iterator[sqlite3.Connection]:
    """Yield a profile's database within one transaction. lessons: some are to be written."""
    path = _path(name, must_exist=not create)
    try:
        if create:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with closing(_connect(path.absolute(), create)) as database:
            database.execute("PRAGMA secure_delete = ON")  # removed ink does not linger in the file
            is_new = _version(database) == 0  # also after a kill during the first write
            database.execute("BEGIN IMMEDIATE" if write or is_new else "BEGIN")
            version = _version(database)
            if version > FORMAT_VERSION:
                raise HmmrecError(f"{path}: the profile is from a newer hmmrec (format {version}); upgrade to use it")
            if version == 0 or (version < FORMAT_VERSION and lessons):  # until then, older releases can open it
                for statement in (*chain(*_MIGRATIONS[version:]), f"PRAGMA user_version = {FORMAT_VERSION}"):
                    database.execute(statement)
            yield database
            if write:
                database.execute("DELETE FROM inks WHERE digest NOT IN (SELECT ink FROM samples)")
                database.execute("UPDATE state SET revision = ?", (secrets.token_hex(8),))
            database.execute("COMMIT")
    except OSError as error:
        raise HmmrecError(f"{path}: cannot be written: {error.strerror}") from None
    except sqlite3.Error as error:
        raise HmmrecError(f"{path}: the profile cannot be used: {error}") from None


def _connect(path: PurePath, create: bool) -> sqlite3.Connection:
    # With its slashes escaped, SQLite hands the path to the system as it is. It would refuse the server of a Windows
    # network path in the usual form, file://server/share.
    address = f"file:{quote(os.fsencode(path), safe='')}?mode={'rwc' if create else 'rw'}"
    return sqlite3.connect(address, timeout=_LOCK_WAIT_SECONDS, isolation_level=None, uri=True)


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    """Report rows that are missing, or that hold the wrong kind of value, as damage."""
    try:
        yield
    except (ValueError, TypeError, LookupError) as error:
        raise HmmrecError(f"{_path(name, must_exist=False)}: the profile is damaged") from error


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _load(name: str) -> list[tuple[list[int], Example]]:
    """Return each ink with the ids of its samples."""
    with _open(name) as database, _decoding(name):
        by_ink: dict[str, dict[int, Symbol]] = {}
        for number, ink, label, strokes in database.execute("SELECT id, ink, label, strokes FROM samples ORDER BY id"):
            by_ink.setdefault(ink, {})[number] = Symbol(label, tuple(json.loads(strokes)))
        loaded = []
        for ink, symbols in by_ink.items():
            strokes, latex = database.execute("SELECT strokes, latex FROM inks WHERE digest = ?", (ink,)).fetchone()
            points = tuple(np.array(stroke, dtype=float).reshape(-1, 2) for stroke in json.loads(strokes))
            if any(max(symbol.strokes) >= len(points) for symbol in symbols.values()):
                raise IndexError(ink)
            if not all(isinstance(symbol.label, str) for symbol in symbols.values()):
                raise TypeError(ink)
            loaded.append((list(symbols), Example(points, tuple(symbols.values()), latex)))
        return loaded


def checked_symbols(example: Example) -> list[Symbol]:
    """Return an example's symbols as they are stored. Raises unless each has a label and strokes of the ink."""
    symbols = []
    for symbol in example.symbols:
        label = checked_label(symbol.label)
        if not symbol.strokes:
            raise HmmrecError(f"the symbol {label} has no strokes")
        for index, uses in Counter(symbol.strokes).items():
            if uses > 1 or not 0 <= index < len(example.strokes):
                cause = "is used twice" if uses > 1 else "does not exist"
                raise HmmrecError(f"stroke {index} of the symbol {label} {cause}")
        symbols.append(Symbol(label, tuple(sorted(symbol.strokes))))
    return symbols


def _sample_digests(strokes: Sequence[Points], symbols: Sequence[Symbol]) -> list[str]:
    """Return what each sample is known by: its points, and its turn among joined symbols with the same strokes."""
    digests, earlier = [], Counter[tuple[int, ...]]()
    for symbol in symbols:
        digests.append(_digest(_points_json(strokes[i] for i in symbol.strokes) + "+" * earlier[symbol.strokes]))
        earlier[symbol.strokes] += 1
    return digests


def _points_json(strokes: Iterable[Points]) -> str:
    return json.dumps([np.asarray(points, dtype=float).tolist() for points in strokes], separators=(",", ":"))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
