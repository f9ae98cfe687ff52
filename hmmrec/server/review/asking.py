"""What the user is asked: the questions that settle most, and whether a correction holds for its twins."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from hmmrec.decoder.hand import unpacked
from hmmrec.library.corrections import Change, Correction, new_name
from hmmrec.library.span_ink import glyph_ink, glyphs, ink_of
from hmmrec.notation.document import Box, Span
from hmmrec.notation.labels import checked_label
from hmmrec.pages.across.questions import ALIKE, SHOWN, VERY_ALIKE, Member, Question, questions
from hmmrec.server.review.notebook import ReviewedPage
from hmmrec.server.review.repeats import repeats

_AT_ONCE = 20  # questions that are worked out together
_LEAST_WORTH = 0.5  # the labels that an answer is expected to change
_MOST_WORDS = 36


@dataclass(frozen=True)
class Asked:
    """text: if it is about whole words or formulas, the correction that is offered. Its members then have no place."""

    question: Question
    text: Correction | None = None
    is_offer: bool = False
    name: str = field(default_factory=new_name)

    @property
    def shown(self) -> tuple[Member, ...]:
        return self.question.members[: _MOST_WORDS if self.text else SHOWN]

    def corrections(self, label: str, struck_out: Collection[int]) -> dict[int, list[Correction]]:
        """Return what an answer does to each page. struck_out: places among those shown. Raises `NotationError`."""
        found: dict[int, list[Correction]] = {}
        if self.text:
            for member in (own for at, own in enumerate(self.shown) if at not in struck_out):
                found.setdefault(member.page, []).append(replace(self.text, at=ink_of(member.span), name=new_name()))
            return found
        label, struck = checked_label(label), [own for at, own in enumerate(self.shown) if at in struck_out]
        for change, concerned in ((Change.LABEL, self.question.settled), (Change.NOT_LABEL, self.question.denied)):
            for member in concerned(label, struck):
                correction = Correction(change, glyph_ink(member.span, member.place), label, was=member.symbol.label)
                found.setdefault(member.page, []).append(correction)
        return found


class Questions:
    """The open questions about some pages."""

    def __init__(self, pages: Sequence[ReviewedPage]) -> None:
        self._pages, self._waiting = pages, list[Asked]()
        self._passed: set[tuple[int, Box]] = set()
        self._passed_questions = 0

    def forget(self) -> None:
        """The pages have changed otherwise than by an answer."""
        self._waiting = []

    def first(self) -> Asked | None:
        if not self._waiting:
            spans = [[span for span in _spans(page) if glyphs(span)] for page in self._pages]
            best = questions(spans, _AT_ONCE + self._passed_questions)
            self._waiting = [Asked(question) for question in best if self._is_worth_asking(question)]
        return self._waiting[0] if self._waiting else None

    def close(self, asked: Asked, passed: Sequence[Member]) -> None:
        """passed: its members that the user has seen and left open."""
        self._waiting = [own for own in self._waiting if own is not asked]
        self._passed.update(map(_place, passed))
        self._passed_questions += bool(passed)

    def _is_worth_asking(self, question: Question) -> bool:
        shown = question.members[:SHOWN]
        is_new = 2 * sum(_place(member) in self._passed for member in shown) <= len(shown)
        return is_new and len(shown) > 1 and question.worth >= _LEAST_WORTH


def twins(pages: Sequence[ReviewedPage], old: Span, new: Span | None, correction: Correction) -> Asked | None:
    """Return the offer of a correction for what was written alike and read alike. new: what `old` has become."""
    labels = {symbol._look: symbol.label for symbol in glyphs(new)} if new else {}
    for symbol in glyphs(old):
        label = labels.get(symbol._look, symbol.label)
        if label != symbol.label and symbol._look and symbol._look.shape:
            shape, scored = unpacked(symbol._look.shape), []
            for member in _open_glyphs(pages, symbol.label):
                other = member.symbol
                if other._look and len(other._look.shape) == len(symbol._look.shape):
                    likeness, chance = (
                        float(unpacked(other._look.shape) @ shape),
                        dict(other.alternatives).get(label, 0),
                    )
                    scored += [(likeness + chance, member)] * (likeness > (ALIKE if chance else VERY_ALIKE))
            if members := tuple(member for _, member in sorted(scored, key=lambda pair: -pair[0])):
                return Asked(Question((label, symbol.label), members, 0), is_offer=True)
    if correction.change is not Change.TEXT or correction.text == old.text or len(old.text) < 2:
        return None
    members = tuple(
        Member(number, span, -1)
        for number, page in enumerate(pages)
        for span in _spans(page)
        if span.text == old.text and span.probability < 1
    )
    if not members and new:
        text, parts = repeats(old, new, ((number, span) for number, page in enumerate(pages) for span in _spans(page)))
        if members := tuple(parts):
            correction = replace(correction, text=text, is_formula=True, was=members[0].span.text)
    return Asked(Question((correction.text,), members[:_MOST_WORDS], 0), correction, True) if members else None


def _open_glyphs(pages: Sequence[ReviewedPage], label: str) -> Iterator[Member]:
    for number, page in enumerate(pages):
        for span in _spans(page):
            for place, symbol in enumerate(glyphs(span)):
                if symbol.label == label and symbol.probability < 1:
                    yield Member(number, span, place)


def _spans(page: ReviewedPage) -> Iterator[Span]:
    return (span for row in page.draft.rows for span in row.spans if row.has_ink(span))


def _place(member: Member) -> tuple[int, Box]:
    return member.page, glyph_ink(member.span, member.place).box
