"""What the process that converts for the server is asked, and how it answers."""

import contextlib
import itertools
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from hmmrec.conversion.pages import WrittenPage, read_pages, write_page
from hmmrec.errors import HmmrecError, warnings_to
from hmmrec.formats.pages import split_pages
from hmmrec.library.placing import Account, Corrections
from hmmrec.notation.document import Page
from hmmrec.recognizer import after, page_reader
from hmmrec.server.recognizers import Recognizers, Vocabulary

AS_READ = ""


@dataclass(frozen=True)
class Job:
    """A file, the format that is wanted, the writer's profile, and the one page that is wanted.

    to: `AS_READ` gives each `Page` itself. among: the pages that are wanted, if they are several.
    is_corrected: the pages get the corrections of the library.
    """

    data: bytes
    to: str
    profile: str | None = None
    page: int | None = None
    among: frozenset[int] | None = None
    is_corrected: bool = False
    vocabulary: Vocabulary = None
    language: str = "auto"
    context: tuple[str, ...] = ()


@dataclass(frozen=True)
class Turn:
    """A request for a conversion's next page.

    job: only the first time. done: how many pages an earlier process gave. open: the conversions that go on.
    """

    key: int
    job: Job | None
    done: int
    open: frozenset[int]


def answer_turns(requests: IO[bytes], answers: IO[bytes]) -> None:
    """Take the model and the vocabulary, then answer each `Turn` with a page, None at the end, or an error."""
    files: dict[int, Iterator[WrittenPage | Page]] = {}
    with contextlib.suppress(EOFError, BrokenPipeError), warnings_to(lambda _: None):  # the server has given those
        model, vocabulary = pickle.load(requests)
        recognizers = Recognizers(model, vocabulary)
        while True:
            turn: Turn = pickle.load(requests)
            files = {key: files[key] for key in files.keys() & turn.open}
            if turn.job:
                files[turn.key] = _pages(recognizers, turn.job, turn.done)
            answer: WrittenPage | Page | str | None
            try:
                answer = next(files[turn.key], None)
            except HmmrecError as error:
                answer = str(error)
            pickle.dump(answer, answers)
            answers.flush()


def _pages(recognizers: Recognizers, job: Job, done: int) -> Iterator[WrittenPage | Page]:
    raws = (raw for raw in split_pages(job.data, "", job.page) if job.among is None or raw.number in job.among)
    corrections = Corrections() if job.is_corrected else None
    reader = page_reader(after(recognizers(job.profile, job.vocabulary), job.context), job.language)
    for raw, page, _ in read_pages(reader, itertools.islice(raws, done, None)):
        if corrections:
            page = Account(corrections).corrected(page, corrections.on_raw(raw))
        yield page if job.to == AS_READ else write_page(page, lambda raw=raw: raw, job.to)  # type: ignore[misc]
