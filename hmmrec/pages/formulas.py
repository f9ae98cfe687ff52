"""Reading a formula with any words in it, and making its span on a page."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from hmmrec.errors import NotationError
from hmmrec.ink.arrays import Points
from hmmrec.model.scores import Model
from hmmrec.notation.document import Box, Span
from hmmrec.pages.words_in_formulas import Pins, word_pins
from hmmrec.search.alphabet import Alphabet
from hmmrec.search.interpretations import Interpretation, interpret
from hmmrec.search.ranking import ranked_readings

_SURE = 0.8  # a less probable formula gets alternatives
_READINGS = 4
_ILLEGIBLE = 0.3  # the mean probability of a formula's symbols


def with_words(
    model: Model,
    alphabet: Alphabet,
    strokes: Sequence[Points],
    pins: Pins,
    search: Callable[[Alphabet, Pins], list[Interpretation]] | None = None,
) -> list[Interpretation]:
    """Search an ink, and again with each word in it as one symbol. `search` is for strokes traced in a picture."""

    def held_to(own: Pins) -> list[Interpretation]:
        wider = alphabet.including(model, own.values())
        return search(wider, own) if search else interpret(model, wider, strokes, own)

    found = held_to(pins)
    if not (found and alphabet.is_open and model.sees_habits):
        return found
    words, probability = word_pins(found[0], strokes, pins, by_pen=search is None)
    return (
        [replace(own, probability=probability * own.probability) for own in held_to({**pins, **words})]
        if words
        else found
    )


def formula_span(found: Sequence[Interpretation], box: Box) -> Span | None:
    try:
        readings = ranked_readings(found, 1) if found else []
        if readings and readings[0].probability < _SURE:
            readings = ranked_readings(found, _READINGS)
    except NotationError:
        return None
    if not readings:
        return None
    best, *others = readings
    return Span(
        best.latex, box, best.layout, (), best.probability, tuple((own.latex, own.probability) for own in others)
    )


def is_illegible(spans: Sequence[Span]) -> bool:
    """Say whether a line is better kept as it was drawn."""
    chances = [
        chance
        for span in spans
        for chance in (
            [own.probability for own in span.layout.symbols]
            if span.layout
            else [span.probability**0.3] * len(span.text)
        )
    ]
    return not chances or sum(chances) < _ILLEGIBLE * len(chances)
