"""From what the user did to a part of the page as it is shown, to a correction that holds on to the ink."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmrec.errors import HmmrecError
from hmmrec.library.applying import typed_spans
from hmmrec.library.corrections import Anchor, Change, Correction, checked_text
from hmmrec.library.draft import Row, as_typed
from hmmrec.library.span_ink import glyph_ink, glyphs, ink_of, is_within, together
from hmmrec.notation.document import Box, Kind, Span
from hmmrec.notation.documents.writer import plain
from hmmrec.notation.labels import checked_label
from hmmrec.notation.typed.lines import guessed, typed_line, typed_span
from hmmrec.server.review.notebook import ReviewedPage
from hmmrec.server.review.schema import Edit


class Made(NamedTuple):
    """span: the one that was corrected, if any. notes: on how a text was taken."""

    correction: Correction
    span: Span | None = None
    notes: tuple[str, ...] = ()


def made(page: ReviewedPage, edit: Edit, draw: Callable[[Anchor], bytes]) -> Made:
    """Raises `HmmrecError`. draw: gives a PNG file of some ink."""
    rows, text = page.draft.rows, checked_text(edit.text).strip()
    try:
        row = None if edit.row is None else rows[edit.row]
        span = None if row is None or edit.span is None else row.spans[edit.span]
        glyph = None if span is None or edit.glyph is None else glyph_ink(span, edit.glyph)
    except IndexError:
        raise HmmrecError("the page has no such part") from None
    if edit.act == "add":
        return _line(Change.ADD, row.ink if row else None, text, edit.is_formula, True)
    if row and span and not row.has_ink(span):
        span = None
    if edit.area:
        ink, was = _area(page, edit.area), ""
    elif row:
        ink, was = (ink_of(span), source_of(row, edit.span or 0)) if span else (row.ink, row.text)
    else:
        raise HmmrecError("choose a part of the page first")
    if glyph and span and edit.glyph is not None and edit.act in ("confirm", "type", "delete"):
        was = glyphs(span)[edit.glyph].label
        if edit.act == "delete" or (edit.act == "type" and not text):
            return Made(Correction(Change.DELETE, glyph, was=was))
        return Made(Correction(Change.LABEL, glyph, checked_label(text) if text else was, was=was), span)
    if edit.act == "delete" or (edit.act == "type" and not text):
        return Made(Correction(Change.DELETE, ink, was=was))
    if edit.act == "confirm" and span and span.text == was:
        typed_span(span.text, span.layout is not None)  # what is stored must be usable under another model
        return Made(Correction(Change.TEXT, ink, span.text, span.layout is not None, was))
    if edit.act == "type" and edit.area:
        is_word = text.isalpha() and len(text) > 2
        line = _line(Change.LINE, ink, text, edit.is_formula, not is_word)
        kind = typed_line(line.correction.text, line.correction.is_formula).block.kind
        is_own_line = kind in (Kind.HEADING, Kind.ITEM)
        return line if is_own_line else line._replace(correction=replace(line.correction, change=Change.TEXT))
    if edit.act == "type":
        return _typed(row, span, ink, was, text, edit.is_formula)
    if edit.act in ("figure", "confirm"):
        whole = row.ink if row and not edit.area else ink
        if (row and row.block.typed) or (edit.act == "confirm" and not (row and row.is_drawn)):
            raise HmmrecError("there is no writing here to keep as it is drawn")
        return Made(Correction(Change.FIGURE, whole, was=row.text if row else "", picture=draw(whole)))
    if row is None or edit.row is None or row.cell:
        raise HmmrecError("only a line can be split, joined or moved")
    if edit.act == "split":
        return Made(Correction(Change.SPLIT, _tail(row, edit.span, edit.glyph) if span else row.ink, was=was))
    other = edit.row + (1 if edit.act == "down" else -1)
    if not 0 <= other < len(rows):
        raise HmmrecError(f"this is the {'last' if edit.act == 'down' else 'first'} line of its page")
    if edit.act == "join":
        return Made(Correction(Change.JOIN, row.ink, was=row.text))
    return Made(Correction(Change.MOVE, row.ink, was=row.text, beside=rows[other].ink, is_before=edit.act == "up"))


def source_of(row: Row, place: int) -> str:
    """Return what to type for a span."""
    return as_typed(run) if row.has_ink(span := row.spans[place]) and len(run := row.run(place)) > 1 else span.text


def _typed(row: Row | None, span: Span | None, ink: Anchor, was: str, text: str, said: bool | None) -> Made:
    if row is None or span is None:
        if row and row.cell:
            raise HmmrecError("choose a word or formula of the table")
        return _line(Change.LINE, ink, text, said, row is None or row.is_drawn or row.kind == Kind.FORMULA, was)
    text, is_formula = guessed(text, was == span.text and span.layout is not None) if said is None else (text, said)
    return Made(Correction(Change.TEXT, ink, plain(text), is_formula, was), span, typed_spans(text, is_formula)[1])


def _line(change: Change, ink: Anchor | None, text: str, said: bool | None, usual: bool, was: str = "") -> Made:
    """said: whether it is a formula, if the user has said. usual: what to take it for in doubt."""
    text, is_formula = guessed(text, usual) if said is None else (text, said)
    line = typed_line(text, is_formula)
    if not any(line.block.lines):
        raise HmmrecError("the line is empty")
    return Made(Correction(change, ink, text, is_formula, was), notes=line.notes)


def _tail(row: Row, span: int | None, glyph: int | None) -> Anchor:
    """Return the ink of a line from one of its spans or glyphs on."""
    first, *later = row.spans[span or 0 :]
    inks = [ink_of(first)]
    if glyph is not None:
        inks = [glyph_ink(first, place) for place in range(len(glyphs(first)))]
        inks = [ink for ink in inks if sum(ink.box[::2]) >= 2 * inks[glyph].box[0]]
    return together([*inks, *(ink_of(own) for own in later if row.has_ink(own))])


def _area(page: ReviewedPage, box: Box) -> Anchor:
    """Return the strokes that lie mostly in a box, or else the box of a picture."""
    assert page.surface
    boxes = page.surface.strokes[:, :4].tolist()
    inks = [Anchor(tuple(own), (at,)) for at, own in enumerate(boxes) if is_within(Anchor(tuple(own)), Anchor(box))]
    if inks:
        return together(inks)
    middle = np.reshape(box, (2, 2)).mean(axis=0)
    if not any((own.box[:2] < middle).all() and (middle < own.box[2:]).all() for own in page.surface.pictures):
        raise HmmrecError("there is no writing in that area")
    return Anchor(box)
