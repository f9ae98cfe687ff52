"""`search`, and the hits that it gives."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hmmrec.conversion.indexing import IndexedPage, indexed_pages
from hmmrec.errors import HmmrecError, InkError, warn
from hmmrec.formats.inputs import File, find_files
from hmmrec.library.cache import Cache
from hmmrec.library.keys import Settings
from hmmrec.notation.document import Box, Span, union
from hmmrec.retrieval.index import SLOT, index_of, spans_of
from hmmrec.retrieval.matching import scores_at
from hmmrec.retrieval.tokens import Term, terms_of

_LEAST_FORMULA, _LEAST_SHORT, _SHORT = 0.5, 0.72, 7  # scores: of a formula; of a word or a formula of so few tokens
_AT_ONCE = 200  # pages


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
    hits = []
    for number, score, places in ranked([page.index for page in pages], terms, [page.source for page in pages])[:count]:
        try:
            hits.append((_hit(pages[number], score, places), pages[number]))
        except InkError as error:
            report(error)
    return hits


def ranked(indexes: Sequence[bytes], terms: Sequence[Term], names: Sequence[str]) -> list[tuple[int, float, list[int]]]:
    """Return the pages that have every term, best first: each one's number and score, and the span of each term."""
    found = []
    sizes = np.array([len(term.tokens) for term in terms])
    least = np.where([term.is_word for term in terms] | (sizes <= _SHORT), _LEAST_SHORT, _LEAST_FORMULA)
    for first in range(0, len(indexes), _AT_ONCE):
        some = indexes[first : first + _AT_ONCE]
        slots, start = np.frombuffer(b"".join(some), SLOT), 0
        scores = np.array([scores_at(slots, term) for term in terms])
        for number, index in enumerate(some, first):
            end = start + len(index) // SLOT.itemsize
            if ((best := scores[:, start:end].max(axis=1)) >= least).all():
                places = slots["span"][start + scores[:, start:end].argmax(axis=1)]
                found.append((number, float(np.average(best, weights=sizes)), places.tolist()))
            start = end
    return sorted(found, key=lambda page: (-page[1], names[page[0]]))


def _hit(page: IndexedPage, score: float, places: list[int]) -> Hit:
    """The box is that of the first term, with any others that are in its line."""
    placed = [(line, span) for line in spans_of(page.seen()) for span in line]
    line = placed[places[0]][0]
    box = union(placed[place][1].box for place in places if placed[place][0] is line)
    return Hit(page.source, box, " ".join(map(_spelt, line)), round(score, 4))


def _spelt(span: Span) -> str:
    return f"${span.text}$" if span.layout else span.text
