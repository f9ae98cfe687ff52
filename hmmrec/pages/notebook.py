"""A page that is being written on. Only the lines near a change are read again."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.document import Block, Box, Page, Span
from hmmrec.pages.blocks import blocks_of
from hmmrec.pages.from_ink import find_in_ink, with_strokes
from hmmrec.pages.parts import Findings, Passage, Readers, union
from hmmrec.pages.reader import as_one_formula
from hmmrec.pictures.frames import box_of

_REACH = (3.5, 1.0)  # in units, across and down: how far a change matters
_FEW = 40  # strokes; so few are always read together
_KEPT_FORMULAS = 2000


@dataclass(frozen=True)
class _Part:
    """A passage or a mark, whose strokes have the numbers that the notebook gave them."""

    item: Passage | Block
    box: Box
    strokes: frozenset[int]


class Notebook:
    """Reads one page again and again. It is not safe to share between threads."""

    def __init__(self, readers: Readers) -> None:
        self._readers = readers
        self._numbers: dict[Hashable, int] = {}
        self._strokes: dict[int, Points] = {}
        self._parts: list[_Part] = []
        self._rules = np.zeros((0, 2))
        self._known: dict[bytes, Span | None] = {}
        self._next = 0

    def read(self, strokes: Mapping[Hashable, Points]) -> Page:
        """Return the page. Its blocks number the strokes by their place in `strokes`.

        strokes: in writing order, each under a name that changes if its points do.
        """
        gone = {self._numbers.pop(name) for name in self._numbers.keys() - strokes.keys()}
        changed = [box_of(self._strokes.pop(number)) for number in gone]
        for name in (name for name in strokes if name not in self._numbers):
            self._numbers[name], self._strokes[self._next], self._next = self._next, strokes[name], self._next + 1
            changed.append(box_of(strokes[name]))
        order = [self._numbers[name] for name in strokes]
        if changed or len(order) != sum(len(part.strokes) for part in self._parts):
            self._refresh(changed, order)
        place = {number: index for index, number in enumerate(order)}
        passages = [part.item for part in self._parts if isinstance(part.item, Passage)]
        blocks = blocks_of(
            Findings(passages, [part.item for part in self._parts if isinstance(part.item, Block)], self._rules)
        )
        return Page(
            1,
            union([part.box for part in self._parts] or [(0, 0, 0, 0)]),
            tuple(_renumbered(own, place) for own in blocks),
        )

    def _refresh(self, changed: Sequence[Box], order: Sequence[int]) -> None:
        units = [part.item.unit for part in self._parts if isinstance(part.item, Passage)]
        unit = median(units) if units and len(order) > _FEW else None
        if unit and changed:
            boxes, reach = np.array(changed), unit * np.array(_REACH)
            self._parts = [
                part
                for part in self._parts
                if not ((boxes[:, :2] - reach < part.box[2:]) & (boxes[:, 2:] + reach > part.box[:2])).all(axis=1).any()
            ]
        elif changed:
            self._parts = []
        settled = set().union(*(part.strokes for part in self._parts))
        if not (numbers := [number for number in order if number not in settled]):
            self._rules = self._rules[: len(self._rules) * bool(order)]
            return
        own = [self._strokes[number] for number in numbers]
        found = find_in_ink(self._readers, own, range(len(own)), self._known, turn=False, unit=unit)
        found = (as_one_formula(self._readers, own, found) if not settled else None) or found
        while len(self._known) > _KEPT_FORMULAS:
            del self._known[next(iter(self._known))]
        low, high = np.reshape(union([*changed, box_of(np.concatenate(own))]), (2, 2))
        self._rules = np.concatenate(
            [self._rules[((self._rules < low) | (self._rules > high)).any(axis=1)], found.rules]
        )
        number = dict(enumerate(numbers))
        for passage in found.passages:
            block = passage.block and _renumbered(passage.block, number)
            spans = tuple(_span(span, number) for span in passage.spans)
            strokes = block.strokes if block else [stroke for span in spans for stroke in span.strokes]
            self._parts.append(_Part(replace(passage, spans=spans, block=block), passage.box, frozenset(strokes)))
        for block in (_renumbered(block, number) for block in found.left_out):
            self._parts.append(_Part(block, block.box, frozenset(block.strokes)))


def _span(span: Span, number: Mapping[int, int]) -> Span:
    if all(number[stroke] == stroke for stroke in span.strokes):
        return span
    return with_strokes(span, number) if span.layout else replace(span, strokes=tuple(number[n] for n in span.strokes))


def _renumbered(block: Block, number: Mapping[int, int]) -> Block:
    lines = tuple(tuple(_span(span, number) for span in line) for line in block.lines)
    rows = tuple(tuple(tuple(_span(span, number) for span in cell) for cell in row) for row in block.rows)
    return replace(block, strokes=tuple(sorted(number[n] for n in block.strokes)), lines=lines, rows=rows)
