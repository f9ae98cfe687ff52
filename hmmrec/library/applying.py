"""Holding a page to its corrections. Each finds its ink however that was read, and none needs a model."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hmmrec.errors import NotationError
from hmmrec.library.corrections import OF_GLYPHS, Anchor, Change, Correction
from hmmrec.library.draft import Draft, Row
from hmmrec.library.span_ink import (
    glyph_ink,
    glyphs,
    ink_of,
    is_same,
    is_within,
    overlap,
    part_of,
    symbols_within,
    together,
    with_glyphs_of,
    with_ink,
)
from hmmrec.notation.document import Block, Drawing, Kind, Line, Span
from hmmrec.notation.typed.lines import typed_line, typed_span
from hmmrec.pages.across.questions import with_labels
from hmmrec.pages.across.relabelling import label_test
from hmmrec.pages.arranging.blocks import _joined
from hmmrec.pages.corrections import grafted

_SAME_GLYPH = 0.4  # the least overlap
_LEAST_CHANCE = 0.5  # of a symbol, in working out what its formula gains by its correction


class _Unplaced(Exception):
    """The page has nothing that a correction could be about."""


class _Cut(NamedTuple):
    """Where some ink was: its row, and the spans of that row that were before it, in it and after it."""

    row: int
    before: tuple[Span, ...]
    taken: tuple[Span, ...]
    after: tuple[Span, ...]


def apply(draft: Draft, corrections: Sequence[Correction]) -> None:
    """Change a draft by corrections whose anchors are on its page, in order."""
    for are_labels, run in itertools.groupby(corrections, lambda own: own.change in OF_GLYPHS):
        if are_labels:
            draft.unplaced += _label(draft, run)
            continue
        for correction in run:
            trial = draft.copy()
            try:
                _CHANGES[correction.change](trial, correction)
            except (_Unplaced, NotationError):
                draft.unplaced.append(correction)
            else:
                draft.rows, draft.left_out = trial.rows, trial.left_out
                draft.unplaced = [earlier for earlier in draft.unplaced if not _overrules(correction, earlier)]


def typed_spans(text: str, is_formula: bool) -> tuple[Line, tuple[str, ...]]:
    """Return a formula, or words with any formulas among them, and notes for the user. Raises `NotationError`."""
    if is_formula or "$" not in text:
        span, notes = typed_span(text, is_formula)
        return (span,), notes
    block, notes = typed_line(f"# {text}", False)  # so that a number at its start is not taken for an item's
    return block.lines[0], notes


def _overrules(later: Correction, earlier: Correction) -> bool:
    replaces = later.change in (Change.TEXT, Change.LINE, Change.DELETE, Change.FIGURE)
    is_about_text = earlier.change in (*OF_GLYPHS, Change.TEXT)
    return bool(replaces and is_about_text and later.at and earlier.at and is_within(earlier.at, later.at))


def _label(draft: Draft, corrections: Iterable[Correction]) -> list[Correction]:
    spans = [((y, x), span) for y, row in enumerate(draft.rows) for x, span in enumerate(row.spans)]
    by_box: dict[object, list[tuple[tuple[int, int], Span, int]]] = defaultdict(list)
    for at, span in spans:
        for place, symbol in enumerate(glyphs(span)):
            by_box[symbol._look and tuple(symbol._look.box)].append((at, span, place))
    labels, unplaced = defaultdict[tuple[int, int], dict[int, str]](dict), []
    denied = defaultdict[tuple[int, int], dict[int, set[str]]](partial(defaultdict, set))
    for correction in corrections:
        wanted = correction.at
        assert wanted
        candidates = by_box.get(wanted.box) or [own for found in by_box.values() for own in found]
        inks = [glyph_ink(span, place) for _, span, place in candidates]
        fits = [(overlap(ink, wanted), ink.turn == wanted.turn) for ink in inks]
        if fits and max(fits)[0] > _SAME_GLYPH:
            at, span, place = candidates[fits.index(max(fits))]
            if correction.change is Change.NOT_LABEL:
                denied[at][place].add(correction.text)
                continue
            if span.layout and label_test(span.layout)(place, correction.text):
                labels[at][place] = correction.text
                continue
        unplaced.append(correction)
    for y, x in labels.keys() | denied.keys():
        old = draft.rows[y].spans[x]
        new = with_labels(old, labels[y, x], denied[y, x])  # its other readings would take a new label back
        _set_span(draft, y, x, new if new.text == old.text else replace(new, alternatives=()))
    return unplaced


def _retype(draft: Draft, correction: Correction) -> None:
    ink = correction.at
    assert ink
    spans = [(y, x, span) for y, row in enumerate(draft.rows) for x, span in enumerate(row.spans) if row.has_ink(span)]
    for y, x, old in spans:
        if is_same(ink_of(old), ink):
            row = draft.rows[y]
            return _set(draft, y, [*row.spans[:x], *_in_place_of(old, correction), *row.spans[x + len(row.run(x)) :]])
    typed = [replace(span, box=ink.box) for span in typed_spans(correction.text, correction.is_formula)[0]]
    holders = [(y, x, old) for y, x, old in spans if symbols_within(old, ink) or is_within(ink_of(old), ink)]
    for y, x, old in holders if len(holders) == len(typed) == 1 else ():
        if {*ink.strokes} <= {*(old.strokes or ink.strokes)} and (whole := _grafted(old, ink, typed[0])):
            return _set_span(draft, y, x, whole)
    cut, strokes = _take(draft, ink)
    typed = [replace(span, strokes=strokes) for span in typed]
    typed = [with_ink(typed[0], Anchor(ink.box, strokes))] if len(typed) == 1 else typed
    if cut:
        _set(draft, cut.row, _joined([*cut.before, *typed, *cut.after]))
    else:
        draft.rows.insert(_row_below(draft, ink), Row(Block(Kind.PARAGRAPH, ink.box), tuple(typed)))
    _drop_empty(draft)


def _in_place_of(old: Span, correction: Correction) -> list[Span]:
    if (old.text, old.layout is not None) == (correction.text, correction.is_formula):
        sure = tuple(replace(symbol, probability=1.0, alternatives=()) for symbol in glyphs(old))
        layout = replace(old.layout, symbols=sure) if old.layout and sure else old.layout
        return [replace(old, layout=layout, probability=1.0, alternatives=())]
    typed = typed_spans(correction.text, correction.is_formula)[0]
    first, *later = (replace(span, box=ink_of(old).box, strokes=old.strokes) for span in typed)
    first = replace(first, is_attached=old.is_attached)
    return [first, *later] if later else [with_glyphs_of(old, first)]


def _grafted(old: Span, ink: Anchor, typed: Span) -> Span | None:
    meant = symbols_within(old, ink)
    whole = grafted(old, meant, typed) if meant else None
    if whole is None:
        return None
    if len(meant) < len(glyphs(old)):  # the rest is as doubtful as it was
        settled = math.prod(max(glyphs(old)[place].probability, _LEAST_CHANCE) for place in meant)
        whole = replace(whole, probability=min(whole.probability, old.probability / settled))
    return with_ink(whole, together(glyph_ink(old, place) for place in meant))


def _retype_line(draft: Draft, correction: Correction) -> None:
    assert correction.at
    old, place = _take_row(draft, correction.at)
    new = _typed_row(correction, old.ink)
    block = replace(new.block, level=old.block.level) if new.kind == Kind.ITEM else new.block
    is_emptied = any(_is_empty(row) and not row.other_strokes for row in draft.rows[place : place + 1])
    draft.rows[place : place + is_emptied] = [replace(new, block=block, continues=old.continues, tag=old.tag)]
    _drop_empty(draft)


def _delete(draft: Draft, correction: Correction) -> None:
    assert correction.at
    old, _ = _take_row(draft, correction.at)
    draft.left_out.append(Block(Kind.MARK, old.ink.box, old.ink.strokes))
    _drop_empty(draft)


def _make_figure(draft: Draft, correction: Correction) -> None:
    assert correction.at
    old, place = _take_row(draft, correction.at)
    block = Block(Kind.FIGURE, correction.at.box, old.ink.strokes, drawing=Drawing(correction.picture, ".png"))
    draft.rows.insert(_outside_tables(draft, place), Row(block, other_strokes=block.strokes))
    _drop_empty(draft)


def _split(draft: Draft, correction: Correction) -> None:
    assert correction.at
    y = _row_of(draft, correction.at)
    row = draft.rows[y]
    if row.cell or not (cut := _cut(y, row, correction.at) if not correction.at.line else _Cut(y, (), row.spans, ())):
        raise _Unplaced
    if not cut.before:
        draft.rows[y] = replace(row, continues=False, block=_plain(row) if row.continues else row.block)
        return
    tail = Row(_plain(row), _joined([*cut.taken, *cut.after]), tag=row.tag)
    draft.rows[y : y + 1] = [replace(row, spans=cut.before, tag=""), replace(tail, continues=tail.kind == Kind.FORMULA)]


def _join(draft: Draft, correction: Correction) -> None:
    assert correction.at
    y = _row_of(draft, correction.at)
    row = draft.rows[y]
    if not row.name and row.spans and not is_within(ink_of(row.spans[0]), correction.at):
        return  # it is read as one line already
    if y == 0 or any(own.cell or own.is_drawn for own in draft.rows[y - 1 : y + 1]):
        raise _Unplaced
    above = draft.rows[y - 1]
    marker = (Span(row.block.marker, row.ink.box),) if row.kind == Kind.ITEM and row.block.marker else ()
    spans, strokes = _joined([*above.spans, *marker, *row.spans]), above.other_strokes + row.other_strokes
    block = above.block if above.kind in (Kind.HEADING, Kind.ITEM) else _plain(above)
    name = (above.name or row.name) and correction.name
    joined = replace(above, block=block, spans=spans, tag=above.tag or row.tag, name=name, other_strokes=strokes)
    draft.rows[y - 1 : y + 1] = [joined]


def _move(draft: Draft, correction: Correction) -> None:
    assert correction.at and correction.beside
    y = _row_of(draft, correction.at)
    row = draft.rows[y]
    if row.cell:
        raise _Unplaced
    _remove(draft, y)
    _put_beside(draft, replace(row, block=_plain(row)) if row.continues else row, correction.beside, correction)


def _add(draft: Draft, correction: Correction) -> None:
    """A line that was typed is never lost with its neighbour: it then goes by its height on the page."""
    box = correction.at.box if correction.at else draft.page.box
    level = box[1] if correction.is_before else box[3]
    row = _typed_row(correction, Anchor((box[0], level, box[2], level)))
    try:
        _put_beside(draft, row, correction.at, correction)
    except _Unplaced:
        draft.rows.insert(_row_below(draft, row.ink), row)


_CHANGES = {
    Change.TEXT: _retype,
    Change.LINE: _retype_line,
    Change.DELETE: _delete,
    Change.FIGURE: _make_figure,
    Change.SPLIT: _split,
    Change.JOIN: _join,
    Change.MOVE: _move,
    Change.ADD: _add,
}


def _typed_row(correction: Correction, ink: Anchor) -> Row:
    block = typed_line(correction.text, correction.is_formula, ink.box).block
    return Row(replace(block, typed=False), block.lines[0], name=correction.name, other_strokes=ink.strokes)


def _plain(row: Row) -> Block:
    return Block(Kind.PARAGRAPH, row.ink.box)


def _put_beside(draft: Draft, row: Row, beside: Anchor | None, correction: Correction) -> None:
    place = _row_of(draft, beside) + (not correction.is_before) if beside else len(draft.rows)
    place = _outside_tables(draft, place, correction.is_before)
    after = draft.rows[place] if place < len(draft.rows) else None
    if after and correction.is_before and row.kind == after.kind == Kind.FORMULA:
        draft.rows[place : place + 1] = [replace(row, continues=after.continues), replace(after, continues=True)]
    else:
        goes_on = row.kind == Kind.FORMULA or bool(after and after.continues and row.kind == Kind.PARAGRAPH)
        draft.rows.insert(place, replace(row, continues=goes_on))


def _outside_tables(draft: Draft, place: int, is_upwards: bool = False) -> int:
    while place < len(draft.rows) and draft.rows[place].cell and draft.rows[place].continues:
        place += -1 if is_upwards else 1
    return place


def _row_below(draft: Draft, ink: Anchor) -> int:
    """Return the place after the last row that is higher on the page than some ink, in its column if there is one."""
    above = [y for y, row in enumerate(draft.rows) if sum(row.ink.box[1::2]) < sum(ink.box[1::2])]
    over = [y for y in above if draft.rows[y].ink.box[0] < ink.box[2] and ink.box[0] < draft.rows[y].ink.box[2]]
    return _outside_tables(draft, max(over or above, default=-1) + 1)


def _row_of(draft: Draft, ink: Anchor) -> int:
    """Return the row that has most in common with some ink."""
    fits = [float(row.name == ink.line) if ink.line else overlap(row.ink, ink) for row in draft.rows]
    if not any(fits):
        raise _Unplaced
    return fits.index(max(fits))


def _remove(draft: Draft, y: int) -> None:
    row = draft.rows.pop(y)
    if not row.continues and y < len(draft.rows) and (below := draft.rows[y]).continues:
        draft.rows[y] = replace(below, continues=False, block=_plain(below) if row.kind == Kind.ITEM else below.block)


def _set(draft: Draft, y: int, spans: Sequence[Span]) -> None:
    draft.rows[y] = replace(draft.rows[y], spans=tuple(spans))


def _set_span(draft: Draft, y: int, x: int, span: Span) -> None:
    spans = draft.rows[y].spans
    _set(draft, y, (*spans[:x], span, *spans[x + 1 :]))


def _is_empty(row: Row) -> bool:
    return not (row.spans or row.is_drawn or row.cell)


def _drop_empty(draft: Draft) -> None:
    """The marker of a line that is gone becomes a mark."""
    for y, row in [*enumerate(draft.rows)][::-1]:
        if _is_empty(row):
            draft.left_out += [Block(Kind.MARK, row.ink.box, row.other_strokes)] * bool(row.other_strokes)
            _remove(draft, y)


def _take_row(draft: Draft, ink: Anchor) -> tuple[Row, int]:
    """Take some ink out. Return it as a row, and the place for a row that stands for it."""
    for y, row in enumerate(draft.rows):
        if row.name == ink.line if ink.line else not row.cell and is_same(row.ink, ink) and _has_all(row, ink):
            draft.rows[y] = Row(_plain(row), continues=row.continues)
            return row, y
    if ink.line:
        raise _Unplaced
    cut, strokes = _take(draft, ink)
    taken = Row(Block(Kind.PARAGRAPH, ink.box), other_strokes=strokes)
    if cut is None:
        return taken, _row_below(draft, ink)
    _set(draft, cut.row, _joined([*cut.before, *cut.after]))
    return taken, _outside_tables(draft, cut.row + bool(cut.before))


def _has_all(row: Row, ink: Anchor) -> bool:
    return all(is_within(ink_of(span), ink) for span in row.spans if row.has_ink(span))


def _take(draft: Draft, ink: Anchor) -> tuple[_Cut | None, tuple[int, ...]]:
    """Take some ink out of all that holds it but its first row. Return the cut there, and the strokes that are free."""
    cuts = [cut for y, row in enumerate(draft.rows) if (cut := _cut(y, row, ink))]
    if not (ink.strokes and any(row.ink.strokes for row in draft.rows)):  # the box of a tilted line reaches into others
        cuts = [cut for cut in cuts if is_same(together(map(ink_of, cut.taken)), ink)][:1] or cuts
    words = (span for row in draft.rows for span in row.spans if row.has_ink(span) and not glyphs(span))
    if not cuts and any(is_within(ink, ink_of(span)) for span in words):
        raise _Unplaced  # it is a small part of what cannot be parted
    free, wanted = {stroke for cut in cuts for span in cut.taken for stroke in span.strokes}, {*ink.strokes}
    rests = {cut.row: (*cut.before, *cut.after) for cut in cuts}
    for y, row in enumerate(draft.rows):
        is_one_piece = row.is_drawn or (row.name and not row.block.typed)
        keeps_ink = any(map(row.has_ink, rests.get(y, row.spans)))
        if is_one_piece and not keeps_ink and is_within(row.ink, ink) and row.ink.box[1] < row.ink.box[3]:
            draft.rows[y] = Row(_plain(row), continues=row.continues)
            cuts = [_Cut(y, (), row.spans, ()) if cut.row == y else cut for cut in cuts]
            free.update(row.ink.strokes)
        elif wanted.intersection(row.other_strokes):
            draft.rows[y] = replace(row, other_strokes=tuple(sorted({*row.other_strokes} - wanted)))
            free.update(wanted.intersection(row.other_strokes))
    for cut in cuts[1:]:
        _set(draft, cut.row, _joined([*cut.before, *cut.after]))
    free -= {stroke for rest in rests.values() for span in rest for stroke in span.strokes}  # joined symbols share one
    free.update(stroke for block in draft.left_out for stroke in block.strokes if stroke in wanted)
    marks = ((block, tuple(own for own in block.strokes if own not in wanted)) for block in draft.left_out)
    draft.left_out = [
        replace(block, strokes=rest)
        for block, rest in marks
        if rest or not (block.strokes or is_within(ink_of(block), ink))
    ]
    return cuts[0] if cuts else None, tuple(sorted(free))


def _cut(y: int, row: Row, ink: Anchor) -> _Cut | None:
    before, taken, after = list[Span](), list[Span](), list[Span]()
    for span in row.spans:
        meant = symbols_within(span, ink)
        if others := set(range(len(glyphs(span)))) - meant if meant else None:
            start = min(glyph_ink(span, place).box[0] for place in meant)
            left = {place for place in others if sum(glyph_ink(span, place).box[::2]) < 2 * start}
            (after if taken else before).extend([part_of(span, left)] if left else [])
            taken.append(part_of(span, meant))
            after.extend([part_of(span, others - left)] if others - left else [])
        elif meant or (row.has_ink(span) and not glyphs(span) and is_within(ink_of(span), ink)):
            taken.append(span)
        else:
            (after if taken else before).append(span)
    return _Cut(y, tuple(before), tuple(taken), tuple(after)) if taken else None
