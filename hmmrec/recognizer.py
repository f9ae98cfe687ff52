"""The recognizer: check the input, search each version of the ink, and rank the readings."""

import copy
import os
from collections.abc import Iterable
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.hypothesis import Hypothesis, Pin
from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.lines import search_page
from hmmrec.decoder.ranking import ranked_readings
from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.features.geometry import Group
from hmmrec.formats import InkLike, as_ink
from hmmrec.ink.cleaning import clean
from hmmrec.ink.ink import Ink
from hmmrec.language.context import context_of
from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.model import load_model
from hmmrec.model.scores import Model
from hmmrec.notation.labels import checked_label
from hmmrec.notation.latex_writer import grid_to_latex
from hmmrec.notation.layout import Layout
from hmmrec.notation.symbols import word_of
from hmmrec.notation.unknown_entries import warn_of_unknown_entries
from hmmrec.notation.vocabulary import CROHME, load_vocabulary
from hmmrec.pages.formulas import with_words
from hmmrec.pictures import PicturedInk

if TYPE_CHECKING:
    from hmmrec.decoder.hand import Taught
    from hmmrec.model.pictures import PictureModel
    from hmmrec.pages.reader import PageReader
    from hmmrec.profiles.adaptation import Adaptation
    from hmmrec.profiles.lessons import Lesson
    from hmmrec.words.reader import WordReader

_ALIGNED_READINGS = 10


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
        self._vocabulary = load_vocabulary(vocabulary)
        self._model = load_model(model, crohme=self._vocabulary == CROHME)
        self._adaptation = _adaptation(self._model, profile)
        self._alphabet = Alphabet(self._model, self._vocabulary, self._adaptation)
        self._lessons = _lessons(profile)
        if not self._alphabet.offered:
            raise HmmrecError(f"{vocabulary}: the model {self.name} knows none of this vocabulary's symbols")
        warn_of_unknown_entries(vocabulary, self._vocabulary, self._alphabet.offered, f"the model {self.name}")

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

    def recognize(
        self, ink: InkLike, nbest: int = 1, pins: Iterable[Pin] = (), *, context: Iterable[str] = ()
    ) -> list[Hypothesis]:
        """Return up to `nbest` readings with distinct LaTeX, best first.

        ink: an `Ink`, the path of a file, or strokes as lists of (x, y). Raises `InkError` if it is unusable.
        pins: symbols that every reading must hold.
        context: the LaTeX of the formulas before it, whose letters and parts are then likelier.
        """
        if nbest < 1:
            raise ValueError(f"nbest must be at least 1, not {nbest}")
        ink = as_ink(ink)
        try:
            return ranked_readings(self._search(ink, pins, context), nbest)
        except NotationError as error:
            raise InkError(ink.source, str(error)) from None

    @cached_property
    def _pixels(self) -> "PictureModel | None":
        """The networks that read pixels. A classic model reads only the strokes traced in a picture."""
        from hmmrec.model.pictures import PictureModel

        if self._model.folder.kind == "classic":
            return None
        return self._adapted_pictures[0] if self._lessons else PictureModel(self._model)

    @cached_property
    def _adapted_pictures(self) -> "tuple[PictureModel, Taught]":
        from hmmrec.profiles.adapted_readers import adapted_pictures

        return adapted_pictures(self._model, self._lessons)

    @cached_property
    def _word_reader(self) -> "WordReader":
        from hmmrec.profiles.adapted_readers import adapted_words
        from hmmrec.words.reader import shipped_word_reader

        return adapted_words(shipped_word_reader(), self._lessons) if self._lessons else shipped_word_reader()

    def _search(self, ink: Ink, pins: Iterable[Pin], context: Iterable[str] = ()) -> list[Interpretation]:
        pinned, strokes = _checked(pins, ink), [stroke.points for stroke in ink.strokes]
        before = context_of([context] if isinstance(context, str) else context, self._model.folder.labels)
        model = self._model.after(before) if before else self._model
        if not isinstance(ink, PicturedInk):
            return with_words(model, self._alphabet, strokes, pinned)
        from hmmrec.decoder.picture_readings import interpret_views

        search = partial(interpret_views, model, self._pixels and self._pixels.with_prior_of(model), ink.views)
        return with_words(model, self._alphabet, [own for view in ink.views for own in view.strokes], pinned, search)

    def _lost_at(self, ink: Ink, truth: Layout) -> str | None:
        """Return the step that lost the right answer: "lattice", "trees" or "outranked". None if none did."""
        from hmmrec.decoder.diagnosis import facts, lost_at

        pieces = search_page(self._model, self._alphabet, [stroke.points for stroke in ink.strokes], {})
        step = lost_at(self._model, self._alphabet, ink, truth, [(p.strokes, p.belief.readings) for p in pieces])
        if self._model.sees_habits and (step is None) != (facts(self.recognize(ink)[0].layout) == facts(truth)):
            return None if step else "outranked"  # another version of the ink won
        return step

    def _align(self, ink: Ink, latex: str) -> Layout:
        """Return the layout of a known formula, with the strokes of each symbol. Raises `NotationError`."""
        from hmmrec.decoder.alignment import align
        from hmmrec.notation.latex_parser import parse_latex

        wanted = grid_to_latex(parse_latex(latex))
        for reading in self.recognize(ink, nbest=_ALIGNED_READINGS):  # these know of marks, joins and taught symbols
            if grid_to_latex(parse_latex(reading.latex)) == wanted:
                return reading.layout
        return align(self._model, clean([stroke.points for stroke in ink.strokes]), latex)


def _adaptation(model: Model, profile: str | None) -> "Adaptation | None":
    if profile is None:
        return None
    from hmmrec.profiles.adaptation import Adaptation
    from hmmrec.profiles.store import load_examples

    examples = [example for example in load_examples(profile) if example.symbols]
    return Adaptation(model, examples) if examples else None


def _lessons(profile: str | None) -> "list[Lesson]":
    if profile is None:
        return []
    from hmmrec.profiles.store import load_lessons

    return load_lessons(profile)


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
        label = pin.label or None
        pinned[tuple(sorted(map(int, strokes)))] = checked_label(label) if label and not word_of(label) else label
    return pinned


def page_reader(recognizer: Recognizer, language: str = "auto", words: Iterable[str] = ()) -> "PageReader":
    """Return a reader of pages with a recognizer's model, vocabulary and profile. words: more for its lexicon."""
    from hmmrec.decoder.hand import UNTAUGHT
    from hmmrec.pages.parts import Readers
    from hmmrec.pages.reader import PageReader
    from hmmrec.words.languages import AUTO, LANGUAGES

    if language not in (AUTO, *LANGUAGES):
        raise HmmrecError(f"{str(language)[:40]!r} is no language that is read: give {', '.join(LANGUAGES)} or {AUTO}")
    taught = (lesson.text for lesson in recognizer._lessons if not lesson.symbols)
    words = tuple(sorted({*(words.split() if isinstance(words, str) else words), *taught}))
    model, alphabet, pixels = recognizer._model, recognizer._alphabet, recognizer._pixels
    in_ink = recognizer._adaptation.for_pages if recognizer._adaptation else UNTAUGHT
    in_pictures = recognizer._adapted_pictures[1] if pixels and recognizer._lessons else UNTAUGHT
    return PageReader(Readers(model, alphabet, pixels, language, words, recognizer._word_reader, in_ink, in_pictures))


def after(recognizer: Recognizer, context: Iterable[str]) -> Recognizer:
    """Return a recognizer that reads everything, pages too, as if these formulas came before it."""
    if not (before := context_of(context, recognizer._model.folder.labels)):
        return recognizer
    pixels, later = recognizer._pixels, copy.copy(recognizer)
    later._model = recognizer._model.after(before)
    later._pixels, later._word_reader = pixels and pixels.with_prior_of(later._model), recognizer._word_reader
    return later


def limited_to(recognizer: Recognizer, labels: frozenset[str]) -> Recognizer:
    """Return a recognizer with another's model and profile that reads only some labels. Raises if it lacks any."""
    limited = copy.copy(recognizer)
    if unknown := sorted(labels.difference(recognizer.labels)):
        raise HmmrecError(f"vocabulary: the model {recognizer.name} does not read {' '.join(unknown[:10])}")
    limited._vocabulary = labels
    limited._alphabet = Alphabet(recognizer._model, labels, recognizer._alphabet.adaptation)
    return limited


@cache
def _default_recognizer() -> Recognizer:
    return Recognizer()


def recognize(
    ink: InkLike, nbest: int = 1, pins: Iterable[Pin] = (), *, context: Iterable[str] = ()
) -> list[Hypothesis]:
    """Read an ink with the default model, which is loaded on the first call. See `Recognizer.recognize`."""
    return _default_recognizer().recognize(ink, nbest, pins, context=context)
