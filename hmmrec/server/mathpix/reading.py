"""The reading step of Mathpix's routes: from strokes or a file to formulas."""

from dataclasses import dataclass, field
from typing import Any

from hmmrec.errors import InkError
from hmmrec.formats import from_points, read_bytes
from hmmrec.recognizer import Recognizer
from hmmrec.search.hypothesis import Hypothesis
from hmmrec.server.refusals import Refused

MOST_PAGES = 20


@dataclass(frozen=True)
class Transcript:
    """The formulas in reading order, and a line for each part of the input that was not read."""

    formulas: list[Hypothesis]
    faults: list[str] = field(default_factory=list)


def read_strokes(recognizer: Recognizer, strokes: Any) -> Transcript:
    try:
        return Transcript(recognizer.recognize(from_points(strokes)))
    except InkError as error:
        raise Refused("strokes_syntax_error", error.reason) from None


def read_file(recognizer: Recognizer, data: bytes) -> Transcript:
    """Read each page or ink of a file as one formula. Raises if none can be read."""
    formulas, faults = [], []
    for count, ink in enumerate(read_bytes(data, "file")):
        if count == MOST_PAGES:
            faults.append(f"file: only the first {MOST_PAGES} pages or inks are read")
            break
        try:
            if isinstance(ink, InkError):
                raise ink
            formulas += recognizer.recognize(ink)
        except InkError as error:
            faults.append(str(error))
    if not formulas:
        raise Refused("image_decode_error", faults[0])
    return Transcript(formulas, faults)
