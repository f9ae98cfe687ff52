"""A page that is being written on. Only the lines near a change are read again."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from hmmrec.errors import NotationError
from hmmrec.ink.arrays import Points
from hmmrec.ink.ordering import typical_size
from hmmrec.notation.document import Block, Box, Page, Span
from hmmrec.notation.formula import is_rule, to_grid, to_layout, walk
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout
from hmmrec.pages.blocks import blocks_of
from hmmrec.pages.corrections import Corrections, Rereading, corrected
from hmmrec.pages.formulas import formula_span, with_words
from hmmrec.pages.from_ink import find_in_ink, with_strokes
from hmmrec.pages.parts import Findings, Passage, Readers, union
from hmmrec.pages.reader import as_one_formula
from hmmrec.pictures.frames import box_of
from hmmrec.search.hypothesis import Hypothesis
from hmmrec.search.interpretations import Interpretation
from hmmrec.search.ranking import ranked_readings

_REACH = (3.5, 1.0)  # in units, across and down: how far a change matters
_FEW = 40  # strokes; so few are always read together
_KEPT_FORMULAS = 2000
_UNCORRECTED = Corrections()


@dataclass(frozen=True)
class _Part:
    """A passage or a mark."""

    item: Passage | Block
    box: Box
    strokes: frozenset[int]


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
        self._known: dict[bytes, Span | None] = {}
        self._reread: dict[object, tuple[frozenset[int], Sequence[Span]]] = {}

    def read(self, strokes: Mapping[int, Points], corrections: Corrections = _UNCORRECTED) -> Page:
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
        found = Findings(
            [part.item for part in self._parts if isinstance(part.item, Passage)],
            [part.item for part in self._parts if isinstance(part.item, Block)],
            self._rules,
        )
        blocks = blocks_of(corrected(found, corrections, Rereading(self._formula, self._spans, self._box)))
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
            boxes, reach = np.array(changed), unit * np.array(_REACH)
            low, high = boxes[:, :2] - reach, boxes[:, 2:] + reach
            own = np.array([part.box for part in self._parts])[:, None]
            is_near = ((low < own[..., 2:]) & (high > own[..., :2])).all(axis=2).any(axis=1)
            pairs = zip(self._parts, is_near, strict=True)
            self._parts = [part for part, near in pairs if not near and part.strokes.isdisjoint(gone)]
        else:
            self._parts, self._rules = [], self._rules[:0]
        names = sorted(self._strokes.keys() - set().union(*(part.strokes for part in self._parts)))
        low, high = np.reshape(union([*changed, self._box(set(names))] if names else changed), (2, 2))
        self._rules = self._rules[((self._rules < low) | (self._rules > high)).any(axis=1)]
        if not names:
            return
        strokes = [self._strokes[name] for name in names]
        found = find_in_ink(self.readers, strokes, range(len(names)), self._known, turn=False, unit=unit)
        written = [own for own in (*found.passages, *(part.item for part in self._parts)) if isinstance(own, Passage)]
        self._unit = median(own.unit for own in written) if written else None
        if len(self._strokes) <= _FEW:
            found = as_one_formula(self.readers, strokes, found) or found
        self._rules = np.concatenate([self._rules, found.rules])
        for passage in (line for own in found.passages for line in _lines(own, strokes)):
            block = passage.block and _named_block(passage.block, names)
            spans = tuple(_named(span, names) for span in passage.spans)
            held = block.strokes if block else [name for span in spans for name in span.strokes]
            self._parts.append(_Part(replace(passage, spans=spans, block=block), passage.box, frozenset(held)))
        for block in (_named_block(block, names) for block in found.left_out):
            self._parts.append(_Part(block, block.box, frozenset(block.strokes)))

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
            names = sorted(held)
            strokes = [self._strokes[name] for name in names]
            found = find_in_ink(self.readers, strokes, range(len(names)), self._known, turn=False, unit=self._unit)
            spans = [_named(span, names) for passage in found.passages for span in passage.spans]
            self._reread[key] = key, sorted(spans, key=lambda span: span.box[0])
        return self._reread[key][1]


def _lines(passage: Passage, strokes: Sequence[Points]) -> list[Passage]:
    """Return a passage for each line of a stack that was read as one formula, so that each is corrected by itself."""
    span = passage.spans[0] if len(passage.spans) == 1 else None
    grid = to_grid(span.layout) if span and span.layout else []
    if not (span and span.layout) or len(grid) < 2 or any(map(is_rule, grid)) or r"\overline{)" in span.text:
        return [passage]
    lines = []
    for line in grid:
        symbols = tuple(span.layout.symbols[node.symbol] for node in walk([line]) if node.symbol is not None)
        layout, held = Layout(symbols, to_layout([line]).relations), sorted({n for own in symbols for n in own.strokes})
        box = box_of(np.concatenate([strokes[n] for n in held]))
        own = Span(to_latex(layout), box, layout, tuple(held), span.probability ** (1 / len(grid)))
        lines.append(Passage(box, (box[1] + box[3]) / 2, typical_size([strokes[n] for n in held]), (own,)))
    return lines


def _named(span: Span, names: Sequence[int]) -> Span:
    return with_strokes(span, names) if span.layout else replace(span, strokes=tuple(names[n] for n in span.strokes))


def _named_block(block: Block, names: Sequence[int]) -> Block:
    return replace(block, strokes=tuple(names[n] for n in block.strokes))
