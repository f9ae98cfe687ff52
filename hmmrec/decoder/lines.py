"""Searching a page piece by piece, and joining the pieces' readings into one layout."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.candidates import Candidate
from hmmrec.decoder.confidence import Belief, believe
from hmmrec.features.geometry import Group
from hmmrec.hmm.lattice import Emissions
from hmmrec.ink.arrays import Points
from hmmrec.ink.cleaning import Paths, boxes, clean
from hmmrec.layout.cutting import split_page
from hmmrec.layout.edges import relations
from hmmrec.model.scores import Model
from hmmrec.notation.layout import KINDS, NEXT_ROW, RIGHT, Layout, Relation, Symbol
from hmmrec.notation.symbols import RULE

_NEXT_ROW = KINDS.index(NEXT_ROW)
_REREADINGS = 2  # how often a piece that turns out to be several lines is read again line by line


@dataclass(frozen=True)
class Piece:
    """A part of the ink that was searched by itself. `joint` relates it to the piece before."""

    strokes: list[int]
    joint: str
    belief: Belief


def search_page(
    model: Model,
    alphabet: Alphabet,
    points: Sequence[Points],
    pins: Mapping[Group, str | None],
    seen: tuple[Paths, Emissions] | None = None,
) -> list[Piece]:
    """Return the pieces of an ink in reading order. Each is cleaned by itself, so it reads as it would alone.

    seen: the whole ink cleaned, and its emissions, if they are at hand.
    """
    page, emissions = seen or (clean(points), None)

    def read(strokes: list[int], joint: str, rereadings: int) -> Iterator[Piece]:
        own_pins = {
            tuple(map(strokes.index, group)): alphabet.number[label] if label else None
            for group, label in pins.items()
            if group[0] in strokes
        }
        if len(strokes) == len(page):
            belief = believe(model, alphabet, page, own_pins, emissions)
        else:
            belief = believe(model, alphabet, clean([points[stroke] for stroke in strokes]), own_pins)
        first = belief.first.candidate
        has_rows = _NEXT_ROW in [kind for _, _, kind in first.tree]
        lines = _lines(first) if rereadings and has_rows and RULE not in belief.labels else []
        if len(lines) < 2:
            yield Piece(strokes, joint, belief)
            return
        for line in lines:
            yield from read([strokes[stroke] for stroke in line], NEXT_ROW, rereadings - 1)

    return [
        piece
        for line in split_page(boxes(page), list(pins), model.finds_lines)
        for place, strokes in enumerate(line)
        for piece in read(strokes.tolist(), RIGHT if place else NEXT_ROW, _REREADINGS if len(line) == 1 else 0)
    ]


def _lines(candidate: Candidate) -> list[list[int]]:
    """Return the strokes of each line of a reading."""
    children: dict[int, list[tuple[int, int]]] = {}
    for parent, child, kind in candidate.tree:
        children.setdefault(-1 if parent == child else parent, []).append((child, kind))
    lines, heads = [], [children[-1][0][0]]
    for head in heads:
        heads += [child for child, kind in children.get(head, ()) if kind == _NEXT_ROW]
        members = [head]
        for member in members:
            members += [child for child, _ in children.get(member, ()) if child not in heads]
        lines.append(sorted(stroke for member in members for stroke in candidate.path.groups[member]))
    return lines


def join(pieces: Sequence[Piece], candidates: Sequence[Candidate]) -> Layout:
    """Return one layout of a candidate for each piece, with its symbols in writing order."""
    symbols: list[Symbol] = []
    parents: dict[int, Relation] = {}
    line_start = line_end = -1
    for piece, candidate in zip(pieces, candidates, strict=True):
        offset = len(symbols)
        for symbol in piece.belief.symbols(candidate):
            strokes = tuple(sorted({piece.strokes[stroke] for stroke in symbol.strokes}))
            symbols.append(symbol if strokes == symbol.strokes else replace(symbol, strokes=strokes))
        own = [_moved(r, offset + r.parent, offset + r.child) for r in relations(candidate.tree)]
        parents |= {relation.child: relation for relation in own}
        following = {(relation.parent, relation.kind): relation.child for relation in own}
        head = offset + next(child for parent, child, _ in candidate.tree if parent == child)
        if offset:
            parents[head] = Relation(line_start if piece.joint == NEXT_ROW else line_end, head, piece.joint)
        if piece.joint == NEXT_ROW:
            line_start = head
        while (head, NEXT_ROW) in following:  # the piece's own later lines are lines of the page
            head = following[head, NEXT_ROW]
            parents[head], line_start = Relation(line_start, head, NEXT_ROW), head
        line_end = head
        while (line_end, RIGHT) in following:
            line_end = following[line_end, RIGHT]
    order = sorted(range(len(symbols)), key=lambda index: symbols[index].strokes)
    place = {index: position for position, index in enumerate(order)}
    kept = [_moved(parents[i], place[parents[i].parent], place[i]) for i in order if i in parents]
    return Layout(tuple(symbols[index] for index in order), tuple(kept))


def _moved(relation: Relation, parent: int, child: int) -> Relation:
    if parent == relation.parent and child == relation.child:
        return relation
    return Relation(parent, child, relation.kind, relation.gap)
