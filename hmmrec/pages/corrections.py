"""Holding what was found on a page to a user's corrections. Each sticks to its strokes, however those were read."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from statistics import median

from hmmrec.features.geometry import Group
from hmmrec.notation.document import Block, Box, Kind, Span, union
from hmmrec.notation.formula import Grid, Node, Row, to_grid, to_layout, walk
from hmmrec.notation.latex_writer import grid_to_latex, to_latex
from hmmrec.notation.layout import SUB, SUP, Layout, Symbol, TypedLayout
from hmmrec.notation.typed.formulas import typed_formula
from hmmrec.pages.parts import Findings, Passage

_NEAR = 2.0  # in units: a pinned stroke that was in no formula joins one that is as near as this


@dataclass(frozen=True)
class Corrections:
    """What a user has said about a page.

    pins: groups of strokes that are one symbol, with its label if that is given.
    joined_labels: for a stroke that holds several symbols and a place among them, that one's label.
    texts: the word or formula that some strokes are. typed: lines without ink, each with a number of its own.
    """

    pins: Mapping[Group, str | None] = field(default_factory=dict)
    joined_labels: Mapping[tuple[int, int], str] = field(default_factory=dict)
    texts: Mapping[frozenset[int], Span] = field(default_factory=dict)
    typed: Sequence[Block] = ()


@dataclass(frozen=True)
class Rereading:
    """Ways to look at some strokes again: as one formula under the pins, as whatever they are, and for their box."""

    formula: Callable[[Set[int]], Span | None]
    spans: Callable[[Set[int]], Sequence[Span]]
    box: Callable[[Set[int]], Box]


def corrected(found: Findings, corrections: Corrections, again: Rereading) -> Findings:
    """Return the findings as the user wants them. Those that are given stay as they are."""
    page = _Page(found, again)
    for group in corrections.pins:
        page.pin(set(group))
    for (stroke, place), label in corrections.joined_labels.items():
        page.label_joined(stroke, place, label)
    for strokes, span in corrections.texts.items():
        page.retype(strokes, span)
    for block in corrections.typed:
        page.passages.append(Passage(block.box, (block.box[1] + block.box[3]) / 2, page.unit, block=block))
    return Findings(page.passages, page.left_out, found.rules)


class _Page:
    def __init__(self, found: Findings, again: Rereading) -> None:
        self.passages, self.left_out, self._again = list(found.passages), list(found.left_out), again
        self.unit = median([passage.unit for passage in found.passages] or [30.0])

    def pin(self, group: set[int]) -> None:
        holders = self._holders(group) or self._nearest_formula(self._again.box(group))
        strokes = group.union(*(span.strokes for span in holders))
        if (span := self._again.formula(strokes)) and holders != [span]:
            self._put(strokes, [span])

    def label_joined(self, stroke: int, place: int, label: str) -> None:
        for span in self._holders({stroke}):
            symbols = list(span.layout.symbols) if span.layout else []
            sharing = [index for index, symbol in enumerate(symbols) if stroke in symbol.strokes]
            if span.layout and len(sharing) > max(place, 1):
                old = symbols[sharing[place]]
                others = tuple(own for own in ((old.label, old.probability), *old.alternatives) if own[0] != label)
                symbols[sharing[place]] = Symbol(label, old.strokes, 1.0, others)
                layout = Layout(tuple(symbols), span.layout.relations)
                self._put(set(span.strokes), [replace(span, text=to_latex(layout), layout=layout, alternatives=())])

    def retype(self, strokes: Set[int], text: Span) -> None:
        """Other ink that was read together with these strokes stays around them."""
        holders, box = self._holders(strokes), self._again.box(strokes)
        span, rest = replace(text, box=box, strokes=tuple(sorted(strokes))), set[int]()
        for holder in holders:
            if others := set(holder.strokes) - strokes:
                symbols = holder.layout.symbols if holder.layout else ()
                meant = {at for at, symbol in enumerate(symbols) if not strokes.isdisjoint(symbol.strokes)}
                whole = grafted(holder, meant, span) if span.strokes == tuple(sorted(strokes)) else None
                span, rest = whole or span, rest if whole else rest | others
        left = {name for name in rest if sum(self._again.box({name})[::2]) < sum(box[::2])}
        before, after = (self._again.spans(side) if side else () for side in (left, rest - left))
        self._put({*span.strokes, *rest}, [*before, span, *after])

    def _holders(self, strokes: Set[int]) -> list[Span]:
        return [span for passage in self.passages for span in passage.spans if not strokes.isdisjoint(span.strokes)]

    def _nearest_formula(self, box: Box) -> list[Span]:
        def gap(span: Span) -> float:
            return max(span.box[0] - box[2], box[0] - span.box[2], span.box[1] - box[3], box[1] - span.box[3])

        near = (span for own in self.passages for span in own.spans if span.layout and gap(span) < _NEAR * self.unit)
        return sorted(near, key=gap)[:1]

    def _put(self, strokes: Set[int], spans: Sequence[Span]) -> None:
        """Put spans in the place of all that holds these strokes. Any that they do not use are marks."""
        passages, waiting = [], list(spans)
        for passage in self.passages:
            if passage.block and not strokes.isdisjoint(passage.block.strokes):
                passages += [replace(passage, block=block) for block in self._without([passage.block], strokes)]
            elif any(not strokes.isdisjoint(span.strokes) for span in passage.spans):
                kept: list[Span] = []
                for span in passage.spans:
                    if strokes.isdisjoint(span.strokes):
                        kept.append(span)
                    else:
                        kept, waiting = kept + waiting, []
                passages += [replace(passage, box=union(span.box for span in kept), spans=tuple(kept))] if kept else []
            else:
                passages.append(passage)
        if waiting:
            box = union(span.box for span in waiting)
            passages.append(Passage(box, (box[1] + box[3]) / 2, self.unit, tuple(waiting)))
        unused = sorted(strokes - {name for span in spans for name in span.strokes})
        marks = [Block(Kind.MARK, self._again.box({name}), (name,)) for name in unused]
        self.passages, self.left_out = passages, [*self._without(self.left_out, strokes), *marks]

    def _without(self, blocks: Sequence[Block], strokes: Set[int]) -> list[Block]:
        kept = []
        for block in blocks:
            if strokes.isdisjoint(block.strokes):
                kept.append(block)
            elif rest := set(block.strokes) - strokes:
                kept.append(replace(block, box=self._again.box(rest), strokes=tuple(sorted(rest)), drawing=None))
        return kept


def grafted(holder: Span, meant: Set[int], text: Span) -> Span | None:
    """Return a formula with a corrected one in place of the symbols that are `meant`, if that can be done.

    They must stand side by side. An exponent or an index that was added later goes to the correction's last symbol.
    """
    if not (holder.layout and text.layout) or len(scion := to_grid(text.layout)) > 1:
        return None
    symbols, grid = holder.layout.symbols, to_grid(holder.layout)
    row = [node for cell in scion[0] for node in cell]
    for node in walk([[row]]):
        node.symbol = None

    def is_meant(node: Node) -> bool:
        return node.symbol in meant

    for own in _rows(grid):
        if places := [at for at, node in enumerate(own) if is_meant(node)]:
            last = own[places[-1]]
            for kind in {SUB, SUP} & last.parts.keys() - row[-1].parts.keys():
                if not any(map(is_meant, walk([[last.parts[kind]]]))):
                    row[-1].parts[kind] = last.parts.pop(kind)
            if not all(is_meant(node) or not node.label for node in walk([[own[places[0] : places[-1] + 1]]])):
                return None
            row[0].apart = own[places[0]].apart
            own[places[0] : places[-1] + 1] = row
            break
    nodes = [node for node in walk(grid) if node.label]
    if any(map(is_meant, nodes)):
        return None
    kept = tuple(Symbol(node.label) if node.symbol is None else symbols[node.symbol] for node in nodes)
    layout, probability = Layout(kept, to_layout(grid).relations), min(symbol.probability for symbol in kept)
    if isinstance(text.layout, TypedLayout) and places:
        later = {kind: part for kind, part in row[-1].parts.items() if any(n.symbol is not None for n in part)}
        source = f"{{{text.text}}}" if later else text.text
        own[places[0] : places[0] + len(row)] = [Node(source, parts=later, apart=row[0].apart)]
        if isinstance(whole := typed_formula(grid_to_latex(grid)).layout, TypedLayout):
            layout = replace(whole, symbols=layout.symbols, relations=layout.relations)
    together = tuple(sorted({*holder.strokes, *text.strokes}))
    return Span(to_latex(layout), union([holder.box, text.box]), layout, together, probability)


def _rows(grid: Grid) -> list[Row]:
    """Return every row of a grid, each before those within it."""
    tables = [grid, *(node.cells or [list(node.parts.values())] for node in walk(grid))]
    return [row for table in tables for line in table for row in line]
