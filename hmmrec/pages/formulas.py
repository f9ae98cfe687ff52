"""Reading a formula with any words in it, and making its span on a page."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.interpretations import Interpretation, interpret
from hmmrec.decoder.ranking import near_readings, ranked_readings
from hmmrec.errors import NotationError
from hmmrec.ink.arrays import Points
from hmmrec.model.scores import Model
from hmmrec.notation.document import Box, Span
from hmmrec.pages.words_in_formulas import Pins, word_pins

_ALTERNATIVES = 3


def with_words(
    model: Model,
    alphabet: Alphabet,
    strokes: Sequence[Points],
    pins: Pins,
    search: Callable[[Alphabet, Pins], list[Interpretation]] | None = None,
    is_split: bool = False,
) -> list[Interpretation]:
    """Search an ink, and again with each word in it as one symbol.

    `search` is for strokes traced in a picture. is_split: it is a run of a line, level and without its words.
    """

    def held_to(own: Pins) -> list[Interpretation]:
        wider = alphabet.including(model, own.values())
        return search(wider, own) if search else interpret(model, wider, strokes, own, is_split)

    found = held_to(pins)
    if not (found and alphabet.is_open and model.sees_habits):
        return found
    words, probability = word_pins(found[0], strokes, pins, search is None, is_split)
    return (
        [replace(own, probability=probability * own.probability) for own in held_to({**pins, **words})]
        if words
        else found
    )


def formula_span(found: Sequence[Interpretation], box: Box) -> Span | None:
    if not found:
        return None
    try:
        (best,) = ranked_readings(found, 1)
        return Span(
            best.latex, box, best.layout, (), best.probability, tuple(near_readings(found, best, _ALTERNATIVES))
        )
    except NotationError:
        return None
