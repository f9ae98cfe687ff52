"""A page as a list of lines, which is the form in which it is corrected."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

from hmmrec.library.corrections import Anchor, Correction
from hmmrec.library.keys import key_of
from hmmrec.library.span_ink import ink_of, together
from hmmrec.notation.document import Block, Kind, Line, Page, Span, union
from hmmrec.notation.documents.writer import spelt

LEFT_OUT = (Kind.MARK, Kind.CROSSED_OUT)


@dataclass(frozen=True, eq=False)
class Row:
    """A line, a cell of a table, or a figure.

    block: the one that it came from, for its kind, its marker and its drawing. continues: it is not that one's first.
    cell: its row and column in a table. name: what corrections call it, if it was typed.
    other_strokes: those of its marker and its number, or of all of it if it was typed over.
    """

    block: Block
    spans: Line = ()
    continues: bool = False
    tag: str = ""
    cell: tuple[int, int] | None = None
    name: str = ""
    other_strokes: tuple[int, ...] = ()

    @property
    def kind(self) -> Kind:
        """What is written in a line decides whether it is displayed."""
        kind = self.block.kind
        if (kind in (Kind.PARAGRAPH, Kind.FORMULA) and not self.block.typed) or (kind == Kind.ITEM and self.continues):
            return Kind.FORMULA if len(self.spans) == 1 and self.spans[0].layout else Kind.PARAGRAPH
        return kind

    @property
    def is_drawn(self) -> bool:
        return self.block.kind in (Kind.FIGURE, Kind.UNREAD)

    @cached_property
    def ink(self) -> Anchor:
        ink = together(map(ink_of, self.spans)) if self.spans else Anchor(ink_of(self.block).box)
        return Anchor(ink.box, tuple(sorted({*ink.strokes, *map(int, self.other_strokes)})), self.name)

    @property
    def text(self) -> str:
        """What to type for it: a displayed formula's LaTeX, or else words with formulas between dollar signs."""
        if self.kind == Kind.FORMULA and len(self.spans) == 1:
            return self.spans[0].text
        return self.opening + as_typed(self.spans)

    @property
    def opening(self) -> str:
        return {Kind.HEADING: "# ", Kind.ITEM: f"{self.block.marker or '•'} "}.get(self.kind, "")

    def run(self, place: int) -> Line:
        """Return a span with those beside it that were typed for the same ink."""
        ink = ink_of(self.spans[place])
        return tuple(span for span in self.spans if ink_of(span) == ink)

    def has_ink(self, span: Span) -> bool:
        """A span of a typed line has none of its own, unless it is an answer in a blank."""
        return not self.name or bool(span.strokes)


@dataclass
class Draft:
    """page: as it was read. Corrections change `rows` and `left_out`, or else are `unplaced`."""

    page: Page
    rows: list[Row]
    left_out: list[Block]
    unplaced: list[Correction] = field(default_factory=list)

    @classmethod
    def of(cls, page: Page) -> "Draft":
        typed = Counter[str]()
        rows = [row for block in page.blocks if block.kind not in LEFT_OUT for row in _rows(block, typed)]
        return cls(page, rows, [block for block in page.blocks if block.kind in LEFT_OUT])

    def copy(self) -> "Draft":
        return Draft(self.page, [*self.rows], [*self.left_out], [*self.unplaced])

    def runs(self) -> list[list[Row]]:
        """Return the rows of each block."""
        runs: list[list[Row]] = []
        for row in self.rows:
            if runs and row.continues and _goes_on(runs[-1], row):
                runs[-1].append(row)
            else:
                runs.append([row])
        return runs

    def finished(self) -> Page:
        blocks = (_block(run) for run in self.runs() if run[0].is_drawn or any(row.spans for row in run))
        return replace(self.page, blocks=(*_with_own_strokes([*blocks, *self.left_out]),))


def as_typed(spans: Line) -> str:
    return spelt(spans, str, lambda span: f"${span.text}$")


def _with_own_strokes(blocks: Sequence[Block]) -> Iterator[Block]:
    """A line may have been broken between two symbols of one stroke, which then goes to the first."""
    taken = set[int]()
    for block in blocks:
        yield replace(block, strokes=tuple(stroke for stroke in block.strokes if stroke not in taken))
        taken.update(block.strokes)


def _rows(block: Block, typed: Counter[str]) -> Iterator[Row]:
    """typed: how often each text has been met."""
    cells = {(row, column): line for row, lines in enumerate(block.rows) for column, line in enumerate(lines)}
    lines = [*cells.values()] or block.lines or [()]
    others = tuple(sorted(set(block.strokes).difference(*(span.strokes for line in lines for span in line))))
    for at, (line, cell) in enumerate(zip_longest(lines, cells)):
        text = " ".join(span.text for span in line if not span.strokes) if block.typed else ""
        typed[text] += 1
        name = key_of(text, typed[text])[:16] if block.typed else ""
        tag = block.tags[at] if at < len(block.tags) else ""
        yield Row(block, line, at > 0, tag, cell, name, () if at else others)


def _goes_on(run: Sequence[Row], row: Row) -> bool:
    first = run[0]
    if first.cell or row.cell:
        return first.block is row.block
    return (first.kind, row.kind) in (
        (Kind.FORMULA, Kind.FORMULA),
        (Kind.PARAGRAPH, Kind.PARAGRAPH),
        (Kind.ITEM, Kind.PARAGRAPH),
    ) or (first.block is row.block and first.kind in (Kind.HEADING, Kind.ITEM))


def _block(run: Sequence[Row]) -> Block:
    first, lines = run[0], tuple(row.spans for row in run)
    strokes = tuple(sorted({stroke for row in run for stroke in row.ink.strokes}))
    if first.is_drawn:
        return replace(first.block, strokes=strokes)
    if lines == first.block.lines and first.kind == first.block.kind and strokes == first.block.strokes:
        box = first.block.box
    else:
        box = union(row.ink.box for row in run if row.spans)
    probability = math.prod(span.probability for line in lines for span in line)
    block = replace(first.block, kind=first.kind, box=box, strokes=strokes, probability=probability)
    if first.cell:
        cells = {row.cell: row.spans for row in run}
        shape = enumerate(map(len, first.block.rows))
        return replace(block, rows=tuple(tuple(cells.get((y, x), ()) for x in range(width)) for y, width in shape))
    tags, marker = tuple(row.tag for row in run), first.block.marker if first.kind == Kind.ITEM else ""
    is_typed = all(row.block.typed for row in run)
    return replace(block, lines=lines, tags=tags if any(tags) else (), marker=marker, typed=is_typed)
