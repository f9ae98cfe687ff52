"""Finding transcribed pages: files of any input format, each with Markdown of the same stem beside it."""

import os
from dataclasses import dataclass
from pathlib import Path

from hmmrec.errors import InkError
from hmmrec.evaluation.pages.finding import find_corpus, writer_of
from hmmrec.training.corpora.cache import corpus_files


@dataclass(frozen=True)
class Transcribed:
    """A file of one page or more, and what it says."""

    path: Path
    markdown: str

    @property
    def writer(self) -> str:
        return writer_of(self.path)


def transcribed_pages(corpus: str | os.PathLike[str], skipped: list[InkError]) -> list[Transcribed] | None:
    """Return the pages of a corpus, or None if `evaluate` would not score it as pages either."""
    files = corpus_files([corpus])
    if not any(path.with_suffix(suffix).is_file() for path in files for suffix in (".md", ".MD")):
        return None
    try:
        entries, are_pages = find_corpus(os.fspath(corpus), False)
    except InkError:
        return None
    if not (are_pages and any(entry.has_ink for entry in entries)):
        return None
    pages = []
    for entry in entries:
        try:
            if not (entry.has_ink and entry.sample and entry.sample.file):
                raise InkError(entry.source, entry.fault or "has no picture or ink file beside it")
            if not (markdown := entry.markdown()).strip():
                raise InkError(entry.source, "the transcription is empty")
            pages.append(Transcribed(Path(entry.sample.file.path), markdown))
        except InkError as error:
            skipped.append(error)
    return pages
