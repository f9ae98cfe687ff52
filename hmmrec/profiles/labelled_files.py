"""Reading what a profile can learn from: labelled corpora, and exported profiles."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.formats.corpus import Labelled, find_samples
from hmmrec.formats.inputs import STANDARD_INPUT, load
from hmmrec.ink.ink import Ink
from hmmrec.notation.labels import symbol_label
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.profiles import store
from hmmrec.profiles.lessons import Lesson
from hmmrec.profiles.store import Example
from hmmrec.storage.atomic_writes import write_atomically

_LONGEST_LINE = 2**24
_KEY = store.VERSION_KEY.encode()

Aligner = Callable[[Ink, str], Layout]
"""Finds the strokes of each symbol of a formula, or raises `NotationError`."""


def read_examples(paths: Iterable[str], align: Aligner) -> Iterator[Example | Lesson | InkError]:
    """Yield each labelled ink in the files and folders, and each lesson of an export, or why it is refused."""
    for path in paths:
        try:
            data = load(path) if path == STANDARD_INPUT or _has_lessons(path) else None
        except InkError as error:
            yield error
            continue
        if data is None:
            yield from _corpus_examples(path, align)
            continue
        lines = data.splitlines(keepends=True)
        yield from (_lesson(line, f"{path}:{n}") for n, line in enumerate(lines, 1) if _is_lesson(line))
        rest = b"".join(b"\n" if _is_lesson(line) else line for line in lines)
        if rest.strip() or rest == data:
            yield from _copied_examples(rest, path, align)


def _is_lesson(line: bytes) -> bool:
    try:
        record = json.loads(line) if _KEY in line else None
    except (ValueError, RecursionError):  # the reader of labelled ink says why
        return False
    return isinstance(record, dict) and record.get(store.VERSION_KEY) == store.FORMAT_VERSION and "label" not in record


def _has_lessons(path: str) -> bool:
    try:
        if not os.path.isfile(path):  # a pipe cannot be read twice
            return False
        with open(path, "rb") as lines:
            first = lines.readline(_LONGEST_LINE)
            return _KEY in first and any(map(_is_lesson, chain([first], lines)))
    except OSError:  # reading it will say why
        return False


def _lesson(line: bytes, source: str) -> Lesson | InkError:
    try:
        return Lesson.from_json(json.loads(line))
    except (ValueError, TypeError, LookupError, RecursionError, HmmrecError) as error:
        return InkError(source, f"not a word or a picture of an exported profile: {error}")


def _copied_examples(data: bytes, path: str, align: Aligner) -> Iterator[Example | InkError]:
    with tempfile.TemporaryDirectory() as folder:  # the readers of labels take paths
        write_atomically(copy := str(Path(folder, "input")), data)
        for result in _corpus_examples(copy, align):
            yield InkError(result.source.replace(copy, path), result.reason) if isinstance(result, InkError) else result


def _corpus_examples(path: str, align: Aligner) -> Iterator[Example | InkError]:
    sample = None
    for sample in find_samples(path):
        try:
            yield sample if isinstance(sample, InkError) else _labelled_example(sample.load(), align)
        except InkError as error:
            yield error
    if sample is None:
        yield InkError(
            path, "no labelled ink: expected annotated InkML, JSON of labels and strokes, or a table of LaTeX"
        )


def _labelled_example(labelled: Labelled, align: Aligner) -> Example:
    ink, label, fields = labelled.ink, labelled.latex, labelled.fields
    if fields.get(store.VERSION_KEY, store.FORMAT_VERSION) not in range(1, store.FORMAT_VERSION + 1):
        raise InkError(ink.source, "exported in a format that this hmmrec does not know; upgrade to use it")
    if labelled.layout:
        return _example(ink, labelled.layout.symbols, label)
    if fields.get("symbols"):
        return _example(ink, _symbols(ink, fields["symbols"]), None if label == store.PARTLY_LABELLED else label)
    if symbol_label(label):
        return _example(ink, [Symbol(label, tuple(range(len(ink.strokes))))], None)
    return _aligned(ink, label, align)


def _symbols(ink: Ink, entries: Any) -> list[Symbol]:
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict)
        and type(entry.get("label")) in (str, int)
        and isinstance(entry.get("strokes"), list)
        and all(type(number) is int for number in entry["strokes"])
        for entry in entries
    ):
        raise InkError(ink.source, '"symbols" must be a list of objects with a "label" and the numbers of "strokes"')
    return [Symbol(str(entry["label"]), tuple(entry["strokes"])) for entry in entries]


def _aligned(ink: Ink, label: str, align: Aligner) -> Example:
    try:
        grid = parse_latex(label)
    except NotationError as error:
        raise InkError(ink.source, f"the label is not well-formed LaTeX: {error}") from None
    labels = [node.label for line in grid for cell in line for node in cell]
    if not labels or any(own and own not in SYMBOLS and not symbol_label(own) for own in labels):
        raise InkError(ink.source, f"the label {label[:60]} is neither one symbol nor a formula of symbols")
    try:
        return _example(ink, align(ink, label).symbols, grid_to_latex(grid))
    except NotationError as error:
        raise InkError(ink.source, f'{error}; to say which strokes draw which symbol, add "symbols"') from None


def _example(ink: Ink, symbols: Iterable[Symbol], latex: str | None) -> Example:
    latex = latex and latex.encode("utf-8", "replace").decode()
    example = Example(tuple(stroke.points for stroke in ink.strokes), tuple(symbols), latex)
    try:
        store.checked_symbols(example)
    except HmmrecError as error:
        raise InkError(ink.source, str(error)) from None
    return example
