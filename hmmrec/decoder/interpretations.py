"""Reading each version of an ink, and weighing the versions against one another."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.lines import Piece, search_page
from hmmrec.decoder.versions import Version, levelled, versions
from hmmrec.features.geometry import Group
from hmmrec.ink.arrays import Points, log_softmax
from hmmrec.ink.cleaning import boxes, clean
from hmmrec.layout.cutting import split_page
from hmmrec.model.scores import Model, VersionEvidence
from hmmrec.notation.layout import NEXT_ROW, RIGHT

_MOST_AT_ONCE = 90  # strokes; the habits of a larger ink are judged line by line
_TILT_SAMPLE = 50
_PLAINLY_WRITING = 0.9

Pins = Mapping[Group, str | None]


@dataclass(frozen=True)
class Interpretation:
    """The searched pieces of one version of an ink, and the probability that this is the version to read."""

    pieces: list[Piece]
    probability: float


def interpret(
    model: Model, alphabet: Alphabet, points: Sequence[Points], pins: Pins, is_on_page: bool = False
) -> list[Interpretation]:
    """Return the interpretations of an ink, best first. Their pieces number the strokes as `points` does.

    is_on_page: it is part of a line that was found on a page, and so is level already.
    """
    if not model.sees_habits:
        return [Interpretation(search_page(model, alphabet, points, pins), 1.0)]
    if len(points) <= _MOST_AT_ONCE:
        return _weighed(model, alphabet, points, pins, not is_on_page, is_on_page)
    points = points if is_on_page else levelled(model, points, _TILT_SAMPLE)
    pieces, probability = [], 1.0
    for line in split_page(boxes(clean(points)), list(pins), model.finds_lines):
        for place, numbers in enumerate(line):
            strokes = numbers.tolist()
            part = [points[stroke] for stroke in strokes]
            best, *_ = _weighed(model, alphabet, part, renumbered(pins, strokes), False, is_on_page)
            first, *rest = restored(best.pieces, strokes)
            pieces += [replace(first, joint=RIGHT if place else NEXT_ROW), *rest]
            probability *= best.probability
    return [Interpretation(pieces, probability)]


def read_version(model: Model, alphabet: Alphabet, version: Version, pins: Pins) -> list[Piece]:
    """Search one version of an ink."""
    points, origins = version.strokes
    pieces = search_page(model, alphabet, points, renumbered(pins, origins), (version.paths, version.emissions))
    return restored(pieces, origins)


def version_evidence(model: Model, version: Version, pieces: Sequence[Piece]) -> VersionEvidence:
    """Return the terms whose weighted sum says how likely a version is, once it has been read."""
    firsts, weights = [piece.belief.first for piece in pieces], model.tuning.weights
    candidates = [first.candidate for first in firsts]
    terms = [own.evidence() for own in candidates]
    return VersionEvidence(
        habits=version.log_prior,
        changes=version.changes,
        confidence=sum(math.log(max(first.probability, 1e-9)) for first in firsts),
        fit=sum(weights.second_look * own.second_look + weights.relations * own.relations for own in terms),
        # A candidate without rivals has not had the prior's score yet.
        language=sum(own.language or model.language([own.tokens]).item() for own in candidates),
        symbols=sum(own.symbols for own in terms),
    )


def _weighed(
    model: Model, alphabet: Alphabet, points: Sequence[Points], pins: Pins, turn: bool, is_on_page: bool
) -> list[Interpretation]:
    pinned = {stroke for group in pins for stroke in group}
    found = versions(model, points, pinned, turn, is_on_page)
    is_plain = len(found) == 1 and not found[0].changes and found[0].writing(pinned) > _PLAINLY_WRITING
    if alphabet.adaptation and alphabet.teaches and not is_plain:  # a symbol new to the model may look like a mark
        taught = {stroke for group in alphabet.adaptation.taught_groups(clean(points)) for stroke in group}
        pinned |= taught
        found = versions(model, points, pinned, turn and len(taught) < len(points) / 2, is_on_page) if taught else found
    read = [read_version(model, alphabet, version, pins) for version in found]
    shares = [1.0]
    if len(found) > 1:
        evidence = [version_evidence(model, version, pieces) for version, pieces in zip(found, read, strict=True)]
        shares = np.exp(log_softmax(np.array(evidence) @ model.tuning.versions)).tolist()
    ranked = sorted(zip(shares, read, found, strict=True), key=lambda own: -own[0])
    return [Interpretation(pieces, share * version.writing(pinned)) for share, pieces, version in ranked]


def renumbered(pins: Pins, origins: Sequence[int]) -> Pins:
    return {tuple(sorted(map(origins.index, group))): label for group, label in pins.items() if group[0] in origins}


def restored(pieces: Sequence[Piece], origins: Sequence[int]) -> list[Piece]:
    return [replace(piece, strokes=[origins[stroke] for stroke in piece.strokes]) for piece in pieces]
