"""Search transcribed pages for their long formulas, and count how often the right page is among the first three.

    python -m tools.benchmarks.search FOLDER...

The same queries also go through the first readings alone, and are looked for as text in those. The pages are read
through the library, so a second run is quick.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from hmmrec.conversion.indexing import IndexedPage, indexed_pages
from hmmrec.errors import HmmrecError
from hmmrec.evaluation.pages.pieces import Kind, read_pieces
from hmmrec.formats.inputs import find_files
from hmmrec.library.cache import Cache
from hmmrec.library.keys import Settings
from hmmrec.notation.document import Span
from hmmrec.pages.seen import SeenPage
from hmmrec.retrieval.index import index_of
from hmmrec.retrieval.matching import ranked
from hmmrec.retrieval.tokens import terms_of
from tools.guards import run

_SHORTEST = 10  # tokens


def _first_reading(page: SeenPage) -> SeenPage:
    def bare(span: Span) -> Span:
        symbols = (
            tuple(replace(s, probability=1.0, alternatives=()) for s in span.layout.symbols) if span.layout else ()
        )
        return replace(span, alternatives=(), layout=span.layout and replace(span.layout, symbols=symbols))

    parts = [replace(part, passages=[replace(line, unchosen=()) for line in part.passages]) for part in page.sections]
    return replace(page, sections=parts).with_spans(bare)


def _formulas(markdown: str) -> list:
    return [piece for piece in read_pieces(markdown) if piece.kind == Kind.FORMULA]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+")
    files = list(find_files(parser.parse_args().folders, lambda note: None))
    with Cache() as cache:
        pages = [page for page in indexed_pages(files, Settings(), cache, index_of) if isinstance(page, IndexedPage)]
        seen = [page.seen() for page in pages]
    names = [page.source for page in pages]
    ways = {
        "all readings": [page.index for page in pages],
        "first readings": [index_of(_first_reading(p)) for p in seen],
    }
    texts = [" ".join(t for s in page.spans() for f in _formulas(f"${s.text}$") for t in f.tokens) for page in seen]
    found, queries = dict.fromkeys([*ways, "as text"], 0), 0
    for number, name in enumerate(names):
        for formula in _formulas(Path(name).with_suffix(".md").read_text("utf-8")):
            if len(formula.tokens) >= _SHORTEST:
                queries += 1
                found["as text"] += " ".join(formula.tokens) in texts[number]
                try:
                    terms = terms_of(f"${formula.text}$")
                except HmmrecError:  # it counts as not found
                    continue
                for way, indexes in ways.items():
                    found[way] += number in [page for page, _, _ in ranked(indexes, terms, names)[:3]]
    print(
        f"{queries} queries in {len(pages)} pages:", *(f"{way} {n / queries:.1%}" for way, n in found.items()), sep="\n"
    )


if __name__ == "__main__":
    run(main)
