"""Scoring a whole corpus."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import NamedTuple

from hmmrec.batch.processes import ordered_map, shared_recognizer
from hmmrec.errors import HmmrecError, InkError
from hmmrec.evaluation.entries import Entry
from hmmrec.evaluation.finding import find_predictions, find_truths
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
_FORMS = "annotated InkML, .lg files, JSON of labels and strokes, a table of names and LaTeX, or inks with label files"


class Settings(NamedTuple):
    """The arguments of a `Recognizer`."""

    model: str | None = None
    vocabulary: str = "all"
    profile: str | None = None


class Corpus(NamedTuple):
    """The truths or the predictions under one path."""

    path: str
    entries: list[Entry]

    @classmethod
    def of_truths(cls, path: str | os.PathLike[str]) -> "Corpus":
        """Raises `HmmrecError`."""
        return cls(os.fspath(path), find_truths(os.fspath(path)))

    @classmethod
    def of_predictions(cls, path: str | os.PathLike[str] | None) -> "Corpus | None":
        """Raises `HmmrecError`."""
        return None if path is None else cls(os.fspath(path), find_predictions(os.fspath(path)))

    def checksum(self) -> str:
        return hashlib.sha256(b"".join(sorted(entry.digest() for entry in self.entries))).hexdigest()[:12]

    def is_one_file(self) -> bool:
        return [entry.source for entry in self.entries] == [self.path]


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
        raise InkError(truth.path, f"no truths: expected {_FORMS}")
    truths = without_repeats(truth.entries)
    unpaired: list[Entry] = []
    paired: list[Entry | None] = []
    if predictions is None:
        if not any(entry.has_ink for entry in truths):
            first = truths[0]
            if first.fault:
                raise InkError(first.source, first.fault)
            cause = f" ({first.sample.fault})" if first.sample else ""
            raise InkError(truth.path, f"holds no ink to decode{cause}, so it needs predictions (--predictions)")
        stream, provenance = _decoded(truths, settings, nbest, jobs)
    else:
        if settings != Settings():
            raise HmmrecError("a model, vocabulary or profile has no effect on ready predictions")
        alone = truth.is_one_file() and predictions.is_one_file()  # two named files are meant for each other
        paired, unpaired = ([predictions.entries[0]], []) if alone else pair(truths, predictions.entries)
        if not any(paired):
            raise InkError(predictions.path, _mismatch(truths, predictions.entries))
        stream = ordered_map(partial(score_prediction, nbest=nbest), zip(truths, paired, strict=True), jobs)
        provenance = {"model": f"predictions-{predictions.checksum()}"}
    with contextlib.closing(stream):
        outcomes = list(progress(stream, len(truths)))
    if any(isinstance(outcome, FileResult) and outcome._has_tree for outcome in outcomes):
        # One file without its MathML must not cost a corpus such as CROHME's its official metric.
        outcomes = [
            Skipped(each.name, each.source, each._lacks) if isinstance(each, FileResult) and each._lacks else each
            for each in outcomes
        ]
    scored = tuple(outcome for outcome in outcomes if isinstance(outcome, FileResult))
    has_strokes = all(result._strokes for result in scored)
    return Evaluation(
        scored,
        tuple(outcome for outcome in outcomes if isinstance(outcome, Skipped)),
        tuple(entry.source for entry in unpaired),
        METRICS if has_strokes else (TOKENS, SYMBOL_GRAPH, LENIENT),
        nbest,
        {**provenance, "corpus": truth.checksum(), "files": str(len(scored))},
    )


def _mismatch(truths: list[Entry], predictions: list[Entry]) -> str:
    if not predictions:
        return "no predictions: expected InkML, .lg or .tex files, a table of names and LaTeX, or JSON from 'decode'"
    prediction, truth = ("/".join(entries[0].key) for entries in (predictions, truths))
    cause = f" ({predictions[0].fault})" if predictions[0].fault else ""
    examples = f"the first prediction is {prediction!r}{cause}, and the first truth {truth!r}"
    return f"no prediction has the name of a truth: {examples}"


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
