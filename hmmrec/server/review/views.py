"""Pages and questions as the JSON that the review's page shows."""

from statistics import median
from typing import Any

from hmmrec.library.draft import Row
from hmmrec.library.span_ink import glyph_ink, glyphs, ink_of
from hmmrec.notation.characters import text_of
from hmmrec.notation.document import DOUBTFUL, Box, Kind, Span, union
from hmmrec.notation.documents.writer import space_before
from hmmrec.notation.layout import Symbol
from hmmrec.notation.mathml import to_mathml
from hmmrec.pages.across.questions import Member
from hmmrec.retrieval.matching import Match
from hmmrec.server.review.asking import Asked
from hmmrec.server.review.edits import source_of
from hmmrec.server.review.notebook import ReviewedPage

_MARGIN = 0.02  # of a page's width


def doubts(page: ReviewedPage) -> int:
    return sum((row.kind == Kind.UNREAD) + sum(map(_is_doubtful, row.spans)) for row in page.draft.rows)


def _is_doubtful(span: Span) -> bool:
    """A comma by itself is not worth a stop."""
    return bool(span.probability < DOUBTFUL and span.text.strip(".,;:"))


def page_json(page: ReviewedPage, number: int) -> dict[str, Any]:
    box = union([page.read.box, *(block.box for block in page.read.blocks)])
    margin = _MARGIN * max(box[2] - box[0], min(box[3] - box[1], 10 * (box[2] - box[0]))) or 1
    runs = page.draft.runs()
    return {
        "number": number,
        "version": page.version,
        "box": _sides((box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin)),
        "has_original": page.surface is not None,
        "notes": [*filter(None, [page.read.error]), *page.notes],
        "rows": [_row(row, begins=not at) for run in runs for at, row in enumerate(run)],
        "left_out": [_sides(block.box) for block in page.draft.left_out],
    }


def question_json(asked: Asked | None, pages: list[ReviewedPage]) -> dict[str, Any] | None:
    if asked is None:
        return None
    return {
        "name": asked.name,
        "is_offer": asked.is_offer,
        "is_about_glyphs": asked.text is None,
        "labels": [_label(label) if asked.text is None else {"label": label} for label in asked.question.labels],
        "count": len(asked.question.members),
        "members": [_member(member, pages) for member in asked.shown],
    }


def hit_json(match: Match, page: ReviewedPage) -> dict[str, Any]:
    row = page.draft.rows[match.line]
    return {
        "page": match.page,
        "name": page.name,
        "row": match.line,
        "place": match.place,
        "score": match.score,
        "spans": [{"text": span.text, "mathml": span.layout and to_mathml(span.layout)} for span in row.spans],
        "box": ink_of(row.spans[match.place]).box,
        "line": _sides(row.ink.box),
        "has_ink": page.surface is not None and row.has_ink(row.spans[match.place]),
    }


def _member(member: Member, pages: list[ReviewedPage]) -> dict[str, Any]:
    whole = ink_of(member.span).box
    box = glyph_ink(member.span, member.place).box if member.place >= 0 else whole
    inks = (glyph_ink(member.span, place).box for place in range(len(glyphs(member.span))))
    size = median([max(own[2] - own[0], own[3] - own[1]) for own in inks] or [whole[3] - whole[1]])
    return {"page": member.page, "page_name": pages[member.page].name, "box": box, "around": whole, "size": size}


def _row(row: Row, begins: bool) -> dict[str, Any]:
    return {
        "kind": row.kind.value,
        "begins": begins,
        "marker": row.opening.strip() if row.kind == Kind.ITEM else "",
        "level": row.block.level,
        "tag": row.tag,
        "cell": row.cell,
        "text": row.text,
        "box": _sides(row.ink.box),
        "spans": [_span(span, row.has_ink(span), source_of(row, at)) for at, span in enumerate(row.spans)],
    }


def _span(span: Span, has_ink: bool, source: str) -> dict[str, Any]:
    return {
        "text": span.text,
        "source": source,
        "mathml": to_mathml(span.layout) if span.layout else None,
        "space": space_before(span),
        "has_ink": has_ink,
        "box": ink_of(span).box,
        "is_doubtful": _is_doubtful(span),
        "is_settled": bool(span.probability == 1),
        "alternatives": [text for text, _ in span.alternatives],
        "glyphs": [_glyph(symbol) for symbol in glyphs(span)],
    }


def _glyph(symbol: Symbol) -> dict[str, Any]:
    assert symbol._look
    return {
        **_label(symbol.label),
        "box": _sides(symbol._look.box),
        "probability": float(symbol.probability),
        "alternatives": [_label(label) for label, _ in symbol.alternatives],
    }


def _label(label: str) -> dict[str, str]:
    return {"label": label, "character": text_of(label)}


def _sides(box: Box) -> list[float]:
    return [float(side) for side in box]
