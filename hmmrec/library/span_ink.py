"""The ink of words, formulas and glyphs, and parting a formula by it."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import replace

from hmmrec.library.corrections import Anchor
from hmmrec.notation.document import Block, Box, Span, union
from hmmrec.notation.formula import Grid, Row, to_grid, to_layout, walk
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Look, Symbol, TypedLayout

SAME = 0.75  # the overlap of two boxes of the same ink
_MARGIN = 0.12  # of a box's shorter side or of an eighth of its longer, so that a level stroke has an area


def glyphs(span: Span) -> Sequence[Symbol]:
    """Return a formula's symbols if each has its own ink, as those that were typed have not."""
    if span.layout is None or isinstance(span.layout, TypedLayout):
        return ()
    return span.layout.symbols if all(symbol._look for symbol in span.layout.symbols) else ()


def glyph_ink(span: Span, place: int) -> Anchor:
    symbols = glyphs(span)
    symbol = symbols[place]
    assert symbol._look
    turn = sum(
        other.strokes == symbol.strokes if symbol.strokes else other._look == symbol._look for other in symbols[:place]
    )
    return Anchor(_plain(symbol._look.box), tuple(map(int, symbol.strokes)), turn=turn)


def ink_of(part: Span | Block) -> Anchor:
    """The parts of a formula that was cut at a gap all have its box, so the box is that of the glyphs."""
    boxes = [symbol._look.box for symbol in glyphs(part) if symbol._look] if isinstance(part, Span) else []
    return Anchor(_plain(union(boxes or [part.box])), tuple(map(int, part.strokes)))


def together(inks: Iterable[Anchor]) -> Anchor:
    boxes, strokes = zip(*((ink.box, ink.strokes) for ink in inks), strict=True)
    return Anchor(union(boxes), tuple(sorted(set().union(*strokes))))


def overlap(one: Anchor, other: Anchor) -> float:
    """Return the share that two inks have in common: of their strokes if both have some, and else of their boxes."""
    if one.strokes and other.strokes:
        return len({*one.strokes} & {*other.strokes}) / len({*one.strokes, *other.strokes})
    first, second, common = _areas(one.box, other.box)
    return common / (first + second - common or 1)


def is_same(one: Anchor, other: Anchor) -> bool:
    return overlap(one, other) >= (1 if one.strokes and other.strokes else SAME)


def is_within(ink: Anchor, whole: Anchor) -> bool:
    """Say whether most of some ink is part of another."""
    if ink.strokes and whole.strokes:
        return 2 * len({*ink.strokes} & {*whole.strokes}) > len(ink.strokes)
    area, _, common = _areas(ink.box, whole.box)
    return common > area / 2


def symbols_within(span: Span, whole: Anchor) -> set[int]:
    return {place for place in range(len(glyphs(span))) if is_within(glyph_ink(span, place), whole)}


def part_of(span: Span, places: Set[int]) -> Span:
    """Return a formula of some of its symbols. What hung from one that is left out takes its place."""
    assert span.layout

    def pruned_grid(grid: Grid) -> Grid:
        return [own for line in grid if any(own := [*map(pruned, line)])]

    def pruned(row: Row) -> Row:
        kept: Row = []
        for node in row:
            parts = {kind: own for kind, part in node.parts.items() if (own := pruned(part))}
            cells = pruned_grid(node.cells or [])
            if node.symbol in places:
                kept.append(replace(node, parts=parts, cells=cells or None))
            else:
                kept += [
                    inner for own in (*parts.values(), *(cell for line in cells for cell in line)) for inner in own
                ]
        return kept

    grid = pruned_grid(to_grid(span.layout))
    symbols = tuple(span.layout.symbols[node.symbol] for node in walk(grid) if node.symbol is not None)
    layout, ink = Layout(symbols, to_layout(grid).relations), together(glyph_ink(span, place) for place in places)
    return Span(to_latex(layout), ink.box, layout, ink.strokes, span.probability)


def with_ink(span: Span, ink: Anchor) -> Span:
    """Return a formula whose typed symbols share some ink, so that the glyphs beside them can still be found."""
    if span.layout is None:
        return span
    shared = Look(ink.box, b"")
    symbols = (own if own._look else replace(own, strokes=ink.strokes, _look=shared) for own in span.layout.symbols)
    return replace(span, layout=replace(span.layout, symbols=tuple(symbols)))


def with_glyphs_of(old: Span, new: Span) -> Span:
    """Return a typed formula with the glyphs of the one that it replaces, if only their labels differ."""
    if not glyphs(old) or not old.layout or not new.layout or isinstance(new.layout, TypedLayout):
        return new
    before, after = to_grid(old.layout), to_grid(new.layout)
    tree, places = to_layout(after), [node.symbol for node in walk(before) if node.symbol is not None]
    if len(places) != len(tree.symbols) or {*to_layout(before).relations} != {*tree.relations}:
        return new
    symbols = tuple(
        replace(old.layout.symbols[place], label=typed.label, probability=1.0, alternatives=())
        for place, typed in zip(places, tree.symbols, strict=True)
    )
    return replace(new, layout=Layout(symbols, tree.relations))


def _plain(box: Box) -> Box:
    return float(box[0]), float(box[1]), float(box[2]), float(box[3])


def _areas(one: Box, other: Box) -> tuple[float, float, float]:
    """Return the areas of two boxes with a margin, and the area that they share."""
    one, other = _padded(one), _padded(other)
    across = min(one[2], other[2]) - max(one[0], other[0])
    down = min(one[3], other[3]) - max(one[1], other[1])
    first, second = ((box[2] - box[0]) * (box[3] - box[1]) for box in (one, other))
    return first, second, max(across, 0) * max(down, 0)


def _padded(box: Box) -> Box:
    shorter, longer = sorted((box[2] - box[0], box[3] - box[1]))
    margin = _MARGIN * max(shorter, longer / 8) + 1e-6
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin
