"""Scoring one file of pages, from a ready prediction or by converting it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hmmrec.errors import InkError
from hmmrec.evaluation.entries import Entry
from hmmrec.evaluation.pages.matching import PageScore, score_page
from hmmrec.evaluation.scoring import MISSING, Skipped
from hmmrec.formats.corpus import Sample

if TYPE_CHECKING:
    from hmmrec.recognizer import Recognizer


@dataclass(frozen=True)
class PageResult:
    """How one file was read. truth, prediction: Markdown. problem: why there is no prediction."""

    name: str
    source: str
    truth: str
    prediction: str | None
    score: PageScore
    problem: str | None = None
    _ink: Sample | None = field(default=None, repr=False)


def score_prediction(entries: tuple[Entry, Entry | None]) -> PageResult | Skipped:
    """Score a truth against its ready prediction."""
    entry, predicted = entries
    return scored(entry, lambda: predicted.markdown() if predicted else None)


def score_conversion(entry: Entry, load: Callable[[], "Recognizer"]) -> PageResult | Skipped:
    """Score a truth against what `convert` makes of its file. A file that cannot be converted is wholly wrong."""
    from hmmrec.conversion.document import read_document

    recognizer, sample, skipped = load(), entry.sample, unconvertible(entry)
    if skipped:
        return skipped
    assert sample
    file = sample.file
    return scored(entry, lambda: read_document(recognizer, (file.data or file.path) if file else sample.ink()).markdown)


def unconvertible(entry: Entry) -> Skipped | None:
    if entry.sample and entry.has_ink:
        return None
    return Skipped("/".join(entry.key), entry.source, entry.fault or "has no picture or ink file to convert")


def scored(entry: Entry, predict: Callable[[], str | None]) -> PageResult | Skipped:
    """predict: returns the Markdown, or raises `InkError`."""
    name = "/".join(entry.key)
    try:
        truth = entry.markdown()
    except InkError as error:
        return Skipped(name, entry.source, error.reason)
    if not truth.strip():
        return Skipped(name, entry.source, "the transcription is empty")
    try:
        prediction = predict()
        problem = MISSING if prediction is None else None
    except InkError as error:
        prediction, problem = None, str(error)
    ink = entry.sample if entry.has_ink else None
    return PageResult(name, entry.source, truth, prediction, score_page(truth, prediction or ""), problem, ink)
