"""From ordered rows to headings, paragraphs, list items, displayed formulas and tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import median

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.document import Block, Box, Kind, Line, Span, union
from hmmrec.notation.formula import Row as Nodes
from hmmrec.notation.formula import to_grid
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import RIGHT, Layout, Relation, TypedLayout
from hmmrec.notation.symbols import Role, describe
from hmmrec.pages.arranging.labels import marker_of, split_at_gaps, tag_of
from hmmrec.pages.arranging.order import in_order
from hmmrec.pages.arranging.tables import Row, Table
from hmmrec.pages.parts import Findings

_LARGE = 1.25  # times the usual size, of a heading
_LONGEST_HEADING = 9  # words
# In units, between the lines of one block:
_PARAGRAPH_GAP, _WORKING_GAP = 1.5, 2.5
_INDENT = 1.3  # units, of an item under another
_JOINING = (Role.BINARY, Role.RELATION, Role.BAR)


@dataclass
class _Draft:
    """box: of its last line. first: of its first, if it has several."""

    kind: Kind
    box: Box
    lines: list[Line]
    labels: list[Span]
    tags: list[str]
    marker: str = ""
    first: Box | None = None


def blocks_of(found: Findings) -> tuple[Block, ...]:
    """Return a page's blocks in reading order, and last those that a document leaves out."""
    usual = median([passage.unit for passage in found.passages if passage.unit] or [1])
    passages = [own if own.unit else replace(own, unit=usual) for own in found.passages]  # a pasted figure has none
    drafts: list[_Draft | Block] = []
    for row in in_order(passages, found.rules):
        if isinstance(row, Table):
            cells = tuple(
                tuple(tuple(span for passage in cell for span in passage.spans) for cell in own) for own in row.cells
            )
            drafts.append(_block(Kind.TABLE, [span for own in cells for cell in own for span in cell], rows=cells))
        elif row[0].block:
            drafts.append(row[0].block)
        else:
            draft, last = _draft(row, found.rules, usual), drafts[-1] if drafts else None
            if isinstance(last, _Draft) and _continues(last, draft, usual):
                last.box, last.first = draft.box, last.first or last.box
                last.lines += draft.lines
                last.labels += draft.labels
                last.tags += draft.tags
            else:
                drafts.append(draft)
    blocks = [own if isinstance(own, Block) else _finished(own) for own in drafts]
    boxes = [own.box if isinstance(own, Block) else own.first or own.box for own in drafts]
    return (*_nested(blocks, boxes, usual), *found.left_out)


def _nested(blocks: list[Block], boxes: list[Box], unit: float) -> Iterator[Block]:
    """Put each item under the one above it that begins further left. boxes: as they lie on the upright page."""
    above: list[Box] = []
    for block, box in zip(blocks, boxes, strict=True):
        if block.kind != Kind.ITEM or (above and (box[0] > above[-1][2] or box[3] < above[-1][1])):
            above = []  # no list, or one in another column
        while above and box[0] - above[-1][0] < _INDENT * unit:
            above.pop()
        yield replace(block, level=len(above)) if above else block
        above += [box] * (block.kind == Kind.ITEM)


def _block(kind: Kind, spans: Sequence[Span], **fields: object) -> Block:
    strokes = tuple(sorted({stroke for span in spans for stroke in span.strokes}))
    box, probability = union(span.box for span in spans), math.prod(span.probability for span in spans)
    return Block(kind, box, strokes, probability, **fields)  # type: ignore[arg-type]


def _finished(draft: _Draft) -> Block:
    spans = [*draft.labels, *(span for line in draft.lines for span in line)]
    return _block(
        draft.kind,
        spans,
        lines=tuple(draft.lines),
        marker=draft.marker,
        tags=tuple(draft.tags) if any(draft.tags) else (),
    )


def _draft(row: Row, rules: Points, usual: float) -> _Draft:
    spans, box = [span for passage in row for span in passage.spans], union(passage.box for passage in row)
    first, last = split_at_gaps(spans[0]), split_at_gaps(spans[-1])
    if len(spans) + len(first) > 2 and (marker := marker_of(first[:1])) is not None:
        rest = [*first[1:], *spans[1:]]
        if marker or rest[0].layout is None:  # a dash before a formula is its sign
            return _Draft(Kind.ITEM, box, [_joined(rest)], first[:1], [""], marker)
    if len(spans) + len(last) > 2 and (tag := tag_of(last[-1:])):
        rest_line = _joined([*spans[:-1], *last[:-1]])
        if len(rest_line) == 1 and rest_line[0].layout:
            return _Draft(Kind.FORMULA, box, [rest_line], last[-1:], [tag])
    line = _joined(spans)
    if len(line) == 1 and line[0].layout:
        return _Draft(Kind.FORMULA, box, [line], [], [""])
    is_title = len(row) == 1 and len(line) <= _LONGEST_HEADING and line[0].layout is None and line[-1].layout is None
    is_large = row[0].unit > _LARGE * usual and line[0].text[:1].isupper()
    stands_out = is_large or _is_in_title_case(line) or _is_underlined(box, row[0].level, rules, usual)
    return _Draft(Kind.HEADING if is_title and stands_out else Kind.PARAGRAPH, box, [line], [], [""])


def _is_in_title_case(line: Line) -> bool:
    """Say whether a line is like "Chain Rule" or "Lecture 4". Capitals throughout may only be the writer's habit."""
    words = [span.text for span in line]
    telling = [word for word in words if len(word) > 3 or word.isdigit()]
    is_capitalised = all(word.isdigit() or (word[0].isupper() and not word.isupper()) for word in telling)
    return len(telling) > 1 and is_capitalised and words[0][0].isupper() and words[-1][-1] not in ".,;?"


def _is_underlined(box: Box, level: float, rules: Points, unit: float) -> bool:
    x, y = rules.T
    under = x[(x > box[0]) & (x < box[2]) & (y > level + 0.25 * unit) & (y < max(box[3], level + unit) + 0.6 * unit)]
    return len(np.unique(under // (unit / 2))) * unit / 2 > 0.75 * (box[2] - box[0])


def _main_line(span: Span) -> Nodes:
    return _only_line(span.layout) if span.layout else []


@lru_cache(maxsize=512)  # a page that is being written on has the same formulas after each stroke
def _only_line(layout: Layout) -> Nodes:
    grid = to_grid(layout)
    return grid[0][0] if len(grid) == 1 else []


def _joined(spans: Sequence[Span]) -> Line:
    """Make one formula of neighbours, with a gap between them unless an operator joins them."""
    line: list[Span] = []
    for span in spans:
        left, right = (_main_line(line[-1]), _main_line(span)) if line else ([], [])
        if not (left and right) or any(isinstance(own.layout, TypedLayout) for own in (line[-1], span)):
            line.append(span)
            continue
        before = line.pop()
        assert before.layout and span.layout and left[-1].symbol is not None and right[0].symbol is not None
        count = len(before.layout.symbols)
        gap = not any(describe(node.label).role in _JOINING and not node.parts for node in (left[-1], right[0]))
        moved = (replace(own, parent=own.parent + count, child=own.child + count) for own in span.layout.relations)
        relations = (*before.layout.relations, Relation(left[-1].symbol, right[0].symbol + count, RIGHT, gap), *moved)
        layout = Layout(before.layout.symbols + span.layout.symbols, relations)
        strokes = tuple(sorted({*before.strokes, *span.strokes}))
        chance = before.probability * span.probability if before.box != span.box else span.probability
        line.append(Span(to_latex(layout), union([before.box, span.box]), layout, strokes, chance))
    return tuple(line)


def _continues(last: _Draft, draft: _Draft, unit: float) -> bool:
    gap = (draft.box[1] - last.box[3]) / unit
    if (
        draft.box[3] < last.box[1] or draft.box[0] > last.box[2] + 4 * unit or draft.box[2] < last.box[0]
    ):  # another column
        return False
    if last.kind == draft.kind == Kind.FORMULA and gap < _WORKING_GAP:
        nodes, before = _main_line(draft.lines[0][0]), _main_line(last.lines[-1][0])
        related = [any(describe(node.label).role == Role.RELATION for node in own) for own in (before, nodes)]
        goes_on = bool(nodes and before) and describe(nodes[0].label).role in _JOINING and not nodes[0].parts
        return goes_on or all(related)
    if last.kind == Kind.ITEM:
        return draft.kind == Kind.PARAGRAPH and gap < _PARAGRAPH_GAP and draft.box[0] > last.box[0] - 0.5 * unit
    return last.kind == draft.kind == Kind.PARAGRAPH and gap < _PARAGRAPH_GAP
