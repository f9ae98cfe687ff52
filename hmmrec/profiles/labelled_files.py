"""Reading what a profile can learn from: annotated InkML, labelled JSON Lines, and exported profiles."""

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.formats import read_labelled
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.formats.atomic_writes import write_atomically
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.inputs import STANDARD_INPUT, File, find_files, load
from hmmrec.ink.ink import Ink
from hmmrec.notation.labels import symbol_label
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex, to_latex
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.profiles import store
from hmmrec.profiles.store import Example

Decoder = Callable[[Ink], list[Layout]]
"""Gives the readings of an ink, best first."""

_JSON_LINES = re.compile(rb"(?:\s++|(?://|#)[^\n]*+)*+\{")
_HEAD = 2**16


def read_examples(paths: Iterable[str], decode: Decoder) -> Iterator[Example | InkError]:
    """Yield each labelled ink in the files and folders, or why it is refused.

    decode: used only to find the symbols of a formula that comes without them.
    """
    for file in find_files(paths):
        try:
            if file.path != STANDARD_INPUT:
                yield from _file_examples(file, decode)
                continue
            with tempfile.TemporaryDirectory() as folder:  # the readers of labels take paths
                copy = str(Path(folder, "input"))
                write_atomically(copy, load(STANDARD_INPUT))
                for result in _file_examples(File(copy, file.name), decode):
                    if isinstance(result, InkError):
                        result = InkError(result.source.replace(copy, file.path), result.reason)
                    yield result
        except InkError as error:
            yield error


def _file_examples(file: File, decode: Decoder) -> Iterator[Example | InkError]:
    try:
        if file.fault:
            raise InkError(file.path, file.fault)
        head = to_utf8(load(file.path)[:_HEAD])
        if not _JSON_LINES.match(head):
            if head.strip() and not head.lstrip().startswith(b"<"):
                raise InkError(file.path, 'no labels: expected annotated InkML, or JSON Lines of "label" and "strokes"')
            ink, layout = read_annotated(file.path)
            yield _example(ink, layout.symbols, to_latex(layout))
            return
    except InkError as error:
        yield error
        return
    except HmmrecError as error:
        yield InkError(file.path, str(error))
        return
    found = False
    for item in read_labelled(file.path):
        source = item.source if isinstance(item, InkError) else item[0].source
        if file.only is None or source == f"{file.path}:{file.only}":
            found = True
            yield item if isinstance(item, InkError) else _record_example(*item, decode)
    if not found:
        yield InkError(file.path, f"no ink has the number {file.only}")


def _record_example(ink: Ink, record: dict[str, Any], decode: Decoder) -> Example | InkError:
    label, version = record["label"], record.get(store.VERSION_KEY, store.FORMAT_VERSION)
    try:
        if version not in range(1, store.FORMAT_VERSION + 1):
            raise InkError(ink.source, "exported in a format that this hmmrec does not know; upgrade to use it")
        if record.get("symbols"):
            return _example(ink, _symbols(ink, record["symbols"]), None if label == store.PARTLY_LABELLED else label)
        if symbol_label(label):
            return _example(ink, [Symbol(label, tuple(range(len(ink.strokes))))], None)
        return _aligned(ink, label, decode)
    except InkError as error:
        return error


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


def _aligned(ink: Ink, label: str, decode: Decoder) -> Example:
    """Find the symbols of a formula in the reading that spells it."""
    try:
        grid = parse_latex(label)
        wanted = grid_to_latex(grid)
    except NotationError as error:
        raise InkError(ink.source, f"the label is not well-formed LaTeX: {error}") from None
    readings = decode(ink)
    for layout in readings:
        if grid_to_latex(parse_latex(to_latex(layout))) == wanted:
            return _example(ink, layout.symbols, wanted)
    labels = [node.label for line in grid for cell in line for node in cell]
    if not labels or any(own and not symbol_label(own) for own in labels):
        raise InkError(ink.source, f"the label {label[:60]} is neither one symbol nor a formula of symbols")
    raise InkError(
        ink.source,
        f"the label is none of the {len(readings)} best readings (the first is {to_latex(readings[0])}), so it is "
        'not known which strokes draw which symbol: add "symbols"',
    )


def _example(ink: Ink, symbols: Iterable[Symbol], latex: str | None) -> Example:
    latex = latex and latex.encode("utf-8", "replace").decode()
    example = Example(tuple(stroke.points for stroke in ink.strokes), tuple(symbols), latex)
    try:
        store.checked_symbols(example)
    except HmmrecError as error:
        raise InkError(ink.source, str(error)) from None
    return example
