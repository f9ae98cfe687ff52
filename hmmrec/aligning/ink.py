"""Aligning a page of strokes with its transcription."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from hmmrec.aligning.aligned import Alignment, Found, Symbols, in_parts, tally_of
from hmmrec.aligning.claiming import claim
from hmmrec.aligning.spotting import MISSING, WORST_LABEL, Field, Placement, spot
from hmmrec.aligning.transcription import Item, Spelling
from hmmrec.aligning.words import Scored
from hmmrec.decoder.alignment import against_the_best, assign
from hmmrec.decoder.versions import ligature_peaks
from hmmrec.hmm.lattice import build_lattice
from hmmrec.ink.arrays import Bools, Floats, Ints, Points, log_softmax
from hmmrec.ink.cleaning import clean
from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.model.habits import StrokeRole
from hmmrec.model.scores import Model
from hmmrec.pages.finding.sorting import Sorted, sort_strokes
from hmmrec.pages.pen_lines import PenLine
from hmmrec.pictures.frames import box_of, rotation
from hmmrec.pictures.survey import Stuff
from hmmrec.words.reader import WordReader

_AT_ONCE = 90  # strokes that the stroke network sees together
_WORST_GROUP, _HOPELESS_GROUP = -4.0, -12.0
_CUTS, _CUT_STROKES, _CUT_SYMBOLS = 4, 2, 22  # rounds of cutting, strokes tried in each, and the longest formula
_DOTS = (r"\ldots", r"\cdots", r"\vdots", r"\ddots")
_LEAST_FIT, _LEAST_MEAN = -2.6, -3.0  # of a symbol, in the held search and by the symbol network
_KEEPS_PLACE = 3.0  # what the symbol network must gain to swap two symbols
_DOT = 0.65  # units
_SPECK, _SLASH = 0.22, 1.3  # units; a stroke that is smaller or longer may be left out of a formula


@dataclass(frozen=True)
class _Part:
    """A stroke, or what lies between two shares of its length."""

    stroke: int
    start: float = 0.0
    end: float = 1.0


def between(points: Points, start: float, end: float) -> Points:
    """Return the part of a stroke between two shares of its length."""
    if (start, end) == (0, 1):
        return points
    arc = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    at = np.concatenate([[start * arc[-1]], arc[(arc > start * arc[-1]) & (arc < end * arc[-1])], [end * arc[-1]]])
    return np.column_stack([np.interp(at, arc, values) for values in points.T])


def align_ink(model: Model, words: WordReader, strokes: Sequence[Points], lines: Sequence[Sequence[Item]]) -> Alignment:
    """Return the alignment of a page, as page 1."""
    page = sort_strokes(strokes)
    level = [points @ rotation(page.angle) / page.unit for points in strokes]
    boxes = np.array([box_of(points) for points in level])
    field = _field(model, level, _batches(page, boxes))[0]
    scored = [_scored(words, page, line, strokes, boxes) for line in range(len(page.lines))]
    chosen = claim(field, scored, words.speller, lines)
    placed = [
        ((number, at), lines[number][at], own)
        for number, places in enumerate(chosen)
        for at, own in enumerate(places)
        if own
    ]
    owner, sizes = np.full(len(strokes), -1), np.ones(len(strokes))
    for line in page.lines:
        sizes[line.strokes] = line.row.unit / page.unit
    for index, (_, _, placement) in enumerate(placed):
        owner[placement.atoms] = index
    parts: dict[int, list[Symbols | None]] = {}
    for index, (_, item, placement) in enumerate(placed):
        if item.spellings:
            search = _Formula(model, level, field, item, placement, owner < 0)
            spelling = placement.spelling or item.spellings[0]
            whole = list(range(len(spelling.labels)))
            parts[index] = (
                in_parts(spelling, whole, search.believed) if placement.spelling else [search.believed(spelling, whole)]
            )
            if all(parts[index]):
                owner[owner == index] = -1
            owner[[piece[0] for part in parts[index] if part for piece in part.pieces]] = index
    _gather(owner, boxes, [index for index in range(len(placed)) if not all(parts.get(index, [None]))])
    found = []
    for index, (place, item, placement) in enumerate(placed):
        if len(members := np.flatnonzero(owner == index)):
            box, size = box_of(boxes[members].reshape(-1, 2)), float(np.median(sizes[members]))
            own = parts.get(index, [None])
            found.append(
                Found(
                    item.text,
                    place,
                    item.spaced,
                    box,
                    placement.levels,
                    size,
                    tuple(members.tolist()),
                    item.formula,
                    all(own),
                    tuple(filter(None, own)),
                )
            )
    others = tuple((stroke, int(page.stuff[stroke].argmax())) for stroke in np.flatnonzero(owner < 0).tolist())
    return Alignment(1, page.angle, page.unit, tuple(found), tally_of(lines, found), others)


def _batches(page: Sorted, boxes: Floats) -> list[list[int]]:
    """Return the strokes of each line, with whatever else lies against it: a bar may have been taken for a mark."""
    line = np.full(len(boxes), -1)
    for number, own in enumerate(page.lines):
        line[own.strokes] = number
    written = np.flatnonzero(line >= 0)
    for stroke in np.flatnonzero(line < 0) if len(written) else ():
        gaps = np.maximum(boxes[written, :2] - boxes[stroke, 2:], boxes[stroke, :2] - boxes[written, 2:]).max(axis=1)
        if gaps.min() < 0.7 and page.stuff[stroke, Stuff.FIGURE] < 0.9:
            line[stroke] = line[written[gaps.argmin()]]
    batches = []
    for number in np.unique(line):
        members = np.flatnonzero(line == number)
        order = members[np.argsort(boxes[members, 0], kind="stable")] if number >= 0 else members
        batches += [sorted(part.tolist()) for part in np.array_split(order, -(-len(order) // _AT_ONCE))]
    return batches


def _field(model: Model, strokes: Sequence[Points], batches: Sequence[Sequence[int]]) -> tuple[Field, Floats]:
    """Return the lattices of some batches of strokes as one field, and each stroke's chance of being joined up."""
    extents, known = np.array([box_of(points) for points in strokes]), model.folder.labels
    sides, dots = (extents[:, 2:] - extents[:, :2]).max(axis=1), np.isin(known, _DOTS)
    groups, scores, joined = [], [], np.zeros(len(strokes))
    for batch in batches:
        emissions, habits = model.look(clean([strokes[number] for number in batch]))
        lattice = build_lattice(emissions, model.hmms, model.tuning.limits.strokes)
        listed, grouping, labels = lattice.groups, np.zeros(len(lattice.groups)), lattice.scores
        if emissions.labels is not None:  # then a group's score is that of its links, and its strokes' for the label
            listed = list(dict.fromkeys([*listed, *_runs(extents[batch], sides[batch])]))
            labels = np.array([emissions.labels[list(group)].sum(axis=0) for group in listed])
            grouping = np.full(len(listed), _HOPELESS_GROUP / 2)
            grouping[: len(lattice.groups)] = lattice.scores[:, 0] - labels[: len(lattice.groups), 0]
            labels = 2 * labels / np.array([[len(group)] for group in listed])
        own = np.maximum(log_softmax(labels), WORST_LABEL) + np.maximum(0.6 * grouping[:, None], _WORST_GROUP)
        for group, row, fit in zip(listed, own, grouping, strict=True):
            members = [batch[stroke] for stroke in group]
            are_dots = len(group) == 3 and sides[members].max() < _DOT
            if fit > _HOPELESS_GROUP or len(group) == 1 or are_dots:
                groups.append(members)
                scores.append(np.where(dots, row.clip(-1), row) if are_dots else row)
        joined[batch] = habits.roles[:, StrokeRole.JOINED] if habits else 0
    most = max(map(len, groups))
    atoms = np.array([group + group[:1] * (most - len(group)) for group in groups])
    boxes = np.hstack([extents[atoms, :2].min(axis=1), extents[atoms, 2:].max(axis=1)])
    amounts = np.where(sides > 3, 0.3, (sides / 0.5).clip(0.3, 1))
    return Field(known, boxes, np.array(scores), atoms, extents, amounts), joined


def _runs(boxes: Floats, sides: Floats) -> Iterator[tuple[int, ...]]:
    """Yield the runs of two or three strokes that lie close or are all small, whatever the network makes of them."""
    gaps = np.maximum(boxes[1:, :2] - boxes[:-1, 2:], boxes[:-1, :2] - boxes[1:, 2:]).max(axis=1)
    for first in range(len(gaps)):
        if gaps[first] < 0.1:
            yield first, first + 1
        if first + 1 < len(gaps) and (gaps[first : first + 2].max() < 0.3 or sides[first : first + 3].max() < _DOT):
            yield first, first + 1, first + 2


def _scored(words: WordReader, page: Sorted, number: int, strokes: Sequence[Points], boxes: Floats) -> Scored:
    members, row = np.array(page.lines[number].strokes), page.lines[number].row
    level = [(strokes[n] - row.middle) @ rotation(row.angle) / row.unit for n in members]
    line = PenLine(level, np.zeros(len(members)), words)
    middle, slope = row.middle @ rotation(page.angle) / page.unit, np.tan(row.angle - page.angle)

    def place(first: int, last: int) -> tuple[Floats, float, Ints] | None:
        if not len(own := members[line.touching(first, last + 1)]):
            return None
        box = np.array(box_of(boxes[own].reshape(-1, 2)))
        return box, float(middle[1] + slope * (box[::2].mean() - middle[0])), own

    return Scored(line.letters, line.maths, place)


def _gather(owner: Ints, boxes: Floats, takers: Sequence[int]) -> None:
    """Give the small strokes that are left to the words that they touch, as a dot or a bar that was added later."""
    free = np.flatnonzero((owner < 0) & (boxes[:, 2:] - boxes[:, :2] < (2.2, 1.9)).all(axis=1))
    for _ in range(2):
        held = np.flatnonzero(np.isin(owner, takers))
        for stroke in free[owner[free] < 0] if len(held) else ():
            gaps = np.maximum(boxes[held, :2] - boxes[stroke, 2:], boxes[stroke, :2] - boxes[held, 2:]) / (0.3, 0.5)
            if (nearest := gaps.max(axis=1)).min() < 1:
                owner[stroke] = owner[held[nearest.argmin()]]


class _Formula:
    """A formula that has been located. free: the strokes that nothing has claimed."""

    def __init__(
        self, model: Model, strokes: Sequence[Points], field: Field, item: Item, placement: Placement, free: Bools
    ) -> None:
        self.model, self.strokes, self.field, self.item, self.placement, self.free = (
            model,
            strokes,
            field,
            item,
            placement,
            free,
        )

    def believed(self, spelling: Spelling, symbols: Sequence[int]) -> Symbols | None:
        """Search the strokes of some of its symbols again by themselves, cutting any that hold two."""
        model, strokes, field, placement = self.model, self.strokes, self.field, self.placement
        claimed, boxes = np.zeros(len(strokes), bool), placement.box[None]
        if placement.places is None or placement.boxes is None:
            claimed[placement.atoms] = True
        else:
            places, boxes = placement.places[list(symbols)], placement.boxes[list(symbols)]
            claimed[field.atoms[places[places != MISSING]]] = True
        parts = [_Part(stroke) for stroke in np.flatnonzero(claimed | (field.among(boxes, 0.35) & self.free)).tolist()]
        if not claimed.any() or len(parts) > MOST_STROKES:
            return None
        best = _held(model, strokes, parts, [spelling] if placement.spelling else self.item.spellings)
        for round_ in range(_CUTS if model.sees_habits else 0):
            if best is None or not 0 < np.count_nonzero(best.places == MISSING) <= _CUTS - round_:
                break
            if len(symbols) > _CUT_SYMBOLS and spelling.halves():  # its halves are quicker to try
                return None
            tried = (_held(model, strokes, own, [best.spelling]) for own in _cut(model, strokes, best))
            other = max(filter(None, tried), key=lambda own: own.score, default=None)
            if other is None or other.score <= best.score:
                break
            best = other
        if found := _believed(model, strokes, best, claimed) if best else None:
            self.free[[piece[0] for piece in found.pieces]] = False
        return found


@dataclass(frozen=True)
class _Held:
    """The best placement of a formula among some parts of strokes."""

    parts: list[_Part]
    field: Field
    joined: Floats
    placement: Placement
    spelling: Spelling
    places: Ints

    @property
    def score(self) -> float:
        return self.placement.score - 1.5 * sum(part.start > 0 for part in self.parts)

    @property
    def is_whole(self) -> bool:
        return bool((self.places != MISSING).all())


def _held(model: Model, strokes: Sequence[Points], parts: list[_Part], spellings: Sequence[Spelling]) -> _Held | None:
    points = [between(strokes[part.stroke], part.start, part.end) for part in parts]
    field, joined = _field(model, points, [list(range(len(parts)))])

    def covering(placement: Placement) -> float:
        return placement.fit + 0.5 * float(field.amounts[placement.atoms].sum()) / len(parts)

    found = [own for spelling in spellings for own in spot(field, spelling, 1)]
    best = max(found, key=covering, default=None)
    return (
        _Held(parts, field, joined, best, best.spelling, best.places)
        if best and best.spelling and best.places is not None
        else None
    )


def _cut(model: Model, strokes: Sequence[Points], held: _Held) -> Iterator[list[_Part]]:
    """Yield the parts with one of them cut in two, near the first symbol that has no ink."""
    assert held.placement.boxes is not None
    box = held.placement.boxes[int((held.places == MISSING).argmax())]
    points = [between(strokes[part.stroke], part.start, part.end) for part in held.parts]
    own = np.array([box_of(part) for part in points])
    distances = np.maximum(np.maximum(own[:, :2] - box[2:], box[:2] - own[:, 2:]), 0).sum(axis=1)
    readiness = np.log(held.joined + 0.003) + 2 * np.log(own[:, 2] - own[:, 0] + 0.05).clip(max=0.3) - 2 * distances
    for rank, at in enumerate(np.argsort(-readiness)[:_CUT_STROKES].tolist()):
        part = held.parts[at]
        for _, shares in (
            islice(ligature_peaks(model.ligatures(points[at])), 1 + (rank == 0)) if len(points[at]) > 2 else ()
        ):
            end, start = (part.start + share * (part.end - part.start) for share in shares)
            yield [
                *held.parts[:at],
                _Part(part.stroke, part.start, end),
                _Part(part.stroke, start, part.end),
                *held.parts[at + 1 :],
            ]


def _believed(model: Model, strokes: Sequence[Points], held: _Held, claimed: Bools) -> Symbols | None:
    """Return a whole placement's symbols, unless ink is left over among them or the symbol network cannot see it."""
    if not held.is_whole or held.placement.fit < _LEAST_FIT:
        return None
    field, labels = held.field, held.spelling.labels
    points = [between(strokes[part.stroke], part.start, part.end) for part in held.parts]
    owner, boxes = np.full(len(points), -1), field.boxes[held.places]
    for symbol, place in enumerate(held.places):
        owner[field.atoms[place]] = symbol
    for at in np.flatnonzero(owner < 0):
        box = np.array(box_of(points[at]))
        outside = np.maximum(boxes[:, :2] - box[:2], box[2:] - boxes[:, 2:]).clip(0).sum(axis=1)
        outside += 0.03 * (boxes[:, 2:] - boxes[:, :2]).sum(axis=1) + 9 * np.isin(labels, (r"\sqrt",))
        side = (box[2:] - box[:2]).max()
        if outside.min() < 0.35:  # it was gone over again, or the lattice lacks the group
            owner[at] = outside.argmin()
        elif _SPECK < side < _SLASH and (claimed[held.parts[at].stroke] or field.among(boxes, 0.05)[at]):
            return None
    kept = np.flatnonzero(owner >= 0)
    groups = sorted(tuple(np.flatnonzero(owner[kept] == symbol).tolist()) for symbol in range(len(labels)))
    (view,) = model.symbols(clean([points[at] for at in kept]), [groups])
    spotted = np.array([owner[kept[group[0]]] for group in groups])[:, None] == np.arange(len(labels))
    known = model.folder.labels
    named = (
        np.zeros(spotted.shape)
        if view.labels is None
        else np.column_stack(
            [
                view.labels[:, known.index(label)].clip(1.4 * WORST_LABEL)
                if label in known
                else np.full(len(groups), -2.0)
                for label in labels
            ]
        )
    )
    related = against_the_best(view.relations([labels[symbol] for symbol in spotted.argmax(axis=1)])).clip(-8)
    score, places, tree = assign(named - _KEEPS_PLACE * ~spotted, related, held.spelling.tree, labels)
    if score < _LEAST_MEAN * (len(labels) + 1.5):
        return None
    symbol_of = {int(kept[at]): symbol for symbol, place in enumerate(places) for at in groups[place]}
    return Symbols(
        labels,
        tuple(tree),
        tuple(box_of(np.concatenate([points[kept[at]] for at in groups[place]])) for place in places),
        tuple((held.parts[at].stroke, held.parts[at].start, held.parts[at].end, symbol_of[at]) for at in kept.tolist()),
    )
