"""What each format of document declares, and what all of them make of a page."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from hmmrec.notation.document import Block, Kind, Line, Page, Span

Figures: TypeAlias = Mapping[int, str]
"""For the number of a block on its page, the file that shows it. A name has only letters, digits and ``-_.``."""

CAPTIONS = {Kind.FIGURE: "figure", Kind.UNREAD: "unread writing"}
"""The kinds of block that are kept as drawn."""

_UNSEEN = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\ud800-\udfff\ufeff\ufffe\uffff]")
_CLOSING_PUNCTUATION = re.compile(r"[.,;:?!)]+")
_NARROWEST = 0.1  # of the line, for a figure


class Writer(NamedTuple):
    """A format. A document is its opening, the pages that are not empty with `between` them, and its closing.

    opening: takes the name of the file that was read.
    figure_suffixes: the kinds of picture file that it can refer to, if it keeps figures in files.
    shows_original: its pages need `Page.original`.
    label: takes a page's name, such as ``notes.pdf:3``, and gives what begins it in a document of several.
    """

    suffix: str
    media_type: str
    opening: Callable[[str], str]
    page: Callable[[Page, Figures], str]
    between: str
    closing: str
    figure_suffixes: tuple[str, ...] = (".svg", ".png")
    shows_original: bool = False
    label: Callable[[str], str] = lambda _: ""

    def whole(self, pages: Sequence[Page], source: str = "") -> str:
        """Return a document that refers to no files. source: the file's name, for the pages' labels."""
        texts = {page.number: text for page in pages if (text := self.page(page, {}))}
        is_labelled = bool(source) and len(pages) > 1
        labelled = (self.label(f"{source}:{number}") * is_labelled + text for number, text in texts.items())
        return self.opening(source) + self.between.join(labelled) + self.closing


def shown(page: Page) -> list[tuple[int, Block]]:
    """Return the blocks that a document has, with their numbers: all but marks, crossings-out and empty ones."""
    return [
        (number, block)
        for number, block in enumerate(page.blocks)
        if block.kind not in (Kind.MARK, Kind.CROSSED_OUT)
        and (block.kind in CAPTIONS or block.marker or any(block.rows) or any(map(written, block.lines)))
    ]


def nesting(blocks: Sequence[Block]) -> list[int]:
    """Return how many items each block lies under, which is at most one more than for the item before it."""
    levels: list[int] = []
    for at, block in enumerate(blocks):
        follows_item = at > 0 and blocks[at - 1].kind == block.kind == Kind.ITEM
        levels.append(min(block.level, levels[-1] + 1) if follows_item else 0)
    return levels


def plain(text: str) -> str:
    """Return text on one line, with single spaces and without control characters."""
    return " ".join(_UNSEEN.sub("", text).split())


def written(line: Line) -> list[Span]:
    """Return the spans of a line that are not empty."""
    return [span for span in line if (span.layout.symbols if span.layout else plain(span.text))]


def space_before(span: Span) -> str:
    """Return what stands between a span and the one before it. A comma that follows a formula clings to it."""
    return "" if span.is_attached or (span.layout is None and _CLOSING_PUNCTUATION.fullmatch(span.text)) else " "


def spelt(line: Line, words: Callable[[str], str], formula: Callable[[Span], str]) -> str:
    """Return a line, with each run of words and each formula spelt by the function for it."""
    text = run = ""
    for index, span in enumerate(written(line)):
        run += space_before(span) if index else ""
        if span.layout is None:
            run += plain(span.text)
        else:
            text, run = text + words(run) + formula(span), ""
    return text + words(run)


def spelt_lines(block: Block, spell: Callable[[Line], str]) -> list[str]:
    """Return the lines of a block that are not empty."""
    return [text for line in block.lines if (text := spell(line))]


def cells(block: Block, spell: Callable[[Line], str]) -> list[list[str]]:
    """Return a table's cells, with as many in each row."""
    width = max(map(len, block.rows))
    return [[*map(spell, row), *[""] * (width - len(row))] for row in block.rows]


def failure(page: Page) -> str:
    """Return the note that stands for a page that could not be read."""
    return plain(f"{page.source or f'Page {page.number}'} could not be read: {page.error}")


def width_share(block: Block, page: Page) -> float:
    """Return how much of the line a figure should take, which is as much as it took on its page."""
    whole = page.box[2] - page.box[0]
    return min(1.0, max(_NARROWEST, (block.box[2] - block.box[0]) / whole)) if whole > 0 else 1.0
