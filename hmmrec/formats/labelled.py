"""Labelled samples in JSON Lines. These are corpora, so the size limit applies to each line and not to the file."""

import io
import os
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from hmmrec.errors import InkError
from hmmrec.formats.content import checked
from hmmrec.formats.encoding import to_utf8, wide_encoding
from hmmrec.formats.json_document import parse_json
from hmmrec.formats.json_ink import read_json_value
from hmmrec.formats.limits import MAX_BYTES, Refusal, check_bytes
from hmmrec.ink.ink import Ink


def read_labelled(path: str | os.PathLike[str]) -> Iterator[tuple[Ink, dict[str, Any]] | InkError]:
    """Yield each line's ink, named ``path:line``, with the record's other fields; ``label`` is always text."""
    source, found = os.fspath(path), False
    try:
        with open(source, "rb") as stream:
            for number, line in enumerate(_lines(stream), 1):
                check_bytes(len(line), f"in line {number}")
                if (line := to_utf8(line).strip()) and not line.startswith((b"//", b"#")):
                    found = True
                    yield _sample(line, f"{source}:{number}")
        if not found:
            raise Refusal("the file is empty")
    except OSError as error:
        yield InkError(source, f"cannot be read: {error.strerror}")
    except Refusal as refusal:
        yield InkError(source, str(refusal))


def _lines(stream: io.BufferedReader) -> Iterator[bytes]:
    codec = wide_encoding(stream.peek(4)[:4])
    # Latin-1 passes bytes through, so that each line's encoding is judged alone.
    text: IO[str] = io.TextIOWrapper(stream, codec or "latin-1", "replace")
    with text:
        for line in iter(partial(text.readline, MAX_BYTES + 1), ""):
            yield line.encode("utf-8" if codec else "latin-1")


def _sample(line: bytes, source: str) -> tuple[Ink, dict[str, Any]] | InkError:
    try:
        record = parse_json(line)
    except Refusal as refusal:
        return InkError(source, str(refusal))
    if not isinstance(record, dict) or "strokes" not in record:
        return InkError(source, 'not a labelled sample: expected an object with "label" and "strokes"')
    if type(record.get("label")) is int:  # a digit that passed through a spreadsheet or a data frame
        record["label"] = str(record["label"])
    if not isinstance(record.get("label"), str) or not record["label"].strip():
        return InkError(source, '"label" is missing, empty or not text')
    ink = checked(partial(read_json_value, record.pop("strokes")), source)
    return ink if isinstance(ink, InkError) else (ink, record)
