"""Typed text on a page, with the answers that were written in its blanks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from statistics import median

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.document import Block, Box, Kind, Line, Span, TypedText, typed_paragraph, union
from hmmrec.pages.arranging.labels import marker_of_text, tag_of
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pictures.frames import box_of

_BLANK = re.compile(r"_{3,}|\.{5,}|…{2,}")
_WORDS = re.compile(rf"{_BLANK.pattern}|(?:(?!{_BLANK.pattern})\S)+")
_BULLETS = ("•", "◦", "▪", "–")
_GAP = ""  # the word for a blank that has no line
_DIGIT = 0.6  # of a typed line's height
# In heights of a typed line:
_WIDEST_GAP = 14.0
_ABOVE, _BELOW, _BESIDE = 1.0, 0.35, 0.5  # how far from its blank the middle of an answer's stroke may be
_TALLEST = 3.5


def with_blanks(typed: Sequence[TypedText]) -> list[TypedText]:
    """Return the texts with each blank as a word of its own. A sentence that goes on after a gap has one there."""
    texts: list[TypedText] = []
    for text in map(_with_words, typed):
        if texts and (gap := _gap_between(texts[-1], text)):
            before = texts.pop()
            text = typed_paragraph([*before.words, gap, *text.words], union([before.box, text.box]))
        texts.append(text)
    return texts


def _with_words(text: TypedText) -> TypedText:
    """Give a text of one line its words, if it has a blank among them."""
    if not _BLANK.search(text.text) or "\n" in text.text:
        return text
    words = []
    for word in text.words or [Span(text.text, text.box)]:
        left, top, right, bottom = word.box
        step = (right - left) / len(word.text)
        for part in () if word.layout else _WORDS.finditer(word.text):
            box = left + step * part.start(), top, left + step * part.end(), bottom
            is_attached = word.text[part.start() - 1] != " " if part.start() else word.is_attached
            words.append(Span(part[0], box, is_attached=is_attached))
        words += [word] * bool(word.layout)
    return replace(text, words=tuple(words))


def _gap_between(before: TypedText, after: TypedText) -> Span | None:
    if not (before.words and after.words) or before.is_furniture or after.is_furniture:
        return None
    last, first = before.words[-1], after.words[0]
    (_, top, left, bottom), right = last.box, first.box[0]
    is_level = abs(first.box[3] - bottom) < 0.2 * (bottom - top) and 0 < right - left < _WIDEST_GAP * (bottom - top)
    goes_on = last.text[-1] not in ".?!" and (first.text[0].islower() or first.text in ".,;?")
    is_sentence = len(before.words) > 1 and before.box[3] - before.box[1] < 2 * (bottom - top)
    return Span(_GAP, (left, top, right, bottom)) if is_level and goes_on and is_sentence else None


def strokes_in_blanks(texts: Sequence[TypedText], strokes: Sequence[Points]) -> dict[Span, list[int]]:
    """Return the numbers of the strokes that are written in each blank that has any."""
    blanks = [word for text in texts for word in text.words if word.text == _GAP or _BLANK.fullmatch(word.text)]
    if not (blanks and strokes):
        return {}
    boxes = np.array([box_of(points) for points in strokes])
    (x, y), heights = (boxes[:, :2] + boxes[:, 2:]).T / 2, boxes[:, 3] - boxes[:, 1]
    nearest, owner = np.full(len(strokes), np.inf), np.full(len(strokes), -1)
    for number, blank in enumerate(blanks):
        left, top, right, bottom = blank.box
        size = bottom - top
        is_level = (y > top - _ABOVE * size) & (y < bottom + _BELOW * size) & (heights < _TALLEST * size)
        inside = is_level & (x > left - _BESIDE * size) & (x < right + _BESIDE * size)
        end = boxes[inside, 2].max(initial=-np.inf)
        for at in sorted(np.flatnonzero(is_level & (x > right)), key=lambda at: boxes[at, 0]):  # it may run on
            if boxes[at, 0] - end < 0.7 * size:
                inside[at], end = True, max(end, boxes[at, 2])
        distance = np.abs(y - top - 0.35 * size) + np.maximum(left - x, x - right).clip(0)
        is_nearest = inside & (distance < nearest)
        nearest[is_nearest], owner[is_nearest] = distance[is_nearest], number
    return {blanks[number]: np.flatnonzero(owner == number).tolist() for number in np.unique(owner[owner >= 0])}


def typed_findings(
    texts: Sequence[TypedText], answers: Mapping[Span, list[Span]], written: Sequence[Passage]
) -> Findings:
    """Return the typed blocks of a page. answers: for its blanks. written: the rest of what is on it."""
    found, units = Findings(), [own.unit for own in written if own.unit]
    usual = median(units) if units else None
    for text in (text for text in texts if text.text.strip()):
        if text.is_furniture:
            found.left_out.append(Block(Kind.MARK, text.box, lines=((Span(text.text, text.box),),), typed=True))
        elif not _is_taken_as_tag(text, found.passages):
            for block in _blocks(text, answers):
                _, top, _, bottom = text.words[0].box if text.words else block.box
                unit = usual or max(_DIGIT * (bottom - top) / len(block.lines), 1e-6)
                found.passages.append(Passage(block.box, (block.box[1] + block.box[3]) / 2, unit, block=block))
    return found


def _is_taken_as_tag(text: TypedText, passages: list[Passage]) -> bool:
    """Give an equation's number to the typed formula before it, if it stands beside that."""
    last = passages[-1].block if passages else None
    if not (last and last.kind == Kind.FORMULA and (tag := tag_of(text.words))):
        return False
    if is_beside := last.box[1] < (text.box[1] + text.box[3]) / 2 < last.box[3]:
        passages[-1] = replace(passages[-1], block=replace(last, tags=(tag,), box=union([last.box, text.box])))
    return is_beside


def _blocks(text: TypedText, answers: Mapping[Span, list[Span]]) -> list[Block]:
    if not text.words:
        lines = tuple((Span(line, text.box),) for line in text.text.splitlines() if line.strip())
        return [Block(Kind.PARAGRAPH, text.box, lines=lines, typed=True)]
    cuts = [at for at, word in enumerate(text.words) if word.text == _GAP and not answers.get(word)]
    pieces = (text.words[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, None], strict=True))
    return [_block(words, answers, union(word.box for word in words) if cuts else text.box) for words in pieces]


def _block(words: Line, answers: Mapping[Span, list[Span]], box: Box) -> Block:
    marker = "" if words[0].text in _BULLETS else marker_of_text(words[0].text)
    is_item = marker is not None and len(words) > 1 and words[0].layout is None
    spans: list[Span] = []
    is_after_answer = False
    for is_plain, some in groupby(words[is_item:], lambda word: word.layout is None and not answers.get(word)):
        run = [*some]
        if is_plain:
            is_attached = run[0].is_attached and not (is_after_answer and run[0].text[0].isalnum())
            place = union(word.box for word in run)
            spans.append(Span(typed_paragraph(run, place).text, place, is_attached=is_attached))
        else:
            spans += [span for word in run for span in answers.get(word) or [word]]
        is_after_answer = bool(answers.get(run[-1]))
    strokes = tuple(sorted({stroke for span in spans for stroke in span.strokes}))
    kind = Kind.ITEM if is_item else Kind.FORMULA if len(spans) == 1 and spans[0].layout else Kind.PARAGRAPH
    box, chance = union([box, *(span.box for span in spans)]), float(np.prod([span.probability for span in spans]))
    return Block(kind, box, strokes, chance, (tuple(spans),), marker=(marker or "") * is_item, typed=True)
