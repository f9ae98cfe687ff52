"""Records in JSON Lines or a JSON array. These are corpora, so the size limit is on each record, not on the file."""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from hmmrec.errors import InkError
from hmmrec.formats.containers.json_document import parse_json
from hmmrec.formats.content import checked
from hmmrec.formats.corpus_files import BYTES_AS_TEXT, CorpusFile, numbered_lines, utf8
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import Refusal, check_bytes
from hmmrec.formats.readers.json_ink import read_json_value
from hmmrec.ink.ink import Ink

_LABEL_KEYS = ("normalizedLabel", "label", "latex", "truth")
_CHUNK = 2**20
_DEEPEST = 12  # objects within objects
_COMMENT = r"//[^\n]*+\n|/\*.*?\*/"
_FLAT = rf'[^{{}}"/]++|"(?:[^"\\]++|\\.)*+"|{_COMMENT}'
_OBJECT = reduce(lambda inner, _: rf"\{{(?:{_FLAT}|{inner})*+\}}", range(_DEEPEST), "(?!)")
_BETWEEN = rf"(?:[\s,\[\]\0\x1a\ufeff\xef\xbb\xbf]++|null|```\w*+|{_COMMENT}|#[^\n]*+\n)*+"  # with byte-order marks
_SKIPPED = rb"(?:\s++|(?://|#|```)[^\n]*+|/\*.*?\*/)*+"
_OBJECTS = re.compile(rb"%s(?:(\[)%s)?\{|[^\n<]*+\n\{" % (_SKIPPED, _SKIPPED), re.DOTALL)
_OVER_LINES = re.compile(rb"%s\{(?:[^\r\n]*[^\s}])?[ \t]*+[\r\n]%s[^{]" % (_SKIPPED, _SKIPPED), re.DOTALL)


@dataclass(frozen=True, slots=True)
class Record:
    """Where one record lies. data: its text, if the file cannot be entered in the middle."""

    path: str
    number: int
    start: int = 0
    length: int = 0
    data: bytes | None = None

    @property
    def source(self) -> str:
        return f"{self.path}:{self.number}"

    def value(self) -> Any:
        """Raises `InkError`."""
        with CorpusFile(self.source).refusing():
            if self.data is not None:
                return parse_json(self.data)
            with open(self.path, "rb") as stream:
                stream.seek(self.start)
                return parse_json(to_utf8(stream.read(self.length)).strip())

    def read(self) -> tuple[Ink, str, dict[str, Any]]:
        """Return its ink, its label and its other fields. Raises `InkError`."""
        fields = self.value()
        if not isinstance(fields, dict) or "strokes" not in fields:
            raise InkError(self.source, 'not a labelled sample: expected an object with "label" and "strokes"')
        label = fields.pop(next((key for key in _LABEL_KEYS if key in fields), "label"), None)
        if type(label) is int:  # a digit that passed through a spreadsheet or a data frame
            label = str(label)
        if not isinstance(label, str) or not label.strip():
            raise InkError(self.source, '"label" is missing, empty or not text')
        ink = checked(partial(read_json_value, fields.pop("strokes")), self.source)
        if isinstance(ink, InkError):
            raise ink
        return ink, label, fields


def has_keys(head: bytes, *keys: str) -> bool:
    """Tell whether a file begins with JSON objects, and one of these keys is in its head."""
    return any(f'"{key}"'.encode() in head for key in keys) and _OBJECTS.match(head) is not None


def holds_samples(file: CorpusFile) -> bool:
    """Tell whether a file seems to be JSON records that have both strokes and labels."""
    head = file.head()
    if not has_keys(head, "strokes"):
        return False
    if has_keys(head, *_LABEL_KEYS):
        return True
    try:  # the label may follow more points than the head holds
        first = next(find_records(file)).value()
    except InkError:
        return False
    return isinstance(first, dict) and not first.keys().isdisjoint(_LABEL_KEYS)


def find_records(file: CorpusFile) -> Iterator[Record]:
    """Yield at least one record, numbered by its line or by its place in the array. Raises `InkError`."""
    head, found = file.head(), False
    is_document = ((start := _OBJECTS.match(head)) and start[1]) or _OVER_LINES.match(head)
    with file.refusing(), file.text() as stream:
        can_seek = file.data is None and stream.encoding == BYTES_AS_TEXT
        for number, place, text in _objects(stream) if is_document else _lines(stream):
            found = True
            yield Record(file.path, number, place, len(text), None if can_seek else utf8(text, stream).strip())
        if not found:
            raise Refusal("the file is empty")


def _lines(stream: io.TextIOWrapper) -> Iterator[tuple[int, int, str]]:
    place = 0
    for number, line in numbered_lines(stream):
        if line.startswith("{") or (
            (text := utf8(line, stream).strip()) and not text.startswith((b"//", b"#", b"```"))
        ):
            yield number, place, line
        place += len(line)


def _objects(stream: io.TextIOWrapper) -> Iterator[tuple[int, int, str]]:
    """Yield the outermost objects without parsing them. From a damaged one on, all is one last piece."""
    between, whole = re.compile(_BETWEEN, re.DOTALL), re.compile(_OBJECT, re.DOTALL)
    text, passed, end, number = "", 0, 0, 1
    while True:
        start = gap.end() if (gap := between.match(text, end)) else end
        if match := whole.match(text, start):
            yield number, passed + start, match[0]
            number, end = number + 1, match.end()
            continue
        check_bytes(len(text) - end, f"in record {number}, or its braces do not match")
        if not (more := stream.read(max(_CHUNK, len(text) - end))):
            if start < len(text):
                yield number, passed + start, text[start:]
            return
        text, passed, end = text[end:] + more, passed + end, 0


def read_labelled(path: str | os.PathLike[str]) -> Iterator[tuple[Ink, dict[str, Any]] | InkError]:
    """Yield each record's ink, named ``path:number``, with its other fields; ``label`` is always text."""
    try:
        for record in find_records(CorpusFile.at(os.fspath(path))):
            try:
                ink, label, fields = record.read()
            except InkError as error:
                yield error
            else:
                yield ink, {**fields, "label": label}
    except InkError as error:
        yield error
