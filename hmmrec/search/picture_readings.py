"""Weighing the ways to read a picture: its pixels at one scale or more, and the strokes traced in it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hmmrec.ink.arrays import Points
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model
from hmmrec.notation.layout import NEXT_ROW
from hmmrec.pictures.contrast import roughness
from hmmrec.pictures.views import View
from hmmrec.search.alphabet import Alphabet
from hmmrec.search.interpretations import Interpretation, interpret, renumbered, restored
from hmmrec.search.lines import Piece
from hmmrec.search.pictured import PicturedBelief, Pins, believe_pixels

_SURE = 0.85  # a reading this probable is not checked in other ways
_OTHER_SCALES = (1.2, 0.88)  # of the size that the first reading shows the writing to have
_LEAST_SHARE = 0.12


def interpret_views(
    model: Model, pixels: PictureModel | None, views: Sequence[View], alphabet: Alphabet, pins: Pins
) -> list[Interpretation]:
    """Return a picture's interpretations, best first. Without `pixels` only the traced strokes are read."""
    if len(views) == 1:
        return interpret_view(model, pixels, alphabet, views[0], pins)
    pieces, probability, start = [], 1.0, 0
    for view in views:
        numbers = list(range(start, start + len(view.strokes)))
        found = interpret_view(model, pixels, alphabet, view, renumbered(pins, numbers))
        first, *rest = restored(found[0].pieces, numbers)
        pieces += [replace(first, joint=NEXT_ROW), *rest]
        probability, start = probability * min(sum(own.probability for own in found), 1), start + len(numbers)
    return [Interpretation(pieces, probability)]


def interpret_view(
    model: Model, pixels: PictureModel | None, alphabet: Alphabet, view: View, pins: Pins, traced: bool = True
) -> list[Interpretation]:
    """Return one view's interpretations, best first. Unless `traced`, their symbols need not list any strokes."""
    beliefs = pixel_beliefs(pixels, alphabet, view, view.strokes if traced else (), pins) if pixels else []
    share = 1.0
    if pixels and beliefs:
        share = (
            0.0
            if beliefs[0].first.probability > _SURE and not alphabet.adaptation
            else traced_share(pixels, alphabet, view)
        )
        share = share if share > _LEAST_SHARE and view.strokes else 0.0
    strokes = list(range(len(view.strokes))) if traced or share else []
    total = sum(math.sqrt(own.first.probability) for own in beliefs) + 1e-12
    found = [
        Interpretation([Piece(strokes, NEXT_ROW, own)], (1 - share) * math.sqrt(own.first.probability) / total)
        for own in beliefs
    ]
    for own in interpret(model, alphabet, view.strokes, pins) if share and strokes else ():
        found.append(replace(own, probability=share * own.probability))
    return sorted(found, key=lambda own: -own.probability * math.prod(p.belief.first.probability for p in own.pieces))


def pixel_beliefs(
    pixels: PictureModel, alphabet: Alphabet, view: View, strokes: Sequence[Points], pins: Pins
) -> list[PicturedBelief]:
    """Read a view's pixels, and again at other scales until a reading is sure. The surest comes first."""
    sighting = view.sighting if pixels.is_shipped else pixels.detector.sight(view.grey, view.unit)
    if (first := believe_pixels(pixels, alphabet, sighting, strokes, pins)) is None:
        return []
    beliefs, unit = [first], view.unit * min(max((first.unit / view.unit) ** 0.8, 0.6), 1.6)
    for scale in _OTHER_SCALES:
        if max(own.first.probability for own in beliefs) > _SURE:
            break
        if abs(math.log(unit / scale / view.unit)) > 0.07:
            other = believe_pixels(pixels, alphabet, pixels.detector.sight(view.grey, unit / scale), strokes, pins)
            beliefs += [other] if other else []
    return sorted(beliefs, key=lambda own: -own.first.probability)


def traced_share(pixels: PictureModel, alphabet: Alphabet, view: View) -> float:
    """Return how far to trust the traced strokes rather than the pixels: the more, the cleaner the lines are."""
    if alphabet.teaches:  # only strokes can show a taught symbol
        return 0.8
    odds = pixels.blend.get("offset", 0.0) + pixels.blend.get("roughness", 0.0) * roughness(view.sighting.lines)
    return 1 / (1 + math.exp(-odds))
