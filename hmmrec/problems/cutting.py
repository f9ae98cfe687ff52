"""Cutting pages into problems. A heading, a problem's number, a rule, a wide gap or a new page begins one."""

import re
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import count, groupby, pairwise
from statistics import median
from typing import TypeAlias

from hmmrec.calculator.writing.marks import laid_flat, unmarked
from hmmrec.calculator.writing.numbering import TITLE, Place, places
from hmmrec.calculator.writing.rows import is_letter
from hmmrec.calculator.writing.words import is_instruction, is_link
from hmmrec.notation.document import Block, Box, Kind, Page, Span, union
from hmmrec.notation.formula import Grid, Node, Row, is_rule, to_grid, walk
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.notation.symbols import word_label, word_of

_WORDS_IN_A_STEP = 2
_WIDE_GAP = 4  # times the height of a line
_RULE_WIDTH = 1.5  # times that of the lines around it; a shorter one underlines
_LONE_TITLE = re.compile(r"#+ .*|[A-Z][a-z]{4,}")


@dataclass(eq=False)
class Line:
    """One line of a formula, or all of a sum that is set in columns. Its nodes number the `symbols`.

    first, number, row: which of the pages' spans it begins and ends in, and which of the latter's lines it is.
    spans: its formula, and those that "or", "and" or a comma join to it.
    is_step: it stands on a line by itself, or nearly.
    follows_words, has_remark: words that are not understood stand between it and the formula before, or after it.
    """

    first: int
    number: int
    row: int
    grid: Grid
    spans: list[Span]
    symbols: tuple[Symbol, ...]
    is_step: bool = True
    follows_words: bool = False
    has_remark: bool = False
    place: Place = field(default=Place(0, 0))

    @cached_property
    def letters(self) -> set[str]:
        spelt = (word_of(node.label) or [node.label] for node in walk(self.grid))
        return {letter for word in spelt for letter in word if is_letter(letter)} - {r"\pi"}

    @property
    def strokes(self) -> list[int]:
        own = (self.symbols[node.symbol] for node in walk(self.grid) if node.symbol is not None)
        return sorted({stroke for symbol in own for stroke in symbol.strokes})


Problems: TypeAlias = list[list[Line]]
_Entry: TypeAlias = tuple[str, Line | None]


def problems(pages: Iterable[Page]) -> Problems:
    """Return the lines of each problem that has any."""
    found: Problems = []
    numbers = count()
    for section in (section for page in pages for section in _sections(page.blocks, numbers)):
        entries = [entry for _, own in section for entry in own]
        rows = [laid_flat(unmarked(line.grid[0][0])) if line else [] for _, line in entries]
        placed = list(zip(places(rows, [label for label, _ in entries]), entries, strict=True))
        follows_words = False
        for place, (_, line) in placed:
            if line:
                line.place, line.follows_words = place, line.follows_words or follows_words
            follows_words = not line or line.has_remark
        for _, group in groupby(placed, lambda entry: entry[0].problem):
            found.append([line for _, (_, line) in group if line])
    return [lines for lines in found if lines]


def joined(lines: Sequence[Line]) -> tuple[Grid, list[tuple[Line, Symbol]]]:
    """Return lines as one formula, and the symbols that its nodes number."""
    grid: Grid = []
    symbols: list[tuple[Line, Symbol]] = []
    for line in lines:
        grid += (own := deepcopy(line.grid))
        for node in walk(own):
            if node.symbol is not None:
                symbols.append((line, line.symbols[node.symbol]))
                node.symbol = len(symbols) - 1
    return grid, symbols


def split_lines(grid: Grid) -> list[Grid]:
    """Return a grid for each line, with one cell. A sum that is set in columns stays whole."""
    lines = [[[node for cell in line for node in cell]] for line in grid]
    return [lines] if any(map(is_rule, lines)) else [[line] for line in lines]


@lru_cache(maxsize=1000)  # after each stroke on the pad, nearly all of a page's formulas come again
def _lines_of(layout: Layout) -> list[Grid]:
    return split_lines(to_grid(layout))


def _sections(blocks: Sequence[Block], numbers: Iterator[int]) -> Iterator[list[tuple[Box, list[_Entry]]]]:
    """Yield the runs of blocks that no heading, rule or wide gap divides, each block as its box and its entries."""
    marks = [block.box for block in blocks if block.kind == Kind.MARK]
    spans = [span for block in blocks for line in block.lines for span in line if span.text]
    height = median([(span.box[3] - span.box[1]) / (span.text.count(r"\\") + 1) for span in spans] or [0])
    section: list[tuple[Box, list[_Entry]]] = []
    for block in (part for whole in blocks for part in _cut_at_rules(whole, marks, height)):
        entries = list(_entries(block, numbers))
        if block.kind in (Kind.MARK, Kind.CROSSED_OUT):
            continue
        above = section[-1][0] if section else block.box
        is_apart = 0 < _WIDE_GAP * height < block.box[1] - above[3]
        if block.kind == Kind.HEADING or is_apart or any(_divides(mark, above, block.box, height) for mark in marks):
            yield section
            section = []
        section.append((block.box, entries))
    yield section


def _cut_at_rules(block: Block, marks: Sequence[Box], height: float) -> Iterator[Block]:
    """Lines that are close together make one block, even with a rule between them."""
    boxes = [union(span.box for span in line) if line else block.box for line in block.lines]
    cuts = [at for at, pair in enumerate(pairwise(boxes), 1) if any(_divides(mark, *pair, height) for mark in marks)]
    if not cuts:
        yield block
        return
    for start, end in pairwise([0, *cuts, len(boxes)]):
        marker = "" if start else block.marker
        yield replace(block, box=union(boxes[start:end]), lines=block.lines[start:end], marker=marker)


def _divides(mark: Box, above: Box, below: Box, height: float) -> bool:
    left, top, right, bottom = mark
    is_rule_like = bottom - top < height and right - left > _RULE_WIDTH * max(own[2] - own[0] for own in (above, below))
    return is_rule_like and above[3] < (top + bottom) / 2 < below[1] and left < below[2] and below[0] < right


def _entries(block: Block, numbers: Iterator[int]) -> Iterator[_Entry]:
    """Yield each formula's lines, with any title or number before them. A line of words alone gives None."""
    for at, spans in enumerate((*block.lines, *(cell for row in block.rows for cell in row))):
        numbered = [(next(numbers), span) for span in spans]
        text = " ".join("§" if span.layout else span.text for span in spans)
        is_title = TITLE.match(text) or (_LONE_TITLE.fullmatch(text) and not (is_instruction(text) or is_link(text)))
        label = "Problem" if is_title else "" if at else block.marker
        if title := TITLE.match(text):
            numbered = [own for place, own in enumerate(numbered) if own[1].layout or place >= len(title[0].split())]
        lines = _formulas(numbered)
        words = [span for _, span in numbered if span.layout is None and span.text.strip(".,;:")]
        for index, line in enumerate(lines):
            is_alone = len({own.number for own in lines}) == 1 and block.kind != Kind.TABLE
            line.is_step = is_alone and sum(len(word.text.split()) for word in words) <= _WORDS_IN_A_STEP
            yield "" if index else label, line
        if not lines and (label or not all(is_link(word.text.strip(".,;:")) for word in words)):
            yield label, None


def _formulas(spans: list[tuple[int, Span]]) -> list[Line]:
    """Return the formulas of a written line. A word that links statements becomes a part of the one after it."""
    lines: list[Line] = []
    words: list[str] = []
    for number, span in spans:
        if span.layout is None:
            words += [word.strip(".:") for word in span.text.split() if word.strip(".:")]
            continue
        grids, symbols = _lines_of(span.layout), span.layout.symbols
        links: Row = [
            Node(word if word in ",;" else word_label(word)) for word in words if word in ",;" or is_link(word)
        ]
        is_listed = {word.lower() for word in words} <= {",", ";", "or", "and"}
        if lines and is_listed and len(grids) == len(grids[0]) == len(lines[-1].grid) == 1:
            last, row = lines.pop(), deepcopy(grids[0][0][0])
            for node in walk([[row]]):
                node.symbol = None if node.symbol is None else node.symbol + len(last.symbols)
            row[0].apart = not links
            grid, spans_in_it = [[[*last.grid[0][0], *links, *row]]], [*last.spans, span]
            lines.append(
                replace(last, number=number, row=0, grid=grid, spans=spans_in_it, symbols=last.symbols + symbols)
            )
        else:
            lines += [Line(number, number, row, grid, [span], symbols) for row, grid in enumerate(grids)]
            first = lines[-len(grids)]
            first.follows_words = not all(word in ",;" or is_link(word) or is_instruction(word) for word in words)
            if words and is_link(words[-1]) and any(node.label == "=" for node in first.grid[0][0][1:]):
                first.grid = [[[links[-1], *first.grid[0][0]]], *first.grid[1:]]
        words = []
    if lines:
        lines[-1].has_remark = any(word not in ",;" for word in words)
    return lines
