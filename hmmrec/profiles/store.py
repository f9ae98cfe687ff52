"""The store of writer profiles: raw ink with labels, which no change of model makes stale.

A profile is one SQLite file, whose transactions keep it whole under kills and under several writers.
"""

import hashlib
import json
import os
import re
import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hmmrec.errors import HmmrecError, NotationError
from hmmrec.ink.arrays import Points
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import Symbol
from hmmrec.notation.symbols import FUNCTION_NAMES, SYMBOLS, canonical

FORMAT_VERSION = 1
VERSION_KEY = "hmmrec_profile"
"""The key under which each line of an export gives its format's version."""
PARTLY_LABELLED = "(partly labelled)"
"""The label, in an export, of an ink whose whole formula is not known."""

_SUFFIX = ".sqlite3"
_NAME = re.compile(r"\w(?:[\w .-]{0,38}\w)?")
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)  # reserved on Windows
_COMMAND = re.compile(r"(?:\\not)?(\\[A-Za-z]{1,40})(\{[A-Za-z0-9]{1,20}\})?|\\[#$%&_|]|[^\s\\#$&^_~]")
_LOCK_WAIT_SECONDS = 60
_SCHEMA = (
    "CREATE TABLE inks (digest TEXT PRIMARY KEY, strokes TEXT NOT NULL, latex TEXT)",
    """CREATE TABLE samples (id INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT NOT NULL UNIQUE,
        ink TEXT NOT NULL REFERENCES inks, label TEXT NOT NULL, strokes TEXT NOT NULL)""",
    "CREATE INDEX samples_by_ink ON samples (ink)",
    "CREATE TABLE state (revision TEXT NOT NULL)",
    "INSERT INTO state VALUES ('')",
    f"PRAGMA user_version = {FORMAT_VERSION}",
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


def symbol_label(text: str) -> str | None:
    r"""Return the label of the one symbol that `text` names (``x``, ``\le``, ``\mathcal{A}``), or None."""
    text = text.strip().removesuffix("{}")
    for label in (canonical(text), text.replace(r"\mathds", r"\mathbb")):
        if label in SYMBOLS:
            return label
    match = _COMMAND.fullmatch(text)
    if not match or not text.isprintable():
        return None
    if match[2] and (canonical(match[1]) in SYMBOLS or match[1][1:] in FUNCTION_NAMES):
        return None  # applied to something, as in \hat{x}
    try:
        return text if parse_latex(text)[0][0] else None
    except NotationError:
        return None


def names() -> list[str]:
    """Return the names of all profiles, in order."""
    return sorted(path.stem for path in folder().glob("*" + _SUFFIX) if _is_name(path.stem))


def revision(name: str) -> str:
    """Return a text that changes whenever the profile does."""
    with _open(name) as database:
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
    """Return the same samples as `load_samples`, each within its whole ink."""
    return [example for _, example in _load(name)]


def add(name: str, examples: Iterable[Example]) -> list[int]:
    """Store all the examples or none, making the profile if need be, and return their samples' ids.

    Strokes that the profile has already keep their id and take the new label, so learning twice changes nothing.
    """
    checked = [(example, checked_symbols(example)) for example in examples]
    numbers = []
    with _open(name, write=True, create=True) as database:
        for example, symbols in checked:
            strokes = _points_json(example.strokes)
            ink = _digest(strokes)
            database.execute(
                "INSERT INTO inks VALUES (?, ?, ?) ON CONFLICT (digest) DO UPDATE SET latex = excluded.latex",
                (ink, strokes, example.latex),
            )
            digests = [_digest(_points_json(example.strokes[i] for i in symbol.strokes)) for symbol in symbols]
            claimed = {index for symbol in symbols for index in symbol.strokes}
            for digest, old in database.execute("SELECT digest, strokes FROM samples WHERE ink = ?", (ink,)).fetchall():
                if digest not in digests and claimed.intersection(json.loads(old)):  # the strokes were regrouped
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
    """Return a profile as JSON Lines, one ink to a line, which ``hmmrec adapt`` takes in again."""
    lines = []
    for example in load_examples(name):
        alone = len(example.symbols[0].strokes) == len(example.strokes)
        record = {
            VERSION_KEY: FORMAT_VERSION,
            "label": example.symbols[0].label if alone else example.latex or PARTLY_LABELLED,
            "symbols": [{"label": symbol.label, "strokes": symbol.strokes} for symbol in example.symbols],
            "strokes": [[{"x": x, "y": y} for x, y in points.tolist()] for points in example.strokes],
        }
        lines.append(json.dumps(record, separators=(",", ":")) + "\n")
    return "".join(lines)


def _is_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and not _DEVICE_NAME.fullmatch(name)


def _path(name: str, must_exist: bool) -> Path:
    check_name(name)
    path = folder() / (name + _SUFFIX)
    if must_exist and not os.path.isfile(path):
        raise UnknownProfileError(f"there is no profile {name}; 'hmmrec profiles list' names those that exist")
    return path


@contextmanager
def _open(name: str, write: bool = False, create: bool = False) -> Iterator[sqlite3.Connection]:
    """Yield a profile's database within one transaction."""
    path = _path(name, must_exist=not create)
    try:
        if create:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        with closing(sqlite3.connect(address, _LOCK_WAIT_SECONDS, isolation_level=None, uri=True)) as database:
            database.execute("PRAGMA secure_delete = ON")  # removed ink does not linger in the file
            is_new = _version(database) == 0  # also after a kill during the first write
            database.execute("BEGIN IMMEDIATE" if write or is_new else "BEGIN")
            version = _version(database)
            if version > FORMAT_VERSION:
                raise HmmrecError(f"{path}: the profile is from a newer hmmrec (format {version}); upgrade to use it")
            for statement in _SCHEMA if version == 0 else ():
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
    except (ValueError, TypeError, LookupError):
        raise HmmrecError(f"{path}: the profile is damaged") from None


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _load(name: str) -> list[tuple[list[int], Example]]:
    """Return each ink with the ids of its samples."""
    with _open(name) as database:
        by_ink: dict[str, dict[int, Symbol]] = {}
        for number, ink, label, strokes in database.execute("SELECT id, ink, label, strokes FROM samples ORDER BY id"):
            by_ink.setdefault(ink, {})[number] = Symbol(label, tuple(json.loads(strokes)))
        loaded = []
        for ink, symbols in by_ink.items():
            strokes, latex = database.execute("SELECT strokes, latex FROM inks WHERE digest = ?", (ink,)).fetchone()
            points = tuple(np.array(stroke, dtype=float).reshape(-1, 2) for stroke in json.loads(strokes))
            if any(max(symbol.strokes) >= len(points) for symbol in symbols.values()):
                raise IndexError(ink)
            loaded.append((list(symbols), Example(points, tuple(symbols.values()), latex)))
        return loaded


def checked_symbols(example: Example) -> list[Symbol]:
    """Return an example's symbols as they are stored. Raises unless each has a label and strokes of its own."""
    symbols = []
    free = set(range(len(example.strokes)))
    for symbol in example.symbols:
        label = symbol_label(symbol.label)
        if label is None:
            raise HmmrecError(f"the label {symbol.label[:60]} is not one character or LaTeX command")
        if not symbol.strokes:
            raise HmmrecError(f"the symbol {label} has no strokes")
        for index in symbol.strokes:
            if index not in free:
                cause = "is used twice" if 0 <= index < len(example.strokes) else "does not exist"
                raise HmmrecError(f"stroke {index} of the symbol {label} {cause}")
            free.remove(index)
        symbols.append(Symbol(label, tuple(sorted(symbol.strokes))))
    return symbols


def _points_json(strokes: Iterable[Points]) -> str:
    return json.dumps([np.asarray(points, dtype=float).tolist() for points in strokes], separators=(",", ":"))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
