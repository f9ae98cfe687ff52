"""Scoring readings against truths as CROHME does, and showing where the errors are."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hmmrec.evaluation.pages.result import PageEvaluation
    from hmmrec.evaluation.result import Evaluation


def evaluate(
    truth: str | os.PathLike[str],
    predictions: str | os.PathLike[str] | None = None,
    *,
    nbest: int = 1,
    model: str | os.PathLike[str] | None = None,
    vocabulary: str | os.PathLike[str] = "all",
    profile: str | None = None,
    jobs: int = 1,
    pages: bool = False,
    answers: int | None = None,
) -> "Evaluation | PageEvaluation":
    """Score predictions, or else a model's readings, against a truth. Raises `HmmrecError`.

    truth: a file or a folder of annotated InkML, label graphs, JSON of labels and strokes, or pictures or ink files
        with their LaTeX in a table or in files of the same stem. Files with their transcriptions in Markdown
        beside them are converted, and scored as pages.
    predictions: a file or folder of InkML, label graphs, Markdown, a table of names and LaTeX, or
        what ``decode`` writes.
    nbest: how many readings of each expression count for the top-n rates.
    model, vocabulary, profile: as for `Recognizer`, when there are no predictions.
    jobs: how many processes to use.
    pages: score the files as pages, whatever their truths hold.
    answers: read each writer's pages as one document, and answer so many of its questions from the truth.

    ``print`` the result for a table. Its ``summary()`` has the rates, and its ``results`` each file's errors.
    """
    from hmmrec.evaluation.run import Corpus, Settings, run

    settings = Settings(None if model is None else os.fspath(model), os.fspath(vocabulary), profile)
    truths = Corpus.of_truths(truth, pages)
    return run(truths, Corpus.of_predictions(predictions, truths.pages), settings, nbest, jobs, answers=answers)
