"""The questions whose answers settle most of a document: which label do these glyphs of one shape have?"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Symbol
from hmmrec.pages.across.relabelling import chances_of, label_test, relabelled
from hmmrec.profiles.hand import unpacked

SHOWN = 12  # members of a question that a user is expected to look at
ALIKE = 0.75  # the cosine of two shapes
_LABELS, _RIVAL = 5, 0.01  # that are offered; the probability that makes a label a glyph's rival
_SEEDS = 60  # of each label, the most doubtful


class Member(NamedTuple):
    """A glyph: the number of its page among those given, its formula, and its place among that one's symbols."""

    page: int
    span: Span
    place: int

    @property
    def symbol(self) -> Symbol:
        assert self.span.layout
        return self.span.layout.symbols[self.place]


@dataclass(frozen=True)
class Question:
    """labels: the likeliest answers, best first. members: the first `SHOWN` are those most worth a look."""

    labels: tuple[str, ...]
    members: tuple[Member, ...]
    worth: float

    def settled(self, label: str, struck_out: Collection[Member] = ()) -> list[Member]:
        """Return the members that an answer gives its label to.

        One that is not shown follows the shown one that it is most like.
        """
        shapes = _shapes(self.members)
        leaders = (self.members[at] for at in (shapes @ shapes[:SHOWN].T).argmax(axis=1))
        return [
            member
            for member, leader in zip(self.members, leaders, strict=True)
            if member not in struck_out
            and leader not in struck_out
            and member.span.layout
            and label_test(member.span.layout)(member.place, label)
        ]


def questions(pages: Sequence[Iterable[Span]], count: int) -> list[Question]:
    """Return the best questions about the spans of some pages, the best first. No glyph is in two.

    A symbol whose probability is 1 has been settled, and is not asked about.
    """
    groups: dict[tuple[str, bool], list[Member]] = {}
    for page, spans in enumerate(pages):
        for span in spans:
            for place, symbol in enumerate(span.layout.symbols if span.layout else ()):
                if symbol._look and symbol._look.shape and symbol.probability < 1:
                    groups.setdefault((symbol.label, bool(symbol.strokes)), []).append(Member(page, span, place))
    found = [question for members in groups.values() for question in _about(members, count)]
    return sorted(found, key=lambda question: -question.worth)[:count]


def with_labels(span: Span, labels: Mapping[int, str]) -> Span:
    """Return a formula in which some symbols have the labels that the user gave them."""
    assert span.layout
    symbols = span.layout.symbols
    return relabelled(
        span, {at: dict.fromkeys(chances_of(symbols[at]), 0.0) | {new: 1.0} for at, new in labels.items()}
    )


def _shapes(members: Sequence[Member]) -> Floats:
    return np.array([unpacked(member.symbol._look.shape) for member in members if member.symbol._look])


def _stake(member: Member) -> float:
    """Return the chance that a glyph has another label, for more if little else is wrong with its formula."""
    symbol = member.symbol
    rest = min(member.span.probability / max(symbol.probability, 0.05), 1)
    return sum(chance for _, chance in symbol.alternatives) * math.sqrt(rest)


def _about(members: list[Member], count: int) -> Iterable[Question]:
    """Yield questions about the glyphs that now have one label."""
    stakes, shapes = np.array([*map(_stake, members)]), _shapes(members)
    alike = shapes[np.argsort(-stakes)[:_SEEDS]] @ shapes.T > ALIKE
    for _ in range(count):
        worths = alike @ stakes
        if worths.max() < 10 * _RIVAL:
            return
        row = np.flatnonzero(alike[worths.argmax()])
        alike[:, row] = False
        asked = tuple(members[at] for at in row[np.argsort(-stakes[row], kind="stable")])
        chances: Counter[str] = Counter()
        for member in asked:
            chances.update(chances_of(member.symbol))
        labels = [label for label, total in chances.most_common(_LABELS) if total > _RIVAL * len(asked)]
        yield Question(tuple(labels), asked, float(worths.max()))
