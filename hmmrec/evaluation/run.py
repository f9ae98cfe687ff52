"""Scoring a whole corpus."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from hmmrec.batch.processes import ordered_map, shared_recognizer
from hmmrec.errors import HmmrecError, InkError
from hmmrec.evaluation.entries import Entry
from hmmrec.evaluation.finding import find_predictions
from hmmrec.evaluation.pages import scoring as page_scoring
from hmmrec.evaluation.pages.finding import find_corpus, writer_of
from hmmrec.evaluation.pages.result import PageEvaluation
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

if TYPE_CHECKING:
    from hmmrec.recognizer import Recognizer

_FORMS = "annotated InkML, .lg files, JSON of labels and strokes, a table of names and LaTeX, or inks with label files"


class Settings(NamedTuple):
    """The arguments of a `Recognizer`."""

    model: str | None = None
    vocabulary: str = "all"
    profile: str | None = None


class Corpus(NamedTuple):
    """The truths or the predictions under one path. pages: they are scored as pages."""

    path: str
    entries: list[Entry]
    pages: bool = False

    @classmethod
    def of_truths(cls, path: str | os.PathLike[str], pages: bool = False) -> "Corpus":
        """Raises `HmmrecError`."""
        return cls(os.fspath(path), *find_corpus(os.fspath(path), pages))

    @classmethod
    def of_predictions(cls, path: str | os.PathLike[str] | None, pages: bool = False) -> "Corpus | None":
        """Raises `HmmrecError`."""
        return None if path is None else cls(os.fspath(path), find_predictions(os.fspath(path), pages), pages)

    def checksum(self) -> str:
        return hashlib.sha256(b"".join(sorted(entry.digest() for entry in self.entries))).hexdigest()[:12]

    def is_one_file(self) -> bool:
        return len(self.entries) == 1 and self.path in (
            self.entries[0].files if self.pages else [self.entries[0].source]
        )


def run(
    truth: Corpus,
    predictions: Corpus | None,
    settings: Settings,
    nbest: int = 1,
    jobs: int = 1,
    progress: Callable[[Iterable[Any], int], Iterable[Any]] = lambda outcomes, _: outcomes,
    answers: int | None = None,
) -> Evaluation | PageEvaluation:
    """Score every truth. `progress` may wrap the stream of outcomes, and is told their number.

    answers: read each writer's pages as one document, and answer so many of its questions from the truth.
    """
    for name, value in (("nbest", nbest), ("jobs", jobs)):
        if not isinstance(value, int) or value < 1:
            raise HmmrecError(f"{name} must be a whole number from 1 up, not {value!r}")
    if truth.pages and nbest > 1:
        raise HmmrecError("a page has one reading, so nbest is for formulas only")
    if answers is not None and (predictions or not truth.pages):
        raise HmmrecError("answers are for pages that are converted here, not for formulas or ready predictions")
    if answers is not None and (not isinstance(answers, int) or answers < 0):
        raise HmmrecError(f"answers must be a whole number from 0 up, not {answers!r}")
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
        load, provenance = _recognizer(settings, is_shared=jobs > 1 and len(truths) > 1)
        score = page_scoring.score_conversion if truth.pages else partial(score_decoding, nbest=nbest)
        if answers is None:
            stream = ordered_map(partial(score, load=load), truths, jobs)
        else:
            stream, provenance = _by_writer(truths, load, answers, jobs), provenance | {"answers": str(answers)}
    else:
        if settings != Settings():
            raise HmmrecError("a model, vocabulary or profile has no effect on ready predictions")
        alone = truth.is_one_file() and predictions.is_one_file()  # two named files are meant for each other
        paired, unpaired = ([predictions.entries[0]], []) if alone else pair(truths, predictions.entries)
        if not any(paired):
            raise InkError(predictions.path, _mismatch(truths, predictions.entries))
        compare = page_scoring.score_prediction if truth.pages else partial(score_prediction, nbest=nbest)
        stream = ordered_map(compare, zip(truths, paired, strict=True), jobs)
        provenance = {"model": f"predictions-{predictions.checksum()}"}
    with contextlib.closing(stream):
        outcomes = list(progress(stream, len(truths)))
    if any(isinstance(outcome, FileResult) and outcome._has_tree for outcome in outcomes):
        # One file without its MathML must not cost a corpus such as CROHME's its official metric.
        outcomes = [
            Skipped(each.name, each.source, each._lacks) if isinstance(each, FileResult) and each._lacks else each
            for each in outcomes
        ]
    scored = tuple(outcome for outcome in outcomes if not isinstance(outcome, Skipped))
    skipped = tuple(outcome for outcome in outcomes if isinstance(outcome, Skipped))
    sources = tuple(entry.source for entry in unpaired)
    provenance |= {"corpus": truth.checksum(), "files": str(len(scored))}
    if truth.pages:
        return PageEvaluation(scored, skipped, sources, provenance)
    metrics = METRICS if all(result._strokes for result in scored) else (TOKENS, SYMBOL_GRAPH, LENIENT)
    return Evaluation(scored, skipped, sources, metrics, nbest, provenance)


def _by_writer(truths: list[Entry], load: Callable[[], "Recognizer"], answers: int, jobs: int) -> Generator:
    from hmmrec.evaluation.pages.answering import score_writer

    writers: dict[str, list[Entry]] = {}
    for entry in truths:
        writers.setdefault(writer_of(entry.source), []).append(entry)
    with contextlib.closing(
        ordered_map(partial(score_writer, load=load, answers=answers), writers.values(), jobs)
    ) as scores:
        for outcomes in scores:
            yield from outcomes


def _mismatch(truths: list[Entry], predictions: list[Entry]) -> str:
    if not predictions:
        return (
            "no predictions: expected InkML, .lg, .tex or .md files, a table of names and LaTeX, or JSON from 'decode'"
        )
    prediction, truth = ("/".join(entries[0].key) for entries in (predictions, truths))
    cause = f" ({predictions[0].fault})" if predictions[0].fault else ""
    examples = f"the first prediction is {prediction!r}{cause}, and the first truth {truth!r}"
    return f"no prediction has the name of a truth: {examples}"


def _recognizer(settings: Settings, is_shared: bool) -> tuple[Callable[[], "Recognizer"], dict[str, str]]:
    """Return what gives the recognizer, in other processes too if it `is_shared`, and what a signature says of it."""
    from hmmrec.recognizer import Recognizer

    recognizer = Recognizer(*settings)  # not the shared one, which would miss a change to the model or the profile
    load = partial(shared_recognizer, *settings) if is_shared else lambda: recognizer
    provenance = {
        "model": f"{recognizer.name}-{recognizer.checksum}",
        "vocabulary": os.path.basename(settings.vocabulary),
        **({"profile": settings.profile} if settings.profile else {}),
    }
    return load, provenance
