"""Aligning a photographed page with its transcription. The detector's peaks stand where ink has its lattice."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit, log_expit

from hmmrec.aligning.aligned import Alignment, Found, Symbols, in_parts, tally_of
from hmmrec.aligning.claiming import claim
from hmmrec.aligning.spotting import MISSING, WORST_LABEL, Field, Placement, axis_of
from hmmrec.aligning.transcription import Item, Spelling
from hmmrec.aligning.words import Scored
from hmmrec.decoder.alignment import written_kinds
from hmmrec.ink.arrays import Floats, Ints
from hmmrec.model.pictures import PictureModel
from hmmrec.notation.layout import KINDS, NEXT_CELL, RIGHT
from hmmrec.notation.symbols import describe
from hmmrec.pages.finding.picture import scored_band
from hmmrec.pictures.contrast import dark_on_light
from hmmrec.pictures.detection import Sighting
from hmmrec.pictures.frames import Frame, box_of, corners_of, rotation
from hmmrec.pictures.peaks import UNIT
from hmmrec.pictures.rows import Row, grouped
from hmmrec.pictures.survey import survey_picture
from hmmrec.pictures.views import Sheet
from hmmrec.words.reader import WordReader

_ZOOM = 1.08  # scripts on a real page are small
_STRIP, _OVERLAP, _ON_A_STRIP = 12, 1.5, 320  # units; peaks
_LEAST_PEAK, _WORST_PEAK, _JUDGED = 0.03, -3.0, 56
_LEAST_FIT, _PLAIN_PEAK = -2.5, 0.6
_UNSEEN = MISSING - 1  # the place of a symbol that has ink but no peak
_NARROWEST_NAME = 0.95  # units; a narrower box holds only one letter of sin or log
_GAP = 2.4  # units, from which a formula has a wide one


def align_picture(pixels: PictureModel, words: WordReader, grey: Ints, lines: Sequence[Sequence[Item]]) -> Alignment:
    """Return the alignment of a page, as page 1."""
    sheet = Sheet(grey, survey_picture(grey))
    angle, unit = sheet.survey.frame.angle, sheet.survey.unit
    if not sheet.rows:
        return Alignment(1, angle, unit, (), tally_of(lines, ()))
    inks = [row.points @ rotation(angle) / unit for row in sheet.rows]
    index, owners = KDTree(np.concatenate(inks)), np.repeat(np.arange(len(inks)), [len(ink) for ink in inks])
    sighting = _sighted(pixels, sheet, box_of(index.data))
    rows = owners[index.query(sighting.places[:, :2])[1]]
    scores, chances = _judged(pixels, sighting, rows)
    peaks, scored = sighting.places[:, 2:].astype(float), []
    extents = [peaks]
    for number, (row, ink) in enumerate(zip(sheet.rows, inks, strict=True)):
        own = np.flatnonzero(rows == number)
        line, frames = _scored(words, sheet, row, ink, own, peaks[own, ::2].mean(axis=1), sum(map(len, extents)))
        scored.append(line)
        extents.append(frames)
    amounts = np.concatenate([0.8 * chances, *(np.zeros(len(own)) for own in extents[1:])])
    field = Field(pixels.labels, peaks, scores, np.arange(len(peaks))[:, None], np.concatenate(extents), amounts)
    found, chosen = [], claim(field, scored, words.speller, lines)
    taken = [
        own.box[None] if own.boxes is None else own.boxes[own.places != MISSING]
        for places in chosen
        for own in places
        if own
    ]
    free = _outside(index.data, np.concatenate([np.zeros((0, 4)), *taken]))
    for number, places in enumerate(chosen):
        for at, (item, placement) in enumerate(zip(lines[number], places, strict=True)):
            if placement:
                placement = _completed(placement, free) if placement.spelling else placement
                spelling, box = placement.spelling, box_of(placement.box.reshape(2, 2))
                parts = (
                    in_parts(spelling, range(len(spelling.labels)), partial(_believed, field, placement))
                    if spelling
                    else [None]
                )
                size = sheet.rows[owners[index.query((box[0] / 2 + box[2] / 2, placement.levels[0]))[1]]].unit / unit
                found.append(
                    Found(
                        item.text,
                        (number, at),
                        item.spaced,
                        box,
                        placement.levels,
                        size,
                        (),
                        item.formula,
                        all(parts),
                        tuple(filter(None, parts)),
                    )
                )
    return Alignment(1, angle, unit, tuple(found), tally_of(lines, found))


def levelled(grey: Ints, angle: float, unit: float, box: Sequence[float], pixels: float) -> tuple[Ints, Frame]:
    """Return a box of the levelled page, dark on light, with so many pixels to the unit."""
    frame = Frame.around(corners_of(*box) * unit @ rotation(angle).T, angle, unit / pixels)
    return dark_on_light(frame.cut(grey)), frame


def _sighted(pixels: PictureModel, sheet: Sheet, box: Sequence[float]) -> Sighting:
    """Return the candidates of all the writing, in units. The detector sees a strip of it at a time."""
    angle, unit, parts = sheet.survey.frame.angle, sheet.survey.unit, []
    edges = np.linspace(box[1] - 0.5, box[3] + 0.5, 2 + int((box[3] - box[1]) / _STRIP)).tolist()
    for top, bottom in pairwise(edges):
        corner = box[0] - 1, top - _OVERLAP
        grey, _ = levelled(sheet.grey, angle, unit, (*corner, box[2] + 1, bottom + _OVERLAP), _ZOOM * UNIT)
        seen = pixels.detector.sight(grey, UNIT, _LEAST_PEAK, _ON_A_STRIP)
        places = seen.places / (_ZOOM * UNIT) + np.tile(corner, 3)
        within = (places[:, 1] >= top) & (places[:, 1] < bottom)
        parts.append((places[within], seen.odds[within], seen.looks[within]))
    places, odds, looks = map(np.concatenate, zip(*parts, strict=True))
    return Sighting(places.astype(np.float32), odds, looks, UNIT, np.zeros((0, 0), np.float32))


def _judged(pixels: PictureModel, sighting: Sighting, rows: Ints) -> tuple[Floats, Floats]:
    """Return each candidate's score under each label, and its chance of being a symbol at all."""
    scores, odds = np.zeros((len(rows), len(pixels.labels)), np.float32), np.zeros(len(rows))
    for members in grouped(rows):
        members = members[np.argsort(sighting.places[members, 2], kind="stable")]
        for some in np.array_split(members, -(-len(members) // _JUDGED)):
            judged = pixels.judge(
                Sighting(sighting.places[some], sighting.odds[some], sighting.looks[some], UNIT, sighting.lines)
            )
            named = np.logaddexp(judged.labels, judged.alone)[:, :-1]
            real = np.logaddexp.reduce(judged.labels[:, :-1], axis=1) - judged.labels[:, -1]
            scores[some], odds[some] = (
                named - np.logaddexp.reduce(named, axis=1, keepdims=True),
                (real.clip(-6, 6) + sighting.odds[some]) / 2,
            )
    return np.maximum(scores, WORST_LABEL) + np.maximum(0.7 * log_expit(odds), _WORST_PEAK)[:, None], expit(odds)


def _scored(
    words: WordReader, sheet: Sheet, row: Row, ink: Floats, peaks: Ints, middles: Floats, first_atom: int
) -> tuple[Scored, Floats]:
    """Return a line for the words, and the boxes of its frames. Those are atoms too: joined-up words lack peaks."""
    angle, unit = sheet.survey.frame.angle, sheet.survey.unit
    _, scores, along = scored_band(words, sheet, row, 1)
    axis = np.column_stack([along, np.full(len(along), (row.middle @ rotation(row.angle))[1])])
    x, y = (axis @ rotation(row.angle).T @ rotation(angle) / unit).T
    columns = np.sort(ink[:, 0])
    spaces = np.flatnonzero(np.diff(columns) > 0.3)
    starts, ends = columns[np.concatenate([[0], spaces + 1])], columns[np.concatenate([spaces, [-1]])]

    def place(first: int, last: int) -> tuple[Floats, float, Ints] | None:
        touched = (starts < x[last] + 0.1) & (ends > x[first] - 0.1)
        if not touched.any():
            return None
        left, right = max(starts[touched][0], x[first] - 0.6), min(ends[touched][-1], x[last] + 0.7)
        if not len(own := ink[(ink[:, 0] >= left) & (ink[:, 0] <= right)]):
            return None
        atoms = [peaks[(middles > left) & (middles < right)], first_atom + np.arange(first, last + 1)]
        return (
            np.array(box_of(own)) + np.array([-0.1, -0.1, 0.1, 0.1]),
            float(y[(first + last) // 2]),
            np.concatenate(atoms),
        )

    return Scored(scores.letters, scores.maths, place), np.column_stack([x, y, x, y])


def _outside(points: Floats, boxes: Floats) -> Floats:
    """Return the points that lie in none of the boxes, other than the largest, which hold other symbols."""
    for box in boxes[np.ptp(boxes[:, 1::2], axis=1) < 3]:
        points = points[((points < box[:2] - 0.12) | (points > box[2:] + 0.12)).any(axis=1)]
    return points


def _completed(placement: Placement, free: Floats) -> Placement:
    """Give the free ink between two symbols to one that the detector missed there, or saw only a part of."""
    assert placement.spelling and placement.places is not None and placement.boxes is not None
    labels, tree, places, boxes = (
        placement.spelling.labels,
        placement.spelling.tree,
        placement.places.copy(),
        placement.boxes.copy(),
    )
    right = KINDS.index(RIGHT)
    following = {parent: child for parent, child, kind in tree if kind == right and parent != child}
    for parent, symbol, kind in tree:
        is_wide = len(describe(labels[symbol]).unicode) > 1 or labels[symbol].endswith(("arrow", "dots"))
        after, is_missing = following.get(symbol), places[symbol] == MISSING
        if is_missing and (kind != right or places[parent] == MISSING or after is None or places[after] == MISSING):
            continue
        if is_missing or is_wide:
            low = boxes[parent, 2] if kind == right and parent != symbol else boxes[symbol, 0] - 1.2
            high = boxes[after, 0] if after is not None and places[after] != MISSING else boxes[symbol, 2] + 1.2
            middle = axis_of(boxes[after], labels[after]) if is_missing and after else boxes[symbol, 1::2].mean()
            ink = free[(free[:, 0] > low) & (free[:, 0] < high) & (np.abs(free[:, 1] - middle) < 0.85)]
            ink = ink if is_missing else np.concatenate([ink, np.linspace(boxes[symbol, :2], boxes[symbol, 2:], 12)])
            if (
                len(ink) > 2
                and np.diff(np.sort(ink[:, 0])).max() < 0.6
                and np.ptp(ink[:, 0]) < (3.5 if is_wide else 1.4)
            ):
                boxes[symbol] = np.array(box_of(ink)) + 0.08 * is_missing * np.array([-1, -1, 1, 1])
                places[symbol] = _UNSEEN if is_missing else places[symbol]
    return replace(placement, places=places, boxes=boxes, box=np.array(box_of(boxes[places != MISSING].reshape(-1, 2))))


def _believed(field: Field, placement: Placement, spelling: Spelling, symbols: Sequence[int]) -> Symbols | None:
    """Return some of a placement's symbols, unless one is missing, they fit badly, or a plain symbol is passed over."""
    assert placement.places is not None and placement.boxes is not None
    places, boxes, labels = placement.places[list(symbols)], placement.boxes[list(symbols)], spelling.labels
    names = [len(describe(label).unicode) > 1 for label in labels]
    if (places == MISSING).any() or (np.ptp(boxes[names, ::2], axis=1) < _NARROWEST_NAME).any():
        return None
    fit = np.mean(
        [
            WORST_LABEL if place == _UNSEEN else field.label_scores(label)[place]
            for label, place in zip(labels, places, strict=True)
        ]
    )
    passed = field.among(boxes, 0.05) & (field.amounts > _PLAIN_PEAK)
    passed[placement.atoms] = False
    own, centres = boxes[np.array(labels) != r"\sqrt", None], field.centres[passed]
    passed[passed] = ~((centres > own[..., :2]) & (centres < own[..., 2:])).all(axis=2).any(axis=0)
    if min(fit, placement.fit + 0.5) < _LEAST_FIT or passed.any():
        return None
    tree = tuple((parent, child, _kind(spelling, boxes, child)) for parent, child, _ in spelling.tree)
    return Symbols(labels, tree, tuple(box_of(box.reshape(2, 2)) for box in boxes))


def _kind(spelling: Spelling, boxes: Floats, symbol: int) -> int:
    """Return a relation as it was written: a limit beside its operator or under it, and a gap or none."""
    kinds, parent, box = (
        written_kinds(spelling.tree, symbol, spelling.labels),
        boxes[spelling.tree[symbol][0]],
        boxes[symbol],
    )
    if kinds[-1] == KINDS.index(NEXT_CELL) and len(kinds) > 1:
        gap = box[0] - boxes[boxes[:, 0] < box[0], 2].max(initial=parent[2])
        return KINDS.index(NEXT_CELL if gap > _GAP or spelling.tree[symbol][2] == kinds[-1] else RIGHT)
    return kinds[-1] if box[::2].mean() < parent[::2] @ (0.3, 0.7) else kinds[0]
