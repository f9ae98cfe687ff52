"""Reading one page into blocks."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from hmmrec.formats.parts import Picture
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.notation.document import Block, Box, Kind, Page, Span, TypedText
from hmmrec.notation.layout import RIGHT, Layout
from hmmrec.pages.blocks import blocks_of
from hmmrec.pages.formulas import formula_span, with_words
from hmmrec.pages.from_ink import find_in_ink, with_strokes
from hmmrec.pages.one_hand import in_one_hand
from hmmrec.pages.parts import Findings, Passage, Readers, union
from hmmrec.pictures.frames import box_of

_ONE_FORMULA = 130  # strokes; a page with no more is also read as one formula
_SURE_FORMULA = 0.75


def read_page(readers: Readers, content: Ink | Picture | None, typed: Sequence[TypedText]) -> Page:
    """Return a page as number 1. `content` is None if all of it is typed. Raises `InkError`."""
    found, boxes = Findings(), [own.box for own in typed]
    if isinstance(content, Picture):
        from hmmrec.pages.from_picture import find_in_picture
        from hmmrec.pictures.decoding import decode

        picture = decode(content.data, content.source)
        found, boxes = find_in_picture(readers, picture), [*boxes, (0, 0, *picture.size)]
    elif content is not None:
        strokes = [stroke.points for stroke in content.strokes]
        found = find_in_ink(readers, strokes, range(len(strokes)), {})
        found.passages = in_one_hand(found.passages, strokes, readers.model)
        found, boxes = as_one_formula(readers, strokes, found) or found, [*boxes, box_of(np.concatenate(strokes))]
    found.passages += [_typed(own, found.passages) for own in typed if own.text.strip()]
    return Page(1, union(boxes or [(0, 0, 0, 0)]), blocks_of(found))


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


def _typed(text: TypedText, written: Sequence[Passage]) -> Passage:
    box: Box = text.box
    lines = tuple((Span(line, box),) for line in text.text.splitlines() if line.strip())
    unit = median([own.unit for own in written] or [max((box[3] - box[1]) / len(lines) * 0.6, 1e-6)])
    return Passage(box, (box[1] + box[3]) / 2, unit, block=Block(Kind.PARAGRAPH, box, lines=lines, typed=True))
