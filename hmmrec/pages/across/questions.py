"""The questions whose answers settle most of a document: which label do these glyphs of one shape have?"""

import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmrec.decoder.hand import unpacked
from hmmrec.ink.arrays import Floats
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Symbol
from hmmrec.pages.across.relabelling import chances_of, label_test, relabelled

SHOWN = 12  # members of a question that a user is expected to look at
_AKIN, ALIKE, VERY_ALIKE = 0.5, 0.75, 0.9  # cosines of two shapes; the first are asked about together
_LABELS, _RIVAL = 5, 0.01  # that are offered; the probability that makes a label a glyph's rival
_SEEDS = 40  # of each label, the most doubtful
_LEAST_WORTH = 0.1
_UNSHOWN = 0.15  # what a member that is not shown is worth, beside one that is
_NEXT_BEST = 0.95  # the probability that a glyph which is struck out has one of its other labels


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

        One that is not shown follows the shown one that it is most like, if they are drawn the same way. They must be
        very alike if it was never thought to have that label.
        """
        shapes = _shapes(self.members)
        return [
            member
            for member, cosines in zip(self.members, shapes @ shapes[:SHOWN].T, strict=True)
            if member not in struck_out
            and self.members[cosines.argmax()] not in struck_out
            and cosines.max() > (ALIKE if chances_of(member.symbol).get(label, 0) > _RIVAL else VERY_ALIKE)
            and member.span.layout
            and label_test(member.span.layout)(member.place, label)
        ]

    def denied(self, label: str, struck_out: Collection[Member]) -> list[Member]:
        """Return the members that an answer takes its label from."""
        return [member for member in self.members if member in struck_out and member.symbol.label == label]


def questions(pages: Sequence[Iterable[Span]], count: int) -> list[Question]:
    """Return the best questions about the spans of some pages, the best first. No glyph is in two.

    A symbol whose probability is 1 has been settled, and is not asked about.
    """
    members = [
        Member(page, span, place)
        for page, spans in enumerate(pages)
        for span in spans
        for place, symbol in enumerate(span.layout.symbols if span.layout else ())
        if symbol._look and symbol._look.shape and symbol.probability < 1
    ]
    stakes, groups = np.array([*map(_stake, members)]), dict[tuple[str, bool], list[int]]()
    for number in np.argsort(-stakes, kind="stable").tolist():
        symbol = members[number].symbol
        groups.setdefault((symbol.label, bool(symbol.strokes)), []).append(number)
    queue, found = [(-stakes[group].sum(), group) for group in groups.values()], list[Question]()
    heapq.heapify(queue)
    while queue and len(found) < count and -queue[0][0] > _LEAST_WORTH:  # each waits at the most that it may be worth
        group = heapq.heappop(queue)[1]
        worth, row = _best_row(_shapes([members[number] for number in group]), stakes[group])
        if worth > _LEAST_WORTH and not (queue and -queue[0][0] > worth):
            found.append(_question(tuple(members[group[at]] for at in row), worth))
            group = np.delete(group, row).tolist()
        if group:
            heapq.heappush(queue, (-worth, group))
    return found


def with_labels(span: Span, labels: Mapping[int, str], denied: Mapping[int, Collection[str]] | None = None) -> Span:
    """Return a formula in which some symbols have the labels that the user gave them, and others lack some."""
    assert span.layout
    symbols, chances = span.layout.symbols, {}
    for at, lacking in (denied or {}).items():
        others = {other: chance for other, chance in chances_of(symbols[at]).items() if other not in lacking and chance}
        chances[at] = {other: _NEXT_BEST * chance / sum(others.values()) for other, chance in others.items()}
    chances |= {at: dict.fromkeys(chances_of(symbols[at]), 0.0) | {new: 1.0} for at, new in labels.items()}
    return relabelled(span, chances)


def _shapes(members: Sequence[Member]) -> Floats:
    return np.array([unpacked(member.symbol._look.shape) for member in members if member.symbol._look])


def _stake(member: Member) -> float:
    """Return the chance that a glyph has another label, for more if little else is wrong with its formula."""
    symbol = member.symbol
    rest = min(member.span.probability / max(symbol.probability, 0.05), 1)
    return float(sum(chance for _, chance in symbol.alternatives) ** 0.7 * math.sqrt(rest))


def _best_row(shapes: Floats, stakes: Floats) -> tuple[float, list[int]]:
    """Return the worth and the places of the glyphs of one shape that are most worth asking about. The stakes fall."""
    alike = shapes[:_SEEDS] @ shapes.T > _AKIN
    worths = (alike * np.where(alike.cumsum(axis=1) <= SHOWN, 1, _UNSHOWN)) @ stakes
    return float(worths.max()), np.flatnonzero(alike[worths.argmax()]).tolist()


def _question(members: tuple[Member, ...], worth: float) -> Question:
    chances: Counter[str] = Counter()
    for member in members[:SHOWN]:
        chances.update(chances_of(member.symbol))
    labels = (label for label, total in chances.most_common(_LABELS) if total > _RIVAL * len(members[:SHOWN]))
    return Question(tuple(labels), members, worth)
