"""A transcription as spans on its page, which is what a profile is taught."""

from collections.abc import Iterator, Sequence

import numpy as np

from hmmrec.aligning.aligned import Alignment, Symbols
from hmmrec.aligning.ink import align_ink
from hmmrec.aligning.picture import align_picture
from hmmrec.aligning.transcription import ILLEGIBLE, Item
from hmmrec.formats.parts import RawPage
from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink
from hmmrec.layout.edges import relations
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model
from hmmrec.notation.document import Box, Span, union
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Look, Symbol
from hmmrec.pictures.frames import box_of, corners_of, rotation
from hmmrec.profiles.from_pages import pictures_of
from hmmrec.words.reader import shipped_word_reader


def aligned_spans(model: Model, page: RawPage, lines: Sequence[Sequence[Item]]) -> tuple[list[Span], set[int]]:
    """Return the words and formulas of some lines that a page's writing has, and the numbers of those lines."""
    words = shipped_word_reader()
    found: list[tuple[Alignment, Points, float]] = []
    if isinstance(page.content, Ink):
        alignment = align_ink(model, words, [stroke.points for stroke in page.content.strokes], lines)
        found.append((alignment, np.zeros(2), 1.0))
    for grey, corner, scale in pictures_of(page):
        found.append((align_picture(PictureModel(model), words, grey, lines), corner, scale))
    spans = [span for placed in found for span in _spans(*placed)]
    return spans, {item.place[0] for alignment, _, _ in found for item in alignment.found}


def _spans(alignment: Alignment, corner: Points, scale: float) -> Iterator[Span]:
    def on_page(box: Box) -> Box:
        return box_of(corners_of(*box) * alignment.unit @ rotation(alignment.angle).T * scale + corner)

    def formula(part: Symbols) -> Span:
        symbols = tuple(
            Symbol(label, tuple(sorted({p[0] for p in part.pieces if p[3] == at})), _look=Look(on_page(box), b""))
            for at, (label, box) in enumerate(zip(part.labels, part.boxes, strict=True))
        )
        layout, box = Layout(symbols, tuple(relations(part.tree))), on_page(union(part.boxes))
        return Span(to_latex(layout), box, layout, tuple(sorted({piece[0] for piece in part.pieces})))

    for item in alignment.found:
        if item.formula is not None:
            yield from (formula(part) for part in item.parts)
        elif ILLEGIBLE not in item.text and sum(map(str.isalpha, item.text)) > 1:
            yield Span(item.text, on_page(item.box), None, item.strokes)
