"""`search`, and the hits that it gives."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hmmrec.conversion.indexing import IndexedPage, indexed_pages
from hmmrec.errors import HmmrecError, InkError, warn
from hmmrec.formats.inputs import File, find_files
from hmmrec.library.cache import Cache
from hmmrec.library.keys import Settings
from hmmrec.notation.document import Box, union
from hmmrec.retrieval.index import index_of, texts_of
from hmmrec.retrieval.matching import ranked
from hmmrec.retrieval.tokens import Term, terms_of


@dataclass(frozen=True)
class Hit:
    """A page that has what was asked for.

    source: its name, as in ``notes.pdf:3``. box: of the match, as `convert` gives boxes. text: what was read there.
    score: from 0 to 1.
    """

    source: str
    box: Box
    text: str
    score: float


def search(query: str, *paths: str | os.PathLike[str], count: int = 20) -> list[Hit]:
    """Return the best hits in some files and folders of handwriting, best first. Raises `HmmrecError`.

    query: words, and maths in ``$…$``. Pages that are new to the library are read, and kept in it.
    A file or a page that cannot be read raises a warning.
    """
    if not paths:
        raise HmmrecError("name a file or a folder to search")
    terms, files = terms_of(query), list(find_files(paths, warn))
    with Cache() as cache:
        return [hit for hit, _ in best_hits(terms, files, Settings(), cache, count, 1, lambda error: warn(str(error)))]


def best_hits(
    terms: Sequence[Term],
    files: Sequence[File],
    settings: Settings,
    cache: Cache,
    count: int,
    jobs: int,
    report: Callable[[InkError], object],
) -> list[tuple[Hit, IndexedPage]]:
    pages = []
    for page in indexed_pages(files, settings, cache, index_of, jobs):
        if isinstance(page, InkError):
            report(page)
        else:
            pages.append(page)
    best = ranked([page.index for page in pages], terms, [page.source for page in pages])[:count]
    return [(_hit(pages[number], score, places), pages[number]) for number, score, places in best]


def _hit(page: IndexedPage, score: float, places: list[tuple[int, int]]) -> Hit:
    """The box is that of the first term, with any others that are in its line."""
    spans = texts_of(page.index)[first := places[0][0]]
    box = union(spans[place][1] for line, place in places if line == first)
    return Hit(page.source, box, " ".join(text for text, _ in spans), round(score, 4))
