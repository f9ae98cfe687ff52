"""Finding transcribed pages: files of any input format, each with Markdown of the same stem beside it."""

import os
from dataclasses import dataclass
from pathlib import Path

from hmmrec.errors import InkError
from hmmrec.evaluation.pages.finding import pages_with_markdown, writer_of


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
    if not (entries := pages_with_markdown(os.fspath(corpus))):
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
