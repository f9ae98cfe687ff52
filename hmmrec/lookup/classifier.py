"""Looking up one drawn symbol."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats import InkLike, as_ink
from hmmrec.ink.arrays import Floats, Points, log_softmax
from hmmrec.ink.cleaning import clean
from hmmrec.lookup.catalogue import DIGITS, Command, offered, respelt
from hmmrec.model.shapes import NETWORK, score_shapes
from hmmrec.notation.unknown_entries import warn_of_unknown_entries
from hmmrec.notation.vocabulary import vocabulary_names
from hmmrec.profiles import store
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

MOST_STROKES = 100
_NEWEST_SAMPLES = 30  # of each label in a profile
_BEFORE_A_DIGIT = 2  # the most commands that are listed before a likely digit
_JUST_UNDER_ONE = 1 - 1e-9  # so that no rounding lifts a sum of probabilities over 1


@dataclass(frozen=True)
class Match:
    r"""A command that a drawing may stand for.

    unicode: its character, if it has one. package: what to give ``\usepackage``, if it needs any.
    mode: ``"math"``, ``"text"`` or ``"both"``; None for a command that only a profile knows.
    """

    latex: str
    probability: float
    unicode: str | None
    package: str | None
    mode: str | None


class Classifier:
    """Names a drawn symbol. It loads its model once, and is safe to share between threads.

    vocabulary: ``"all"``, ``"crohme"``, ``"school"``, ``"arithmetic"``, or a file with a command on each line.
        A file's unknown commands are left out, with a warning.
    profile: the name of a writer profile, whose samples are found too, even under commands that the model lacks.
    """

    def __init__(self, vocabulary: str | os.PathLike[str] | None = "all", profile: str | None = None) -> None:
        names = vocabulary_names(vocabulary)
        examples = [] if profile is None else store.load_examples(profile)
        folder = ModelFolder(SHIPPED / "lookup", kinds=("lookup",))
        folder.checked(lambda _: self._load(folder, names))
        self._learn(examples, names)
        if not self._groups:
            raise HmmrecError(f"{vocabulary}: the look-up knows none of this vocabulary's symbols")
        listed = (command.latex for group in self._groups for command in group)
        warn_of_unknown_entries(vocabulary, names, listed, "the look-up")
        self._digits = [number for number, group in enumerate(self._groups) if group[0].latex in DIGITS]

    def _load(self, folder: ModelFolder, names: frozenset[str] | None) -> None:
        self._network = folder.network(NETWORK)
        self._temperature, self._sharpness, self._even_at, self._likely_digit = (
            float(folder.manifest[key])
            for key in ("temperature", "profile_sharpness", "profile_even_at", "likely_digit")
        )
        by_shape: dict[int, list[Command]] = {}
        for command in offered(folder.manifest, names):
            by_shape.setdefault(command.shape, []).append(command)
        self._groups = list(by_shape.values())
        self._shapes = np.array(list(by_shape), np.int64)
        self._log_prior = np.log([sum(command.weight for command in group) for group in self._groups])

    def _learn(self, examples: Sequence[store.Example], names: frozenset[str] | None) -> None:
        """Put each taught command first among its look-alikes, or in a group of its own, and keep its samples."""
        by_label: dict[str, list[list[Points]]] = {}
        for example in examples:
            for symbol in example.separate_symbols:
                if len(symbol.strokes) <= MOST_STROKES:
                    by_label.setdefault(symbol.label, []).append([example.strokes[n] for n in symbol.strokes])
        place = {command.latex: number for number, group in enumerate(self._groups) for command in group}
        glyphs, owners = [], []
        for label, own in sorted(by_label.items(), key=lambda item: len(item[1])):
            latex = _listed_as(label, place)
            if latex in place:
                self._groups[place[latex]].sort(key=lambda command: command.latex != latex)
            elif names is None or label in names:
                place[latex] = len(self._groups)
                self._groups.append([respelt(Command(label, -1, 0), label)])
            else:
                continue
            glyphs += [clean(strokes) for strokes in own[-_NEWEST_SAMPLES:]]
            owners += [place[latex]] * len(own[-_NEWEST_SAMPLES:])
        self._owners = np.array(owners, np.int64)
        self._vectors = score_shapes(self._network, glyphs)[1] if glyphs else None

    def classify(self, ink: InkLike, nbest: int = 10) -> list[Match]:
        """Return up to `nbest` commands for one symbol, best first.

        Commands that look the same stand together, the commonest first, and share their shape's probability equally.
        Only a likely digit may part them: it is never listed later than third.
        ink: an `Ink`, the path of a file, or strokes as lists of (x, y). Raises `InkError` if it is unusable.
        """
        if nbest < 1:
            raise ValueError(f"nbest must be at least 1, not {nbest}")
        ink = as_ink(ink)
        if len(ink.strokes) > MOST_STROKES:
            raise InkError(
                ink.source,
                f"{len(ink.strokes)} strokes are too many for one symbol (at most {MOST_STROKES}); "
                "'hmmrec decode' reads whole formulas",
            )
        scores, vectors = score_shapes(self._network, [clean([stroke.points for stroke in ink.strokes])])
        matches = self._ranked(self._probabilities(scores[0], vectors[0]))
        return [match for _, match in zip(range(nbest), matches, strict=False)]

    def _probabilities(self, scores: Floats, vector: Floats) -> Floats:
        """Return the probability of each group of look-alikes."""
        odds = np.zeros(len(self._groups))
        if len(self._shapes):
            odds[: len(self._shapes)] = np.exp(log_softmax(scores[self._shapes] / self._temperature + self._log_prior))
        if self._vectors is not None:
            # A group's nearest sample weighs as much as the whole network when its cosine is `_even_at`.
            nearest = np.full(len(odds), -np.inf)
            np.maximum.at(nearest, self._owners, self._vectors @ vector)
            odds += np.exp(self._sharpness * (nearest - self._even_at))
        return odds / odds.sum() * _JUST_UNDER_ONE

    def _ranked(self, probabilities: Floats) -> Iterator[Match]:
        order = np.argsort(-probabilities, kind="stable")
        ranked = ((number, command) for number in order for command in self._groups[number])
        digit = max(self._digits, key=probabilities.__getitem__, default=None)
        if digit is not None and probabilities[digit] >= self._likely_digit:
            # Or the five commands for an upright bar would hide a 1, and the eight for a circle a 0.
            first, entry = list(itertools.islice(ranked, _BEFORE_A_DIGIT)), (digit, self._groups[digit][0])
            rest = (other for other in ranked if other != entry)
            listed = itertools.chain(first, [] if entry in first else [entry], rest)
        else:
            listed = itertools.chain(ranked)
        share = 1.0
        for number, command in listed:
            share = min(share, float(probabilities[number]) / len(self._groups[number]))  # never more than the last
            yield Match(command.latex, share, command.unicode, command.package, command.mode)


def _listed_as(label: str, listed: dict[str, int]) -> str:
    """Return the spelling under which a profile's label is among the listed commands, or else the label."""
    return label if label in listed or label + "{}" not in listed else label + "{}"
