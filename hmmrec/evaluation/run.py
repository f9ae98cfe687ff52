"""Scoring a whole corpus."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import NamedTuple

from hmmrec.batch.processes import ordered_map, shared_recognizer
from hmmrec.errors import HmmrecError, InkError
from hmmrec.evaluation.entries import INKML, SAMPLES, Entry, find_entries
from hmmrec.evaluation.pairing import pair, without_repeats
from hmmrec.evaluation.result import Evaluation
from hmmrec.evaluation.scoring import (
    LENIENT,
    METRICS,
    SYMBOL_GRAPH,
    TOKENS,
    FileResult,
    Skipped,
    score_decoding,
    score_prediction,
)

Outcome = FileResult | Skipped


class Settings(NamedTuple):
    """The arguments of a `Recognizer`."""

    model: str | None = None
    vocabulary: str = "all"
    profile: str | None = None


class Corpus(NamedTuple):
    """The truths or the predictions under one path."""

    path: str
    entries: list[Entry]

    def checksum(self) -> str:
        return hashlib.sha256(b"".join(sorted(entry.digest() for entry in self.entries))).hexdigest()[:12]

    def is_one_file(self) -> bool:
        return [entry.source for entry in self.entries] == [self.path]


def find(path: str | os.PathLike[str]) -> Corpus:
    """Return what a file or folder holds. Raises `HmmrecError`."""
    return Corpus(os.fspath(path), find_entries(os.fspath(path)))


def run(
    truth: Corpus,
    predictions: Corpus | None,
    settings: Settings,
    nbest: int = 1,
    jobs: int = 1,
    progress: Callable[[Iterable[Outcome], int], Iterable[Outcome]] = lambda outcomes, _: outcomes,
) -> Evaluation:
    """Score every truth. `progress` may wrap the stream of outcomes, and is told their number."""
    for name, value in (("nbest", nbest), ("jobs", jobs)):
        if not isinstance(value, int) or value < 1:
            raise HmmrecError(f"{name} must be a whole number from 1 up, not {value!r}")
    if not truth.entries:
        raise InkError(truth.path, "no truths: expected annotated InkML, .lg files, name<TAB>latex lines or JSON Lines")
    truths = without_repeats(truth.entries)
    unpaired: list[Entry] = []
    paired: list[Entry | None] = []
    if predictions is None:
        if not any(entry.form in (INKML, SAMPLES) for entry in truths):
            raise InkError(truth.path, "holds no ink to decode, so it needs predictions (--predictions)")
        stream, provenance = _decoded(truths, settings, nbest, jobs)
    else:
        if settings != Settings():
            raise HmmrecError("a model, vocabulary or profile has no effect on ready predictions")
        alone = truth.is_one_file() and predictions.is_one_file()  # two named files are meant for each other
        paired, unpaired = ([predictions.entries[0]], []) if alone else pair(truths, predictions.entries)
        stream = ordered_map(partial(score_prediction, nbest=nbest), zip(truths, paired, strict=True), jobs)
        provenance = {"model": f"predictions-{predictions.checksum()}"}
    with contextlib.closing(stream):
        outcomes = list(progress(stream, len(truths)))
    scored = [index for index, outcome in enumerate(outcomes) if isinstance(outcome, FileResult)]
    compared = [entries[index] for entries in (truths, paired) if entries for index in scored]
    has_strokes = all(entry.has_strokes for entry in compared if entry)
    return Evaluation(
        tuple(outcome for outcome in outcomes if isinstance(outcome, FileResult)),
        tuple(outcome for outcome in outcomes if isinstance(outcome, Skipped)),
        tuple(entry.source for entry in unpaired),
        METRICS if has_strokes else (TOKENS, SYMBOL_GRAPH, LENIENT),
        nbest,
        {**provenance, "corpus": truth.checksum(), "files": str(len(scored))},
    )


def _decoded(
    truths: list[Entry], settings: Settings, nbest: int, jobs: int
) -> tuple[Generator[Outcome, None, None], dict[str, str]]:
    from hmmrec.recognizer import Recognizer

    recognizer = Recognizer(*settings)  # not the shared one, which would miss a change to the model or the profile
    load = partial(shared_recognizer, *settings) if jobs > 1 and len(truths) > 1 else lambda: recognizer
    provenance = {
        "model": f"{recognizer.name}-{recognizer.checksum}",
        "vocabulary": os.path.basename(settings.vocabulary),
        **({"profile": settings.profile} if settings.profile else {}),
    }
    return ordered_map(partial(score_decoding, load=load, nbest=nbest), truths, jobs), provenance
