"""A page that is being written on. Only the lines near a change are read again.

Lines are found less surely by themselves than on their page. So when the pen rests, those that were read by themselves
can be reviewed: they are read once more with what is around them, as a finished page is. No other line changes then.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import compress
from statistics import median

import numpy as np

from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.ranking import ranked_readings
from hmmrec.errors import NotationError
from hmmrec.ink.arrays import Bools, Floats, Points
from hmmrec.notation.document import Block, Box, Page, Span, union
from hmmrec.pages.arranging.blocks import blocks_of
from hmmrec.pages.corrections import Corrections, Rereading, corrected
from hmmrec.pages.finding.ink import Known
from hmmrec.pages.formulas import formula_span, with_words
from hmmrec.pages.lattice.open_spans import with_strokes
from hmmrec.pages.parts import Findings, Passage, Readers
from hmmrec.pages.writing import read_ink
from hmmrec.pictures.frames import box_of

_REACH = (3.5, 1.0)  # in units, across and down: how far a change matters
_FEW = 40  # strokes; so few are always read together
_SCRAP, _SCRAP_REACH = 8, 0.75  # strokes, and units: so small a part so near a line may belong to it
_AROUND = 200  # strokes, that a review reads besides those that it is for
_KEPT_FORMULAS, _KEPT_UNCHOSEN = 2000, 20  # one that was never chosen still holds all that the networks gave
_UNCORRECTED = Corrections()


@dataclass(frozen=True, eq=False)
class _Part:
    """A passage or a mark. alone: it was read without the ink around it."""

    item: Passage | Block
    box: Box
    strokes: frozenset[int]
    alone: bool

    @property
    def line(self) -> Passage | None:
        """Its passage, if that is more than a scrap of writing."""
        return self.item if isinstance(self.item, Passage) and self.item.spans and len(self.strokes) > _SCRAP else None


class Notebook:
    """Reads one page again and again. It is not safe to share between threads.

    readers: may be changed, and then read whatever changes afterwards.
    """

    def __init__(self, readers: Readers) -> None:
        self.readers = self._readers_before = readers
        self._strokes: dict[int, Points] = {}
        self._parts: list[_Part] = []
        self._rules = np.zeros((0, 2))
        self._unit: float | None = None
        self._corrections = _UNCORRECTED
        self._known: Known = {}
        self._reread: dict[object, tuple[frozenset[int], Sequence[Span]]] = {}

    @property
    def needs_review(self) -> bool:
        return any(part.alone for part in self._parts)

    def read(
        self, strokes: Mapping[int, Points], corrections: Corrections = _UNCORRECTED, review: bool = False
    ) -> Page:
        """Return the page, whose blocks name the strokes by their keys.

        strokes: under keys that grow in the order of writing. A stroke has changed if its points are another array.
        """
        if self.readers is not self._readers_before:
            self._readers_before, self._known = self.readers, {}
        gone = {name: own for name, own in self._strokes.items() if strokes.get(name) is not own}
        new = {name: own for name, own in strokes.items() if self._strokes.get(name) is not own}
        self._strokes, self._corrections = dict(strokes), corrections
        if gone or new:
            self._reread = {key: own for key, own in self._reread.items() if own[0].isdisjoint(gone)}
            self._refresh([box_of(points) for points in (*gone.values(), *new.values())], gone.keys())
        if review and self.needs_review:
            self._review()
        found = Findings(
            [part.item for part in self._parts if isinstance(part.item, Passage)],
            [part.item for part in self._parts if isinstance(part.item, Block)],
            self._rules,
        )
        blocks = blocks_of(corrected(found, corrections, Rereading(self._formula, self._spans, self._box)))
        unchosen = [key for key, span in self._known.items() if span and span.doubts and not span.doubts.are_found]
        for digest in unchosen[:-_KEPT_UNCHOSEN]:
            del self._known[digest]
        for kept in (self._known, self._reread):
            for key in list(kept)[:-_KEPT_FORMULAS]:
                del kept[key]  # type: ignore[arg-type]
        return Page(1, union([block.box for block in blocks] or [(0, 0, 0, 0)]), blocks)

    def readings(self, names: Sequence[int], count: int) -> list[Hypothesis]:
        """Return the best readings of some strokes of the last page as one formula, under its pins."""
        try:
            return ranked_readings(found, count) if (found := self._search(sorted(names))) else []
        except NotationError:
            return []

    def _refresh(self, changed: Sequence[Box], gone: Set[int]) -> None:
        unit = self._unit if len(self._strokes) > _FEW else None
        if unit and self._parts:
            near = self._near(np.array(changed), gone, unit)
            self._parts = [part for part in self._parts if part not in near]
            unit = median([part.line.unit for part in near if part.line] or [unit])
        else:
            self._parts, self._rules = [], self._rules[:0]
        names = self._strokes.keys() - _strokes_of(self._parts)
        self._rules = self._rules[~_within(self._rules, [*changed, self._box(names)] if names else changed)]
        if names:
            parts, rules = self._find(names, unit)
            self._parts, self._rules = self._parts + parts, np.concatenate([self._rules, rules])

    def _near(self, changed: Floats, gone: Set[int], unit: float) -> set[_Part]:
        """Return the parts that changes in these boxes may alter. A change within a line leaves its neighbours be."""
        boxes, middles = np.array([part.box for part in self._parts]), changed[:, 1::2].mean(axis=1)
        reaches = np.all(_gaps(boxes, changed) < unit * np.array(_REACH), axis=2)
        is_line = np.array([[part.line is not None] for part in self._parts])
        holds = reaches & is_line & (boxes[:, 1:2] < middles) & (middles < boxes[:, 3:])
        is_near = np.any(reaches & (holds | ~is_line | ~holds.any(axis=0)), axis=1)
        is_near |= [not part.strokes.isdisjoint(gone) for part in self._parts]
        is_beside = np.any(_gaps(boxes, boxes[is_near]).max(axis=2) < unit * _SCRAP_REACH, axis=1)
        is_near |= is_beside & [len(part.strokes) <= _SCRAP for part in self._parts]
        return set(compress(self._parts, is_near))

    def _review(self) -> None:
        alone = [part for part in self._parts if part.alone]
        gaps = _gaps(*(np.array([part.box for part in parts]) for parts in (self._parts, alone)))
        meant = _strokes_of(alone)
        names, most = set(meant), len(meant) + _AROUND
        for place in np.argsort(gaps.max(axis=2).min(axis=1), kind="stable"):
            if len(names) < most:
                names |= self._parts[place].strokes
        parts, rules = self._find(names, None)
        while (wider := _strokes_of([own for own in self._parts + parts if own.strokes & meant])) != meant:
            meant = wider  # an old line goes too, if a new one has some of its strokes
        self._parts = [own for own in self._parts if not own.strokes & meant]
        self._parts += [own for own in parts if own.strokes & meant]
        area = [self._box(meant)]
        self._rules = np.concatenate([self._rules[~_within(self._rules, area)], rules[_within(rules, area)]])

    def _find(self, held: Set[int], unit: float | None) -> tuple[list[_Part], Points]:
        """Return the parts and the rules of some strokes. Without a unit, they are read as a finished page is."""
        found, alone = self._read(held, unit), unit is not None
        others = (part.item for part in self._parts if part.strokes.isdisjoint(held))
        written = [item for item in (*found.passages, *others) if isinstance(item, Passage)]
        self._unit = median(passage.unit for passage in written) if written else None
        parts = [_Part(block, block.box, frozenset(block.strokes), alone) for block in found.left_out]
        for passage in found.passages:
            strokes = passage.block.strokes if passage.block else [n for span in passage.spans for n in span.strokes]
            parts.append(_Part(passage, passage.box, frozenset(strokes), alone))
        return [part for part in parts if part.strokes], found.rules

    def _read(self, held: Set[int], unit: float | None) -> Findings:
        return read_ink(self.readers, {name: self._strokes[name] for name in sorted(held)}, self._known, False, unit)

    def _box(self, names: Set[int]) -> Box:
        return box_of(np.concatenate([self._strokes[name] for name in names]))

    def _search(self, names: Sequence[int]) -> list[Interpretation]:
        place = {name: index for index, name in enumerate(names)}
        pins = {tuple(map(place.__getitem__, group)): label for group, label in self._pins(place.keys())}
        return with_words(self.readers.model, self.readers.alphabet, [self._strokes[name] for name in names], pins)

    def _pins(self, names: Set[int]) -> tuple[tuple[tuple[int, ...], str | None], ...]:
        return tuple(pin for pin in self._corrections.pins.items() if names >= set(pin[0]))

    def _formula(self, held: Set[int]) -> Span | None:
        if (key := (frozenset(held), self._pins(held))) not in self._reread:
            span = formula_span(self._search(names := sorted(held)), self._box(held))
            self._reread[key] = key[0], [with_strokes(span, names)] if span else []
        return next(iter(self._reread[key][1]), None)

    def _spans(self, held: Set[int]) -> Sequence[Span]:
        if (key := frozenset(held)) not in self._reread:
            spans = [span for passage in self._read(held, self._unit).passages for span in passage.spans]
            self._reread[key] = key, sorted(spans, key=lambda span: span.box[0])
        return self._reread[key][1]


def _strokes_of(parts: Sequence[_Part]) -> set[int]:
    return set().union(*(part.strokes for part in parts))


def _gaps(boxes: Floats, others: Floats) -> Floats:
    """Return (boxes, others, 2): the room between two, across and down. It is negative where they overlap."""
    return np.maximum(boxes[:, None, :2] - others[:, 2:], others[:, :2] - boxes[:, None, 2:])


def _within(points: Points, boxes: Sequence[Box]) -> Bools:
    low, high = np.reshape(union(boxes), (2, 2))
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))
