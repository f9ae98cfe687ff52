"""The recognizer: clean the ink, cut it into lines, search each, and join their readings."""

import math
import os
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.features.geometry import Group
from hmmrec.formats import InkLike, as_ink
from hmmrec.hmm.choices import best_choices
from hmmrec.ink.ink import Ink
from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.model import load_model
from hmmrec.model.scores import Model
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout
from hmmrec.notation.symbols import canonical
from hmmrec.notation.vocabulary import load_vocabulary
from hmmrec.search.alphabet import Alphabet
from hmmrec.search.hypothesis import Hypothesis, Pin
from hmmrec.search.lines import Piece, join, search_page

if TYPE_CHECKING:
    from hmmrec.profiles.adaptation import Adaptation

_MOST_READINGS = 200


class Recognizer:
    """Reads handwritten mathematics. It loads its model once, and is safe to share between threads.

    model: ``"neural"``, ``"classic"`` or a model's folder; by default the most accurate shipped model.
    vocabulary: ``"all"``, ``"crohme"``, ``"school"``, ``"arithmetic"``, or a file with a symbol on each line.
    profile: the name of a writer profile to adapt to.
    """

    def __init__(
        self,
        model: str | os.PathLike[str] | None = None,
        vocabulary: str | os.PathLike[str] | None = "all",
        profile: str | None = None,
    ) -> None:
        self._model = load_model(model)
        self._vocabulary = load_vocabulary(vocabulary)
        self._alphabet = Alphabet(self._model, self._vocabulary, _adaptation(self._model, profile))
        if not self._alphabet.offered:
            raise HmmrecError(f"{vocabulary}: the model {self.name} knows none of this vocabulary's symbols")

    @property
    def name(self) -> str:
        """The name of the model's folder."""
        return self._model.folder.name

    @property
    def checksum(self) -> str:
        """A digest that changes with any of the model's files."""
        return self._model.folder.checksum

    @property
    def labels(self) -> tuple[str, ...]:
        """The symbols that a reading may hold."""
        return self._alphabet.offered

    def recognize(self, ink: InkLike, nbest: int = 1, pins: Iterable[Pin] = ()) -> list[Hypothesis]:
        """Return up to `nbest` readings with distinct LaTeX, best first.

        ink: an `Ink`, the path of a file, or strokes as lists of (x, y). Raises `InkError` if it is unusable.
        pins: symbols that every reading must hold.
        """
        if nbest < 1:
            raise ValueError(f"nbest must be at least 1, not {nbest}")
        ink = as_ink(ink)
        pieces = self._search(ink, pins)
        readings = [piece.belief.readings if nbest > 1 else [piece.belief.first] for piece in pieces]
        options = [[math.log(max(reading.probability, 1e-300)) for reading in own] for own in readings]
        hypotheses: dict[str, Hypothesis] = {}
        for score, ranks in best_choices(options, min(4 * nbest, _MOST_READINGS), math.inf):
            layout = join(pieces, [own[ranks.get(index, 0)].candidate for index, own in enumerate(readings)])
            try:
                latex = to_latex(layout)
            except NotationError as error:
                raise InkError(ink.source, str(error)) from None
            hypotheses.setdefault(latex, Hypothesis(latex, math.exp(score), layout.symbols, layout.relations))
            if len(hypotheses) == nbest:
                break
        return list(hypotheses.values())

    def _search(self, ink: Ink, pins: Iterable[Pin]) -> list[Piece]:
        pinned = _checked(pins, ink)
        alphabet = self._alphabet
        if lacking := [label for label in pinned.values() if label and label not in alphabet.number]:
            alphabet = Alphabet(self._model, self._vocabulary, alphabet.adaptation, lacking)
        return search_page(self._model, alphabet, [stroke.points for stroke in ink.strokes], pinned)

    def _lost_at(self, ink: Ink, truth: Layout) -> str | None:
        """Return the step that lost the right answer: "lattice", "trees" or "outranked". None if none did."""
        from hmmrec.search.diagnosis import lost_at

        pieces = self._search(ink, ())
        return lost_at(self._model, self._alphabet, ink, truth, [(p.strokes, p.belief.readings) for p in pieces])


def _adaptation(model: Model, profile: str | None) -> "Adaptation | None":
    if profile is None:
        return None
    from hmmrec.profiles.adaptation import Adaptation
    from hmmrec.profiles.store import load_examples

    examples = [example for example in load_examples(profile) if example.symbols]
    return Adaptation(model, examples) if examples else None


def _checked(pins: Iterable[Pin], ink: Ink) -> dict[Group, str | None]:
    pinned: dict[Group, str | None] = {}
    taken: set[int] = set()
    for pin in pins:
        strokes = set(pin.strokes)
        if not strokes or not strokes <= set(range(len(ink.strokes))):
            raise InkError(
                ink.source, f"a pin needs stroke numbers from 0 to {len(ink.strokes) - 1}, not {pin.strokes}"
            )
        if len(strokes) > MOST_STROKES:
            raise InkError(ink.source, f"a pin may hold at most {MOST_STROKES} strokes, not {len(strokes)}")
        if strokes & taken:
            raise InkError(ink.source, f"stroke {min(strokes & taken)} is in two pins")
        taken |= strokes
        pinned[tuple(sorted(map(int, strokes)))] = canonical(pin.label.strip()) if pin.label else None
    return pinned


@cache
def _default_recognizer() -> Recognizer:
    return Recognizer()


def recognize(ink: InkLike, nbest: int = 1, pins: Iterable[Pin] = ()) -> list[Hypothesis]:
    """Read an ink with the default model, which is loaded on the first call. See `Recognizer.recognize`."""
    return _default_recognizer().recognize(ink, nbest, pins)
