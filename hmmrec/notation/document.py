"""What a page of writing is read into: blocks in reading order, made of words and formulas."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeAlias

from hmmrec.notation.layout import Layout

Box: TypeAlias = tuple[float, float, float, float]
"""Left, top, right and bottom, in the coordinates of the page's ink, or in the pixels of its picture."""

BLANK = "____"
"""The word that stands for a line on which an answer is to be written."""

DOUBTFUL = 0.6
"""A span that is less probable than this is marked for proof-reading."""


@dataclass(frozen=True)
class Span:
    """A word with any punctuation beside it, or a formula. The spans of a line have a space between them.

    text: the word, or the formula's LaTeX as `decode` spells it. layout: the formula's tree, and None for a word.
    strokes: the numbers of its strokes on the page. A picture has none.
    alternatives: other readings with their probabilities, best first.
    is_attached: it follows the span before it with no space, as the "th" of a typed "nth" does.
    """

    text: str
    box: Box
    layout: Layout | None = None
    strokes: tuple[int, ...] = ()
    probability: float = 1.0
    alternatives: tuple[tuple[str, float], ...] = ()
    is_attached: bool = False


Line: TypeAlias = tuple[Span, ...]


class Kind(StrEnum):
    HEADING = "heading"
    PARAGRAPH = "paragraph"  # words, with any formulas among them
    ITEM = "item"  # of a list
    FORMULA = "formula"  # displayed: each line is one span, and several lines are working to be aligned
    TABLE = "table"
    FIGURE = "figure"  # a graph or a sketch, with its labels
    UNREAD = "unread"  # writing that could not be read, kept as drawn
    MARK = "mark"  # a box, an underline or an arrow, which a document leaves out
    CROSSED_OUT = "crossed-out"  # likewise


@dataclass(frozen=True)
class Drawing:
    """A file that shows a part of a page. suffix: ``.svg`` or ``.png``."""

    content: bytes = field(repr=False)
    suffix: str


@dataclass(frozen=True)
class Block:
    """One part of a page. Each stroke of a page is in exactly one block.

    lines: as they were written. rows: a table's, each a line for each of its cells.
    level: how many items an item lies under.
    marker: an item's own number or letter as written, such as ``2.`` or ``(a)``; empty for a bullet.
    tags: for each line of a formula, its equation number without brackets, or empty. There may be none at all.
    typed: the text was typed in the file, and is carried over as it is.
    """

    kind: Kind
    box: Box
    strokes: tuple[int, ...] = ()
    probability: float = 1.0
    lines: tuple[Line, ...] = ()
    rows: tuple[tuple[Line, ...], ...] = ()
    marker: str = ""
    tags: tuple[str, ...] = ()
    drawing: Drawing | None = None
    typed: bool = False
    level: int = 0


@dataclass(frozen=True)
class TypedText:
    """A run of text that was typed on a page. It may hold several lines.

    words: each word, blank and formula of one paragraph in its own place, where the file tells that.
    is_furniture: it is a watermark, a footer or the like, which a document leaves out.
    """

    text: str
    box: Box
    words: tuple[Span, ...] = ()
    is_furniture: bool = False


def typed_paragraph(words: Sequence[Span], box: Box) -> TypedText:
    """Return the text of some words, with each formula between dollar signs."""
    texts = (" " * (not word.is_attached) + (f"${word.text}$" if word.layout else word.text) for word in words)
    return TypedText("".join(texts).lstrip(), box, tuple(words))


def union(boxes: Iterable[Box]) -> Box:
    left, top, right, bottom = zip(*boxes, strict=True)
    return min(left), min(top), max(right), max(bottom)


@dataclass(frozen=True)
class Original:
    """A picture of a whole page as it was written, which may also be a ``.jpg``, and the box that it covers."""

    drawing: Drawing
    box: Box


@dataclass(frozen=True)
class Page:
    """A page's blocks in reading order.

    number: the page's own in its file, from 1. error: why the page could not be read, if so.
    original: only for proof-reading.
    source: in a document that joins several inputs, which counts its pages anew, the name of the page in its file.
    language: that of its handwritten words, such as ``"en"``, or ``"unknown"``. It is empty if there are none.
    """

    number: int
    box: Box
    blocks: tuple[Block, ...] = ()
    error: str | None = None
    original: Original | None = field(default=None, repr=False)
    source: str = ""
    language: str = ""
