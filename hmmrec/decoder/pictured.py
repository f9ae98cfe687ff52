"""Searching a picture. The detector's peaks make the lattice; layout, the prior and probabilities are as for ink."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import compress

import numpy as np

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.candidates import Candidate, Path, rank
from hmmrec.decoder.confidence import Belief
from hmmrec.features.geometry import Group
from hmmrec.hmm.choices import best_choices
from hmmrec.hmm.viterbi import IMPOSSIBLE
from hmmrec.ink.arrays import Floats, Ints, Points, largest
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import SymbolScores
from hmmrec.notation.document import Box
from hmmrec.notation.layout import Symbol
from hmmrec.pictures.detection import Sighting
from hmmrec.pictures.peaks import owners, unit_of

_LABELS_PER_SYMBOL = 6
_SHARED = 0.3  # of a stroke's points; a symbol that has so many lists the stroke too
_UNSEEN = -12.0  # the score of a label that the picture networks lack

Pins = Mapping[Group, str | None]


class PicturedBelief(Belief):
    """The readings of one sighting. Their symbols list the traced `strokes` that lie on them."""

    sighting: Sighting
    strokes: Sequence[Points] = ()
    pinned: Mapping[int, Group]

    def places(self, candidate: Candidate) -> tuple[Floats, list[str]]:
        """Return the places and the labels of a candidate's symbols."""
        peaks = [peak for (peak,) in candidate.path.groups]
        return self.sighting.places[peaks], [self.alphabet.labels[label] for label in candidate.labels]

    def place(self, group: Group) -> Box:
        left, top, right, bottom = self.sighting.places[group[0], 2:].tolist()
        return left, top, right, bottom

    @property
    def unit(self) -> float:
        """The height of a digit, by the first reading."""
        places, labels = self.places(self.first.candidate)
        return unit_of(places[:, 2:], labels)

    def symbols(self, candidate: Candidate) -> list[Symbol]:
        symbols = super().symbols(candidate)
        if not self.strokes:
            return [replace(symbol, strokes=()) for symbol in symbols]
        places, labels = self.places(candidate)
        points, counts = np.concatenate(self.strokes), np.array([len(own) for own in self.strokes])
        stroke = np.repeat(np.arange(len(counts)), counts)
        owner, outside = owners(points, places, labels)
        parts = (outside < 0.35 * unit_of(places[:, 2:], labels)) / counts[stroke]
        shares = np.bincount(stroke * len(symbols) + owner, parts, len(counts) * len(symbols)).reshape(len(counts), -1)
        taken = [number for group in self.pinned.values() for number in group]
        shares[taken], shares[:, [peak in self.pinned for (peak,) in candidate.path.groups]] = 0, 0
        listed = (shares > _SHARED) | ((shares == shares.max(axis=1, keepdims=True)) & (shares > 0))
        for index, ((peak,), flags) in enumerate(zip(candidate.path.groups, listed.T.tolist(), strict=True)):
            own = self.pinned.get(peak) or tuple(compress(range(len(flags)), flags))
            if not own:  # it is drawn by a small part of a neighbour's stroke
                distances = np.abs(points - places[index, :2]).sum(axis=1) + 1e6 * np.isin(stroke, taken)
                own = (int(stroke[distances.argmin()]),)
            symbols[index] = replace(symbols[index], strokes=own)
        return symbols


def believe_pixels(
    model: PictureModel, alphabet: Alphabet, sighting: Sighting, strokes: Sequence[Points], pins: Pins
) -> PicturedBelief | None:
    """Search one sighting. Return None if it has too few candidates to read."""
    if len(sighting.odds) < max(len(pins), 1):
        return None
    sighting, pinned, barred = _held_to(sighting, strokes, pins)
    found = peak_paths(model, alphabet, sighting, {peak: pins[group] for peak, group in pinned.items()}, barred)
    within, limits = partial(ranked, model, alphabet, sighting, found), model.tuning.limits
    belief = PicturedBelief(within(limits.first_beam), alphabet, model.tuning, partial(within, limits.beam))
    belief.sighting, belief.strokes, belief.pinned = sighting, strokes, pinned
    return belief


def ranked(
    model: PictureModel, alphabet: Alphabet, sighting: Sighting, found: Sequence[Path], beam: float
) -> list[Candidate]:
    """Return the candidate readings over some paths, best first."""
    return rank(model, alphabet, sighting.places[:, 2:].reshape(-1, 2, 2), found, beam)


def peak_paths(
    model: PictureModel,
    alphabet: Alphabet,
    sighting: Sighting,
    pins: Mapping[int, str | None],
    barred: Sequence[int] = (),
) -> list[Path]:
    """Return the best choices of which peaks are symbols, each with the scores of their labels.

    In the evidence, `segmentation` is for the peaks left out, `hmm_labels` for labels without context, and `agreement`
    is the detector's own log odds.
    """
    weights, limits, judged = model.tuning.weights, model.tuning.limits, model.judge(sighting)
    columns = _columns(model.labels, tuple(alphabet.known))
    alone, second = (
        alphabet.carried_over(np.where(columns < 0, _UNSEEN, own[:, columns]).astype(np.float32))
        for own in (judged.alone, judged.labels)
    )
    detected = np.broadcast_to(-np.logaddexp(0, -sighting.odds)[:, None], alone.shape)
    scores = (
        weights.hmm_labels * alone + weights.second_look * second + weights.agreement * detected + alphabet.excluded
    )
    for peak, label in pins.items():
        if label:
            scores[peak] = np.where(np.arange(scores.shape[1]) == alphabet.number[label], 0, IMPOSSIBLE)
    absent = judged.labels[:, -1] - 0.5 * np.logaddexp(0, sighting.odds)
    gains = scores.max(axis=1) - weights.segmentation * absent
    gains[list(barred)], gains[list(pins)] = -1e3, 1e3
    gains[gains.argmax()] = max(gains.max(), 1e3 * (np.count_nonzero(gains > 0) < 2))  # a formula has a symbol
    options, ranks = largest(scores, _LABELS_PER_SYMBOL)
    paths = []
    for _, flipped in best_choices(
        [[0, -abs(gain)] for gain in gains.tolist()], limits.segmentations, limits.segmentation_beam
    ):
        present = gains > 0
        present[list(flipped)] ^= True
        if len(kept := np.flatnonzero(present)):
            shapes = None if judged.shapes is None else judged.shapes[kept]
            view = SymbolScores(second[kept], partial(_on_demand, cache(partial(judged.relations, kept))), shapes)
            terms = alone[kept], second[kept], detected[kept], scores[kept]
            choices = [options[peak] for peak in kept], [ranks[peak] for peak in kept]
            paths.append(
                Path([(peak,) for peak in kept.tolist()], float(absent[~present].sum()), *terms, view, *choices)
            )
    return paths


@lru_cache(maxsize=16)
def _columns(labels: tuple[str, ...], wanted: tuple[str, ...]) -> Ints:
    """Return the place of each wanted label among `labels`, or -1."""
    column = {label: index for index, label in enumerate(labels)}
    return np.array([column.get(label, -1) for label in wanted])


def _on_demand(scores: Callable[[], Floats], labels: Sequence[str]) -> Floats:
    """The scores are worked out only for the paths that the search reaches."""
    return scores()


def _held_to(sighting: Sighting, strokes: Sequence[Points], pins: Pins) -> tuple[Sighting, dict[int, Group], list[int]]:
    """Give each pin the peak most like it, with the pin's own box. Return too the other peaks that its strokes draw."""
    places, barred = sighting.places.copy(), []
    pinned: dict[int, Group] = {}
    for group in pins:
        points = np.concatenate([strokes[number] for number in group])
        box = np.concatenate([points.min(axis=0), points.max(axis=0)])
        unlike = np.abs(sighting.places[:, 2:] - box).sum(axis=1)
        unlike[list(pinned)] = math.inf
        pinned[peak := int(unlike.argmin())] = group
        places[peak] = [*(box[:2] + box[2:]) / 2, *box]
    if pins:
        counts = [len(own) for own in strokes]
        is_pinned = np.repeat([any(number in group for group in pins) for number in range(len(strokes))], counts)
        points, box = np.concatenate(strokes), sighting.places[:, None, 2:]
        inside = (np.maximum(box[..., :2] - points, points - box[..., 2:]).max(axis=2) < 2 / sighting.scale).astype(
            float
        )
        barred = [
            peak
            for peak in np.flatnonzero(inside @ is_pinned > 0.7 * inside.sum(axis=1)).tolist()
            if peak not in pinned
        ]
    return replace(sighting, places=places), pinned, barred
