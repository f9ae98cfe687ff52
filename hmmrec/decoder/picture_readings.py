"""Weighing the ways to read a picture: its pixels at one scale or more, and the strokes traced in it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.interpretations import Interpretation, interpret, renumbered, restored
from hmmrec.decoder.lines import Piece
from hmmrec.decoder.pictured import PicturedBelief, Pins, believe_pixels
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model
from hmmrec.notation.layout import NEXT_ROW
from hmmrec.pictures.views import View

_SURE = 0.85  # a reading this probable is not checked against the traced strokes
_LIKELY = 0.6  # and one this probable not at other scales
_OTHER_SCALES = (1.35, 1.1)  # of the size that the first reading shows the writing to have
_LONG, _ILLEGIBLE = 60, 0.005  # with more symbols or less probability, it is read again only if its size was misjudged
# Reading the traced strokes costs as much as three scales, and pays only on smooth paper. With less grain than `_CLEAN`
# it is the first check. Up to `_GRAINY` it is the last, and only for formulas of up to `_SHORT` symbols.
_CLEAN, _GRAINY, _SHORT = 0.02, 0.04, 12
_TRACED_AMONG_MANY = 22  # symbols; longer lines took half the time of tracing, and gained next to nothing by it
_HOPELESS = 0.1
_LEAST_SHARE = 0.25


def interpret_views(
    model: Model,
    pixels: PictureModel | None,
    views: Sequence[View],
    alphabet: Alphabet,
    pins: Pins,
    may_be_turned: bool = True,
    among_many: bool = False,
) -> list[Interpretation]:
    """Return a picture's interpretations, best first. Without `pixels` only the traced strokes are read.

    among_many: it is a line of a crowded page, whose other lines will help to settle it.
    """
    if len(views) == 1:
        found = interpret_view(model, pixels, alphabet, views[0], pins, among_many)
        if pixels and found and may_be_turned and _probability(found[0]) < _HOPELESS:  # the survey cannot always tell
            turned = _believed(pixels, alphabet, views[0].upside_down(), pins)
            if turned and turned.first.probability > _SURE / 2 and len(turned.labels) > 3:
                return [_of_whole(model, views[0], turned)]
        return found
    pieces, probability, start = [], 1.0, 0
    for view in views:
        numbers = list(range(start, start + len(view.strokes)))
        found = interpret_view(model, pixels, alphabet, view, renumbered(pins, numbers))
        first, *rest = restored(found[0].pieces, numbers)
        pieces += [replace(first, joint=NEXT_ROW), *rest]
        probability, start = probability * min(sum(own.probability for own in found), 1), start + len(numbers)
    return [Interpretation(pieces, probability)]


def interpret_view(
    model: Model, pixels: PictureModel | None, alphabet: Alphabet, view: View, pins: Pins, among_many: bool = False
) -> list[Interpretation]:
    """Return one view's interpretations, best first. There are none if nothing can be read in it."""
    first = _believed(pixels, alphabet, view, pins) if pixels else None
    if pixels is None or first is None:
        return interpret(model, alphabet, view.strokes, pins) if view.strokes else []
    share = 0.0
    traced: list[Interpretation] = []
    is_worth_tracing = not among_many or (len(first.labels) <= _TRACED_AMONG_MANY and _best([first]) > _ILLEGIBLE)
    is_clean = is_worth_tracing and view.grain < _CLEAN
    if trace_first := bool(alphabet.adaptation) or (is_clean and first.first.probability <= _SURE):
        share, traced = _traced(model, pixels, alphabet, view, pins, first)
    is_settled = bool(traced) and share * _probability(traced[0]) >= _SURE / 2
    beliefs = [first] if is_settled else _at_other_scales(pixels, alphabet, view, pins, first)
    is_smooth = is_worth_tracing and view.grain < _GRAINY
    if not trace_first and is_smooth and len(first.labels) <= _SHORT and _best(beliefs) < _LIKELY:
        share, traced = _traced(model, pixels, alphabet, view, pins, first)
    ways = [[_of_whole(model, view, own)] for own in beliefs]
    priors = [(1 - share) / len(ways)] * len(ways) + [share] * bool(traced)
    ways += [traced] * bool(traced)
    weights = [
        prior * (_probability(way[0]) + 1e-9) for prior, way in zip(priors, ways, strict=True)
    ]  # the sure ones count most
    found = [
        replace(own, probability=own.probability * weight / sum(weights))
        for way, weight in zip(ways, weights, strict=True)
        for own in way
    ]
    return sorted(found, key=_probability, reverse=True)


def _of_whole(model: Model, view: View, belief: PicturedBelief) -> Interpretation:
    """A reading is less likely if there are more strokes than its symbols could have, as in a texture."""
    explained = model.tuning.limits.strokes * len(belief.labels) / max(len(view.strokes), 1)
    return Interpretation([Piece(list(range(len(view.strokes))), NEXT_ROW, belief)], min(explained, 1.0))


def _traced(
    model: Model,
    pixels: PictureModel,
    alphabet: Alphabet,
    view: View,
    pins: Pins,
    first: PicturedBelief,
) -> tuple[float, list[Interpretation]]:
    """Return how far to trust the traced strokes, and their interpretations, if that is enough to read them."""
    share = traced_share(pixels, alphabet, view, first) if view.strokes else 0.0
    found = interpret(model, alphabet, view.strokes, pins) if share > _LEAST_SHARE else []
    return share * bool(found), found


def _at_other_scales(
    pixels: PictureModel, alphabet: Alphabet, view: View, pins: Pins, first: PicturedBelief
) -> list[PicturedBelief]:
    """Return the first belief, and others until one is likely or two agree."""
    beliefs = [first]
    unit = view.unit * min(max((first.unit / view.unit) ** 0.8, 0.6), 1.6)
    scales = _OTHER_SCALES if len(first.labels) <= _LONG and _best(beliefs) > _ILLEGIBLE else (1.0,)
    for scale in scales:
        if _best(beliefs) >= _LIKELY or len({own.first.candidate.tokens for own in beliefs}) < len(beliefs):
            break
        if abs(math.log(unit / scale / view.unit)) > 0.1:
            sighting = pixels.detector.sight_again(view.grey, unit / scale, first.sighting)
            beliefs += filter(None, [believe_pixels(pixels, alphabet, sighting, view.strokes, pins)])
    return beliefs


def _best(beliefs: Sequence[PicturedBelief]) -> float:
    return max(belief.first.probability for belief in beliefs)


def _probability(interpretation: Interpretation) -> float:
    return interpretation.probability * math.prod(piece.belief.first.probability for piece in interpretation.pieces)


def _believed(pixels: PictureModel, alphabet: Alphabet, view: View, pins: Pins) -> PicturedBelief | None:
    sighting = view.sighting if pixels.is_shipped else pixels.detector.sight(view.grey, view.unit)
    return believe_pixels(pixels, alphabet, sighting, view.strokes, pins)


def tracing_signs(view: View, belief: PicturedBelief) -> dict[str, float]:
    """Return what tells whether the traced strokes can be trusted: crisp ink, and symbols that do not touch."""
    listed = [stroke for symbol in belief.symbols(belief.first.candidate) for stroke in symbol.strokes]
    return {"offset": 1.0, "crisp": float(view.is_crisp), "shared": math.log1p(len(listed) - len(set(listed)))}


def traced_share(pixels: PictureModel, alphabet: Alphabet, view: View, belief: PicturedBelief) -> float:
    """Return how far to trust the traced strokes rather than the pixels."""
    if alphabet.teaches:  # only strokes can show a taught symbol
        return 0.8
    return 1 / (
        1 + math.exp(-sum(pixels.blend.get(name, 0.0) * sign for name, sign in tracing_signs(view, belief).items()))
    )
