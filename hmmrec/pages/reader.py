"""Reading one page into blocks."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from hmmrec.formats.parts import Pasted, Picture
from hmmrec.ink.arrays import Ints, Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Block, Box, Kind, Page, Span, TypedText
from hmmrec.notation.layout import RIGHT, Layout
from hmmrec.pages.blocks import blocks_of
from hmmrec.pages.formulas import formula_span, with_words
from hmmrec.pages.from_ink import find_in_ink, with_strokes
from hmmrec.pages.hints import with_hints
from hmmrec.pages.large_pages import parts_of_ink
from hmmrec.pages.one_hand import in_one_hand
from hmmrec.pages.order import rows_of
from hmmrec.pages.parts import Findings, Passage, Readers, union
from hmmrec.pages.placing import chances, legibility, seems_upside_down, turned_back
from hmmrec.pages.stamps import without_stamps
from hmmrec.pages.typed import strokes_in_blanks, typed_findings, with_blanks
from hmmrec.pictures.frames import box_of

_ONE_FORMULA = 130  # strokes; a page with no more is also read as one formula
_SURE_FORMULA = 0.75
_FEW_REMARKS = 0.3  # strokes, for each symbol of a scan that they are written on
_LEFT_OUT = (Kind.MARK, Kind.CROSSED_OUT)


def read_page(
    readers: Readers,
    content: Ink | Picture | None,
    typed: Sequence[TypedText] = (),
    pasted: Sequence[Pasted] = (),
    hints: Sequence[TypedText] = (),
) -> Page:
    """Return a page as number 1. The arguments are those of a `RawPage`. Raises `InkError`."""
    strokes = [stroke.points for stroke in content.strokes] if isinstance(content, Ink) else []
    boxes = [own.box for own in typed] + [own.box for own in pasted]
    boxes += [box_of(np.concatenate(strokes))] if strokes else []
    sections: list[Findings] = []
    if isinstance(content, Picture):
        from hmmrec.pages.pictured import read_whole

        sections, box = read_whole(readers, content, may_be_figure=any(not own.is_furniture for own in typed))
        boxes.append(box)
    page, found = union(boxes or [(0, 0, 0, 0)]), Findings()
    if pasted:
        from hmmrec.pages.pictured import read_pasted

        for picture in pasted:
            first, *later = read_pasted(readers, picture, page, is_written_on=bool(strokes))
            if later:
                sections += [first, *later]
            else:
                found.add(first)
    texts = with_blanks(typed)
    answers = strokes_in_blanks(texts, strokes)
    answered = {number for numbers in answers.values() for number in numbers}
    remarks: tuple[Block, ...] = ()
    if free := [number for number in range(len(strokes)) if number not in answered]:
        scanned = [own for own in found.passages if own.spans]
        if len(free) < _FEW_REMARKS * len(chances(Findings(scanned))):  # they are no part of the lines that they mark
            remarks = blocks_of(_read_ink(readers, strokes, free, median(own.unit for own in scanned)))
        else:
            found.add(_read_ink(readers, strokes, free))
    filled = {blank: _read_answer(readers, strokes, numbers, found) for blank, numbers in answers.items()}
    found.add(typed_findings(texts, filled, [own for section in (found, *sections) for own in section.passages]))
    sections = [without_stamps(with_hints(section, hints)) for section in _shared_out(found, sections)]
    blocks = [block for section in sections for block in blocks_of(section)]
    for remark in remarks[::-1]:
        above = [at for at, block in enumerate(blocks, 1) if 2 * block.box[1] < remark.box[1] + remark.box[3]]
        blocks.insert(max((at for at in above if blocks[at - 1].kind not in _LEFT_OUT), default=0), remark)
    return Page(1, page, tuple(sorted(blocks, key=lambda block: block.kind in _LEFT_OUT)))


def _shared_out(found: Findings, sections: list[Findings]) -> list[Findings]:
    """Add what was found apart from the parts of a picture to the part that it is nearest to."""
    places = [(union(own.box for own in section.passages), section) for section in sections if section.passages]
    if len(places) < 2:
        for section in sections:
            found.add(section)
        return [found]
    for passage in found.passages:
        min(places, key=lambda place: _gap(place[0], passage.box))[1].passages.append(passage)
    return [*sections, replace(found, passages=[])]


def _gap(one: Box, other: Box) -> float:
    return max(one[0] - other[2], other[0] - one[2], one[1] - other[3], other[1] - one[3])


def _read_ink(readers: Readers, strokes: Sequence[Points], numbers: list[int], unit: float | None = None) -> Findings:
    """Read some strokes of a page. unit: the height of the digits that they were written among, if any."""
    parts = parts_of_ink([strokes[number] for number in numbers])
    is_turned = unit is None and seems_upside_down([strokes[numbers[at]] for at in parts[0]])

    def read(shown: Sequence[Points], part: Ints) -> Findings:
        found = find_in_ink(readers, shown, [numbers[at] for at in part], {}, len(parts) == 1 and unit is None, unit)
        found.passages = in_one_hand(found.passages, shown, readers.model)
        return found

    found, shown = read(strokes, parts[0]), strokes
    if is_turned and legibility(other := read(turned := [-points for points in strokes], parts[0])) > legibility(found):
        found, shown = other, turned
    for part in parts[1:]:
        found.add(read(shown, part))
    if shown is not strokes:
        return turned_back(found, (0, 0))
    whole = as_one_formula(readers, [strokes[number] for number in numbers], found) if unit is None else None
    return _renumbered(whole, numbers) if whole else found


def _renumbered(found: Findings, numbers: list[int]) -> Findings:
    """Return a lone formula with the numbers that its strokes have on the page."""
    passages = [replace(own, spans=(with_strokes(own.spans[0], numbers),)) for own in found.passages]
    return Findings(passages, [replace(own, strokes=(numbers[own.strokes[0]],)) for own in found.left_out])


def _read_answer(readers: Readers, strokes: Sequence[Points], numbers: list[int], page: Findings) -> list[Span]:
    """Return what is written in a blank. Whatever else lies there is added to the page."""
    found = _read_ink(readers, strokes, numbers)
    page.add(replace(found, passages=[own for own in found.passages if own.block]))
    return [span for row in rows_of(found.passages) for passage in row for span in passage.spans]


def as_one_formula(readers: Readers, strokes: Sequence[Points], found: Findings) -> Findings | None:
    """Return a small page as `decode` reads it, if that is the better reading. A lone formula must not fall apart."""
    spans = [span for passage in found.passages for span in passage.spans]
    if len(strokes) > _ONE_FORMULA or (
        len(found.passages) == len(spans) == 1 and len(spans[0].strokes) == len(strokes) and spans[0].layout
    ):
        return None
    words = [span for span in spans if span.layout is None]
    letters = sum(len(word.text) * word.probability for word in words if len(word.text) > 1)
    if letters > 4:
        return None
    box = box_of(np.concatenate(strokes))
    whole = formula_span(with_words(readers.model, readers.alphabet, strokes, {}), box)
    if whole is None or whole.layout is None:
        return None
    is_one_line = "\\begin{aligned}" not in whole.text
    apart = np.prod([span.probability for span in spans]) * 0.3 ** sum(bool(own.block) for own in found.passages)
    least = (
        _SURE_FORMULA if letters > 1.2 else 0.03 * apart if is_one_line and spans else 0.3 if is_one_line else np.inf
    )
    if words and len(words) == len(spans):
        least = _to_beat(words[0], whole.layout) if len(words) == 1 else max(least, 0.85)
    if whole.probability < least and r"\hline" not in whole.text and r"\longdiv" not in whole.text:
        return None
    whole = with_strokes(whole, range(len(strokes)))
    marks = [Block(Kind.MARK, box_of(strokes[n]), (n,)) for n in range(len(strokes)) if n not in whole.strokes]
    return Findings([Passage(box, (box[1] + box[3]) / 2, box[3] - box[1] or 1, (replace(whole, box=box),))], marks)


def _to_beat(word: Span, formula: Layout) -> float:
    """Return how probable a formula must be to overrule a lone word. A row of letters says little against it."""
    only_letters = all(own.label.lstrip("\\").isalpha() for own in formula.symbols)
    is_row = only_letters and all(own.kind == RIGHT for own in formula.relations)
    if is_row and len(word.text) > 2:
        return np.inf if word.probability > 0.85 or len(formula.symbols) == 1 else 0.85
    return max(0.9 * word.probability, 0.3 if len(word.text) > 2 else 0.6)
